"""How like the training rows a row is."""

import hashlib
import pickle
from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pvnn._core.stored import stored
from pvnn._tasks import Samples
from pvnn.models._row_weights import blocks
from pvnn.models._scaling import Imputer, TrainingDomain, varying
from pvnn.physics._sun import declination

_SEASON = 10.0  # degrees of declination that count like one standard deviation of an input
_STRETCHES = 3


def with_season(z: np.ndarray, samples: Samples, uses: list[str]) -> np.ndarray:
    """Standardised inputs as a place among conditions. Shadows move with the season."""
    if not {"sun_up", "sun_north"} & set(uses):
        return z
    return np.column_stack([z, declination(pd.DatetimeIndex(samples.rows["time"])) / _SEASON])


@stored
@dataclass(eq=False)
class Familiarity:
    """1 for rows among the training rows, and falling to 0 away from them."""

    uses: list[str]
    imputer: Imputer
    domain: TrainingDomain

    @classmethod
    def of(cls, training: Samples) -> "Familiarity | None":
        """None for a forecast, whose inputs are shares of the clear sky in any season."""
        return (
            None
            if training.task.looks_back
            else training.once(cls, "fit", lambda: cls._fit(training))
        )

    @classmethod
    def _fit(cls, training: Samples) -> "Familiarity | None":
        rows, general = training.take(training.lit), training.task.general
        if not (uses := varying(general, rows.matrix(general))):
            return None
        imputer, block = Imputer.fit(rows.matrix(uses)), blocks(rows)
        z = with_season(imputer.scale(imputer(rows.matrix(uses))), rows, uses)
        stretch = block * _STRETCHES // (block.max() + 1)
        return cls(uses, imputer, TrainingDomain.fit(z, stretch, np.random.default_rng(0)))

    def __call__(self, samples: Samples) -> np.ndarray:
        return samples.once(Familiarity, self._digest, lambda: self._of_rows(samples))

    @cached_property
    def _digest(self) -> str:
        """A stored model holds several equal copies, which can share one answer."""
        return hashlib.sha256(pickle.dumps(astuple(self))).hexdigest()

    def _of_rows(self, samples: Samples) -> np.ndarray:
        rows, found = samples.take(samples.lit), np.ones(len(samples))
        z = self.imputer.scale(self.imputer(rows.matrix(self.uses)))
        found[samples.lit] = self.domain(with_season(z, rows, self.uses))
        return found
