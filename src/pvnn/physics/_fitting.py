"""Bounded least squares that a few bad records do not throw."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

_OUTLIER = 10.0  # times the typical error of a record


class Unknown(NamedTuple):
    """A parameter's usual value, its usual spread and its limits."""

    usual: float
    spread: float
    low: float
    high: float


def evenly(chosen: np.ndarray, most: int) -> np.ndarray:
    """The positions of at most `most` true entries, evenly spaced."""
    rows = np.flatnonzero(chosen)
    return rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).astype(int)]


def fit_records(
    errors: Callable[[dict[str, float]], np.ndarray], unknowns: dict[str, Unknown]
) -> dict[str, float]:
    """The values that minimise the squares of `errors`, which is (records, points) and relative.

    A robust first pass finds the bad records, and the second leaves them out. A faint pull to
    the usual values settles what the data cannot, such as a coefficient of a constant temperature.
    """
    usual, spread, low, high = np.array(list(unknowns.values())).T

    def named(steps: np.ndarray) -> dict[str, float]:
        return dict(zip(unknowns, (usual + spread * steps).tolist(), strict=True))

    def solve(steps: np.ndarray, kept: np.ndarray | slice, pull: float, loss: str) -> np.ndarray:
        return least_squares(
            lambda x: np.r_[errors(named(x))[kept].ravel(), pull * x],
            steps,
            bounds=((low - usual) / spread, (high - usual) / spread),
            loss=loss,
            f_scale=0.02,
            ftol=1e-8 if loss == "linear" else 1e-3,
            max_nfev=100,
        ).x

    with np.errstate(all="ignore"):  # the solver steps back from a trial that overflows
        steps = solve(np.zeros(len(usual)), slice(None), 1e-3, "cauchy")
        size = np.sqrt(np.mean(errors(named(steps)) ** 2, axis=1))
        typical = max(float(np.quantile(size, 0.7)), 1e-5)
        return named(solve(steps, size <= max(_OUTLIER * typical, 0.01), typical, "linear"))


def robust_lstsq(
    terms: np.ndarray, observed: np.ndarray, prior: np.ndarray | None = None
) -> np.ndarray:
    """Linear least squares in which an error far beyond the ordinary ones counts by its size.

    `prior` times the coefficients is expected to be zero. An error of 1 in one of its rows weighs
    as much as all the errors of the fit, so that it yields to precise data.
    """
    prior = np.zeros((0, terms.shape[1])) if prior is None else prior
    weight, misfit = np.ones(len(observed)), 0.0
    for _ in range(6):
        design = np.vstack([terms * weight[:, None], misfit * prior])
        wanted = np.append(observed * weight, np.zeros(len(prior)))
        found = np.linalg.lstsq(design, wanted, rcond=1e-6)[0]
        error = terms @ found - observed
        weight = robust_weights(error)
        misfit = float(np.linalg.norm(weight * error))
    return found


def robust_weights(error: np.ndarray, far: float = 2.0) -> np.ndarray:
    """Factors on the errors, under which one beyond `far` ordinary ones counts by its size."""
    ordinary = max(1.48 * float(np.median(np.abs(error))), 1e-300)
    return np.hypot(1, error / (far * ordinary)) ** -0.5
