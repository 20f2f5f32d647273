"""What each model's MLflow run holds."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pvnn._core.configs import flatten, of_model
from pvnn._core.files import write_json
from pvnn._core.table import UNITS
from pvnn._study.evaluate import Outcome
from pvnn._study.periods import Periods
from pvnn._tracking import Run
from pvnn.models._predictor import Predictor

_PLOTTED = 2000
_KEY_TYPES = {"time": "datetime", "horizon": "long", "curve": "long", "voltage": "double"}


def record_start(run: Run, settings: dict[str, Any]) -> None:
    run.params(dict(flatten(settings)))


def record_end(
    run: Run,
    config: dict[str, Any],
    outcome: Outcome,
    periods: Periods,
    predictor: Predictor,
    folder: Path,
) -> None:
    # MLflow's comparison view opens on the first metric.
    metrics: dict[str, Any] = {"validation.rmse": outcome.scores["validation"]["rmse"]}
    metrics |= dict(flatten(outcome.scores)) | {"seconds": outcome.seconds}
    if outcome.curve:
        metrics |= {f"loss.{part}": outcome.curve[part] for part in ("train", "validation")}
    run.metrics(metrics)
    run.dataset(periods.table, run.given["data_hash"])
    with tempfile.TemporaryDirectory() as scratch:
        write_json(
            Path(scratch, "config.json"),
            of_model(config, predictor.name) | {"quality": config["quality"]},
        )
        _plot(predictor.name, outcome, periods).savefig(Path(scratch, "test.png"))
        run.files(Path(scratch))
    record_model(run, predictor, folder)


def record_model(run: Run, predictor: Predictor, folder: Path) -> None:
    """Log the model stored in `folder`, in place of any earlier one. The run may have ended."""
    keys = {key: _KEY_TYPES[key] for key in predictor.task.keys}
    columns = [*predictor.ranges, *predictor.task.sources(predictor.task.inputs)]
    inputs = {key: False for key in keys if key != "horizon"} | {"time": "time" in keys}
    inputs |= {name: name in predictor.required for name in columns}
    inputs |= {predictor.task.target: False} if predictor.follows else {}
    run.model(folder, inputs, keys | dict.fromkeys(("prediction", "p10", "p90"), "double"))


def _plot(name: str, outcome: Outcome, periods: Periods) -> Figure:
    day, target = periods.test.daytime, periods.task.target
    observed, predicted = periods.test.observed[day], outcome.predicted["test"][day]
    label = f"{target} ({UNITS[target]})" if target in UNITS else target
    label = label.replace("$", r"\$")  # or Matplotlib would read it as mathematics
    figure = Figure(figsize=(9, 4))
    figure.subplots_adjust(0.09, 0.13, 0.98, 0.9, 0.25)
    figure.suptitle(f"{name} on the test rows ({periods.table.origin} data)")
    scatter, errors = figure.subplots(1, 2)
    drawn = np.random.default_rng(0).permutation(len(observed))[:_PLOTTED]
    scatter.plot(observed[drawn], predicted[drawn], ".", markersize=3, alpha=0.4)
    scatter.plot(*[[observed.min(), observed.max()]] * 2, color="black", linewidth=0.8)
    scatter.set(xlabel=f"observed {label}", ylabel="predicted")
    errors.hist((predicted - observed)[np.isfinite(predicted)], 50, histtype="stepfilled")
    errors.set(xlabel=f"predicted − observed {label}", ylabel="rows")
    for axes in (scatter, errors):
        axes.locator_params(nbins=5)
    return figure
