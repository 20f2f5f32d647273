"""Prices and planned loads, which hold through their intervals, on a finer meter's rows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pvnn._core.notes import Notes
from pvnn._core.table import SCHEDULED
from pvnn._readers.sources.series import Series, frame_of
from pvnn._readers.times.zones import DAY, describe_step

_BOOKING = pd.Timedelta(hours=1)  # that a lone planned load lasts
_LONGEST = 1.15  # of the usual length: a day on which the clocks go back, or a long month


def is_schedule(table: Series) -> bool:
    return set(table.variables) <= set(SCHEDULED)


def meters_step(tables: list[Series]) -> pd.Timedelta | None:
    """The step of the slowest source that is no schedule, if some schedule is slower."""
    steps = [table.step for table in tables if table.step and not is_schedule(table)]
    if not steps or all(table.step <= max(steps) for table in tables if table.step):
        return None
    return max(steps)


def held(table: Series, step: pd.Timedelta, notes: Notes) -> Series:
    """A slower schedule with each value repeated at this step. Any other table stays as it is."""
    if not is_schedule(table) or table.step is None or table.step <= step:
        return table
    times = table.times
    spans = np.full(len(times), table.step.value) if table.spans is None else table.spans
    if table.step.value >= DAY:
        gaps = np.append(np.diff(times), table.step.value)
        spans = np.where(gaps <= _LONGEST * spans, gaps, spans)
    if table.variables == ["planned_load"] and table.step > (booking := max(_BOOKING, step)):
        text = (
            f"{table.name}: its rows lie far apart, so each planned_load lasts "
            f"{describe_step(booking.value)}; give a longer one a row for each"
        )
        notes.add("resampled", text, "planned_load")
        spans = np.minimum(spans, booking.value)
    parts = np.ceil(spans / step.value).astype(int)
    source = np.repeat(np.arange(len(times)), parts)
    place = np.arange(len(source)) - np.repeat(np.cumsum(parts) - parts, parts)
    lengths = (spans // parts)[source]
    columns = {name: table.frame[name].to_numpy()[source] for name in table.variables}
    return replace(
        table,
        frame=frame_of(times[source] + place * lengths, columns),
        label="start",
        step=step,
        spans=None if (lengths == step.value).all() else lengths,
        mixed=bool((lengths != step.value).any()),
    )
