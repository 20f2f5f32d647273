"""The level and the daily shape that recent measurements ask of a forecast."""

import numpy as np
import pandas as pd

from pvnn._tasks import Samples
from pvnn.models._predictor.following.lookback import DAY, Lookback
from pvnn.physics._sun import declination

_HALF_LIVES = (0.5, 4.0, 20.0)  # days: from snow that slides off, to the turn of a season
_PRIOR_DAYS = (0.05, 2.0)  # without error, that a fit starts from: a bold one, and a wary one
_FIRST_WEIGHTS, _UNCHANGED_WEIGHT = (0.3, 1.0), 3.0  # of those two and of no fit, before any error
_FIT_DAYS, _USUAL_DAY_HALF_LIFE = 35, 20.0
_JUDGED_DAYS, _JUDGED_HALF_LIFE = 21, 7.0
_DECISIVENESS = 0.7  # a weight goes with the squared error to minus this power, times the days
_USUAL_INDEX = 0.6  # of the clear sky's output
_USUAL_HEIGHT = 0.8  # of the sun at noon, for the day's energy
_HEIGHT_RANGE, _SIDE_RANGE = 3.0, 0.7  # how far these terms may go, beside the level's 1


def corrected(
    samples: Samples, forecast: np.ndarray, measured: np.ndarray, past: Lookback
) -> np.ndarray:
    """The mean of a few corrections and of none, weighted by their errors in the last weeks.

    `measured` is NaN in the rows that must not count.
    """
    used = np.isfinite(measured)
    candidates = np.column_stack([forecast, *_candidates(samples, forecast, measured, past)])
    if samples.task.solar:
        candidates = np.maximum(candidates, 0)
    squared = np.where(used[:, None], (candidates - measured[:, None]) ** 2, 0)
    errors = past.recent(past.daily(squared), _JUDGED_HALF_LIFE, _JUDGED_DAYS)
    errors = np.maximum(errors, np.finfo(float).tiny)
    days = past.days(used, _JUDGED_HALF_LIFE, _JUDGED_DAYS)
    weights = (errors.min(axis=1, keepdims=True) / errors) ** (_DECISIVENESS * days[:, None])
    weights *= [_UNCHANGED_WEIGHT, *_FIRST_WEIGHTS * len(_HALF_LIVES)]
    return forecast + np.average(candidates - forecast[:, None], axis=1, weights=weights)


def _candidates(
    samples: Samples, forecast: np.ndarray, measured: np.ndarray, past: Lookback
) -> list[np.ndarray]:
    """For each half-life and prior: the forecast, plus a ridge regression of its errors."""
    used, terms = np.isfinite(measured), _terms(samples, forecast)
    x, error = terms * used[:, None], np.where(used, measured - forecast, 0)
    squares, products = past.daily(x[:, :, None] * x[:, None, :]), past.daily(x * error[:, None])
    days = np.maximum(past.days(used, _USUAL_DAY_HALF_LIFE, _FIT_DAYS), np.finfo(float).eps)
    one_day = past.recent(squares[:, 0, 0], _USUAL_DAY_HALF_LIFE, _FIT_DAYS) / days
    ridge = np.where(one_day > 0, one_day, 1)[:, None, None] * np.eye(x.shape[1])
    found = []
    for half_life in _HALF_LIVES:
        left, right = (past.recent(sums, half_life, _FIT_DAYS) for sums in (squares, products))
        for prior_days in _PRIOR_DAYS:
            coefficients = np.linalg.solve(left + prior_days * ridge, right[:, :, None])[:, :, 0]
            found.append(forecast + np.sum(terms * coefficients, axis=1))
    return found


def _terms(samples: Samples, forecast: np.ndarray) -> np.ndarray:
    """(rows, terms): the ways in which a forecast may be off. The first is its level."""
    site = samples.task.site
    if site is None or "clear" not in samples.rows:
        turn = 2 * np.pi * (samples.order % DAY) / DAY
        return forecast[:, None] * np.column_stack([np.ones(len(turn)), np.cos(turn), np.sin(turn)])
    noon_zenith = site.latitude - declination(pd.DatetimeIndex(samples.rows["time"]))
    at_noon = np.maximum(np.cos(np.radians(noon_zenith)), np.finfo(float).eps)
    height = np.clip(samples.feature("sun_up") / at_noon, 0, 1) - _USUAL_HEIGHT
    noon_against_shoulders = _HEIGHT_RANGE * height * forecast
    morning_against_afternoon = _SIDE_RANGE * samples.feature("sun_east") * forecast
    bright_against_dull = forecast - _USUAL_INDEX * samples.clear
    return np.column_stack(
        [forecast, noon_against_shoulders, morning_against_afternoon, bright_against_dull]
    )
