"""Bringing series to one rate, by averaging."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.notes import Notes
from pvnn._core.table import SCHEDULED
from pvnn._readers.dataset.schedules import held, meters_step
from pvnn._readers.sources.series import Series, frame_of
from pvnn._readers.times.rates import is_monthly
from pvnn._readers.times.zones import DAY, describe_step, from_wall, to_wall


def aligned(
    tables: list[Series], wanted: pd.Timedelta | None, at: str, notes: Notes
) -> list[Series]:
    if wanted is not None:
        tables = [held(table, wanted, notes) for table in tables]
    elif finer := meters_step(tables):
        notes.add(
            "slow schedule",
            "the rows take the longer step of the prices or the planned load; to hold those "
            f"through the meter's rows instead, add `step: {describe_step(finer.value)}`",
        )
    paced = [table for table in tables if table.step is not None]
    if not paced:
        return tables
    # The coarsest source sets the rate, and averaged intervals keep their own boundaries.
    lead = max(paced, key=lambda table: (table.step, table.label == "start"))
    slowest = lead.step.value  # type: ignore[union-attr]
    step = slowest if wanted is None else wanted.value
    if step < slowest:
        raise PvnnError(
            f"{at}: `step` is shorter than the {describe_step(slowest)} between the rows of "
            f"{lead.name}; values are averaged, never interpolated, so lengthen it"
        )
    if step == slowest and all(_in_step(table, lead) and not table.mixed for table in tables):
        return [replace(table, step=lead.step) for table in tables]
    if is_monthly(slowest):
        raise PvnnError(f"{at}: {lead.name} has a row a month; read it apart from other sources")
    own_grid = lead.label == "start" and step == slowest
    anchor = lead.times if lead.spans is None else lead.times[lead.spans == step]
    zone = lead.timezone if own_grid else tables[0].timezone
    edges = _edges(tables, step, zone, anchor if own_grid and len(anchor) else None)
    return [_averaged(table, edges, step, notes) for table in tables]


def _in_step(table: Series, lead: Series) -> bool:
    """Whether the rows of both are of one kind, and mostly at the same times where they overlap."""
    if table is lead or table.step is None:
        return True
    ours, theirs = table.times, lead.times
    if is_monthly(table.step.value) or (table.step, table.label) != (lead.step, lead.label):
        return is_monthly(table.step.value)
    after = np.searchsorted(theirs, ours).clip(0, len(theirs) - 1)
    apart = np.minimum(np.abs(theirs[after] - ours), np.abs(ours - theirs[(after - 1).clip(0)]))
    return bool((apart == 0).sum() >= 0.9 * (apart < table.step.value).sum())


def _edges(tables: list[Series], step: int, zone: str, anchor: np.ndarray | None) -> np.ndarray:
    """The boundaries of every interval that a row touches: on `anchor`, or from local midnight."""
    by_wall = step >= DAY  # days follow the clock through daylight saving

    def scale(times: np.ndarray) -> np.ndarray:
        return to_wall(times, zone) if by_wall else times

    if anchor is not None:
        phase = int(pd.Series(scale(anchor) % step).mode()[0])
    else:
        first = tables[0].times[:1]
        phase = int((scale(first) - to_wall(first, zone))[0] % step)
    slots = np.unique(np.concatenate([pd.unique((scale(t.times) - phase) // step) for t in tables]))
    ends = [(scale(t.times + t.spans) - phase) // step for t in tables if t.spans is not None]
    slots = np.unique(np.concatenate([slots, *ends]))
    edges = np.unique(np.concatenate([slots - 1, slots, slots + 1, slots + 2])) * step + phase
    return from_wall(edges, zone) if by_wall else edges


def _averaged(table: Series, edges: np.ndarray, step: int, notes: Notes) -> Series:
    """Means over the intervals between `edges`; missing where half or more of one is not covered.

    An interval counts where it ends, so nothing measured later enters a row. An instant on a
    boundary counts half on either side, which is the trapezoid rule. A price starts its interval.
    """
    times = table.times
    own = step if table.step is None else table.step.value
    spans = np.full(len(times), own) if table.spans is None else table.spans
    weights = spans / step
    rows = np.arange(len(times))
    if table.label == "start":
        slack = np.minimum(spans, step) // 10  # for a jittery clock
        slot = np.searchsorted(edges, times + spans - slack) - 1
        if (times + slack < edges[slot]).any():
            said = f"{table.name}: intervals across a boundary count where they end"
            notes.add("resampled", said)
        present = slot
        weights[spans > 2.1 * step] = 0  # a mean over far longer says little of this interval
        starting = weights
    else:
        present = np.searchsorted(edges, times, "right") - 1
        shared = np.flatnonzero(edges[present] == times)
        starting = np.append(weights, np.zeros(len(shared)))
        weights[shared] /= 2
        rows = np.append(rows, shared)
        slot, weights = np.append(present, present[shared] - 1), weights[rows]
    kept = np.unique(present)
    columns, thin = {}, 0
    for name in table.variables:
        values = table.frame[name].to_numpy()[rows]
        known = np.isfinite(values)
        counted = starting if name in SCHEDULED else weights
        weight = np.bincount(slot, counted * known, len(edges))[kept]
        total = np.bincount(slot, counted * np.where(known, values, 0), len(edges))[kept]
        if name == "planned_load":  # where there is none, it is zero
            weight = 1.0 * (weight > 0)
        covered = weight > 0.5 + 1e-9
        columns[name] = np.divide(total, weight, out=np.full(len(kept), np.nan), where=covered)
        thin += int((~covered & (weight > 0)).sum())
    if (own, table.label) != (step, "start") or table.spans is not None:
        text = f"{len(times):,} rows were averaged into {len(kept):,} of {describe_step(step)}"
        if table.device:
            text = f"each device's rows were averaged into rows of {describe_step(step)}"
        elif thin:
            text += f"; {thin:,} means with half or less of their rows are missing"
        notes.add("resampled", f"{table.name}: {text}")
    frame = frame_of(edges[kept], columns)
    return replace(
        table, frame=frame, label="start", step=pd.Timedelta(step), spans=None, mixed=False
    )
