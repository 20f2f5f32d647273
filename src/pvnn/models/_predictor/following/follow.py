"""From a model's own forecast and the measurements to the forecast that is given.

The correction looks back 35 days, its weights 21 and the interval 28, each on the results of the
one before. With the days that judge a reading, a row depends on no row over 90 days before it.
"""

from collections.abc import Sequence

import numpy as np

from pvnn._core.notes import Notes
from pvnn._tasks import DayAhead, Samples
from pvnn.models._predictor.following import coverage
from pvnn.models._predictor.following.correction import corrected
from pvnn.models._predictor.following.lookback import DAY, HOUR, Lookback
from pvnn.models._predictor.following.notes import measurement_notes
from pvnn.models._predictor.following.readings import Readings
from pvnn.models._predictor.quantiles import around

_FITTED_DAYS = 3  # the last of a model's training, which are too new for it to have learned
_SPIKE = 3.0  # times p90; a higher reading counts as that
_SPIKE_MARGIN = 0.1  # of the peak, on top of p90
_CEILING_DAYS = 28
_OUTAGE_DAYS = (1.0, 14.0)  # from when an outage is likely to go on, and ever more so until when
_FRESH_HOURS = 48  # an outage that was last seen longer ago may well be over


def follow(
    samples: Samples,
    forecast: np.ndarray,
    quantiles: np.ndarray,
    levels: Sequence[float],
    fitted_until: int,
    ceiling: float,
) -> tuple[np.ndarray, np.ndarray, Notes]:
    """The forecast and its (levels, rows) quantiles, and notes on the measurements.

    The last `levels` must be `coverage.LEVELS`. Rows up to the `order` `fitted_until` stay as
    they are: the model has seen their answers.
    """
    task = samples.task
    assert isinstance(task, DayAhead) and task.lead_seconds is not None
    rows = np.flatnonzero(counted_rows(samples, fitted_until))
    if not len(rows):
        return forecast, quantiles, Notes()
    recent, lead = samples.take(rows), round(task.lead_seconds * 1e9)
    past = Lookback.of(recent.order, recent.end, lead)
    readings = Readings.of(recent, np.where(recent.trusted, forecast[rows], np.nan), task.peak)
    unseen = recent.order > fitted_until
    own, spread = np.nan_to_num(forecast[rows]), np.nan_to_num(quantiles[:, rows])

    measured = np.where(readings.sound, recent.measured, np.nan)
    measured = np.minimum(measured, _SPIKE * (np.abs(spread[-1]) + _SPIKE_MARGIN * task.peak))
    top = np.maximum(_ceilings(measured, ceiling, past), own)
    value = np.minimum(task.finish(corrected(recent, own, measured, past), recent), top)
    spread = coverage.moved(spread, own, value)
    # The rows of the fit would make any interval look wide. An outage's first day is a miss.
    outcomes = np.where(readings.idle_days < _OUTAGE_DAYS[0], recent.measured, measured)
    spread = coverage.stretched(spread, value, np.where(unseen, outcomes, np.nan), past)

    risk = _outage_risk(readings, past)
    level = np.array(levels)[:, None]
    value, spread = (1 - risk) * value, np.where(level < risk, 0, spread)
    spread = around(value, np.minimum(task.finish(spread, recent), top), level)

    changed = unseen & np.isfinite(forecast[rows])
    forecast, quantiles = forecast.copy(), quantiles.copy()
    forecast[rows[changed]], quantiles[:, rows[changed]] = value[changed], spread[:, changed]
    return forecast, quantiles, measurement_notes(recent, readings, past, risk, lead // HOUR)


def counted_rows(samples: Samples, fitted_until: int) -> np.ndarray:
    """The rows whose measurements may tell a model something new."""
    return samples.order > fitted_until - _FITTED_DAYS * DAY


def _ceilings(measured: np.ndarray, ceiling: float, past: Lookback) -> np.ndarray:
    """The model's highest reading, for as long as the plant has not passed it."""
    passed = past.days(measured > ceiling, np.inf, _CEILING_DAYS) > 0
    return np.where(passed, np.inf, ceiling)


def _outage_risk(readings: Readings, past: Lookback) -> np.ndarray:
    """The chance that an outage goes on: a third after two days, and three in four after a week."""
    newest = past.newest(readings.sound | readings.idle)
    fresh = (newest >= 0) & (past.known - past.ended[newest] <= _FRESH_HOURS)
    days = np.clip(np.nan_to_num(readings.idle_days[newest]), *_OUTAGE_DAYS)
    return np.where(fresh, (days - _OUTAGE_DAYS[0]) / (days + _OUTAGE_DAYS[0]), 0)
