"""What the closed loops share that are the mean of several networks."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from pvnn._tasks import ClosedLoop, Samples
from pvnn.models._base import fitted
from pvnn.models._narx import Recurrent
from pvnn.models._perceptron import Batch

_BULK = 0.8  # of the errors
_AMPLE_ROWS, _AMPLE_GROWTH = 2500, 3.0  # a start on that many rows serves this many times as many


@dataclass(kw_only=True)
class SeveralLoops(Recurrent):
    """Each network runs on its own outputs, and is trained on the error of such runs."""

    tasks = (ClosedLoop,)
    prior = 3.0

    fit_error: float | None = fitted()  # of its run on its own rows; None in earlier models

    @abstractmethod
    def _loops(self, samples: Samples, issues: np.ndarray, steps: int) -> np.ndarray:
        """(networks, issues, 1 + steps), scaled"""

    @staticmethod
    def _outgrown(begun: int, rows: int, growth: float) -> bool:
        """Whether networks that began on so many rows should begin afresh on these."""
        return rows >= (growth if begun < _AMPLE_ROWS else _AMPLE_GROWTH) * begun

    def uncertainty(self, samples: Samples) -> np.ndarray:
        """The error that it could not fit, and how far its networks disagree on each row."""
        if self.fit_error is None:
            return np.zeros(len(samples))
        spread = self._at_rows(samples, lambda *run: self._loops(*run).std(axis=0))
        return np.hypot(self.fit_error, self.y_scale.width * spread)

    def _closed_loop(self, samples: Samples, issues: np.ndarray, steps: int) -> np.ndarray:
        return trimmed_mean(self._loops(samples, issues, steps))

    def _measure(self, samples: Samples, data: Batch) -> None:
        super()._measure(samples, data)
        period = samples.task.period(samples)
        errors = np.abs(self.raw(period) - period.observed)
        if len(errors):  # a deviation that a few spikes do not set
            self.fit_error = float(np.quantile(errors, _BULK) / ndtri((1 + _BULK) / 2))


def trimmed_mean(runs: np.ndarray) -> np.ndarray:
    """Of three or more networks, the highest and the lowest do not count: one may have latched."""
    return np.sort(runs, axis=0)[1:-1].mean(axis=0) if len(runs) > 2 else runs.mean(axis=0)
