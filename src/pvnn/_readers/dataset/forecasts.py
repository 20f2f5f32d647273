"""Forecasts on the table's own times, each time from the newest run that is old enough."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.notes import Notes
from pvnn._core.table import FORECAST
from pvnn._readers.dataset.interpolation import Sky, Timeline, resampled
from pvnn._readers.dataset.plant import every_time
from pvnn._readers.dataset.schedules import is_schedule
from pvnn._readers.sources.series import Series, frame_of
from pvnn._readers.times.rates import is_monthly
from pvnn._readers.times.zones import DAY, describe_step, from_wall, to_wall


def on_grid(
    forecasts: list[Series],
    measured: list[Series],
    rate: tuple[pd.Timedelta, str] | None,
    newest: bool,
    past_as_fitted: bool,
    notes: Notes,
) -> list[Series]:
    """At the measurements' step and label, or else at `rate`, or else at their own finest."""
    paced = [table for table in measured if table.step is not None]
    model = paced[0] if paced else min(forecasts, key=lambda table: table.step)  # type: ignore[arg-type,return-value]
    step, label = rate if rate and not paced else (model.step, model.label)
    assert step is not None
    if is_monthly(step.value):
        raise PvnnError(f"{model.name}: has a row a month, so no forecast can join it")
    anchors = [table.times for table in measured] or [run.starts for run in model.runs]
    timeline = _timeline(
        forecasts, every_time(anchors), bool(measured), step.value, label, model.timezone
    )
    if newest:  # of two sources with one column, dated runs are the fresher
        forecasts = sorted(forecasts, key=lambda table: table.runs[-1].issued is None)
    past = np.zeros(len(timeline.starts), bool)
    if past_as_fitted and measured:
        meters = [table.times for table in measured if not is_schedule(table)]
        past = timeline.starts <= every_time(meters or anchors).max()
    frames = [_frame(table, timeline, newest, past, notes) for table in forecasts]
    return [
        replace(table, frame=frame, step=step, label=label, runs=())
        for table, frame in zip(forecasts, frames, strict=True)
    ]


def _timeline(
    forecasts: list[Series], anchors: np.ndarray, measured: bool, step: int, label: str, zone: str
) -> Timeline:
    """Even times in step with the `anchors`, wherever a forecast reaches."""
    runs = [run for table in forecasts for run in table.runs if len(run.starts)]
    if not runs:
        return Timeline(np.arange(0), np.arange(0), label == "start")
    first = min(run.starts[0] for run in runs)
    last = max(run.starts[-1] + run.spans[-1] for run in runs)
    if step >= DAY:  # days follow the clock through daylight saving
        first, last = to_wall(np.array([first, last]), zone)
        phase = int(to_wall(anchors[-1:], zone)[0] % step) if measured else 0
    else:
        phase = int(pd.Series(anchors % step).mode()[0])
    edges = np.arange((first - phase) // step, (last - phase) // step + 2) * step + phase
    edges = from_wall(edges, zone) if step >= DAY else edges
    starts, spans = edges[:-1], np.diff(edges)
    inside = anchors[(anchors >= edges[0]) & (anchors < edges[-1])]
    if measured and not np.isin(inside, starts).all():
        after = np.searchsorted(inside, starts).clip(0, len(inside) - 1)
        apart = np.minimum(np.abs(inside[after] - starts), np.abs(inside[after - 1] - starts))
        starts = np.union1d(inside, starts[apart >= 0.9 * step])  # a jittery clock's own times
        spans = np.full(len(starts), step)
    return Timeline(starts, spans, label == "start")


def _frame(
    table: Series, timeline: Timeline, newest: bool, past: np.ndarray, notes: Notes
) -> pd.DataFrame:
    """In the `past` rows, even the `newest` run only fills what no earlier one gave."""
    lead = round(min(table.leads.values()) * 1e9)
    columns = {name: np.full(len(timeline.starts), np.nan) for name in table.variables}
    sky = Sky(table.site, timeline, table.runs)
    for run in table.runs:
        rows, values = resampled(run, timeline, sky)
        old_enough = np.ones(len(rows), bool)
        if run.issued is not None:
            old_enough = timeline.starts[rows] - run.issued >= lead
        for name, column in values.items():
            open_to_any = ~past[rows] | np.isnan(columns[name + FORECAST][rows])
            known = (old_enough | (newest & open_to_any)) & np.isfinite(column)
            columns[name + FORECAST][rows[known]] = column[known]
    filled = np.logical_or.reduce([np.isfinite(column) for column in columns.values()])
    dated = any(run.issued is not None or not len(run.starts) for run in table.runs)
    if dated and not filled.any():
        raise PvnnError(
            f"{table.name}: no run was issued {describe_step(lead)} or more before a time that "
            "it forecasts; shorten the `lead`, or check `issued`"
        )
    if table.step is not None and table.step.value > (step := int(np.median(timeline.spans))) * 1.1:
        way = "the clear-sky index" if table.site else "a straight line, as there is no `site`"
        notes.add(
            "resampled",
            f"{table.name}: interpolated from {describe_step(table.step.value)} to "
            f"{describe_step(step)}, irradiance and power by {way}",
        )
    return frame_of(
        timeline.starts[filled], {name: column[filled] for name, column in columns.items()}
    )
