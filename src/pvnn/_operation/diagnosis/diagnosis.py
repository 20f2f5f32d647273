"""New I-V curves against a stored model: each one's cause and loss, and the answer."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.notes import Notes
from pvnn._core.table import Table, start_of
from pvnn._operation.diagnosis.causes import (
    CHANGING_LIGHT,
    CLOUD,
    DIM_LIGHT,
    FAULTS,
    HIGH_CURRENT,
    HIGH_VOLTAGE,
    KINDS,
    SOUND,
    UNCLEAR,
    causes,
)
from pvnn._operation.diagnosis.deviations import Deviations, bends, deviations
from pvnn._operation.diagnosis.expectation import at_standard_conditions, expected_curves
from pvnn._operation.diagnosis.scatter import POINTS, Scatter
from pvnn._operation.monitoring.settings import Settings
from pvnn._quality import within_limits
from pvnn._quality.record import counted
from pvnn._tasks.base import has_times
from pvnn._tasks.curves import cleaned_curves
from pvnn.models._predictor import Predictor
from pvnn.physics._curves import Curves

LIKELY = {
    "current loss": "dirt, even shade, or a sensor that reads high",
    "voltage loss": "a shorted bypass diode, or a module that is hotter than its sensor",
    "series resistance": "a corroded or loose connection",
    "shunt": "cracked or leaking cells",
    "mismatch": "partial shade, uneven dirt or damaged cells",
}
_REMEDIES = {
    **dict.fromkeys((DIM_LIGHT, CHANGING_LIGHT, CLOUD), "Trace some in bright, steady light."),
    **dict.fromkeys((HIGH_CURRENT, HIGH_VOLTAGE), "Check the sensors, and whose model this is."),
}
_USUAL_REMEDY = "Check the tracer's sweeps, and that each has its irradiance."
_UNFAMILIAR = 2.0  # times the scatter, where a condition is missing or outside its training range
_RECENT = 20  # judged curves, that say whether a fault lasts


@dataclass(frozen=True, eq=False)
class Diagnosis:
    table: Table
    curves: pd.DataFrame  # a row for each; its index is the place in `measured` and `expected`
    measured: Curves
    expected: Curves
    metrics: dict[str, Any]


def diagnose(
    predictor: Predictor, folder: Path, table: Table, settings: Settings, start: object
) -> Diagnosis:
    """`folder` is the model's. Curves before `start`, a time or a number, are left out."""
    measured, given = cleaned_curves(table, POINTS)
    notes = Notes(table.notes)
    notes += predictor.answer(table.with_frame(given.assign(voltage=0.0)))[2]
    if not table.is_curves:
        text = "The curves are rebuilt from key points, which hide steps and blur resistances."
        notes.add("rebuilt curves", text)
    conditions = within_limits(given, predictor.limits)
    expected = expected_curves(predictor, conditions)
    bent = bends(measured, expected)
    found = deviations(measured, expected, bent)
    scatter = Scatter.of_study(folder, predictor.name, notes).at(expected.i_sc)
    limits = settings.evidence * np.array(scatter) * _unfamiliarity(predictor, conditions)

    light = str(predictor.task.irradiance)
    facts = conditions[["time"] if has_times(conditions) else []]
    judged = facts.assign(irradiance=conditions[light], status=measured.status)
    named = causes(found, Deviations(*limits), settings.least_loss, judged)
    curves = pd.DataFrame(
        {"curve": measured.curve, "kind": named["kind"], "lost_share": found.power}
    )
    curves.loc[(measured.status == "no power") & (named["kind"] != UNCLEAR), "lost_share"] = 1.0
    curves = curves.join([facts, conditions[[light]], named["reason"]])
    standard = at_standard_conditions(predictor, measured, expected, bent)
    curves = _since(curves.join(standard[named["kind"] != UNCLEAR]), start, table)
    metrics = _summary(curves) | {"model": predictor.name, "notes": notes}
    return Diagnosis(table, curves, measured, expected, metrics)


