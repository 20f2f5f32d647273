"""The graphs of one step of a closed loop. What must be fed back is among the outputs."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from pvnn._operation.export.glossary import Signal, unit_of
from pvnn._operation.export.graphs import (
    LIT,
    Graph,
    constant,
    prediction_of,
    scaled,
    through,
    unscaled,
)
from pvnn._quality.record import counted
from pvnn._tasks import Task
from pvnn.models._free_run import FreeRunNARX
from pvnn.models._narx import FADING, NARX, RUNAWAY, Recurrent, ResidualNARX
from pvnn.models._narx_network import BOUND, NARXNetwork
from pvnn.models._state_network import STATE_BOUND
from pvnn.models._state_space import StateSpace

_Step = Callable[[Tensor, Tensor], Tensor]  # from scaled past targets and inputs to (rows, 1)


def narx_graph(model: Recurrent, task: Task, rows: int) -> Graph:
    """Several networks each run a loop of their own, on the same inputs."""
    if isinstance(model, FreeRunNARX):
        loops = [(network.order, _member_step(network)) for network in model.networks]
    else:
        loops = [(model.delays, _single_step(model))]
    names = [f"{task.target}_{n + 1}" if len(loops) > 1 else task.target for n in range(len(loops))]
    unit, longest = unit_of(task.target), max(order for order, _ in loops)
    inputs = [
        Signal(f"{name}[-{lag}]", unit, f"the output {name} {_ago(lag)}; at first, as measured")
        for name, (order, _) in zip(names, loops, strict=True)
        for lag in range(order, 0, -1)
    ]
    fed, random = len(inputs), np.random.default_rng(0)
    inputs += _drivers(model, task, range(longest - model.lead, -model.lead, -1))
    level = random.uniform(-0.5, 0.5, (rows, 1))
    drivers = model.x_scale.undo(random.uniform(-1, 1, (rows, longest, len(model.uses))))
    samples = np.hstack([model.y_scale.undo(level).repeat(fed, axis=1), drivers.reshape(rows, -1)])
    width = samples.shape[1]
    is_gated = task.clear_sky is not None and not isinstance(model, FreeRunNARX)

    def function(x: Tensor) -> Tensor:
        past = scaled(model.y_scale, x[:, :fed]).split([order for order, _ in loops], dim=1)
        known = _scaled_drivers(model, x[:, fed:width], longest)
        each = [
            step(own, known[:, (longest - order) * len(model.uses) :])
            for own, (order, step) in zip(past, loops, strict=True)
        ]
        y = unscaled(model.y_scale, torch.cat(each, dim=1))
        y = y * x[:, width:] if is_gated else y
        return torch.cat([_prediction(y, task, x[:, width:]), y], dim=1)

    outputs = [Signal(name, unit, f"to feed back as {name}[-1]") for name in names]
    return _graph(task, inputs, outputs, function, samples)


def state_graph(model: StateSpace, task: Task, rows: int) -> Graph:
    """At a run's first step, the rows before it give the states."""
    networks, window, random = model.networks, model.window, np.random.default_rng(0)
    count, _, size = networks.encoder.shape
    names = [f"state_{n + 1}_{s + 1}" for n in range(count) for s in range(size)]
    inputs = [Signal(f"{n}[-1]", "", f"the output {n} {_ago(1)}; at first, 0") for n in names]
    inputs.append(Signal("first", "", "1 at a run's first step, else 0"))
    target, unit = task.target, unit_of(task.target)
    inputs += [
        Signal(f"{target}[-{lag}]", unit, f"the measured {target} {_ago(lag)}; read only at first")
        for lag in range(window, 0, -1)
    ]
    inputs += _drivers(model, task, range(window + 1 - model.lead, -model.lead, -1))
    parts = [
        random.uniform(-0.5, 0.5, (rows, len(names))),
        np.arange(rows)[:, None] % 2,
        model.y_scale.undo(random.uniform(-0.5, 0.5, (rows, 1))).repeat(window, axis=1),
        model.x_scale.undo(random.uniform(-1, 1, (rows, window + 1, len(model.uses)))),
    ]
    parts = [part.reshape(rows, -1) for part in parts]
    widths = [part.shape[1] for part in parts]
    # The encoder's rows are by time; these are the targets', then the inputs'.
    by_time = np.arange(window * (1 + len(model.uses))).reshape(window, -1)
    encoders = networks.encoder[:, [*by_time[:, 0], *by_time[:, 1:].ravel()]]

    def function(x: Tensor) -> Tensor:
        fed, first, measured, drivers = x[:, : sum(widths)].split(widths, dim=1)
        drivers, earlier = _scaled_drivers(model, drivers, window + 1), window * len(model.uses)
        past = torch.cat([scaled(model.y_scale, measured), drivers[:, :earlier]], dim=1)
        targets, states = [], []
        for n, own in enumerate(fed.split(size, dim=1)):
            begun = torch.addmm(constant(networks.encoder[n, -1]), past, constant(encoders[n]))
            state = torch.where(first > 0, begun, own)
            signals = torch.cat([state, drivers[:, earlier:]], dim=1)
            hidden, found = (
                torch.addmm(constant(each[n, -1]), signals, constant(each[n, :-1]))
                for each in (networks.hidden, networks.linear)
            )
            found = found + hidden.tanh() @ constant(networks.nonlinear[n])
            targets.append(found[:, size:].clamp(-BOUND, BOUND))
            states.append((state + found[:, :size]).clamp(-STATE_BOUND, STATE_BOUND))
        y = unscaled(model.y_scale, torch.cat(targets, dim=1))
        return torch.cat([_prediction(y, task, x[:, sum(widths) :]), *states], dim=1)

    outputs = [Signal(name, "", f"to feed back as {name}[-1]") for name in names]
    return _graph(task, inputs, outputs, function, np.hstack(parts))


