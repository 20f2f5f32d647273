"""The files that a study leaves."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pvnn._core.files import write_json
from pvnn._core.notes import Note, as_records
from pvnn._core.outputs.kinds import content_of
from pvnn._core.results import FORMAT, Metrics, StudyFacts
from pvnn._core.spreadsheet import write_predictions
from pvnn._core.table import place_text, with_seconds
from pvnn._study.breakdown import breakdown, details
from pvnn._study.cautions import cautions
from pvnn._study.evaluate import LEVELS, Outcome
from pvnn._study.periods import Periods
from pvnn._study.scrambling import blind_nmse, growth
from pvnn._study.shade_map import shade_map
from pvnn._tracking import Tracker
from pvnn.models import Combination
from pvnn.models._base import Model

_SUMMARY = ("r", "mse", "mae", "rmse", "fisher_skew", "skill")
_EACH_MODEL = ("rmse", "mae", "skill", "coverage")
_SAMPLE_ROWS, _SPREADSHEET_ROWS = 600, 200_000


def write_outputs(
    folder: Path,
    config: dict[str, Any],
    periods: Periods,
    outcomes: dict[str, Outcome],
    failed: dict[str, str],
    selected: str,
    reason: str,
    final: Model | None,
    tracker: Tracker,
) -> None:
    table, task = periods.table, periods.task
    scrambled = growth(outcomes[selected].model, periods, config["quality"]["limits"])
    blind = blind_nmse(periods)
    doubts, final_notes = cautions(periods, outcomes[selected], scrambled, blind), _notes(final)
    findings = [finding.note for finding in periods.findings]
    metrics: Metrics = {
        "format": FORMAT,
        "origin": table.origin,
        "selected": selected,
        "models": {name: outcome.scores for name, outcome in outcomes.items()},
        "failed": failed,
        "scrambled": scrambled,
        "nmse_without_inputs": blind,
        "reliability": {"level": LEVELS, "below": outcomes[selected].reliability},
        "breakdown": breakdown(periods, outcomes),
        "note_records": as_records([*table.notes, *findings, *task.notes, *doubts, *final_notes]),
    }
    write_json(folder / "metrics.json", metrics)
    write_json(folder / "summary.json", _summary(periods, outcomes, selected))

    predictions = pd.concat(
        samples.rows[[*task.keys, "observed"]]
        .assign(**{name: outcome.predicted[split] for name, outcome in outcomes.items()})
        .assign(split=split)
        for split, samples in periods.scored.items()
    )[[*task.keys, "split", "observed", *outcomes]]
    write_predictions(predictions, folder / "predictions.parquet")
    test = predictions[predictions["split"] == "test"]
    sheet = test.tail(_SPREADSHEET_ROWS)
    write_predictions(with_seconds(sheet) if table.elapsed else sheet, folder / "predictions.xlsx")
    p10, p90 = outcomes[selected].bounds["test"]
    details(periods).assign(p10=p10, p90=p90).to_parquet(folder / "details.parquet")

    # A small table for `dvc plots`.
    test = test[periods.test.daytime]
    drawn = np.sort(np.random.default_rng(0).permutation(len(test))[:_SAMPLE_ROWS])
    sample = pd.DataFrame({"observed": test["observed"], "predicted": test[selected]}).iloc[drawn]
    sample.assign(origin=table.origin).to_csv(folder / "sample.csv", index=False)

    about = {
        name: {
            "notes": outcome.model.notes,
            "inputs": task.sources(outcome.model.uses),
            "seconds": outcome.seconds,
            "curve": outcome.curve,
        }
        for name, outcome in outcomes.items()
    }
    study: StudyFacts = {
        "format": FORMAT,
        "config": config,
        "table": table.facts(),
        "models": about,
        "target": task.target,
        "irradiance": task.irradiance,
        "notes": task.notes,
        "reason": reason,
        "kept_out": periods.kept_out,
        "cautions": doubts,
        "runs": tracker.link,
        "batch": tracker.batch,
        "final": {"notes": final_notes} if final else None,
        "shade": shade_map(final or outcomes[selected].model),
        "peak": periods.whole.frame[task.target].quantile(0.999),
    }
    write_json(folder / "study.json", study)


def _summary(periods: Periods, outcomes: dict[str, Outcome], selected: str) -> dict[str, Any]:
    """For `dvc metrics`. Scores of different test periods cannot be compared, so it has that."""
    tested = {name: outcome.scores["test"] for name, outcome in outcomes.items()}
    keys = periods.test.rows[periods.task.keys[0]]
    first, last = (place_text(key, periods.table) for key in (keys.min(), keys.max()))
    return {
        "selected": selected,
        "origin": periods.table.origin,
        **{name: tested[selected][name] for name in _SUMMARY},
        "test": {"from": first, "to": last, "rows": tested[selected]["rows"]},
        "models": {
            model: {name: scores[name] for name in _EACH_MODEL} for model, scores in tested.items()
        },
    }


def keep_first_times(folder: Path, earlier: Path) -> None:
    """A fit that repeats the `earlier` one keeps that one's training times, so no file changes."""
    study, first = (content_of(each / "study.json") for each in (folder, earlier))
    if first.get("batch") != study["batch"] or first["models"].keys() != study["models"].keys():
        return
    for name, model in study["models"].items():
        model["seconds"] = first["models"][name]["seconds"]
    if study == first:
        write_json(folder / "study.json", study)


def _notes(model: Model | None) -> list[Note]:
    inner = model.members.values() if isinstance(model, Combination) else ()
    return list(dict.fromkeys(note for each in (model, *inner) if each for note in each.notes))
