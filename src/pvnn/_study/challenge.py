"""Holding a study's recipe against its champion, on recent rows that neither has seen."""

import contextlib
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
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
_HELD_SHARE, _HELD_DAYS = 1 / 3, (3, 30)  # of the new rows, and its limits
_STALE = 0.1  # of the energy, by which a champion is off
_FEWEST_SCORED = 10  # rows
_TICK = pd.Timedelta(1)


class TooFew(PvnnError):
    """The new rows cannot decide a challenge."""


class Contest(NamedTuple):
    champion: float  # RMSE
    challenger: float
    rows: int
    start: pd.Timestamp
    bias: float  # the champion's, as a share


def held_from(table: Table, target: str, fitted_until: pd.Timestamp) -> list[pd.Timestamp]:
    """Where the rows begin that decide, and a later start if there is room for one.

    The challenger learns from the new rows before those.
    """
    times = table.frame["time"][table.frame[target].notna()]
    new = times[times > fitted_until]
    day = (new - fitted_until - _TICK) // DAY
    fitted = len(times) - len(new)
    if day.nunique() >= _FEWEST_DAYS:
        days = day.unique()
        held = round(np.clip(_HELD_SHARE * len(days), *_HELD_DAYS))
        return [new[day >= days[-n]].iloc[0] for n in dict.fromkeys([held, _HELD_DAYS[0]])]
    if fitted and len(new) >= max(_SHORT_RECORD_SHARE * fitted, 3 * _FEWEST_SCORED):
        return [new.iloc[-round(_HELD_SHARE * len(new))]]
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
    starts: list[pd.Timestamp],
) -> Contest:
    """A plant may have changed within the deciding rows, which no challenger could know.

    So where a champion wins although it is far off, the later start decides.
    """
    found = _round(champion, table, screening, config, starts[0])
    if found.challenger > found.champion and abs(found.bias) > _STALE and starts[1:]:
        with contextlib.suppress(TooFew):
            return _round(champion, table, screening, config, starts[1])
    return found


def _round(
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
    old, new = (both[name].to_numpy() for name in ("prediction", "prediction_challenger"))
    bias = float((old - observed).sum() / (np.abs(observed).sum() or 1))
    return Contest(rmse(observed, old), rmse(observed, new), len(both), start, bias)


def _require(rows: int) -> None:
    if rows < _FEWEST_SCORED:
        raise TooFew(
            f"The new rows are too few: {rows} of the latest are sound and by day, and a challenge "
            f"needs {_FEWEST_SCORED}."
        )
