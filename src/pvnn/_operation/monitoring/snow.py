"""Days on which snow covers the array: they begin with a snowfall, and end when it is gone."""

import numpy as np
import pandas as pd

from pvnn._core.table import FORECAST
from pvnn._operation.monitoring.events import SNOW
from pvnn._operation.monitoring.readings import NO_OUTPUT, Readings
from pvnn._quality.record import Record, runs

_LOW, _COVERED = 0.8, 0.5  # of a day's expected energy: on every day of a cover, and on one
_DULLEST = 0.1  # of it, where the clouds may not be the expected ones
_FROST, _THAW = 1.0, 6.0  # °C, as a day's mean
_LEAST_FALL = 0.5  # cm
_FALL_DAYS = 3  # by which a fall may precede the first low day, counting both
_LIGHT = 0.1  # of the peak
_LEAKING = 0.25  # of the rows in that light have some output, as an inverter that is off has not


def covers(readings: Readings, plant: Readings | None) -> list[tuple[np.ndarray, str]]:
    """The rows of each cover, and what shows it. Frost alone counts only for the whole plant."""
    record, known = readings.record, readings.known
    depth, air = _daily(record, "snow_depth").max(), _daily(record, "temp_air").mean()
    frost = (air < _FROST) & depth.isna()
    if plant is not None:
        frost = pd.Series(plant.kind == SNOW).groupby(record.day).any()
    fall = depth.diff().fillna(depth) >= _LEAST_FALL
    begins = (fall | frost).rolling(_FALL_DAYS, 1).max() > 0
    if not begins.any():
        return []
    lies = (depth.rolling(2, 1).max() > 0) | (depth.isna() & (air < _THAW))
    energies = pd.DataFrame({"observed": readings.observed, "expected": readings.expected})
    days = energies[known].groupby(record.day[known]).sum().query("expected > 0")
    share = days["observed"] / days["expected"]
    found, dull = [], _COVERED if readings.basis.knows_clouds else _DULLEST
    for start, stop in zip(*runs(((share < _LOW) & lies[days.index]).to_numpy()), strict=True):
        low = share.iloc[start:stop]
        rows = np.flatnonzero(known & np.isin(record.day, low.index) & (readings.expected > 0))
        if not begins[low.index[0]] or low.min() >= _COVERED:
            continue
        if (deepest := depth[low.index].max()) > 0:
            found.append((rows, f"under {deepest:.0f} cm of snow"))
        elif plant is not None or (low.min() < dull and _leaks(readings, rows)):
            found.append((rows, "dimmed after a frost, probably by snow"))
    return found


def _daily(record: Record, name: str) -> "pd.api.typing.SeriesGroupBy[float, int]":
    """Measured where it is, or else forecast."""
    columns = record.table.frame.reindex(columns=[name, name + FORECAST]).astype(float)
    return columns[name].fillna(columns[name + FORECAST]).groupby(record.day)


def _leaks(readings: Readings, rows: np.ndarray) -> bool:
    observed, expected = readings.observed[rows], readings.expected[rows]
    dimmed = (observed > NO_OUTPUT * readings.peak) & (observed < _COVERED * expected)
    lit = expected > _LIGHT * readings.peak
    return bool((dimmed & lit).sum() > _LEAKING * lit.sum())
