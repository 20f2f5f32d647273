"""The torch modules. Perceptrons need them for training alone."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from pvnn._core.errors import PvnnError
from pvnn.models._narx_network import BOUND, NARXNetwork
from pvnn.models._perceptron import Perceptron

TORCH_ACTIVATIONS: dict[str, Callable[[Tensor], Tensor]] = {
    "tanh": torch.tanh,
    "sigmoid": torch.sigmoid,
    "leaky_relu": functional.leaky_relu,
    "linear": lambda z: z,
}


class PerceptronModule(nn.Module):
    """All weights lie in one vector, which Levenberg-Marquardt updates as a whole."""

    def __init__(self, start: Perceptron) -> None:
        super().__init__()
        self.shapes = [layer.shape for layer in start.layers]
        self.sizes = [self.shapes[0][1] - 1, *(outputs for outputs, _ in self.shapes)]
        self.activations = start.activations
        self.weights = nn.Parameter(torch.tensor(np.concatenate(start.layers, axis=None)))

    def layers(self) -> list[Tensor]:
        parts = self.weights.split([outputs * inputs for outputs, inputs in self.shapes])
        return [part.view(shape) for part, shape in zip(parts, self.shapes, strict=True)]

    def forward(self, x: Tensor) -> Tensor:  # (rows, inputs) -> (rows,) or (rows, outputs)
        for layer, name in zip(self.layers(), self.activations, strict=True):
            weight, bias = layer.split([layer.shape[1] - 1, 1], dim=1)
            x = TORCH_ACTIVATIONS[name](torch.addmm(bias.T, x, weight.T))
        return x.squeeze(1)

    def export(self) -> Perceptron:
        layers = [layer.detach().numpy().astype(float) for layer in self.layers()]
        return Perceptron(layers, self.activations)

    def extra_repr(self) -> str:
        return f"{self.sizes}, {self.activations}"


class ConvolutionalModule(nn.Module):
    """Paper 4's CNN. A learned linear map turns the inputs into its square image."""

    def __init__(self, inputs: int, side: int, kernels: int, dense: int, seed: int) -> None:
        super().__init__()
        self.side = side
        pixels = torch.arange(side * side).view(side, side)
        self.patches = pixels.unfold(0, 3, 1).unfold(1, 3, 1).flatten()
        with torch.random.fork_rng():
            torch.manual_seed(seed)
            self.image = nn.Linear(inputs, side * side)
            self.convolution = nn.Conv2d(1, kernels, 3)
            self.dense = nn.Linear(kernels * ((side - 2) // 2) ** 2, dense)
            self.output = nn.Linear(dense, 1)

    def forward(self, x: Tensor) -> Tensor:  # (rows, inputs)
        # The convolution as one product over 3×3 patches, which small batches run faster.
        patches = self.image(x).index_select(1, self.patches).view(-1, 9)
        maps = functional.linear(patches, self.convolution.weight.flatten(1), self.convolution.bias)
        maps = maps.view(-1, self.side - 2, self.side - 2, self.convolution.out_channels).permute(
            0, 3, 1, 2
        )
        pooled = functional.leaky_relu(functional.max_pool2d(maps, 2))  # (rows, kernels, 3, 3)
        return self.output(functional.leaky_relu(self.dense(pooled.flatten(1)))).squeeze(1)

    @torch.no_grad()
    def evaluate(self, weights: dict[str, np.ndarray], x: np.ndarray) -> np.ndarray:
        self.double().load_state_dict({name: torch.tensor(a) for name, a in weights.items()})
        return torch.cat([self(part) for part in torch.tensor(x).split(256)]).numpy()


class CorrectedCircuitModule(nn.Module):
    """A single-diode circuit whose five parameters a network scales, curve by curve.

    A row of the input is one curve: its conditions, the circuit's parameters, then its voltages.
    """

    def __init__(self, start: Perceptron, reach: np.ndarray) -> None:
        super().__init__()
        self.correction = PerceptronModule(start)
        self.reach: Tensor
        self.register_buffer("reach", torch.tensor(reach))

    def forward(self, x: Tensor) -> Tensor:  # (curves, conditions + 5 + points) -> (curves, points)
        count = self.correction.sizes[0]
        conditions, base, voltage = x[:, :count], x[:, count : count + 5], x[:, count + 5 :]
        factors = torch.exp(self.reach * torch.tanh(self.correction(conditions)))
        light, knee, series, shunt, thermal = (base * factors).split(1, dim=1)  # each (curves, 1)

        def balance(junction: Tensor) -> tuple[Tensor, Tensor]:
            """The current at this junction voltage, and how fast it falls with that voltage."""
            diode = light * torch.exp((junction - knee) / thermal)
            return light - diode - junction / shunt, diode / thermal + 1 / shunt

        def newton(junction: Tensor) -> Tensor:
            current, conductance = balance(junction)
            return junction - (junction - voltage - series * current) / (1 + series * conductance)

        # From above the root Newton's steps fall to it surely. One more step carries the gradient.
        with torch.no_grad():
            junction = torch.minimum(voltage + series * light, torch.maximum(voltage, knee))
            for _ in range(5):
                junction = newton(junction)
        return balance(newton(junction))[0]


class UserModule(nn.Module):
    """Takes one value a row from what a user's module returns: its last step's, if it has steps."""

    def __init__(self, inner: nn.Module, source: str) -> None:
        super().__init__()
        self.inner, self.source = inner, source

    def forward(self, x: Tensor) -> Tensor:  # (rows, features) or (rows, window, features)
        y = self.inner(x)
        y = y[0] if isinstance(y, tuple) else y
        if x.ndim == 3 and y.shape[:2] == x.shape[:2]:
            y = y[:, -1]
        if y.numel() != len(x):
            raise PvnnError(
                f"{type(self.inner).__name__} turns {tuple(x.shape)} into {tuple(y.shape)}; "
                "it must return one value a row"
            )
        return y.reshape(-1)

    def restore(self, weights: dict[str, np.ndarray]) -> None:
        state = {name: torch.tensor(array) for name, array in weights.items()}
        self.to(next(value.dtype for value in state.values() if value.is_floating_point()))
        self.load_state_dict(state)

    @torch.no_grad()
    def evaluate(self, x: np.ndarray) -> np.ndarray:
        rows = torch.tensor(x, dtype=next(self.eval().parameters()).dtype)
        return torch.cat([self(part) for part in rows.split(1024)]).double().numpy()

    def extra_repr(self) -> str:
        return self.source  # so that no checkpoint of other code is resumed


class NARXModule(nn.Module):
    """A NARX network with its loop closed."""

    def __init__(self, start: NARXNetwork) -> None:
        super().__init__()
        self.start = start
        self.weights = nn.Parameter(torch.tensor(start.vector))

    def forward(self, x: Tensor) -> Tensor:  # (runs, order + steps, 1 + inputs) -> (runs, steps)
        order, shapes = self.start.order, [layer.shape for layer in self.start.network.layers]
        linear, *layers = self.weights.split([len(self.start.linear), *(a * b for a, b in shapes)])
        path = list(x[:, :order, 0].T)
        for step in range(x.shape[1] - order):
            inputs = x[:, step + 1 : step + 1 + order, 1:].flatten(1)
            signal = torch.cat([torch.stack(path[-order:], dim=1), inputs], dim=1)
            skipped = signal @ linear * self.start.unit
            for depth, (layer, shape) in enumerate(zip(layers, shapes, strict=True)):
                weight, bias = layer.view(shape).split([shape[1] - 1, 1], dim=1)
                signal = torch.addmm(bias.T, signal.tanh() if depth else signal, weight.T)
            path.append((skipped + signal[:, 0]).clamp(-BOUND, BOUND))
        return torch.stack(path[order:], dim=1)

    def export(self) -> NARXNetwork:
        return self.start.with_vector(self.weights.detach().numpy().astype(float))