def _graph(
    task: Task,
    inputs: list[Signal],
    fed_back: list[Signal],
    function: Callable[[Tensor], Tensor],
    samples: np.ndarray,
) -> Graph:
    if task.clear_sky:
        inputs, samples = [*inputs, LIT], np.column_stack([samples, np.ones(len(samples))])
    return Graph(inputs, [prediction_of(task), *fed_back], function, samples)


def _drivers(model: Recurrent, task: Task, lags: range) -> list[Signal]:
    found = []
    for lag in lags:
        when = _ago(lag) if lag else "at the predicted step"
        for name in model.uses:
            unit = unit_of(task.target if name == "clear" else name)
            found.append(Signal(f"{name}[-{lag}]" if lag else name, unit, f"{name} {when}"))
    return found


def _scaled_drivers(model: Recurrent, x: Tensor, steps: int) -> Tensor:
    centre, width = (np.tile(a, steps) for a in (model.x_scale.centre, model.x_scale.width))
    return (x - constant(centre)) / constant(width)


def _prediction(each: Tensor, task: Task, lit: Tensor) -> Tensor:
    """The mean of the networks' targets, without the highest and the lowest of three or more."""
    count, total = int(each.shape[1]), each.sum(dim=1, keepdim=True)
    if count > 2:
        total = total - each.amax(dim=1, keepdim=True) - each.amin(dim=1, keepdim=True)
    y = total / (count - 2 if count > 2 else count)
    y = torch.relu(y) if task.solar else y
    return y * lit if task.clear_sky else y


def _member_step(network: NARXNetwork) -> _Step:
    def step(past: Tensor, drivers: Tensor) -> Tensor:
        x = torch.cat([past, drivers], dim=1)
        y = x @ constant(network.linear[:, None]) + through(network.network, x)
        return y.clamp(-BOUND, BOUND)

    return step


def _single_step(model: Recurrent) -> _Step:
    def step(past: Tensor, drivers: Tensor) -> Tensor:
        assert isinstance(model, NARX | ResidualNARX)
        x = torch.cat([past, drivers], dim=1)
        y = through(model.network, x)
        if isinstance(model, ResidualNARX):
            beyond = torch.relu(x.abs().amax(dim=1, keepdim=True) - 1)
            linear = x @ constant(model.coefficients[:-1, None]) + float(model.coefficients[-1])
            y = linear + float(model.error_size) * y * torch.exp(-((beyond / FADING) ** 2))
        return y.clamp(-RUNAWAY, RUNAWAY)

    return step


def _ago(lag: int) -> str:
    return f"{counted(lag, 'step')} before the predicted one"
