"""Output that is held back: its reading is only a lower bound on what the array could give."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage

from pvnn._core.table import POWERS
from pvnn._quality.plant import mark_currents
from pvnn._quality.record import HOUR, Record, counted, peak
from pvnn._quality.screening import HELD_BACK

_PRODUCING = 0.01  # of the peak
_TOLERANCES = (0.001, 0.003, 0.01, 0.02)  # of the peak: how closely an inverter may follow the load
_STRAYING = 2  # tolerances, within which a row counts as following
_TIMES_CHANCE = 3  # the rows that follow the load, over those that follow the day before's
_LEAST_SHARE = 0.03  # of the producing rows, that must follow
_FEWEST_ROWS, _FEWEST_DAYS = 15, 3
_LEAST_FREE = 0.1  # of the producing rows, to learn the array from


class _Pile(NamedTuple):
    """The rows in which power less load rests at one value: zero, or a limit on export."""

    export: float  # W
    tolerance: float  # W
    beyond_chance: int  # rows


def check_held_back(record: Record) -> None:
    column = record.settings.held_back.column
    for name in record.among(POWERS):
        if record.among([column]):
            _flag(record, name, record.values(column) > 0, f"is marked as held back by {column}")
        if record.among(["load"]) and record.step <= HOUR:
            rows = following_load(record.values(name), record.values("load"), record.times)
            _flag(record, name, rows, "follows the load, as when export is limited")


def following_load(power: np.ndarray, load: np.ndarray, times: pd.DatetimeIndex) -> np.ndarray:
    """The mask of rows in which the load sets the power, and those in which that begins or ends."""
    top, none = peak(power), np.zeros(len(power), bool)
    producing = (power > _PRODUCING * top) & np.isfinite(load)
    idle_load = load[(power <= _PRODUCING * top) & np.isfinite(load)]
    if len(idle_load) and np.median(idle_load) <= _PRODUCING * top / 2:
        return none  # a load that ends with the sun is the power that was used at home
    day_before = pd.Series(load, times).reindex(times - pd.Timedelta(days=1)).to_numpy()
    compared = producing & np.isfinite(day_before)
    if not compared.any():
        return none
    surplus, by_chance = (power - load)[compared], (power - day_before)[compared]
    piles = [_pile(surplus, by_chance, share * top) for share in _TOLERANCES]
    pile = max(piles, key=lambda each: each.beyond_chance)
    rows = producing & (np.abs(power - load - pile.export) <= _STRAYING * pile.tolerance)
    days = times[rows].normalize().nunique()
    if pile.beyond_chance < _LEAST_SHARE * compared.sum() or days < _FEWEST_DAYS:
        return none
    return ndimage.binary_dilation(rows) & producing


def _pile(surplus: np.ndarray, by_chance: np.ndarray, tolerance: float) -> _Pile:
    """A steady load beside a clipped power piles up too, but so does another day's load."""
    export, count = _commonest(surplus, tolerance)
    _, chance = _commonest(by_chance, tolerance)
    telling = count >= max(_TIMES_CHANCE * chance, _FEWEST_ROWS)
    return _Pile(export, tolerance, count - chance if telling else 0)


def _commonest(values: np.ndarray, tolerance: float) -> tuple[float, int]:
    """The value that most others are within `tolerance` of, and how many are."""
    ordered = np.sort(values)
    counts = np.searchsorted(ordered, ordered + 2 * tolerance, "right") - np.arange(len(ordered))
    first, count = int(counts.argmax()), int(counts.max())
    return float(np.median(ordered[first : first + count])), count


def _flag(record: Record, name: str, rows: np.ndarray, cause: str) -> None:
    power = record.values(name)
    rows = rows & np.isfinite(power)
    if not rows.any():
        return
    producing = power > _PRODUCING * peak(power)
    found = f"{name} {cause}: {counted(int(rows.sum()), 'value')}{record.when(rows)}."
    if (producing & ~rows).sum() < _LEAST_FREE * producing.sum():
        outcome = "Too few rows are free to show what the array could give, so all are kept."
    else:
        record.mark(name, rows, HELD_BACK)
        mark_currents(record, name, rows, HELD_BACK)
        outcome = (
            "The models are of the metered output, as quality.held_back.metered asks."
            if record.settings.held_back.metered
            else "Such a reading is only a lower bound, so estimate and day-ahead model what the "
            "array could give. For the metered output, set quality.held_back.metered=true."
        )
    record.note(HELD_BACK, "warning", name, f"{found} {outcome}")
