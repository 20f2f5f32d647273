"""The quantiles of a model that has no errors of its own to learn from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv

from pvnn._core.stored import stored
from pvnn._tasks import Samples
from pvnn.models._base import Model
from pvnn.models._predictor.quantiles import INTERVAL, Estimates, around

_SHARES = (0.02, 0.95)  # of the most, between which the distribution's mean is kept


@stored
@dataclass
class AssumedQuantiles:
    """A beta distribution about the prediction, as wide as a day-ahead forecast's usually is."""

    concentration: float = 3.0
    most: float = 1.25  # times the clear sky's output, which is itself a guess

    def __call__(
        self,
        samples: Samples,
        estimates: Estimates,
        ceiling: float,
        levels: Sequence[float] = INTERVAL,
        model: Model | None = None,
    ) -> np.ndarray:
        """(levels, rows), with the prediction between p10 and p90."""
        lit, level = samples.lit, np.array(levels)[:, None]
        value = estimates.value[lit]
        most = self.most * np.maximum(samples.scale[lit], value)
        mean = np.clip(value / most, *_SHARES)
        shares = betaincinv(self.concentration * mean, self.concentration * (1 - mean), level)
        by_day = np.minimum(most * shares, ceiling)
        found = np.zeros((len(levels), len(samples)))
        found[:, lit] = around(value, by_day, level)
        return found
