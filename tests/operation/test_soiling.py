"""Dirt of a known rate is found, sized and priced, and a step is not taken for it."""

import numpy as np
import pytest
from roofs import SITES, Sky
from scipy import integrate, optimize

import pvnn
from pvnn._operation.monitoring.performance import _thresholds
from pvnn._operation.monitoring.readings import MODEL
from pvnn._operation.monitoring.soiling import days_to_wash
from pvnn.physics._performance.account import Account
from pvnn.physics._performance.daily import DailyPerformance
from pvnn.physics._performance.dirt import find_dirt

DAYS = 200


def dirt_in(lost, seed, noise=0.01, rain=None):
    values = np.random.default_rng(seed).normal(0.01 - lost, noise)
    daily = DailyPerformance(np.arange(DAYS, dtype=float), values, np.full(DAYS, noise / 0.6))
    return find_dirt(daily, Account(daily, _thresholds(MODEL, DAYS, 3.5)), rain)


def sawtooth(rate, *cleanings):
    day = np.arange(DAYS)
    return rate * (day - np.array([0, *cleanings])[np.searchsorted(cleanings, day, "right")])


@pytest.mark.parametrize("seed", range(3))
def test_cleanings_are_dated_and_the_intervals_hold_the_rate_and_the_loss(seed):
    lost = sawtooth(0.003, 50, 85, 160)
    dirt = dirt_in(lost, seed)
    assert [stop for _, stop in dirt.spells] == [50, 85, 160, DAYS]
    for (found, error), truth in ((dirt.rate(), 0.003), (dirt.total(np.ones(DAYS)), lost.sum())):
        assert abs(found - truth) < 2 * error < 0.4 * truth


def test_rain_shows_dirt_that_the_noise_would_hide():
    cleanings, rain = range(20, DAYS, 25), np.zeros(DAYS)
    rain[cleanings], rain[[30, 110]] = np.linspace(8, 20, len(cleanings)), 0.2
    found = [
        sum(
            dirt_in(sawtooth(0.002, *cleanings), seed, 0.025, each) is not None for seed in range(5)
        )
        for each in (None, rain)
    ]
    assert found[1] - found[0] >= 3


@pytest.mark.parametrize("noise", [0.01, 0.05])
@pytest.mark.parametrize("days", [slice(0), slice(120, None), slice(60, 80)])
def test_no_dirt_is_found_in_a_sound_plant_or_in_a_step(days, noise):
    lost = np.zeros(DAYS)
    lost[days] = 0.2
    assert [dirt_in(lost, seed, noise) for seed in range(3)] == [None] * 3


@pytest.mark.parametrize("cleanings", [0, 1 / 200, 1 / 20])
def test_the_day_to_wash_has_the_least_cost_in_the_long_run(cleanings):
    growth, cost = 0.05, 80

    def cost_a_day(age):
        dirty = integrate.quad(lambda day: growth * day * np.exp(-cleanings * day), 0, age)[0]
        length = integrate.quad(lambda day: np.exp(-cleanings * day), 0, age)[0]
        return (dirty + cost * np.exp(-cleanings * age)) / length

    best = optimize.minimize_scalar(cost_a_day, bounds=(1, 300)).x
    assert days_to_wash(growth, cleanings, cost) == pytest.approx(best, rel=1e-3)


@pytest.mark.slow
def test_dirt_and_a_fault_within_it_are_sized_apart_and_a_wash_is_priced():
    sky = Sky(60 + DAYS, first_day=30, site=SITES[1])
    depth = np.append(np.zeros(60), sawtooth(0.002, 70, 140))[sky.day]
    clean, fault = sky.power(), sky.during(160, 7, 0.7)
    rain = 10.0 * ((sky.day == 130) & (sky.times.hour == 9))
    rows = sky.table(clean * (1 - depth) * fault, **sky.weather("sensor"), rain=rain)
    events = pvnn.monitor(rows, start=sky.at(60), overrides=["price=0.3", "wash_cost=10"])
    metrics, lost = events.attrs["metrics"], events.groupby("kind")["lost_energy"].sum().to_dict()
    truth = {"soiling": clean * depth, "partial loss": clean * (1 - depth) * (1 - fault)}
    assert lost == pytest.approx({kind: each.sum() for kind, each in truth.items()}, rel=0.15)
    dirt = metrics["soiling"]
    assert dirt["rate_low_95"] < 0.2 < dirt["rate_high_95"]
    assert [(each["date"], each["by_rain"]) for each in dirt["cleanings"]] == [
        (f"{sky.at(130):%F}", True),
        (f"{sky.at(200):%F}", False),
    ]
    a_day = 0.3 * clean[sky.day >= 230].sum() / 30 / 1000
    pays_at = 0.002 * days_to_wash(0.002 * a_day, 1 / DAYS, 10)
    assert dirt["wash"]["pays_at_share"] == pytest.approx(pays_at, rel=0.15)
    assert "which is now" in metrics["answer"] and metrics["verdict"] == "check the plant"
