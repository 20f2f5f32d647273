"""A day-ahead forecast that follows its plant, on a simulated roof whose changes are known."""

import json
import warnings
from dataclasses import replace
from functools import cache
from pathlib import Path

import made_up
import numpy as np
import pandas as pd
import pytest
from running import runs, succeed

import pvnn
from pvnn._api.studies import study_config
from pvnn._core.stored import decode, encode
from pvnn._core.table import Table
from pvnn._readers import table_of
from pvnn._study.unscored import unscored_predictor

DAY, HOUR = pd.Timedelta("1D"), pd.Timedelta("1h")
SITE = replace(made_up.SITE, tilt=made_up.TILT, azimuth=made_up.AZIMUTH, capacity=5400.0)
DATASET = """site: {latitude: 35, longitude: -106, altitude: 1500}
sources:
  - {files: power.csv, columns: {ac_power: ac_power}}
  - {files: nwp.csv, forecast: {lead: 24h}, columns: {ghi: ghi_forecast}}
"""


@cache
def _roof():
    """The forecast is off by 10 % a row, and by 5 % a day."""
    rows = made_up.plant(["ghi", "temp_air", "ac_power"], days=140).frame.set_index("time")
    random = np.random.default_rng(0)
    error = random.normal(1, 0.1, len(rows)) * random.normal(1, 0.05, 140).repeat(24)
    forecast = {"ghi_forecast": rows["ghi"] * error, "temp_air_forecast": rows["temp_air"]}
    return rows[["ac_power"]].assign(**forecast)


def roof():
    return _roof().copy()


def table(rows, lead=24):
    leads = dict.fromkeys(rows.filter(like="_forecast"), lead * 3600)
    return Table(rows.reset_index(), "roof", SITE, step=HOUR, leads=leads)


@cache
def model(lead=24):
    """The physical model as stated, which takes no time to fit."""
    config = study_config("day-ahead", None, None, None, None, None, [])
    return unscored_predictor(table(roof().drop(columns="ac_power"), lead), config)


def forecast(rows, lead=24):
    answers, notes = model(lead)(table(rows), [2, 50, 98])
    return answers.set_index("time"), {note.code: note for note in notes}


def rmse(answers, truth):
    return ((answers["prediction"] - truth) ** 2).mean() ** 0.5


def energy(answers, truth):
    return answers["prediction"][truth.index].sum() / truth.sum()


def test_it_finds_a_halved_plant_within_a_week_and_its_interval_holds():
    rows = roof()
    rows.loc["2021-05-01":, "ac_power"] /= 2
    answers, _ = forecast(rows)
    assert energy(answers, rows["ac_power"]["2021-05-07":"2021-05-13"]) == pytest.approx(1, abs=0.1)
    later = rows["ac_power"]["2021-05-20":]
    assert energy(answers, later) == pytest.approx(1, abs=0.05)
    by_day = later[later > 50]
    covered = by_day.between(*(answers[p][by_day.index] for p in ("p10", "p90")))
    assert covered.mean() == pytest.approx(0.8, abs=0.05)
    assert (np.diff(answers[["p2", "p10", "p50", "p90", "p98"]]) >= 0).all()


def test_it_finds_a_shadow_on_the_mornings():
    rows = roof()
    morning = rows.index.tz_convert("Etc/GMT+7").hour < 11
    rows.loc[morning, "ac_power"] *= 0.6
    answers, _ = forecast(rows)
    late = rows.index >= "2021-04-01"
    assert energy(answers, rows["ac_power"][late & morning]) == pytest.approx(1, abs=0.15)
    assert energy(answers, rows["ac_power"][late & ~morning]) == pytest.approx(1, abs=0.08)


def test_a_forecast_that_is_right_but_for_noise_stays_as_good():
    alone, _ = forecast(roof().drop(columns="ac_power"))
    random = np.random.default_rng(1)
    noise = random.normal(1, 0.1, len(alone)) * random.normal(1, 0.15, 140).repeat(24)
    truth = alone["prediction"] * noise
    answers, _ = forecast(roof().assign(ac_power=truth))
    assert rmse(answers, truth) < 1.02 * rmse(alone, truth)


