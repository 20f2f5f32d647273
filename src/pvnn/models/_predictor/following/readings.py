"""Which live measurements tell of the working plant. Each is judged by earlier ones alone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvnn._tasks import Samples
from pvnn.models._predictor.following.lookback import DAY, HOUR

_IMPOSSIBLE = 20.0  # times the peak in training
_MOST_STANDBY = 0.05  # of that peak, that a plant may draw
_IDLE = 0.01  # of the forecast; no overcast leaves so little
_BRIGHT = 0.1  # of the peak; with less forecast, zero may be dawn or a shadow
_LONGEST_CLIPPING = 16 * HOUR
_THOUSANDTH = (0.0004, 0.0025)  # of the forecast: kW that were read as W


@dataclass(frozen=True)
class Readings:
    """Masks of the rows. Only the `sound` ones correct a forecast."""

    sound: np.ndarray
    false: np.ndarray  # impossible, frozen, or in another unit
    idle_days: np.ndarray  # how long the plant had given nothing by each row; NaN if it worked

    @classmethod
    def of(cls, samples: Samples, forecast: np.ndarray, peak: float) -> "Readings":
        measured = samples.measured
        false = (np.abs(measured) > _IMPOSSIBLE * peak) | _frozen(samples, peak)
        judged = np.isfinite(measured + forecast) & samples.daytime & ~false
        if not samples.task.solar:
            return cls(judged, false, np.full(len(samples), np.nan))
        false |= measured < -_MOST_STANDBY * peak
        outages = _outages(samples, forecast, judged & ~false, peak)
        false |= (outages["share"].between(*_THOUSANDTH) & (outages["days"] >= 1)).to_numpy()
        idle_days = outages["days"].mask(false).to_numpy()
        return cls(judged & ~false & np.isnan(idle_days), false, idle_days)

    @property
    def idle(self) -> np.ndarray:
        return np.isfinite(self.idle_days)


def _frozen(samples: Samples, peak: float) -> np.ndarray:
    """One value for longer than an inverter clips, or since the night. A plant may rest at zero."""
    rows = pd.DataFrame({"value": samples.measured, "order": samples.order, "dark": ~samples.lit})
    rows = rows.dropna()
    runs = rows.groupby((rows["value"].diff() != 0).cumsum())
    held = rows["order"] - runs["order"].transform("first")
    frozen = (held > _LONGEST_CLIPPING) | ((held > 0) & runs["dark"].cummax())
    if samples.task.solar:
        frozen &= rows["value"].abs() > _IDLE * peak
    return frozen.reindex(range(len(samples)), fill_value=False).to_numpy(dtype=bool)


def _outages(
    samples: Samples, forecast: np.ndarray, judged: np.ndarray, peak: float
) -> pd.DataFrame:
    """For the rows of an outage: its `days` so far, and its `share` of the forecast energy.

    It starts with no output under a bright forecast, and lasts until there is some.
    """
    rows = pd.DataFrame(
        {"measured": samples.measured, "forecast": forecast, "day": samples.order / DAY}
    )[judged]
    nothing = rows["measured"] <= _IDLE * rows["forecast"]
    run = (~nothing).cumsum()
    started = (nothing & (rows["forecast"] > _BRIGHT * peak)).groupby(run).cummax()
    outages = rows[started].groupby(run[started])
    found = {
        "days": rows["day"] - outages["day"].transform("first"),
        "share": outages["measured"].cumsum() / outages["forecast"].cumsum(),
    }
    return pd.DataFrame(found).reindex(range(len(samples)))
