"""A study's latest forecast, and its totals for each local day."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from pvnn._core.console import number
from pvnn._core.notes import Note
from pvnn._core.table import UNITS, Table, local_zone, place_text
from pvnn._operation.prediction import table_for
from pvnn._readers import Data
from pvnn._tasks.history import DAY, MEMORY
from pvnn.models._predictor import Predictor, load

_HOUR = pd.Timedelta(hours=1)
_TOTALS = {"W": ("energy_kwh", "kWh"), "W/m²": ("irradiation_kwh_m2", "kWh/m²")}
_SPOKEN_DAYS = 3


@dataclass(frozen=True)
class Outlook:
    rows: pd.DataFrame  # as `predict` gives them, with `local_time`
    days: pd.DataFrame  # `date`, the total, and whether every row of the day is in it
    answer: str
    measured_until: pd.Timestamp | None
    fitted_until: pd.Timestamp | None
    notes: list[Note]


def outlook(folder: Path, data: Data, trust_code: bool) -> Outlook:
    """What is issued last; or else all from the start of the last measured day."""
    predictor = load(folder, trust_code=trust_code)
    if "time" not in predictor.task.keys:
        return _nothing("A model of I-V curves forecasts nothing.")
    table, task = table_for(predictor, data), predictor.task
    if table.elapsed:
        return _nothing("A bench record has no days to forecast.")
    zone, times = local_zone(table)[0], table.frame["time"]
    last = table.last_of(task.target)
    start = last.tz_convert(zone).normalize() if last else times.iloc[0]
    table = replace(table.after(start - MEMORY), timezone=zone)
    rows, notes = predictor(table)
    if task.looks_back:
        issued = rows["time"] - rows["horizon"] * pd.Timedelta(seconds=predictor.step_seconds or 0)
        rows = rows[issued == issued[(issued - last).abs().idxmin()]]
    else:
        rows = rows[rows["time"] >= start]
    rows = rows.assign(local_time=rows["time"].dt.tz_convert(zone))
    days = _days(rows, predictor, table)
    answer = _answer(rows, days, predictor, table, last)
    training = None if predictor.unscored else predictor.training
    fitted = training and pd.Timestamp(training.end, tz=zone)
    return Outlook(rows, days, answer, last and last.tz_convert(zone), fitted, notes)


def _nothing(answer: str) -> Outlook:
    rows = pd.DataFrame(columns=["time", "prediction", "p10", "p90"])
    return Outlook(rows, pd.DataFrame(columns=["date", "mean", "complete"]), answer, None, None, [])


def _days(rows: pd.DataFrame, predictor: Predictor, table: Table) -> pd.DataFrame:
    """The quantiles of a total are not the totals of quantiles, so there are none."""
    step, zone = (
        table.step or pd.Timedelta(seconds=predictor.step_seconds or 0),
        rows["local_time"].dt.tz,
    )
    middle = (rows["local_time"] + table.span / 2).dt.tz_localize(None)
    by_day = rows["prediction"].groupby(middle.dt.normalize().rename("date"))
    if total := _TOTALS.get(UNITS.get(predictor.task.target, "")):
        values = (by_day.sum(min_count=1) * (step / _HOUR) / 1000).rename(total[0])
    else:
        values = by_day.mean().rename("mean")
    starts, ends = (
        (values.index + shift).tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
        for shift in (pd.Timedelta(0), DAY)
    )
    complete = by_day.count() * step > (ends - starts) - step
    days = values.to_frame().assign(complete=complete).reset_index()
    return days.assign(date=days["date"].dt.date)


def _answer(
    rows: pd.DataFrame,
    days: pd.DataFrame,
    predictor: Predictor,
    table: Table,
    last: pd.Timestamp | None,
) -> str:
    unit = UNITS.get(predictor.task.target, "")
    ahead = rows[rows["prediction"].notna() & (rows["time"] > last if last else True)]
    if ahead.empty:
        end = place_text(last or table.frame["time"].iloc[-1], table)
        return f"There is no forecast, as no input reaches past {end}."
    whole = days[days["complete"] & (days["date"] >= ahead["local_time"].iloc[0].date())]
    if whole.empty or unit not in _TOTALS:
        final = ahead.iloc[-1]
        value = f"{number(final['prediction'])} {unit}".strip()
        return f"The forecast reaches {place_text(final['time'], table)}, with {value}."
    name, unit = _TOTALS[unit]
    coming = whole[whole["date"] >= pd.Timestamp.now(table.timezone).date()]
    spoken = (coming if len(coming) else whole).head(_SPOKEN_DAYS)  # the meter may lag
    each = (f"{number(v)} {unit} on {d}" for d, v in zip(spoken["date"], spoken[name], strict=True))
    return f"The forecast is {', '.join(each)}."
