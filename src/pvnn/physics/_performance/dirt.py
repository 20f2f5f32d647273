"""Dirt in a daily performance: spells in which it grows, each of which a cleaning ends.

The spells share one rate. Every start and stop is tried at once, and the spell that explains most
beyond the price of its edges is taken, until none does; then each is tried again given the others.
Rain makes an edge cheap. Within these spells dirt is one more Gaussian cause in the plant's
account, where each spell's rate and each day's growth may differ. It counts only if that account
is better than the one without it, so a step stays a step.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import signal, stats

from pvnn.physics._performance.account import Account, Thresholds, block_sums
from pvnn.physics._performance.daily import DailyPerformance

Spell = tuple[int, int]  # its first place among the days, and the one after its last

_USUAL_RATE, _MOST_RATE = 0.003, 0.01  # shares of the output, a day
_GROWTH_SPREAD = 1.5  # of a day's growth, over the rate
_RISE_DAYS, _RISE_EVIDENCE = 4, 3.0  # on each side of a plain cleaning, and its standard errors
_MISSED = 0.1  # of a total, for spells that the search has misplaced or not seen
# For which dirt may well have grown before the first day; the latter, until a cleaning shows it.
_EARLIER_DAYS, _UNCONFIRMED_DAYS = 60, 15
_DIRTY_DAY = 0.8  # a quantile of the days
_FEWEST_DAYS = 5
# A day's chance of a cleaning: if rain is unknown, if it is dry, and from drizzle to a downpour.
_ANY_DAY, _DRY_DAY, _WET_DAY = 1 / 30, 1 / 200, (0.1, 0.9)
_PRICE = 6.0  # of log-likelihood, by which an account with dirt must be the better one
_SWEEPS = 3


class _Spread(NamedTuple):
    rate: float  # of a spell's own, over the common one
    left: float  # of its dirt, that cleanings may well leave; half as much for one by itself


_EVEN, _UNEVEN = _Spread(rate=0.35, left=0.08), _Spread(rate=0.6, left=0.3)


@dataclass(frozen=True, eq=False)
class Dirt:
    account: Account  # with the dirt as a cause
    spells: list[Spell]
    depth: np.ndarray  # each day's lost share of the expected output
    covariance: np.ndarray  # of that
    cost: float

    @cached_property
    def clean(self) -> np.ndarray:
        """Each day's output without dirt or a fault, as a share of the expected one."""
        account = self.account
        return 1 + account.sound(account.day) + (account.changes @ account.sizes).clip(0)

    @property
    def share(self) -> np.ndarray:
        """Of that, what dirt takes."""
        return self.depth / self.clean

    def total(self, weights: np.ndarray) -> tuple[float, float]:
        """A weighted sum of the days' depths, and its standard error."""
        variance = max(float(weights @ self.covariance @ weights), 0.0)
        total = float(weights @ self.depth)
        return total, float(np.hypot(variance**0.5, _MISSED * total))

    def rate(self) -> tuple[float, float]:
        """The mean growth of its `share` on a day within a spell, and its standard error."""
        weights, day = np.zeros(len(self.depth)), self.account.day
        for start, stop in self.spells:
            weights[start] -= 1
            weights[stop - 1] += 1
        return self.total(weights / self.clean / (weights @ day))


def find_dirt(
    daily: DailyPerformance, clean: Account, rain: np.ndarray | None = None
) -> Dirt | None:
    """`clean` is the account of `daily` without dirt, and `rain` what fell since the day before."""
    if len(daily.day) < 2 * _FEWEST_DAYS:
        return None
    chance, calm = _cleaning_chance(rain, len(daily.day)), clean.thresholds.variations[0]
    lengths = [np.ptp(daily.day[within > 0]) + 1 for within in clean.changes.T]
    changes = clean.changes[:, np.abs(clean.sizes) > _MOST_RATE * np.array(lengths)]
    found: list[Dirt] = []
    for _ in range(2):  # the second time, beside the changes that are left with the dirt
        search = _Search(daily, clean.precision(calm, changes), chance)
        spells = search.spells()
        if search.merit(spells) < _PRICE or (found and spells == found[0].spells):
            break
        found.append(_accounted(daily, clean.thresholds, spells, search, _EVEN))
        if np.array_equal(changes, found[-1].account.changes):
            break
        changes = found[-1].account.changes
    if found:  # where the rates differ widely, the search misses even plain cleanings
        spells = _between_rises(daily.ratio, clean.noise)
        found.append(_accounted(daily, clean.thresholds, spells, search, _UNEVEN))
    better = [dirt for dirt in found if dirt.cost < clean.cost and dirt.rate()[0] > 0]
    return min(better, key=lambda dirt: dirt.cost, default=None)


