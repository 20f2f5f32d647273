"""Time and peak memory of ingest, beside pandas in the same run.

    python benchmarks/readers.py [--years 10] [--megabytes 110]

Each measurement is a process of its own, so that its peak memory is its own.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from pvnn._readers import read

COLUMNS = ("ghi", "poa_global", "temp_air", "temp_module", "wind_speed", "ac_power", "dc_power")
NREL_COLUMNS = (
    "Time Stamp (local standard time) yyyy-mm-ddThh:mm:ss",
    "POA irradiance CMP22 pyranometer (W/m2)",
    "PV module back surface temperature (degC)",
    *("Isc (A)", "Pmp (W)", "Imp (A)", "Vmp (V)", "Voc (V)"),
    *("Dry bulb temperature (degC)", "Relative humidity (%RH)", "Atmospheric pressure (mb)"),
    *(f"Other {number}" for number in range(30)),
    "Number of I-V curve data pairs (n)",
)


def write_minutes(folder: Path, years: float) -> dict[str, Path]:
    """One-minute rows of eight columns: ISO, European, with missing markers, with a footer."""
    count = round(years * 365.25) * 1440
    days = pd.date_range("2010-01-01", periods=count // 1440)
    clocks = np.tile(
        pd.date_range("2010", periods=1440, freq="min").strftime(" %H:%M:%S"), len(days)
    )
    random = np.random.default_rng(0)
    values = {name: random.uniform(0, 1000, count).round(2) for name in COLUMNS}
    paths = {}
    for name, form, separator in (("iso", "%Y-%m-%d", ","), ("european", "%d/%m/%Y", ";")):
        stamps = pd.Series(days.strftime(form).repeat(1440)) + clocks
        paths[name] = folder / f"{name}.csv"
        options = pyarrow.csv.WriteOptions(delimiter=separator, quoting_style="none")
        pyarrow.csv.write_csv(pa.table({"time": stamps} | values), paths[name], options)
    paths["european"].write_bytes(paths["european"].read_bytes().replace(b".", b","))
    paths |= {name: folder / f"{name}.csv" for name in ("markers", "footer")}
    marked = re.sub(rb",7\d\.\d+", b",NA", paths["iso"].read_bytes())  # 1 % of the cells
    paths["markers"].write_bytes(marked)
    paths["footer"].write_bytes(marked + b"End of file\n")
    for name, path in paths.items():
        dataset = f"sources: [{{files: {name}.csv, time: {{timezone: UTC-05:00}}}}]"
        path.with_suffix(".yaml").write_text(dataset)
    return paths


def write_nrel(path: Path, megabytes: float) -> None:
    """NREL's ragged layout: 42 named cells, then about 190 currents and as many voltages."""
    sweeps = []
    for count in range(180, 200):
        voltage = np.linspace(0, 21, count)
        current = 5 * (1 - np.exp((voltage - 21) / 1.3))
        pairs = ",".join(f"{value:.4f}" for value in (*current, *voltage))
        sweeps.append(
            f"812.3,35.1,5,78.2,4.6,17,21,22.5,48.1,1003.2,{'-9999,' * 30}{count},{pairs}"
        )
    with path.open("w") as file:
        file.write("PV module identifier,City,State,Time Zone,Latitude,Longitude,Elevation\n")
        file.write(f"m1,Town,State,-7,40,-105,1600,40,180\n{','.join(NREL_COLUMNS)}\n")
        rows = int(megabytes * 1e6 / (np.mean([len(sweep) for sweep in sweeps]) + 21))
        for row, moment in enumerate(pd.date_range("2012", periods=rows, freq="5min")):
            file.write(f"{moment.isoformat()},{sweeps[row % len(sweeps)]}\n")


def run(reader: str, path: Path) -> None:
    began = time.perf_counter()
    if reader == "pvnn":
        frame = read([path]).frame
    elif path.stem == "european":
        form = "%d/%m/%Y %H:%M:%S"
        frame = pd.read_csv(path, sep=";", decimal=",", parse_dates=["time"], date_format=form)
    else:
        frame = pd.read_csv(path, parse_dates=["time"])
    seconds = time.perf_counter() - began
    peak = re.search(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())  # Linux, in KiB
    print(json.dumps({"rows": len(frame), "seconds": seconds, "peak": int(peak[1]) * 1024 / 1e9}))


def measure(title: str, reader: str, path: Path) -> float:
    command = [sys.executable, __file__, "--run", reader, str(path)]
    result = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    print(f"{title:34}{result['rows']:>11,} rows{result['seconds']:7.1f} s{result['peak']:6.2f} GB")
    return result["seconds"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=float, default=10, help="of one-minute data; 0 for none")
    parser.add_argument("--megabytes", type=float, default=110, help="of I-V curves; 0 for none")
    parser.add_argument("--run", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.run:
        run(options.run[0], Path(options.run[1]))
        return
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name, path in (write_minutes(folder, options.years) if options.years else {}).items():
            peer = measure(f"{name}: pandas.read_csv", "pandas", path)
            ours = measure(f"{name}: pvnn", "pvnn", path.with_suffix(".yaml"))
            print(f"{name}: {ours / peer:.2f} times pandas")
        if options.megabytes:
            write_nrel(folder / "nrel.csv", options.megabytes)
            measure(f"NREL, {options.megabytes:g} MB: pvnn", "pvnn", folder / "nrel.csv")


if __name__ == "__main__":
    main()