def _unfamiliarity(predictor: Predictor, conditions: pd.DataFrame) -> np.ndarray:
    odd = np.zeros(len(conditions), bool)
    for name in set(predictor.ranges) & {predictor.task.irradiance, "temp_module"}:
        values = conditions.reindex(columns=[name])[name]
        odd |= (values.isna() | predictor.outside(name, values)).to_numpy()
    return np.where(odd, _UNFAMILIAR, 1.0)


def _since(curves: pd.DataFrame, start: object, table: Table) -> pd.DataFrame:
    """In the order in which they were traced."""
    key = "time" if "time" in curves else "curve"
    curves = curves.sort_values(key, kind="stable")
    if start is None:
        return curves
    if key == "curve" and not str(start).isdecimal():
        raise PvnnError(f"{table.name}: its curves have no times; give --from a curve's number")
    curves = curves[curves[key] >= (start_of(start, table) if key == "time" else int(str(start)))]
    if curves.empty:
        raise PvnnError(f"{table.name}: has no curve from {start} on; give an earlier --from")
    return curves


def _summary(curves: pd.DataFrame) -> dict[str, Any]:
    counts = curves["kind"].value_counts().reindex(KINDS, fill_value=0)
    losses = curves.groupby("kind")["lost_share"].median()
    judged = curves[curves["kind"] != UNCLEAR]
    faults = counts[list(FAULTS)].loc[lambda count: count > 0].sort_values(ascending=False)
    answer = f"{counted(len(curves), 'curve')}, of which {counts[SOUND]:,} sound."
    for kind, count in faults.items():
        answer += f" {kind.capitalize()}: {count:,}, typically {100 * losses[kind]:.0f} % down."
    reasons = curves["reason"][curves["kind"] == UNCLEAR].mode()
    if counts[UNCLEAR]:
        answer += f" Unclear: {counts[UNCLEAR]:,}, most often for this reason: {reasons[0]}."
    latest = judged["kind"].tail(_RECENT)
    lasting = latest[latest != SOUND].value_counts()
    advice = f"In the latest {counted(len(latest), 'curve')} that could be judged: "
    if latest.empty:
        advice = f"No curve could be judged. {_REMEDIES.get(reasons[0], _USUAL_REMEDY)}"
    elif lasting.empty:
        advice += "no fault."
    else:
        advice += f"{lasting.iloc[0]} with {lasting.index[0]}. Look for {LIKELY[lasting.index[0]]}."
    return {
        "answer": answer,
        "advice": advice,
        "curves": len(curves),
        "faulty_curves": int(faults.sum()),
        "kinds": counts.to_dict(),
        "lost_share_by_kind": losses.drop(UNCLEAR, errors="ignore").to_dict(),
    }


def alerts(curves: pd.DataFrame, earlier: Path) -> list[str]:
    """A line for each fault that the new curves show. `earlier` is the last run's curves.csv.

    A fault that the last run's latest curves showed too is no news.
    """
    key = "time" if "time" in curves else "curve"
    try:
        told = pd.read_csv(earlier, usecols=[key, "kind"])
        if key == "time":
            told[key] = pd.to_datetime(told[key], utc=True, format="ISO8601")
    except (OSError, ValueError):
        told = curves[[key, "kind"]].head(0)
    known = set(told["kind"][told["kind"] != UNCLEAR].tail(_RECENT))
    # By its kind too, since each day's file may number its curves from the start.
    seen = set(zip(told[key], told["kind"], strict=True))
    pairs = zip(curves[key], curves["kind"], strict=True)
    new = Counter(kind for each, kind in pairs if (each, kind) not in seen)
    return [
        f"New: {counted(new[kind], 'curve')} with {kind}. Look for {LIKELY[kind]}."
        for kind in FAULTS
        if new[kind] and kind not in known
    ]
