"""Possible courses of load and generation, from forecasts and from how those have turned out.

Each scenario repeats one recent day: as far as the forecasts reach, each series lies at the same
quantile of its forecast as it did then, which keeps the errors' ties over time and between sun,
wind and load. Beyond that, the scenario goes on as the record did.

An issue is the last row that has ended. Whatever changes seldom does so on a date of the
calendar, so that it does not matter where a replay began.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.notes import Note
from pvnn._core.table import Table, local_zone
from pvnn._operation.dispatch.microgrid import Microgrid, like_the_day_before

_PER_DAY = 48  # the most steps a day that are forecast; finer rows are averaged
_MOST_DAYS = 135  # to learn from
_YOUNG = 2  # a young record's models are never older than its length over this
_POOL = 3  # recent days to choose from, for each scenario


class Forecasts(Protocol):
    def like(self, issue: int, then: np.ndarray) -> np.ndarray:
        """(then, horizon): the forecast at `issue`, as far off as each of those at `then` was.

        Both count the issues that the forecaster was given, from 0. NaN where it has none.
        """


# From a table, a column, the horizon, the last row to learn from, and the rows to issue at.
Forecaster = Callable[[Table, str, int, int, np.ndarray], Forecasts | None]


class Forecasters(NamedTuple):
    each: Sequence[Forecaster]  # where several have a forecast, the last counts
    step: pd.Timedelta | None = None  # of the rows, if one of them needs a certain step
    fitted_until: pd.Timestamp | None = None  # the last row that a stored one has learned from
    notes: Sequence[Note] = ()  # which they add to as they forecast


class Scenarios:
    def __init__(
        self, microgrid: Microgrid, forecasters: Forecasters, days: int, rows: range
    ) -> None:
        """They reach `days` ahead, from any of these `rows`."""
        self.control, self.days, self.signs = microgrid.settings.controller, days, microgrid.signs
        self.ratio = _rows_a_step(microgrid, forecasters.step)
        self.day = microgrid.day // self.ratio
        self.table = _coarser(microgrid.table, self.ratio)
        self.epoch = microgrid.times[0].value // (86_400 * 10**9 // self.day)  # steps before row 0
        self.issues = np.arange(rows.start // self.ratio - 1, (rows.stop - 1) // self.ratio)
        self.horizon = min(round(self.control.horizon * self.day / 24), days * self.day)
        self.series = {
            name: like_the_day_before(self.table.frame[name].to_numpy(), self.day)
            for name in self.signs
        }
        self.forecasters = forecasters.each
        self.forecasts: list[tuple[str, Forecasts]] = []
        self.issued = np.zeros(0, int)  # the issues that those have
        self.learned: int | None = None  # the last row that they learned from
        self.drawn: int | None = None  # the issue at which the days were chosen
        self.back = np.zeros(0, int)  # each scenario's day

    def totals(self, row: int, steps: np.ndarray) -> np.ndarray:
        """(2, scenarios, steps): the kW of load and of generation, summed from about `row` on.

        Only the differences between the `steps` after `row` mean anything.
        """
        issue = row // self.ratio - 1
        if issue < 0:
            return np.zeros((2, self.control.scenarios, len(steps)))
        courses = self.ratio * self._courses(issue)
        before = courses.cumsum(axis=2) - courses
        place = (steps + row % self.ratio) / self.ratio
        left = place.astype(int)
        return before[..., left] + (place - left) * courses[..., left]

    def _courses(self, issue: int) -> np.ndarray:
        if (learned := self._learning(issue)) != self.learned:
            self._learn(learned)
        if (drawn := self._drawing(issue)) != self.drawn:
            self.back, self.drawn = self._days_back(drawn), drawn
        day, back = self.day, self.back
        then = issue - back * day
        rows = then[:, None] + np.arange(1, self.days * day + 3)
        rows -= np.maximum(-(-(rows - issue) // day), 0) * back[:, None] * day
        rows = np.where(rows < 0, np.minimum(rows % day, issue), rows)
        courses = {name: values[rows] for name, values in self.series.items()}
        for name, forecast in self._like(issue, then).items():
            np.copyto(courses[name][:, : self.horizon], forecast, where=np.isfinite(forecast))
        load = courses.pop("load")
        return np.array([load, sum(courses.values(), np.zeros(load.shape))]) / 1000

    def _like(self, issue: int, then: np.ndarray) -> dict[str, np.ndarray]:
        places = self.issued.searchsorted(np.append(issue, then))
        found: dict[str, np.ndarray] = {}
        for name, forecasts in self.forecasts:
            own = forecasts.like(places[0], places[1:])
            found[name] = np.where(np.isnan(own), found.get(name, own), own)
        return found

    def _learning(self, issue: int) -> int:
        """The last row that the models of this issue learn from."""
        part = max(issue // self.day // _YOUNG, 1)
        wait = min(2 ** int(np.log2(part)), int(self.control.refit_days)) * self.day
        return max(issue - (issue + self.epoch) % wait, 0)

    def _drawing(self, issue: int) -> int:
        """The days are chosen twice a day, so that the last solution stays a good start."""
        return max(issue - (issue + self.epoch) % max(self.day // 2, 1), self._learning(issue))

    def _pool(self, issue: int) -> np.ndarray:
        nearest = -(-self.horizon // self.day)
        furthest = min(nearest + _POOL * self.control.scenarios, issue // self.day + 1)
        return np.arange(nearest, max(furthest, nearest + 1))

    def _days_back(self, issue: int) -> np.ndarray:
        """Recent days, spread evenly from the one that fell most short to the most ample one."""
        count, back = self.control.scenarios, self._pool(issue)
        net = np.zeros(len(back))
        for name, forecast in self._like(issue, issue - back * self.day).items():
            net += self.signs[name] * np.nansum(forecast, axis=1)
        middles = (2 * np.arange(count) + 1) * len(back) // (2 * count)
        return back[np.argsort(net, kind="stable")][middles]

    def _learn(self, learned: int) -> None:
        """Fit on the rows up to `learned`, and forecast from each issue that will need that."""
        near = self.issues[(self.issues >= learned)][: int(self.control.refit_days) * self.day]
        own = [issue for issue in near.tolist() if self._learning(issue) == learned]
        own += [self._drawing(issue) for issue in own]
        earlier = np.append(0, self._pool(max(own))) * self.day
        self.issued = np.unique(np.subtract.outer(own, earlier).clip(0))
        start = max(min(learned - _MOST_DAYS * self.day, self.issued[0]), 0)
        table = self.table.with_frame(self.table.frame.iloc[start : max(own) + self.horizon + 1])
        self.learned, self.drawn, self.forecasts = learned, None, []
        for name in self.series:
            for forecaster in self.forecasters:
                found = forecaster(table, name, self.horizon, learned - start, self.issued - start)
                if found is not None:
                    self.forecasts.append((name, found))


def _rows_a_step(microgrid: Microgrid, wanted: pd.Timedelta | None) -> int:
    day, step = microgrid.day, microgrid.table.step
    if wanted is None:
        return day // next(count for count in range(_PER_DAY, 0, -1) if day % count == 0)
    if wanted % step or day % (wanted // step):
        raise PvnnError(
            f"controller.models: a forecast steps by {wanted}, but {microgrid.table.name} has rows "
            f"every {step}; fit it again on these rows"
        )
    return wanted // step


def _coarser(table: Table, ratio: int) -> Table:
    """Means of `ratio` rows, in the zone whose weekdays the load follows."""
    assert table.step is not None
    frame, zone = table.frame, local_zone(table)[0]
    if ratio == 1:
        return replace(table, timezone=zone)
    means = frame[table.variables].groupby(np.arange(len(frame)) // ratio).mean()
    means.insert(0, "time", pd.DatetimeIndex(frame["time"][::ratio]))
    return replace(table, frame=means, timezone=zone, step=ratio * table.step, label="start")
