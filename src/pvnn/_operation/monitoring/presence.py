"""When each device is part of the plant. One that falls silent still is, until it is replaced."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvnn._core.notes import Notes
from pvnn._core.table import Table, place_text

_SETTLED = pd.Timedelta(days=7)  # without readings at an end, after which a device is not there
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


def presences(raw: pd.DataFrame, sizes: pd.Series, start: pd.Timestamp) -> dict[str, Presence]:
    """`raw` has each device's readings by time, and the watch begins at `start`."""
    times = pd.DatetimeIndex(raw.index)
    found = {}
    for name in map(str, raw):
        read = times[raw[name].notna().to_numpy()]
        found[name] = Presence(*(read if len(read) else times)[[0, -1]])
    begin, end = min(p.first for p in found.values()), max(p.last for p in found.values())
    first_to_stop = min(each.last for each in found.values())
    for name, new in sorted(found.items(), key=lambda item: item[1].first):
        new.is_added = new.first > min(begin + _SETTLED, first_to_stop)
        vacant = [
            other
            for other, old in found.items()
            if old.first < new.first and old.last < min(new.first + _OVERLAP, end - _OVERLAP)
            if old.successor is None and new.is_added
        ]
        if vacant:
            old = found[min(vacant, key=lambda other: abs(np.log(sizes[other] / sizes[name])))]
            old.successor, old.until = name, max(new.first, old.last + pd.Timedelta(1))
    for each in found.values():
        if each.last < start - _SETTLED:
            each.until = each.last + pd.Timedelta(1)
    return found


def changes_of(found: dict[str, Presence], start: pd.Timestamp, table: Table) -> Notes:
    """Those since `start`, and the devices that had gone by then."""
    notes, successors = Notes(), {each.successor for each in found.values()}
    for name, each in found.items():
        first, last = (
            place_text(time, table).partition(" ")[0] for time in (each.first, each.last)
        )
        if each.successor and each.until and each.until > start:
            notes.add(
                "replaced", f"{each.successor} has taken the place of {name}, last read on {last}."
            )
        elif each.until and not each.successor:
            notes.add("removed", f"{name} was last read on {last}, so it is no part of the plant.")
        if each.is_added and name not in successors and each.first > start:
            notes.add("added", f"{name} is part of the plant since {first}.")
    return notes
