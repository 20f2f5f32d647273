"""Fitting a study's models. Nothing here is stored or tracked, but for checkpoints."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import threadpool_limits

from pvnn import _quality
from pvnn._core import console
from pvnn._core.errors import PvnnError
from pvnn._core.table import Table
from pvnn._quality import Screening
from pvnn._study import build
from pvnn._study.evaluate import Outcome, evaluate, fitted, score
from pvnn._study.following import followed
from pvnn._study.periods import Periods
from pvnn._study.selection import combine, fit_on_all_rows
from pvnn._study.services import with_services, without_services
from pvnn._tasks import Samples
from pvnn.models import Combination
from pvnn.models._base import Diverged, Model, NoTraining, Trainer
from pvnn.models._predictor import Predictor
from pvnn.models._predictor.quantiles import Quantiles, Training

if TYPE_CHECKING:
    from pvnn._training import LightningTrainer

_CHECKED_ROWS = 2000  # on which a final model must give finite values


class _Unfit(PvnnError):
    """A model that this dataset cannot feed."""


def _reason(error: Exception) -> str:
    return f"it diverged, as {error}" if isinstance(error, Diverged) else str(error)


class Study:
    """Without a folder for `checkpoints` it trains no network, and spares the import of torch."""

    def __init__(
        self, table: Table, screening: Screening, config: dict[str, Any], checkpoints: Path | None
    ) -> None:
        config, self.checkpoints = without_services(config), checkpoints
        if config["threads"]:
            import torch

            torch.set_num_threads(config["threads"])
            threadpool_limits(config["threads"])
        task, split = build.task_of(config), build.split_of(config)
        built = {name: build.model_of(name, each, task) for name, each in config["models"].items()}
        self.combinations = [name for name in built if isinstance(built[name], Combination)]
        with console.working("preparing the rows"):
            self.periods = Periods.of(
                table, screening, task, split, _quality.Settings.of(config["quality"])
            )
        self.config = with_services(config, task)
        self.outcomes: dict[str, Outcome] = {}
        self.trainers: list[LightningTrainer] = []

    def fit_each(self, fit: Callable[[str], object]) -> dict[str, str]:
        """Call `fit`, which calls this study's, for each model. Return why any was left out."""
        names, references = list(self.config["models"]), self.config["task"]["references"]
        failures: dict[str, Exception] = {}
        for name in sorted(names, key=self.combinations.__contains__):
            try:
                fit(name)
            except (Diverged, _Unfit) as error:
                failures[name] = error
                console.warn(f"{name} is left out: {_reason(error)}")
                if name == references[0]:
                    raise PvnnError(f"the reference {name} could not be fitted: {error}") from error
        asked = [name for name in names if name not in (*references, *self.combinations)]
        if asked and all(isinstance(failures.get(name), _Unfit) for name in asked):
            raise PvnnError(f"{asked[0]}: {failures[asked[0]]}")
        return {name: _reason(error) for name, error in failures.items()}

    def fit(self, name: str) -> Outcome:
        """Fit and score one model. The first one is the reference for skill."""
        first = len(self.trainers)
        with console.working(name) as show:
            try:
                if name in self.combinations:
                    outcome = combine(self.outcomes, self.periods, self._trainer("weights", show))
                else:
                    outcome = evaluate(
                        lambda: self._model(name),
                        self.periods,
                        lambda phase, rows: self._trainer(phase, show, rows),
                    )
            except PvnnError as error:
                raise _Unfit(error) from error
        if any(trainer.resumed for trainer in self.trainers[first:]):
            console.say(f"  {name}: resumed from a checkpoint")
        self.outcomes[name] = outcome
        outcome.scores = score(outcome, next(iter(self.outcomes.values())), self.periods)
        if self.periods.task.follows and (predictor := self.as_scored(name)).follows:
            outcome = self.outcomes[name] = followed(outcome, predictor, self.periods)
            outcome.scores = score(outcome, next(iter(self.outcomes.values())), self.periods)
        return outcome

    def as_scored(self, name: str) -> Predictor:
        outcome, periods = self.outcomes[name], self.periods
        return self._predictor(name, outcome.model, outcome.quantiles, periods.refit, periods.known)

    def final(self, name: str) -> Predictor | None:
        """The model fitted on all rows, unless the config or a failure leaves it as scored."""
        if not self.config["refit"]:
            return None
        periods = self.periods
        with console.working(f"{name}, on all rows") as show:
            try:
                model, quantiles = fit_on_all_rows(
                    name,
                    self.outcomes[name],
                    periods,
                    self._model,
                    lambda: self._trainer("all rows", show),
                )
                if not np.isfinite(model.predict(periods.test.thinned(_CHECKED_ROWS))).all():
                    raise Diverged("its predictions are not finite")
            except (Diverged, PvnnError) as error:
                console.warn(f"{name} stays as it was scored; on all rows {_reason(error)}")
                return None
        return self._predictor(name, model, quantiles, periods.everything, periods.whole)

    def on_all_rows(self, name: str) -> Model:
        """One model that is no combination, without quantiles."""
        with console.working(f"{name}, on all rows") as show:
            trainer, scored = self._trainer("all rows", show), self.outcomes[name].model
            return fitted(self._model(name), self.periods.everything, trainer, scored)

    def _predictor(
        self, name: str, model: Model, quantiles: Quantiles, samples: Samples, table: Table
    ) -> Predictor:
        task, frame = samples.task, table.frame
        return Predictor(
            name,
            task,
            model,
            quantiles,
            {
                column: [frame[column].min(), frame[column].max()]
                for column in task.sources(model.uses)
            },
            self.config["quality"]["limits"],
            table.origin,
            table.label,
            table.facts()["step"],
            self.config.get("device") and str(self.config["device"]),
            Training.of(samples),
            self.outcomes[name].scores["test"],
        )

    def _model(self, name: str) -> Model:
        return build.model_of(name, self.config["models"][name], self.periods.task)

    def _trainer(self, phase: str, show: Callable[[str], None], rows: int | None = None) -> Trainer:
        show(phase)
        seed, seconds = self.config["seed"], self.config["checkpoint_seconds"]
        if self.checkpoints is None:
            return NoTraining(seed, rows)
        from pvnn._training import LightningTrainer

        trainer = LightningTrainer(
            seed, self.checkpoints, seconds, lambda text: show(f"{phase}, {text}"), rows
        )
        self.trainers.append(trainer)
        return trainer
