"""A plant's record made ready to be watched: its clocks set right, and its devices as one."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pvnn import _quality
from pvnn._core.table import Table
from pvnn._operation.monitoring.clock import clock_events, set_right, slips_of
from pvnn._operation.monitoring.events import Event
from pvnn._operation.monitoring.fleet import Fleet
from pvnn._operation.monitoring.settings import Settings
from pvnn._quality.record import Record

_LIGHTS = ("poa_global", "ghi")


@dataclass(frozen=True, eq=False)
class Plant:
    table: Table  # with the rows before the watch; a fleet's power is as its typical device's
    target: str
    start: pd.Timestamp  # of the watch
    quality: _quality.Settings
    clocks: tuple[Event, ...] = ()
    fleet: Fleet | None = None

    @classmethod
    def of(
        cls,
        given: "Plant",
        by_device: Table | None,
        settings: Settings,
        sets_clocks: bool = True,
        may_grow: bool = True,
    ) -> "Plant":
        """From the table as it is `given`. Unless it `may_grow`, a late device was only silent."""
        table, target, clocks = given.table, given.target, list[Event]()
        raw = None
        if by_device is not None:
            raw = by_device.frame.pivot(index="time", columns="device", values=target)
            raw = raw.reindex(table.frame["time"])
        if sets_clocks:
            table, raw, clocks = _on_time(Record(table, given.quality), raw, target)
        start = given.start
        recent = tuple(e._replace(start=max(e.start, start)) for e in clocks if e.end > start)
        if raw is None:
            return replace(given, table=table, clocks=recent)
        first = int(table.frame["time"].searchsorted(start))
        fleet = Fleet.of(Record(table, given.quality), raw, target, first, settings, may_grow)
        table = table.with_frame(table.frame.assign(**{target: fleet.typical}))
        return replace(given, table=table, clocks=recent, fleet=fleet)

    @property
    def watched(self) -> Table:
        return self.table.since(self.start)

    @property
    def is_watched(self) -> np.ndarray:
        return (self.table.frame["time"] >= self.start).to_numpy()

    def for_size(self, size: float) -> "Plant":
        """As if it had begun the watch at this multiple of its size."""
        assert self.fleet is not None
        fleet = self.fleet
        fleet = replace(
            fleet,
            typical=fleet.typical * size,
            size=fleet.size / size,
            measured=fleet.measured / size,
        )
        frame = self.table.frame.assign(**{self.target: fleet.typical})
        return replace(self, table=self.table.with_frame(frame), fleet=fleet)


def _on_time(
    record: Record, raw: pd.DataFrame | None, target: str
) -> tuple[Table, pd.DataFrame | None, list[Event]]:
    table, devices = record.table, {}
    columns = {
        name: slips_of(record, name)
        for name in record.among([target, *_LIGHTS] if raw is None else _LIGHTS)
    }
    parts = dict.fromkeys(("dni", "dhi"), columns.get("ghi", []))
    frame = set_right(table.frame.set_index("time"), columns | parts)
    if raw is not None:
        for name in map(str, raw):
            own = table.frame[["time"]].assign(**{target: raw[name].to_numpy()})
            devices[name] = slips_of(record.alike(own), target)
        frame, raw = frame.align(set_right(raw, devices), axis=0)
    return table.with_frame(frame.reset_index()), raw, clock_events(columns, devices, target)
