"""Quantiles that move with a corrected forecast, and are as wide as its recent errors ask."""

import numpy as np
from scipy.special import ndtr, ndtri

from pvnn.models._predictor.following.lookback import Lookback

LEVELS = (0.1, 0.5, 0.9)
_COVERAGE = 0.805  # a stretch that suited the past weeks covers a little less in the next
_STRETCHES = np.geomspace(1 / 8, 8, 25)
_DAYS, _HALF_LIFE = 28, 14.0
_TRUST_DAYS = 3.0  # of measurements, that halve the trust in the interval as it was


def moved(quantiles: np.ndarray, forecast: np.ndarray, corrected: np.ndarray) -> np.ndarray:
    """(levels, rows), of which the last are at LEVELS.

    A forecast that is small beside its interval shifts them, and a large one scales them too.
    """
    p10, _, p90 = quantiles[-len(LEVELS) :]
    width = np.maximum(p90 - p10, np.finfo(float).eps)
    gain = (np.abs(corrected) + width) / (np.abs(forecast) + width)
    return corrected + gain * (quantiles - forecast)


def stretched(
    quantiles: np.ndarray, forecast: np.ndarray, measured: np.ndarray, past: Lookback
) -> np.ndarray:
    """About the median, by the factor with which p10 to p90 would have held 80 % of late.

    `measured` is NaN in the rows that must not count.
    """
    p10, median, p90 = quantiles[-len(LEVELS) :, :, None]
    low = np.minimum(median + _STRETCHES * (p10 - median), forecast[:, None])
    high = np.maximum(median + _STRETCHES * (p90 - median), forecast[:, None])
    inside = (low <= measured[:, None]) & (measured[:, None] <= high)
    used = np.isfinite(measured)
    rows = past.recent(past.daily(used), _HALF_LIFE, _DAYS)[:, None]
    covered = past.recent(past.daily(inside), _HALF_LIFE, _DAYS) / np.where(rows > 0, rows, 1)
    days = past.days(used, _HALF_LIFE, _DAYS)[:, None]
    if_right = 2 * ndtr(_STRETCHES * ndtri(LEVELS[-1])) - 1
    expected = covered + 0.5 ** (days / _TRUST_DAYS) * (if_right - covered)
    stretch = np.where(days[:, 0] > 0, _reaching(expected, _COVERAGE), 1.0)
    return quantiles + (stretch - 1) * (quantiles - median[:, 0])


def _reaching(coverage: np.ndarray, wanted: float) -> np.ndarray:
    """The stretch at which each row's rising `coverage` by _STRETCHES is the `wanted` one."""
    right = np.clip((coverage < wanted).sum(axis=1), 1, len(_STRETCHES) - 1)
    rows = np.arange(len(coverage))
    below, above = coverage[rows, right - 1], coverage[rows, right]
    share = np.clip((wanted - below) / np.maximum(above - below, np.finfo(float).eps), 0, 1)
    return _STRETCHES[right - 1] + share * (_STRETCHES[right] - _STRETCHES[right - 1])
