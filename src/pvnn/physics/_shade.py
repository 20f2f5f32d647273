"""The share of the direct light that an array loses, by the sun's position.

What hides the sun at one elevation hides it lower down too. So the loss is a sum of skylines, and
what one season shows of an obstacle says something of the next.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg, ndimage, optimize, sparse

from pvnn._core.stored import stored
from pvnn.physics._sun import SunPath

# The nodes of the map, which are part of the stored format. Above the last there is no shade.
_AZIMUTH_STEP, _ELEVATION_STEP = 5.0, 3.0  # degrees
AZIMUTHS, ELEVATIONS = _AZIMUTH_STEP * np.arange(72), _ELEVATION_STEP * np.arange(17)
_SHAPE = len(AZIMUTHS), len(ELEVATIONS)

# By how much the loss may well change to the next azimuth (a turn), or the next elevation (a rise).
_USUAL_TURN, _USUAL_RISE = 0.2, 0.5
_SMOOTH_TURN, _SMOOTH_RISE = 0.05, 0.1  # the same, where a first fit has found no edge
_EDGE = 1.5  # times the change that it has found
_SHARPENINGS = 3
_REACH = 2  # azimuths on either side, of which a row tells something
_PRICE = 0.6  # of log-likelihood, for a whole loss at one node
_FIRMNESS = 1e4  # the precision with which a loss is held to 1
_MOST_PIVOTS = 30
_ERRORS_A_DAY = 4  # that are independent of each other

_FOLD_DAYS = 3  # the runs of days that are fitted and held out in turn
_FEWEST_DAYS = 7  # in each half
_LEAST_GAIN = 0.02  # of the squared error on held-out days
_LEAST_EFFECT = 0.007  # of the output, as a root mean square; a sky model's own errors are less


@stored
@dataclass
class Shade:
    loss: np.ndarray  # (AZIMUTHS, ELEVATIONS), from 0 to 1
    seen: np.ndarray  # the same shape: true where the record has the sun

    def sunlit(self, path: SunPath) -> np.ndarray:
        """The share of each row's direct light that reaches the array."""
        return 1 - _nearness(path) @ self.loss.ravel()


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
    equations = _Equations.of(rows, _nearness(rows.path), np.ones(len(rows.day), bool))
    loss = _solve(equations, _SHARPENINGS)
    return Shade(loss.reshape(_SHAPE), equations.seen.reshape(_SHAPE))


def shade_helps(rows: Shortfall) -> bool:
    """Whether the shade that each half of the days shows explains much of the other half."""
    first = rows.day // _FOLD_DAYS % 2 == 0
    if min(len(np.unique(rows.day[half])) for half in (first, ~first)) < _FEWEST_DAYS:
        return False
    nearness = _nearness(rows.path)
    halves = [_Equations.of(rows, nearness, half) for half in (first, ~first)]
    return all(
        held.explained(_solve(fitted, 0)) > max(_LEAST_GAIN * held.squares, held.negligible)
        for fitted, held in (halves, halves[::-1])
    )


class _Equations(NamedTuple):
    """The normal equations of the loss at the `seen` nodes, for what the rivals cannot explain."""

    seen: np.ndarray
    gram: np.ndarray
    pull: np.ndarray
    squares: float  # of the errors without shade
    negligible: float  # the squares of errors that are too small to matter
    independent_errors: int

    @classmethod
    def of(cls, rows: Shortfall, nearness: sparse.csr_array, chosen: np.ndarray) -> "_Equations":
        weight, seen = rows.weight[chosen], _seen(nearness[chosen])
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
            float(np.sum((_LEAST_EFFECT * weight * rows.expected[chosen]) ** 2)),
            min(len(weight), _ERRORS_A_DAY * len(np.unique(rows.day[chosen]))),
        )

    def explained(self, loss: np.ndarray) -> float:
        """By how much `loss` lowers the `squares`."""
        loss = loss[self.seen]
        return float(2 * self.pull @ loss - loss @ self.gram @ loss)

    def variance(self, loss: np.ndarray) -> float:
        """Of one of the independent errors that `loss` leaves."""
        left = max(self.squares - self.explained(loss), self.negligible)
        return left / self.independent_errors


