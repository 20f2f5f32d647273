"""The one contract of references and networks."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from pvnn._core.errors import PvnnError
from pvnn._core.notes import Notes
from pvnn._tasks import Samples, Task
from pvnn.models._optimizers import Optimizer
from pvnn.models._perceptron import Batch, Perceptron
from pvnn.physics._geometry import Geometry


class Diverged(Exception):
    """A fit that gave no usable model. A study reports it and goes on."""


def fitted() -> Any:
    """A field that `fit` sets."""
    return field(init=False, repr=False, default=None)


class Trainer(ABC):
    """What a model is handed to train its networks with, so that it need not import Lightning."""

    def __init__(self, seed: int, row_budget: int | None = None) -> None:
        self.seed, self.row_budget = seed, row_budget  # a validation round makes do with fewer rows
        self.previous: Model | None = None  # the same model, fitted on earlier rows
        self.random = np.random.default_rng(seed)
        self.curves: list[dict[str, Any]] = []  # one learning curve a training

    def most_rows(self, own: int | None) -> int | None:
        return min(filter(None, (own, self.row_budget)), default=None)

    @abstractmethod
    def __call__(self, network: Any, settings: Optimizer, train: Batch, held: Batch | None) -> None:
        """Train a torch module in place, keeping the weights that do best on `held`."""

    def perceptron(
        self, start: Perceptron, settings: Optimizer, train: Batch, held: Batch | None
    ) -> Perceptron:
        """The same for plain arrays: `start`, trained."""
        from pvnn.models._torch_modules import PerceptronModule

        module = PerceptronModule(start)
        self(module, settings, train, held)
        return module.export()


class NoTraining(Trainer):
    """For models without a network, where importing Lightning would take longer than the fit."""

    def __call__(self, network: Any, settings: Optimizer, train: Batch, held: Batch | None) -> None:
        raise PvnnError("a model with a network cannot be fitted here")


@dataclass(kw_only=True)
class Model(ABC):
    tasks: ClassVar[tuple[type[Task], ...]] = (Task,)
    direct: ClassVar[bool] = False  # it learns far horizons as it does near ones, from examples
    bounded: ClassVar[bool] = True  # its output is made non-negative, and zero in the dark
    prior: ClassVar[float] = 0.0  # its weight in a combination, before any validation
    follows_level: ClassVar[bool] = False  # it predicts for the plant as it is now
    only_scored: ClassVar[bool] = False  # it needs what a user would not have, so is never used
    as_given: ClassVar[bool] = False  # a reference that no recent measurement corrects
    simple: ClassVar[bool] = False  # a few days of data are enough to fit it

    uses: list[str] = field(init=False, default_factory=list)  # the features that it reads
    notes: Notes = field(init=False, default_factory=Notes)  # for the report
    figures: dict[str, float] = field(init=False, default_factory=dict)  # join its train scores

    @abstractmethod
    def fit(self, samples: Samples, trainer: Trainer) -> None: ...

    @abstractmethod
    def raw(self, samples: Samples) -> np.ndarray:
        """A value for every sample, whatever secondary inputs are missing."""

    def uncertainty(self, samples: Samples) -> np.ndarray:
        """How much to widen each row's interval for being unlike the training rows."""
        return np.zeros(len(samples))

    def quantiles(self, samples: Samples, levels: np.ndarray) -> np.ndarray | None:
        """(rows, levels), if it has learned the target's distribution itself."""
        return None

    def limit_now(self) -> float:
        """Where the plant's output clips now, if the model knows."""
        return np.inf

    def ceiling(self) -> float:
        """The highest reading to expect under that limit."""
        return np.inf

    def array(self) -> Geometry | None:
        """The geometry that it transposes ghi with, if any."""
        return None

    def predict(self, samples: Samples) -> np.ndarray:
        with np.errstate(all="ignore"):
            values = self.raw(samples)
        return samples.task.finish(values, samples) if self.bounded else values

    def predict_once(self, samples: Samples) -> np.ndarray:
        """For a model that is fitted: it must not change after this."""
        return samples.once(self, "prediction", lambda: self.predict(samples))
