"""The live plan: the replay's decisions, from data as it is at the time."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import made_up
import numpy as np
import pandas as pd
import pytest
from homes import KEYS, SITE, compare, home, hours, inverter, microgrid
from roofs import Sky
from running import ROOT, shell, succeed

import pvnn

pytestmark = pytest.mark.slow


def plan(rows, soc, now, *keys, site=SITE, peak=0.0, label="start"):
    overrides = [*KEYS, *keys]
    return pvnn.plan(rows, soc, now=now, peak=peak, overrides=overrides, site=site, label=label)


def notes_of(planned):
    return {record["code"]: record["text"] for record in planned.attrs["note_records"]}


def at(rows, now):
    """The rows as they are at that time: the meter's that have ended, and a day's prices."""
    rows = rows[rows["time"] < now + pd.Timedelta(days=1)].copy()
    rows.loc[rows["time"] >= now, ["load", "ac_power", "temp_air"]] = np.nan
    return rows


@pytest.mark.parametrize(("step", "count"), [("2h", 36), ("15min", 5)])
def test_stepping_through_the_days_pays_the_replays_bill(step, count):
    rows, keys = home(16, step), ("grid.peak_price=2", "battery.initial=0.1")
    start, length = pd.Timestamp("2021-03-12 11:00Z"), pd.Timedelta(step) / pd.Timedelta("1h")
    promised = compare(microgrid(rows, *keys, site=None), start).schedule.head(count)
    stored, imports = 800, []
    for row in rows[rows["time"] >= start].head(count).itertuples():
        known, peak = at(rows, row.time), max([0, *imports])
        order = plan(known, stored / 8000, row.time, *keys[:1], site=None, peak=peak).iloc[0]
        assert order["time"] == row.time
        into, stored = inverter(order, row.load - row.ac_power, stored, length)
        imports.append(row.load - row.ac_power + into)
    assert promised["battery_power"].abs().max() > 500
    np.testing.assert_allclose(imports, promised["grid_power"], atol=0.01)


def test_the_last_cheap_hour_is_used_whole_or_in_part_and_not_when_it_is_over():
    rows = hours(load=np.full(120, 500.0), price=np.where(np.arange(120) % 24 == 5, 0.1, 0.3))
    keys = "battery.power=20000", "battery.efficiency=1"
    whole, half, over = (
        plan(rows, 0, f"2021-01-07T{clock}", *keys).iloc[0] for clock in ("05:00", "05:30", "06:00")
    )
    assert (whole["mode"], whole["battery_power"]) == ("charge", pytest.approx(8000))
    assert (half["time"], half["battery_power"]) == (whole["time"], pytest.approx(16000))
    assert over["battery_power"] == 0 and over["price"] == 0.3


def test_stale_rows_are_planned_past_and_named_by_their_dates():
    rows = home(12)
    rows.loc[rows["time"] > "2021-03-09 12:00Z", "price"] = np.nan
    rows = rows[rows["time"] <= "2021-03-11 20:00Z"]
    planned = plan(rows, 0.9, "2021-03-14T01:10")
    assert planned["time"][0] == pd.Timestamp("2021-03-14 01:00Z") and len(planned) == 24
    assert planned["price"][0] == 0.5 and planned["battery_power"][0] < -1500
    notes = notes_of(planned)
    assert "2021-03-11" in notes["stale measurements"] and "2021-03-09" in notes["filled prices"]
    assert "step is over" in notes_of(plan(rows, 0.9, None))
    today = plan(rows, 0.9, "now")["time"][0]
    assert pd.Timedelta(0) <= pd.Timestamp.now("UTC") - today < pd.Timedelta("70min")


def test_a_night_tariff_follows_the_clocks_when_they_go_back():
    times = pd.date_range("2021-10-20", "2021-10-30 19:00", freq="h", tz="Europe/Berlin")
    rows = pd.DataFrame({"load": 500.0, "price": np.where(times.hour < 6, 0.1, 0.3)}, times)
    rows.attrs["pvnn"] = {"timezone": "Europe/Berlin"}
    planned = plan(rows, 0.2, "2021-10-30T20:00")
    local = planned["time"].dt.tz_convert("Europe/Berlin").dt.hour
    assert list(local[planned["price"] == 0.1]) == [0, 1, 2, 2, 3, 4, 5]
    assert "ambiguous time" in notes_of(plan(rows, 0.2, "2021-10-31T02:30"))


def test_a_car_counts_as_planned_load_and_is_ignored_as_load():
    rows, now = at(home(12), pd.Timestamp("2021-03-11 01:00Z")), "2021-03-11T01:00"
    car = np.where(rows["time"].between("2021-03-11 08:00Z", "2021-03-11 10:00Z"), 11e3, np.nan)
    without = plan(rows, 0.8, now)
    planned = plan(rows.assign(planned_load=car), 0.8, now)
    added = planned["net_load"] - without["net_load"]
    np.testing.assert_allclose(added, np.nan_to_num(car[-24:]), atol=1e-6)
    ignored = plan(rows.assign(load=rows["load"].fillna(pd.Series(car))), 0.8, now)
    pd.testing.assert_frame_equal(ignored, without)
    assert "planned_load" in notes_of(ignored)["later rows"]


def test_hourly_prices_go_with_a_finer_meter_and_an_ignored_unit_is_told(workspace):
    rows = home(3, "15min").set_index("time")
    (rows[["load"]][:"2021-03-03 12:45Z"] / 1000).add_suffix(" (kW)").to_csv("meter.csv")
    rows[["price"]][::4].to_csv("prices.csv")
    Path("home.yaml").write_text(
        "sources:\n- {files: meter.csv, time: {label: start}, columns: {load: load}}\n"
        "- {files: prices.csv}\n"
    )
    command = [
        "plan",
        "home.yaml",
        "--soc",
        "0.5",
        "--now",
        "2021-03-03T12:30",
        "--out",
        "plan.csv",
    ]
    assert "load stays in kW" in succeed(*command, *KEYS)
    planned = pd.read_csv("plan.csv", parse_dates=["time"]).set_index("time")
    assert len(planned) == 96 and list(planned["price"][:4]) == [0.1, 0.1, 0.2, 0.2]


def sunny_home():
    """With an exact weather forecast; and the early hours of a dull and of a bright day."""
    sky = Sky(50, first_day=60)
    rows = pd.DataFrame({"ac_power": sky.power(), "load": 400.0, "ghi": sky.ghi})
    rows = rows.assign(ghi_forecast=sky.ghi, price=0.3)
    rows.attrs["pvnn"] = {"leads": {"ghi_forecast": 86400}}
    energy = rows["ac_power"].groupby(sky.day).sum()[40:49]
    site = dict(zip(("latitude", "longitude"), sky.site, strict=True))
    return rows, site, [sky.times[24 * day + 3] for day in (energy.idxmin(), energy.idxmax())]


def expected_and_true(rows, planned):
    """The next 18 hours' generation in kWh."""
    true = rows["ac_power"][planned["time"][:18]].sum()
    return (400 - planned["net_load"][:18]).sum() / 1000, true / 1000


