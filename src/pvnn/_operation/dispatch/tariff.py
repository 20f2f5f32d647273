"""The price of each step, from the dataset's columns and a tariff in the config."""

from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.notes import Notes
from pvnn._core.table import Table
from pvnn._operation.dispatch.settings import Period, Settings, Tariff, Weekday

_UNSTATED = {"price": 1.0, "export_price": 0.0}
_REGULAR = 0.9  # the share of a column's values that are equally far apart


@dataclass(frozen=True, eq=False)
class Prices:
    """One price for each step, of imports or of exports."""

    value: np.ndarray
    stated: np.ndarray  # the steps whose price is in the config, and so is known for ever
    guessed: np.ndarray  # those that the dataset's column lacks, and that take an earlier day's

    @classmethod
    def of(
        cls, name: str, table: Table, settings: Settings, local: pd.DatetimeIndex, notes: Notes
    ) -> "Prices":
        """For the `local` times, which start with the table's rows."""
        fixed = _stated(settings.tariff, name, local)
        column = table.frame.reindex(index=range(len(local)), columns=[name])[name].astype(float)
        column = _held(column.where(np.isfinite(column)))
        guessed = column.isna().to_numpy() & np.isnan(fixed) & column.notna().any()
        # By the clock on the wall, which a night tariff follows when that goes back.
        column = column.groupby(60 * local.hour + local.minute).ffill().ffill().bfill()
        value = np.where(np.isnan(fixed), column, fixed)
        if np.isnan(value).any():
            _note_unpriced(name, bool(np.isfinite(value).any()), settings, notes)
        return cls(np.nan_to_num(value, nan=_UNSTATED[name]), np.isfinite(fixed), guessed)


def local_times(
    times: pd.DatetimeIndex, table: Table, tariff: Tariff, notes: Notes
) -> pd.DatetimeIndex:
    if tariff.periods and not tariff.timezone and table.timezone == "UTC":
        text = "The tariff's hours are in UTC, as the files are; tariff.timezone changes that."
        notes.add("tariff in utc", text)
    zone = tariff.timezone or table.timezone
    try:
        return times.tz_convert(zone)
    except (KeyError, ValueError) as error:
        raise PvnnError(f"tariff.timezone is {zone}; give one such as Europe/Oslo") from error


def _held(column: pd.Series) -> pd.Series:
    """A price that stands in every fourth row holds for all four."""
    apart = np.diff(np.flatnonzero(column.notna()))
    if not len(apart) or apart.min() == 1 or (apart == apart.min()).mean() < _REGULAR:
        return column
    return column.ffill(limit=int(apart.min()) - 1)


def _note_unpriced(name: str, in_part: bool, settings: Settings, notes: Notes) -> None:
    if name == "export_price":
        if settings.grid.export_limit:
            notes.add("no export price", "Where no export_price is given, exports earn nothing.")
    elif in_part:
        raise PvnnError("tariff.periods leave some hours unpriced; set tariff.price")
    else:
        notes.add("no price", "There is no price column or tariff.price, so a kWh counts as 1.")


def _stated(tariff: Tariff, name: str, local: pd.DatetimeIndex) -> np.ndarray:
    """`price` or `export_price` as the tariff has it, and NaN where it is silent."""
    base = getattr(tariff, name)
    prices = np.full(len(local), np.nan if base is None else base)
    for period in tariff.periods:
        if (price := getattr(period, name)) is not None:
            prices[_within(period, local)] = price
    return prices


def _within(period: Period, local: pd.DatetimeIndex) -> np.ndarray:
    hour, (start, end) = (local.hour + local.minute / 60).to_numpy(), period.hours
    rows = (hour >= start) & (hour < end) if start < end else (hour >= start) | (hour < end)
    if period.days is not None:
        rows &= np.isin(local.day_of_week, [get_args(Weekday).index(day) for day in period.days])
    if period.months is not None:
        rows &= np.isin(local.month, period.months)
    return rows
