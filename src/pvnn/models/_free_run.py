"""NARX networks that are trained as they are used: on their own outputs, over many steps."""

import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pvnn._core.errors import PvnnError
from pvnn._core.sections import Count
from pvnn._core.stored import stored
from pvnn._tasks import Samples
from pvnn._tasks.closed_loop import WARM_UP
from pvnn.models._base import Trainer, fitted
from pvnn.models._loops import SeveralLoops
from pvnn.models._narx_network import BOUND, NARXNetwork
from pvnn.models._optimizers import LevenbergMarquardt, Optimizer
from pvnn.models._perceptron import Batch
from pvnn.models._scaled_series import SETTLING, ScaledSeries, training_rows

_PARTS = 5  # of the record; each member stops its training on another
_ENOUGH_ROWS = 3000
_GROWTH = 1.5  # times the rows that the orders were chosen on; beyond that they are chosen afresh
_WORSE = 2.5  # times the best member's squared error: one beyond this is left out


@stored
@dataclass(kw_only=True)
class FreeRunNARX(SeveralLoops):
    """The mean of several closed loops, each a linear path plus a network.

    Noise in the measured target biases a fit of one step ahead, and the bias adds up in a free run.
    """

    optimizer: Optimizer
    hidden: list[Count]
    delays: int = 0  # the longest of `orders`
    orders: list[Count]  # the numbers of delays to choose among
    steps: Count = 300  # of a training run
    members: Count = 4
    networks: list[NARXNetwork] = fitted()
    noise: np.ndarray = fitted()
    searched: int = fitted()  # the rows that the orders were chosen on

    def fit(self, samples: Samples, trainer: Trainer) -> None:
        self.delays = max(
            order for order in self.orders if order == min(self.orders) or 30 * order < len(samples)
        )
        scored, data = self._open_loop(samples)
        record = self._record(samples, trainer)
        previous = trainer.previous
        if (
            isinstance(previous, FreeRunNARX)
            and not self._outgrown(previous.searched, len(samples), _GROWTH)
            and (previous.uses, previous.delays) == (self.uses, self.delays)
        ):
            self.x_scale, self.y_scale, self.searched = (
                previous.x_scale,
                previous.y_scale,
                previous.searched,
            )
            record, (scored, data) = (
                self._record(samples, trainer),
                self._open_loop(samples, rescale=False),
            )
            starts = copy.deepcopy(previous.networks)
            found = [
                record.refine(start, part, self.optimizer.continued())
                for part, start in enumerate(starts)
            ]
        else:
            self.searched, found = len(samples), self._search(record)
        found = [network for network in found if not record.runs_away(network)] or found
        errors = [record.error(network) for network in found]
        most = max(_WORSE * min(errors), sorted(errors)[:3][-1])  # three can outvote one
        self.networks = [n for n, error in zip(found, errors, strict=True) if error <= most]
        orders = " and ".join(map(str, sorted({network.order for network in self.networks})))
        text = f"{len(self.networks)} networks with {orders} delays, chosen on free runs."
        self.notes.add("delays", text)
        self._measure(scored, data)

    def _search(self, record: "_Record") -> list[NARXNetwork]:
        """Each order is tried on one held-out part. The best two make the members."""
        trials = [
            record.train(order, self.hidden, 0, self.optimizer)
            for order in self.orders
            if order <= self.delays
        ]
        trials.sort(key=lambda network: record.error(network, 0))
        orders = [network.order for network in trials[:2]]
        others = (
            record.train(orders[part % len(orders)], self.hidden, part, self.optimizer)
            for part in range(1, self.members)
        )
        return [trials[0], *others]

    def _record(self, samples: Samples, trainer: Trainer) -> "_Record":
        rows = training_rows(samples, self.max_rows)
        y = self.y_scale(samples.history["value"].to_numpy())
        series = ScaledSeries(y, self._drivers(samples), self.lead)
        self.noise = series.noise_filter(rows, max(WARM_UP, self.delays))
        return _Record(series, rows, self.noise, self.steps, trainer)

    def _step(self, x: np.ndarray) -> np.ndarray:
        targets, drivers = x[:, : self.delays], x[:, self.delays :].reshape(len(x), self.delays, -1)
        each = [
            n.step(self._join(targets[:, -n.order :], drivers[:, -n.order :]))
            for n in self.networks
        ]
        return np.mean(each, axis=0)

    def _loops(self, samples: Samples, issues: np.ndarray, steps: int) -> np.ndarray:
        """Where nothing was measured, a run starts at rest under the first inputs."""
        history, runs = samples.history, []
        series = ScaledSeries(
            self.y_scale(history["filled"].to_numpy()), self._drivers(samples), self.lead
        )
        unknown = history["value"].ffill().isna().to_numpy()[issues]
        for network in self.networks:
            x = series.started(issues + 1, network.order, steps, self.noise)
            if unknown.any():
                rest = np.repeat(x[unknown, :1], network.order + SETTLING, axis=1)
                x[unknown, : network.order, 0] = network.run(rest)[:, -1:]
            runs.append(np.column_stack([x[:, network.order - 1, 0], network.run(x)]))
        return np.array(runs)


