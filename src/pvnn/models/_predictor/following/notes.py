"""What the user is told of the measurements that a forecast follows."""

import numpy as np

from pvnn._core.notes import Notes
from pvnn._tasks import Samples
from pvnn._tasks.forecast_runs import local_time
from pvnn.models._predictor.following.lookback import DAY, HOUR, Lookback
from pvnn.models._predictor.following.readings import Readings

_STALE_DAYS = 10  # beyond the lead; few weather forecasts reach further
_BRIEF_DAYS = 3 / 24  # a shorter outage is not worth a warning
_TOLD_DAYS = 14  # older faults hardly bear on the last row


def measurement_notes(
    samples: Samples, readings: Readings, past: Lookback, risk: np.ndarray, lead_hours: int
) -> Notes:
    """They describe the forecast of the last row."""
    notes, target = Notes(), samples.task.target
    measured = np.isfinite(samples.measured)
    newest = past.newest(measured)[-1]
    if newest < 0:
        notes.add(
            "not followed",
            f"the forecast does not follow the plant: no recent measurement of {target} is "
            f"{lead_hours} hours or more before it",
            target,
        )
        return notes
    hours = round((samples.order[-1] - samples.end[newest]) / HOUR)
    age = f"{hours} hours" if hours < 72 else f"{hours / 24:.0f} days"
    text = (
        f"the newest measurement of {target} that the forecast may use is of "
        f"{local_time(samples, newest)}, {age} before its last row"
    )
    notes.add("newest measurement", text, target, hours)
    if hours > lead_hours + 24 * _STALE_DAYS:
        text = f"{target} has not been measured for {age}, so the forecast hardly follows the plant"
        notes.add("stale measurements", text, target, hours)
        return notes

    lately = (samples.order > samples.order[newest] - _TOLD_DAYS * DAY) & measured
    lately[newest + 1 :] = False
    if false := int((lately & readings.false).sum()):
        notes.add(
            "false measurements",
            f"{target}: {false:,} recent values are frozen, impossible or in another unit, so "
            "the forecast does not follow them; check the meter, and the column's `unit`",
            target,
            false,
        )
    if (lately & (readings.idle_days >= _BRIEF_DAYS)).any():
        idle = int((lately & readings.idle).sum())
        outcome = "the forecast is for the working plant"
        if risk[-1] > 0:
            outcome = f"the forecast allows a chance of {risk[-1]:.0%} that this goes on"
        notes.add(
            "outage",
            f"{target}: {idle:,} recent values are zero in daylight, as in an outage, under snow "
            f"or from a silent meter; {outcome}",
            target,
            idle,
        )
    by_day = lately & samples.daytime
    if by_day.any() and not (by_day & (readings.sound | readings.idle | readings.false)).any():
        notes.add(
            "not followed",
            "the forecast does not follow the plant: the days on which it was measured have no "
            "weather forecast; keep the past weeks' forecasts in the dataset",
            target,
        )
    return notes
