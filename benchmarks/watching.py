"""The time and memory of a watch as its devices grow, and the day on which it sees a real fault.

The second part needs `aarhus` in data/raw/plants, as docs/results.md describes.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
from plants import PLANTS

import pvnn

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from roofs import Sky

DEVICES, LEARNED = (25, 50, 100), 90
DATASET = """version: 2
site: {latitude: 47, longitude: 8}
sources:
  - {files: devices.csv, device: device, time: {label: instant}, columns: {ac_power: ac_power}}
  - {files: weather.csv, time: {label: instant}, columns: {ghi: ghi, temp_air: temp_air}}
"""


def measured(command: str) -> str:
    process = subprocess.Popen(
        command.split(), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed")
    return f"{usage.ru_utime + usage.ru_stime:.1f} s and {usage.ru_maxrss / 1e6:.2f} GB"


def write(sky: Sky, powers: dict[str, pd.Series], rows: slice) -> None:
    devices = pd.DataFrame(powers).iloc[rows].round(1).rename_axis(columns="device")
    devices.stack().rename("ac_power").to_csv("devices.csv")
    pd.DataFrame({"ghi": sky.ghi, "temp_air": sky.temp_air}).iloc[rows].to_csv("weather.csv")


def growing_fleet() -> None:
    """Every device faces its own way, and each tenth has a fault and dirt."""
    sky = Sky(LEARNED + 365)
    Path("plant.yaml").write_text(DATASET)
    for count in DEVICES:
        powers = {}
        for number in range(count):
            power = sky.power(*sky.random.uniform((3000, 10, -60), (9000, 40, 60)))
            if number % 10 == 0:
                power *= sky.during(150 + number, 10, 0.7) * (1 - sky.dirt(0.002, 50)[0])
            powers[f"roof{number}"] = power
        write(sky, powers, slice(None))
        learned = measured(f"pvnn monitor plant.yaml --out learned --from {sky.at(LEARNED):%F}")
        write(sky, powers, slice(24 * LEARNED))
        measured("pvnn fit estimate plant.yaml --out fitted")
        write(sky, powers, slice(24 * LEARNED, None))
        stored = measured("pvnn monitor fitted plant.yaml --out stored")
        print(f"a year of {count} devices: {learned} with --from, {stored} with a stored model")


def arc_fault() -> None:
    """Each night's run, with the rows up to that day."""
    about = json.loads((PLANTS / "plants.json").read_text())["aarhus"]
    rows = pd.read_csv(next(PLANTS.glob("aarhus.csv*")), parse_dates=["time"])
    rows = rows.melt("time", var_name="device", value_name="ac_power").dropna()
    rows.attrs["pvnn"] = {"site": about["site"], "label": about["label"]}
    for day in pd.date_range("2025-03-02", "2025-03-27", tz="UTC"):
        known = rows[rows["time"] < day + pd.Timedelta(days=1)]
        events = pvnn.monitor(known, out="arc", start=about["test_from"])
        for alert in events.attrs["metrics"]["alerts"]:
            print(f"the run of {day:%F}: {alert}")


if __name__ == "__main__":
    parts = sys.argv[1:] or ["fleet", "fault"]
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        if "fleet" in parts:
            growing_fleet()
        if "fault" in parts and PLANTS.exists():
            arc_fault()
