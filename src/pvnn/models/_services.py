"""Other people's forecasts of the target: each as it stands, and their weighted mean."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from pvnn._core.errors import PvnnError
from pvnn._core.stored import stored
from pvnn._tasks import DayAhead, Samples
from pvnn.models._base import Model, Trainer, fitted
from pvnn.models._physical import Physical

_PRIOR_DAYS, _TOTAL_DAYS = 5.0, 3000.0  # of errors, that hold each weight and their sum in place
_PASSING_BIAS = 0.1  # of the energy


@stored
@dataclass(kw_only=True)
class Service(Model):
    """One service's forecast. Where it gives none, the others stand in, or else the weather."""

    tasks = (DayAhead,)
    only_scored, as_given = True, True

    service: str
    physical: Physical = fitted()

    def fit(self, samples: Samples, trainer: Trainer) -> None:
        self.uses, self.physical = [self.service], Physical.of(samples, trainer)
        known = np.isfinite(samples.feature(self.service)[samples.daytime])
        if not known.all():
            text = f"It has {known.mean():.0%} of the training rows; the other forecasts fill in."
            self.notes.add("filled by others", text, count=int((~known).sum()))

    def raw(self, samples: Samples) -> np.ndarray:
        given, filled = samples.feature(self.service), _forecasts(samples, self.uses, self.physical)
        return np.where(np.isnan(given), filled[:, 0], given)


@stored
@dataclass(kw_only=True)
class ServiceMix(Model):
    """Their errors are much alike, so the weights are held near equal ones, and never negative.

    A service knows the plant as it is now, and every season. So in a combination the other models
    fall back on this one.
    """

    tasks = (DayAhead,)
    prior, simple, follows_level = 16.0, True, True

    services: list[str] = fitted()
    physical: Physical = fitted()
    weights: np.ndarray = fitted()

    def fit(self, samples: Samples, trainer: Trainer) -> None:
        task = samples.task
        if not isinstance(task, DayAhead) or not task.services:
            raise PvnnError("the forecast has no column that forecasts the target")
        self.services, self.physical = list(task.services), Physical.of(samples, trainer)
        self.uses = list(dict.fromkeys([*self.services, *self.physical.uses]))
        rows = samples.take(samples.lit)
        self.weights = _weights(self._terms(rows), rows.observed, len(np.unique(rows.block)))
        shares = zip([*self.services, "their median", "physical"], self.weights, strict=True)
        listed = ", ".join(f"{name} {share:.0%}" for name, share in shares)
        self.notes.add("weights", f"The mean of the services: {listed}.")

    def raw(self, samples: Samples) -> np.ndarray:
        return self._terms(samples) @ self.weights

    def _terms(self, samples: Samples) -> np.ndarray:
        forecasts = _forecasts(samples, self.services, self.physical)
        median = np.median(forecasts, axis=1)
        return np.column_stack([forecasts, median, self.physical.predict(samples)])


def _weights(terms: np.ndarray, observed: np.ndarray, days: int) -> np.ndarray:
    """For the services, their median and the physical model, by least squares.

    They add up to 1, unless the services are further off than one season's weather explains.
    """
    count = terms.shape[1] - 2
    even = np.array([*[0.5 / count] * count, 0.5, 0.0])
    bias = observed.sum() / max((terms @ even).sum(), np.finfo(float).eps) - 1
    total = 1 + (bias if abs(bias) > _PASSING_BIAS else 0)
    expected = total * even
    daily_error = np.sqrt(np.sum((terms @ expected - observed) ** 2) / days)
    each, together = daily_error * np.sqrt([_PRIOR_DAYS, _TOTAL_DAYS])
    weights, _ = optimize.nnls(
        np.vstack([terms, each * np.eye(len(even)), np.full(len(even), together)]),
        np.concatenate([observed, each * expected, [together * total]]),
    )
    return weights


def _forecasts(samples: Samples, services: list[str], physical: Physical) -> np.ndarray:
    """(rows, services), in the target's unit and without gaps."""
    given = samples.matrix([f"{name}:share" for name in services]) * samples.scale[:, None]
    return np.where(np.isnan(given), physical.predict(samples)[:, None], given)
