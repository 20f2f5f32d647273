"""A perceptron's forward and backward passes over one chunk of rows at a time, in reused memory.

NumPy does the work, on the network's own memory: its calls cost a tenth of torch's, and its BLAS
has kernels for small matrices. Arrays are laid out as features × rows.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pvnn._training.processor import has_avx_512, tanh_by_exp
from pvnn.models._perceptron import ACTIVATIONS, Batch


class Passes:
    """Weights are one vector: each layer's [W | b] matrix, row by row."""

    def __init__(
        self, shapes: list[tuple[int, ...]], activations: list[str], dtype: Any, chunk: int
    ) -> None:
        self.shapes, self.chunk = shapes, chunk
        known = dict(ACTIVATIONS)
        if dtype == np.float32 and not has_avx_512():
            known["tanh"] = known["tanh"]._replace(apply=tanh_by_exp)
        self.activations = [known[name] for name in activations]
        self.ends = np.cumsum([outputs * inputs for outputs, inputs in shapes]).tolist()
        # What enters each layer, then the output; each has a last row of ones for the bias.
        self._signals = [np.ones((size, chunk), dtype) for size in (*(n for _, n in shapes), 2)]
        self._weight, self._error = np.zeros((2, 1, chunk), dtype)

    def layers(self, vector: np.ndarray) -> list[np.ndarray]:
        places = zip([0, *self.ends], self.ends, self.shapes, strict=False)
        return [vector[start:end].reshape(shape) for start, end, shape in places]

    def forward(
        self, layers: list[np.ndarray], batch: Batch, multiple: int = 1
    ) -> Iterator[tuple[list[np.ndarray], np.ndarray, np.ndarray]]:
        """Each chunk's signals, weighted errors and weights, padded with weightless rows."""
        for start in range(0, len(batch.y), self.chunk):
            part = batch.take(slice(start, start + self.chunk))
            rows = len(part.y)
            padded = -(-rows // multiple) * multiple
            signals, weight = [s[:, :padded] for s in self._signals], self._weight[:, :padded]
            signals[0][:-1, :rows] = part.x.T
            weight[0, :rows], weight[0, rows:] = 1 if part.weight is None else part.weight, 0
            for depth, layer in enumerate(layers):
                self.activations[depth].apply(
                    np.matmul(layer, signals[depth], out=signals[depth + 1][:-1])
                )
            error = self._error[:, :padded]
            np.subtract(signals[-1][0, :rows], part.y, out=error[0, :rows])
            if part.weight is not None or padded > rows:
                error *= weight
            yield signals, error, weight

    def backward(
        self, layers: list[np.ndarray], signals: list[np.ndarray], delta: np.ndarray
    ) -> Iterator[tuple[int, np.ndarray]]:
        """From the last layer down, the derivative of `delta` × output by the layer's sums."""
        for depth in reversed(range(len(layers))):
            delta = self.activations[depth].chain(signals[depth + 1][:-1], delta)
            yield depth, delta
            if depth:
                onward = layers[depth][:, :-1].T
                delta = onward * delta if len(delta) == 1 else onward @ delta

    def total_error(
        self, weights: np.ndarray, batch: Batch, absolute: bool = False, enough: float = np.inf
    ) -> float:
        """The sum of squared or absolute errors; it stops adding once it is past `enough`."""
        total = 0.0
        with np.errstate(all="ignore"):
            for _, error, _ in self.forward(self.layers(weights), batch):
                total += float(np.abs(error).sum() if absolute else error[0] @ error[0])
                if not total <= enough:
                    break
        return total

    def gradient(self, weights: np.ndarray, batch: Batch, absolute: bool, out: np.ndarray) -> float:
        """The mean error of a batch of at most one chunk; its gradient goes to `out`."""
        layers, slopes = self.layers(weights), self.layers(out)
        ((signals, error, weight),) = self.forward(layers, batch)
        pull = (np.sign(error) if absolute else error) / len(batch.y)
        for depth, delta in self.backward(layers, signals, pull * weight * (1 if absolute else 2)):
            np.matmul(delta, signals[depth].T, out=slopes[depth])
        return float(pull[0] @ error[0])
