"""A single network as the papers train it: named inputs scaled to [−1, 1], one output."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pvnn._core.errors import PvnnError
from pvnn._core.sections import Count, Fraction
from pvnn._core.stored import stored
from pvnn._tasks import Samples
from pvnn.models._base import Model, Trainer, fitted
from pvnn.models._optimizers import Optimizer
from pvnn.models._perceptron import Activation, Batch, Perceptron
from pvnn.models._row_weights import held_out
from pvnn.models._scaling import Imputer, Scale, varying

if TYPE_CHECKING:
    from pvnn.models._torch_modules import ConvolutionalModule


@dataclass(kw_only=True)
class NamedInputs(Model):
    """A network on the inputs that its config names."""

    direct = True

    optimizer: Optimizer
    inputs: list[str] | None = None  # None: the task's own
    holdout: Fraction = 0.15
    max_rows: Count | None = None
    night: bool = False  # train on dark rows too
    imputer: Imputer = fitted()
    x_scale: Scale = fitted()
    y_scale: Scale = fitted()

    def _choose(self, samples: Samples, trainer: Trainer) -> Samples:
        """Settle the inputs, and return the rows to learn from."""
        samples = samples.take(samples.lit | self.night).thinned(trainer.most_rows(self.max_rows))
        wanted = self._wanted(samples)
        self.uses = varying(wanted, samples.matrix(wanted))
        if not self.uses:
            raise PvnnError(
                f"its inputs ({', '.join(self.inputs or wanted)}) are all absent or constant "
                "here; choose another model or other inputs"
            )
        self.imputer = Imputer.fit(samples.matrix(self.uses))
        return samples

    def _batches(
        self, samples: Samples, trainer: Trainer, bounds: tuple[float, float] = (-1.0, 1.0)
    ) -> tuple[Batch, Batch | None]:
        samples = self._choose(samples, trainer)
        y = samples.observed
        self.x_scale = Scale.to_range(samples.matrix(self.uses))
        self.y_scale = Scale.to_range(y, *bounds)
        batch = Batch(self._scaled(samples), self.y_scale(y))
        return batch.divide(held_out(samples, self.holdout, trainer.random))

    def _wanted(self, samples: Samples) -> list[str]:
        task = samples.task
        if self.inputs is None:
            return task.general
        if "target" in self.inputs and not task.looks_back:
            raise PvnnError("it reads the target's past, so it is made for the task forecast")
        found = {name: task.resolve(name) for name in self.inputs}
        if absent := [name for name, feature in found.items() if feature is None]:
            self.notes.add(
                "absent inputs", f"Trained without the recipe's {', '.join(absent)}: absent here."
            )
        features = list(dict.fromkeys(feature for feature in found.values() if feature))
        return [*features, "horizon"] if task.looks_back else features

    def _scaled(self, samples: Samples) -> np.ndarray:
        return self.x_scale(self.imputer(samples.matrix(self.uses)))


@stored
@dataclass(kw_only=True)
class Network(NamedInputs):
    """MATLAB's fitnet, and any other plain perceptron."""

    hidden: list[Count]
    activation: Activation = "tanh"
    output: Activation = "linear"
    network: Perceptron = fitted()

    def fit(self, samples: Samples, trainer: Trainer) -> None:
        # A sigmoid never reaches 0 or 1, so its targets keep clear of both.
        bounds = (0.1, 0.9) if self.output == "sigmoid" else (-1.0, 1.0)
        train, held = self._batches(samples, trainer, bounds)
        sizes = [len(self.uses), *self.hidden, 1]
        start = Perceptron.start(sizes, self.activation, trainer.random, self.output)
        self.network = trainer.perceptron(start, self.optimizer, train, held)

    def raw(self, samples: Samples) -> np.ndarray:
        return self.y_scale.undo(self.network(self._scaled(samples))[:, 0])


@stored
@dataclass(kw_only=True)
class ConvolutionalNetwork(NamedInputs):
    side: Count
    kernels: Count
    dense: Count
    weights: dict[str, np.ndarray] = fitted()

    def fit(self, samples: Samples, trainer: Trainer) -> None:
        if self.side < 4:
            raise PvnnError(f"model.side is {self.side}; a 3×3 kernel and pooling need at least 4")
        train, held = self._batches(samples, trainer)
        module = self.module(trainer.seed)
        trainer(module, self.optimizer, train, held)
        self.weights = {name: weight.numpy() for name, weight in module.state_dict().items()}

    def raw(self, samples: Samples) -> np.ndarray:
        return self.y_scale.undo(self.module().evaluate(self.weights, self._scaled(samples)))

    def module(self, seed: int = 0) -> "ConvolutionalModule":
        from pvnn.models._torch_modules import ConvolutionalModule

        return ConvolutionalModule(len(self.uses), self.side, self.kernels, self.dense, seed)
