"""Running a study's models in turn, each as an MLflow run."""

import tempfile
from pathlib import Path
from typing import Any

from pvnn._core import configs, console
from pvnn._core.table import Table
from pvnn._quality import Screening
from pvnn._study import record
from pvnn._study.evaluate import Outcome
from pvnn._study.fitting import Study
from pvnn._study.outputs import keep_first_times, write_outputs
from pvnn._study.selection import select
from pvnn._study.unscored import is_unmeasured, run_unscored
from pvnn._tracking import Run, Tracker
from pvnn.models._predictor import Predictor, save
from pvnn.models._predictor.storage import SCORED


def run_study(
    table: Table,
    screening: Screening,
    config: dict[str, Any],
    tracker: Tracker,
    out: Path,
    checkpoints: Path,
    earlier: Path,
) -> None:
    """Write the study's files into the empty folder `out`, to replace those in `earlier`."""
    if is_unmeasured(table, config):
        run_unscored(table, screening, config, tracker, out)
        tracker.conclude()
        return
    study = Study(table, screening, config, checkpoints)
    config = study.config
    runs: dict[str, Run] = {}

    def fit(name: str) -> None:
        role = "reference" if name in config["task"]["references"] else "model"
        with tracker.run(name, {"role": role}) as runs[name]:
            _tracked(study, table, name, runs[name], out / "models" / name)

    failed = study.fit_each(fit)
    selected, reason = select(study.outcomes, study.periods)
    runs[selected].tag("selected", "true")
    if final := study.final(selected):
        _store_final(final, runs[selected], out / "models" / selected)
    model = final.model if final else None
    write_outputs(
        out, config, study.periods, study.outcomes, failed, selected, reason, model, tracker
    )
    keep_first_times(out, earlier)
    tracker.conclude()


def run_trial(
    table: Table, screening: Screening, config: dict[str, Any], run: Run, checkpoints: Path
) -> tuple[dict[str, dict[str, float]], str]:
    """Train the config's last model alone. Return its scores, and which rows validated it."""
    study = Study(table, screening, config, checkpoints)
    names = list(config["models"])
    if len(names) > 1:
        study.fit(names[0])
    with tempfile.TemporaryDirectory() as scratch:
        scores = _tracked(study, table, names[-1], run, Path(scratch, names[-1])).scores
    for trainer in study.trainers:
        for path in trainer.written:
            path.unlink(missing_ok=True)
    return scores, study.periods.validation_digest()


def _tracked(study: Study, given: Table, name: str, run: Run, folder: Path) -> Outcome:
    """Fit, score, store and log one model."""
    periods, config = study.periods, study.config
    facts = {"dataset": given.name, "data_hash": given.digest(), "origin": given.origin}
    record.record_start(
        run, configs.of_model(config, name) | facts | {"target": periods.task.target}
    )
    outcome = study.fit(name)
    predictor = study.as_scored(name)
    save(predictor, folder)
    record.record_end(run, config, outcome, periods, predictor, folder)
    console.say(f"  {name}: validation RMSE {console.number(outcome.scores['validation']['rmse'])}")
    return outcome


def _store_final(final: Predictor, run: Run, folder: Path) -> None:
    """The model fitted on all rows goes into `folder`, and the scored one inside that."""
    scored = folder.rename(folder.with_name(f".{SCORED}"))
    save(final, folder)
    record.record_model(run, final, folder)
    scored.rename(folder / SCORED)
