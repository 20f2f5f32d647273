"""Any quantiles for any model, from its errors on rows that it had not seen."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from pvnn._core.stored import stored
from pvnn._tasks import Samples
from pvnn.models._base import Model
from pvnn.models._familiarity import Familiarity
from pvnn.models._predictor.quantile_forest import QuantileForest, at_levels
from pvnn.physics._huld import beam_strength
from pvnn.physics._sun import declination

INTERVAL = (0.1, 0.9)
_COVERAGE = 0.8
_OWN_SHARE = 0.6
_FIT_ROWS = 8000
_DRIFT_PERIODS = 6
_LEAST_DRIFT = 0.02  # of the output, in a year
_MOST_DRIFT = 3.0  # times that of the validation rows
# Shares of the output that a sun on the horizon may be off by: in unfamiliar conditions, and
# downwards only where its path is lower than any in training, by _NEW_SEASON degrees.
_UNFAMILIAR_SUN, _UNSEEN_SHADE, _NEW_SEASON = 0.15, 0.4, 15.0
_LOST_DAY = 0.8  # of a day's rows, flagged
_STRETCH_PERIODS, _ABOVE_USUAL = 12, 1.1  # a stretch is at most this many times the median period's
_LATEST_WEIGHT = 8  # of the last row against the first, in calibrating
_RECENT_DAYS, _STEADY_DAYS = 20, 3
_USUAL_RUN_STRETCH, _RUN_ROWS = 1.1, 4000  # it counts as much as so many validation rows
_RUN_FREEDOM = 4  # of Student's t
_DAY = 86_400e9


class Estimates(NamedTuple):
    """A model's predictions of some samples, with what makes each one less sure."""

    value: np.ndarray
    withheld: np.ndarray  # the model's own `uncertainty`
    familiarity: np.ndarray
    age: np.ndarray  # days since the last training row
    lower_sun: np.ndarray  # degrees by which the noon sun is lower than on any training day

    @classmethod
    def of(cls, model: Model, samples: Samples, training: "Training") -> "Estimates":
        familiar = training.familiarity(samples) if training.familiarity else np.ones(len(samples))
        age = np.maximum(samples.order - training.end, 0) / training.unit
        age *= "time" in samples.rows
        lower_sun = np.maximum(_noon_zenith(samples) - training.noon_zenith, 0)
        value = model.predict_once(samples)
        return cls(value, model.uncertainty(samples), familiar, age, lower_sun)

    @classmethod
    def joined(cls, parts: Sequence["Estimates"]) -> "Estimates":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, rows: np.ndarray) -> "Estimates":
        return Estimates(*(values[rows] for values in self))


@stored
@dataclass
class Training:
    """What a model was trained on, as far as its quantiles depend on that."""

    end: int  # the last row's `order`
    unit: float  # of `order`, in a day; infinite where the rows have no times
    familiarity: Familiarity | None
    noon_zenith: float = 180.0  # the greatest, in degrees

    @classmethod
    def of(cls, samples: Samples) -> "Training":
        unit = _DAY if "time" in samples.rows else np.inf
        noon_zenith = samples.once(cls, "noon", lambda: float(_noon_zenith(samples).max()))
        return cls(int(samples.order.max()), unit, Familiarity.of(samples), noon_zenith)


@stored
@dataclass
class Quantiles:
    bands: list["ErrorDistribution | RunErrors"]  # one for each band of horizons

    @classmethod
    def fit(cls, samples: Samples, unseen: Estimates, ceiling: float, trees: int) -> "Quantiles":
        """A band with too few daytime rows of its own learns from them all."""
        day = samples.daytime & ~_lost_days(samples)
        if samples.task.runs_free and unseen.withheld.all():
            return cls([RunErrors.fit(samples.take(day), unseen.take(day))])
        bands = [rows if (rows & day).sum() >= 20 else day for rows in samples.by_band()]
        drawn = (
            np.sort(np.random.default_rng(0).permutation(np.flatnonzero(rows & day))[:_FIT_ROWS])
            for rows in bands
        )
        return cls(
            [ErrorDistribution.fit(samples.take(r), unseen.take(r), ceiling, trees) for r in drawn]
        )

    def __call__(
        self,
        samples: Samples,
        estimates: Estimates,
        ceiling: float,
        levels: Sequence[float] = INTERVAL,
        model: Model | None = None,
    ) -> np.ndarray:
        """(levels, rows), in order, and with the prediction between p10 and p90.

        Where the `model` has quantiles of its own, the two kinds are averaged.
        """
        wanted = np.array([*levels, *INTERVAL])
        found = np.zeros((len(samples), len(wanted)))
        for band, rows in zip(self.bands, samples.by_band(), strict=True):
            rows = np.flatnonzero(rows & (samples.lit | (estimates.value != 0)))
            part = samples.take(rows)
            centre, reach = band(part, estimates.take(rows), wanted)
            if part.task.looks_back and not part.task.runs_free:
                reach *= _recent_stretch(part, centre, reach[:, -2:])[:, None]
            found[rows] = centre[:, None] + reach
            if model and (own := model.quantiles(part, wanted)) is not None:
                found[rows] += _OWN_SHARE * (own - found[rows])
        return _bounded(found, samples, estimates.value, ceiling, wanted).T[:-2]


