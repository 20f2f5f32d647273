"""The simple references of a forecast from a weather model."""

from dataclasses import dataclass

import numpy as np

from pvnn._core.sections import NotNegative
from pvnn._core.stored import stored
from pvnn._tasks import DayAhead, Samples
from pvnn.models._base import Model, Trainer, fitted
from pvnn.models._row_weights import relative
from pvnn.models._scaling import Imputer, varying


@stored
@dataclass(kw_only=True)
class Linear(Model):
    """Ridge regression on all of a task's features, of the clear-sky index where there is one."""

    direct, prior, simple = True, 1.0, True

    penalty: NotNegative = 30.0
    imputer: Imputer = fitted()
    coefficients: np.ndarray = fitted()

    def fit(self, samples: Samples, trainer: Trainer) -> None:
        samples, general = samples.take(samples.lit), samples.task.general
        self.uses = varying(general, samples.matrix(general))
        self.imputer = Imputer.fit(samples.matrix(self.uses))
        y, weight = relative(samples)
        x = self._design(samples) * weight[:, None]
        ridge = np.diag([1e-9, *[self.penalty] * len(self.uses)])
        self.coefficients = np.linalg.solve(x.T @ x + ridge, x.T @ (y * weight))

    def raw(self, samples: Samples) -> np.ndarray:
        return samples.scale * (self._design(samples) @ self.coefficients)

    def _design(self, samples: Samples) -> np.ndarray:
        z = self.imputer.scale(self.imputer(samples.matrix(self.uses)))
        return np.column_stack([np.ones(len(z)), z.clip(-5, 5)])


@stored
@dataclass(kw_only=True)
class Climatology(Model):
    """The mean clear-sky index at this hour of the day and about this time of the year."""

    tasks = (DayAhead,)
    simple, as_given = True, True

    means: np.ndarray = fitted()  # (months, hours)

    def fit(self, samples: Samples, trainer: Trainer) -> None:
        total, mass, scale = np.zeros((12, 24)), np.zeros((12, 24)), samples.scale
        np.add.at(total, self._cell(samples), samples.observed * scale)
        np.add.at(mass, self._cell(samples), scale**2)
        overall = total.sum() / mass.sum()
        # The months on either side count half, and all others just enough to fill a season not
        # seen.
        total, mass = (
            x + (np.roll(x, 1, 0) + np.roll(x, -1, 0)) / 2 + x.mean(0) / 100 for x in (total, mass)
        )
        self.means = np.where(mass > 0, total / np.maximum(mass, 1e-300), overall)

    def raw(self, samples: Samples) -> np.ndarray:
        return samples.scale * self.means[self._cell(samples)]

    @staticmethod
    def _cell(samples: Samples) -> tuple[np.ndarray, np.ndarray]:
        time = samples.rows["time"].dt
        return time.month.to_numpy() - 1, time.hour.to_numpy()


@stored
@dataclass(kw_only=True)
class Yesterday(Climatology):
    """The target at this time on the latest day that is measured, or else climatology."""

    simple, only_scored = False, True

    def fit(self, samples: Samples, trainer: Trainer) -> None:
        super().fit(samples, trainer)
        known = np.isfinite(samples.feature("yesterday")[samples.daytime]).mean()
        self.notes.add(
            "filled by climatology",
            f"That value exists for {known:.0%} of the training rows; climatology fills the rest.",
        )

    def raw(self, samples: Samples) -> np.ndarray:
        value = samples.feature("yesterday")
        return np.where(np.isnan(value), super().raw(samples), value)
