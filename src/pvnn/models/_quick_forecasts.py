"""Ridge forecasts of one series with their errors' quantiles, quick enough to fit in a plan."""

from dataclasses import dataclass, replace

import numpy as np

from pvnn._core.table import FORECAST, POWERS, SCHEDULED, Table
from pvnn._tasks import Forecast, Samples
from pvnn._tasks.history import DAY
from pvnn.models._base import NoTraining
from pvnn.models._day_ahead import Linear
from pvnn.models._horizons import ByHorizon

_FEWEST_DAYS = 4
_NO_INPUTS = (*POWERS, "load", "wind_power", *SCHEDULED)
_PRIOR_DAYS = 1.0  # of samples that say that the weather forecast is right
_SAMPLES = 5000  # for each band of horizons
_PENALTY = 4e5  # over the days, since the samples of one day say much the same
_BEYOND = 1.2  # times the extreme readings, that a forecast may reach
_BINS, _LEVELS = 8, (np.arange(60) + 0.5) / 60


@dataclass
class QuickForecasts:
    """One series' forecasts, as arrays of (issue, horizon). Values are shares of `scale`."""

    value: np.ndarray
    scale: np.ndarray
    kind: np.ndarray  # the row of `errors` for such a forecast
    level: np.ndarray  # the column of `errors` at which it came true
    errors: np.ndarray
    extremes: tuple[float, float]

    def like(self, issue: int, then: np.ndarray) -> np.ndarray:
        shares = self.value[issue] + self.errors[self.kind[issue], self.level[then]]
        return np.clip(shares * self.scale[issue], *self.extremes)

    @classmethod
    def of(
        cls, table: Table, name: str, horizon: int, now: int, issues: np.ndarray
    ) -> "QuickForecasts | None":
        """None while the rows up to `now` are too few to learn from."""
        assert table.step is not None
        known = table.frame[name].iloc[: now + 1]
        if known.count() < _FEWEST_DAYS * (DAY // table.step) + horizon or known.nunique() < 2:
            return None
        others = [other for other in _NO_INPUTS if other != name]
        table = table.with_frame(table.frame.drop(columns=others, errors="ignore"))
        task = Forecast(target=name, horizon=horizon)
        task.prepare(table.with_frame(table.frame.iloc[: now + 1]))
        days = now * task.step_seconds / 86400
        issued, model = task.issued(table), ByHorizon(pattern=Linear(penalty=_PENALTY / days))
        past = issued(*_drawn(task, known.notna().to_numpy()))
        past = past.take(past.lit) if past.lit.mean() > 0.05 else past
        start = _Start.fit(task, past, days)
        unusual = past.observed - past.scale * start(past)
        model.fit(replace(past, rows=past.rows.assign(observed=unusual)), NoTraining(0))
        ahead = np.tile(np.arange(1, horizon + 1), len(issues))
        samples = issued(np.repeat(issues, horizon), ahead)
        value, kind = _shares(model, start, samples), np.zeros(len(samples), int)
        errors: list[np.ndarray] = []
        fitted = _shares(model, start, past)
        for learned, rows in zip(past.by_band(), samples.by_band(), strict=True):
            order = np.flatnonzero(learned)[np.argsort(fitted[learned], kind="stable")]
            bins = np.array_split(order, _BINS)
            kind[rows] = len(errors) + np.searchsorted(
                fitted[[b[0] for b in bins[1:]]], value[rows]
            )
            error = past.observed / past.scale - fitted
            # A bin's mean error undoes the ridge's caution. Wind and load persist enough for that,
            # and gain its curvature, but the sky does not.
            for each in bins:
                bias = np.average(error[each], weights=past.scale[each] ** 2)
                errors.append(np.quantile(error[each] - bias * task.solar, _LEVELS))
        spreads, error = np.array(errors), samples.observed / samples.scale - value
        level = np.full(len(samples), len(_LEVELS) // 2)
        for number, quantiles in enumerate(spreads):
            rows = (kind == number) & np.isfinite(error) & samples.lit
            level[rows] = np.searchsorted((quantiles[1:] + quantiles[:-1]) / 2, error[rows])
        least, most = known.min(), known.max()
        arrays = (value, samples.scale * samples.lit, kind, level)
        values, scales, kinds, levels = (each.reshape(-1, horizon) for each in arrays)
        return cls(
            values,
            scales,
            kinds,
            levels,
            spreads,
            (_BEYOND * min(least, 0), _BEYOND * max(most, 0)),
        )


@dataclass
class _Start:
    """What the ridge departs from, so that a short record leaves just this.

    It is the usual at that time of day, moved towards what the weather forecast implies: its
    irradiance on the fitted array, or a service's forecast of the series itself.
    """

    task: Forecast
    weights: np.ndarray

    @classmethod
    def fit(cls, task: Forecast, past: Samples, days: float) -> "_Start":
        told = _told(task, past)
        rows = np.isfinite(told[:, 0])
        if not rows.any():
            return cls(task, np.zeros(told.shape[1]))
        weight = past.scale[rows] / np.sqrt(np.mean(past.scale[rows] ** 2))
        x = told[rows] * weight[:, None]
        y = (past.observed / past.scale - _usual(task, past))[rows] * weight
        trusting = np.eye(told.shape[1])[0]
        prior = np.diag(np.mean(x**2, axis=0) + 1e-12) * len(past) * _PRIOR_DAYS / days
        return cls(task, trusting + np.linalg.solve(x.T @ x + prior, x.T @ (y - x @ trusting)))

    def __call__(self, samples: Samples) -> np.ndarray:
        return _usual(self.task, samples) + np.nan_to_num(_told(self.task, samples) @ self.weights)


def _told(task: Forecast, samples: Samples) -> np.ndarray:
    """By how much a forecast differs from the usual; that forecast; and 1. NaN without one."""
    share = np.full(len(samples), np.nan)
    if (own := f"{task.target}{FORECAST}:target") in samples.features:
        share = samples.feature(own) / samples.scale
    for light in ("poa_global", "ghi") if task.clear_sky else ():
        if (index := f"{light}{FORECAST}:k_target") in samples.features:
            share = np.where(np.isnan(share), samples.feature(index), share)
    return np.column_stack([share - _usual(task, samples), share, np.ones(len(share))])


def _shares(model: ByHorizon, start: _Start, samples: Samples) -> np.ndarray:
    return start(samples) + model.raw(samples) / samples.scale


def _usual(task: Forecast, samples: Samples) -> np.ndarray:
    overall = task.usual_index
    return (np.nan_to_num(samples.feature("k_usual:target"), nan=overall) + overall) / 2


def _drawn(task: Forecast, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rows of issue and horizons, as many for each band, whose targets are `known`."""
    random, edges = np.random.default_rng(0), [*task.bands, task.horizon + 1]
    horizons = random.integers(edges[:-1], edges[1:], (_SAMPLES, len(task.bands))).ravel()
    targets = np.flatnonzero(known[task.horizon :]) + task.horizon
    return random.choice(targets, len(horizons)) - horizons, horizons
