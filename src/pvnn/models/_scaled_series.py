"""A closed loop's target and inputs, cut into the runs that its networks take."""

from typing import NamedTuple

import numpy as np

from pvnn._core.errors import PvnnError
from pvnn._tasks import Samples

_FEWEST_ROWS = 30  # to learn a free run from
SETTLING = 500  # steps under the first inputs, after which a system counts as at rest


class ScaledSeries(NamedTuple):
    """Scaled target and inputs."""

    y: np.ndarray
    u: np.ndarray
    lead: int

    def runs(self, firsts: np.ndarray, before: int, steps: int) -> np.ndarray:
        """(runs, before + steps, 1 + inputs), around each run's first step."""
        places, last = firsts[:, None] + np.arange(-before, steps), len(self.y) - 1
        return np.dstack(
            [self.y[places.clip(0, last)], self.u[(places + self.lead - 1).clip(0, last)]]
        )

    def started(self, firsts: np.ndarray, order: int, steps: int, noise: np.ndarray) -> np.ndarray:
        """The same for a network, with the noise taken off the targets that it starts from."""
        x = self.runs(firsts, order, steps)
        window = self.runs(firsts, len(noise), 0).transpose(0, 2, 1).reshape(len(x), -1)
        x[:, :order, 0] -= np.nan_to_num(window @ noise[-order:, :-1].T + noise[-order:, -1])
        return x

    def noise_filter(self, rows: np.ndarray, length: int) -> np.ndarray:
        """The linear map from the rows before a start, and 1, to the noise on their targets.

        It is Wiener's: what the inputs leave unexplained is split into principal components, of
        which the weakest show the noise. Without it, two noisy rows would set a run's first slope.
        """
        windows = self.runs(rows, length, 0).transpose(0, 2, 1).reshape(len(rows), -1)
        windows = np.column_stack([windows, np.ones(len(rows))])[np.isfinite(windows).all(axis=1)]
        targets, inputs = windows[:, :length], windows[:, length:]
        unexplained = np.hstack(
            [np.eye(length), -np.linalg.lstsq(inputs, targets, rcond=1e-4)[0].T]
        )
        if len(windows) < 3 * windows.shape[1]:
            return 0 * unexplained
        sizes, shapes = np.linalg.eigh(np.cov(unexplained @ windows.T))
        share = np.clip(2 * sizes[length // 3] / np.maximum(sizes, 1e-300), 0, 1)
        return shapes * share @ shapes.T @ unexplained


def training_rows(samples: Samples, most: int | None) -> np.ndarray:
    """The latest places in the history that training may see."""
    rows = samples.issue[-(most or len(samples)) :] + 1
    if len(rows) < _FEWEST_ROWS:
        raise PvnnError(f"a free run needs {_FEWEST_ROWS} rows to learn from, and has {len(rows)}")
    return rows