@pytest.mark.parametrize(("lead", "hour"), [(24, 3), (24, 17), (24, 20), (48, 19)])
def test_a_forecast_is_unchanged_when_anything_newer_than_its_lead_is_altered(lead, hour):
    rows, moment = roof()[:"2021-04-30"], pd.Timestamp("2021-04-20", tz="UTC") + hour * HOUR
    rows.loc["2021-04-17":"2021-04-18", "ac_power"] = 0.0
    first, _ = forecast(rows, lead)
    measured_later, forecast_later = rows.index > moment - lead * HOUR, rows.index > moment
    for value in (0.0, 1234.0, np.nan, 1e9):
        altered = rows.copy()
        altered.loc[measured_later, "ac_power"] = value
        altered.loc[forecast_later, ["ghi_forecast", "temp_air_forecast"]] = value
        found, _ = forecast(altered, lead)
        pd.testing.assert_frame_equal(found[:moment], first[:moment], check_exact=True)
    rows.loc[moment - lead * HOUR, "ac_power"] += 500
    assert hour == 3 or not forecast(rows, lead)[0][:moment].equals(first[:moment])


def test_the_last_90_days_are_enough():
    rows = roof()
    last = rows.index[-24]
    pd.testing.assert_frame_equal(
        forecast(rows[last - 89 * DAY :])[0][last:], forecast(rows)[0][last:], rtol=1e-9
    )


@pytest.mark.parametrize(
    ("value", "code"),
    [(0.0, "outage"), (1500.0, "false measurements"), (9e9, "false measurements"), (np.nan, None)],
)
def test_five_untidy_days_leave_no_trace_once_they_are_over(value, code):
    rows = roof()[:"2021-05-15 06:00"]
    sound, _ = forecast(rows)
    rows.loc["2021-05-07 07:00":"2021-05-12 06:00", "ac_power"] = value
    answers, notes = forecast(rows)
    assert energy(answers, sound["prediction"][-24:]) == pytest.approx(1, abs=0.04)
    assert set(notes) == {"unscored", "newest measurement", code} - {None}


def test_an_outage_that_goes_on_lowers_the_forecast_but_not_its_upper_bound():
    rows = roof()[:"2021-05-15 06:00"]
    sound, _ = forecast(rows)
    rows.loc["2021-05-07 07:00":, "ac_power"] = 0.0
    answers, notes = forecast(rows)
    assert energy(answers, sound["prediction"][-24:]) == pytest.approx(0.28, abs=0.06)
    assert answers["p50"][-24:].max() == 0 and "goes on" in notes["outage"]
    assert answers["p90"][-24:].sum() > 0.95 * sound["p90"][-24:].sum()


def test_kilowatts_that_are_read_as_watts_are_not_followed():
    rows = roof()[:"2021-04-01 06:00"]
    alone, _ = forecast(rows.drop(columns="ac_power"))
    answers, notes = forecast(rows.assign(ac_power=rows["ac_power"] / 1000))
    assert energy(answers, alone["prediction"][-24:]) == pytest.approx(1, abs=0.02)
    assert "false measurements" in notes


def test_it_says_how_old_the_newest_measurement_is_and_lets_old_ones_fade():
    rows = roof()[:"2021-06-10 06:00"]
    alone, notes = forecast(rows.drop(columns="ac_power"))
    assert set(notes) == {"unscored"}
    rows["ac_power"] /= 2
    rows.loc[rows.index > rows.index[-1] - 30 * HOUR, "ac_power"] = np.nan
    assert forecast(rows)[1]["newest measurement"].count == 30
    rows.loc["2021-05-01":, "ac_power"] = np.nan
    answers, notes = forecast(rows)
    pd.testing.assert_frame_equal(answers[-24:], alone[-24:])
    assert "stale measurements" in notes