def test_the_quick_forecast_believes_the_weather_forecast():
    rows, site, (dull, bright) = sunny_home()
    found = [
        expected_and_true(rows, plan(rows, 0.1, now, site=site, label="instant"))
        for now in (dull, bright)
    ]
    assert found[1][1] > 2 * found[0][1]
    for expected, true in found:
        assert expected == pytest.approx(true, abs=2)


def test_a_stored_day_ahead_model_gives_the_forecast_and_is_never_replayed_on_its_rows(workspace):
    rows, site, (_, bright) = sunny_home()
    past = rows[: 24 * 38].drop(columns="ghi").assign(ac_power=lambda rows: 2 * rows["ac_power"])
    keys = ["task.references=[physical]", "task.follow=false"]
    pvnn.fit(
        "day-ahead", past, "fit", models=["physical"], overrides=keys, site=site, label="start"
    )
    planned = plan(rows, 0.1, bright, "controller.models=fit", site=site)
    expected, true = expected_and_true(rows, planned)
    assert expected == pytest.approx(2 * true, rel=0.1)

    home = microgrid(rows[: 24 * 40], "controller.models=fit", site=site)
    assert pd.Timestamp(compare(home, None).metrics["from"]) > past.index[-8]
    with pytest.raises(pvnn.PvnnError, match="would flatter"):
        compare(home, past.index[-48])
    with pytest.raises(pvnn.PvnnError, match="forecasts ac_power, but"):
        plan(rows.drop(columns="ac_power"), 0.1, bright, "controller.models=fit")


def test_a_stored_forecast_of_irradiance_is_turned_into_power(workspace):
    rows, site, (dull, _) = sunny_home()
    options = {"target": "ghi", "horizon": 18, "overrides": ["task.references=[arx]"]}
    pvnn.fit(
        "forecast", rows[: 24 * 38], "fit", models=["arx"], site=site, label="start", **options
    )
    planned, quick = (
        plan(rows, 0.1, dull, *keys, site=site) for keys in (["controller.models=fit"], [])
    )
    expected = expected_and_true(rows, planned)[0]
    known = rows.copy()
    known.loc[dull:, ["ghi", "ac_power", "load", "price"]] = np.nan
    light = pvnn.predict("fit", known).tail(18)["prediction"].sum()
    recent = rows[rows.index < dull].tail(14 * 24).sum()
    assert expected == pytest.approx(light * recent["ac_power"] / recent["ghi"] / 1000, rel=0.15)
    assert not np.allclose(planned["net_load"][:18], quick["net_load"][:18], atol=1)
    np.testing.assert_allclose(planned["price"], quick["price"])


