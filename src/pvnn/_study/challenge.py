"""Holding a study's recipe against its champion, on recent rows that neither has seen."""

import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.metrics import rmse
from pvnn._core.table import Table
from pvnn._quality import Screening, Settings, screen
from pvnn._study.unseen import notice, predict_period
from pvnn._tasks.history import DAY
from pvnn.models._predictor import Predictor

_FEWEST_DAYS = 7  # of new measurements
_SHORT_RECORD_SHARE = 0.25  # of the fitted rows, which is enough where those are under four weeks
_HELD_SHARE, _LEAST_HELD_SHARE = 1 / 3, 3 / 7  # of the new rows, and of the fewest
_MOST_HELD_DAYS = 30
_FEWEST_SCORED = 10  # rows
_TICK = pd.Timedelta(1)


class TooFew(PvnnError):
    """The new rows cannot decide a challenge."""


class Contest(NamedTuple):
    champion: float  # RMSE
    challenger: float
    rows: int


def held_from(table: Table, target: str, fitted_until: pd.Timestamp) -> pd.Timestamp:
    """Where the rows begin that decide. The challenger learns from the new ones before those."""
    times = table.frame["time"][table.frame[target].notna()]
    new = times[times > fitted_until]
    day = (new - fitted_until - _TICK) // DAY
    fitted = len(times) - len(new)
    if day.nunique() >= _FEWEST_DAYS:
        days = day.unique()
        held = max(_HELD_SHARE * len(days), _LEAST_HELD_SHARE * _FEWEST_DAYS)
        return new[day >= days[-round(min(held, _MOST_HELD_DAYS))]].iloc[0]
    if fitted and len(new) >= max(_SHORT_RECORD_SHARE * fitted, 3 * _FEWEST_SCORED):
        return new.iloc[-round(_HELD_SHARE * len(new))]
    if new.empty:
        raise TooFew(
            "There are no new rows. To learn from older ones that were added, use --force."
        )
    raise TooFew(
        f"The new rows are too few: they cover {day.nunique()} of the {_FEWEST_DAYS} days that a "
        "challenge needs."
    )


def contest(
    champion: Predictor,
    table: Table,
    screening: Screening,
    config: dict[str, Any],
    start: pd.Timestamp,
) -> Contest:
    """Flagged rows do not count, as a fault says nothing of which model is better."""
    stop = table.frame["time"].iloc[-1] + _TICK
    ours = predict_period(champion, table, screening, start, stop)
    ours = ours[ours["scored"] & ~ours["flagged"]]
    _require(len(ours))
    from pvnn._study.for_use import ForUse  # loads torch

    known = table.before(start - notice(champion.task, table))
    checks = screen(known, Settings.of(config["quality"]))
    with tempfile.TemporaryDirectory() as checkpoints:
        challenger = ForUse(known, checks, config, Path(checkpoints)).predictor
    theirs = predict_period(challenger, table, screening, start, stop)
    keys = list(champion.task.keys)
    both = ours.merge(theirs[theirs["scored"]], on=keys, suffixes=("", "_challenger"))
    _require(len(both))
    observed = both["observed"].to_numpy()
    errors = (rmse(observed, both[n].to_numpy()) for n in ("prediction", "prediction_challenger"))
    return Contest(next(errors), next(errors), len(both))


def _require(rows: int) -> None:
    if rows < _FEWEST_SCORED:
        raise TooFew(
            f"The new rows are too few: {rows} of the latest are sound and by day, and a challenge "
            f"needs {_FEWEST_SCORED}."
        )
