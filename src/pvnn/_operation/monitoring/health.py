"""Whether a model still does as well as on its test rows, and what to do if not."""

from typing import Any

import pandas as pd

from pvnn._core import metrics
from pvnn._core.table import date_text
from pvnn._operation.monitoring.events import (
    CLOCK,
    MISSING,
    OUTAGE,
    PARTIAL,
    SENSOR,
    SOILING,
    Event,
)
from pvnn._operation.monitoring.readings import PLANT as WHOLE
from pvnn._operation.monitoring.readings import Readings
from pvnn._tasks import Task
from pvnn.models._predictor import Predictor

KEEP, REFIT, PLANT, UNCLEAR, UNKNOWN = (
    "keep",
    "fit again",
    "check the plant",
    "plant or model",
    "too few rows",
)
SHORT = (PLANT, UNCLEAR)  # the verdicts on a plant that gives too little
_FEWEST_ROWS, _MOST_NAMES = 20, 4
_WORSE, _BIAS, _OUTSIDE = 1.35, 0.05, 0.1
_FORECAST_BIAS = 0.15  # a weather model's own bias changes with the season
_DAY = 86_400e9
_SOUND_START = pd.Timedelta(days=3)  # before an event, for it to have begun within the record
_LONG_OUTAGE = pd.Timedelta(days=1)


def of_plant(readings: Readings, events: list[Event]) -> dict[str, Any]:
    """Where there is no model to judge."""
    devices = _devices_to_check(readings, events)
    otherwise = (PLANT, "") if devices else (KEEP, "Keep watching.")
    verdict, advice = _by_events(readings, events) or otherwise
    return {"verdict": verdict, "advice": f"{devices}{advice}".strip()}


def of_model(
    predictor: Predictor,
    tested: dict[str, float],
    rows: pd.DataFrame,
    readings: Readings,
    events: list[Event],
    days: float,
) -> dict[str, Any]:
    """`rows` are the predictions, of which those in an event are not `sound`."""
    table = readings.record.table
    rows = rows[rows["daytime"]].dropna(subset=["observed", "prediction"])
    rows = rows[rows["order"] > rows["order"].max() - days * _DAY]
    found: dict[str, Any] = {"trained_on": False}
    if predictor.training and not table.elapsed:
        later = rows["order"] > predictor.training.end
        found["trained_on"] = bool(later.sum() < min(_FEWEST_ROWS, len(rows)))
        rows = rows if found["trained_on"] else rows[later]
    recent = table.frame.iloc[rows["row"].unique()]
    found["outside_training_range"] = {
        name: float(predictor.outside(name, recent[name].dropna()).mean())
        for name in predictor.ranges
        if name in recent and recent[name].count()
    }
    rows = rows[rows["sound"]]
    found |= {f"test_{name}": tested.get(name) for name in ("rmse", "coverage")} | {
        "rows": len(rows)
    }
    if len(rows) >= _FEWEST_ROWS:
        found |= _scores(rows, tested, predictor.task)
    found["verdict"], found["advice"] = _by_events(readings, events) or _by_scores(found)
    found["advice"] = _devices_to_check(readings, events) + found["advice"]
    if found["trained_on"]:
        found["advice"] += " The model was fitted on these rows, so they flatter it."
    return found


