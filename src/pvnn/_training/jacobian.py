"""JᵀJ and Jᵀe of a perceptron, summed over chunks so that memory does not grow with the rows.

The first layer holds most weights, and its part of a row's Jacobian is δ ⊗ x. Its block of JᵀJ is
therefore the sum of (δδᵀ) ⊗ (xxᵀ). Both factors are symmetric, so multiplying their distinct
entries alone takes a quarter of the plain product's work, and half of a symmetric update's.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from typing import Any

import numpy as np
import torch
from numpy.lib.stride_tricks import as_strided

from pvnn._training.passes import Passes
from pvnn._training.processor import has_avx_512
from pvnn.models._perceptron import Batch

_PIECE = 672  # rows; not a power of two, whose strides would collide in the cache
_TILE = 1200  # up to this many results, OpenBLAS multiplies without first copying the factors
_NARROW = 32  # rows of a factor; a wider one gains nothing from tiles
_CHUNK_VALUES = 1_100_000
_LONG_CHUNK = 7_000  # rows, for the loss alone
_WORTH_A_THREAD = 4_000_000  # multiplications; less is done before a thread has woken


class GaussNewton:
    """Each thread takes an equal run of the rows."""

    def __init__(
        self, shapes: list[tuple[int, ...]], activations: list[str], dtype: Any, threads: int
    ) -> None:
        self._workers = [_Worker(shapes, activations, dtype) for _ in range(threads)]
        long = min(_LONG_CHUNK, _CHUNK_VALUES // sum(inputs for _, inputs in shapes))
        self._scorers = [Passes(shapes, activations, dtype, long) for _ in range(threads)]
        self._pool = ThreadPoolExecutor(threads)
        self._units, self._inputs = shapes[0]
        size = self._workers[0].ends[-1]
        # Small systems are solved in float64 for nothing; large ones in the network's precision.
        self.matrix = np.empty((size, size), dtype if size > 500 else np.float64)

    def sse(self, weights: np.ndarray, batch: Batch, enough: float = np.inf) -> float:
        """The sum of squared errors, or any part of it that is past `enough`."""
        jobs = [partial(scorer.total_error, enough=enough) for scorer in self._scorers]
        return sum(self._spread(jobs, weights, batch, cost=1))

    def normal(self, weights: np.ndarray, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        """JᵀJ, in an array that the next call reuses, and Jᵀe."""
        (first, rest), *others = self._spread(
            [worker.sums for worker in self._workers], weights, batch, cost=len(weights) // 10
        )
        for more_first, more_rest in others:
            first += more_first
            rest += more_rest
        matrix, inputs, count = self.matrix, self._inputs, self._units * self._inputs
        spread = first.astype(matrix.dtype).take(_Pairs.index(inputs), axis=1)
        for unit, partners in enumerate(_Pairs.index(self._units)):
            block = matrix[unit * inputs : (unit + 1) * inputs, :count]
            block[:] = spread[partners].transpose(1, 0, 2).reshape(inputs, count)
        matrix[count:] = rest[:-1, :-1]
        matrix[:count, count:] = matrix[count:, :count].T
        return matrix, rest[-1, :-1]

    def _spread(
        self, jobs: Sequence[Callable[..., Any]], weights: np.ndarray, batch: Batch, cost: int
    ) -> list[Any]:
        """`cost` is the job's work, in forward passes."""
        rows = len(batch.y)
        used = max(1, min(len(self._workers), cost * rows * len(weights) // _WORTH_A_THREAD))
        parts = [batch.take(slice(i * rows // used, (i + 1) * rows // used)) for i in range(used)]
        others = [self._pool.submit(jobs[i], weights, parts[i]) for i in range(1, used)]
        return [jobs[0](weights, parts[0]), *(job.result() for job in others)]


class _Pairs:
    """The product of every two rows, each pair once: row i times row i + s, around a circle."""

    def __init__(self, count: int, chunk: int, dtype: Any) -> None:
        self.count, self.shifts = count, count // 2 + 1
        self._circle = np.empty((count + self.shifts - 1, chunk), dtype)
        down, along = self._circle.strides
        self._shifted = as_strided(self._circle, (self.shifts, count, chunk), (down, down, along))
        self._products = np.empty((self.shifts, count, chunk), dtype)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        rows = values.shape[1]
        self._circle[: self.count, :rows] = values
        self._circle[self.count :, :rows] = values[: self.shifts - 1]
        products = np.multiply(self._shifted[..., :rows], values, out=self._products[..., :rows])
        return products.reshape(-1, rows)

    @staticmethod
    @cache
    def index(count: int) -> np.ndarray:
        """Where the product of rows i and j lies."""
        i, j = np.indices((count, count))
        shift = (j - i) % count
        return np.where(shift <= count // 2, shift * count + i, (count - shift) * count + j)


class _Worker(Passes):
    def __init__(self, shapes: list[tuple[int, ...]], activations: list[str], dtype: Any) -> None:
        size = sum(outputs * inputs for outputs, inputs in shapes)
        per_row = size + sum(count * count // 2 for count in shapes[0])
        chunk = _PIECE * int(np.clip(_CHUNK_VALUES // (per_row * _PIECE), 1, 20))
        super().__init__(shapes, activations, dtype, chunk)
        self._jacobian = np.empty((size + 1, chunk), dtype)  # weights × rows, then the errors
        self._pairs = [_Pairs(count, chunk, dtype) for count in shapes[0]]
        self._first = np.empty([pairs.shifts * pairs.count for pairs in self._pairs])
        self._rest = np.empty((size + 1 - self.ends[0], size + 1))

    def sums(self, weights: np.ndarray, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        """In float64: the first layer's distinct entries, and all the rows of [J e]ᵀ[J e] below."""
        layers, starts = self.layers(weights), [0, *self.ends]
        self._first[:] = self._rest[:] = 0
        for signals, error, weight in self.forward(layers, batch, _PIECE):
            jacobian = self._jacobian[:, : error.shape[1]]
            jacobian[-1] = error
            for depth, delta in self.backward(layers, signals, weight):
                block = jacobian[starts[depth] : self.ends[depth]].reshape(*self.shapes[depth], -1)
                np.multiply(delta[:, None], signals[depth], out=block)
            _add_product(self._first, self._pairs[0](delta), self._pairs[1](signals[0]))
            _add_product(self._rest, jacobian[self.ends[0] :], jacobian)
        return self._first, self._rest


def _add_product(total: np.ndarray, left: np.ndarray, right: np.ndarray) -> None:
    """total += left @ right.T"""
    if len(left) > len(right):
        total, left, right = total.T, right, left
    if len(left) > _NARROW:
        total += (right @ left.T).T
        return
    if not has_avx_512():  # tiles then only cost, and torch's BLAS is a tenth quicker on this shape
        total += (torch.from_numpy(left) @ torch.from_numpy(right).T).numpy()
        return
    left_pieces = left.reshape(len(left), -1, _PIECE).transpose(1, 0, 2)
    right_pieces = right.reshape(len(right), -1, _PIECE).transpose(1, 2, 0)
    width = _TILE // len(left)
    for start in range(0, len(right), width):
        tile = slice(start, start + width)
        total[:, tile] += (left_pieces @ right_pieces[..., tile]).sum(0, dtype=np.float64)
