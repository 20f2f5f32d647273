"""Autoregressive forecasts with outside inputs: trained one step ahead, run on their own output."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pvnn._core.errors import PvnnError
from pvnn._core.metrics import nmse
from pvnn._core.sections import Count, NotNegative
from pvnn._core.stored import stored
from pvnn._tasks import Forecast, Samples
from pvnn.models._base import Model, Trainer, fitted
from pvnn.models._optimizers import Optimizer
from pvnn.models._perceptron import Batch, Perceptron
from pvnn.models._row_weights import held_out
from pvnn.models._scaling import Scale, varying

RUNAWAY = 1e3  # in half ranges of the training targets; keeps an unstable loop finite
FADING = 0.1  # likewise; this far outside the training range, a correction has fallen to 1/e


@dataclass(kw_only=True)
class Recurrent(Model):
    """A step sees the last `delays` targets, and as many values of each input known ahead."""

    tasks = (Forecast,)

    delays: Count
    lead: Literal[0, 1] = 1  # 1: the inputs include the predicted step's; 0: they end before it
    max_rows: Count | None = None
    x_scale: Scale = fitted()
    y_scale: Scale = fitted()

    @abstractmethod
    def _step(self, x: np.ndarray) -> np.ndarray:
        """(rows, delays × (1 + inputs)) -> (rows,), all scaled"""

    def raw(self, samples: Samples) -> np.ndarray:
        return self.y_scale.undo(self._at_rows(samples, self._closed_loop))

    @staticmethod
    def _at_rows(
        samples: Samples, runs: Callable[[Samples, np.ndarray, int], np.ndarray]
    ) -> np.ndarray:
        """Each sample's value, from a function like `_closed_loop`."""
        values, horizon = np.empty(len(samples)), samples.horizon
        longest = samples.rows.groupby("issue")["horizon"].transform("max").to_numpy()
        size = np.log2(np.maximum(longest, 1)).astype(int) // 3
        for rows in (size == each for each in np.unique(size)):  # runs of like lengths together
            issues, which = np.unique(samples.issue[rows], return_inverse=True)
            values[rows] = runs(samples, issues, int(horizon[rows].max()))[which, horizon[rows]]
        return values

    def _open_loop(self, samples: Samples, rescale: bool = True) -> tuple[Samples, Batch]:
        """Fit the scaling, and return the one-step samples whose delays touch no gap."""
        task = samples.task
        samples = samples.take((samples.horizon == 1) & samples.lit).thinned(self.max_rows)
        drivers = samples.history[task.drivers].to_numpy()[samples.issue + 1]
        self.uses = varying(task.drivers, drivers) if len(samples) else []
        history = samples.history[["value", *self.uses]].to_numpy()
        window = self._window(samples.issue)
        whole = np.isfinite(history[window]).all((1, 2)) & (samples.issue >= self.delays - 1)
        if whole.sum() < 5:
            raise PvnnError(
                f"too few runs of {self.delays + 1} rows without a gap; lower model.delays"
            )
        samples, window = samples.take(whole), window[whole]
        if rescale:
            self.x_scale = Scale.to_range(history[samples.issue + 1, 1:])
            self.y_scale = Scale.to_range(samples.observed)
        x = self._join(self.y_scale(history[window, 0]), self._drivers(samples)[window + self.lead])
        return samples, Batch(x, self.y_scale(samples.observed))

    def _closed_loop(self, samples: Samples, issues: np.ndarray, steps: int) -> np.ndarray:
        """(issues, 1 + steps), scaled: the value at the issue, then the run on its own outputs."""
        window, drivers = self._window(issues), self._drivers(samples)
        lit = samples.history["lit"].to_numpy()
        dark, last = self.y_scale(np.zeros(1))[0], len(lit) - 1
        path = np.empty((len(issues), self.delays + steps))
        path[:, : self.delays] = self.y_scale(samples.history["filled"].to_numpy()[window])
        for step in range(steps):
            ahead = drivers[np.minimum(window + step + self.lead, last)]
            value = self._step(self._join(path[:, step : step + self.delays], ahead))
            value = np.minimum(np.maximum(value, -RUNAWAY), RUNAWAY)
            path[:, self.delays + step] = np.where(
                lit[np.minimum(issues + step + 1, last)], value, dark
            )
        return path[:, self.delays - 1 :]

    def _measure(self, samples: Samples, data: Batch) -> None:
        """Paper 2's first two NMSE, on the rows that the model was fitted to."""
        self.figures = {"nmse_open_loop": nmse(data.y, self._step(data.x))}
        if samples.task.runs_free:
            self.figures["nmse_closed_loop"] = self._period_nmse(samples)

    def _period_nmse(self, samples: Samples) -> float:
        period = samples.task.period(samples)
        return nmse(period.observed, self.raw(period))

    def _window(self, issues: np.ndarray) -> np.ndarray:
        return np.maximum(issues[:, None] + np.arange(1 - self.delays, 1), 0)

    def _drivers(self, samples: Samples) -> np.ndarray:
        return np.nan_to_num(self.x_scale(samples.history[self.uses].to_numpy(dtype=float)))

    @staticmethod
    def _join(targets: np.ndarray, drivers: np.ndarray) -> np.ndarray:
        return np.concatenate([targets, drivers.reshape(len(drivers), -1)], axis=1)


