"""What an exported network is: a torch module from a row of named inputs to named outputs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from pvnn._operation.export.glossary import Signal, unit_of
from pvnn._tasks import Task
from pvnn.models._perceptron import Perceptron
from pvnn.models._scaling import Scale
from pvnn.models._torch_modules import TORCH_ACTIVATIONS

LIT = Signal("lit", "", "1 if the clear sky gives any light in the row that is predicted, else 0")


@dataclass
class Graph:
    inputs: list[Signal]
    outputs: list[Signal]
    function: Callable[[Tensor], Tensor]  # (rows, inputs) -> (rows, outputs), in their own units
    samples: np.ndarray  # (rows, inputs), within the range of training
    parts: tuple[nn.Module, ...] = ()  # the modules that the function calls

    def module(self) -> nn.Module:
        return _Wrapped(self).eval()


class _Wrapped(nn.Module):
    def __init__(self, graph: Graph) -> None:
        super().__init__()
        self.function, self.parts = graph.function, nn.ModuleList(graph.parts)

    def forward(self, x: Tensor) -> Tensor:
        return self.function(x)


def prediction_of(task: Task) -> Signal:
    return Signal("prediction", unit_of(task.target), task.target)


def constant(array: np.ndarray | float) -> Tensor:
    return torch.tensor(np.asarray(array), dtype=torch.float32)


def scaled(scale: Scale, x: Tensor) -> Tensor:
    return (x - constant(scale.centre)) / constant(scale.width)


def unscaled(scale: Scale, y: Tensor) -> Tensor:
    return y * constant(scale.width) + constant(scale.centre)


def through(network: Perceptron, x: Tensor) -> Tensor:
    """A product and an activation for each layer, which any importer of ONNX knows."""
    for layer, name in zip(network.layers, network.activations, strict=True):
        x = TORCH_ACTIVATIONS[name](
            torch.addmm(constant(layer[:, -1]), x, constant(layer[:, :-1].T))
        )
    return x
