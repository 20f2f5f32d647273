"""A plant without any weather, against its own clear days.

Nothing tells a dull day from a fault, but a clear day has the clear sky's shape. So a loss is a
long run of days without a bright hour, in which several days have that shape at one lower level.
Elsewhere the plant is expected to give what it gave, and its season's mean where it gave nothing.
"""

import numpy as np
import pandas as pd

from pvnn._core.notes import Note
from pvnn._operation.monitoring.readings import NO_OUTPUT
from pvnn._quality.record import DAY, HOUR, Record, cover, peak, run_totals, runs
from pvnn._tasks.clear_sky import ClearSkyCurve
from pvnn.physics._performance.account import YEAR
from pvnn.physics._sun import sun_and_sky

_MIDDAY, _HIGH_ZENITH = 0.4, 75.0  # of the day's clear peak, and degrees: the rows that are judged
_LEAST_HOURS = 4  # of those rows, for a day to have a shape
_BRIGHT_HOURS, _SUNNY_DAYS = 0.8, 0.85  # quantiles: of a day's rows, and of the days
_CLEAR_SCATTER = 0.07  # of a day's rows around the clear sky's shape
_LEAST_LOSS, _LEAST_LOSS_UNSEEN = 0.15, 0.25  # the latter in a season that was not learned
_FEWEST_DAYS, _FEWEST_CLEAR = 7, 3
_SAME_LEVEL = 0.12
_SEASON_DAYS, _SEEN_DAYS = 20, 15  # on either side of a date, and as many learned days among those
_SURE_LIGHT = 0.4  # of the clear peak: even an overcast sky then gives some output
SPREAD = 0.5  # of the weather around its mean
LIMITS = Note(
    "no weather",
    "Without weather, the plant as a whole is held against its own clear days. That shows outages, "
    f"and a loss of over {_LEAST_LOSS:.0%} ({_LEAST_LOSS_UNSEEN:.0%} in a season not learned) once "
    f"it has lasted {_FEWEST_DAYS} days, {_FEWEST_CLEAR} of them clear. It cannot show a smaller "
    "or briefer loss, or tell snow, dirt or haze from a fault.",
)


def expectation(
    record: Record, observed: np.ndarray, learning: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's expected output and its error. `learning` marks the rows that are sound."""
    clear, days = _under_clear_sky(record, observed, learning)
    seasons = _seasons(days[days.index <= record.day[learning][-1]], np.unique(record.day))
    level = _levels(days, seasons.loc[days.index]).reindex(seasons.index).ffill().fillna(1.0)
    usual = _where_stopped(observed, clear, clear * seasons["mean"][record.day].to_numpy())
    expected = np.where(np.isnan(usual), observed.clip(0) / level[record.day].to_numpy(), usual)
    return expected, SPREAD * expected


def while_stopped(record: Record, observed: np.ndarray) -> np.ndarray:
    """The season's mean output in the rows without any; elsewhere, NaN."""
    clear, days = _under_clear_sky(record, observed, np.ones(len(observed), bool))
    mean = _seasons(days, np.unique(record.day))["mean"][record.day].to_numpy()
    return _where_stopped(observed, clear, clear * mean)


def without_sun(record: Record, observed: np.ndarray, learning: np.ndarray) -> np.ndarray:
    """Where not even the sun's position is known, only a whole day without output shows."""
    hour, power = record.seconds % DAY // HOUR, pd.Series(observed)
    usual = power[learning].groupby(hour[learning]).mean().reindex(hour).to_numpy()
    produces = power.groupby(record.day).transform("max") > NO_OUTPUT * peak(observed)
    return np.where(produces & power.notna(), observed, usual).clip(0)


def _under_clear_sky(
    record: Record, observed: np.ndarray, learning: np.ndarray
) -> tuple[np.ndarray, pd.DataFrame]:
    site = record.table.site
    assert site is not None
    sky = sun_and_sky(record.times, site, record.table.span)
    known = observed[learning], sky[learning], site, record.day[learning]
    clear = ClearSkyCurve.fit("power", *known)(sky)
    return clear, _days(record, observed, clear, sky["zenith"].to_numpy())


def _where_stopped(observed: np.ndarray, clear: np.ndarray, usual: np.ndarray) -> np.ndarray:
    starts, stops = runs(~(observed > NO_OUTPUT * peak(clear)))
    by_day = run_totals(clear > _SURE_LIGHT * peak(clear), starts, stops) > 0
    stopped = cover(starts[by_day], stops[by_day], len(clear)) | np.isnan(observed)
    return np.where(stopped, usual, np.nan)


def _days(
    record: Record, observed: np.ndarray, clear: np.ndarray, zenith: np.ndarray
) -> pd.DataFrame:
    """Each day's `mean` and `bright` output over the clear sky's, and whether it `is_clear`."""
    noon = pd.Series(clear).groupby(record.day).transform("max").to_numpy()
    rows = (clear > _MIDDAY * noon) & (zenith < _HIGH_ZENITH) & (observed > 0)
    index = pd.Series(observed[rows] / clear[rows]).groupby(record.day[rows])
    is_long = index.size() * record.step >= _LEAST_HOURS * HOUR
    is_clear = is_long & (index.size() > 2) & (index.std() < _CLEAR_SCATTER * index.mean())
    return pd.DataFrame(
        {"mean": index.mean(), "bright": index.quantile(_BRIGHT_HOURS), "is_clear": is_clear}
    )


def _seasons(learned: pd.DataFrame, days: np.ndarray) -> pd.DataFrame:
    """For each day, what the `learned` days of its season had, or else all of them."""
    apart = (days[:, None] - learned.index.to_numpy() + YEAR // 2) % YEAR - YEAR // 2
    near = np.abs(apart) <= _SEASON_DAYS
    seen = near.sum(axis=1) >= _SEEN_DAYS
    near[~seen] = True
    found = pd.DataFrame({"seen": seen, "bright": 1.0, "mean": 1 - SPREAD}, days)
    if len(learned):
        bright = learned["bright"].to_numpy()
        found["bright"] = [np.quantile(bright[season], _SUNNY_DAYS) for season in near]
        found["mean"] = near @ learned["mean"].to_numpy() / near.sum(axis=1)
    return found


def _levels(days: pd.DataFrame, seasons: pd.DataFrame) -> pd.Series:
    """The share of its output that the plant has left on each day."""
    bright, levels = days["bright"] / seasons["bright"], pd.Series(1.0, days.index)
    dull = bright < 1 - np.where(seasons["seen"], _LEAST_LOSS, _LEAST_LOSS_UNSEEN)
    for start, stop in zip(*runs(dull.to_numpy()), strict=True):
        run, is_clear = bright.iloc[start:stop], days["is_clear"].iloc[start:stop]
        if stop - start >= _FEWEST_DAYS and (level := _clear_level(run, is_clear)):
            levels.iloc[start:stop] = level
    return levels


def _clear_level(bright: pd.Series, is_clear: pd.Series) -> float | None:
    """The level of a run's clear days, if they are its brightest. Even cloud has their shape."""
    clear = bright[is_clear & (bright > (1 - _SAME_LEVEL) * bright.quantile(_SUNNY_DAYS))]
    return float(clear.median()) if len(clear) >= _FEWEST_CLEAR else None
