"""Starting a watch, which is handed what it needs to learn a model."""

import os
from pathlib import Path
from typing import Any

from pvnn._core import configs
from pvnn._core.errors import PvnnError
from pvnn._core.table import Table
from pvnn._operation.diagnosis.diagnosis import Diagnosis, diagnose
from pvnn._operation.monitoring.settings import Settings
from pvnn._operation.monitoring.starting import from_model, from_record
from pvnn._operation.monitoring.watch import Watch
from pvnn._operation.prediction import table_for
from pvnn._quality import Settings as Quality
from pvnn._quality import screen
from pvnn._readers import Data
from pvnn.models._predictor import Predictor, load

_QUICK = ("task.references=[physical]", "split.folds=2")


def watch(
    folder: object,
    data: Data | None,
    start: object,
    config: dict[str, Any],
    model: str | None,
    trust_code: bool,
) -> Watch | Diagnosis:
    settings = Settings.of(config)
    if data is None or (folder is None and start is None):
        raise PvnnError(
            "name the dataset and give --from TIME, to learn from the rows before it; or name "
            "what `fit` wrote, and then the dataset"
        )
    if isinstance(folder, str | os.PathLike):
        predictor = load(Path(folder), model, trust_code)
        if predictor.task.of_curves:
            return diagnose(predictor, Path(folder), table_for(predictor, data), settings, start)
        return from_model(predictor, Path(folder), data, settings, start)
    if folder is not None or model:
        raise PvnnError("a stored model needs its folder before the dataset; name what `fit` wrote")
    return from_record(data, start, settings, _physical_model)


def _physical_model(table: Table, task: str, target: str) -> Predictor:
    """As `fit` would give it, with its intervals and test scores."""
    from pvnn._study.build import checked
    from pvnn._study.for_use import ForUse
    from pvnn._study.periods import TooFewRows

    config = checked(configs.study(task, ["physical"], [f"task.target={target}", *_QUICK]))
    try:
        return ForUse(table, screen(table, Quality.of(config["quality"])), config, None).predictor
    except TooFewRows as error:
        raise PvnnError(
            f"{table.name}: has too few sound rows of {target} and its weather before --from to "
            "learn from; give a later time"
        ) from error
