"""The share of the direct light that an array loses, by the sun's position.

What hides the sun at one elevation hides it lower down too. So the loss is a sum of skylines, and
what one season shows of an obstacle says something of the next.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, sparse

from pvnn._core.stored import stored
from pvnn.physics._sun import SunPath

_AZIMUTH_STEP, _ELEVATION_STEP = 7.5, 4.0  # degrees between the nodes of the map
_AZIMUTHS, _ELEVATIONS = 48, 14  # nodes; there is no shade from the one above the last
# What is expected beforehand of a node's loss, and of its change to the next azimuth and elevation.
_USUAL_LOSS, _USUAL_TURN, _USUAL_RISE = 1.0, 0.2, 0.5
_ERRORS_A_DAY = 4  # that are independent of each other
_FOLD_DAYS = 3  # the runs of days that are fitted and held out in turn
_FEWEST_DAYS = 7  # in each half
_LEAST_GAIN = 0.02  # of the squared error on held-out days
_LEAST_EFFECT = 0.01  # of the output, as a root mean square; a sky model's own errors are less


@stored
@dataclass
class Shade:
    loss: np.ndarray  # (azimuths from north, elevations from the horizon), from 0 to 1
    seen: np.ndarray  # the same shape: true where the record has the sun

    def sunlit(self, path: SunPath) -> np.ndarray:
        """The share of each row's direct light that reaches the array."""
        return 1 - _nearness(path) @ self.loss.ravel()

    @property
    def azimuths(self) -> np.ndarray:
        return _AZIMUTH_STEP * np.arange(_AZIMUTHS)

    @property
    def elevations(self) -> np.ndarray:
        return _ELEVATION_STEP * np.arange(_ELEVATIONS)


class Shortfall(NamedTuple):
    """Rows of a plant's output against a model without shade, all in the output's units."""

    path: SunPath
    day: np.ndarray
    expected: np.ndarray
    observed: np.ndarray
    direct: np.ndarray  # the part of `expected` that comes from direct light
    rivals: np.ndarray  # (rows, terms): what else might explain a shortfall, in any mix
    weight: np.ndarray  # a factor on each row's error


def fit_shade(rows: Shortfall) -> Shade:
    equations = _LeastSquares.of(rows, _nearness(rows.path), np.ones(len(rows.day), bool))
    shape = (_AZIMUTHS, _ELEVATIONS)
    return Shade(equations.solve().reshape(shape), equations.seen.reshape(shape))


def shade_helps(rows: Shortfall) -> bool:
    """Whether the shade that each half of the days shows explains much of the other half."""
    first = rows.day // _FOLD_DAYS % 2 == 0
    if min(len(np.unique(rows.day[half])) for half in (first, ~first)) < _FEWEST_DAYS:
        return False
    nearness = _nearness(rows.path)
    halves = [_LeastSquares.of(rows, nearness, half) for half in (first, ~first)]
    return all(
        held.explained(fitted.solve())
        > max(_LEAST_GAIN * held.squares, _LEAST_EFFECT**2 * held.output_squares)
        for fitted, held in (halves, halves[::-1])
    )


class _LeastSquares(NamedTuple):
    """The normal equations of the loss at the `seen` nodes, for what the rivals cannot explain."""

    seen: np.ndarray
    gram: np.ndarray
    pull: np.ndarray
    squares: float  # of the errors without shade
    output_squares: float
    independent_errors: int

    @classmethod
    def of(cls, rows: Shortfall, nearness: sparse.csr_array, chosen: np.ndarray) -> "_LeastSquares":
        weight, seen = rows.weight[chosen], nearness[chosen].sum(axis=0) > 0
        design = sparse.diags_array(weight * rows.direct[chosen]) @ nearness[chosen][:, seen]
        shortfall = weight * (rows.expected - rows.observed)[chosen]
        rivals = weight[:, None] * rows.rivals[chosen]
        rivals = linalg.orth(rivals / np.abs(rivals).max(axis=0).clip(1e-300), rcond=1e-6)
        shortfall -= rivals @ (rivals.T @ shortfall)
        shared = design.T @ rivals
        return cls(
            seen,
            (design.T @ design).toarray() - shared @ shared.T,
            design.T @ shortfall,
            float(shortfall @ shortfall),
            float(np.sum((weight * rows.expected[chosen]) ** 2)),
            min(len(weight), _ERRORS_A_DAY * len(np.unique(rows.day[chosen]))),
        )

    def explained(self, loss: np.ndarray) -> float:
        """By how much `loss` lowers the `squares`."""
        loss = loss[self.seen]
        return float(2 * self.pull @ loss - loss @ self.gram @ loss)

    def solve(self) -> np.ndarray:
        """The loss at all nodes. The unknowns are what each seen one adds to the loss above it."""
        loss = np.zeros(len(self.seen))
        if not self.seen.any() or not self.output_squares:
            return loss
        azimuth, elevation = np.divmod(np.arange(len(loss)), _ELEVATIONS)
        same_azimuth = azimuth[:, None] == azimuth[self.seen]
        summing = (same_azimuth & (elevation[:, None] <= elevation[self.seen])).astype(float)
        at_seen, turns = summing[self.seen], _turns(self.seen) @ summing
        gram, pull = at_seen.T @ self.gram @ at_seen, at_seen.T @ self.pull
        prior = turns.T @ turns / _USUAL_TURN**2 + np.eye(len(pull)) / _USUAL_RISE**2
        price = at_seen.sum(axis=0) / _USUAL_LOSS
        for _ in range(2):  # the first shows how large the errors are that shade leaves
            left = max(self.squares - self.explained(loss), _LEAST_EFFECT**2 * self.output_squares)
            variance = left / self.independent_errors
            root = linalg.cholesky(gram / variance + prior)
            wanted = linalg.solve_triangular(root, pull / variance - price, trans="T")
            loss = np.minimum(summing @ optimize.nnls(root, wanted)[0], 1)
        return loss


def _turns(seen: np.ndarray) -> sparse.csr_array:
    """The differences between the seen nodes that lie side by side."""
    beside = np.roll(np.arange(len(seen)), -_ELEVATIONS)
    pairs, nodes = np.flatnonzero(seen & seen[beside]), sparse.eye_array(len(seen), format="csr")
    return nodes[pairs] - nodes[beside[pairs]]


def _nearness(path: SunPath) -> sparse.csr_array:
    """(rows, nodes): the weights that interpolate the map, and average it along each row's path."""
    count, moments = path.azimuth.shape
    left, across = np.divmod(path.azimuth.ravel() / _AZIMUTH_STEP, 1)
    lower, up = np.divmod(np.maximum(path.elevation.ravel(), 0) / _ELEVATION_STEP, 1)
    row = np.repeat(np.arange(count), moments)
    total = sparse.csr_array((count, _AZIMUTHS * _ELEVATIONS))
    for azimuth, sideways in ((left, 1 - across), (left + 1, across)):
        for elevation, upwards in ((lower, 1 - up), (lower + 1, up)):
            mapped = elevation < _ELEVATIONS
            node = (azimuth % _AZIMUTHS * _ELEVATIONS + elevation)[mapped].astype(int)
            share = (sideways * upwards / moments)[mapped]
            total += sparse.csr_array((share, (row[mapped], node)), shape=total.shape)
    return total
