"""A model's predictions of a period after its fit, beside what was then measured."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pvnn._core.table import Table
from pvnn._quality import HELD_BACK, INVALID, Screening
from pvnn._tasks import Task
from pvnn._tasks.closed_loop import WARM_UP
from pvnn._tasks.history import MEMORY
from pvnn.models._base import Model
from pvnn.models._predictor import Predictor


def notice(task: Task, table: Table) -> pd.Timedelta:
    """How long before a period its model must be fitted: its first forecast is made that early."""
    return pd.Timedelta(seconds=min(table.leads.values(), default=0) if task.from_forecast else 0)


def predict_period(
    predictor: Predictor,
    table: Table,
    screening: Screening,
    start: pd.Timestamp,
    stop: pd.Timestamp,
    references: Mapping[str, Model] | None = None,
) -> pd.DataFrame:
    """What `predict` gives from `start` to `stop`; of a forecast, what is issued in that time.

    The rows are `scored` by the rule of a study's test rows, and `flagged` if training omits them.
    """
    task, times = predictor.task, table.frame["time"]
    first = int(times.searchsorted(start - MEMORY))
    if task.runs_free:
        first = max(int(times.searchsorted(start)) - WARM_UP, 0)
    given = table.with_frame(table.frame.iloc[first:])
    samples, answers, _ = predictor.answer(task.unaided(given) if task.runs_free else given)
    begins = samples.rows["time"]
    if task.looks_back and not task.runs_free:  # the interval that follows the issue
        begins = begins - (samples.horizon - 1) * pd.Timedelta(seconds=predictor.step_seconds or 0)
    within = ((begins >= start) & (begins < stop)).to_numpy() & (samples.row >= 0)
    samples, answers = samples.take(within), answers[within].reset_index(drop=True)

    rows = samples.rows[list(task.keys)].reset_index(drop=True)
    rows["observed"] = given.frame[task.target].to_numpy()[samples.row]
    rows = rows.join(answers)
    for name, model in (references or {}).items():
        rows[name] = model.predict(samples)
    flags = screening.flags.iloc[first:]
    leading = next(iter(task.sources(task.inputs)), task.target)
    marks = pd.DataFrame(
        {
            "target": flags[task.target].array[samples.row],
            "input": flags[leading].array[samples.source],
        }
    )
    known = rows[["observed", "prediction"]].notna().all(axis=1)
    if task.looks_back and not task.runs_free:
        known &= np.isfinite(given.frame[task.target].to_numpy()[samples.source])
    if task.held_back:  # such a reading is only a lower bound of the target
        known &= marks["target"] != HELD_BACK
    marks = marks.mask(marks == HELD_BACK)
    rows["scored"] = known & samples.daytime & ~marks.isin(INVALID).any(axis=1)
    return rows.assign(flagged=marks.notna().any(axis=1), block=samples.block)