def _scores(rows: pd.DataFrame, tested: dict[str, float], task: Task) -> dict[str, Any]:
    observed, error = rows["observed"], rows["prediction"] - rows["observed"]
    rmse = metrics.rmse(observed.to_numpy(), rows["prediction"].to_numpy())
    growth = []
    if tested.get("rmse"):
        growth.append(rmse / tested["rmse"])
    if tested.get("nmse") and observed.std() > 0:  # a brighter season alone brings larger errors
        growth.append(rmse / observed.std(ddof=0) / tested["nmse"] ** 0.5)
    daily = error.groupby(rows["order"] // _DAY).sum()
    plain = len(daily) >= 5 and abs(daily.mean()) > 3 * daily.sem()
    total, solar = rows["prediction"].sum(), task.solar
    least_bias = _FORECAST_BIAS if task.from_forecast else _BIAS
    return {
        "rmse": rmse,
        "coverage": float(observed.between(rows["p10"], rows["p90"]).mean()),
        "growth": min(growth, default=None),
        "surplus": float(-error.sum() / total) if solar and total > 0 else None,
        "biased": bool(solar and plain and abs(error.sum()) > least_bias * total),
    }


def _devices_to_check(readings: Readings, events: list[Event]) -> str:
    still_open = (event.device for event in events if event.ongoing and not event.may_be_late)
    names = [name for name in dict.fromkeys(still_open) if name not in (readings.device, WHOLE)]
    if len(names) > _MOST_NAMES:
        return f"Check the {len(names)} devices that have an open event. "
    return f"Check {', '.join(names)}. " if names else ""


def _by_events(readings: Readings, events: list[Event]) -> tuple[str, str] | None:
    """What is wrong with the plant now comes before what may be wrong with the model."""
    table = readings.record.table
    events = [event for event in events if event.device in (readings.device, WHOLE)]
    lasting = {event.kind: event for event in events if event.ongoing}
    began = {kind: e.start - readings.record.times[0] > _SOUND_START for kind, e in lasting.items()}
    since = {kind: date_text(e.start, table) for kind, e in lasting.items()}
    if any(event.is_silence(readings.target) for event in events):
        return PLANT, "Check the plant and its logger: no readings come, so it may be off."
    if (outage := lasting.get(OUTAGE)) and outage.end - outage.start > _LONG_OUTAGE:
        return PLANT, f"Check the plant: it has had no output since {since[OUTAGE]}."
    for event in events:
        is_needed = event.column in (readings.target, readings.light)
        is_open = event.ongoing and event.end - event.start > _LONG_OUTAGE
        if event.kind in (SENSOR, MISSING) and is_needed and is_open:
            return PLANT, f"Check the sensor of {event.column}: without it, a loss goes unseen."
    if began.get(PARTIAL):
        return PLANT, (
            f"Check the plant: its output fell on about {since[PARTIAL]}, and is "
            f"{lasting[PARTIAL].detail}. Do not fit again unless the change is meant to last, or "
            "the model will take the fault for normal."
        )
    if SOILING in lasting:
        return PLANT, (
            f"Check the plant: its output has fallen steadily since about {since[SOILING]}, as "
            "under dirt. Growing shade or a drifting sensor would look the same. Do not fit again "
            "before it is clean."
        )
    if PARTIAL in lasting:
        return _unclear(lasting[PARTIAL].detail)
    if began.get(CLOCK):
        return PLANT, f"Check the logger's clock: it has been off since about {since[CLOCK]}."
    return None


def _unclear(shortfall: str) -> tuple[str, str]:
    return UNCLEAR, (
        f"The output is {shortfall}, with no step to show why. These rows cannot tell old dirt, "
        "ageing or an older fault from a stale model. Look at the plant, and fit again if it is "
        "sound."
    )


def _by_scores(found: dict[str, Any]) -> tuple[str, str]:
    if found.get("biased") and found["surplus"] < 0:
        return _unclear(f"{-found['surplus']:.0%} below the model")
    if "rmse" not in found:
        return UNKNOWN, f"There are too few sound rows to judge the model by ({found['rows']})."
    new = [name for name, share in found["outside_training_range"].items() if share > _OUTSIDE]
    cause = f" {' and '.join(new)} often left the range that it was trained on." if new else ""
    if found["biased"]:
        return REFIT, (
            f"Fit again: the measurements are {found['surplus']:.0%} above the model. If the plant "
            f"has not been cleaned or extended, first check that no sensor reads low.{cause}"
        )
    growth, usual = found["growth"] or 1.0, min(found["test_coverage"] or 0.8, 0.8)
    if growth > _WORSE * (1 if new or found["coverage"] < usual - 0.05 else 1.5):
        return REFIT, f"Fit again: the error is {growth:.1f} times that of the test period.{cause}"
    if found["coverage"] < usual - 0.25:
        return REFIT, f"Fit again: the 80 % interval covers only {found['coverage']:.0%}.{cause}"
    return KEEP, f"Keep the model: it does about as well as in its test period.{cause}"
