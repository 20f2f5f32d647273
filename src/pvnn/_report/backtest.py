"""The pages of a backtest, and of a sweep over backtests."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from pvnn._core.table import UNITS
from pvnn._report.figures import Plots
from pvnn._report.page import Figure, figure, trace, write_page

if TYPE_CHECKING:
    from pvnn._study.backtest import Backtest

_ROUTINE = "prediction"


def write_backtest(folder: Path, found: "Backtest", metrics: dict[str, Any]) -> None:
    task, table = found.task, found.table
    rows = found.rows.dropna(subset=["observed", _ROUTINE])
    shown = [_ROUTINE, *found.references][:4]
    plots = Plots(rows, _ROUTINE, shown, task.target, table.timezone, task.runs_free, table.elapsed)
    axes = {
        "month": ("The error by month", "month"),
        "age": ("The error by the model's age", f"age, from ({'s' if table.elapsed else 'days'})"),
        "horizon": ("The error by horizon", "steps ahead"),
    }
    unit = UNITS.get(task.target, "")
    write_page(
        folder / "report.html",
        "backtest.html",
        None,
        name=table.name,
        metrics=metrics,
        unit=unit,
        lead=plots.over_time(),
        halves=[
            _errors(metrics["breakdown"][grouping], title, x, unit)
            for grouping, (title, x) in axes.items()
            if grouping in metrics["breakdown"]
        ],
    )


def write_backtests(
    folder: Path, trials: pd.DataFrame, keys: list[str], metrics: dict[str, Any]
) -> None:
    """`trials` has a row for each backtest, with the `keys` that vary."""
    done = trials.dropna(subset="rmse")
    labels = [" ".join(map(str, row)) or "the one trial" for row in done[keys].to_numpy()]
    bars = [trace("RMSE", labels, done["rmse"], type="bar")]
    write_page(
        folder / "report.html",
        "backtests.html",
        None,
        metrics=metrics,
        keys=keys,
        figure=figure(
            "The error of each trial", bars, ", ".join(keys), "RMSE", xaxis={"type": "category"}
        ),
    )


def _errors(by_model: dict[str, Any], title: str, x: str, unit: str) -> Figure:
    traces = [
        trace(
            name,
            list(groups),
            [scores["rmse"] for scores in groups.values()],
            mode="lines+markers",
            line={"width": 2.5 if name == _ROUTINE else 1},
        )
        for name, groups in by_model.items()
    ]
    label = f"RMSE ({unit})" if unit else "RMSE"
    axis = {"type": "category"} if x == "month" else {}
    return figure(title, traces, x, label, xaxis=axis, yaxis={"rangemode": "tozero"})
