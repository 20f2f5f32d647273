"""The graphs of networks that predict a row from its features: perceptrons, the CNN, one's own."""

import contextlib
from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from torch import Tensor, nn

from pvnn._operation.export.glossary import Signal, signal, unit_of
from pvnn._operation.export.graphs import LIT, Graph, prediction_of, scaled, through, unscaled
from pvnn._quality.record import counted
from pvnn._tasks import Task
from pvnn.models._network import ConvolutionalNetwork, NamedInputs, Network
from pvnn.models._user_network import UserNetwork


def direct_graph(
    parts: list[NamedInputs], task: Task, rows: int, stack: contextlib.ExitStack
) -> Graph:
    """`parts` has a network for each band of horizons. `stack` keeps a user's code importable."""
    first, random = parts[0], np.random.default_rng(0)
    window = (first.window or 1) if isinstance(first, UserNetwork) else 1
    features = list(dict.fromkeys(name for part in parts for name in part.uses))
    lagged = task.lagged(features) if window > 1 else []
    signals, drawn = {}, {}  # by feature and lag
    for lag in reversed(range(window)):
        for part in parts:
            values = part.x_scale.undo(random.uniform(-1, 1, (rows, len(part.uses))))
            for name, column in zip(part.uses, values.T, strict=True):
                if name in lagged or not lag:
                    signals[name, lag], drawn[name, lag] = _lagged(signal(name, task), lag), column
    inputs, samples = list(signals.values()), np.column_stack(list(drawn.values()))

    is_relative = isinstance(first, UserNetwork) and _has_scale(task)
    needed = [signal("horizon", task)] if len(parts) > 1 else []
    needed += [_scale_signal(task)] if is_relative else []
    gate = _gate(task, features)
    needed += [gate] if gate else []
    for extra in needed:
        if extra.name not in [each.name for each in inputs]:
            inputs.append(extra)
            samples = np.column_stack([samples, np.ones(rows)])
    place = {each.name: number for number, each in enumerate(inputs)}
    if "horizon" in place:
        samples[:, place["horizon"]] = random.choice(task.bands, rows)
    networks = [_network(part, stack) for part in parts]

    def function(x: Tensor) -> Tensor:
        def column(name: str) -> Tensor:
            return x[:, place[name] : place[name] + 1]

        y = torch.zeros(())
        for band, (part, network) in enumerate(zip(parts, networks, strict=True)):
            lags = reversed(range(window))
            own = [place[signals[f, lag * (f in lagged)].name] for lag in lags for f in part.uses]
            z = x if own == list(range(len(inputs))) else x[:, own]
            z = z.reshape(-1, window, len(part.uses)) if getattr(part, "window", None) else z
            value = unscaled(part.y_scale, network(scaled(part.x_scale, z)).reshape(-1, 1))
            y = torch.where(column("horizon") >= task.bands[band], value, y) if band else value
        y = y * column("scale") if is_relative else y
        y = torch.relu(y) if task.solar else y
        return y * (column(gate.name) > 0) if gate else y

    modules = tuple(each for each in networks if isinstance(each, nn.Module))
    return Graph(inputs, [prediction_of(task)], function, samples, modules)


def _network(part: NamedInputs, stack: contextlib.ExitStack) -> Callable[[Tensor], Tensor]:
    if isinstance(part, Network):
        return partial(through, part.network)
    if isinstance(part, ConvolutionalNetwork):
        module: nn.Module = part.module()
        module.load_state_dict({name: torch.tensor(a) for name, a in part.weights.items()})
        return module
    assert isinstance(part, UserNetwork)
    own = stack.enter_context(part.module())
    own.restore(part.weights)
    return own.float()


def _gate(task: Task, features: list[str]) -> Signal | None:
    """The input that is zero in the dark, if the target is."""
    if not task.solar:
        return None
    if task.looks_back or task.from_forecast:
        return LIT if task.clear_sky else None
    return signal(task.irradiance, task) if task.irradiance in features else None


def _has_scale(task: Task) -> bool:
    return task.clear_sky is not None and (task.looks_back or task.from_forecast)


def _scale_signal(task: Task) -> Signal:
    return Signal("scale", unit_of(task.target), "max(clear at the row that is predicted, floor)")


def _lagged(own: Signal, lag: int) -> Signal:
    if not lag:
        return own
    return Signal(f"{own.name}[-{lag}]", own.unit, f"{own.name}, {counted(lag, 'row')} earlier")
