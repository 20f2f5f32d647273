"""One watch: from a plant's readings and what was expected of them to events and metrics."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pvnn._core.notes import Note, Notes
from pvnn._core.table import Table, local_zone
from pvnn._operation.monitoring import indicators
from pvnn._operation.monitoring.answer import answer
from pvnn._operation.monitoring.events import LOSSES, PARTIAL, Event
from pvnn._operation.monitoring.gaps import (
    gaps_in_rows,
    gaps_in_time,
    sensor_faults,
    share_with_rows,
)
from pvnn._operation.monitoring.ledger import Ledger
from pvnn._operation.monitoring.losses import losses
from pvnn._operation.monitoring.plant import Plant
from pvnn._operation.monitoring.readings import (
    Readings,
)
from pvnn._operation.monitoring.settings import Settings
from pvnn._operation.monitoring.soiling import soiling
from pvnn.models._predictor import Predictor

_THROUGHOUT = 0.8  # of a device's producing rows


@dataclass(frozen=True, eq=False)
class Watch:
    table: Table  # the watched rows, without false readings
    target: str
    found: list[Event]
    metrics: dict[str, Any]
    plant: Readings  # as measured, with the plant's own events
    devices: list[Readings]
    ledger: Ledger | None

    @property
    def events(self) -> pd.DataFrame:
        types: dict[str, Any] = dict.fromkeys(("device", "kind", "detail", "column"), str)
        types |= dict.fromkeys(("lost_energy", "lost_share", "filled_energy"), float)
        types |= dict.fromkeys(("start", "end"), self.table.frame["time"].dtype)
        frame = pd.DataFrame(self.found, columns=list(Event._fields))
        return frame.astype(types | {"ongoing": bool})


class Findings:
    """A watch in the making. It brings the readings to the size that the plant had in each row."""

    def __init__(
        self, plant: Plant, readings: Readings, settings: Settings, notes: Sequence[Note]
    ) -> None:
        self._plant, self._readings, self._settings = plant, readings, settings
        fleet, rows = plant.fleet, plant.is_watched
        # How the reader summed the devices does not matter, as they are watched singly.
        read = [note for note in plant.table.notes if not (fleet and note.code == "devices")]
        self._notes = Notes([*read, *(fleet.notes if fleet else ()), *notes])
        self._devices = [device.readings for device in fleet.devices] if fleet else []
        self._size = fleet.size[rows] if fleet else np.ones(rows.sum())
        for name in ("observed", "expected", "error"):
            setattr(readings, name, getattr(readings, name) * self._size)
        self.events: list[Event] = []

    def find_events(self, inputs: Sequence[str], is_power: bool) -> None:
        """`inputs` are those without which a row cannot be judged."""
        plant, readings, given = self._plant, self._readings, self._plant.watched.frame
        found, absent = list(plant.clocks), given[plant.target].isna().to_numpy()
        if not plant.table.elapsed:
            found += [*sensor_faults(readings), *gaps_in_time(readings, absent, plant.start)]
            for name in (name for name in inputs if name != plant.target):
                found += gaps_in_rows(readings, name, given[name].isna().to_numpy(), ~absent)
        if is_power:
            found += losses(readings, self._settings)
        if plant.fleet:
            found += plant.fleet.events(readings, self._settings)
            parts = [np.where(each.known, each.observed, each.expected) for each in self._devices]
            readings.observed = np.where(np.isnan(readings.observed), np.nan, np.nansum(parts, 0))
        self.events = sorted(found, key=lambda event: (event.start, event.device))

    def as_if_sound(self) -> np.ndarray:
        """The output of the plant that the model knows, without dirt and its devices' losses."""
        output = self._readings.observed + self._readings.soiled
        for device in self._devices:
            weak = device.kind == PARTIAL
            # A device that is weak throughout is likely to be so in the model too.
            throughout = weak.sum() > _THROUGHOUT * (device.known & (device.expected > 0)).sum()
            output = output + np.where(weak & throughout, 0.0, device.lost) + device.soiled
        return output / np.where(self._size > 0, self._size, np.nan)

    def concluded(
        self, verdict: dict[str, Any], predictor: Predictor | None, is_power: bool
    ) -> Watch:
        readings, events, target = self._readings, self.events, self._plant.target
        table, ledger = readings.record.table, None
        metrics: dict[str, Any] = {"model": predictor and predictor.name, "events": len(events)}
        if (last := self._plant.watched.last_of(target)) and not table.elapsed:
            metrics["measured_until"] = str(last.tz_convert(local_zone(table)[0]))
        metrics["open_events"] = sum(event.ongoing for event in events)
        if is_power:
            ledger = Ledger.of(readings, self._devices)
            metrics |= self._figures(ledger, predictor)
        metrics |= {"health": verdict, "verdict": verdict["verdict"]}
        said = answer(metrics, events, table, target)
        metrics = {"answer": said, **metrics, "notes": Notes(dict.fromkeys(self._notes))}
        return Watch(table, target, events, metrics, readings, self._devices, ledger)

    def _figures(self, ledger: Ledger, predictor: Predictor | None) -> dict[str, Any]:
        plant, readings, events = self._plant, self._readings, self.events
        by_kind = {kind: sum(e.lost_energy for e in events if e.kind == kind) for kind in LOSSES}
        figures: dict[str, Any] = ledger.figures(float(sum(by_kind.values())))
        ranked = sorted(map(self._of_device, self._devices), key=_badness)
        figures |= {
            **indicators.availabilities(ledger, self._devices),
            "share_with_rows": share_with_rows(readings, plant.start),
            "lost_by_kind": by_kind,
            "soiling": soiling(readings, self._settings),
            "devices": ranked,
        }
        if predictor is None:
            return figures | {"share_of_expected": None}
        size = plant.fleet.measured[plant.is_watched] if plant.fleet else self._size
        output = np.where(np.isnan(readings.observed), np.nan, ledger.measured)
        output = output / np.where(size > 0, size, np.nan)
        return figures | indicators.performance(
            readings, output, size, predictor, self._settings, self._notes
        )

    def _of_device(self, device: Readings) -> dict[str, Any]:
        events = [event for event in self.events if event.device == device.device]
        return {
            "device": device.device,
            **Ledger.of(device).figures(float(sum(event.lost_energy for event in events))),
            "availability": indicators.availability(device, self._readings),
            "events": len(events),
            "soiling": soiling(device, self._settings),
        }


def _badness(device: dict[str, Any]) -> tuple[float, ...]:
    return -device["lost_energy"], -device["filled_energy"], device["share_of_expected"] or 0
