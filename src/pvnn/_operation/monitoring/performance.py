"""Readings as the account of a plant's performance explains them, row by row."""

import itertools
from typing import NamedTuple

import numpy as np

from pvnn._core.table import FORECAST
from pvnn._operation.monitoring.readings import PEERS, Basis, Readings
from pvnn._quality.record import Record
from pvnn.physics._performance.account import Account, Thresholds, Variation
from pvnn.physics._performance.daily import DailyPerformance
from pvnn.physics._performance.dirt import find_dirt

RAIN = ("rain", "precipitation", f"rain{FORECAST}", f"precipitation{FORECAST}")
_DRIFTS, _DRIFT_DAYS = (0.4, 1.0), 60.0  # of a basis's offset; the usual one first
_DARK = 2.5  # likewise, in a season without light
_WEATHER = (0.3, 0.2, 0.5, 1.0)  # of a day's noise, that lasts into the next days; likewise
_DAYS_TO_LEARN = 20  # with fewer, the usual sizes hold
_LONE_EVIDENCE = 2.5  # more standard errors that one day by itself needs
_LEAST_LIGHT = 0.03  # of a good day's energy, for a day to count
_STEADY = 0.04  # from the highest level to the lowest
_LEAST_ERROR = 1e-3


class Performance(NamedTuple):
    """Shares of each row's expected output."""

    sound: np.ndarray  # what it gives without a fault; that is less its dirt, and with any rise
    change: np.ndarray
    dirt: np.ndarray

    @classmethod
    def of(cls, readings: Readings, free: np.ndarray, evidence: float) -> "Performance":
        """From the `free` rows. It sets the readings' `dirt`."""
        if not free.any():
            return cls(np.ones(len(free)), *np.zeros((2, len(free))))
        powers = readings.observed, readings.expected, readings.error
        energies = ((power * readings.hours)[free] for power in powers)
        days = DailyPerformance.of(readings.record.day[free], *energies, least_light=_LEAST_LIGHT)
        days = days._replace(ratio=days.ratio - 1, error=days.error.clip(_LEAST_ERROR))
        account = Account(days, _thresholds(readings.basis, len(days.day), evidence))
        dirt = np.zeros(len(days.day))
        if readings.basis.knows_clouds and not _keeps_up(readings.basis, account):
            readings.dirt = find_dirt(days, account, rain_before(readings.record, days.day))
        if readings.dirt:
            account, dirt = readings.dirt.account, readings.dirt.depth
        sound, change = account.sound(days.day) - dirt, account.changes @ account.sizes
        left = days.ratio - sound - change
        noise = account.noise * np.hypot(1, account.variation.weather)
        change += np.where(left < -(evidence + _LONE_EVIDENCE) * noise, left, 0)
        latest = latest_of(days.day, readings.record)
        return cls((1 + sound + change.clip(0))[latest], change[latest], dirt[latest])


def _keeps_up(basis: Basis, account: Account) -> bool:
    """A device that never strays from its peers has no dirt of its own that is worth the search."""
    level = account.sound(account.day) + account.changes @ account.sizes
    return basis.name == PEERS.name and np.ptp(level) < _STEADY


def latest_of(days: np.ndarray, record: Record) -> np.ndarray:
    """For each row, the place of the last of these days that is not after it."""
    return (np.searchsorted(days, record.day, "right") - 1).clip(0)


def rain_before(record: Record, days: np.ndarray) -> np.ndarray | None:
    """What fell from the noon of one of these days to that of the next, in the column's unit."""
    for name in record.among(RAIN)[:1]:
        place = np.searchsorted(days + 0.5, record.days_elapsed())
        rain = record.values(name)
        total, count = (
            np.bincount(place, values, len(days) + 1)[:-1]
            for values in (np.nan_to_num(rain).clip(0), np.isfinite(rain))
        )
        return np.where(count > 0, total, np.nan)
    return None


def _thresholds(basis: Basis, days: int, evidence: float) -> Thresholds:
    offset = basis.offset
    variations = [
        Variation(offset, offset * drift, _DRIFT_DAYS, weather=weather, dark=offset * _DARK)
        for drift, weather in itertools.product(_DRIFTS, _WEATHER)
    ]
    return Thresholds(
        variations if days >= _DAYS_TO_LEARN else variations[:1],
        evidence,
        usual_change=0.5,
        most_changes=60,
        lone_days=3,
        noise_quantile=0.75,
        usual_noise=0.6,
        may_end=True,
    )
