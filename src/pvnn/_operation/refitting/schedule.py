"""When a pipeline's study is challenged. It goes by the rows' times, never by the clock."""

import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.history import read_history
from pvnn._core.table import Table, place_text
from pvnn._operation.monitoring.health import KEEP, UNKNOWN
from pvnn._operation.monitoring.settings import Settings
from pvnn._operation.refitting.champion import Champion
from pvnn._quality import Settings as Quality
from pvnn._readers.entries import as_duration

ALWAYS, WHEN_STALE = "always", "when-stale"
_PATIENCE = pd.Timedelta(days=7)  # between two challenges of a stale model


def interval_of(rule: str) -> pd.Timedelta:
    """The rows that must come between two challenges."""
    try:
        return _PATIENCE if rule == WHEN_STALE else as_duration(rule, "refit")
    except PvnnError as error:
        raise PvnnError(
            f"refit is {rule!r}; write {ALWAYS}, {WHEN_STALE}, or an interval such as 30d"
        ) from error


def reason_to_wait(
    champion: Champion, table: Table, rule: str, quality: Quality, settings: Settings
) -> str | None:
    """None if a challenge is due."""
    newest = champion.last_measured(table)
    tried = pd.to_datetime(
        [row.get("rows_until") for row in read_history(champion.folder)], utc=True, errors="coerce"
    )
    # Rows that were misdated and have since been removed must not put the challenge off.
    due = max([champion.fitted_until, *tried[tried <= newest]]) + interval_of(rule)
    if newest < due:
        when = "looked at" if rule == WHEN_STALE else "challenged"
        return f"It is next {when} when the rows reach {place_text(due, table)}."
    if rule != WHEN_STALE:
        return None
    health = champion.watch(table, quality, settings).metrics["health"]
    return health["advice"] if health["verdict"] in (KEEP, UNKNOWN) else None
