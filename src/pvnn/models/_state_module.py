"""State-space networks as a torch module, for their training."""

from dataclasses import astuple
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from pvnn.models._state_network import StateNetworks, speeds_of


class StateSpaceModule(nn.Module):
    """State-space networks, trained side by side.

    A weight is trained in units of its state's speed. Adam moves all weights alike, which would
    shake a slow state apart before a quick one has learned.
    """

    def __init__(self, start: StateNetworks, window: int) -> None:
        super().__init__()
        self.window, self.units = window, (1.0, 1.0, *[speeds_of(start.encoder.shape[2])] * 2)
        arrays = zip(astuple(start), self.units, strict=True)
        self.arrays = nn.ParameterList(torch.tensor(array / unit) for array, unit in arrays)

    def weights(self) -> list[Tensor]:
        arrays = zip(self.arrays, self.units, strict=True)
        return [array * torch.tensor(unit, dtype=array.dtype) for array, unit in arrays]

    def forward(self, x: Tensor) -> Tensor:  # (runs, rows, 1 + inputs) -> (runs, networks × steps)
        encoder, hidden, linear, nonlinear = self.weights()
        states, units = encoder.shape[2], hidden.shape[2]
        state = functional.pad(x[:, : self.window].flatten(1), (0, 1), value=1.0) @ encoder
        inputs = functional.pad(x[:, self.window :, 1:], (0, 1), value=1.0).transpose(0, 1)
        kept = linear[:, :, :states] + torch.eye(*linear.shape[1:])[:, :states]
        both = torch.cat([hidden, kept], dim=2)
        drives = (inputs @ both[:, None, states:]).transpose(0, 1)
        path, signals = _Loop.apply(state, drives, both[:, :states], nonlinear[:, :, :states])
        out = torch.cat([linear[:, :, states:], nonlinear[:, :, states:]], dim=1)
        of_state, of_inputs, of_signals = out[:, None].split([states, inputs.shape[2], units], 2)
        target = path @ of_state + inputs @ of_inputs + signals @ of_signals
        return target[..., 0].permute(2, 0, 1).flatten(1)

    def export(self) -> StateNetworks:
        return StateNetworks(*(array.detach().numpy().astype(float) for array in self.weights()))


class _Loop(torch.autograd.Function):
    """The steps and their adjoint in NumPy, where autograd's records would take most of the time.

    With sums = state · back + drive, the signals are the tanh of the first sums, and the next state
    is the other sums + signals · onward.
    """

    @staticmethod
    def forward(ctx: Any, *given: Tensor) -> tuple[Tensor, Tensor]:
        """The states before each step and its signals, each (networks, steps, runs, ...)."""
        state, drives, back, onward = (np.ascontiguousarray(each.detach()) for each in given)
        units = onward.shape[1]
        path = np.empty((len(drives), *state.shape), state.dtype)
        signals = np.empty((*path.shape[:3], units), state.dtype)
        with np.errstate(all="ignore"):
            for step, drive in enumerate(drives):
                path[step], sums = state, state @ back + drive
                signals[step] = sums[..., :units]
                state = np.tanh(signals[step], out=signals[step]) @ onward + sums[..., units:]
        ctx.kept = path, signals, back, onward
        return torch.from_numpy(path).transpose(0, 1), torch.from_numpy(signals).transpose(0, 1)

    @staticmethod
    def backward(ctx: Any, *slopes: Tensor) -> tuple[Tensor, ...]:
        path, signals, back, onward = ctx.kept
        by_path, by_signals = (each.transpose(0, 1).numpy() for each in slopes)
        units, flatness = onward.shape[1], 1 - signals**2
        by_sums = np.empty((*path.shape[:3], back.shape[2]), path.dtype)
        by_state, back, onward = np.zeros_like(path[0]), back.mT.copy(), onward.mT.copy()
        with np.errstate(all="ignore"):
            for step in reversed(range(len(path))):
                by_sums[step, ..., :units] = (by_signals[step] + by_state @ onward) * flatness[step]
                by_sums[step, ..., units:] = by_state
                by_state = by_path[step] + by_sums[step] @ back
            by_back = (path.mT @ by_sums).sum(axis=0)
            by_onward = (signals.mT @ by_sums[..., units:]).sum(axis=0)
        return tuple(map(torch.from_numpy, (by_state, by_sums, by_back, by_onward)))
