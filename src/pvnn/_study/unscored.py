"""A day-ahead study of a plant that has no measurement yet: the physical model, as stated."""

from pathlib import Path
from typing import Any

import pandas as pd

from pvnn._core import configs
from pvnn._core.errors import PvnnError
from pvnn._core.files import write_json
from pvnn._core.notes import Note, as_records
from pvnn._core.results import FORMAT, Metrics, StudyFacts
from pvnn._core.spreadsheet import write_predictions
from pvnn._core.table import FORECAST, POWERS, Site, Table
from pvnn._quality import Screening
from pvnn._study import build, record
from pvnn._tasks import DayAhead
from pvnn._tracking import Tracker
from pvnn.models._base import NoTraining
from pvnn.models._nameplate import Nameplate
from pvnn.models._predictor import Predictor, save
from pvnn.models._predictor.assumed import AssumedQuantiles
from pvnn.models._predictor.following.lookback import DAY
from pvnn.models._predictor.quantiles import Training
from pvnn.physics._geometry import Geometry

NAME = "physical"
_ABOUT = "PVWatts's model, on the stated capacity and orientation"
_CAUTION = Note(
    "unscored",
    "This model is unscored: it has seen no measurement of the plant. It knows of no shade and no "
    "limit of the inverter, and its intervals are those of a usual forecast. Fit again when there "
    "is a month of measurements and forecasts.",
)
_SUMMARY = ("r", "mse", "mae", "rmse", "fisher_skew", "skill")
_SCORES = (*_SUMMARY, "r2", "mbe", "nmse", "skill_low", "skill_high", "coverage", "pinball", "crps")


def is_unmeasured(table: Table, config: dict[str, Any]) -> bool:
    """Whether a power is asked for a day ahead, of a table with a forecast and nothing to learn."""
    task = build.task_of(config)
    if not task.from_forecast or table.is_curves or task.target not in ("", *POWERS):
        return False
    present = {name for name in table.variables if table.frame[name].notna().any()}
    targets = {task.target, *POWERS} if task.target else set(task.usual_targets)
    return not present & targets and any(name.endswith(FORECAST) for name in present)


def unscored_predictor(table: Table, config: dict[str, Any]) -> Predictor:
    """Its `training` ends at 0, before any row."""
    task, site = build.task_of(config), _described_site(table)
    assert isinstance(task, DayAhead) and site.capacity
    task.target = task.target or POWERS[0]
    geometry = Geometry.stated(site)
    model = Nameplate(
        geometry=geometry, capacity=site.capacity, alternating=task.target == "ac_power"
    )
    task.prepare_unmeasured(table, geometry, model.gain, site.capacity)
    model.fit(task.samples(table, scoring=False), NoTraining(0))
    limits = config["quality"]["limits"]
    # No value is unlike its training, so the ranges are what is possible.
    ranges = {task.columns[name]: list(limits[name]) for name in model.uses}
    facts = table.origin, table.label, table.facts()["step"]
    training = Training(0, DAY, None)
    return Predictor(
        NAME, task, model, AssumedQuantiles(), ranges, limits, *facts, None, training, unscored=True
    )


def run_unscored(
    table: Table, screening: Screening, config: dict[str, Any], tracker: Tracker, out: Path
) -> None:
    """Write all of a study's files into `out`. Its predictions are of the forecast's own rows."""
    predictor, folder = unscored_predictor(table, config), out / "models" / NAME
    save(predictor, folder)
    settings = configs.of_model(config | {"models": {NAME: {"about": _ABOUT}}}, NAME)
    facts = {"dataset": table.name, "data_hash": table.digest(), "origin": table.origin}
    with tracker.run(NAME, {"role": "model", "unscored": "true"}) as run:
        record.record_start(run, settings | facts | {"target": predictor.task.target})
        run.dataset(table, facts["data_hash"])
        record.record_model(run, predictor, folder)
    run.tag("selected", "true")
    doubts = _write_predictions(out, predictor, table)
    findings = [finding.note for finding in screening.findings]
    _write_scores(out, table, [*table.notes, *findings, *predictor.task.notes, *doubts])
    write_json(out / "study.json", _facts(predictor, table, config, doubts, tracker))


def _described_site(table: Table) -> Site:
    site = table.site
    if site and site.capacity:
        one_plane = site.tilt == 0 or None not in (site.tilt, site.azimuth)
        if one_plane or site.planes or site.tracker is not None:
            return site
    raise PvnnError(
        f"{table.name}: has a forecast, but no power to learn from. Add the measurements; or for "
        "the physical model alone, give `site` the array's `capacity`, `tilt` and `azimuth`"
    )


def _write_predictions(out: Path, predictor: Predictor, table: Table) -> list[Note]:
    """Returns the reasons to take them with care."""
    samples, answers, warnings = predictor.answer(table)
    predictions = samples.rows[["time"]].assign(split="forecast", observed=samples.observed)
    predictions[NAME] = answers["prediction"]
    for name in ("predictions.parquet", "predictions.xlsx"):
        write_predictions(predictions, out / name)
    details = pd.DataFrame({"daytime": samples.daytime, "flagged": False})
    details.join(answers[["p10", "p90"]]).to_parquet(out / "details.parquet")
    pd.DataFrame(columns=["observed", "predicted", "origin"]).to_csv(
        out / "sample.csv", index=False
    )
    return [_CAUTION, *(note for note in warnings if note.code != _CAUTION.code)]


def _write_scores(out: Path, table: Table, notes: list[Note]) -> None:
    scores: dict[str, Any] = {"rows": 0, **dict.fromkeys(_SCORES)}
    metrics: Metrics = {
        "format": FORMAT,
        "origin": table.origin,
        "selected": NAME,
        "unscored": True,
        "models": {NAME: dict.fromkeys(("train", "validation", "test"), scores)},
        "failed": {},
        "breakdown": {},
        "note_records": as_records(notes),
    }
    write_json(out / "metrics.json", metrics)
    summary = {"selected": NAME, "origin": table.origin, "unscored": True}
    write_json(out / "summary.json", summary | dict.fromkeys(_SUMMARY))


def _facts(
    predictor: Predictor, table: Table, config: dict[str, Any], doubts: list[Note], tracker: Tracker
) -> StudyFacts:
    """The config is the whole study's, for a fit when there are measurements."""
    model = {"about": _ABOUT, "notes": predictor.model.notes, "inputs": list(predictor.ranges)}
    return {
        "format": FORMAT,
        "config": config,
        "table": table.facts(),
        "models": {NAME: model | {"seconds": 0.0, "curve": None}},
        "target": predictor.task.target,
        "irradiance": predictor.task.irradiance,
        "notes": predictor.task.notes,
        "reason": "There is no measurement to fit another model on.",
        "cautions": doubts,
        "runs": tracker.link,
        "batch": tracker.batch,
        "final": None,
    }
