"""Predicting from a results folder and new data."""

from collections.abc import Callable, Sequence
from functools import partial
from numbers import Real
from pathlib import Path

import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.notes import Note
from pvnn._core.table import UNITS, Table
from pvnn._readers import Data, table_of
from pvnn.models._predictor import Predictor, load

NO_WARNINGS = ("newest measurement",)  # the codes of notes that tell of nothing wrong


def predict(
    folder: Path,
    data: Data,
    model: str | None = None,
    trust_code: bool = False,
    scored: bool = False,
    quantiles: Sequence[float] = (),
) -> tuple[pd.DataFrame, list[Note]]:
    """The predictions, and warnings about the inputs."""
    _check_quantiles(quantiles)
    predictor = load(folder, model, trust_code, scored)
    return predictor(table_for(predictor, data), quantiles)


def predict_in_place(
    predictor: Predictor, rows: pd.DataFrame, quantiles: Sequence[float] = ()
) -> tuple[pd.DataFrame, list[Note]]:
    """The same for a server, whose client matches an estimate's answers to its rows by position.

    Reading sorts the rows and merges those of one time, so such rows are answered in turns.
    """
    _check_quantiles(quantiles)
    if predictor.task.keys != ("time",) or "time" not in rows or rows["time"].dtype.kind != "M":
        return predictor(table_for(predictor, rows), quantiles)
    rows = rows.reset_index(drop=True)
    known = rows[rows["time"].notna()]
    turns = [part for _, part in known.groupby(known.groupby("time").cumcount())]
    parts, cautions = [], []
    for turn in turns:
        if turn.reindex(columns=predictor.required).count().all():
            answers, doubts = predictor(table_for(predictor, turn), quantiles)
            parts.append(_at_times(answers, turn["time"], predictor.step_seconds))
            cautions += doubts
    if not parts:  # for the error that names what the rows lack
        return predictor(table_for(predictor, rows), quantiles)
    answers = rows[["time"]].astype("datetime64[ns, UTC]").join(pd.concat(parts))
    return answers, list(dict.fromkeys(cautions))


def _at_times(answers: pd.DataFrame, times: pd.Series, step: float | None) -> pd.DataFrame:
    """Reading puts a time that is a little off onto the grid of the others."""
    within = pd.Timedelta(seconds=(step or 0) / 2)
    found = answers.set_index("time").reindex(times, method="nearest", tolerance=within)
    return found.set_axis(times.index)


def _check_quantiles(quantiles: Sequence[float]) -> None:
    if wrong := [p for p in quantiles if not (isinstance(p, Real) and 0 < float(p) < 100)]:
        raise PvnnError(
            f"the quantile {wrong[0]} is not a percentage between 0 and 100; write 5,50,95"
        )


def table_for(predictor: Predictor, data: Data) -> Table:
    # A forecast's past issues must not see later runs.
    read = reader_for(predictor, data, newest=not predictor.task.looks_back)
    if predictor.device and predictor.device in read(by_device=True).frame["device"].unique():
        return read(device=predictor.device)
    return read()


def reader_for(predictor: Predictor, data: Data, newest: bool) -> Callable[..., Table]:
    """The dataset file may name columns that the files lack, if the model does without them."""
    task = predictor.task
    optional = {*UNITS, task.target, *task.offered, *task.sources(task.offered)} - {
        *predictor.required,
        "voltage",
    }
    step = predictor.step_seconds
    return partial(
        table_of,
        data,
        optional,
        usual_label=predictor.label,
        newest=newest,
        past_as_fitted=predictor.follows,  # fresher runs would make its errors look small
        grid=(pd.Timedelta(round(step * 1e9)), predictor.label) if step else None,
    )
