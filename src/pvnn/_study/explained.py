"""Flagged rows that training needs after all, because an input explains them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pvnn._core.notes import Notes
from pvnn._core.table import IRRADIANCES, WEATHER, Table
from pvnn._quality import HELD_BACK, Screening, Settings
from pvnn._quality.record import ELECTRICAL
from pvnn._tasks import Task

_SHORTFALLS = ("outage", "curtailment", "at odds with irradiance")
_LEAST_ROWS = 10


def for_training(
    screening: Screening, table: Table, task: Task, quality: Settings, notes: Notes
) -> Screening:
    """Without the flags that `quality.keep` names, or that an input such as snow explains.

    A task that looks back is fed the meter's readings, so it must predict those.
    """
    metered = [HELD_BACK] if quality.held_back.metered or task.looks_back else []
    flags = screening.flags.mask(screening.flags.isin([*quality.keep, *metered]))
    short = flags[task.target].isin(_SHORTFALLS).to_numpy()
    light = next((name for name in IRRADIANCES if name in table.frame), None)
    producing = table.frame[light] > 100 if light else table.frame[task.target] > 0
    sound = producing.to_numpy() & flags[task.target].isna().to_numpy()
    for name in task.inputs or ["snow_depth"]:
        if name not in table.variables or name in (*WEATHER, *ELECTRICAL):
            continue
        if (rows := _explained(table.frame[name], short, sound)).any():
            flags.loc[rows] = flags.loc[rows].mask(flags.loc[rows].isin(_SHORTFALLS))
            notes.add(
                "explained rows",
                f"{rows.sum():,} flagged rows stay in training, as {name} explains them.",
                name,
                rows.sum(),
            )
    return replace(screening, flags=flags)


def _explained(column: pd.Series, short: np.ndarray, sound: np.ndarray) -> np.ndarray:
    """The `short` rows beyond a value of the column that few sound rows are beyond."""
    known = column.notna().to_numpy()
    for values in (column.to_numpy(), -column.to_numpy()) if (sound & known).any() else ():
        rare = values > np.quantile(values[sound & known], 0.85)
        found = short & rare
        if found.sum() >= max(_LEAST_ROWS, 0.45 * short.sum()):  # three times what chance gives
            return found
    return np.zeros(len(short), bool)