@stored
@dataclass(kw_only=True)
class ARX(Recurrent):
    coefficients: np.ndarray = fitted()

    def fit(self, samples: Samples, trainer: Trainer) -> None:
        samples, data = self._open_loop(samples)
        self._fit_linear(data)
        self._measure(samples, data)

    def _fit_linear(self, data: Batch) -> None:
        design = np.column_stack([data.x, np.ones(len(data.y))])
        self.coefficients = np.linalg.lstsq(design, data.y)[0]

    def _step(self, x: np.ndarray) -> np.ndarray:
        return x @ self.coefficients[:-1] + self.coefficients[-1]


@stored
@dataclass(kw_only=True)
class ResidualNARX(ARX):
    """ARX as a skip path, plus a network on its error that fades outside the training range.

    A saturating network alone cannot follow a series that rises past all that it has seen.
    """

    optimizer: Optimizer
    hidden: list[Count]
    network: Perceptron = fitted()
    error_size: float = fitted()

    def fit(self, samples: Samples, trainer: Trainer) -> None:
        samples, data = self._open_loop(samples)
        self._fit_linear(data)
        error = data.y - super()._step(data.x)
        self.error_size = float(error.std()) or 1.0
        sizes = [data.x.shape[1], *self.hidden, 1]
        start = Perceptron.start(sizes, "tanh", trainer.random, nguyen_widrow=False)
        parts = Batch(data.x, error / self.error_size).divide(
            held_out(samples, 0.2, trainer.random)
        )
        self.network = trainer.perceptron(start, self.optimizer, *parts)
        self._measure(samples, data)

    def _step(self, x: np.ndarray) -> np.ndarray:
        beyond = np.maximum(np.abs(x).max(1) - 1, 0)
        correction = self.network(x)[:, 0] * np.exp(-((beyond / FADING) ** 2))
        return super()._step(x) + self.error_size * correction


@stored
@dataclass(kw_only=True)
class NARX(Recurrent):
    """MATLAB's narxnet with paper 2's retraining loop.

    The paper retrains until the prediction itself is good, which chooses on test rows. Here each
    attempt rehearses instead: it trains on the first half of its rows and predicts the second.
    """

    optimizer: Optimizer
    hidden: list[Count]
    attempts: Count
    goal: NotNegative
    network: Perceptron = fitted()

    def fit(self, samples: Samples, trainer: Trainer) -> None:
        samples = samples.take(samples.horizon == 1)
        first = np.arange(len(samples)) < len(samples) // 2
        worst: dict[int, float] = {}
        for seed in trainer.random.integers(2**31, size=self.attempts).tolist():
            self._train(samples.take(first), trainer, seed)
            worst[seed] = max(*self.figures.values(), self._period_nmse(samples.take(~first)))
            if worst[seed] <= self.goal:
                break
        seed = min(worst, key=worst.__getitem__)
        trainer.curves.clear()
        self._train(samples, trainer, seed)
        verdict = "met" if worst[seed] <= self.goal else "gave up on"
        self.notes.add(
            "retraining",
            f"Retraining {verdict} the goal of NMSE {self.goal} after {len(worst)} of "
            f"{self.attempts} attempts; the best rehearsal's worst NMSE was {worst[seed]:.2g}.",
        )

    def _train(self, samples: Samples, trainer: Trainer, seed: int) -> None:
        """Train on a random 60 % and stop on another 20 %."""
        samples, data = self._open_loop(samples)
        random = np.random.default_rng(seed)
        fifth = random.permutation(len(data.y)) % 5
        start = Perceptron.start([data.x.shape[1], *self.hidden, 1], "tanh", random)
        self.network = trainer.perceptron(
            start, self.optimizer, data.take(fifth < 3), data.take(fifth == 3)
        )
        self._measure(samples, data)

    def _step(self, x: np.ndarray) -> np.ndarray:
        return self.network(x)[:, 0]
