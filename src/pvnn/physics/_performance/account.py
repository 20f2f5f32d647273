"""The changes in a daily performance that a sound plant's variation does not explain.

The series is a Gaussian process: an offset, spells that pass (soiling), a random walk (ageing), a
yearly cycle, spells of the dark season, weather and noise. A change adds a constant from one day to
another, or to the end. Every start and stop is tried at once, and the change with most evidence is
taken, until none has enough. The likelihood chooses among the variations, in turns with that
search.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, special

from pvnn.physics._performance.daily import DailyPerformance

YEAR = 365
_WEATHER_DAYS = 2.0  # for which the weather's errors last
_DARK_DAYS = 20.0  # for which a dark season's errors last: frost, a low sun and diffuse light
_LEAST_NOISE = 0.002
_PRIOR_DAYS = 6  # count as much as the noise that is expected beforehand
_LONE_ERRORS = 2  # a lone day's departure counts as no more than this many of its errors
_BRIEF_EVIDENCE = 2  # more standard errors that a change needs, over its number of days
_SIZE_PRICE = 2.5  # of log-likelihood, which a change pays anyway for its unknown size
_MOST_TURNS = 4


class Variation(NamedTuple):
    """How a sound plant's performance varies: standard deviations, as shares of its output."""

    offset: float
    passing: float
    passing_days: float
    walk: float = 0.0  # in a year
    season: float = 0.0
    weather: float = 0.0  # in multiples of the noise
    dark: float = 0.0  # in a season without light


@dataclass(frozen=True)
class Thresholds:
    variations: Sequence[Variation]  # a calm one first
    evidence: float  # standard errors
    usual_change: float  # the size that a change may well have
    most_changes: int
    lone_days: int  # a departure from the median of this many days is taken for noise
    noise_quantile: float  # of the moves from day to day, which the noise is sized by
    usual_noise: float | None = None  # over the series' own errors, where those have a scale
    least_change: float = 0.0
    may_end: bool = False  # or else a change is a step, which lasts to the end
    fewest_days: int = 1  # on each side of a step


class _Kernel:
    """The covariance of a sound series on some `days` with that on the days of `daily`."""

    def __init__(self, daily: DailyPerformance, days: np.ndarray) -> None:
        apart, first = np.abs(days[:, None] - daily.day), daily.day[0]
        self.fading = cache(lambda lasting_days: np.exp(-apart / lasting_days))
        self._years = np.maximum(np.minimum(days[:, None], daily.day) - first, 0) / YEAR
        self._season = cache(lambda: np.exp(-2 * np.sin(np.pi * apart / YEAR) ** 2))
        darkness = daily.darkness()
        self._age, self._darkness = (days - first) / YEAR, np.interp(days, daily.day, darkness)
        self._dark = np.outer(self._darkness, darkness) * self.fading(_DARK_DAYS)

    def __call__(self, variation: Variation) -> np.ndarray:
        kernel = variation.passing**2 * self.fading(variation.passing_days) + variation.offset**2
        if variation.walk:
            kernel += variation.walk**2 * self._years
        if variation.season:
            kernel += variation.season**2 * self._season()
        return kernel + variation.dark**2 * self._dark

    def variance(self, variation: Variation) -> np.ndarray:
        steady = variation.offset**2 + variation.passing**2 + variation.season**2
        return steady + variation.walk**2 * self._age + (variation.dark * self._darkness) ** 2


