"""What a live record tells at a given time, and what has to be guessed."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.notes import Notes
from pvnn._core.table import FORECAST, POWERS, SCHEDULED, Table, moment_of, place_text
from pvnn._operation.dispatch.microgrid import LONGEST_SPARSE, Microgrid, step_of
from pvnn._tasks.history import DAY

_OLDEST = 20 * 365 * DAY  # a record that ended longer ago shows a slip in the year
_TRUSTED_HOURS = 18  # that a weather forecast must reach ahead, or a note says so
_JITTER = 0.1  # of a step, by which a row's time may be late


def moment(now: object, table: Table) -> tuple[pd.Timestamp, Notes]:
    """The time that a user gave as --now."""
    notes = Notes()
    if isinstance(now, str) and now == "now":
        return pd.Timestamp.now("UTC"), notes
    try:
        if pd.isna(time := moment_of(now, table.timezone)):
            raise ValueError("it is empty")
    except ValueError as error:
        raise PvnnError(
            f"--now {str(now)!r} is not a time; write it as 2024-01-31T06:00, or as now"
        ) from error
    written = pd.Timestamp(str(now))
    if written.tzinfo is None and pd.isna(written.tz_localize(table.timezone, "NaT", "NaT")):
        text = f"The clocks change at {now}, which is taken as {time.isoformat()}; add its offset."
        notes.add("ambiguous time", text)
    return time.tz_convert("UTC"), notes


def known_at(table: Table, now: pd.Timestamp | None) -> Table:
    """Without the readings of rows that have not ended by `now`, nor rows too old to matter."""
    step, frame, notes = step_of(table), table.frame.copy(), Notes(table.notes)
    if now is not None:
        measured = [n for n in table.variables if n not in SCHEDULED and not n.endswith(FORECAST)]
        later = frame["time"][(frame["time"] > now) & frame["load"].notna()]
        frame.loc[frame["time"] + (1 - _JITTER) * step > now, measured] = np.nan
        if frame["load"].isna().all():
            raise PvnnError(
                f"{table.name}: no row of load has ended by {place_text(now, table)}; check --now"
            )
        if len(later):
            text = (
                f"{len(later):,} rows of load lie ahead, from {place_text(later.iloc[0], table)} "
                "on, and are ignored. A load that is known ahead goes in a column planned_load."
            )
            notes.add("later rows", text, "load", len(later))
    table = replace(table, frame=frame, notes=tuple(notes))
    first, last = frame["time"][frame["load"].first_valid_index()], table.last_of("load")
    if now is not None and now - last > _OLDEST:
        raise PvnnError(f"{table.name}: ends at {place_text(last, table)}; check the year of --now")
    # Whole days, so that finer rows are averaged as in a replay.
    return table.since(first + max((last - LONGEST_SPARSE - first) // DAY + 1, 0) * DAY)


def guesses(table: Table, microgrid: Microgrid, row: int, now: pd.Timestamp | None) -> Notes:
    """What the plan from `row` on rests on, in the place of readings and prices."""
    notes, times = Notes(), microgrid.times

    def when(time: pd.Timestamp) -> str:
        return place_text(time, table)

    for name in microgrid.signs:
        last = table.last_of(name)
        lacking = np.arange(
            times.searchsorted(last + _JITTER * step_of(table)), row + (now is None)
        )
        if name in POWERS:  # a logger may sleep by night
            lacking = lacking[microgrid.table.frame[name].to_numpy()[lacking] != 0]
        if len(lacking):
            code = "no latest generation" if now is None else "stale measurements"
            text = f"The last {name} is that of {when(last)}; the later ones are guessed."
            notes.add(code, text, name, len(lacking))
    notes += microgrid.lacking(row, row + microgrid.day, row + _TRUSTED_HOURS * microgrid.day // 24)
    if now is None and times[row + 1] <= pd.Timestamp.now("UTC"):
        text = (
            f"The first step, from {when(times[row])}, is already over. To decide the one that "
            "starts now, add --now now."
        )
        notes.add("step is over", text)
    return notes
