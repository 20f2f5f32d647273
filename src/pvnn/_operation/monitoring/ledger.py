"""Where the expected energy went: it was measured, filled in or lost, or that is not known."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pvnn._operation.monitoring.events import SENSOR
from pvnn._operation.monitoring.readings import Readings


class Ledger(NamedTuple):
    """W in each row. One that nothing is expected of counts as it was, and is not `judged`."""

    readings: Readings
    measured: np.ndarray
    filled: np.ndarray  # what was expected of a reading that is missing or false
    expected: np.ndarray
    judged: np.ndarray

    @classmethod
    def of(cls, readings: Readings, devices: Sequence[Readings] = ()) -> "Ledger":
        """A plant's `devices` are filled in by their peers."""
        judged = np.isfinite(readings.expected) & (readings.kind != SENSOR)
        parts = devices or [readings]
        measured = np.nansum([part.observed for part in parts], axis=0)
        filled = np.nansum([np.isnan(part.observed) * part.expected for part in parts], axis=0)
        if devices:
            unread = np.isnan([device.expected for device in devices]).all(axis=0)
            filled = np.where(unread & judged, readings.expected, filled)
        lost = sum((device.lost + device.soiled for device in devices), np.zeros(len(judged)))
        expected = np.where(judged, readings.expected, measured + filled + lost)
        return cls(readings, measured, filled, expected, judged)

    def figures(self, lost_energy: float) -> dict[str, float | None]:
        """In Wh. The share is of the rows that have both a reading and an expectation."""
        energy, judged = self.readings.energy, self.judged
        measured, filled, expected = map(energy, (self.measured, self.filled, self.expected))
        due = energy(self.expected - self.filled, judged)
        return {
            "energy": measured,
            "filled_energy": filled,
            "lost_energy": lost_energy,
            "unexplained_energy": expected - measured - filled - lost_energy,
            "expected_energy": expected,
            "unjudged_energy": energy(self.measured, ~judged),
            "share_of_expected": energy(self.measured, judged) / due if due > 0 else None,
        }
