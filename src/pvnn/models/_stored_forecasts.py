"""A stored `day-ahead` or `forecast` model as the source of a battery's scenarios."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.notes import Notes
from pvnn._core.table import IRRADIANCES, POWERS, Table
from pvnn._quality import within_limits
from pvnn._tasks import DayAhead, Forecast
from pvnn._tasks.history import DAY
from pvnn.models._predictor import Predictor
from pvnn.models._predictor.format_1 import Intervals

_PERCENTS, _FORMAT_1_PERCENTS = (2.5, 10, 30, 50, 70, 90, 97.5), (10, 90)
_TOLD_BY_THE_PLAN = ("newest measurement", "stale measurements")  # from the rows as they came
_GAIN_DAYS = 14  # over which the power is held against a forecast's irradiance


@dataclass
class StoredForecasts:
    """One series' forecasts, as arrays of (issue, horizon). NaN where the model gives none."""

    value: np.ndarray
    quantiles: np.ndarray  # (levels, issue, horizon)
    levels: np.ndarray
    miss: np.ndarray  # as a share of the interval's width; 0 where it is not known

    def like(self, issue: int, then: np.ndarray) -> np.ndarray:
        """The days only rank the quantiles, so it does no harm if the model has learned them."""
        rank = self.miss[then].argsort(axis=0, kind="stable").argsort(axis=0)
        levels = (np.arange(len(then)) + 0.5) / len(then)
        spread = np.array([np.interp(levels, self.levels, q) for q in self.quantiles[:, issue].T]).T
        return np.take_along_axis(_centred(spread, self.value[issue]), rank, axis=0)


@dataclass
class StoredForecaster:
    """Forecasts its model's target, or the array's power if that target is a light."""

    predictor: Predictor
    folder: str
    notes: Notes = field(default_factory=Notes)

    def __post_init__(self) -> None:
        task = self.predictor.task
        if task.runs_free or not (task.looks_back or task.from_forecast):
            raise PvnnError(
                f"controller.models: {self.folder} is of the task {task.kind}; give what "
                "`pvnn fit day-ahead` or `pvnn fit forecast` wrote"
            )

    @property
    def step(self) -> pd.Timedelta | None:
        task = self.predictor.task
        return task.step if isinstance(task, Forecast) else None

    @property
    def fitted_until(self) -> pd.Timestamp | None:
        training = self.predictor.training
        if training is None or self.predictor.unscored:
            return None
        return pd.Timestamp(training.end, tz="UTC")

    def serves(self, name: str) -> bool:
        target = self.predictor.task.target
        return target == name or (name in POWERS and target in (*POWERS, *IRRADIANCES))

    def __call__(
        self, table: Table, name: str, horizon: int, now: int, issues: np.ndarray
    ) -> StoredForecasts | None:
        if not self.serves(name):
            return None
        table = _extended(table, issues[-1] + horizon + 1)
        is_first_format = isinstance(self.predictor.intervals, Intervals)
        levels = np.array(_FORMAT_1_PERCENTS if is_first_format else _PERCENTS) / 100
        rows = issues[:, None] + np.arange(1, horizon + 1)
        found = np.full((1 + len(levels), *rows.shape), np.nan)
        if self.step is None:
            self._day_ahead(table, rows, levels, found)
        else:
            self._from_the_past(table, issues, levels, found)
        if name != self.predictor.task.target:
            found *= self._gains(table, name, rows)
        value, quantiles = found[0], found[1:]
        width = np.maximum(quantiles[-1] - quantiles[0], 1e-9)
        miss = np.nan_to_num((table.frame[name].to_numpy()[rows] - value) / width)
        return StoredForecasts(value, quantiles, levels, miss)

    def _day_ahead(
        self, table: Table, rows: np.ndarray, levels: np.ndarray, found: np.ndarray
    ) -> None:
        """Only as far as its lead: further on, it would rest on what was not known at the issue."""
        task = self.predictor.task
        assert isinstance(task, DayAhead) and table.step is not None
        percents = [100 * level for level in levels if level not in (0.1, 0.9)]
        try:
            _, answers, notes = self.predictor.answer(table, percents)
        except PvnnError:
            needed = ", ".join(self.predictor.ranges)
            self._note("no forecast", f"lacks recent {needed}, so the quick forecast stands in.")
            return
        for note in notes:
            if note.code not in _TOLD_BY_THE_PLAN:
                self._note(note.code, note.text, note.column)
        columns = ["prediction", *(f"p{100 * level:g}" for level in levels)]
        reach = pd.Timedelta(seconds=task.lead_seconds or DAY.total_seconds()) // table.step
        found[..., :reach] = answers[columns].to_numpy().T[:, rows[:, :reach]]

    def _from_the_past(
        self, table: Table, issues: np.ndarray, levels: np.ndarray, found: np.ndarray
    ) -> None:
        task = self.predictor.task
        assert isinstance(task, Forecast)
        if task.target not in table.frame:
            raise PvnnError(f"{table.name}: has no {task.target}, which {self.folder} needs")
        reach = min(task.horizon, found.shape[2])
        issued = task.issued(table.with_frame(within_limits(table.frame, self.predictor.limits)))
        samples = issued(np.repeat(issues, reach), np.tile(np.arange(1, reach + 1), len(issues)))
        value, quantiles, _ = self.predictor.of_samples(samples, levels.tolist())
        found[..., :reach] = np.vstack([value, quantiles]).reshape(len(found), -1, reach)

    def _gains(self, table: Table, name: str, rows: np.ndarray) -> np.ndarray:
        """The power for each unit of the model's target, at that time on the days before."""
        assert table.step is not None
        target, day = self.predictor.task.target, DAY // table.step
        if target not in table.frame:
            raise PvnnError(
                f"{table.name}: has no {target}, which is needed to turn {self.folder}'s "
                f"forecast into {name}"
            )
        both = table.frame[[name, target]]
        both = both.where(both.notna().all(axis=1))
        sums = both.groupby(both.index % day).rolling(_GAIN_DAYS, 1).sum().droplevel(0).sort_index()
        gain = (sums[name] / sums[target]).mask(sums[target] <= 0, 0.0)
        earlier = rows - day * -(-np.arange(1, rows.shape[1] + 1) // day)
        return np.where(earlier >= 0, gain.to_numpy()[earlier], np.nan)

    def _note(self, code: str, text: str, column: str | None = None) -> None:
        """Once, however often a replay asks."""
        if not any((note.code, note.column) == (code, column) for note in self.notes):
            self.notes.add(code, f"{self.folder}: {text}", column)


def _centred(spread: np.ndarray, value: np.ndarray) -> np.ndarray:
    """With the model's own prediction as their mean. What is never negative stays so."""
    mean = spread.mean(axis=0)
    scalable = (mean > 0) & (spread.min(axis=0) >= 0) & (value >= 0)
    return np.where(scalable, spread * value / np.where(scalable, mean, 1), spread + value - mean)


def _extended(table: Table, length: int) -> Table:
    frame = table.frame.reindex(range(max(length, len(table.frame))))
    frame["time"] = pd.date_range(frame["time"][0], periods=len(frame), freq=table.step)
    return table.with_frame(frame)