class Account:
    """Of a series around zero. `changes` has a column for each, with 1 on the days within it.

    `also` is the covariance of one more cause, such as dirt. The lower its `cost`, the better an
    account explains the series.
    """

    def __init__(
        self, daily: DailyPerformance, thresholds: Thresholds, also: np.ndarray | float = 0.0
    ) -> None:
        self.day, self.values, self.thresholds = daily.day, daily.ratio, thresholds
        self.noise = _noise(daily, thresholds)
        self._daily, self._kernel = daily, _Kernel(daily, daily.day)
        usual = pd.Series(self.values).rolling(thresholds.lone_days, 2, center=True).median()
        lone = np.abs(self.values - usual.fillna(0).to_numpy())
        white = np.maximum(self.noise, lone / _LONE_ERRORS) ** 2
        self._other = np.diag(white) + also
        self._roots = {each: self._root(each) for each in thresholds.variations}
        # A rough variation hides steps, and a calm one invents them, so both start a search.
        starts = dict.fromkeys(
            [self._likeliest(np.zeros((len(white), 0))), thresholds.variations[0]]
        )
        self._inverses: dict[Variation, np.ndarray] = {}
        self._searched: dict[Variation, np.ndarray] = {}
        self.variation, self.changes = min(map(self._settled, starts), key=self._cost)
        self.cost = self._cost((self.variation, self.changes))
        inverse, changes = self._inverse(self.variation), self.changes
        precision = (
            changes.T @ inverse @ changes + np.eye(changes.shape[1]) / thresholds.usual_change**2
        )
        self.sizes = np.linalg.solve(precision, changes.T @ inverse @ self.values)
        self._weights = inverse @ (self.values - changes @ self.sizes)

    def sound(self, days: np.ndarray) -> np.ndarray:
        """The series on any days, without its changes, weather and noise."""
        kernel = self._kernel if days is self.day else _Kernel(self._daily, days)
        return kernel(self.variation) @ self._weights

    def doubt(self, days: np.ndarray) -> np.ndarray:
        """The standard error of the series on days after the record, with its changes."""
        kernel, prior = _Kernel(self._daily, days), self.thresholds.usual_change**2
        root = self._roots[self.variation]
        covariance = root @ root.T + prior * self.changes @ self.changes.T
        shared = kernel(self.variation) + prior * self.changes.sum(axis=1)
        known = np.sum(shared * linalg.solve(covariance, shared.T, assume_a="pos").T, axis=1)
        unknown = kernel.variance(self.variation) + prior * self.changes.shape[1] - known
        return np.sqrt(np.maximum(unknown, 0))

    def precision(self, variation: Variation, changes: np.ndarray) -> np.ndarray:
        """The inverse covariance of the series, where these changes may have any usual size."""
        inverse = self._inverse(variation)
        pulled = inverse @ changes
        inner = changes.T @ pulled + np.eye(changes.shape[1]) / self.thresholds.usual_change**2
        return inverse - pulled @ np.linalg.solve(inner, pulled.T)

    def step_days(self) -> np.ndarray:
        """Where each change begins: halfway from the day before it."""
        first = self.changes.argmax(axis=0)
        return (self.day[first] + self.day[np.maximum(first - 1, 0)]) / 2

    @cached_property
    def _weather(self) -> np.ndarray:
        return self._kernel.fading(_WEATHER_DAYS) * np.outer(self.noise, self.noise)

    def _root(self, variation: Variation) -> np.ndarray:
        """The lower Cholesky factor of the covariance without any change."""
        covariance = self._kernel(variation) + self._other
        if variation.weather:
            covariance += variation.weather**2 * self._weather
        return linalg.cholesky(covariance.T, lower=True, overwrite_a=True, check_finite=False)

    def _inverse(self, variation: Variation) -> np.ndarray:
        if variation not in self._inverses:
            lower, _ = linalg.lapack.dpotri(self._roots[variation], lower=True)
            self._inverses[variation] = lower + np.tril(lower, -1).T
        return self._inverses[variation]

    def _misfit(self, variation: Variation, changes: np.ndarray) -> float:
        """The negative log-likelihood, by Woodbury's identity."""
        root, both = self._roots[variation], np.column_stack([self.values, changes])
        whitened = linalg.solve_triangular(root, both, lower=True, check_finite=False)
        values, basis = whitened[:, 0], self.thresholds.usual_change * whitened[:, 1:]
        inner, pull = np.eye(basis.shape[1]) + basis.T @ basis, basis.T @ values
        distance = values @ values - pull @ np.linalg.solve(inner, pull)
        return float((distance + np.linalg.slogdet(inner)[1]) / 2 + np.log(np.diag(root)).sum())

    def _cost(self, explanation: tuple[Variation, np.ndarray]) -> float:
        price = self.thresholds.evidence**2 / 2 - _SIZE_PRICE
        return self._misfit(*explanation) + price * explanation[1].shape[1]

    def _likeliest(self, changes: np.ndarray) -> Variation:
        return min(self._roots, key=lambda variation: self._misfit(variation, changes))

    def _settled(self, variation: Variation) -> tuple[Variation, np.ndarray]:
        for _ in range(_MOST_TURNS):
            if variation not in self._searched:
                self._searched[variation] = self._search(variation)
            changes = self._searched[variation]
            variation, before = self._likeliest(changes), variation
            if variation == before:
                break
        return variation, changes

    def _search(self, variation: Variation) -> np.ndarray:
        thresholds, inverse, found = self.thresholds, self._inverse(variation), []
        edge = np.arange(len(self.day) + 1)
        length = edge - edge[:, None]  # this and the arrays below are by (start, stop)
        allowed = length >= thresholds.fewest_days
        if not thresholds.may_end:
            allowed &= (edge == edge[-1]) & (edge[:, None] >= thresholds.fewest_days)
        needed = thresholds.evidence + _BRIEF_EVIDENCE / np.maximum(length, 1)
        needed[~allowed] = np.inf
        precision, pull = block_sums(inverse) + thresholds.usual_change**-2, inverse @ self.values
        columns = np.zeros((len(self.day), 0))  # the inverse is now less their outer products
        for _ in range(thresholds.most_changes):
            pulls = np.abs(spans(pull))
            evidence = pulls / np.sqrt(precision)
            evidence[(evidence < needed) | (pulls < thresholds.least_change * precision)] = 0
            start, stop = np.unravel_index(evidence.argmax(), evidence.shape)
            if not evidence[start, stop]:
                break
            within = (edge[:-1] >= start) & (edge[:-1] < stop)
            found.append(within)
            column = inverse @ within - columns @ (within @ columns)
            column /= np.sqrt(precision[start, stop])
            columns = np.column_stack([columns, column])
            pull -= column * (column @ self.values)
            precision -= spans(column) ** 2
        return np.array(found, float).reshape(-1, len(self.day)).T


def spans(values: np.ndarray) -> np.ndarray:
    """By (start, stop), the sum of `values[start:stop]`."""
    sums = np.append(0, np.cumsum(values))
    return sums - sums[:, None]


def block_sums(matrix: np.ndarray) -> np.ndarray:
    """By (start, stop), the sum of a symmetric `matrix[start:stop, start:stop]`."""
    sums = np.pad(matrix.cumsum(0).cumsum(1), ((1, 0), (1, 0)))
    return np.diag(sums) + np.diag(sums)[:, None] - 2 * sums


def _noise(daily: DailyPerformance, thresholds: Thresholds) -> np.ndarray:
    """Each day's. Moves from day to day show its size, as a change has only two edges."""
    moves = np.abs(np.diff(daily.ratio)) / np.hypot(daily.error[1:], daily.error[:-1])
    share = thresholds.noise_quantile
    scale = np.quantile(moves, share) / special.ndtri((1 + share) / 2) if len(moves) else 1.0
    if usual := thresholds.usual_noise:
        trust = len(moves) / (len(moves) + _PRIOR_DAYS)
        scale = max(scale, usual / 12) ** trust * usual ** (1 - trust)
    return np.maximum(scale * daily.error, _LEAST_NOISE)
