"""Bad runs of a weather model: no light, no values, or light at the wrong time of day."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvnn._core.notes import Notes
from pvnn._tasks.base import Samples

_DARK = 0.01  # of the clear sky's energy; the thickest overcast lets more through
_LEAST_CLEAR = 100.0  # W/m² under a clear sky; a day, or part of one, with less is not judged
_EDGE = 0.02  # of a day's energy, that has come by its dawn and is left at its dusk
_WHOLE_DAY = 0.1  # of its peak, at most, in a day's first and last rows
_BRIGHTEST, _TWILIGHT = (
    1.3,
    0.005,
)  # a forecast may reach these shares of clear sky, and of its peak
_LEAST_EXCESS = 0.003  # of a day's energy, beyond that
_GROSS_HOURS = 3.0  # beyond this the light runs over midnight, and its edges mean nothing
_CLOCK_DAYS = (28, 7, 1)  # the last days, that are judged together
_CLOCK_HOURS, _CLOUD_HOURS = 0.6, 0.9  # an offset that counts, and what one day's clouds add
_HOUR = 3.6e12  # in a sample's `order`


@dataclass(frozen=True)
class Light:
    """A forecast column that follows the sun, beside what it would be under a clear sky."""

    column: str
    samples: Samples
    values: np.ndarray
    clear: np.ndarray
    gain: float = 1.0  # the column's units per W/m²

    def dark(self) -> np.ndarray:
        """The rows of the days without light."""
        rows = pd.DataFrame({"values": self.values, "clear": self.clear})
        days = rows.mask(rows["values"].isna()).groupby(self.samples.block)
        energy = days.transform("sum")
        judged = days["clear"].transform("max") > _LEAST_CLEAR * self.gain
        return (judged & (energy["values"] < _DARK * energy["clear"])).to_numpy()

    def offsets(self) -> np.ndarray:
        """The hours by which the light is late, for each whole day that has some."""
        cuts = np.flatnonzero(np.diff(self.samples.block)) + 1
        columns = (self.samples.order / _HOUR, np.maximum(self.values, 0), self.clear)
        days = zip(*(np.split(column, cuts) for column in columns), strict=True)
        return np.array([_offset(*day) for day in days if _is_whole(*day[1:])])

    def notes(self, usual_offset: float | None) -> Notes:
        """The clock is judged against the `usual_offset` in training, if there is one."""
        notes = Notes()
        if (dark := self.dark()).any():
            notes.add(
                "dark forecast",
                f"{self.column} has no light all day {_dates(self.samples, dark)}; its run may "
                "have failed, so fetch it again",
                self.column,
                len(np.unique(self.samples.block[dark])),
            )
        if usual_offset is not None and (late := _clock_error(self.offsets() - usual_offset)):
            notes.add(
                "forecast clock",
                f"{self.column} runs {abs(late):.1f} h {'behind' if late > 0 else 'ahead of'} the "
                "sun; check its source's `timezone` and `label` in the dataset file",
                self.column,
            )
        return notes


def gap_notes(samples: Samples, missing: np.ndarray, column: str) -> Notes:
    notes = Notes()
    if count := int(missing.sum()):
        text = (
            f"{column} has no values for {count:,} rows {_dates(samples, missing)}, so they get "
            "no prediction; fetch that run again"
        )
        notes.add("no forecast", text, column, count)
    return notes


def local_time(samples: Samples, row: int) -> str:
    return f"{samples.rows['time'].iloc[row].tz_convert(samples.task.timezone):%Y-%m-%d %H:%M}"


def _dates(samples: Samples, rows: np.ndarray) -> str:
    by_day = rows & samples.daytime
    places = np.flatnonzero(by_day if by_day.any() else rows)
    first, last = (local_time(samples, row).split()[0] for row in places[[0, -1]])
    days = len(np.unique(samples.block[places]))
    return f"on {last}" if days == 1 else f"on {days} days from {first} to {last}"


def _is_whole(values: np.ndarray, clear: np.ndarray) -> bool:
    has_night = max(clear[0], clear[-1]) < _WHOLE_DAY * clear.max()
    return bool(has_night and values.sum() > _DARK * clear.sum())  # false with a gap, too


def _offset(hours: np.ndarray, values: np.ndarray, clear: np.ndarray) -> float:
    """By dawn and dusk. Clouds move those too, but cannot bring light where the sun gives none."""
    excess = values - _BRIGHTEST * clear - _TWILIGHT * clear.max()
    if excess.clip(0).sum() < _LEAST_EXCESS * values.sum():
        return 0.0
    direction = np.exp(2j * np.pi * hours / 24)
    gross = np.angle((values @ direction) / (clear @ direction)) * 24 / (2 * np.pi)
    if abs(gross) > _GROSS_HOURS:
        return float(gross)
    edges = [
        np.interp([_EDGE, 1 - _EDGE], np.cumsum(light) / light.sum(), hours)
        for light in (values, clear)
    ]
    return float(np.mean(edges[0] - edges[1]))


def _clock_error(offsets: np.ndarray) -> float:
    """The offset of the last days, if it is more than clouds explain; else zero."""
    for days in _CLOCK_DAYS if len(offsets) else ():
        last = offsets[-days:]
        typical = float(np.median(last))
        if abs(typical) > _CLOCK_HOURS + _CLOUD_HOURS / np.sqrt(len(last)):
            return typical
    return 0.0
