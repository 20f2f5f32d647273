"""A study's records, and what a run that stops at a gate leaves in one."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NotRequired, TypedDict, cast

from pvnn._core import outputs
from pvnn._core.errors import PvnnError
from pvnn._core.files import check_format, write_text
from pvnn._core.outputs.kinds import AT_FAULT
from pvnn._core.outputs.ownership import free_name, holdings

FORMAT = 1
Scores = dict[str, float]


class Metrics(TypedDict):
    """metrics.json. An earlier release's lacks the keys that are not required."""

    format: int
    origin: str
    selected: str
    models: dict[str, dict[str, Scores]]  # by model and split
    failed: dict[str, str]
    breakdown: dict[str, dict[str, dict[Any, Scores]]]  # by grouping, model and group
    unscored: NotRequired[bool]  # the model has seen no measurement, and its scores are null
    scrambled: NotRequired[dict[str, float]]
    nmse_without_inputs: NotRequired[float | None]
    reliability: NotRequired[dict[str, Any]]
    note_records: NotRequired[list[dict[str, Any]]]


class StudyFacts(TypedDict):
    """study.json: what else the report needs."""

    format: int
    config: dict[str, Any]
    table: dict[str, Any]
    models: dict[str, dict[str, Any]]  # each one's notes, inputs, seconds and learning curve
    target: str
    irradiance: str | None
    notes: Sequence[str]
    reason: NotRequired[str]
    kept_out: NotRequired[dict[str, dict[str, dict[str, int]]]]  # by fit, column and reason
    cautions: NotRequired[Sequence[str]]
    runs: NotRequired[str]
    batch: NotRequired[str]
    final: NotRequired[dict[str, Sequence[str]] | None]
    shade: NotRequired[dict[str, Any] | None]
    peak: NotRequired[float]


class Stopped(PvnnError):
    """The data failed a gate. `rows` are those at fault as CSV, and lie in the file `path`."""

    def __init__(self, message: str, rows: str = "", path: Path | None = None) -> None:
        super().__init__(message)
        self.rows, self.path = rows, path

    def keep_in(self, folder: Path) -> None:
        """Add the rows to a study's folder, for when their first place will not last."""
        self.path = folder / AT_FAULT
        if os.path.lexists(self.path) and AT_FAULT not in holdings(folder, outputs.STUDY).ours:
            self.path = free_name(self.path, "pvnn")
        if self.rows:
            with outputs.replacing(folder, outputs.STUDY, keep_earlier=True) as draft:
                write_text(draft.staging / self.path.name, self.rows)

    def __str__(self) -> str:
        kept = f"\nAll rows at fault are in {self.path}" if self.rows and self.path else ""
        return f"{self.args[0]}{kept}"


def read_metrics(folder: Path) -> Metrics:
    return cast(Metrics, _read(folder, "metrics.json"))


def study_of(folder: Path) -> Path:
    """The study's folder, given that or the folder of one of its models."""
    return folder.resolve().parent.parent if (folder / "model.json").exists() else folder


def read_study(folder: Path) -> StudyFacts:
    return cast(StudyFacts, _read(folder, "study.json"))


def _read(folder: Path, name: str) -> dict[str, Any]:
    outputs.settle(folder)
    path = folder / name
    if not path.exists():
        raise PvnnError(f"{folder}: has no {name}; give the folder that `pvnn fit --out` wrote")
    try:
        content = json.loads(path.read_bytes())
        check_format(path, content["format"], FORMAT)
    except (ValueError, KeyError, TypeError) as error:
        raise PvnnError(
            f"{path}: is damaged; restore it with `dvc checkout`, or fit again"
        ) from error
    return content
