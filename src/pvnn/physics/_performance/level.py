"""How well a plant has performed over time, and how well it is likely to from now on."""

import itertools
from dataclasses import dataclass

import numpy as np

from pvnn._core.stored import stored
from pvnn.physics._performance.account import YEAR, Account, Thresholds, Variation
from pvnn.physics._performance.daily import DailyPerformance, typical_rows

MOST_POINTS = 250  # more days than this are pooled, for speed
_FEWEST_POINTS = 8
# Bright days after which a new level is taken to last. A fall may be snow or a passing fault.
_SETTLING_FALL, _SETTLING_RISE = 6.0, 1.5
_SEASONS_SHOW = 1.15 * YEAR
# The sizes that a plant's variation may have, from a clean roof's to a desert's.
_OFFSET, _PASSING, _PASSING_DAYS = 0.5, (0.005, 0.015, 0.04, 0.1), (7.0, 30.0)
_WALKS, _SEASONS = (0.01, 0.04, 0.15), (0.0, 0.015, 0.05)
_DARK, _MOST_DARK = 8, 0.15  # the dark season's spells: times the passing ones, and at most


@stored
@dataclass
class Level:
    """A factor on the expected output, for each day of the record and of two years after it."""

    first_day: int
    past: np.ndarray
    ahead: np.ndarray  # from the record's last day on
    steps: list[list[float]]  # each one's first day, and its factor
    doubt: np.ndarray | None = None  # the standard error of `ahead`, as a share

    @classmethod
    def fit(cls, day: np.ndarray, output: np.ndarray, expected: np.ndarray) -> "Level":
        """From rows in which the plant was free to follow the light."""
        first, last = (int(day.min()), int(day.max())) if len(day) else (0, 0)
        pooled_days = max(1, -(-len(np.unique(day)) // MOST_POINTS))
        rows = typical_rows(day, output, expected)
        daily = DailyPerformance.of(
            day[rows], output[rows], expected[rows], pooled_days=pooled_days
        )
        return cls.of(daily, first, last)

    @classmethod
    def of(cls, daily: DailyPerformance, first: int, last: int) -> "Level":
        daily = daily.logarithm()
        if len(daily.day) < _FEWEST_POINTS:
            return cls(first, np.ones(1), np.ones(1), [])
        thresholds = Thresholds(
            _variations(np.ptp(daily.day)),
            evidence=4.3,
            usual_change=0.3,
            most_changes=6,
            lone_days=7,
            noise_quantile=0.5,
            least_change=0.07,
            fewest_days=3,
        )
        account, days = Account(daily, thresholds), np.arange(first, last + 2 * YEAR + 1)
        level, spacing = account.sound(days), np.median(np.diff(daily.day))
        steps: list[list[float]] = []
        for start, size in sorted(zip(account.step_days(), account.sizes, strict=True)):
            level += size * (days >= start)
            factor = float(np.exp(size))
            # A point that pools days from both sides of a step makes two steps of it.
            if steps and start - steps[-1][0] <= 1.5 * spacing and (steps[-1][1] > 1) == (size > 0):
                steps[-1] = [(steps[-1][0] + start) / 2, steps[-1][1] * factor]
            else:
                steps.append([float(start), factor])
        unsettled, age = _unsettled(account, daily, last)
        # What passes is likely to last about as long as it has.
        level -= unsettled * -np.expm1(-np.maximum(days - last, 0) / age)
        doubt = np.hypot(account.doubt(days[days > last]), -np.expm1(-abs(unsettled)) / 2)
        return cls(first, np.exp(level[days <= last]), np.exp(level[days > last]), steps, doubt)

    def then(self, day: np.ndarray) -> np.ndarray:
        """As it was on these days of the record."""
        return self.past[np.clip(day - self.first_day, 0, len(self.past) - 1)]

    def now(self, day: np.ndarray) -> np.ndarray:
        """As it is expected on later days. For days within the record, as it is at the end."""
        return self.ahead[self._place_ahead(day)]

    def doubt_now(self, day: np.ndarray) -> np.ndarray:
        return np.zeros(len(day)) if self.doubt is None else self.doubt[self._place_ahead(day)]

    def _place_ahead(self, day: np.ndarray) -> np.ndarray:
        since = np.maximum(day - self.first_day - len(self.past), 0)
        since = np.where(since < 2 * YEAR, since, YEAR + since % YEAR)
        return np.minimum(since, len(self.ahead) - 1)

    def regime(self, day: np.ndarray) -> np.ndarray:
        return np.searchsorted([start for start, _ in self.steps], day, "right")


def _variations(days: float) -> list[Variation]:
    seasons = _SEASONS if days > _SEASONS_SHOW else _SEASONS[:1]
    sizes = itertools.product(_PASSING, _PASSING_DAYS, _WALKS, seasons)
    return [
        Variation(_OFFSET, passing, lasting, walk, season, dark=min(_DARK * passing, _MOST_DARK))
        for passing, lasting, walk, season in sizes
    ]


def _unsettled(account: Account, daily: DailyPerformance, last: int) -> tuple[float, float]:
    """The part of the last regime's level that is not expected to last, and that regime's days.

    Each regime draws the lasting level towards its own, as far as it has had light to show itself.
    """
    if not len(account.sizes):
        return 0.0, 1.0
    order = np.argsort(account.step_days())
    starts, levels = account.step_days()[order], np.cumsum(account.sizes[order])
    regime = np.searchsorted(starts, daily.day, "right")
    # A day's evidence grows as the square of its light.
    bright_days = np.bincount(regime, daily.brightness() ** 2, len(starts) + 1)
    bright_days *= np.median(np.diff(daily.day))
    lasting = 0.0
    for level, shown in zip(levels, bright_days[1:], strict=True):
        settling = _SETTLING_FALL if level < lasting else _SETTLING_RISE
        lasting += (level - lasting) * -np.expm1(-((shown / settling) ** 2))
    return levels[-1] - lasting, last + 1 - starts[-1]
