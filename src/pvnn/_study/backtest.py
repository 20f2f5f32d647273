"""Replaying the routine: fit, predict the next period, and fit again."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd

from pvnn._core import console
from pvnn._core.errors import PvnnError
from pvnn._core.notes import Notes
from pvnn._core.table import Table, moment_of, place_text, start_of
from pvnn._quality import Screening, Settings, screen
from pvnn._readers.dataset.growing import Growing
from pvnn._study import build
from pvnn._study.unseen import notice, predict_period
from pvnn._tasks import Task
from pvnn._tasks.history import DAY
from pvnn._tasks.split import span_of
from pvnn.models._base import Model
from pvnn.models._predictor import Predictor

_MOST_FITS = 1000


@dataclass(frozen=True)
class Backtest:
    rows: pd.DataFrame  # those of `predict_period`, with `fitted_until`
    selected: dict[pd.Timestamp, str]  # by `fitted_until`
    references: list[str]
    task: Task
    table: Table
    notes: Notes


@dataclass(frozen=True)
class _Fit:
    until: pd.Timestamp
    predictor: Predictor
    references: dict[str, Model]


def backtest(
    record: Growing, config: dict[str, Any], start: object, every: pd.Timedelta
) -> Backtest:
    """Each fit and its checks see only the rows before it."""
    table = record.table
    task, notes = build.task_of(config), Notes()
    if "time" not in task.keys:
        raise PvnnError(f"the task {task.kind} has no time series to replay; use `pvnn fit`")
    task.arrange(table)
    quality = Settings.of(config["quality"])

    @lru_cache(2)
    def checked(moment: pd.Timestamp) -> tuple[Table, Screening]:
        return (known := record.as_of(moment)), screen(known, quality)

    fit: _Fit | None = None
    parts, selected = [], {}
    for begin, end in _periods(table, task.target, start_of(start, table), every):
        cut = begin - notice(task, table)
        until = table.before(cut).last_of(task.target)
        if until is None:
            raise PvnnError(f"{_span(table, task.target)}, so nothing comes before --from")
        try:
            if fit is None or until > fit.until:
                fit = _fit(until, *checked(cut), config)
        except PvnnError as error:
            if fit is None:
                raise PvnnError(f"no model could be fitted before --from: {error}") from error
            text = f"The fit for {place_text(begin, table)} failed, so the last model went on"
            notes.add("fit failed", f"{text}: {error}.")
        seen = checked(end + _reach(task, config, table))
        rows = predict_period(fit.predictor, *seen, begin, end, fit.references)
        rows.insert(len(task.keys), "fitted_until", fit.until)
        parts.append(rows)
        selected[fit.until] = fit.predictor.name
        console.say(f"  from {place_text(begin, table)}: {fit.predictor.name}")
    rows = pd.concat(parts, ignore_index=True)
    if fit is None or not rows["scored"].any():
        raise PvnnError(
            f"{table.name}: no row from --from on has both {task.target} and its inputs"
        )
    everywhere = [name for name in fit.references if all(name in part for part in parts)]
    return Backtest(rows, selected, everywhere, fit.predictor.task, table, notes)


def _fit(until: pd.Timestamp, known: Table, screening: Screening, config: dict[str, Any]) -> _Fit:
    from pvnn._study.for_use import ForUse

    with tempfile.TemporaryDirectory() as checkpoints:
        fitted = ForUse(known, screening, config, Path(checkpoints))
        return _Fit(until, fitted.predictor, fitted.references())


def _reach(task: Task, config: dict[str, Any], table: Table) -> pd.Timedelta:
    """How far past a period its last forecast goes."""
    if not task.looks_back or task.runs_free or table.step is None:
        return pd.Timedelta(0)
    return (config["task"]["horizon"] - 1) * table.step


def _periods(
    table: Table, target: str, start: pd.Timestamp, every: pd.Timedelta
) -> Iterator[tuple[pd.Timestamp, pd.Timestamp]]:
    """Those with a measurement. Whole days follow the local clock through daylight saving."""
    times = table.frame["time"][table.frame[target].notna()]
    if start > times.iloc[-1]:
        raise PvnnError(f"{_span(table, target)}, so nothing follows --from")
    if (count := (times.iloc[-1] - start) // every + 1) > _MOST_FITS:
        raise PvnnError(f"that would be {count:,} fits; give a longer --every, or a later --from")
    local = start.tz_convert(table.timezone).tz_localize(None)
    edges = [start + number * every for number in range(count + 2)]
    if not every % DAY:
        edges[1:] = (moment_of(local + n * every, table.timezone) for n in range(1, count + 2))
    for begin, end in pairwise(edges):
        if times.between(begin, end, inclusive="left").any():
            yield begin, end


def _span(table: Table, target: str) -> str:
    return f"{table.name}: {target} {span_of(table, [target])}"
