"""Forecast sources: leads, runs, interpolation and totals."""

import numpy as np
import pandas as pd
import pvlib
import pytest
import yaml

from pvnn._core.errors import PvnnError
from pvnn._core.table import Table
from pvnn._readers import inspect_files, table_of

SITE = {"latitude": 45, "longitude": 8}
START = pd.Timestamp("2024-06-01", tz="UTC")
HOUR = pd.Timedelta("1h")


@pytest.fixture
def dataset(write):
    def dataset(ahead, step="1h", label="start", plant=True, lead="24h", top=None, **keys):
        write("ahead.csv", ahead.to_csv(index=False))
        sources = [
            {"files": "ahead.csv", "time": {"label": label}, "forecast": {"lead": lead}} | keys
        ]
        if plant:
            times = pd.date_range(START, START + 48 * HOUR, freq=step, inclusive="left")
            write("plant.csv", pd.DataFrame({"time": times, "ac_power": 5.0}).to_csv(index=False))
            sources.insert(0, {"files": "plant.csv", "time": {"label": "start"}})
        return write("d.yaml", yaml.safe_dump({"site": SITE, "sources": sources} | (top or {})))

    return dataset


def runs(every=1):
    """Two runs a day, for three days each; a value is its run's hour since the start."""
    rows = [
        (START + issued * HOUR, START + (issued + ahead) * HOUR, float(issued))
        for issued in range(-24, 60, 12)
        for ahead in range(0, 72, every)
    ]
    return pd.DataFrame(rows, columns=["issued", "time", "cloud"])


def test_columns_get_the_ending_and_rows_go_beyond_the_measurements(dataset):
    times = pd.date_range(START, periods=72, freq="h")
    ahead = pd.DataFrame({"time": times, "Temperature (K)": 300, "Cloud cover": np.arange(72)})
    table = table_of(dataset(ahead))
    assert table.variables == ["ac_power", "temp_air_forecast", "cloud_cover_forecast"]
    assert list(table.frame["cloud_cover_forecast"]) == list(range(72))
    assert table.frame["temp_air_forecast"][71] == pytest.approx(26.85)
    assert table.frame["ac_power"].count() == 48
    leads = Table.from_facts(table.frame, table.facts()).leads
    assert leads == {"temp_air_forecast": 86400, "cloud_cover_forecast": 86400}


