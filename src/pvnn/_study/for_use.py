"""The model that `fit` would give, without its files and runs."""

from pathlib import Path
from typing import Any

from pvnn._core.table import Table
from pvnn._quality import Screening
from pvnn._study.fitting import Study
from pvnn._study.selection import select
from pvnn.models import Combination
from pvnn.models._base import Model
from pvnn.models._predictor import Predictor


class ForUse:
    def __init__(
        self, table: Table, screening: Screening, config: dict[str, Any], checkpoints: Path | None
    ) -> None:
        self._study = study = Study(table, screening, config, checkpoints)
        study.fit_each(study.fit)
        selected, _ = select(study.outcomes, study.periods)
        self._final = study.final(selected)
        self.predictor: Predictor = self._final or study.as_scored(selected)

    def references(self) -> dict[str, Model]:
        """Fitted on the same rows as the selected model."""
        study, model = self._study, self.predictor.model
        names = [name for name in study.config["task"]["references"] if name in study.outcomes]
        if self._final is None:
            return {name: study.outcomes[name].model for name in names}
        ready = model.members if isinstance(model, Combination) else {self.predictor.name: model}
        return {name: ready.get(name) or study.on_all_rows(name) for name in names}
