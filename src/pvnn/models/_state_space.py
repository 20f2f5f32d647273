"""Networks with hidden states, for systems that remember more than their last few rows show."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field

from pvnn._core.errors import PvnnError
from pvnn._core.sections import Count
from pvnn._core.stored import stored
from pvnn._tasks import Samples
from pvnn.models._base import Trainer, fitted
from pvnn.models._loops import SeveralLoops, trimmed_mean
from pvnn.models._narx_network import BOUND
from pvnn.models._optimizers import Adam, LevenbergMarquardt, Optimizer
from pvnn.models._perceptron import Batch
from pvnn.models._scaled_series import SETTLING, ScaledSeries, training_rows
from pvnn.models._state_network import StateNetworks

_RUNS = 512  # in an epoch, however long the record
_LEAST_RUNS = 4  # that must fit into the record, end to end
_GROWTH = 3.0  # times the rows that its networks began on; beyond that they begin afresh


@stored
@dataclass(kw_only=True)
class StateSpace(SeveralLoops):
    """The mean of several state-space networks, trained on the error of short free runs.

    A NARX has to find a slow state in a few noisy rows at every step. These carry it along.
    """

    optimizer: Optimizer
    delays: Annotated[int, Field(ge=2)]  # one more than the rows that give the first state
    states: Count
    units: Count
    steps: Count  # of a training run
    members: Count
    networks: StateNetworks = fitted()
    begun: int = fitted()  # on this many rows

    @property
    def window(self) -> int:
        return self.delays - 1

    def fit(self, samples: Samples, trainer: Trainer) -> None:
        from pvnn.models._state_module import StateSpaceModule

        if isinstance(self.optimizer, LevenbergMarquardt):
            raise PvnnError("it trains by Adam or SGD, and not by Levenberg-Marquardt")
        rows, previous = training_rows(samples, self.max_rows), trainer.previous
        scored, data = self._open_loop(samples)
        if (
            isinstance(previous, StateSpace)
            and (previous.uses, previous.delays) == (self.uses, self.delays)
            and not self._outgrown(previous.begun, len(rows), _GROWTH)
        ):
            self.x_scale, self.y_scale = previous.x_scale, previous.y_scale
            scored, data = self._open_loop(samples, rescale=False)
            start, settings = previous.networks, _continued(self.optimizer)
            self.begun = previous.begun
        else:
            sizes = self.members, self.window, len(self.uses), self.states, self.units
            start, settings = StateNetworks.start(*sizes, trainer.random), self.optimizer
            self.begun = len(rows)
        module = StateSpaceModule(start, self.window)
        trainer(module, settings, self._runs(samples, rows), None)
        self.networks = module.export()
        self._measure(scored, data)

    def _runs(self, samples: Samples, rows: np.ndarray) -> Batch:
        """Runs that start all along the record. Each network is held to the same targets."""
        y = self.y_scale(samples.history["value"].to_numpy())
        series = ScaledSeries(y, self._drivers(samples), self.lead)
        steps = min(self.steps, len(rows) // _LEAST_RUNS)
        firsts = rows[rows >= self.window]
        firsts = firsts[np.isfinite(series.runs(firsts, self.window, 0)).all(axis=(1, 2))]
        if not len(firsts):
            raise PvnnError(f"too few runs of {self.delays} rows without a gap; lower model.delays")
        firsts = firsts[np.linspace(0, len(firsts) - 1, _RUNS).astype(int)]
        x = np.nan_to_num(series.runs(firsts, self.window, steps))
        counted = np.isin(firsts[:, None] + np.arange(steps), rows)
        targets, weights = (np.tile(a, self.members) for a in (x[:, self.window :, 0], counted))
        return Batch(x, targets, 1.0 * weights)

    def _step(self, x: np.ndarray) -> np.ndarray:
        targets = np.pad(x[:, 1 : self.delays], ((0, 0), (0, 1)))
        drivers = x[:, self.delays :].reshape(len(x), self.delays, -1)
        return trimmed_mean(self._run(np.dstack([targets, drivers])))[:, 0]

    def _loops(self, samples: Samples, issues: np.ndarray, steps: int) -> np.ndarray:
        """Where nothing was measured, a run starts at rest under the first inputs."""
        history = samples.history
        y = self.y_scale(history["filled"].to_numpy())
        x = ScaledSeries(y, self._drivers(samples), self.lead).runs(issues + 1, self.window, steps)
        path = np.pad(self._run(x), ((0, 0), (0, 0), (1, 0)))
        path[:, :, 0] = y[issues]
        unknown = history["value"].ffill().isna().to_numpy()[issues]
        if unknown.any():
            rest = np.repeat(x[unknown, :1], self.window + SETTLING, axis=1)
            settled = self._run(np.hstack([rest, x[unknown, self.window :]]))
            path[:, unknown] = settled[:, :, -1 - steps :]
        return path

    def _run(self, x: np.ndarray) -> np.ndarray:
        return self.networks.run(x, self.window).clip(-BOUND, BOUND)


def _continued(settings: Optimizer) -> Optimizer:
    """Fewer epochs, in which the rate falls from half its start to where it ended before."""
    brief = settings.continued()
    if not isinstance(brief, Adam):
        return brief
    decay = min(2 * brief.decay**settings.epochs, 1) ** (1 / brief.epochs)
    return replace(brief, rate=brief.rate / 2, decay=decay)
