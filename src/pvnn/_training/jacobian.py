"""A perceptron's errors and Gauss-Newton matrix, built chunk by chunk in reused memory.

The work is done by NumPy on the network's own memory: its BLAS has a symmetric rank-k update,
which torch lacks, and its calls cost less. All arrays are laid out as features × rows.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from pvnn.models._perceptron import ACTIVATIONS, Batch


class GaussNewton:
    """For one architecture. Weights are one vector: each layer's [W | b] matrix, row by row."""

    def __init__(self, sizes: list[int], activations: list[str], dtype: Any, threads: int) -> None:
        self.shapes = [(out, into + 1) for into, out in zip(sizes, sizes[1:], strict=False)]
        self.size = sum(out * into for out, into in self.shapes)
        self.chunk = 4096 if self.size < 400 else 1536
        self._workers = [
            _Worker(self.shapes, activations, dtype, self.chunk) for _ in range(threads)
        ]
        self._pool = ThreadPoolExecutor(threads)

    def sse(self, weights: np.ndarray, batch: Batch) -> float:
        return float(sum(self._spread(_Worker.sse, weights, batch)))

    def normal(self, weights: np.ndarray, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        """JᵀJ and Jᵀe, summed in float64."""
        total = sum(self._spread(_Worker.normal, weights, batch))
        return total[:-1, :-1], total[-1, :-1]

    def _spread(self, work: Callable[..., Any], weights: np.ndarray, batch: Batch) -> list[Any]:
        rows = len(batch.y)
        used = max(1, min(len(self._workers), rows * self.size // 200_000))
        edges = np.linspace(0, rows, used + 1).astype(int)
        jobs = [
            (self._workers[i], weights, batch.take(slice(*edges[i : i + 2]))) for i in range(used)
        ]
        others = [self._pool.submit(work, *job) for job in jobs[1:]]
        return [work(*jobs[0]), *(job.result() for job in others)]


class _Worker:
    def __init__(
        self, shapes: list[tuple[int, int]], activations: list[str], dtype: Any, chunk: int
    ) -> None:
        self.shapes, self.chunk = shapes, chunk
        self.activations = [ACTIVATIONS[name] for name in activations]
        self.size = sum(out * into for out, into in shapes)
        self.signals = [np.ones((into, chunk), dtype) for _, into in [*shapes, (0, 2)]]
        self.jacobian = np.empty((self.size + 1, chunk), dtype)

    def _layers(self, weights: np.ndarray) -> list[np.ndarray]:
        ends = np.cumsum([out * into for out, into in self.shapes])[:-1]
        return [
            part.reshape(shape)
            for part, shape in zip(np.split(weights, ends), self.shapes, strict=True)
        ]

    def _chunks(
        self, layers: list[np.ndarray], batch: Batch
    ) -> Iterator[tuple[Batch, list[np.ndarray], np.ndarray]]:
        for start in range(0, len(batch.y), self.chunk):
            part = batch.take(slice(start, start + self.chunk))
            signals = [signal[:, : len(part.y)] for signal in self.signals]
            signals[0][:-1] = part.x.T
            for layer, activation, into, out in zip(
                layers, self.activations, signals, signals[1:], strict=False
            ):
                activation.apply(np.matmul(layer, into, out=out[:-1]))
            error = np.subtract(signals[-1][0], part.y, out=self.jacobian[-1, : len(part.y)])
            if part.weight is not None:
                error *= part.weight
            yield part, signals, error

    def sse(self, weights: np.ndarray, batch: Batch) -> float:
        with np.errstate(all="ignore"):
            return sum(float(e @ e) for _, _, e in self._chunks(self._layers(weights), batch))

    def normal(self, weights: np.ndarray, batch: Batch) -> np.ndarray:
        layers = self._layers(weights)
        total = np.zeros((self.size + 1, self.size + 1))
        for part, signals, error in self._chunks(layers, batch):
            jacobian = self.jacobian[:, : len(error)]
            delta = np.ones_like(error)[None] if part.weight is None else part.weight[None]
            end = self.size
            for depth in reversed(range(len(layers))):
                delta = delta * self.activations[depth].slope(signals[depth + 1][:-1])
                start = end - layers[depth].size
                block = jacobian[start:end].reshape(*self.shapes[depth], -1)
                np.multiply(delta[:, None], signals[depth], out=block)
                if depth:
                    delta = layers[depth][:, :-1].T @ delta
                end = start
            total += jacobian @ jacobian.T
        return total