def _solve(equations: _Equations, sharpenings: int) -> np.ndarray:
    """The loss at all nodes. The unknowns are the rises, from above, at the seen ones.

    A first fit is smooth. Each later one lets the loss change more where the last one did.
    """
    seen, loss = equations.seen, np.zeros(len(equations.seen))
    if not seen.any() or not equations.negligible:
        return loss
    downwards = np.triu(np.ones((len(ELEVATIONS),) * 2))
    summing = sparse.kron(sparse.eye_array(len(AZIMUTHS)), downwards, format="csr")[:, seen]
    at_seen, at_horizon = summing[seen], summing[:: len(ELEVATIONS)]
    gram, pull = at_seen.T @ (at_seen.T @ equations.gram).T, at_seen.T @ equations.pull
    turns, price = _turns(seen) @ summing, _PRICE * at_seen.sum(axis=0)
    turn_spread, rise_spread = np.full(turns.shape[0], _USUAL_TURN), np.full(len(pull), _USUAL_RISE)
    whole, rises = np.zeros(len(AZIMUTHS), bool), np.zeros(len(pull))
    for _ in range(1 + sharpenings):
        prior = turns.T @ sparse.diags_array(turn_spread**-2) @ turns
        prior += sparse.diags_array(rise_spread**-2)
        held, variance = at_horizon[whole], equations.variance(loss)
        rises = _not_negative(
            gram / variance + (prior + _FIRMNESS * held.T @ held).toarray(),
            pull / variance - price + _FIRMNESS * held.sum(axis=0),
            rises > 0,
        )
        loss = np.minimum(summing @ rises, 1)
        whole |= at_horizon @ rises > 1
        turn_spread = np.hypot(_SMOOTH_TURN, _EDGE * (turns @ rises))
        rise_spread = np.hypot(_SMOOTH_RISE, _EDGE * rises)
    return loss


def _not_negative(gram: np.ndarray, pull: np.ndarray, free: np.ndarray) -> np.ndarray:
    """The least squares with no negative unknown, from a guess of which are `free` of zero.

    Moving many unknowns at once is fast and nearly always settles. SciPy's way always does.
    """
    for _ in range(_MOST_PIVOTS):
        found = np.zeros(len(pull))
        found[free] = np.linalg.solve(gram[np.ix_(free, free)], pull[free])
        free, before = np.where(free, found > 0, pull > gram @ found), free
        if (free == before).all():
            return found
    root = linalg.cholesky(gram)
    return optimize.nnls(root, linalg.solve_triangular(root, pull, trans="T"))[0]


def _seen(nearness: sparse.csr_array) -> np.ndarray:
    """The nodes that the sun has been near. Hourly rows leave gaps between their azimuths."""
    touched = (nearness.sum(axis=0) > 0).reshape(_SHAPE)
    return ndimage.maximum_filter1d(touched, 2 * _REACH + 1, axis=0, mode="wrap").ravel()


def _turns(seen: np.ndarray) -> sparse.csr_array:
    """The differences between the seen nodes that lie side by side."""
    beside = np.roll(np.arange(len(seen)), -len(ELEVATIONS))
    pairs, nodes = np.flatnonzero(seen & seen[beside]), sparse.eye_array(len(seen), format="csr")
    return nodes[pairs] - nodes[beside[pairs]]


def _nearness(path: SunPath) -> sparse.csr_array:
    """(rows, nodes): the weights that interpolate the map, and average it along each row's path."""
    count, moments = path.azimuth.shape
    left, across = np.divmod(path.azimuth.ravel() / _AZIMUTH_STEP, 1)
    lower, up = np.divmod(np.maximum(path.elevation.ravel(), 0) / _ELEVATION_STEP, 1)
    row = np.repeat(np.arange(count), moments)
    total = sparse.csr_array((count, len(AZIMUTHS) * len(ELEVATIONS)))
    for azimuth, sideways in ((left, 1 - across), (left + 1, across)):
        for elevation, upwards in ((lower, 1 - up), (lower + 1, up)):
            mapped = elevation < len(ELEVATIONS)
            node = (azimuth % len(AZIMUTHS) * len(ELEVATIONS) + elevation)[mapped].astype(int)
            share = (sideways * upwards / moments)[mapped]
            total += sparse.csr_array((share, (row[mapped], node)), shape=total.shape)
    return total