def test_measurements_without_their_days_forecasts_are_told_to_be_of_no_use():
    rows = roof()[:"2021-04-01 06:00"]
    rows.iloc[:-24, 1:], rows.iloc[-24:, 0] = np.nan, np.nan
    answers, notes = forecast(rows)
    assert answers["prediction"][-24:].max() > 1000
    assert "not followed" in notes and "no forecast" not in notes


def test_a_model_that_was_stored_earlier_does_not_follow():
    arrays, rows = {}, roof()[:"2021-04-01"]
    content = encode(model(), arrays)
    for name in ("follow", "lead_seconds", "peak", "services", "light_offset"):
        del content["fields"]["task"]["fields"][name]
    answers, _ = decode(content, arrays)(table(rows), [2, 50, 98])
    alone, _ = forecast(rows.drop(columns="ac_power"))
    pd.testing.assert_frame_equal(answers.set_index("time"), alone)


def test_measured_days_take_the_runs_that_a_fit_would_and_later_ones_the_newest(workspace):
    times = roof().index[:96]
    pd.DataFrame({"time": times[:48], "ac_power": 1.0}).to_csv("power.csv", index=False)
    each = [
        pd.DataFrame({"time": times, "issued": times[0] + hours * HOUR, "ghi_forecast": ghi})
        for hours, ghi in ((-24, 1.0), (40, 2.0))
    ]
    pd.concat([each[0], each[1][40:]]).to_csv("nwp.csv", index=False)
    Path("roof.yaml").write_text(DATASET.replace("24h", "24h, issued: issued"))
    found = table_of("roof.yaml", newest=True, past_as_fitted=True).frame["ghi_forecast"]
    assert found.tolist() == [1.0] * 48 + [2.0] * 48


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    """The plant loses 40 % as its test period begins."""
    folder, rows = tmp_path_factory.mktemp("follow"), roof()[:"2021-05-31"]
    rows.loc["2021-05-01":, "ac_power"] *= 0.6
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        rows[["ac_power"]].to_csv("power.csv")
        rows[["ghi_forecast"]].to_csv("nwp.csv")
        Path("roof.yaml").write_text(DATASET)
        quick = ["split.folds=1", "split.test_from=2021-05-01", "task.references=[physical]"]
        succeed(
            "fit",
            "day-ahead",
            "roof.yaml",
            "--out",
            "fit",
            "--models=physical",
            "refit=false",
            *quick,
        )
    return folder


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_reports_test_score_is_that_of_predict(fitted):
    scored = pd.read_parquet(fitted / "fit/predictions.parquet").query("split == 'test'")
    found = pvnn.predict(fitted / "fit", fitted / "roof.yaml").set_index("time").loc[scored["time"]]
    np.testing.assert_allclose(found["prediction"], scored["physical"], atol=1e-6)
    details = pd.read_parquet(fitted / "fit/details.parquet")
    np.testing.assert_allclose(found[["p10", "p90"]], details[["p10", "p90"]], atol=1e-6)
    test = json.loads((fitted / "fit/metrics.json").read_text())["models"]["physical"]["test"]
    assert test["rmse"] < 0.5 * test["rmse_unaided"]
    assert "follows the plant" in (fitted / "fit/report.html").read_text()


@pytest.mark.slow
def test_it_follows_under_mlflow_and_not_under_monitor(fitted, monkeypatch):
    from pvnn._tracking import mlflow

    monkeypatch.chdir(fitted)
    (run,) = runs(fitted, "roof")
    served = mlflow.pyfunc.load_model(str(fitted / "mlruns" / run.info.run_id / "artifacts/model"))
    rows = pvnn.read("roof.yaml")
    with warnings.catch_warnings(action="ignore"):
        alone, followed = (served.predict(r)[-48:] for r in (rows.drop(columns="ac_power"), rows))
        np.testing.assert_allclose(followed["p90"], pvnn.predict("fit", rows)["p90"][-48:])
        events = pvnn.monitor("fit", "roof.yaml")
    assert followed["prediction"].sum() / alone["prediction"].sum() == pytest.approx(0.6, abs=0.07)
    assert events["lost_share"][events["ongoing"]].tolist() == pytest.approx([0.4], abs=0.07)
