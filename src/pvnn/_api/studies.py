"""A study into its folder, for `fit`, `refit` and the pipeline alike."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pvnn._core import configs
from pvnn._core.outputs.swap import Draft
from pvnn._core.table import Table
from pvnn._quality import Screening, Settings, validate_aloud
from pvnn._study.build import checked


def study_config(
    task: str,
    target: str | None,
    inputs: Sequence[str] | None,
    models: Sequence[str] | None,
    horizon: int | None,
    device: str | None,
    overrides: Sequence[str],
) -> dict[str, Any]:
    """From `fit`'s options."""
    inputs, models = ([names] if isinstance(names, str) else names for names in (inputs, models))
    chosen = {"target": target, "inputs": inputs, "horizon": horizon}
    given = configs.as_overrides({"task": {k: v for k, v in chosen.items() if v is not None}})
    config = checked(configs.study(task, models, [*given, *overrides]))
    return config | {"device": device or config["device"]}


def study_into(
    draft: Draft, out: Path, table: Table, config: dict[str, Any], checks: Screening | None = None
) -> None:
    """Fit the study that is to replace the one in `out`.

    A pipeline brings its `checks`, and has stages of its own for the Data Docs and the report.
    """
    from pvnn._tracking import Tracker

    tracker = Tracker(config["study"], inputs=[config, table.digest()])
    quality = Settings.of(config["quality"])
    screening = checks or validate_aloud(table, quality, draft.staging / "data_docs")
    from pvnn._study.run import run_study  # torch is slow to load, so bad data is refused first

    run_study(table, screening, config, tracker, draft.staging, draft.checkpoints, out)
    if checks is None:
        from pvnn._report import write_study

        write_study(draft.staging, table, screening, "data_docs/index.html")