@stored
@dataclass
class ErrorDistribution:
    """A forest gives the errors' shape, the plant's drift adds to it, and `stretch` calibrates."""

    uses: list[str]
    floor: float
    least: float = 0.0  # keeps each side open, so that stretching can widen it
    drift: float = 0.0  # the share by which a whole period was off, at the mean `age`
    age: float = 1.0
    stretch: float = 1.0
    forest: QuantileForest | None = None
    by_sun: bool = False  # a low sun of another season may be hidden, or graze the array

    @classmethod
    def fit(
        cls, samples: Samples, unseen: Estimates, ceiling: float, trees: int
    ) -> "ErrorDistribution":
        observed, value = samples.observed, unseen.value
        uses = [name for name in samples.task.spread_features if name in samples.features]
        found = cls(uses, 0.2 * float(np.abs(observed).mean()) or 1.0)
        x, size = found._inputs(samples, value)
        error = observed - value
        if samples.task.drifts and samples.task.solar:
            found.by_sun = _of_plant(samples) and {"k", "sun_up"} <= set(uses)
            # What a whole period was off by will not recur with the same sign.
            period = np.arange(len(value)) * _DRIFT_PERIODS // len(value)
            bright = (value > 2 * found.floor) & (value < 0.97 * ceiling)
            share = pd.Series(error[bright] / value[bright]).groupby(period[bright]).median()
            if len(share):
                share = share.clip(-0.5, 0.5)
                error -= (
                    share.reindex(period, fill_value=0).to_numpy()
                    * value
                    * (value < 0.97 * ceiling)
                )
                found.drift, found.age = (
                    float(share.abs().median()),
                    max(float(unseen.age.mean()), 1.0),
                )
        found.least = 0.05 * float(np.median(np.abs(error / size))) or 1e-12
        found.forest, quantiles = QuantileForest.fit(x, error / size, trees)
        levels = np.array(INTERVAL)
        centre, reach = found._placed(
            at_levels(quantiles, np.append(levels, 0.5)), size, samples, unseen, levels
        )
        # A day's errors go together, so the small-sample correction counts days, not rows.
        days = max(len(np.unique(samples.block)), 20)
        needed = _needed(samples, centre, reach)
        recency = np.geomspace(1, _LATEST_WEIGHT if samples.task.drifts else 1, len(needed))
        level = _COVERAGE * (days + 1) / days
        stretch = float(np.quantile(needed, level, weights=recency, method="inverted_cdf"))
        if _of_plant(samples) and len(np.unique(samples.block)) >= 2 * _STRETCH_PERIODS:
            # One bad spell, such as the weeks after a step, does not widen all that follow.
            usual = [np.quantile(part, level) for part in np.array_split(needed, _STRETCH_PERIODS)]
            stretch = min(stretch, _ABOVE_USUAL * float(np.median(usual)))
        found.stretch = max(stretch, 0.1)
        return found

    def __call__(
        self, samples: Samples, estimates: Estimates, levels: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The median, and how far each quantile lies from it."""
        assert self.forest is not None
        x, size = self._inputs(samples, estimates.value)
        return self._placed(
            self.forest(x, np.append(levels, 0.5)), size, samples, estimates, levels
        )

    def _placed(
        self,
        quantiles: np.ndarray,
        size: np.ndarray,
        samples: Samples,
        estimates: Estimates,
        levels: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """From the forest's quantiles, of which the median is the last, to the target's units."""
        z, median = ndtri(levels), quantiles[:, -1:]
        shape = size[:, None] * np.hypot(quantiles[:, :-1] - median, self.least * z)
        drift = np.minimum(0.5 + 0.5 * estimates.age / self.age, _MOST_DRIFT**2) * self.drift**2
        drift = np.sqrt(drift + (self.drift > 0) * _LEAST_DRIFT**2 * estimates.age / 365)
        if self.by_sun:
            low_sun = (1 - samples.feature("sun_up").clip(0)) ** 2
            drift = np.hypot(drift, _UNFAMILIAR_SUN * low_sun * (1 - estimates.familiarity))
        more = np.hypot(drift * estimates.value, estimates.withheld / ndtri(INTERVAL[1]))
        reach = np.sign(z) * np.hypot(shape, more[:, None] * z)
        reach *= self.stretch * (1.5 - 0.5 * estimates.familiarity)[:, None]
        if self.by_sun:
            shade = _UNSEEN_SHADE * low_sun * beam_strength(samples.feature("k"))
            shade *= np.minimum(estimates.lower_sun / _NEW_SEASON, 1) * estimates.value
            reach = np.sign(z) * np.hypot(reach, shade[:, None] * np.minimum(z, 0))
        return estimates.value + size * median[:, 0], reach

    def _inputs(self, samples: Samples, value: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What the trees see, and the size that errors are taken relative to."""
        scale = samples.scale
        x = np.column_stack([value / scale, samples.matrix(self.uses)])
        by_sky = "clear" in samples.rows and samples.task.clear_sky
        return x, scale if by_sky else np.abs(np.nan_to_num(value)) + self.floor


@stored
@dataclass
class RunErrors:
    """A free run's errors, as a multiple of its model's own `uncertainty`.

    They last for many steps, so a record has few independent ones, and a forest would learn them
    by heart. The validation rounds' models have also seen far fewer rows than the final one.
    """

    stretch: float

    @classmethod
    def fit(cls, samples: Samples, unseen: Estimates) -> "RunErrors":
        needed = np.quantile(np.abs(samples.observed - unseen.value) / unseen.withheld, _COVERAGE)
        trust = len(samples) / (len(samples) + _RUN_ROWS)
        return cls(float(needed**trust * _USUAL_RUN_STRETCH ** (1 - trust)))

    def __call__(
        self, samples: Samples, estimates: Estimates, levels: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The median, and how far each quantile lies from it."""
        shape = stdtrit(_RUN_FREEDOM, levels) / stdtrit(_RUN_FREEDOM, INTERVAL[1])
        return estimates.value, self.stretch * estimates.withheld[:, None] * shape


def _of_plant(samples: Samples) -> bool:
    """Whether these are estimates of an output from its own weather, and no forecasts."""
    task = samples.task
    return task.solar and task.drifts and not task.looks_back and "time" in task.keys


def _noon_zenith(samples: Samples) -> np.ndarray:
    if samples.task.site is None or not _of_plant(samples):
        return np.zeros(len(samples))
    return np.abs(samples.task.site.latitude - declination(pd.DatetimeIndex(samples.rows["time"])))


def _lost_days(samples: Samples) -> np.ndarray:
    """The rows of days that a fault took whole. A month's outage would put every p10 at zero."""
    lost, day = np.zeros(len(samples), bool), samples.daytime
    if _of_plant(samples) and "flagged" in samples.rows:
        share = pd.Series(samples.flagged[day]).groupby(samples.block[day]).transform("mean")
        lost[day] = share > _LOST_DAY
    return lost if (day & ~lost).sum() >= 20 else np.zeros(len(samples), bool)


def _needed(samples: Samples, centre: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """The factor on each row's reach from p10 to p90 that would just cover its observation."""
    above = samples.observed - centre
    return np.maximum(above / reach[:, 0], above / reach[:, 1])


def _recent_stretch(samples: Samples, centre: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """The factor that would have covered 80 % of the forecasts that came true in recent days.

    It is set for each day from the days that had ended by the time of issue.
    """
    needed = _needed(samples, centre, reach)
    known = np.flatnonzero(np.isfinite(needed) & samples.daytime)
    known = known[np.argsort(samples.block[known], kind="stable")]
    needed, day = needed[known], samples.block[known]
    issued, which = np.unique(samples.issue_block, return_inverse=True)
    factors = np.ones(len(issued))
    spans = np.searchsorted(day, [issued - _RECENT_DAYS, issued]).T
    for number, (start, stop) in enumerate(spans):
        if stop - start >= 10:
            days = len(np.unique(day[start:stop]))
            found = np.clip(np.quantile(needed[start:stop], _COVERAGE), 0.3, 4)
            factors[number] = found ** (days / (days + _STEADY_DAYS))
    return factors[which]


def _bounded(
    found: np.ndarray, samples: Samples, value: np.ndarray, ceiling: float, levels: np.ndarray
) -> np.ndarray:
    value = value[:, None]
    if samples.task.solar:
        found = np.where(samples.lit[:, None], np.clip(found, 0, np.maximum(ceiling, value)), 0)
    return np.where(np.isnan(value), np.nan, around(value, found, levels))


def around(value: np.ndarray, quantiles: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The quantiles, with the prediction between p10 and p90. The three must broadcast."""
    quantiles = np.where(levels <= INTERVAL[0], np.minimum(quantiles, value), quantiles)
    return np.where(levels >= INTERVAL[1], np.maximum(quantiles, value), quantiles)