class HomeAssistant(BaseHTTPRequestHandler):
    def do_GET(self):
        self.answer({"state": self.server.states.pop(0)})

    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        assert self.path.split("/")[3] == body["entity_id"].split(".")[0]
        self.server.told.append(body.get("option", body.get("value")))
        self.answer([])

    def answer(self, content):
        self.send_response(200 if self.headers["Authorization"] == "Bearer secret" else 401)
        self.end_headers()
        self.wfile.write(json.dumps(content).encode())


def test_the_manuals_loop_hands_on_each_order_and_survives_a_dead_sensor(workspace, monkeypatch):
    now = pd.Timestamp.now("UTC").floor("15min")
    times = pd.date_range(end=now, periods=96, freq="15min", name="time")
    pd.DataFrame({"load": 3000.0}, times).to_csv("home.csv")
    Path("home.yaml").write_text(made_up.DATASET % "home.csv")
    recipe = (ROOT / "docs/live.md").read_text().split("```python\n")[1].split("```")[0]
    recipe = recipe.replace('"tariff=time_of_use"', '"tariff.price=-0.1", "grid.import_limit=7000"')
    with HTTPServer(("127.0.0.1", 0), HomeAssistant) as server:
        server.states, server.told = ["0", "unavailable"], []
        threading.Thread(target=server.serve_forever).start()
        monkeypatch.setenv("HA_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("HA_TOKEN", "secret")
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")

        def sleep(seconds):
            assert 10 <= seconds <= 910
            if not server.states:
                raise KeyboardInterrupt

        monkeypatch.setattr(time, "sleep", sleep)
        try:
            with pytest.raises(KeyboardInterrupt):
                exec(recipe, {})
        finally:
            server.shutdown()
    power, limit, _, mode = server.told[:4]
    assert 0 <= power <= 4000 and limit == 7000 and mode in ("follow", "hold", "charge")
    assert server.told[4:] == [0, -1, "none", "follow"]


def test_the_plan_is_the_same_after_the_program_has_used_highs_with_other_threads(workspace):
    rows = home(6)
    rows.to_parquet("home.parquet")
    Path("program.py").write_text(
        "import highspy, pandas, pvnn\n"
        "own = highspy.Highs()\n"
        "own.setOptionValue('threads', 2); own.addVar(0, 1); own.run()\n"
        "rows = pandas.read_parquet('home.parquet')\n"
        "pvnn.plan(rows, 0.1, overrides=['battery.capacity=8000']).to_parquet('plan.parquet')\n"
    )
    shell("python program.py", workspace)
    plan = pvnn.plan(rows, 0.1, overrides=["battery.capacity=8000"])
    pd.testing.assert_frame_equal(pd.read_parquet("plan.parquet"), plan)
    assert ((plan["battery_power"] > 100) & (plan["grid_power"] > plan["net_load"].clip(0))).any()


@pytest.mark.parametrize("count", [2, 30, 130])
def test_a_plan_needs_no_history_and_no_site(count):
    plan = pvnn.plan(
        home().head(count), 0.5, overrides=["battery.capacity=5000", "grid.peak_price=5"]
    )
    assert len(plan) == 24 and np.isfinite(plan.loc[:, "battery_power":"export_price"]).all(
        axis=None
    )


@pytest.mark.parametrize(
    ("change", "keys", "message"),
    [
        (lambda rows: rows, [], "battery.capacity is missing"),
        (
            lambda rows: rows,
            ["battery.capacity=1", "battery.efficiency=85"],
            "battery.efficiency is 85",
        ),
        (
            lambda rows: rows.drop(columns="load"),
            ["battery.capacity=1"],
            "needs a time series of load",
        ),
        (lambda rows: rows.assign(ac_power=-rows["ac_power"]), ["battery.capacity=1"], "scale: -1"),
        (lambda rows: rows[::24], ["battery.capacity=1"], "at most 3 hours"),
        (lambda rows: -rows.set_index("time")[["load"]], ["battery.capacity=1"], "scale: -1"),
    ],
)
def test_bad_input_is_told_what_to_change(change, keys, message):
    with pytest.raises(pvnn.PvnnError, match=message):
        pvnn.plan(change(home()), 0.5, overrides=keys)


def test_a_meter_that_measures_the_battery_too_gives_the_same_plan():
    rows, now = home(6), "2021-03-06T08:00"
    battery = np.random.default_rng(0).normal(0, 2000, len(rows))
    metered = rows.assign(
        grid_power=rows["load"] - rows["ac_power"] + battery, battery_power=battery
    )
    pd.testing.assert_frame_equal(
        plan(metered.drop(columns="load"), 0.2, now), plan(rows, 0.2, now)
    )
