"""Days on which a logger's clock has slipped. Their readings are moved back, and then judged."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from pvnn._operation.monitoring.events import CLOCK, Event
from pvnn._operation.monitoring.readings import PLANT
from pvnn._quality.clock import SMOOTHING_DAYS, slip_text
from pvnn._quality.noon import daily_offsets
from pvnn._quality.record import HOUR, Record, peak, runs
from pvnn.physics._sun import position

_FEWEST_DAYS, _DAYS_BEFORE = 3, 21
_WITHIN = 2 / 3  # of the least slip, which every day of one must reach
_SUNSET_ZENITH, _FAINT = 92.0, 0.004  # degrees, and a share of the peak
_LIT_NIGHTS = 0.25  # of its days
_FINEST = 900.0  # s


class Slip(NamedTuple):
    start: pd.Timestamp
    end: pd.Timestamp  # the time of its last row
    late: pd.Timedelta
    ongoing: bool


def slips_of(record: Record, column: str) -> list[Slip]:
    """By each day's dawn and dusk."""
    if record.sun is None or record.table.site is None or record.step > HOUR:
        return []
    if (record.values(column) > 0).sum() < 2:
        return []
    days = daily_offsets(record, column, record.sun, record.table.site)
    least = record.settings.clock.episode_minutes
    usual = days[["offset", "slack"]].rolling(SMOOTHING_DAYS, center=True, min_periods=1).median()
    # The latest days cannot wait for a median, or they would pass for faults until then.
    offsets = _beyond_doubt(usual, least).fillna(_beyond_doubt(days.tail(_FEWEST_DAYS), least))
    unit, found = record.step * max(round(_FINEST / record.step), 1), []
    for first, stop in _steady_runs(offsets):
        minutes, ongoing = days["offset"].iloc[first:stop].median(), bool(stop == len(days))
        is_long = stop - first >= _FEWEST_DAYS
        if abs(minutes) <= least or not (is_long or ongoing):
            continue
        start = record.times[days["first"].iloc[first] if first else 0]
        end = record.times[-1 if ongoing else days["stop"].iloc[stop - 1] - 1]
        slip = Slip(start, end, pd.Timedelta(seconds=round(60 * minutes / unit) * unit), ongoing)
        before = days["offset"].iloc[max(first - _DAYS_BEFORE, 0) : first]
        is_step = is_long and len(before) >= _FEWEST_DAYS and abs(minutes - before.median()) > least
        if is_step or _shines_at_night(record, column, slip):
            found.append(slip)
    return found


def _beyond_doubt(days: pd.DataFrame, least: float) -> pd.Series:
    return days["offset"].where(days["offset"].abs() > np.maximum(days["slack"], _WITHIN * least))


def _shines_at_night(record: Record, column: str, slip: Slip) -> bool:
    """A steep roof that faces east or west has an early or a late day too, but a dark night."""
    assert record.table.site is not None
    rows = np.flatnonzero((record.times >= slip.start) & (record.times <= slip.end))
    times, values = record.times[rows], record.values(column)[rows]
    edges = (position(t, record.table.site)["zenith"] for t in (times, times + record.table.span))
    dark = np.min(list(edges), axis=0) > _SUNSET_ZENITH
    lit = dark & (values > _FAINT * peak(values) + np.nanmin(values).clip(0))
    return len(np.unique(record.day[rows][lit])) >= _LIT_NIGHTS * (np.ptp(record.day[rows]) + 1)


def _steady_runs(minutes: pd.Series) -> Iterator[tuple[int, int]]:
    """Of the days that have a value, parted where it jumps by most of an hour."""
    values = minutes.to_numpy()
    for start, stop in zip(*runs(np.isfinite(values)), strict=True):
        jumps = start + 1 + np.flatnonzero(np.abs(np.diff(values[start:stop])) > 60 * _WITHIN)
        yield from zip([start, *jumps], [*jumps, stop], strict=True)


def set_right(frame: pd.DataFrame, slips: dict[str, list[Slip]]) -> pd.DataFrame:
    """`frame` is indexed by time. It gains the rows that moved readings need, within its span."""
    moved = {}
    for column in (name for name in frame if slips.get(str(name))):
        values = frame[column].dropna()
        times = values.index.to_series()
        for slip in slips[str(column)]:
            times[(values.index >= slip.start) & (values.index <= slip.end)] -= slip.late
        moved[column] = values.groupby(pd.DatetimeIndex(times)).mean()
    if not moved:
        return frame
    right = pd.concat([frame.drop(columns=list(moved)), pd.DataFrame(moved)], axis=1, sort=True)
    return right.loc[frame.index[0] : frame.index[-1], frame.columns].rename_axis("time")


def clock_events(
    columns: dict[str, list[Slip]], devices: dict[str, list[Slip]], target: str
) -> list[Event]:
    """A slip that all devices or several of the plant's columns share is one event."""
    named = [(slip, name, False) for name, slips in columns.items() for slip in slips]
    named += [(slip, name, True) for name, slips in devices.items() for slip in slips]
    found = []
    while named:
        alike = [each for each in named if _is_alike(each[0], named[0][0])]
        named = [each for each in named if each not in alike]
        own = [(slip, name) for slip, name, is_device in alike if is_device]
        shared = [(slip, name) for slip, name, is_device in alike if not is_device]
        if {name for _, name in own} == set(devices):
            own, shared = [], [*((slip, target) for slip, _ in own), *shared]
        found += [_event(name, [(slip, target)]) for slip, name in own]
        found += [_event(PLANT, shared)] if shared else []
    return found


def _is_alike(one: Slip, other: Slip) -> bool:
    return one.late == other.late and one.start <= other.end and one.end >= other.start


def _event(device: str, slipped: list[tuple[Slip, str]]) -> Event:
    slips, columns = [slip for slip, _ in slipped], list(dict.fromkeys(n for _, n in slipped))
    start, end = min(slip.start for slip in slips), max(slip.end for slip in slips)
    amount = slip_text(slips[0].late.total_seconds() / 60)
    detail = f"{' and '.join(columns)}: {amount} against the sun, and moved to be judged"
    ongoing = any(slip.ongoing for slip in slips)
    return Event(start, end, device, CLOCK, 0.0, ongoing, detail, columns[0])
