"""The model of record in a study's folder, and what it was fitted on."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pvnn._core import results
from pvnn._core.errors import PvnnError
from pvnn._core.files import plain
from pvnn._core.table import Table
from pvnn._operation.monitoring.modelled import sizes_energy
from pvnn._operation.monitoring.plant import Plant
from pvnn._operation.monitoring.settings import Settings
from pvnn._operation.monitoring.starting import until_last_measured, watch_table
from pvnn._operation.monitoring.watch import Watch
from pvnn._quality import Settings as Quality
from pvnn.models._predictor import Predictor, load

_CONTEXT = pd.Timedelta(days=7)  # of fitted rows, against which a watch sees a step
_SAME_VALUE = 0.01  # of the largest one
_REVISED = 0.05  # of the fitted rows, which a logger may correct afterwards
_OF_THE_ROWS = ("site", "label", "step", "leads")


@dataclass(frozen=True)
class Champion:
    folder: Path
    predictor: Predictor
    study: results.StudyFacts
    metrics: results.Metrics
    fitted_until: pd.Timestamp  # the time of the last row that it has learned from

    @classmethod
    def load(cls, folder: Path, trust_code: bool) -> "Champion":
        study, metrics = results.read_study(folder), results.read_metrics(folder)
        predictor = load(folder, trust_code=trust_code)
        if "time" not in predictor.task.keys:
            raise PvnnError(
                f"{folder}: holds a model of I-V curves, which have no recent rows to be "
                "challenged on; run `pvnn fit` again"
            )
        if predictor.training:
            until = pd.Timestamp(predictor.training.end, tz="UTC")
        else:  # format 1 has no fit on all rows
            until = _rows_of(folder).query("split != 'test'")["time"].max()
        return cls(folder, predictor, study, metrics, until)

    def given(self, table: Table) -> "Champion":
        """Without the misdated rows that it was fitted on, if the record has lost them since."""
        last = table.last_of(self.predictor.task.target)
        if last is None or last >= self.fitted_until:
            return self
        times = self._rows["time"][self._rows["time"] <= last]
        return replace(self, fitted_until=times.max()) if len(times) else self

    @cached_property
    def _rows(self) -> pd.DataFrame:
        return _rows_of(self.folder)

    @property
    def judges_plant(self) -> bool:
        """Whether it tells what a sound plant should give, and so must not learn a loss."""
        return sizes_energy(self.predictor) and not self.predictor.task.from_forecast

    def last_measured(self, table: Table) -> pd.Timestamp:
        target = self.predictor.task.target
        if (last := table.last_of(target)) is None:
            raise PvnnError(f"{table.name}: has no values of {target}; map it in the dataset file")
        return last

    def watch(self, table: Table, quality: Quality, settings: Settings) -> Watch:
        """Of the rows since its fit."""
        recent = until_last_measured(table.after(self.fitted_until - _CONTEXT))
        tested = self.metrics["models"][self.predictor.name]["test"]
        plant = Plant(recent, self.predictor.task.target, recent.frame["time"].iloc[0], quality)
        return watch_table(self.predictor, plant, tested, settings)

    def can_judge(self, config: dict[str, Any], table: Table) -> bool:
        """Whether it can predict the same thing as a study of these settings, from these rows."""
        task = self.study["config"]["task"]
        same_task = all(task.get(key) == config["task"].get(key) for key in ("kind", "target"))
        needed = {self.predictor.task.target, *self.predictor.required}
        return (
            same_task and self.study["table"]["name"] == table.name and needed <= set(table.frame)
        )

    def has_facts(self, table: Table) -> bool:
        fitted, given = self.study["table"], plain(table.facts())
        return all(fitted.get(key, given[key]) == given[key] for key in _OF_THE_ROWS)

    def share_left(self, table: Table) -> float:
        """Of the rows that it was fitted on, those that the record still has."""
        measured = table.frame["time"][table.frame[self.predictor.task.target].notna()]
        observed = self._rows[self._rows["observed"].abs() > 0]  # a logger may skip the night
        return float(observed["time"].isin(measured).mean()) if len(observed) else 1.0

    def has_target(self, table: Table) -> bool:
        """Whether the measurements that it was fitted on still read as they did."""
        now = table.frame.set_index("time")[self.predictor.task.target]
        return _agrees(self._rows.set_index("time")["observed"], now)

    def has_light(self, table: Table) -> bool:
        """The same of the irradiance, as far as its test rows show."""
        task, details = self.predictor.task, pd.read_parquet(self.folder / "details.parquet")
        light = task.irradiance
        if not light or light not in details or light not in table.frame or task.from_forecast:
            return True
        tested = self._rows["time"][self._rows["split"] == "test"]
        was = details[light].where(details["daytime"]).set_axis(tested).dropna()
        return _agrees(was, table.frame.set_index("time")[light])


def _rows_of(folder: Path) -> pd.DataFrame:
    return pd.read_parquet(folder / "predictions.parquet", columns=["time", "split", "observed"])


def _agrees(was: pd.Series, now: pd.Series) -> bool:
    error = np.abs(now.reindex(was.index).to_numpy() - was.to_numpy())
    return bool(np.mean(error > _SAME_VALUE * was.abs().max()) <= _REVISED)
