"""When each device is part of the plant. One that falls silent still is, until it is replaced."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.notes import Notes
from pvnn._core.table import Table, date_text

_SETTLED = pd.Timedelta(days=7)  # from the record's start, after which a device is a new one
_LONG_GONE = pd.Timedelta(days=90)  # of silence before the watch, after which it is not missed
_INSTANT = pd.Timedelta(1)
_OTHER_SIZE = 1.7  # times that of a device, beyond which another does not take its place
_OVERLAP = pd.Timedelta(days=1)  # of a device and the one that takes its place


@dataclass
class Presence:
    first: pd.Timestamp  # the times of its readings
    last: pd.Timestamp
    is_added: bool = False
    until: pd.Timestamp | None = None  # when it stops being part of the plant
    successor: str | None = None

    def rows(self, times: pd.DatetimeIndex) -> np.ndarray:
        since, until = self.first if self.is_added else times[0], self.until
        return (times >= since) & (times < until if until is not None else True)


def presences(
    raw: pd.DataFrame,
    sizes: pd.Series,
    start: pd.Timestamp,
    retired: Collection[str | int],
    may_grow: bool,
) -> dict[str, Presence]:
    """`raw` has each device's readings by time, and the watch begins at `start`."""
    times, gone, found = pd.DatetimeIndex(raw.index), set(map(str, retired)), {}
    if unknown := sorted(gone - set(raw)):
        raise PvnnError(f"retired names {unknown[0]}, but the devices are {', '.join(raw)}")
    for name in map(str, raw):
        read = times[raw[name] > 0 if name in gone else raw[name].notna()]
        found[name] = Presence(*(read if len(read) else times)[[0, -1]])
    _pair(found, sizes, may_grow)
    for name, each in found.items():
        if each.last < start - _LONG_GONE or (name in gone and not each.successor):
            each.until = each.last + _INSTANT
    return found


def _pair(found: dict[str, Presence], sizes: pd.Series, may_grow: bool) -> None:
    """A device that comes late takes the place of a silent one of about its size, or is added."""
    begin, end = min(p.first for p in found.values()), max(p.last for p in found.values())
    first_to_stop = min(each.last for each in found.values())
    for name, new in sorted(found.items(), key=lambda item: item[1].first):
        if new.first <= min(begin + _SETTLED, first_to_stop):
            continue
        unlike = np.abs(np.log(sizes / sizes[name]))
        vacant = [
            other
            for other, old in found.items()
            if old.first < new.first and old.last < min(new.first + _OVERLAP, end - _OVERLAP)
            if old.successor is None and unlike[other] < np.log(_OTHER_SIZE)
        ]
        new.is_added = may_grow or bool(vacant)
        if vacant:
            old = found[unlike[vacant].idxmin()]
            old.successor, old.until = name, max(new.first, old.last + _INSTANT)


def changes_of(found: dict[str, Presence], start: pd.Timestamp, table: Table) -> Notes:
    """Those since `start`, and the devices that had gone by then."""
    notes, successors = Notes(), {each.successor for each in found.values()}
    for name, each in found.items():
        first, last = (date_text(time, table) for time in (each.first, each.last))
        if each.successor and each.until and each.until > start:
            notes.add(
                "replaced", f"{each.successor} has taken the place of {name}, last read on {last}."
            )
        elif each.until and not each.successor:
            notes.add("removed", f"{name} was last read on {last}, so it is no part of the plant.")
        if each.is_added and name not in successors and each.first > start:
            notes.add("added", f"{name} is part of the plant since {first}.")
    return notes