def _cleaning_chance(rain: np.ndarray | None, days: int) -> np.ndarray:
    """Just before each day. Rain counts by its rank, so its unit does not matter."""
    if rain is None:
        return np.full(days, _ANY_DAY)
    chance, wet = np.where(np.isnan(rain), _ANY_DAY, _DRY_DAY), rain > 0
    rank = (stats.rankdata(rain[wet]) - 0.5) / max(wet.sum(), 1)
    chance[wet] = np.interp(rank, (0, 1), _WET_DAY)
    return chance


def _between_rises(values: np.ndarray, noise: np.ndarray) -> list[Spell]:
    """Spells without a pause, each of which ends where the series jumps up."""
    weights = np.pad(noise**-2, _RISE_DAYS)
    sides = np.lib.stride_tricks.sliding_window_view
    weight = sides(weights, _RISE_DAYS).sum(axis=1)
    with np.errstate(all="ignore"):
        mean = sides(weights * np.pad(values, _RISE_DAYS), _RISE_DAYS).sum(axis=1) / weight
        error = np.sqrt(1 / weight[_RISE_DAYS:] + 1 / weight[:-_RISE_DAYS])
        evidence = np.nan_to_num((mean[_RISE_DAYS:] - mean[:-_RISE_DAYS]) / error)
    rises, _ = signal.find_peaks(evidence, _RISE_EVIDENCE, distance=_FEWEST_DAYS)
    return list(pairwise([0, *map(int, rises), len(values)]))


def _ages(day: np.ndarray, spells: Sequence[Spell]) -> np.ndarray:
    ages = np.zeros(len(day))
    for start, stop in spells:
        ages[start:stop] = day[start:stop] - day[start]
    return ages


