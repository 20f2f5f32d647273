"""A forecast's view of the past. Each value in row i is made from rows up to i alone."""

import numpy as np
import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.table import Table

DAY = pd.Timedelta(days=1)
MEMORY = 90 * DAY  # no model looks further back
_HOUR = pd.Timedelta(hours=1)
_PROFILE_DAYS = 14


def steps(duration: pd.Timedelta, step: pd.Timedelta) -> int:
    return max(1, round(duration / step))


def regular(table: Table, step: pd.Timedelta, ahead: int) -> pd.DataFrame:
    """The table on an even grid that runs `ahead` steps past its end; `row` is −1 in gaps.

    A gap longer than any feature looks back is cut short, so that one stray date costs no memory.
    """
    times = table.frame["time"].astype("int64").to_numpy()
    jumps = np.rint(np.diff(times) / step.value).astype(int)
    if np.mean(jumps == 0) > 0.2 if len(jumps) else False:
        raise PvnnError(
            f"{table.name}: many rows are closer together than the step of {step}; "
            f"add `step: {step.total_seconds():.0f}s` to the dataset file"
        )
    row = np.flatnonzero(np.append(True, jumps > 0))  # the first of rows that share a step
    longest = (_PROFILE_DAYS + 1) * steps(DAY, step) + ahead + 64
    lengths = np.append(np.minimum(jumps[jumps > 0], longest), ahead + 1)
    since = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    last = np.repeat(row, lengths)
    given = np.where(since == 0, last, -1)
    grid = table.frame[table.variables].reindex(given).reset_index(drop=True)
    return grid.assign(time=pd.to_datetime(times[last] + since * step.value, utc=True), row=given)


def sky_memory(index: pd.Series, clear: pd.Series, step: pd.Timedelta) -> dict[str, pd.Series]:
    """The clear-sky index now, its lags, and its means and restlessness over several spans."""
    weight = clear.where(index.notna())
    hour, day = steps(_HOUR, step), steps(DAY, step)

    def mean(length: int) -> pd.Series:
        total = weight.rolling(length, min_periods=1).sum()
        return (index * weight).rolling(length, min_periods=1).sum() / total.where(total > 0)

    change = index.diff().abs()
    memory = {"k": index, "k_lag_1": index.shift(1), "k_lag_2": index.shift(2)}
    memory["k_change"] = index.diff()
    if hour > 4:
        memory |= {"k_minutes": mean(max(4, hour // 6)), "k_hour": mean(hour)}
    return memory | {
        "k_hours": mean(max(5, 4 * hour)),
        "k_day": mean(max(8, day)),
        "k_days": mean(max(24, 5 * day)),
        "k_variability": change.rolling(max(3, hour // 3), min_periods=1).mean(),
        "k_variability_day": change.rolling(max(8, day), min_periods=1).mean(),
    }


def daily_profile(index: pd.Series, step: pd.Timedelta) -> dict[str, pd.Series]:
    """The mean and the highest index at this time of day, over this day and those before it."""
    smooth = index.rolling(steps(_HOUR / 2, step), min_periods=1).mean()
    days = smooth.groupby(np.arange(len(index)) % steps(DAY, step)).rolling(_PROFILE_DAYS, 1)
    return {
        "k_last": smooth,
        "k_usual": days.mean().droplevel(0).sort_index(),
        "k_highest": days.max().droplevel(0).sort_index(),
    }


def tendencies(name: str, values: pd.Series, step: pd.Timedelta) -> dict[str, pd.Series]:
    """A weather variable's change over an hour, three hours and a day."""
    spans = {"hour": _HOUR, "hours": 3 * _HOUR, "day": DAY}
    return {f"{name}:{key}": values.diff(steps(span, step)) for key, span in spans.items()}


def calendar(local: pd.DatetimeIndex) -> dict[str, np.ndarray]:
    """The hour and the weekday, which a load goes by."""
    turn = 2 * np.pi * (local.hour + local.minute / 60).to_numpy() / 24
    waves = {f"hour_{f.__name__}_{n}": f(n * turn) for n in (1, 2) for f in (np.sin, np.cos)}
    weekday = local.day_of_week.to_numpy()
    return waves | {"weekday": weekday, "weekend": (weekday >= 5).astype(float)}
