"""Preparing inputs for a network: scaling, filling what is missing, and noticing what is new."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from pvnn._core.stored import stored

_THREADS = 2  # for the search of neighbours


@stored
@dataclass
class Scale:
    centre: np.ndarray
    width: np.ndarray

    @classmethod
    def to_range(cls, values: np.ndarray, low: float = -1.0, high: float = 1.0) -> "Scale":
        least, most = np.atleast_1d(np.nanmin(values, 0), np.nanmax(values, 0))
        width = np.where(most > least, (most - least) / (high - low), 1.0)
        return cls(least - low * width, width)

    @classmethod
    def standard(cls, values: np.ndarray) -> "Scale":
        mean, deviation = np.atleast_1d(np.nanmean(values, 0), np.nanstd(values, 0))
        return cls(mean, np.where(deviation > 0, deviation, 1.0))

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return (values - self.centre) / self.width

    def undo(self, scaled: np.ndarray) -> np.ndarray:
        return scaled * self.width + self.centre


def varying(names: list[str], x: np.ndarray) -> list[str]:
    """The columns that hold more than one value."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a column may be empty
        least, most = np.nanmin(x, 0), np.nanmax(x, 0)
    changes = most - least > 1e-9 * np.abs(most)
    return [name for name, keep in zip(names, changes, strict=True) if keep]


@stored
@dataclass
class Imputer:
    """Replaces a missing input by its linear regression on the inputs that its row does have."""

    scale: Scale
    covariance: np.ndarray

    @classmethod
    def fit(cls, x: np.ndarray) -> "Imputer":
        imputer = cls(Scale.standard(x), np.eye(x.shape[1]))
        for _ in range(3 if np.isnan(x).any() else 1):
            z = imputer.scale(imputer(x))
            imputer.covariance = z.T @ z / len(z) + 0.02 * np.eye(x.shape[1])
        return imputer

    def __call__(self, x: np.ndarray) -> np.ndarray:
        missing = np.isnan(x)
        rows = np.flatnonzero(missing.any(1))
        if not len(rows):
            return x
        x = x.copy()
        packed = np.ascontiguousarray(np.packbits(missing[rows], axis=1))
        _, pattern = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_inverse=True)
        by_pattern = rows[np.argsort(pattern, kind="stable")]
        for group in np.split(by_pattern, np.cumsum(np.bincount(pattern))[:-1]):
            lost = missing[group[0]]
            z = self.scale(x[group])
            known = self.covariance[~lost]
            z[:, lost] = z[:, ~lost] @ np.linalg.solve(known[:, ~lost], known[:, lost])
            x[np.ix_(group, lost)] = self.scale.undo(z)[:, lost]
        return x


@stored
@dataclass
class TrainingDomain:
    """How familiar a row is: 1 among the training rows, fading to 0 away from them.

    Conditions count as familiar if the latest stretch of time had them, or any two stretches did.
    What one old stretch alone shows may be a passing fault, such as a sensor that was shaded for
    a week, and must not come back when the sun returns to the same path.
    """

    stretches: list[np.ndarray]  # a sample of each one's rows, the latest last
    radius: float
    fade: float = 0.5  # radii beyond that, over which it falls to 1/e
    slack: float = 0.0  # a neighbour that is farther than the nearest by this share will do

    @classmethod
    def fit(
        cls, z: np.ndarray, stretch: np.ndarray, random: np.random.Generator
    ) -> "TrainingDomain":
        """`z` is scaled so that a distance of 1 means as much in each column."""
        kept, distances = [], []
        for number in np.unique(stretch):
            drawn = random.permutation(z[stretch == number])[:2000]
            points, others = np.array_split(drawn, 2)
            kept.append(points)
            distances += KDTree(points).query(others)[0].tolist()
        return cls(
            kept, max(float(np.quantile(distances or [1.0], 0.995)), 0.1), fade=2.0, slack=0.5
        )

    def __call__(self, z: np.ndarray) -> np.ndarray:
        far = self.radius * (1 + 6 * self.fade)
        distances, unsettled = np.full((len(self.stretches), len(z)), np.inf), np.ones(len(z), bool)
        for number, points in reversed(list(enumerate(self.stretches))):
            distances[number, unsettled] = KDTree(points).query(
                z[unsettled], eps=self.slack, distance_upper_bound=far, workers=_THREADS
            )[0]
            near = distances <= self.radius
            unsettled = ~near[-1] & (near.sum(axis=0) < 2)
        distance = np.minimum(distances[-1], np.sort(distances, axis=0)[:2].max(0))
        return np.exp(-((np.maximum(distance / self.radius - 1, 0) / self.fade) ** 2))
