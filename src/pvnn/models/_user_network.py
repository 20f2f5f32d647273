"""A user's own torch module, named in a config by its `_target_`."""

import contextlib
import inspect
import pydoc
import traceback
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pvnn._core import user_code
from pvnn._core.errors import PvnnError
from pvnn._core.sections import Count
from pvnn._core.stored import stored
from pvnn._tasks import Samples
from pvnn.models._base import Diverged, Trainer, fitted
from pvnn.models._network import NamedInputs
from pvnn.models._perceptron import Batch
from pvnn.models._row_weights import held_out, relative
from pvnn.models._scaling import Scale

if TYPE_CHECKING:
    from pvnn.models._torch_modules import UserModule

_WIDTH = ("input_size", "in_features", "n_features", "n_inputs", "features", "inputs")
_PREDICTED_ROWS = 20_000  # at a time, since windows multiply the memory


@stored
@dataclass(kw_only=True)
class UserNetwork(NamedInputs):
    """The module gets (rows, features), or (rows, window, features) with the newest row last.

    Its source is stored with its weights, so that later edits do not change a stored model.
    """

    target: str
    arguments: dict[str, Any] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)
    window: Count | None = None
    weights: dict[str, np.ndarray] = fitted()

    def fit(self, samples: Samples, trainer: Trainer) -> None:
        samples = self._choose(samples, trainer)
        y, weight = relative(samples)
        self.x_scale, self.y_scale = Scale.standard(samples.matrix(self.uses)), Scale.standard(y)
        data = Batch(self._inputs(samples), self.y_scale(y), weight)
        parts = data.divide(held_out(samples, self.holdout, trainer.random))
        with self.module(trainer.seed) as module:
            trainer(module, self.optimizer, *parts)
            self.weights = {name: weight.numpy() for name, weight in module.state_dict().items()}

    def raw(self, samples: Samples) -> np.ndarray:
        parts = np.array_split(np.arange(len(samples)), len(samples) // _PREDICTED_ROWS + 1)
        with self.module() as module:
            module.restore(self.weights)
            found = [module.evaluate(self._inputs(samples.take(part))) for part in parts]
        return samples.scale * self.y_scale.undo(np.concatenate(found))

    def _inputs(self, samples: Samples) -> np.ndarray:
        if self.window is None:
            return self._scaled(samples)
        past = samples.task.windows(samples, self.uses, self.window)
        return self.x_scale(self.imputer(past.reshape(-1, len(self.uses)))).reshape(past.shape)

    @contextlib.contextmanager
    def module(self, seed: int = 0) -> Iterator["UserModule"]:
        """A new module. What its code raises within the block becomes one line with its place."""
        import torch

        from pvnn.models._torch_modules import UserModule

        with user_code.importable(self.sources), torch.random.fork_rng():
            torch.manual_seed(seed)
            try:
                yield UserModule(self._built(), user_code.digest(self.sources))
            except (PvnnError, Diverged):
                raise
            except Exception as error:
                raise PvnnError(self._explained(error)) from error

    def _built(self) -> Any:
        import torch
        from hydra.utils import instantiate

        try:
            kind: Any = pydoc.locate(self.target)
        except pydoc.ErrorDuringImport as error:
            raise error.value from None  # type: ignore[misc]
        if not (isinstance(kind, type) and issubclass(kind, torch.nn.Module)):
            raise PvnnError(
                f"_target_ {self.target} is not a torch.nn.Module that can be found here; put its "
                "file in the folder that you run pvnn in, or name one of pvnn.models"
            )
        takes = inspect.signature(kind).parameters
        lacking = [
            name
            for name, item in takes.items()
            if item.default is item.empty and item.kind is item.POSITIONAL_OR_KEYWORD
        ]
        free = [
            n for n in (*_WIDTH, *lacking) if n in takes and n not in (*self.arguments, "window")
        ]
        given: dict[str, Any] = dict.fromkeys(free[:1], len(self.uses))
        given |= {"window": self.window} if self.window and "window" in takes else {}
        return kind(**instantiate(self.arguments, _convert_="all"), **given)

    def _explained(self, error: Exception) -> str:
        own = {Path(path).name: path for path in self.sources}
        places = [
            f" in {own[Path(frame.filename).name]}, line {frame.lineno}"
            for frame in traceback.extract_tb(error.__traceback__)
            if Path(frame.filename).name in own and "site-packages" not in frame.filename
        ]
        shape = f"(rows, {f'{self.window}, ' if self.window else ''}{len(self.uses)})"
        cause = f"{type(error).__name__}: {str(error).partition(chr(10))[0]}"
        return f"{self.target} failed{''.join(places[-1:])} ({cause}); its input is {shape}"
