"""Hindsight against arithmetic, SciPy, dynamic programming and a published bench."""

import numpy as np
import pandas as pd
import pytest
from homes import hours, microgrid
from scipy.optimize import minimize

from pvnn._operation.dispatch.bills import bill
from pvnn._operation.dispatch.hindsight import hindsight
from pvnn._operation.dispatch.peers import self_consumption
from pvnn._operation.dispatch.replay import first_step, replay


def billed(site, policy=None):
    stop = len(site.given)
    return bill(site, replay(first_step(site, 0), policy or hindsight(site, 0, stop), stop))


def test_it_buys_cheap_and_sells_dear_as_arithmetic_says():
    rows = hours(load=[0.0, 0, 5000, 5000], price=[0.1, 0.3, 0.5, 0.4])
    keys = "battery.capacity=4000 battery.power=9000 battery.efficiency=0.81 battery.initial=0"
    cost = billed(microgrid(rows, *keys.split()))["cost"]
    assert cost == pytest.approx(0.1 * 4 / 0.9 + 0.5 * (5 - 4 * 0.9) + 0.4 * 5)


def test_with_peaks_and_wear_it_costs_what_a_general_optimiser_finds():
    load, price = np.array([1.0, 4, 2, 6, 1, 5]), np.array([0.2, 0.3, 0.1, 0.4, 0.2, 0.3])
    keys = "battery.capacity=3000 battery.efficiency=1 battery.wear=0.05 grid.peak_price=2"
    keys += " grid.export_limit=0"
    site = microgrid(hours(load=1000 * load, price=price), *keys.split(), "battery.power=2000")

    def flow(x):
        return load + x[:6] - x[6:12]

    def within(x):
        stored = 1.5 + np.cumsum(x[:6] - x[6:12])
        return np.concatenate([stored, 3 - stored, flow(x), x[12] - flow(x)])

    best = minimize(
        lambda x: price @ flow(x) + 0.05 * x[6:12].sum() + 2 * x[12],
        np.append(np.zeros(12), 6),
        bounds=[(0, 2)] * 12 + [(0, 9)],
        constraints={"type": "ineq", "fun": within},
    )
    ours = billed(site)
    assert ours["cost"] == pytest.approx(best.fun, rel=1e-5)


def cheapest_by_levels(rows, curtail, grid_charging, export, export_limit, levels=321):
    """Dynamic programming over a battery of 4 kWh and 2 kW, whose round trip keeps 81 %."""
    stored = np.linspace(0, 4, levels)
    gain = stored[None] - stored[:, None]
    power, value = np.where(gain > 0, gain / 0.9, gain * 0.9), np.zeros(levels)
    for row in rows[::-1].itertuples():
        load, sun = row.load / 1000, row.ac_power / 1000
        least = load + power - sun
        most = load + power - (0 if grid_charging else power.clip(0)) if curtail else least
        costs = []
        for grid in (least, np.clip(0, least, most), most):
            grid = np.maximum(grid, -export_limit)
            allowed = (np.abs(power) <= 2) & (grid <= load + power + 1e-9)
            allowed &= grid_charging | (power <= max(sun - load, 0))
            allowed &= export | (power >= min(sun - load, 0))
            allowed &= curtail | (power >= min(sun - load - export_limit, 0))
            cost = grid * np.where(grid > 0, row.price, row.export_price)
            costs.append(np.where(allowed, cost, np.inf))
        value = (np.min(costs, axis=0) + value).min(axis=1)
    return value[levels // 2]


@pytest.mark.parametrize("seed", range(8))
def test_at_any_prices_it_costs_what_dynamic_programming_finds(seed):
    random, count = np.random.default_rng(seed), 5 * 24
    rows = hours(
        load=random.uniform(200, 2500, count),
        ac_power=random.uniform(-2000, 4000, count).clip(0),
        price=random.normal(0.15, 0.2, count),
        export_price=random.normal(0.05, 0.15, count),
    )
    curtail, grid_charging, export = (bool(seed & bit) for bit in (1, 2, 4))
    limit = 1 if seed % 3 == 0 else 99
    keys = "battery.capacity=4000 battery.power=2000 battery.efficiency=0.81"
    keys += f" grid.curtail={curtail} battery.grid_charging={grid_charging}"
    keys += f" battery.export={export} grid.export_limit={1000 * limit}"
    ours = billed(microgrid(rows, *keys.split(), site=None))["cost"]
    theirs = cheapest_by_levels(rows, curtail, grid_charging, export, limit)
    assert theirs - 0.15 < ours <= theirs + 1e-3  # its levels are 12.5 Wh apart


def test_the_solar_home_benchs_published_costs(public_data):
    given = pd.read_csv(public_data / "microgrids/solar_home.csv.gz", index_col=0, parse_dates=True)
    given = given["2011-11-29":"2011-12-28"].tz_localize("UTC").rename_axis("time")
    rows = pd.DataFrame({"ac_power": given["GG"] * 4e3 / 1.04, "load": given["GC"] * 1e3})
    keys = "battery.power=1e5 battery.efficiency=1 grid.import_limit=3000 grid.export_limit=0"
    keys += " tariff.price=0.2"
    site = microgrid(rows.reset_index(), *keys.split(), "tariff.periods=[{hours:[0,6],price:0.1}]")
    costs = [billed(site, way)["cost_per_day"] for way in (self_consumption, None)]
    assert costs == pytest.approx([0.56331, 0.35373], abs=6e-6)