class _Search:
    """Its square arrays are by a spell's (start, stop)."""

    def __init__(self, daily: DailyPerformance, precision: np.ndarray, chance: np.ndarray) -> None:
        self._day, self._precision = daily.day - daily.day[0], precision
        self._pull = -precision @ daily.ratio
        self._edge_price = np.concatenate([[0], -np.log(chance[1:]), [0]])
        self._uncleaned = np.cumsum(np.where(chance > _ANY_DAY, -np.log1p(-chance), 0))
        edge, day = np.arange(len(chance) + 1), self._day
        self._first_day = first = np.append(day, day[-1])[:, None]
        self._too_short = edge - edge[:, None] < _FEWEST_DAYS
        self._own_pull = self._with_ramps(self._pull)
        self._own_weight = (
            block_sums(precision * np.outer(day, day))
            - first * block_sums(precision * (day + day[:, None]))
            + first**2 * block_sums(precision)
        )

    def spells(self) -> list[Spell]:
        spells = self._filled([], 0, len(self._day))
        for _ in range(_SWEEPS):
            before = spells
            for together in (1, 2):  # two at once, so that the edge between them can move
                for place in range(len(spells) + 1 - together):
                    spells = max(spells, self._tried_again(spells, place, together), key=self.merit)
            spells = self._filled(spells, 0, len(self._day))
            if spells == before:
                break
        return spells

    def rate(self, spells: Sequence[Spell]) -> float:
        pull, weight = self._fit(_ages(self._day, spells))
        return pull / (weight + _USUAL_RATE**-2)

    def price(self, spells: Sequence[Spell]) -> float:
        edges = list({edge for spell in spells for edge in spell})
        missed = sum(self._uncleaned[stop - 1] - self._uncleaned[start] for start, stop in spells)
        return float(self._edge_price[edges].sum() + missed)

    def merit(self, spells: Sequence[Spell]) -> float:
        return float(_gain(*self._fit(_ages(self._day, spells)))) - self.price(spells)

    def _fit(self, ages: np.ndarray) -> tuple[float, float]:
        return float(ages @ self._pull), float(ages @ self._precision @ ages)

    def _with_ramps(self, values: np.ndarray, edges: slice = slice(None)) -> np.ndarray:
        """The sum of `values` times the age, in each spell between these edges."""
        plain, timed = (np.append(0, np.cumsum(v))[edges] for v in (values, values * self._day))
        return timed - timed[:, None] - self._first_day[edges] * (plain - plain[:, None])

    def _tried_again(self, spells: list[Spell], place: int, count: int) -> list[Spell]:
        before, after = spells[:place], spells[place + count :]
        first, last = before[-1][1] if before else 0, after[0][0] if after else len(self._day)
        return self._filled([*before, *after], first, last)

    def _filled(self, spells: list[Spell], first: int, last: int) -> list[Spell]:
        """With every spell between these edges that is worth its price."""
        while (spell := self._best(spells, first, last)) is not None:
            more = sorted([*spells, spell])
            if spells and self.merit(more) <= self.merit(spells):
                break
            spells = more
        return spells

    def _best(self, spells: list[Spell], first: int, last: int) -> Spell | None:
        edges, ages = slice(first, last + 1), _ages(self._day, spells)
        taken, price = np.zeros(len(self._day) + 1), self._edge_price.copy()
        for start, stop in spells:
            taken[start + 1 : stop + 1], price[[start, stop]] = 1, 0
        taken, price = np.cumsum(taken)[edges], price[edges]
        pull, weight = self._fit(ages)
        overlap = self._with_ramps(self._precision @ ages, edges)
        merit = _gain(
            pull + self._own_pull[edges, edges],
            weight + 2 * overlap + self._own_weight[edges, edges],
        )
        up_to_stop, up_to_start = np.append(0, self._uncleaned), np.append(self._uncleaned, 0)
        merit -= price + up_to_stop[edges] + (price - up_to_start[edges])[:, None]
        merit[self._too_short[edges, edges] | (taken != taken[:, None])] = -np.inf
        start, stop = divmod(int(merit.argmax()), len(merit))
        return (first + start, first + stop) if merit[start, stop] > 0 else None


def _gain(pull: np.ndarray | float, weight: np.ndarray | float) -> np.ndarray:
    """In log-likelihood, from a rate that lies between none and the most."""
    precision = np.maximum(weight, 0) + _USUAL_RATE**-2
    rate = np.clip(pull / precision, 0, _MOST_RATE)
    return rate * (pull - rate * precision / 2) - np.log(precision * _USUAL_RATE**2) / 2


def _accounted(
    daily: DailyPerformance,
    thresholds: Thresholds,
    spells: list[Spell],
    search: _Search,
    uneven: _Spread,
) -> Dirt:
    ages, rate = _ages(daily.day, spells), search.rate(spells)
    left, reached = np.zeros(len(ages)), {stop: ages[stop - 1] for _, stop in spells}
    for start, stop in spells:
        left[start:stop] = uneven.left * reached.get(start, 0)
    prior = _USUAL_RATE**2 * np.outer(ages, ages) + rate**2 * np.outer(left, left)
    for start, stop in spells:
        own = ages[start:stop]
        spread = uneven.rate**2 * np.outer(own, own)
        spread += _GROWTH_SPREAD**2 * np.minimum.outer(own, own)
        earlier = _EARLIER_DAYS if stop < len(ages) else _UNCONFIRMED_DAYS
        spread += (left[start] / 2 if start else earlier) ** 2
        prior[start:stop, start:stop] += rate**2 * spread
    # What is expected may have been learned from a plant as dirty as this one gets.
    learned = rate * float(np.quantile(ages, _DIRTY_DAY))
    variations = [
        v._replace(offset=float(np.hypot(v.offset, learned))) for v in thresholds.variations
    ]
    account = Account(daily, replace(thresholds, variations=variations), also=prior)
    gain = prior @ account.precision(account.variation, account.changes)
    depth = np.maximum(-gain @ daily.ratio, 0)
    cost = account.cost + search.price(spells) + _PRICE
    return Dirt(account, spells, depth, prior - gain @ prior, cost)
