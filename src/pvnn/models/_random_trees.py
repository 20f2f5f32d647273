"""Extremely randomised trees: their mean, and Meinshausen's quantile regression forest."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pvnn._core.stored import stored
from pvnn.models._tree_walk import leaves

_BINS = 250
_LEAF_DAYS, _LEAST_LEAF = 0.4, 5  # a leaf's rows: this share of a day's, and at least so many
_FULL_COUNT = 1000  # of the row with the highest weight


@stored
@dataclass
class RandomTrees:
    """They never leave the range of their targets, so hold up well in a season not seen."""

    roots: np.ndarray
    feature: np.ndarray  # negative at a leaf
    threshold: np.ndarray
    children: np.ndarray  # (nodes, 2)
    value: np.ndarray
    # For quantiles: the targets' bins, and the weighted count of training rows by leaf and bin.
    edges: np.ndarray | None = None
    counts: np.ndarray | None = None  # (3, entries): leaf, bin, count

    @classmethod
    def fit(
        cls,
        x: np.ndarray,
        y: np.ndarray,
        weight: np.ndarray,
        seed: int,
        trees: int,
        leaf: int,
        quantiles: bool = False,
    ) -> "RandomTrees":
        from sklearn.ensemble import ExtraTreesRegressor

        forest = ExtraTreesRegressor(
            trees, min_samples_leaf=leaf, max_features=0.35, random_state=seed
        )
        each = [tree.tree_ for tree in forest.fit(x, y, weight**2).estimators_]
        roots = np.cumsum([0, *(tree.node_count for tree in each[:-1])])
        pairs = [
            np.column_stack([t.children_left, t.children_right]) + r
            for t, r in zip(each, roots, strict=True)
        ]
        found = cls(
            roots,
            np.concatenate([tree.feature for tree in each]).astype(np.int16),
            np.concatenate([tree.threshold for tree in each]).astype(np.float32),
            np.concatenate(pairs).astype(np.int32),
            np.concatenate([tree.value[:, 0, 0] for tree in each]).astype(np.float32),
        )
        if quantiles:
            found.edges = np.quantile(y, np.linspace(0, 1, _BINS + 1))
            bins = np.argsort(np.argsort(y)) * _BINS // len(y)
            cells, cell = np.unique(
                (forest.apply(x) + roots) * _BINS + bins[:, None], return_inverse=True
            )
            counted = np.ceil(_FULL_COUNT * (weight / weight.max()) ** 2)
            count = np.bincount(cell.ravel(), counted.repeat(trees))
            found.counts = np.array([*np.divmod(cells, _BINS), count], np.int32)
        return found

    @classmethod
    def for_quantiles(
        cls, x: np.ndarray, y: np.ndarray, size: np.ndarray, days: int, seed: int, trees: int
    ) -> "RandomTrees":
        """From the rows of so many `days`. `y` is the target over its `size` under a clear sky.

        A quantile's loss goes with that size, where a squared error goes with its square.
        """
        leaf = max(_LEAST_LEAF, round(_LEAF_DAYS * len(x) / days))
        return cls.fit(x, y, np.sqrt(size), seed, trees, leaf, quantiles=True)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return np.concatenate(
            [self.value[part].mean(axis=1, dtype=float) for part in self._leaves(x)]
        )

    def quantiles(self, x: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """(rows, levels): of the training targets that share a row's leaves."""
        assert self.counts is not None and self.edges is not None
        leaf, place, count = self.counts
        share = count / np.bincount(leaf, count)[leaf] / len(self.roots)
        by_leaf = sparse.csr_array((share, (leaf, place)), (len(self.value), _BINS))
        found = []
        for part in self._leaves(x):
            starts, shape = np.arange(len(part) + 1) * len(self.roots), (len(part), len(self.value))
            member = sparse.csr_array((np.ones(part.size), part.ravel(), starts), shape)
            below = np.pad((member @ by_leaf).toarray().cumsum(axis=1), ((0, 0), (1, 0)))
            found += [np.interp(levels, row, self.edges) for row in below]
        return np.reshape(found, (len(x), len(levels)))

    def _leaves(self, x: np.ndarray) -> Iterator[np.ndarray]:
        return leaves(x.astype(np.float32), self.roots, self.feature, self.threshold, self.children)
