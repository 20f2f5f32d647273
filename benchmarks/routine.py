"""A quiet day in a growing fleet, and twelve monthly refits beside one fit.

The plants are copies of NREL's system 50, each with a year of rows and the entries of `pvnn add`.
"""

import ctypes
import os
import sys
import tempfile
from pathlib import Path

import pandas as pd
from pipeline import SET_CHILD_SUBREAPER, cpu_seconds, run

import pvnn

FLEETS = (5, 10, 20)
SITE = "39.7406,-105.1775,1800"
FIRST_DAY = pd.Timestamp("2013-06-01 07:00", tz="UTC")
DAY = pd.Timedelta(days=1)


def timed(command: str, folder: Path) -> tuple[float, float]:
    """Seconds by the clock, and of CPU time."""
    before = cpu_seconds()
    seconds, _ = run(command, folder)
    return seconds, cpu_seconds() - before


def quiet_days(rows: pd.DataFrame, scratch: Path) -> None:
    run("pvnn init fleet", scratch)
    site = scratch / "fleet"
    (site / "params.yaml").write_text("studies: {}\n")
    end, plants = FIRST_DAY, []
    for size in FLEETS:
        for number in range(len(plants), size):
            plants.append(folder := site / f"data/raw/plant{number}")
            folder.mkdir()
            rows[end - 365 * DAY : end].iloc[:-1].to_csv(folder / "year.csv")
            run(f"pvnn add {folder.name} {folder} --site {SITE}", site)
        run("pvnn run", site)
        for folder in plants:
            rows[end : end + DAY].iloc[:-1].to_csv(folder / f"{end:%Y-%m-%d}.csv")
        end += DAY
        seconds, cpu = timed("pvnn run", site)
        print(
            f"a day of {size} plants: {seconds:.0f} s, {seconds / size:.1f} s a plant; "
            f"{cpu:.0f} s of CPU time",
            flush=True,
        )


def monthly_refits(scratch: Path) -> None:
    one = timed("pvnn fit estimate system50_power --out one", scratch)
    twelve = timed("pvnn backtest estimate system50_power --from 2013-01-06 --out twelve", scratch)
    print(
        f"one fit {one[0]:.0f} s, twelve refits {twelve[0]:.0f} s: {twelve[0] / one[0]:.1f} times, "
        f"and {twelve[1] / one[1]:.1f} times the CPU time"
    )


if __name__ == "__main__":
    ctypes.CDLL(None).prctl(SET_CHILD_SUBREAPER, 1, 0, 0, 0)  # orphans become ours, and count
    os.environ.pop("MLFLOW_TRACKING_URI", None)
    parts = sys.argv[1:] or ["fleet", "refits"]
    with tempfile.TemporaryDirectory() as folder:
        if "fleet" in parts:
            quiet_days(pvnn.read("system50_power").set_index("time"), Path(folder))
        if "refits" in parts:
            monthly_refits(Path(folder))
