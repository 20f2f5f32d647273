"""Predicting from a new table, and saying where that table is unlike the training data."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.notes import Note, Notes
from pvnn._core.stored import stored
from pvnn._core.table import UNITS, Table, with_seconds
from pvnn._quality import within_limits
from pvnn._tasks import Samples, Task
from pvnn._tasks.base import SOLAR
from pvnn._tasks.stand_in import OPTIONAL, forecast_rows, stand_in_notes
from pvnn.models._base import Model
from pvnn.models._predictor.assumed import AssumedQuantiles
from pvnn.models._predictor.following import follow
from pvnn.models._predictor.following.coverage import LEVELS
from pvnn.models._predictor.format_1 import Intervals
from pvnn.models._predictor.quantiles import INTERVAL, Estimates, Quantiles, Training

_MARGIN = 0.02  # of a training range; closer than this outside it is not worth a warning
_SAME_PLACE = 0.5  # degrees
_UNSCORED = Note(
    "unscored",
    "the model is unscored: it rests on the stated capacity and orientation, and its intervals "
    "are assumed; fit again when there is a month of measurements",
)


@stored
@dataclass
class Predictor:
    name: str
    task: Task
    model: Model
    intervals: Quantiles | AssumedQuantiles | Intervals
    ranges: dict[str, list[float]]  # each column that the model reads, as in training
    limits: dict
    origin: str
    label: str
    step_seconds: float | None
    device: str | None = None
    training: Training | None = None
    scores: dict[str, float] = field(default_factory=dict)  # on the study's test rows
    unscored: bool = False  # it has seen no measurement

    @property
    def required(self) -> list[str]:
        return self.task.required(list(self.ranges))

    @property
    def follows(self) -> bool:
        """Whether measurements of the target correct its predictions."""
        return self.task.follows and not self.model.as_given

    def __call__(
        self, table: Table, percents: Sequence[float] = ()
    ) -> tuple[pd.DataFrame, list[Note]]:
        """The keys with `prediction`, `p10`, `p90` and these `percents`; and warnings.

        Where the measured weather of an estimate ends, a weather forecast takes its place.
        """
        later = forecast_rows(self.task, self.required, table)
        if later is None:
            parts = [self.answer(table, percents)]
        else:
            earlier = table.with_frame(table.frame.iloc[: -len(later.frame)])
            parts = [self.answer(earlier, percents)] if len(earlier.frame) else []
            parts.append(self._from_forecast(later, percents))
        keys = pd.concat([samples.rows[list(self.task.keys)] for samples, _, _ in parts])
        answers = pd.concat([answers for _, answers, _ in parts], ignore_index=True)
        answers = keys.reset_index(drop=True).join(answers)
        warnings = list(dict.fromkeys(note for _, _, notes in parts for note in notes))
        return with_seconds(answers) if table.elapsed else answers, warnings

    def answer(
        self, table: Table, percents: Sequence[float] = ()
    ) -> tuple[Samples, pd.DataFrame, list[Note]]:
        """The samples, a row of answers for each, and warnings."""
        self._check(table, self.required)
        return self._answer(table, percents)

    def _from_forecast(
        self, table: Table, percents: Sequence[float]
    ) -> tuple[Samples, pd.DataFrame, list[Note]]:
        self._check(table, [name for name in self.required if name not in OPTIONAL])
        samples, answers, warnings = self._answer(table, percents)
        unanswered = answers["prediction"].isna().to_numpy()
        notes = stand_in_notes(samples, table, self.required[0], unanswered)
        return samples, answers, [*notes, *warnings]

    def _answer(
        self, table: Table, percents: Sequence[float]
    ) -> tuple[Samples, pd.DataFrame, list[Note]]:
        task, warnings = self.task, Notes([_UNSCORED] if self.unscored else [])
        if task.held_back:
            warnings.add(
                "available power",
                f"the prediction is what the array could give; {task.target} is less while the "
                "plant is held back",
            )
        here, home = table.site, task.site
        if (
            here
            and home
            and np.hypot(here.latitude - home.latitude, here.longitude - home.longitude)
            > _SAME_PLACE
        ):
            warnings.add(
                "another site",
                f"the model was trained at {home.latitude}, {home.longitude}, far from this site",
            )
            task = replace(task, site=here)
        if task.site and table.label != self.label and table.facts()["step"] == self.step_seconds:
            kinds = {"start": "means over an interval", "instant": "instants"}
            warnings.add(
                "another label",
                f"these rows are {kinds[table.label]}, but the model learned from "
                f"{kinds[self.label]}; if that is wrong, set `label` in the dataset file",
            )
        if table.step is None and self.step_seconds:
            table = replace(table, step=pd.Timedelta(round(self.step_seconds * 1e9)))
        bounded = within_limits(table.frame, self.limits)
        for name in self.ranges:
            warnings += self._warnings(name, table.frame, bounded)
        samples = task.samples(table.with_frame(bounded), scoring=False)
        levels = {f"p{p:g}": p / 100 for p in (10, 90, *sorted(percents))}
        value, quantiles, notes = self.of_samples(samples, list(levels.values()))
        answers = pd.DataFrame({"prediction": value, **dict(zip(levels, quantiles, strict=True))})
        unanswered = task.unanswered(samples, list(self.ranges))
        answers[unanswered] = np.nan
        return samples, answers, [*warnings, *task.doubts(samples, unanswered), *notes]

    def of_samples(
        self, samples: Samples, levels: Sequence[float]
    ) -> tuple[np.ndarray, np.ndarray, Notes]:
        """The predictions, their (levels, rows) quantiles, and notes on what they follow."""
        if not self.follows or np.isnan(samples.measured).all():
            return *self._unaided(samples, levels), Notes()
        assert self.training is not None
        wanted = [*levels, *LEVELS]
        value, quantiles = self._unaided(samples, wanted)
        value, quantiles, notes = follow(
            samples, value, quantiles, wanted, self.training.end, self._ceiling
        )
        return value, quantiles[: len(levels)], notes

    def outside(self, name: str, values: pd.Series) -> pd.Series:
        """Which values of a column lie outside its range in training."""
        low, high = self.ranges[name]
        margin = _MARGIN * (high - low)
        return (values < low - margin) | (values > high + margin)

    @property
    def _ceiling(self) -> float:
        return min(self.model.ceiling(), self.task.ceiling)

    def _unaided(self, samples: Samples, levels: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
        """The model's own predictions, and their quantiles."""
        if isinstance(self.intervals, Intervals):
            if tuple(levels) != INTERVAL:
                raise PvnnError(
                    f"the model {self.name} was stored in format 1, which keeps only what p10 and "
                    "p90 need; fit it again to get other quantiles"
                )
            value = self.model.predict(samples)
            return value, np.array(self.intervals(samples, value, self.model.uncertainty(samples)))
        assert self.training is not None
        estimates = Estimates.of(self.model, samples, self.training)
        quantiles = self.intervals(samples, estimates, self._ceiling, levels, self.model)
        return estimates.value, quantiles

    def _check(self, table: Table, required: list[str]) -> None:
        for name in required:
            if name not in table.frame or table.frame[name].isna().all():
                raise PvnnError(
                    f"{table.name}: has no values of {name}, which the model {self.name} needs; "
                    "map it in the dataset file, or fit again with --inputs that leave it out"
                )
        self.task.check(table)

    def _warnings(self, name: str, given: pd.DataFrame, bounded: pd.DataFrame) -> list[Note]:
        if name not in given or given[name].isna().all():
            text = f"{name} is missing; the model does without it"
            return [] if name == "voltage" else [Note("absent inputs", text, name)]
        low, high = self.ranges[name]
        values, unit = bounded[name], UNITS.get(name, "")
        impossible = int(given[name].count() - values.count())
        outside = int(self.outside(name, values).sum())
        warnings = Notes()
        if impossible:
            warnings.add(
                "impossible values",
                f"{name}: {impossible:,} physically impossible values count as missing",
                name,
                impossible,
            )
        if outside:
            warnings.add(
                "outside training range",
                f"{name}: {outside:,} of {values.count():,} values lie outside the training "
                f"range of {low:.4g} to {high:.4g} {unit}".rstrip(),
                name,
                outside,
            )
        if name in SOLAR and (values > 0).sum() > 5 and values.max() < 0.002 * high:
            warnings.add(
                "wrong unit",
                f"{name} never exceeds {values.max():.3g} {unit}; check its unit",
                name,
            )
        if name in self.required[1:] and (gaps := int(given[name].isna().sum())):
            warnings.add(
                "estimated inputs",
                f"{name}: {gaps:,} missing values are estimated from the other inputs",
                name,
                gaps,
            )
        return warnings
