"""A plant's daily performance: its energy over the energy that its light should have given."""

from typing import NamedTuple

import numpy as np
import pandas as pd

_ODD_ROW = 5  # median departures from its day's ratio, beyond which a row is a passing fault
# A day's error grows as its light falls, by this power, and within these multiples of the usual.
_DULLNESS_POWER, _DULLNESS = 0.75, (0.7, 16)
_SEASON_DAYS = 10  # on either side of a day
_BRIGHT_DAY = 0.9  # the quantile of the days' expected energy that stands for full light


class DailyPerformance(NamedTuple):
    day: np.ndarray  # from 1970; the mean day, where several are pooled
    ratio: np.ndarray
    error: np.ndarray  # of each ratio, up to a common factor
    light: np.ndarray | None = None  # the expected energy, as a share of a bright day's

    @classmethod
    def of(
        cls,
        day: np.ndarray,
        output: np.ndarray,
        expected: np.ndarray,
        error: np.ndarray | None = None,
        *,
        pooled_days: int = 1,
        least_light: float = 0.0,
    ) -> "DailyPerformance":
        """From rows of energy, or of power at one step, and each row's `error` if it is known.

        Days with under `least_light` of a good day's expected energy are left out.
        """
        rows = pd.DataFrame({"day": day, "output": output, "expected": expected, "rows": 1})
        rows["error"] = np.nan if error is None else error
        sums = rows.groupby((rows["day"] - rows["day"].max() - 1) // pooled_days).sum()
        sums = sums[sums["expected"] > least_light * sums["expected"].quantile(0.75)]
        if error is None:
            dullness = sums["expected"].median() / sums["expected"]
            errors = dullness.clip(*_DULLNESS) ** _DULLNESS_POWER
        else:  # the errors of a day with few rows have less chance to cancel
            shortness = (sums["rows"].median() / sums["rows"]).clip(lower=1)
            errors = sums["error"] / sums["expected"] * np.sqrt(shortness)
        ratio = sums["output"] / sums["expected"]
        light = (sums["expected"] / sums["expected"].quantile(_BRIGHT_DAY)).clip(upper=1)
        return cls(
            *(each.to_numpy() for each in (sums["day"] / sums["rows"], ratio, errors, light))
        )

    def brightness(self) -> np.ndarray:
        """Each day's `light`; full where that is not known."""
        return np.ones(len(self.day)) if self.light is None else self.light

    def darkness(self) -> np.ndarray:
        """From 0 where the weeks around a day are bright to 1 where they have no light."""
        near = np.abs(self.day[:, None] - self.day) <= _SEASON_DAYS
        return (1 - near @ self.brightness() / near.sum(axis=1)) ** 2

    def series(self) -> pd.Series:
        return pd.Series(self.ratio, np.rint(self.day).astype(int))

    def logarithm(self) -> "DailyPerformance":
        """Of the days with output. In it a step is the same at any level."""
        producing = self.ratio > 0
        day, ratio, error, light = (
            each[producing] for each in (self.day, self.ratio, self.error, self.brightness())
        )
        return DailyPerformance(day, np.log(ratio), error, light)


def typical_rows(day: np.ndarray, output: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """The mask of rows that perform as the rest of their day does."""
    ratio = pd.Series(output / expected)
    departure = (ratio - ratio.groupby(day).transform("median")).abs()
    return (departure <= _ODD_ROW * departure.median()).to_numpy()
