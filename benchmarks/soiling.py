"""The energy that dirt takes, by pvnn and by RdTools, on simulated plants with a known truth.

pvnn learns from the first 120 days, which are dirty too, and watches the next two years. RdTools
gets those two years as daily energy over PVWatts's for the true plane, with the rain where pvnn
has it. Its methods have their defaults, but for fewer repetitions.
"""

import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pvlib

import pvnn

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from roofs import SITES, Sky

LEARNED, WATCHED, SEEDS = 120, 740, range(100, 105)
Estimate = tuple[float, float, float]  # the lost share, and its 95 % interval


class Case(NamedTuple):
    dirt: dict[str, float]
    weather: str = "sensor"
    has_rain: bool = False
    has_fault: bool = False


HEAVY, LIGHT = {"rate": 0.003, "cleaning_days": 40}, {"rate": 0.001, "cleaning_days": 25}
CASES = {
    "none": Case(LIGHT | {"rate": 0.0}),
    "light": Case(LIGHT),
    "light, with rain": Case(LIGHT, has_rain=True),
    "heavy": Case(HEAVY),
    "uneven": Case(HEAVY | {"left": 0.5, "spread": 0.5}),
    "dry season": Case({"rate": 0.002, "cleaning_days": 100, "dry_days": 180}),
    "heavy, and a fault": Case(HEAVY, has_fault=True),
    "heavy, modelled weather": Case(HEAVY, "modelled", has_rain=True),
}


def ours(rows: pd.DataFrame, sky: Sky) -> Estimate:
    found = pvnn.monitor(rows, start=sky.at(LEARNED)).attrs["metrics"]["soiling"]
    if not found:
        return 0.0, 0.0, 0.0
    clean = found["lost_energy"] / found["lost_share"]
    low, high = (found[f"lost_energy_{end}_95"] / clean for end in ("low", "high"))
    return found["lost_share"], low, high


def by_day(rows: pd.DataFrame, sky: Sky) -> pd.DataFrame:
    rows = rows.set_index("time")
    light = rows.get("poa_global", sky.light() * (rows.get("ghi", 0) / sky.ghi).fillna(0))
    cell = pvlib.temperature.faiman(light, rows["temp_air"])
    model = 0.9 * pvlib.pvsystem.pvwatts_dc(light, cell, 6000, -0.0037)
    days = rows.assign(light=light, model=model).groupby(sky.day).sum().iloc[LEARNED:]
    days.index = pd.date_range("2021-05-01", periods=len(days), freq="D")
    return days.assign(ratio=days["ac_power"] / days["model"])


def srr(rows: pd.DataFrame, sky: Sky) -> Estimate:
    from rdtools import soiling

    days = by_day(rows, sky)
    rain: dict[str, Any] = {}
    if "rain" in days:
        rain = {"precipitation_daily": days["rain"], "clean_criterion": "precip_and_shift"}
    try:
        ratio, (low, high), _ = soiling.soiling_srr(
            days["ratio"], days["light"], reps=200, confidence_level=95, **rain
        )
    except soiling.NoValidIntervalError:
        return 0.0, 0.0, 0.0
    return 1 - ratio, 1 - high, 1 - low


def cods(rows: pd.DataFrame, sky: Sky) -> Estimate:
    from rdtools import soiling

    try:
        ratio, interval, *_ = soiling.soiling_cods(by_day(rows, sky)["ratio"], 16, 95)
    except KeyError:  # when one of its models does not converge
        return np.nan, np.nan, np.nan
    return 1 - ratio, 1 - max(interval), 1 - min(interval)


def trial(case: Case, seed: int) -> tuple[pd.DataFrame, Sky, float]:
    sky = Sky(LEARNED + WATCHED, seed, site=SITES[1])
    clean, (depth, rain) = sky.power(), sky.dirt(**case.dirt)
    power = clean * (1 - depth) * sky.during(400, 21 * case.has_fault, 0.8)
    columns = sky.weather(case.weather) | ({"rain": rain} if case.has_rain else {})
    truth = np.average(depth, weights=clean * (sky.day >= LEARNED))
    return sky.table(power, **columns), sky, truth


def scores(method: Callable[[pd.DataFrame, Sky], Estimate], case: Case) -> str:
    errors, held, began = [], 0, time.process_time()
    for seed in SEEDS:
        rows, sky, truth = trial(case, seed)
        lost, low, high = method(rows, sky)
        errors.append(100 * abs(lost - truth))
        held += low <= truth <= high
    seconds = (time.process_time() - began) / len(SEEDS)
    answered = np.isfinite(errors).sum()
    return f"off by {np.nanmean(errors):.2f}, holds {held} of {answered}, {seconds:.0f} s"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    methods = {"pvnn": ours, "SRR": srr, "CODS": cods}
    for name, case in CASES.items():
        truth = np.mean([trial(case, seed)[2] for seed in SEEDS])
        found = (f"{each}: {scores(methods[each], case)}" for each in sys.argv[1:] or methods)
        print(f"{name}, {100 * truth:.1f} % lost | {' | '.join(found)}", flush=True)
