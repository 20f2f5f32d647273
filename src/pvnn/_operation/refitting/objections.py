"""Reasons to keep a champion without a challenge. A challenger would win by learning the fault."""

from collections import Counter

import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.notes import Note
from pvnn._core.table import Table, date_text, place_text
from pvnn._operation.monitoring.events import OUTAGE, PARTIAL, SENSOR, SNOW, SOILING
from pvnn._operation.monitoring.settings import Settings
from pvnn._operation.refitting.champion import Champion
from pvnn._quality import INVALID, Finding, Screening
from pvnn._quality import Settings as Quality
from pvnn._quality.record import peak
from pvnn._tasks.base import SOLAR
from pvnn._tasks.history import DAY

# The reading is at fault, and not the plant.
_FALSE = (
    *INVALID,
    "wrong clock",
    "too high for the sun",
    "too low for the sun",
    "at odds with power",
)
_OF_THE_RECORD = ("wrong clock", "wrong unit", "sign")  # may be found without flagging a row
_MOST_FALSE = 0.25  # of the recent rows that have a value
_LEAST_PRESENT = 0.1  # of the recent rows, that must have the leading input
_RECENT = pd.Timedelta(days=14)
_LASTING = pd.Timedelta(days=2)  # a sensor's fault that is briefer is only flagged
_LARGER_UNIT, _SMALLER_UNIT = 10, 300  # times the earlier peak; snow alone can leave a hundredth
_LEAST_LEFT = 0.5  # of the fitted rows; an export may drop its oldest ones
_STRAY = pd.Timedelta(days=45)  # without a row, before the last day's; a monthly record has less
_FEWEST_LEVELS = 5
_SURE_SHORTFALL = 0.1  # without a step; a smaller one may be the model's, in a new season


def blamed_data(champion: Champion, table: Table, screening: Screening) -> Note | None:
    """What the checks hold against the new rows, in the columns that the champion reads."""
    predictor = champion.predictor
    read = dict.fromkeys([predictor.task.target, *predictor.ranges])
    columns = [name for name in read if name in table.frame]
    last = champion.last_measured(table)
    since = max(champion.fitted_until, last - _RECENT)
    recent = table.frame["time"].between(since, last, inclusive="right")
    latest = table.frame["time"][recent] > last - _LASTING
    measured = table.frame[recent & table.frame[predictor.task.target].notna()]
    for name in predictor.required[:1]:
        if measured.reindex(columns=[name])[name].count() < _LEAST_PRESENT * len(measured):
            return _data(f"{name} has next to no recent values.")
    for name in columns:
        values, flags = table.frame[name][recent], screening.flags[name][recent]
        earlier = table.frame[name][table.frame["time"] <= champion.fitted_until]
        if name in SOLAR and (factor := _in_another_unit(values[latest], earlier)):
            return _data(f"{name} is {factor:.2g} times its earlier size, as if its unit changed.")
        telling = values.notna() & ((values != 0) | flags.notna())  # nights show no fault
        false = flags[telling & flags.isin(_FALSE)]
        if len(false) > _MOST_FALSE * telling.sum():
            share, reason = len(false) / telling.sum(), false.mode().iloc[0]
            return _data(f"{share:.0%} of the recent values of {name} are flagged: {reason}.")
    for finding in _new_findings(champion, screening):
        column = finding.variable
        of_sensor = finding.rule == "step change" and column != predictor.task.target
        # Flagged rows stay out of training, so a fault that is over keeps no champion.
        unflagged = column in columns and not (screening.flags[column] == finding.rule).any()
        if unflagged and (of_sensor or finding.rule in _OF_THE_RECORD):
            return _data(finding.message)
    return None


def other_record(champion: Champion, table: Table) -> Note | None:
    """Whether the record is no longer the champion's with more rows."""
    if (left := champion.share_left(table)) < _LEAST_LEFT:
        return _data(
            f"the record has only {left:.0%} of the rows that the champion was fitted on. Give "
            "the whole record, or refit with --force to learn from these rows alone."
        )
    times = table.frame["time"][table.frame[champion.predictor.task.target].notna()]
    before_last_day = times[times < times.iloc[-1] - DAY]
    if len(before_last_day) and times.iloc[-1] - before_last_day.iloc[-1] > _STRAY:
        last, sound = (place_text(each.iloc[-1], table) for each in (times, before_last_day))
        return _data(f"the rows end on {sound}, but for a few on {last}, which may be misdated.")
    return None


def other_values(champion: Champion, table: Table) -> Note | None:
    if champion.has_target(table) and champion.has_light(table):
        return None
    return _data(
        "the rows that the champion was fitted on have other values now, as with another clock, "
        "unit or plant. If they are right now, refit with --force."
    )


def fault_of_plant(
    champion: Champion, table: Table, quality: Quality, settings: Settings
) -> Note | None:
    """A loss that lasts, or a sensor that has drifted from the plant, as the watch finds them."""
    if not champion.judges_plant:
        return None
    try:
        watch = champion.watch(table, quality, settings)
    except PvnnError as error:
        return _data(f"{error}.")
    for event in (each for each in watch.found if each.ongoing):
        since = date_text(event.start, table)
        if event.kind == OUTAGE:
            return _loss(f"There has been no output since {since}.")
        if event.kind in (PARTIAL, SOILING, SNOW):
            return _loss(f"The output has fallen: since {since} it is {event.detail}.")
        if event.kind == SENSOR and event.end - event.start > _LASTING:
            return _data(f"since {since}, {event.detail}.")
    days = watch.plant.by_day(table.timezone).dropna(subset="share").tail(_RECENT.days).sum()
    if days["measured"] < (1 - _SURE_SHORTFALL) * days["expected"]:
        shortfall = 1 - days["measured"] / days["expected"]
        return _loss(f"In its last two weeks the output is {shortfall:.0%} below the model.")
    return None


def _in_another_unit(values: pd.Series, earlier: pd.Series) -> float | None:
    """The factor, if the highest readings are beyond what any plant or season could make them."""
    now, then = (peak(each.to_numpy()) for each in (values, earlier))
    varies = values[values > 0].nunique() > _FEWEST_LEVELS  # unlike an inverter's draw on standby
    is_other = varies and then and not 1 / _SMALLER_UNIT < now / then < _LARGER_UNIT
    return now / then if is_other else None


def _new_findings(champion: Champion, screening: Screening) -> list[Finding]:
    """The warnings of a kind that the champion's own rows had fewer of, the latest first."""
    if "note_records" not in champion.metrics:  # an earlier release did not record them
        return []
    known = Counter((note["code"], note["column"]) for note in champion.metrics["note_records"])
    fresh = Counter((each.rule, each.variable) for each in screening.findings) - known
    warnings = [each for each in reversed(screening.findings) if each.severity != "info"]
    return [each for each in warnings if (each.rule, each.variable) in fresh]


def _loss(text: str) -> Note:
    remedy = "If it is meant to last, refit with --force."
    return Note("loss", f"{text} A refit would learn that loss. {remedy}")


def _data(text: str) -> Note:
    return Note("data", f"The checks blame the data: {text}")