@pytest.mark.parametrize("every", [1, 3])
def test_fitting_takes_the_newest_run_that_is_old_enough(dataset, every):
    path = dataset(runs(every), step="15min", forecast={"lead": "24h", "issued": "issued"})
    frame = table_of(path).frame
    hours = (frame["time"] - START) / HOUR
    assert list(frame["cloud_forecast"]) == list(np.minimum((hours - 24) // 12 * 12, 48))
    frame = table_of(path, newest=True).frame
    hours = (frame["time"] - START) / HOUR
    assert list(frame["cloud_forecast"]) == list(np.minimum(hours // 12 * 12, 48))


@pytest.mark.parametrize("label", ["start", "end", "instant"])
@pytest.mark.parametrize("seed", range(3))
def test_later_runs_change_nothing(dataset, seed, label):
    random = np.random.default_rng(seed)
    ahead = runs(3).assign(ghi=lambda rows: random.uniform(0, 800, len(rows)))
    cut = START + 12 * seed * HOUR
    altered = ahead.copy()
    altered.loc[ahead["issued"] >= cut, ["ghi", "cloud"]] += 100
    before, after = (table_of(dataset(a, "15min", label)).frame for a in (ahead, altered))
    known = before["time"] < cut + 24 * HOUR
    pd.testing.assert_frame_equal(before[known], after[known], check_exact=True)
    assert (before["cloud_forecast"] != after["cloud_forecast"])[~known].all()


@pytest.mark.parametrize("label", ["start", "instant"])
def test_irradiance_is_interpolated_by_the_clear_sky_index(dataset, label):
    minutes = pd.date_range(START, periods=2 * 1440 + 1, freq="min")
    sky = 0.7 * pvlib.location.Location(45, 8, altitude=0).get_clearsky(minutes)["ghi"]
    coarse = sky.resample("3h").mean() if label == "start" else sky[::180]
    table = table_of(dataset(coarse.rename_axis("time").reset_index(), "15min", label))
    truth = sky.resample("15min").mean().to_numpy()[:192]
    found = table.frame["ghi_forecast"].to_numpy()[:192]
    assert np.abs(found - truth).max() < 8  # a straight line is up to 90 W/m² off
    if label == "start":
        assert found.reshape(-1, 12).mean(axis=1) == pytest.approx(coarse[:16], abs=0.01)


def test_nothing_is_interpolated_across_a_gap(dataset):
    times = pd.date_range(START, periods=16, freq="3h").delete([5, 6])
    frame = table_of(dataset(pd.DataFrame({"time": times, "cloud": 1.0}))).frame
    assert list(np.flatnonzero(frame["cloud_forecast"].isna())) == list(range(15, 21))


def test_a_finer_forecast_is_averaged(dataset):
    times = pd.date_range(START, periods=192, freq="15min")
    frame = table_of(dataset(pd.DataFrame({"time": times, "cloud": np.arange(192)}))).frame
    assert list(frame["cloud_forecast"]) == pytest.approx(4 * np.arange(48) + 1.5)


@pytest.mark.parametrize("issued", [True, False])
def test_totals_over_a_run_become_rates(dataset, issued):
    random = np.random.default_rng(0)
    starts = pd.date_range(START, periods=96, freq="h")
    truth = pd.DataFrame({"ssrd": random.uniform(0, 800, 96), "rain": random.poisson(0.3, 96)})
    totals = (truth * [3600, 1]).groupby(starts.floor("D")).cumsum().assign(time=starts + HOUR)
    totals = totals.assign(issued=starts.floor("D")) if issued else totals
    columns = {
        "ghi": {"from": "ssrd", "unit": "J/m2", "cumulative": True},
        "rain": {"cumulative": True},
    }
    frame = table_of(dataset(totals, label="end", lead="0h", columns=columns)).frame
    assert list(frame["time"]) == list(starts)
    assert frame[["ghi_forecast", "rain_forecast"]].to_numpy() == pytest.approx(truth.to_numpy())


def test_forecasts_alone_and_optional_columns(dataset):
    ahead = pd.DataFrame({"time": pd.date_range(START, periods=24, freq="h"), "ghi": 100.0})
    path = dataset(ahead, plant=False, columns={"ghi": "ghi", "temp_air": "temp_air"})
    with pytest.raises(PvnnError, match="no column 'temp_air'"):
        table_of(path, ["temp_air"])
    table = table_of(path, ["temp_air_forecast"])
    assert (table.variables, table.step, table.label) == (["ghi_forecast"], HOUR, "start")
    assert len(table_of(path, ["temp_air_forecast"], grid=(HOUR / 4, "start")).frame) == 96


def test_a_measurement_beside_the_forecast_is_not_taken_for_one(dataset):
    times = pd.date_range(START, periods=48, freq="h")
    ahead = pd.DataFrame({"time": times, "Power (kW)": 5, "cloud": 1})
    assert "ac_power_forecast" not in table_of(dataset(ahead)).variables


def test_too_long_a_lead_is_named(dataset):
    with pytest.raises(PvnnError, match="no run was issued 4d or more before"):
        table_of(dataset(runs(), lead="96h"))


def test_inspect_asks_for_the_lead(write):
    path = write("nwp.csv", runs().assign(ghi=5).to_csv(index=False))
    with pytest.raises(PvnnError, match="so this is a forecast"):
        table_of(path)
    text = inspect_files([path])
    assert "forecast: {lead: FILL_IN, issued: issued}" in text
    table = table_of(write("d.yaml", text.replace("lead: FILL_IN", "lead: 24h")))
    assert table.leads == {"ghi_forecast": 86400, "cloud_forecast": 86400}


def test_a_services_unit_that_is_not_applied_gets_a_note(tmp_path):
    times = pd.date_range("2021-06-01", periods=48, freq="h", tz="UTC")
    pd.DataFrame({"time": times, "Expected": 2.5}).to_csv(tmp_path / "s.csv", index=False)
    source = "{files: s.csv, forecast: {lead: 24h}, columns: {acme: {from: Expected, unit: kW}}}"
    (tmp_path / "d.yaml").write_text(f"sources: [{source}]")
    assert any("scale: 1000" in note for note in table_of(tmp_path / "d.yaml").notes)
