"""The model of record in a study's folder, and what it was fitted on."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pvnn._core import results
from pvnn._core.errors import PvnnError
from pvnn._core.files import plain
from pvnn._core.table import POWERS, Table
from pvnn._operation.monitoring.settings import Settings
from pvnn._operation.monitoring.watch import Watch, until_last_measured, watch_table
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

    @classmethod
    def load(cls, folder: Path, trust_code: bool) -> "Champion":
        study, metrics = results.read_study(folder), results.read_metrics(folder)
        predictor = load(folder, trust_code=trust_code)
        if "time" not in predictor.task.keys:
            raise PvnnError(
                f"{folder}: holds a model of I-V curves, which have no recent rows to be "
                "challenged on; run `pvnn fit` again"
            )
        return cls(folder, predictor, study, metrics)

    @property
    def fitted_until(self) -> pd.Timestamp:
        """The time of the last row that it has learned from."""
        if self.predictor.training:
            return pd.Timestamp(self.predictor.training.end, tz="UTC")
        rows = pd.read_parquet(self.folder / "predictions.parquet", columns=["time", "split"])
        return rows["time"][rows["split"] != "test"].max()  # format 1 has no fit on all rows

    @property
    def judges_plant(self) -> bool:
        """Whether it tells what a sound plant should give, and so must not learn a loss."""
        task = self.predictor.task
        return task.target in POWERS and not task.looks_back and not task.from_forecast

    def last_measured(self, table: Table) -> pd.Timestamp:
        target = self.predictor.task.target
        if (last := table.last_of(target)) is None:
            raise PvnnError(f"{table.name}: has no values of {target}; map it in the dataset file")
        return last

    def watch(self, table: Table, quality: Quality, settings: Settings) -> Watch:
        """Of the rows since its fit."""
        recent = until_last_measured(table.after(self.fitted_until - _CONTEXT))
        tested = self.metrics["models"][self.predictor.name]["test"]
        return watch_table(self.predictor, recent, quality, tested, settings)

    def has_settings(self, config: dict[str, Any]) -> bool:
        """A new release alone changes no setting."""
        ours, theirs = (each | {"pvnn": None} for each in (self.study["config"], plain(config)))
        return ours == theirs

    def has_purpose(self, config: dict[str, Any], table: Table) -> bool:
        """Whether a study of these settings and rows would predict the same of the same plant."""
        keys = ("kind", "target", "inputs")
        task = self.study["config"]["task"]
        same_task = all(task.get(key) == config["task"].get(key) for key in keys)
        return same_task and self.study["table"]["name"] == table.name

    def has_facts(self, table: Table) -> bool:
        fitted, given = self.study["table"], plain(table.facts())
        return all(fitted.get(key, given[key]) == given[key] for key in _OF_THE_ROWS)

    def has_rows(self, table: Table) -> bool:
        """Whether the rows that it was fitted on still read as they did."""
        task, now = self.predictor.task, table.frame.set_index("time")
        fitted = pd.read_parquet(self.folder / "predictions.parquet")
        known = {task.target: fitted.set_index("time")["observed"]}
        details = pd.read_parquet(self.folder / "details.parquet")
        if task.irradiance and task.irradiance in details and not task.from_forecast:
            tested = fitted["time"][fitted["split"] == "test"]
            by_day = details[task.irradiance].where(details["daytime"])
            known[task.irradiance] = by_day.set_axis(tested).dropna()
        return all(name in now and _agrees(was, now[name]) for name, was in known.items())


def _agrees(was: pd.Series, now: pd.Series) -> bool:
    error = np.abs(now.reindex(was.index).to_numpy() - was.to_numpy())
    return bool(np.mean(error > _SAME_VALUE * was.abs().max()) <= _REVISED)
