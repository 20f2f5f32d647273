"""Free runs of a converter, by pvnn's default and by SysIdentPy's polynomial NARX.

The boost converter is simulated. The buck is measured, and is left out unless data/raw/converter
holds it. SysIdentPy gets the best of its settings, chosen on the test record itself.
`make bench` installs it.

Then short records of four simulated systems, on which the default is set beside its two parts.
"""

import itertools
import os
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from sysidentpy.basis_function import Polynomial
from sysidentpy.model_structure_selection import FROLS
from sysidentpy.parameter_estimation import LeastSquares

import pvnn

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import systems

BUCK = Path(__file__).resolve().parents[1] / "data/raw/converter"
GIVEN = 10  # measured rows that start a run
Records = tuple[pd.DataFrame, pd.DataFrame]


def boost() -> Records:
    rows = pvnn.simulate("converter_steps", overrides=["simulation.rows=9000"])
    rows = rows[["time", "poa_global", "duty", "dc_power"]].rename(columns={"dc_power": "y"})
    return rows[:4000], rows[4000:]


def buck() -> Records:
    return pvnn.read(BUCK / "buck_id.csv"), pvnn.read(BUCK / "buck_valid.csv")


def nmse(predicted: np.ndarray, test: pd.DataFrame) -> float:
    y = test["y"].to_numpy()[GIVEN:]
    return float(np.nan_to_num(np.mean((predicted[GIVEN:] - y) ** 2) / y.var(), nan=np.inf))


def ours(train: pd.DataFrame, test: pd.DataFrame) -> tuple[float, float, float]:
    """NMSE, and the seconds of the fit and of the run."""
    began = time.perf_counter()
    pvnn.fit(
        "closed-loop", train, "fit", target="y", inputs=list(train.columns.drop(["time", "y"]))
    )
    fitted = time.perf_counter()
    found = pvnn.predict("fit", test.assign(y=test["y"][:GIVEN]))["prediction"].to_numpy()
    return nmse(found, test), fitted - began, time.perf_counter() - fitted


def theirs(train: pd.DataFrame, test: pd.DataFrame) -> tuple[float, float, float]:
    inputs, found = train.columns.drop(["time", "y"]), []
    scaled = [(rows[inputs] / train[inputs].std()).to_numpy() for rows in (train, test)]
    for degree, lags in itertools.product((1, 2, 3), (2, 4, 6)):
        delays = list(range(1, lags + 1))
        model = FROLS(
            ylag=lags,
            xlag=[delays] * len(inputs) if len(inputs) > 1 else lags,
            basis_function=Polynomial(degree=degree),
            estimator=LeastSquares(),
            n_info_values=min(20, lags * (1 + len(inputs)) * degree),
        )
        began = time.perf_counter()
        model.fit(X=scaled[0], y=train[["y"]].to_numpy())
        fitted, start = time.perf_counter(), GIVEN - model.max_lag
        run = model.predict(X=scaled[1][start:], y=test[["y"]].to_numpy()[start:GIVEN])
        error = nmse(np.append(np.zeros(start), run), test)
        found.append((error, fitted - began, time.perf_counter() - fitted))
    return min(found)


def short_record(system: object) -> dict[str, float]:
    """Fitted on 1,000 rows, and run on three other records."""
    pvnn.fit("closed-loop", systems.record(system, 2), "fit", target="y", inputs=["u"])
    tests, found = [systems.record(system, seed) for seed in (21, 22, 23)], {}
    measured = pd.concat(test["y"][GIVEN:] for test in tests)
    for model in ("narx_free_run", "state_space", "combination"):
        runs = (
            pvnn.predict("fit", test.assign(y=test["y"][:GIVEN]), model=model) for test in tests
        )
        run = pd.concat(each[GIVEN:] for each in runs)
        found[model] = np.mean((run["prediction"] - measured) ** 2) / measured.var()
    return found | {"coverage": measured.between(run["p10"], run["p90"]).mean()}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for case in (boost, buck) if BUCK.is_dir() else (boost,):
            train, test = case()
            for name, method in (("pvnn", ours), ("SysIdentPy", theirs)):
                error, fit, run = method(train, test)
                print(
                    f"{case.__name__}, {name}: NMSE {error:.4f}, fit {fit:.1f} s, "
                    f"{len(test):,} steps in {run:.2f} s"
                )
        for system in (systems.tanks, systems.heat_sink, systems.amplifier, systems.accumulator):
            figures = (f"{name} {value:.4f}" for name, value in short_record(system).items())
            print(f"{system.__name__}: {', '.join(figures)}", flush=True)
