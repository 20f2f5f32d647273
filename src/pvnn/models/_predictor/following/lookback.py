"""Sums over the rows that had been measured when each row's forecast was made."""

from dataclasses import dataclass

import numpy as np

HOUR = 3_600 * 10**9  # in a sample's `order`
DAY = 24 * HOUR
_LONGEST_GAP = 100 * 24  # hours; nothing looks back further, so a longer gap counts as this


@dataclass(frozen=True)
class Lookback:
    """A row's past is cut into whole days, counted back from the last hour that it may know.

    So mornings and afternoons weigh alike, at whatever hour that is.
    """

    ended: np.ndarray  # for each row, the number of the hour by which it had been measured
    known: np.ndarray  # and of the last hour that its forecast may use
    lead_days: int

    @classmethod
    def of(cls, start: np.ndarray, end: np.ndarray, lead: int) -> "Lookback":
        """From the rows' times and the lead, in nanoseconds."""
        hours, place = np.unique([-(-end // HOUR), (start - lead) // HOUR], return_inverse=True)
        numbers = np.append(0, np.cumsum(np.minimum(np.diff(hours), _LONGEST_GAP)))
        ended, known = numbers[place.reshape(2, -1)]
        return cls(ended, known, -(-lead // DAY))

    def daily(self, values: np.ndarray) -> np.ndarray:
        """(hours, ...): the sum of the rows' values over the 24 hours up to each hour."""
        hourly = np.zeros((self.ended.max() + 1, *values.shape[1:]))
        np.add.at(hourly, self.ended, values)
        daily = hourly.copy()
        for back in range(1, 24):
            daily[back:] += hourly[:-back]
        return daily

    def recent(self, daily: np.ndarray, half_life: float, days: int) -> np.ndarray:
        """(rows, ...): the known days within `days` of each row, summed with fading weights."""
        total = daily.copy()
        for back in range(1, days - self.lead_days):
            total[24 * back :] += 0.5 ** (back / half_life) * daily[: -24 * back]
        return total[self.known]

    def days(self, used: np.ndarray, half_life: float, days: int) -> np.ndarray:
        """How many days with a `used` row such a sum holds, by the same weights."""
        return self.recent(np.minimum(self.daily(used), 1), half_life, days)

    def newest(self, among: np.ndarray) -> np.ndarray:
        """For each row, the newest of the rows `among` that it may use; -1 where there is none."""
        rows = np.flatnonzero(among)
        return np.append(-1, rows)[np.searchsorted(self.ended[rows], self.known, side="right")]
