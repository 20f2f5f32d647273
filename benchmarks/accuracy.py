"""`pvnn fit` with default settings on three public sites: its scores, and how long it takes.

The files must lie in data/raw, as docs/results.md says. Arguments are overrides, such as seed=1.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

CASES = {
    "brasilia": ("forecast", "2024-01-01"),
    "guaymaral": ("forecast", "2023-09-01"),
    "ufms": ("estimate", "2020-01-15"),
}


def measure(dataset: str, task: str, test_from: str, folder: Path) -> str:
    began = time.perf_counter()
    command = ["pvnn", "fit", task, dataset, "--out", "out", f"split.test_from={test_from}"]
    subprocess.run([*command, *sys.argv[1:]], cwd=folder, capture_output=True, check=True)
    seconds = time.perf_counter() - began
    metrics = json.loads((folder / "out/metrics.json").read_text())
    rows = pd.read_parquet(folder / "out/predictions.parquet").query("split == 'test'")
    rows = rows.reset_index(drop=True).join(pd.read_parquet(folder / "out/details.parquet"))
    rows = rows[rows["poa_global"] > 20 if task == "estimate" else rows["daytime"]]
    rmse = {
        name: ((rows[name] - rows["observed"]) ** 2).mean() ** 0.5 for name in metrics["models"]
    }
    skill = 1 - rmse[metrics["selected"]] / next(iter(rmse.values()))
    covered = rows["observed"].between(rows["p10"], rows["p90"]).mean()
    return (
        f"{dataset}: {metrics['selected']} in {seconds:.0f} s, {len(rows):,} rows, "
        f"skill {skill:.3f}, coverage {covered:.1%}\n"
        f"  RMSE: {', '.join(f'{name} {value:.1f}' for name, value in rmse.items())}"
    )


if __name__ == "__main__":
    for name, case in CASES.items():
        with tempfile.TemporaryDirectory() as scratch:
            print(measure(name, *case, Path(scratch)), flush=True)
