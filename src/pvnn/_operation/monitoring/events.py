"""What an event is, and how rows become one. Only a fault of the plant loses energy."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pvnn._operation.monitoring.readings import NO_OUTPUT, Readings
from pvnn._quality.record import DAY

LOSSES = ("outage", "partial loss", "curtailment", "soiling", "snow")
OUTAGE, PARTIAL, CURTAILMENT, SOILING, SNOW = LOSSES
SENSOR, MISSING, CLOCK = "sensor fault", "missing data", "clock"
_GOOD_LIGHT = 0.1  # of the peak
_LATE = pd.Timedelta(days=1)  # by which readings may arrive after others


class Event(NamedTuple):
    start: pd.Timestamp
    end: pd.Timestamp
    device: str
    kind: str
    lost_energy: float  # Wh
    ongoing: bool
    detail: str
    column: str
    lost_share: float = 0.0  # of the expected output: now, or at its end for dirt, or on average
    filled_energy: float = 0.0  # Wh that were expected of readings that are missing or false

    @property
    def may_be_late(self) -> bool:
        """A brief gap at the record's end may yet be filled."""
        return self.kind == MISSING and self.ongoing and self.end - self.start <= _LATE

    def is_silence(self, target: str) -> bool:
        is_open_gap = self.kind == MISSING and self.ongoing and not self.may_be_late
        return is_open_gap and self.column == target


def spells(
    readings: Readings, rows: np.ndarray, sound: np.ndarray | None = None
) -> list[np.ndarray]:
    """The rows in groups, parted by a `sound` row with output, or else by a day without any."""
    places = np.flatnonzero(rows)
    if sound is None:
        parted = np.diff(readings.record.seconds[places]) > DAY + readings.record.step / 2
    else:
        producing = sound & (readings.observed > NO_OUTPUT * readings.peak)
        parted = np.diff(np.cumsum(producing)[places]) > 0
    return np.split(places, np.flatnonzero(parted) + 1) if len(places) else []


def event_of(readings: Readings, rows: np.ndarray, kind: str, detail: str) -> Event:
    record = readings.record
    start, end = record.times[rows[0]], record.times[rows[-1]] + record.table.span
    ongoing = not (readings.expected[rows[-1] + 1 :] > _GOOD_LIGHT * readings.peak).any()
    return Event(start, end, readings.device, kind, 0.0, ongoing, detail, readings.target)


def loss_of(
    readings: Readings, rows: np.ndarray, kind: str, detail: str, short: np.ndarray
) -> Event:
    """An event that loses the power `short`. It goes into the readings' `kind` and `lost`."""
    readings.lost[rows], readings.kind[rows] = short[rows], kind
    lost = max(readings.energy(short, rows), 0.0)
    possible = lost + max(readings.energy(readings.observed, rows), 0.0)
    share = lost / possible if possible else 0.0
    event = event_of(readings, rows, kind, detail)
    is_back = (readings.observed[rows[-1] + 1 :] > _GOOD_LIGHT * readings.peak).any()
    return event._replace(lost_energy=lost, lost_share=share, ongoing=event.ongoing and not is_back)
