"""A plant's readings against a model's predictions."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.notes import Note
from pvnn._core.table import FORECAST as FORECAST_ENDING
from pvnn._core.table import POWERS, Table
from pvnn._operation.monitoring.readings import FORECAST, MODEL, PLANT, Readings, false_readings
from pvnn._quality import HELD_BACK, Screening, Settings, screen
from pvnn._quality.record import Record
from pvnn.models._predictor import Predictor

_INTERVAL = 2.563  # standard deviations from p10 to p90
_HIGH_SUN = 0.35  # the cosine of its zenith
SNOW_DEPTHS = ("snow_depth", f"snow_depth{FORECAST_ENDING}")
_ABOVE_THE_MODEL = 1.3
_IN_STEP, _OWN_UNIT = 0.8, (0.003, 300)  # a correlation with the model, and multiples of it


def sizes_energy(predictor: Predictor) -> bool:
    return not predictor.task.looks_back and predictor.task.target in POWERS


def predictions(predictor: Predictor, table: Table) -> tuple[pd.DataFrame, list[Note]]:
    """Each prediction with its `row`, `order`, `daytime` and `observed` value; and warnings."""
    task, given = predictor.task, predictor.task.unaided(table)
    if sizes_energy(predictor):  # what snow takes is a loss, though a model may foresee it
        bare = {name: 0.0 for name in SNOW_DEPTHS if name in given.frame}
        given = given.with_frame(given.frame.assign(**bare))
    samples, answers, warnings = predictor.answer(given)
    rows = answers.assign(row=samples.row, order=samples.order, daytime=samples.daytime)
    if {"k", "sun_up"} <= set(samples.features) and not task.from_forecast:
        rows["sky"] = np.where(samples.feature("sun_up") > _HIGH_SUN, samples.feature("k"), np.nan)
    rows = rows[rows["row"] >= 0].reset_index(drop=True)
    return rows.assign(observed=table.frame[task.target].to_numpy()[rows["row"]]), warnings


def checked(table: Table, quality: Settings, needed: Iterable[str]) -> tuple[Screening, list[Note]]:
    """The checks and their warnings. An error in a `needed` column stops the watch."""
    screening, names = screen(table, quality), set(needed)
    for finding in screening.findings:
        if finding.severity == "error" and finding.variable in names:
            raise PvnnError(f"{table.name}: {finding.message}")
    return screening, [each.note for each in screening.findings if each.severity != "info"]


def against_model(
    predictor: Predictor, given: Table, quality: Settings
) -> tuple[Readings, pd.DataFrame, list[Note]]:
    """The readings, all predictions, and notes."""
    task, record = predictor.task, Record(given, quality)
    needed = {task.target, *predictor.required[:1]}
    screening, notes = checked(given, quality, needed)
    if sizes_energy(predictor):
        screening = _without_repairs(screening, predictor, given)
    table, faults = false_readings(record, screening, task.target, predictor.ranges)
    # An input that is false throughout is an event, where one that is absent is an error.
    dead = [
        name for name in predictor.required if name in table.frame and not table.frame[name].count()
    ]
    rows, warnings = predictions(
        predictor, table.with_frame(table.frame.assign(**given.frame[dead]))
    )
    # A reading that is held back is neither a loss nor a fault.
    unjudged = (screening.flags[task.target] == HELD_BACK).to_numpy() & task.held_back
    unjudged |= bool(needed & set(dead))
    rows.loc[unjudged[rows["row"]], ["prediction", "p10", "p90"]] = np.nan
    each = rows.drop_duplicates("row", keep="last").set_index("row").reindex(table.frame.index)
    readings = Readings(
        predictor.device or PLANT,
        task.target,
        record.alike(table.frame),
        FORECAST if task.from_forecast else MODEL,
        table.frame[task.target].to_numpy(),
        each["prediction"].to_numpy(),
        (each["p90"] - each["p10"]).to_numpy() / _INTERVAL,
        faults,
        light=next(iter(predictor.required), task.target),
        sky=each["sky"].to_numpy() if "sky" in each else None,
    )
    _check_unit(readings)
    return readings, rows, [*notes, *warnings]


def _without_repairs(screening: Screening, predictor: Predictor, given: Table) -> Screening:
    """After a deep loss, the checks find a repaired plant's power too high for its sensor."""
    odd = screening.flags == "at odds with power"
    if not odd.any(axis=None):
        return screening
    rows = predictions(predictor, given)[0]
    usual = rows["row"][rows["observed"] <= _ABOVE_THE_MODEL * rows["prediction"]]
    odd.loc[~odd.index.isin(usual)] = False
    return replace(screening, flags=screening.flags.mask(odd))


def _check_unit(readings: Readings) -> None:
    """No fault leaves a thousandth of the output, in step with the light."""
    both = pd.DataFrame({"observed": readings.observed, "expected": readings.expected}).dropna()
    if len(both) > 5 and both.std().all() and both["observed"].corr(both["expected"]) > _IN_STEP:
        observed, expected = both.abs().sum()
        if not _OWN_UNIT[0] < observed / expected < _OWN_UNIT[1]:
            raise PvnnError(
                f"{readings.record.table.name}: {readings.target} is {observed / expected:.2g} "
                "times what the model expects; give the column its `unit` in the dataset file"
            )
