"""Events of the data: readings that are false, and those that are missing."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pvnn._operation.monitoring.events import MISSING, SENSOR, Event, event_of, spells
from pvnn._operation.monitoring.readings import Readings
from pvnn._quality.record import DAY, HOUR, Record, runs
from pvnn._tasks.base import SOLAR
from pvnn.physics._sun import position

_LEAST_FAULT, _LEAST_GAP = HOUR, 2 * HOUR  # the latter of daylight
_LEAST_SIDE_FAULT = 2 * DAY  # of an input that a model can do without; still air looks stuck
_DAYLIGHT_ZENITH = 80.0  # degrees; many loggers start late and stop early
_USUAL_OUTPUT = 0.2  # of that at the best hour
_FINEST_GAP = 300.0  # s
_NEAR_A_ROW = 0.75  # steps


def sensor_faults(readings: Readings) -> Iterator[Event]:
    for (column, reason), rows in readings.faults.items():
        least = _LEAST_FAULT if column in (readings.target, readings.light) else _LEAST_SIDE_FAULT
        for spell in spells(readings, rows):
            if readings.hours[spell].sum() * HOUR >= least:
                event = event_of(readings, spell, SENSOR, f"{column}: {reason}")
                filled = readings.energy(readings.expected, spell) * (column == readings.target)
                yield event._replace(column=column, filled_energy=filled)


def gaps_in_time(readings: Readings, absent: np.ndarray, start: pd.Timestamp) -> Iterator[Event]:
    """Where the target is `absent`, or there are no rows at all."""
    if readings.record.step:
        moments, width = _lit_moments(readings, start)
        lacking = _far_from(readings.record, ~absent, moments)
        yield from _gaps(readings, readings.target, moments, lacking, width)


def share_with_rows(readings: Readings, start: pd.Timestamp) -> float:
    """Of the daylight since `start`."""
    moments, _ = _lit_moments(readings, start)
    return 1 - float(_far_from(readings.record, slice(None), moments).sum()) / max(len(moments), 1)


def _lit_moments(readings: Readings, start: pd.Timestamp) -> tuple[np.ndarray, float]:
    """In seconds, and how far apart they are."""
    record, zenith = readings.record, None
    width = max(record.step, _FINEST_GAP)
    earlier = (record.times[0] - start).total_seconds() // width * width
    moments = np.arange(record.seconds[0] - earlier, record.seconds[-1] + 1, width)
    if site := record.table.site:
        zenith = position(pd.to_datetime(moments, unit="s", utc=True), site)["zenith"].to_numpy()
    return moments[_daylight(readings, moments, zenith)], width


def _far_from(record: Record, rows: np.ndarray | slice, moments: np.ndarray) -> np.ndarray:
    edges = np.concatenate([[-np.inf], record.seconds[rows], [np.inf]])
    after = np.searchsorted(edges, moments)
    distance = np.minimum(edges[after] - moments, moments - edges[after - 1])
    return distance > _NEAR_A_ROW * record.step


def gaps_in_rows(
    readings: Readings, column: str, absent: np.ndarray, among: np.ndarray
) -> Iterator[Event]:
    """Where a column is `absent` though other readings came, as they did in the rows `among`."""
    record = readings.record
    if (absent & among).any():
        zenith = record.sun["zenith"] if record.sun else None
        rows = among & _daylight(readings, record.seconds, zenith)
        yield from _gaps(readings, column, record.seconds[rows], absent[rows], record.step)


def _gaps(
    readings: Readings, column: str, moments: np.ndarray, lacking: np.ndarray, width: float
) -> Iterator[Event]:
    record, is_target = readings.record, column == readings.target
    half = record.table.span / 2
    unmeasured = np.where(np.isnan(readings.observed) & is_target, readings.expected, 0)
    for start, stop in zip(*runs(lacking), strict=True):
        if (stop - start) * width >= _LEAST_GAP:
            edges = moments[[start, stop - 1]]
            first, last = pd.to_datetime(edges, unit="s", utc=True)
            rows = slice(*np.searchsorted(record.seconds, edges + np.array([-width, width]) / 2))
            yield Event(
                (first - half).round("s"),
                (last + half).round("s"),
                readings.device,
                MISSING,
                0.0,
                bool(stop == len(moments)),
                "no readings" if is_target else f"no readings of {column}",
                column,
                filled_energy=readings.energy(unmeasured, rows),
            )


def _daylight(readings: Readings, moments: np.ndarray, zenith: np.ndarray | None) -> np.ndarray:
    """Many loggers rest at night. Without a site, it goes by the hours that usually have output."""
    record = readings.record
    if readings.target not in SOLAR or record.step >= DAY / 4:
        return np.ones(len(moments), bool)
    if zenith is not None:
        return zenith < _DAYLIGHT_ZENITH
    hour = (record.seconds % DAY // HOUR).astype(int)
    output = np.where(np.isnan(readings.observed), readings.expected, readings.observed)
    usual = pd.Series(output).groupby(hour).median().reindex(range(24)).to_numpy()
    lit = usual > _USUAL_OUTPUT * np.nanmax(usual, initial=0)
    return lit[(moments % DAY // HOUR).astype(int)]
