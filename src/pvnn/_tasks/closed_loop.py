"""A free run: the target from inputs that are known ahead, and from the model's own outputs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.sections import Count
from pvnn._core.stored import stored
from pvnn._core.table import POWERS, WEATHER, Table
from pvnn._tasks.base import Samples, rows_before
from pvnn._tasks.forecast import Forecast

WARM_UP = 10  # measured rows that start a run where nothing comes before it
_LONG_GAP = 20  # steps without rows, after which a run starts afresh
_NO_LIMIT = 2**31 - 1
_OUTPUTS = ("y", "output", "out", "vout", "v_out")


@stored
@dataclass(kw_only=True)
class ClosedLoop(Forecast):
    """Training rows are one step ahead. A scored period is issued once, just before it starts."""

    kind = "closed-loop"
    runs_free = True
    usual_targets = (*POWERS, "ghi", "poa_global", *_OUTPUTS)
    spread = ("horizon",)

    horizon: Count = _NO_LIMIT  # of a scored period
    every_row: bool = False  # set by `prepare`; false in format 1

    @property
    def drivers(self) -> list[str]:
        return self.inputs

    @property
    def bands(self) -> list[int]:
        return [1]

    def required(self, columns: list[str]) -> list[str]:
        if not self.every_row:
            return super().required(columns)
        return [name for name in columns if name != self.target]

    def unaided(self, table: Table) -> Table:
        """A model of format 1 predicts only the rows after the last measured one."""
        measured = table.frame[self.target]
        start = measured.where(measured.notna().cumsum() <= WARM_UP)
        return (
            table
            if self.every_row
            else table.with_frame(table.frame.assign(**{self.target: start}))
        )

    def arrange(self, table: Table) -> Table:
        """A bench record's columns have names of its own: its output is usually the last."""
        if table.elapsed and not self.target and not set(self.usual_targets) & set(table.variables):
            self.target = table.variables[-1]
            self.notes.add(
                "assumed target",
                f"{self.target}, the last column, is the target; --target names another.",
                self.target,
            )
        table = super().arrange(table)
        if not self.inputs and (table.elapsed or not set(WEATHER) & set(table.variables)):
            self.inputs = [name for name in table.variables if name != self.target]
            self.notes.add(
                "assumed inputs",
                f"The inputs are {', '.join(self.inputs) or 'none'}; --inputs names "
                "others. Leave out "
                "any that the system itself produces.",
            )
        return table

    def prepare(self, table: Table) -> None:
        self.every_row = True
        super().prepare(table)

    def _choose_forecasts(self, table: Table) -> None:
        """All of its inputs are known ahead."""

    def _check_horizon(self, table: Table) -> None:
        """A run is as long as its period allows."""

    def _general(self, table: Table) -> list[str]:
        return [f"{name}:target" for name in self.inputs] or ["target"]

    def samples(self, table: Table, scoring: bool) -> Samples:
        if self.target not in table.frame:
            table = table.with_frame(table.frame.assign(**{self.target: np.nan}))
        history = self._history(table, 0)
        history[self.inputs] = history[self.inputs].ffill()
        if scoring:
            measured = np.flatnonzero(history["value"].notna())
            issues = measured[np.isin(measured + 1, measured)]
            return self._issue(history, issues, np.ones_like(issues))
        given = np.flatnonzero(table.frame[self.target].notna())  # not the nights filled with zero
        measured = np.flatnonzero(history["row"].isin(given))
        if self.every_row:
            return self._every_row(history, measured)
        if not len(measured) or measured[-1] == len(history) - 1:
            raise PvnnError(
                f"{table.name}: a closed loop starts from measured rows of {self.target}, and "
                "predicts the rows after them; add rows that hold the inputs alone"
            )
        horizon = np.arange(1, min(self.horizon, len(history) - 1 - measured[-1]) + 1)
        return self._issue(history, np.full_like(horizon, measured[-1]), horizon)

    def _every_row(self, history: pd.DataFrame, measured: np.ndarray) -> Samples:
        """A run after the first few measured rows, and another after the last one.

        The rows before the first run are one step ahead, and the very first is its own start.
        """
        rows = np.flatnonzero(history["row"] >= 0)
        issue = self._starts(rows)
        if len(measured):
            issue = np.minimum(
                np.maximum(rows - 1, issue), np.maximum(issue, measured[0]) + WARM_UP - 1
            )
            issue = np.where(rows > measured[-1], measured[-1], issue)
        return self._issue(history, issue, rows - issue)

    def period(self, samples: Samples) -> Samples:
        if not len(samples):
            return samples
        rows, history = samples.issue + 1, samples.history
        issue = self._starts(rows) - 1
        # A run needs measured rows behind it, so a record's first ones are not scored.
        follows = history["value"].diff().notna() & (history["time"].diff() < 1.5 * self.step)
        issue = np.maximum(
            issue, rows_before(issue, follows.to_numpy(), WARM_UP)[:, 0] + WARM_UP - 1
        )
        kept = (rows > issue) & (rows - issue <= self.horizon)
        run = self._issue(history, issue[kept], (rows - issue)[kept])
        flagged = samples.flagged[kept] if "flagged" in samples.rows else False
        return replace(run, rows=run.rows.assign(flagged=flagged))

    def windows(self, samples: Samples, names: Sequence[str], length: int) -> np.ndarray:
        """The inputs up to the row predicted. The target's past is the model's own to work out."""
        history, past = samples.history, np.repeat(samples.matrix(names)[:, None], length, axis=1)
        follows = (history["time"].diff() < 1.5 * self.step).to_numpy()
        places = rows_before(samples.issue + samples.horizon, follows, length)
        for column, name in enumerate(names):
            if (source := name.removesuffix(":target")) in self.inputs:
                past[:, :, column] = history[source].to_numpy(dtype=float)[places]
        return past

    def lagged(self, names: Sequence[str]) -> list[str]:
        return [name for name in names if name.removesuffix(":target") in self.inputs]

    @staticmethod
    def _starts(rows: np.ndarray) -> np.ndarray:
        """For each of these places in the history, the first of its unbroken stretch."""
        first = np.diff(rows, prepend=-2 * _LONG_GAP) > _LONG_GAP
        return np.maximum.accumulate(np.where(first, rows, 0))

    def _memory(
        self, index: pd.Series, clear: pd.Series, measured: pd.DataFrame
    ) -> tuple[pd.Series, dict[str, pd.Series]]:
        if not self.every_row:
            return super()._memory(index, clear, measured)
        return index.ffill().fillna(self.usual_index), {}

    def _features(
        self, history: pd.DataFrame, now: pd.DataFrame, rows: pd.DataFrame
    ) -> pd.DataFrame:
        then = (rows["issue"] + rows["horizon"]).to_numpy()
        ahead = {f"{name}:target": history[name].to_numpy()[then] for name in self.inputs}
        if not self.every_row:
            return super()._features(history, now, rows).assign(**ahead)
        return now[self.offered].assign(**ahead, target=now["filled"], horizon=rows["horizon"])
