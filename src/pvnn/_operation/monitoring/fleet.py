"""Each device against its peers, so that the typical device can be held against the model.

What all devices lose together is the plant's loss, and what one loses beyond that is its own, so
nothing counts twice.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.notes import Notes
from pvnn._core.table import IRRADIANCES
from pvnn._operation.monitoring.events import OUTAGE, Event
from pvnn._operation.monitoring.gaps import gaps_in_rows, sensor_faults
from pvnn._operation.monitoring.losses import losses
from pvnn._operation.monitoring.peers import from_peers
from pvnn._operation.monitoring.presence import Presence, changes_of, presences
from pvnn._operation.monitoring.readings import PEERS, Faults, Readings, false_readings
from pvnn._operation.monitoring.settings import Settings
from pvnn._quality import screen_briefly
from pvnn._quality.record import HOUR, Record

_DARK, _NIGHT_ZENITH = 5.0, 100.0  # W/m², and degrees
_ON_AT_NIGHT = 0.2  # of a device's peak


@dataclass(eq=False)
class Device:
    readings: Readings
    presence: Presence
    absent: np.ndarray  # the rows in which it is part of the plant, but has no reading


@dataclass(eq=False)
class Fleet:
    """Its devices cover the watched rows, and its arrays the whole record."""

    devices: list[Device]
    typical: np.ndarray  # W, if the devices at the start of the watch each did as their peers
    size: np.ndarray  # of the devices that are there, over that of those
    measured: np.ndarray  # likewise, of those whose output is known
    notes: Notes

    @classmethod
    def of(
        cls,
        record: Record,
        raw: pd.DataFrame,
        target: str,
        first: int,
        settings: Settings,
        may_grow: bool,
    ) -> "Fleet":
        """`raw` has each device's readings by time, and `first` is the first watched row."""
        power, faults = _true_readings(record, raw, target)
        watched, start = slice(first, None), record.times[first]
        learning = np.arange(len(raw)) < first
        peers = from_peers(record, power, learning, _stated(settings.sizes, raw))
        found = presences(
            raw, pd.Series(peers.sizes, raw.columns), start, settings.retired, may_grow
        )
        there = np.column_stack([each.rows(record.times) for each in found.values()])
        expected = np.where(there, peers.power, np.nan)
        absent = raw.isna().to_numpy() & there
        recent, devices = Record(record.table.since(start), record.settings), []
        for place, (name, presence) in enumerate(found.items()):
            if presence.successor:  # its place stood empty
                empty = absent[:, place] & (record.times > presence.last)
                power[empty & np.isfinite(expected[:, place]), place] = 0
                absent[empty, place] = False
            power[~there[:, place], place] = np.nan
            if there[watched, place].any():
                readings = Readings(
                    name,
                    target,
                    recent,
                    PEERS._replace(offset=peers.offsets[place]),
                    power[watched, place],
                    expected[watched, place],
                    peers.error[watched, place],
                    {what: rows[watched] for what, rows in faults[place].items()},
                )
                devices.append(Device(readings, presence, absent[watched, place]))
        at_start = there[first] @ peers.sizes or peers.sizes.sum()
        size, measured = (each @ peers.sizes / at_start for each in (there, np.isfinite(power)))
        total = pd.DataFrame(expected).sum(axis=1, min_count=1).to_numpy()
        typical = total / np.where(size > 0, size, np.nan)
        return cls(devices, typical, size, measured, changes_of(found, start, record.table))

    def events(self, plant: Readings, settings: Settings) -> list[Event]:
        """What all devices lack is the plant's gap, and none of theirs."""
        found = []
        for device in self.devices:
            readings, presence = device.readings, device.presence
            among = np.isfinite(readings.expected)
            gaps = gaps_in_rows(readings, readings.target, device.absent, among)
            for event in (*sensor_faults(readings), *gaps, *losses(readings, settings, plant)):
                if presence.successor and event.kind == OUTAGE and event.end > presence.last:
                    event = event._replace(detail=f"off until {presence.successor} took its place")
                found.append(event._replace(ongoing=event.ongoing and presence.until is None))
        return found


def _stated(sizes: dict[str | int, float], raw: pd.DataFrame) -> np.ndarray | None:
    stated = {str(name): size for name, size in sizes.items()}
    if stated and (odd := sorted(stated.keys() ^ set(raw))):
        raise PvnnError(f"sizes must name each of {', '.join(raw)}; see {odd[0]}")
    return np.array([stated[str(name)] for name in raw]) if stated else None


def _true_readings(
    record: Record, raw: pd.DataFrame, target: str
) -> tuple[np.ndarray, list[Faults]]:
    """By row and device, and each device's faults."""
    light = record.table.frame.filter(["time", *IRRADIANCES[:2]])
    columns, faults = {}, []
    for name in raw:
        own = record.alike(light.assign(**{target: raw[name].to_numpy()}))
        clean, found = false_readings(own, screen_briefly(own), target)
        columns[name] = clean.frame[target].to_numpy()
        faults.append(found)
    power = pd.DataFrame(columns, raw.index)
    odd = _lit_at_night(power, record)
    for place, rows in enumerate(odd.T):
        faults[place][target, "output in the dark"] = rows
    return np.where(odd, np.nan, power), faults


def _lit_at_night(power: pd.DataFrame, record: Record) -> np.ndarray:
    """The rows around a night in which a device gives power, and most others do not."""
    dark = record.table.frame.filter(IRRADIANCES).max(axis=1).to_numpy() < _DARK
    if record.sun is not None:
        dark = record.sun["zenith"] > _NIGHT_ZENITH
    on = power > _ON_AT_NIGHT * power.quantile(0.99)
    odd = on.mul(dark & (on.mean(axis=1) < 0.5), axis=0)
    return ((odd.rolling("30h", center=True).sum() * record.step > HOUR) & power.notna()).to_numpy()