class _Record(NamedTuple):
    """The scaled series, and the places in it that training may see."""

    series: ScaledSeries
    rows: np.ndarray
    noise: np.ndarray
    steps: int
    trainer: Trainer

    def train(self, order: int, hidden: list[int], part: int, settings: Optimizer) -> NARXNetwork:
        """From ARX by way of shorter runs, since a poor model's long runs show no way down."""
        network = NARXNetwork.start(
            order, self._batches(order, 1, part)[0], hidden, self.trainer.random
        )
        brief = replace(settings, epochs=-(-settings.epochs // 4), patience=None)
        if isinstance(brief, LevenbergMarquardt):
            network.unit = 10.0  # so that damping and weight decay spare the linear path
            brief.weight_decay /= 20  # or it would empty the network before that has learned
        for steps in (self.steps // 30, self.steps // 5):
            network = self._trained(
                network, brief, self._batches(order, max(steps, 2), part)[0], None
            )
            self.trainer.curves.pop()
        return self.refine(network, part, settings)

    def refine(self, network: NARXNetwork, part: int, settings: Optimizer) -> NARXNetwork:
        return self._trained(network, settings, *self._batches(network.order, self.steps, part))

    def error(self, network: NARXNetwork, part: int | None = None) -> float:
        """The squared error of long runs, on a held-out part or on all rows."""
        train, held = self._batches(network.order, 3 * self.steps, part or 0)
        counted = held.weight if part is not None else np.asarray(train.weight) + held.weight
        return float(np.sum((network.run(held.x) - held.y) ** 2 * counted))

    def runs_away(self, network: NARXNetwork) -> bool:
        """Whether inputs of the same range, reversed in time, drive it to its bounds."""
        x = self._batches(network.order, 3 * self.steps, 0)[0].x.copy()
        x[:, :, 1:] = x[::-1, ::-1, 1:]
        return bool(np.abs(network.run(x)).max() >= BOUND)

    def _trained(
        self, network: NARXNetwork, settings: Optimizer, train: Batch, held: Batch | None
    ) -> NARXNetwork:
        from pvnn.models._torch_modules import NARXModule

        module = NARXModule(network)
        self.trainer(module, replace(settings, precision="float64"), train, held)
        return module.export()

    def _batches(self, order: int, steps: int, part: int) -> tuple[Batch, Batch]:
        """The same runs twice: weighted to train on, and to validate on.

        A run goes on through the held-out rows, whose errors alone are left out. They are four
        stretches, spread over the record.
        """
        gaps = np.append(0, np.cumsum(np.isnan(self.series.y)))
        rows = self.rows[self.rows >= len(self.noise)]
        stretches = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
        # A short record is cut in several ways, so that no one start decides the fit.
        ways = min(-(-_ENOUGH_ROWS // len(self.rows)), 4, steps)
        cuts = [range(steps * (way + 1) // ways, len(self.rows), steps) for way in range(ways)]
        runs = [
            run for cut in cuts for each in stretches for run in np.split(each, cut) if len(run)
        ]
        runs = [
            run if gaps[run[0]] == gaps[max(run[0] - order, 0)] else run[order:] for run in runs
        ]
        firsts, lengths = np.array([(run[0], len(run)) for run in runs if len(run)] or [(0, 0)]).T
        if not lengths.any():
            raise PvnnError(f"too few runs of {order + 1} rows without a gap; lower model.orders")
        x = np.nan_to_num(self.series.started(firsts, order, int(lengths.max()), self.noise))
        within = np.arange(lengths.max())
        place = np.searchsorted(self.rows, firsts[:, None] + within)
        held = place * 4 * _PARTS // len(self.rows) % _PARTS == (2 * part + 3) % _PARTS
        y, counted = x[:, order:, 0].copy(), within < lengths[:, None]
        return Batch(x, y, 1.0 * (counted & ~held)), Batch(x, y, 1.0 * (counted & held))
