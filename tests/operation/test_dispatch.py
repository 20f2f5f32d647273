"""The battery's replay against closed forms and the laws that it must keep."""

import json
from pathlib import Path

import made_up
import numpy as np
import pandas as pd
import pytest
from homes import compare, home, hours, inverter, microgrid
from running import pvnn as command
from running import runs, succeed

import pvnn
from pvnn._operation.dispatch.hindsight import _Exact
from pvnn._operation.dispatch.programme import Outlook, Programme

pytestmark = pytest.mark.slow


def test_under_uncertainty_it_stores_the_newsvendors_quantile():
    """A kWh too many wastes 0.1, and one too few costs 0.3 more: the 75 % quantile is best."""
    site = microgrid(
        hours(load=[0.0, 0]), "battery.capacity=2e4", "battery.power=2e4", "battery.efficiency=1"
    )
    needs = np.arange(1.0, 11)
    net = np.column_stack([0 * needs, needs])
    outlook = Outlook(net, 0 * net, np.array([0.1, 0.4]), np.zeros(2), np.zeros((10, 1)))
    solution = Programme(site, 10, np.ones(2), np.zeros(2, int)).solve(outlook, 0)
    assert solution.path[0, 0] == pytest.approx(8)
    assert solution.worth == pytest.approx(0.1, rel=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_every_policy_keeps_the_balance_and_the_limits(seed):
    random, rows = np.random.default_rng(seed), home(9, ["1h", "15min", "2h"][seed % 3])
    rows["wind_power"] = 3000 * random.random(len(rows)) ** 4 - 20
    rows["price"] += random.normal(0, 0.2, len(rows))
    rows["export_price"] = random.normal(0.1, 0.15, len(rows))
    rows.loc[random.random(len(rows)) < 0.03, ["load", "price"]] = np.nan
    rows = rows.drop(rows.index[len(rows) * 7 // 9 :][: len(rows) // 30])
    keys = {
        "battery.power": random.uniform(500, 6000),
        "battery.efficiency": random.uniform(0.6, 1),
        "battery.initial": random.choice([-0.1, 0.05, 0.5, 1.2]),
        "battery.min_soc": 0.2,
        "battery.max_soc": 0.9,
        "grid.import_limit": [0, 1500, 1e9][seed // 2],
        "grid.export_limit": random.choice([0, 1000]),
        "grid.peak_price": 5 * (seed % 2),
        "grid.curtail": seed != 4,
        "battery.grid_charging": seed != 3,
        "battery.export": seed != 5,
    }
    site = microgrid(rows, *(f"{key}={value}" for key, value in keys.items()))
    found, eta = compare(site, "2021-03-07"), keys["battery.efficiency"] ** 0.5
    for name in ("self_consumption", "mean_day", "predictive", "hindsight"):
        flows = found.schedules[name]
        power, soc = (
            flows["battery_power"],
            np.append(np.clip(keys["battery.initial"], 0, 1), flows["soc"]),
        )
        gain = np.where(power > 0, power * eta, power / eta) * site.hours
        np.testing.assert_allclose(np.diff(soc) * 8000, gain, atol=1e-6)
        assert power.abs().max() <= keys["battery.power"] + 1e-6
        assert (soc[1:] >= np.minimum(soc[:-1], 0.2) - 1e-9).all()
        assert (soc[1:] <= np.maximum(soc[:-1], 0.9) + 1e-9).all()
        flows = flows.dropna(subset="net_load")
        given = rows.set_index("time").reindex(flows["time"]).set_axis(flows.index)
        need = given["load"] - given["ac_power"] - given["wind_power"] + flows["battery_power"]
        balance = need - flows["grid_power"] - flows["unserved"] + flows["curtailed"]
        assert balance.abs().max() < 1e-5
        assert (
            flows["grid_power"].between(-keys["grid.export_limit"], keys["grid.import_limit"]).all()
        )
        assert not ((flows["unserved"] > 0) & (flows["battery_power"] > 0)).any()
        spills = (flows["curtailed"] > 0) & (flows["curtail"] != "all")
        assert not (spills & (flows["battery_power"] < -1e-6)).any()
        assert keys["grid.curtail"] or (flows["curtail"] == "none").all()
        if not keys["battery.grid_charging"]:
            assert (flows["battery_power"] <= (-flows["net_load"]).clip(0) + 1e-6).all()
        if not keys["battery.export"]:
            assert not ((flows["battery_power"] < -1e-6) & (flows["grid_power"] < -1e-6)).any()
    assert seed in (2, 3) or (found.metrics["unserved_kwh"] > 0) == (keys["grid.import_limit"] == 0)


@pytest.mark.parametrize("step", ["1h", "15min"])
def test_a_decision_is_unchanged_by_its_own_and_later_rows_and_by_the_records_end(
    step,
):
    rows = home(14, step)
    cut = len(rows) * 11 // 14 + 1
    other = rows.head(cut + len(rows) // 12).copy()
    other.loc[cut:, ["load", "ac_power", "temp_air"]] *= [1.7, 0.3, 2]
    first, second = (
        compare(microgrid(each, "grid.peak_price=3"), "2021-03-09").schedule.set_index("time")
        for each in (rows, other)
    )
    before = second.index < rows["time"][cut]
    pd.testing.assert_frame_equal(first[: before.sum()], second[before])
    order, step = ["mode", "grid_limit"], rows["time"][cut]
    pd.testing.assert_series_equal(first.loc[step, order], second.loc[step, order])
    assert not np.allclose(first["battery_power"][: len(second)], second["battery_power"])


def test_it_beats_the_simpler_ways_and_a_weather_forecast_helps():
    rows, keys = home(60), ("grid.peak_price=8", "grid.export_limit=0", "controller.scenarios=10")
    rows["ac_power"] *= np.random.default_rng(1).uniform(0.1, 1, 60).repeat(24)
    site = microgrid(rows, *keys)
    cost = {
        name: each["cost"] for name, each in compare(site, "2021-04-10").metrics["policies"].items()
    }
    assert cost["hindsight"] < cost["predictive"] < min(cost["self_consumption"], cost["mean_day"])
    told = rows.assign(ac_power_forecast=rows["ac_power"])
    told.attrs["pvnn"] = {"leads": {"ac_power_forecast": 86400}}
    assert compare(microgrid(told, *keys), "2021-04-10").metrics["cost"] < cost["predictive"]


def test_a_tariff_follows_the_local_hour_and_weekday():
    site = microgrid(hours(load=np.ones(168)), "tariff=time_of_use", "tariff.timezone=Europe/Oslo")
    price = pd.Series(site.price, site.times.tz_convert("Europe/Oslo"))
    moments = [
        "2021-01-04 05:00",
        "2021-01-04 06:00",
        "2021-01-08 17:00",
        "2021-01-09 17:00",
        "2021-01-09 23:00",
    ]
    assert [price[moment] for moment in moments] == [0.12, 0.22, 0.40, 0.22, 0.12]


def test_it_charges_at_a_negative_price_and_knows_prices_only_a_day_ahead():
    rows = hours(load=np.full(120, 1000.0), price=np.full(120, 0.2))
    rows.loc[100, "price"] = -0.5
    site = microgrid(rows, "battery.power=8000", "battery.efficiency=1")
    assert compare(site, "2021-01-06").schedules["predictive"].loc[
        100, "battery_power"
    ] == pytest.approx(8000)
    assert site.prices_known(76, 48)[0].min() == 0.2 and site.prices_known(77, 48)[0].min() == -0.5


def test_the_command_its_sweep_and_the_live_plan(workspace):
    rows = home(14)
    rows.to_csv("home.csv", index=False)
    Path("home.yaml").write_text(made_up.DATASET % "home.csv")
    replay_ = ["dispatch", "home.yaml", "--from", "2021-03-12", "controller.scenarios=4"]
    succeed(*replay_, "--out", "out", "battery.capacity=8000")
    schedule, metrics = (
        pd.read_parquet("out/schedule.parquet"),
        json.loads(Path("out/metrics.json").read_text()),
    )
    assert list(schedule)[:5] == ["time", "battery_power", "soc", "grid_power", "curtailed"]
    assert metrics["cost"] == pytest.approx(
        schedule["grid_power"].clip(0) @ schedule["price"] / 1000
    )
    none, ours, best = (
        metrics["policies"][name]["cost"] for name in ("no_battery", "predictive", "hindsight")
    )
    assert best < ours < (none + best) / 2
    assert metrics["share_of_possible_saving"] == pytest.approx(
        (none - ours) / (none - best), abs=0.05
    )
    assert metrics["answer"] in Path("out/report.html").read_text()

    sizes = [
        "-m",
        "battery.capacity=0,4000,90000",
        "battery.yearly_cost=30",
        "hydra.launcher.n_jobs=1",
    ]
    assert "battery.capacity=4000 saves most" in succeed(*replay_, "--out", "sizes", *sizes)
    assert pd.read_csv("sizes/sweep.csv")["saving_per_year"].is_monotonic_increasing
    assert len(runs(workspace, "home dispatch")) == 4

    status, printed = command(*replay_, "--out", "sizes", "battery.capacity=1")
    assert status == 2 and "holds a sweep" in printed

    rows[rows["time"] <= "2021-03-14 01:00Z"].to_csv("home.csv", index=False)  # 18:00, and dear
    succeed("plan", "home.yaml", "--soc", "0.9", "--out", "plan.csv", "battery.capacity=8000")
    plan = pd.read_csv("plan.csv", parse_dates=["time"])
    assert len(plan) == 24 and plan["time"][0] == pd.Timestamp("2021-03-14 01:00Z")
    assert (
        plan["battery_power"][0] == pytest.approx(-plan["net_load"][0])
        and plan["soc"].between(0, 1).all()
    )


def test_a_solver_that_fails_is_reported(monkeypatch):
    monkeypatch.setattr(Programme, "solve", lambda *_: None)
    monkeypatch.setattr(_Exact, "schedule", lambda *_, **__: None)
    plan = pvnn.plan(home(3), 0.5, overrides=["battery.capacity=8000"])
    assert any("self-consumption" in note for note in plan.attrs["notes"])
    metrics = compare(microgrid(home(3)), "2021-03-03").metrics
    assert sum("solver found no plan" in note for note in metrics["notes"]) == 3
    assert "31 of 31 steps" in metrics["notes"][-2] and metrics["share_of_possible_saving"] is None


def test_an_inverter_that_obeys_the_schedules_orders_gives_its_flows():
    rows = home(12).assign(export_price=0.15)
    schedule = compare(microgrid(rows, "grid.peak_price=2"), "2021-03-08").schedule
    assert set(schedule["mode"]) == {"follow", "hold", "charge", "discharge"}
    stored = 4000
    for _, step in schedule.iterrows():
        into, stored = inverter(step, step["net_load"], stored, 1)
        assert into == pytest.approx(step["battery_power"], abs=1e-3)


def test_a_net_meter_and_dc_power_give_the_bills_of_load_and_ac_power():
    rows = home(7).assign(ac_power=lambda rows: 3 * rows["ac_power"], export_price=0.05)
    net = rows.assign(load=rows["load"] - rows["ac_power"]).drop(columns="ac_power")
    assert net["load"].mean() < -0.25 * net["load"].abs().mean()
    usual, *others = (
        compare(microgrid(each), "2021-03-04").metrics
        for each in (rows, net, rows.rename(columns={"ac_power": "dc_power"}))
    )
    for found, code in zip(others, ("net meter", "dc generation"), strict=True):
        assert code in [note.code for note in found["notes"]]
        for name in ("no_battery", "self_consumption", "hindsight"):
            assert found["policies"][name]["cost"] == pytest.approx(usual["policies"][name]["cost"])


@pytest.mark.parametrize("metered", [True, False])
def test_a_planned_load_is_billed_once_and_charged_for(metered):
    car = np.zeros(96)
    car[[20, 90]] = 3000
    price = np.where(np.arange(96) % 24 < 6, 0.1, 0.4)
    rows = hours(load=100 + metered * car, planned_load=np.where(car, car, np.nan), price=price)
    schedule = compare(microgrid(rows, "battery.initial=0"), "2021-01-07").schedule
    np.testing.assert_allclose(schedule["net_load"], 100 + car[72:])
    assert schedule["grid_power"][6:].max() == pytest.approx(0, abs=1e-3)


def test_the_starting_charge_saves_nothing_and_a_peak_is_paid_twelve_times_a_year():
    rows = hours(load=np.where(np.arange(144) % 24 == 19, 3000.0, 1000), price=np.full(144, 0.25))
    assert compare(microgrid(rows), "2021-01-06").metrics["saving_per_year"] == 0
    site = microgrid(rows, "grid.peak_price=10", "battery.efficiency=1")
    metrics = compare(site, "2021-01-06").metrics
    most = 12 * 10 * (3 - 26 / 24)  # the import is level at the load's mean
    assert 0.8 * most < metrics["saving_per_year"] <= most + 1e-6
    (seasons,) = (note for note in metrics["notes"] if note.code == "missing seasons")
    assert "summer (June to August)" in seasons


def test_days_without_generation_are_whole_gaps_and_unpriced_days_are_not_replayed():
    rows = home(10)
    rows.loc[rows["time"] > "2021-03-08 02:00Z", "ac_power"] = np.nan
    rows.loc[rows["time"] < "2021-03-05 00:00Z", "price"] = np.nan
    metrics = compare(microgrid(rows), None).metrics
    assert metrics["from"].startswith("2021-03-05T00") and metrics["days"] < 4
    assert any(note.code == "gaps" and "2021-03-08" in note for note in metrics["notes"])


def test_a_charge_that_the_grid_could_not_give_costs_as_much_as_on_an_island():
    rows = hours(load=np.full(72, 100.0), price=np.full(72, 0.25))
    for limit in (0, 1):
        site = microgrid(rows, "battery.initial=1", f"grid.import_limit={limit}")
        assert compare(site, "2021-01-05").metrics["saving"] == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("keys", ["min_soc=0.5 initial=0", "max_soc=0.5 initial=1"])
def test_hindsight_is_cheapest_from_a_charge_outside_its_range(keys):
    site = microgrid(home(5), *(f"battery.{key}" for key in keys.split()))
    costs = {
        name: each["cost"] for name, each in compare(site, "2021-03-03").metrics["policies"].items()
    }
    assert costs["hindsight"] <= min(costs.values()) + 1e-6
