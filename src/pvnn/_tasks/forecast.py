"""The forecast task: a column 1 to N steps ahead, from the past and the sun's known path."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import ClassVar

import numpy as np
import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.sections import Count
from pvnn._core.stored import stored
from pvnn._core.table import FORECAST, IRRADIANCES, POWERS, Table
from pvnn._tasks import history as past
from pvnn._tasks import weather_forecast
from pvnn._tasks.base import ROUND_THE_CLOCK, Samples, Task, days_of, rows_before, time_keys
from pvnn._tasks.clear_sky import DIM, ClearSkyCurve
from pvnn.physics._sun import DAYTIME_ZENITH, sun_and_sky, sun_vector

_CALENDAR = ("day", "month", "hour")
_MOST_SCORED = 1_200_000  # forecasts; beyond this a study scores a sample of the issue times


@stored
@dataclass(kw_only=True)
class Forecast(Task):
    """Row i of the history is measured by the time that its forecasts are issued.

    The history's `value` is the target, `filled` the same with gaps bridged from the past, and
    `clear` its clear-sky value. Without a sun to go by, `clear` is 1 and the index k is the value.
    """

    kind = "forecast"
    keys = ("time", "horizon")
    looks_back = True
    needs_light = drifts = False
    usual_targets: ClassVar[tuple[str, ...]] = ("ghi", *POWERS, "poa_global")
    spread: ClassVar[tuple[str, ...]] = (
        "k", "k_hours", "k_day", "k_variability", "k_variability_day", "k_usual:target",
        "k_highest:target", "sun_up", "sun_east", "horizon", "ghi_forecast:k_target",
    )  # fmt: skip

    horizon: Count = 1
    # Set by `prepare`:
    step_seconds: float = 0.0
    averaged: bool = False
    usual_index: float = 1.0
    leads: dict[str, int] = field(default_factory=dict)  # in steps, of each forecast column

    @property
    def step(self) -> pd.Timedelta:
        return pd.Timedelta(round(self.step_seconds * 1e9))

    @property
    def drivers(self) -> list[str]:
        return ["clear"] if self.clear_sky else []

    @property
    def bands(self) -> list[int]:
        firsts = {1, 2, 4, 10, 28, *(lead + 1 for lead in self.leads.values())}
        return sorted(first for first in firsts if first <= self.horizon)

    @property
    def ceiling(self) -> float:
        """A little above the plant's record."""
        return 1.15 * self.clear_sky.limit if self.clear_sky and self.clear_sky.limit else np.inf

    def required(self, columns: list[str]) -> list[str]:
        """It does without its secondary sensors."""
        return [name for name in columns if name in (self.target, *self.drivers)]

    def unanswered(self, samples: Samples, columns: list[str]) -> np.ndarray:
        return np.zeros(len(samples), bool)

    def check(self, table: Table) -> None:
        super().check(table)
        gaps = table.frame["time"].diff().dropna() / self.step
        if table.step not in (None, self.step) and (
            len(gaps) > 3 or not np.allclose(gaps, gaps.round())
        ):
            raise PvnnError(
                f"{table.name}: has rows every {table.step}, but the model steps by {self.step}; "
                f"set `step: {self.step_seconds:.0f}s` in the dataset file to average finer rows, "
                "or fit again at this rate"
            )

    def extended(self, table: Table) -> "Forecast":
        return replace(
            self, clear_sky=self.clear_sky and self.clear_sky.up_to(table.frame[self.target])
        )

    def prepare(self, table: Table) -> None:
        super().prepare(table)
        self._check_horizon(table)
        if table.step is not None and table.step > 7 * past.DAY:
            raise PvnnError(
                f"{table.name}: rows over a week apart cannot be forecast; give daily or finer data"
            )
        if table.step is None:
            raise PvnnError(
                f"{table.name}: a forecast needs rows at a regular rate; "
                "add a line such as `step: 1h` to the dataset file"
            )
        self.step_seconds, self.averaged = table.step.value / 1e9, table.label == "start"
        self.inputs = [name for name in self.inputs if name != self.target]  # its past is implied
        self._choose_columns(table, ())
        self._choose_forecasts(table)
        values = table.frame[self.target].to_numpy()
        self.usual_index = float(np.nanmean(values))
        if self.solar and self.site:
            sky = self._sky(table.frame["time"])
            self.clear_sky = ClearSkyCurve.fit(self.target, values, sky, self.site, days_of(table))
            index = self.clear_sky.index(values, self.clear_sky(sky))
            self.usual_index = float(np.nanmean(index)) if np.isfinite(index).any() else 1.0
        elif self.solar and not self.drivers:
            self.notes.add(
                "no site",
                "The dataset gives no site, so this forecast knows nothing of the sun and night "
                "rows are scored. Add `site` to the dataset file for a far better one.",
            )
        self.general = self._general(table)

    def _choose_forecasts(self, table: Table) -> None:
        """A weather forecast's value may be used once it is known: within its lead."""
        for name in (name for name in self.offered if name.endswith(FORECAST)):
            lead = int(table.leads.get(name, 0) / self.step_seconds + 1e-9)
            if lead:
                self.leads[name] = lead
            elif name not in self.inputs:
                self.notes.add(
                    "unused column",
                    f"{name} is not used: the dataset gives it no lead of a step or more.",
                    name,
                )
        self.inputs = [name for name in self.inputs if name not in self.leads]
        if self.leads and self.horizon > max(self.leads.values()):
            self.notes.add(
                "beyond the lead",
                f"Beyond {max(self.leads.values())} steps, the weather forecast's lead, "
                "it is not used.",
            )

    def _check_horizon(self, table: Table) -> None:
        if not 1 <= self.horizon < len(table.frame):
            raise PvnnError(
                f"the horizon is {self.horizon}; give 1 to {len(table.frame) - 1} steps"
            )

    def _general(self, table: Table) -> list[str]:
        names = list(self.samples(table.with_frame(table.frame.head(1)), scoring=False).features)
        recipes_only = {*_CALENDAR, "target", "horizon", *self.offered} - set(self.inputs)
        # Less than two turns of the seasons would teach one year's weather as the climate.
        if table.frame["time"].iloc[-1] - table.frame["time"].iloc[0] < 700 * past.DAY:
            recipes_only |= {"season_sin", "season_cos"}
        return [name for name in names if name not in recipes_only]

    def sources(self, features: Iterable[str]) -> list[str]:
        behind = dict.fromkeys(name.rsplit(":", 1)[0] for name in features)
        return [self.target, *super().sources(behind)]

    def resolve(self, name: str) -> str | None:
        if name in ("target", self.target):
            return "target"
        return name if name in _CALENDAR else super().resolve(name)

    def samples(self, table: Table, scoring: bool) -> Samples:
        history = self._history(table, self.horizon)
        issues = np.flatnonzero(history["row"] >= 0)
        if self.leads:  # rows of the weather forecast alone have not come yet
            measured = table.frame.filter(regex=f"^(?!time$|.*{FORECAST}$)").notna().any(axis=1)
            issues = issues[
                history["row"].to_numpy()[issues] <= np.flatnonzero(measured).max(initial=0)
            ]
        if scoring:
            issues = issues[history["value"].notna().to_numpy()[issues]]
            share = _MOST_SCORED / max(len(issues) * self.horizon, 1)
            issues = issues[np.random.default_rng(0).random(len(issues)) < share]
        horizon = np.tile(np.arange(1, self.horizon + 1), len(issues))
        samples = self._issue(history, np.repeat(issues, self.horizon), horizon)
        if not scoring:
            return samples
        # Nights count as zero, but not those of other columns' rows after the target has ended.
        measured = samples.row <= np.flatnonzero(table.frame[self.target].notna()).max(initial=0)
        return samples.take(np.isfinite(samples.observed) & measured)

    def issued(self, table: Table) -> Callable[[np.ndarray, np.ndarray], Samples]:
        """A function from rows of issue and horizons to their samples, for a table without gaps."""
        return partial(self._issue, self._history(table, self.horizon))

    def windows(self, samples: Samples, names: Sequence[str], length: int) -> np.ndarray:
        """The rows up to the issue time. What is known of the time predicted is repeated."""
        history = samples.history
        follows = (history["time"].diff() < 1.5 * self.step).to_numpy()
        places = rows_before(samples.issue, follows, length)
        past = np.repeat(samples.matrix(names)[:, None], length, axis=1)
        for column, name in enumerate(names):
            source = "filled" if name == "target" else name
            if source in history and name not in _KNOWN_AHEAD:
                past[:, :, column] = history[source].to_numpy(dtype=float)[places]
        return past

    def lagged(self, names: Sequence[str]) -> list[str]:
        row = pd.DataFrame({"time": [pd.Timestamp(0, tz="UTC")], self.target: 0.0})
        remembered = {"target", *self._history(Table(row), 0)} - _KNOWN_AHEAD
        return [name for name in names if name in remembered]

    def _sky(self, times: pd.Series) -> pd.DataFrame:
        assert self.site is not None
        return sun_and_sky(pd.DatetimeIndex(times), self.site, self.step * int(self.averaged))

    def _history(self, table: Table, ahead: int) -> pd.DataFrame:
        grid = past.regular(table, self.step, ahead)
        measured = grid.reindex(columns=self.offered)
        value = grid[self.target]
        index, clear = value, pd.Series(1.0, grid.index)
        known: dict[str, np.ndarray | bool] = {"lit": True, "daytime": True}
        if self.site:
            sky = self._sky(grid["time"])
            night = sky["ghi"] == 0
            known |= sun_vector(sky)
            if self.step < past.DAY and self.target not in ROUND_THE_CLOCK:
                known["daytime"] = (sky["zenith"] < DAYTIME_ZENITH).to_numpy()
            for name in set(IRRADIANCES) & set(measured):
                measured[name] = measured[name].mask(night, 0.0)
            if self.clear_sky:
                # Many loggers write nothing at night, when the value is known to be zero.
                value = value.mask(night & value.isna(), 0.0)
                clear = pd.Series(self.clear_sky(sky))
                index = pd.Series(self.clear_sky.index(value.to_numpy(), clear.to_numpy()))
                known["lit"] = (~night).to_numpy()
        recent, memory = self._memory(index, clear, measured)
        if self.leads and self.site and self.clear_sky:
            memory |= weather_forecast.as_index(
                measured[list(self.leads)], sky, self.clear_sky, grid["time"]
            )
        own = {"time": grid["time"], "row": grid["row"], "value": value, "clear": clear}
        own["filled"] = value.fillna(recent * clear)
        return pd.DataFrame(dict(measured.items()) | memory | known | own)

    def _memory(
        self, index: pd.Series, clear: pd.Series, measured: pd.DataFrame
    ) -> tuple[pd.Series, dict[str, pd.Series]]:
        """The index to bridge a gap with, and the features of the past."""
        memory = past.sky_memory(index, clear, self.step) | past.daily_profile(index, self.step)
        for name in self.inputs:
            memory |= past.tendencies(name, measured[name], self.step)
        return memory["k_hours"].fillna(memory["k_day"]).fillna(self.usual_index), memory

    def _issue(self, history: pd.DataFrame, issue: np.ndarray, horizon: np.ndarray) -> Samples:
        """The forecasts made at the history's rows `issue`, each `horizon` steps ahead."""
        now = history.iloc[issue].reset_index(drop=True)
        then = history[[*_KNOWN_AHEAD & set(history), "value", "row"]].iloc[issue + horizon]
        times = pd.DatetimeIndex(now["time"]) + pd.to_timedelta(horizon * self.step.value)
        rows = pd.DataFrame(
            {
                "time": times,
                "horizon": horizon,
                "issue": issue,
                "observed": then["value"].where(then["row"] >= 0).to_numpy(),
                "source": now["row"],
                "scale": np.maximum(then["clear"].to_numpy(), self._floor),
                **{name: then[name].to_numpy() for name in ("row", "clear", "lit", "daytime")},
                **time_keys(times, self.site),
                "issue_block": time_keys(pd.DatetimeIndex(now["time"]), self.site)["block"],
            }
        )
        return Samples(self, rows, self._features(history, now, rows), history)

    @property
    def _floor(self) -> float:
        return DIM * self.clear_sky.gain if self.clear_sky else 1.0

    def _features(
        self, history: pd.DataFrame, now: pd.DataFrame, rows: pd.DataFrame
    ) -> pd.DataFrame:
        """`now` is the history's row at each forecast's issue."""
        issue, horizon = rows["issue"].to_numpy(), rows["horizon"].to_numpy()
        times, floor = pd.DatetimeIndex(rows["time"]), self._floor
        local = now["time"].dt.tz_convert(self.timezone).dt
        season = 2 * np.pi * times.day_of_year.to_numpy() / 365.25
        extra = {
            "day": local.day,
            "month": local.month,
            "hour": local.hour + local.minute / 60,
            "target": now["filled"],
            "horizon": horizon,
            "nearness": np.maximum(horizon, 1) ** -0.5,
            "season_sin": np.sin(season),
            "season_cos": np.cos(season),
            "clear_ratio": np.log((now["clear"] + 2 * floor) / (rows["clear"] + 2 * floor)),
        }
        extra |= {
            n: history[n].to_numpy()[issue + horizon] for n in ("sun_up", "sun_east") if n in now
        }
        # The target's time of day, on the latest day that is measured by the issue time.
        day = past.steps(past.DAY, self.step)
        earlier = issue + horizon - day * -(-horizon // day)
        for name in ("k_last", "k_usual", "k_highest"):
            extra[f"{name}:target"] = history[name].reindex(earlier).to_numpy()
        if self.clear_sky:
            # Against the best of the last two weeks, which knows of shade and snow.
            share = (now["k"] / now["k_highest"].clip(lower=0.05)).clip(upper=1.3)
            size = self.clear_sky.gain * 1000
            # At dawn k is blank, but the first light already tells of the sky.
            faint = (history["filled"] / (history["clear"] + 0.03 * size)).clip(0, 2)
            extra |= {
                "k_faint": faint.to_numpy()[issue],
                "k_faint_lag": faint.shift().to_numpy()[issue],
            }
            extra["k_latest"] = history["k"].ffill(limit=day).to_numpy()[issue]
            anomaly = now["k"] - now["k_usual"]
            extra |= {"k_anomaly": anomaly, "k_anomaly:target": anomaly + extra["k_usual:target"]}
            extra["k_trend"] = now["k"] - now["k_hours"]
            extra |= {"k_share": share, "k_share:target": share * extra["k_highest:target"]}
            extra |= {"size": now["filled"] / size, "size:target": rows["clear"] / size}
        elif self.step < past.DAY and not self.solar:
            extra |= past.calendar(times.tz_convert(self.timezone))
            week = issue + horizon - 7 * day * -(-horizon // (7 * day))
            extra["k_week:target"] = history["k_last"].reindex(week).to_numpy()
        extra |= weather_forecast.features(history, issue, horizon, self.leads, self.step)
        own = ["time", "row", "value", "filled", "k_last", "sun_north", *_KNOWN_AHEAD]
        return now.drop(columns=own, errors="ignore").assign(**extra)


_KNOWN_AHEAD = {"clear", "lit", "daytime", "sun_up", "sun_east"}
