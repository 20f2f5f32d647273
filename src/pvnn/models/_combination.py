"""The default: a study's other models, weighted by how they did on its validation rows."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import optimize

from pvnn._core.stored import stored
from pvnn._tasks import Samples
from pvnn.models._base import Model, Trainer, fitted
from pvnn.models._familiarity import Familiarity
from pvnn.models._row_weights import blocks
from pvnn.physics._geometry import Geometry
from pvnn.physics._performance.account import YEAR

_RESAMPLES, _PERIODS = 30, 12
_EVIDENCE_DAYS = 120  # of validation, that count as much as the weights expected beforehand
_FREE_RUN_ROWS = 2  # that count as one such day; a bench record has no days
_SHORT_DAYS = 15  # in a record of this length, the simplest model gets half of the weight
_LEAST_WEIGHT = 0.03
_FAR_WORSE = 2.0  # times the best member's RMSE
_SAME_LEVEL = 0.06


@stored
@dataclass(kw_only=True)
class Combination(Model):
    """One winner of a few months' validation often loses in the next season; a mix seldom does.

    In unfamiliar conditions the weight goes to the members that are built on physics.
    """

    members: dict[str, Model] = field(init=False, default_factory=dict)  # set by the study
    weights: dict[str, list[float]] = field(init=False, default_factory=dict)  # by band of horizons
    gains: dict[str, float] = field(init=False, default_factory=dict)
    familiarity: Familiarity | None = fitted()

    def fit(self, samples: Samples, trainer: Trainer) -> None:
        """Bring members that know nothing of a step in the plant's level to its present one."""
        self.uses = list(dict.fromkeys(name for m in self.members.values() for name in m.uses))
        if (leader := self._leader()) is None:
            return
        self.familiarity = Familiarity.of(samples)
        rows = samples.take(samples.lit).thinned(3000)
        # A year on, a level that is expected to pass has done so.
        later = replace(rows, rows=rows.rows.assign(block=rows.block.max(initial=0) + YEAR))
        present = leader.predict(later).sum()
        for name, member in self.members.items():
            if not member.follows_level and (total := member.predict_once(rows).sum()) > 0:
                self.gains[name] = (
                    present / total if abs(present / total - 1) > _SAME_LEVEL else 1.0
                )

    def raw(self, samples: Samples) -> np.ndarray:
        total = np.zeros(len(samples))
        terms, weights = (
            self.terms(samples),
            np.array([self.weights[name] for name in self.members]),
        )
        for band, rows in enumerate(samples.by_band()):
            total[rows] = terms[rows] @ weights[:, band]
        return total

    def terms(self, samples: Samples) -> np.ndarray:
        """(rows, members): each one's prediction as it enters the combination."""
        leader, columns = self._leader(), []
        for name, member in self.members.items():
            value = member.predict_once(samples)
            if leader is not None and not member.follows_level:
                value = np.minimum(self.gains.get(name, 1.0) * value, leader.limit_now())
                if self.familiarity:
                    physical = leader.predict_once(samples)
                    value = physical + self.familiarity(samples) * (value - physical)
            columns.append(value)
        return np.column_stack(columns)

    def uncertainty(self, samples: Samples) -> np.ndarray:
        if samples.task.runs_free:
            return self._disagreement(samples)
        leader = self._leader()
        return leader.uncertainty(samples) if leader else np.zeros(len(samples))

    def _disagreement(self, samples: Samples) -> np.ndarray:
        """Within its members and between them; zero unless all of them know their own."""
        own = np.column_stack([member.uncertainty(samples) for member in self.members.values()])
        if not own.all():
            return np.zeros(len(samples))
        apart = self.terms(samples) - self.raw(samples)[:, None]
        return np.sqrt((own**2 + apart**2) @ [self.weights[name][0] for name in self.members])

    def quantiles(self, samples: Samples, levels: np.ndarray) -> np.ndarray | None:
        leader = self._leader()
        return leader.quantiles(samples, levels) if leader else None

    def array(self) -> Geometry | None:
        return next(filter(None, (member.array() for member in self.members.values())), None)

    def ceiling(self) -> float:
        leader = self._leader()
        return leader.ceiling() if leader else np.inf

    def _leader(self) -> Model | None:
        physical = [member for member in self.members.values() if member.follows_level]
        return max(physical, key=lambda member: member.prior, default=None)


def weigh(
    members: dict[str, Model], terms: np.ndarray, validation: Samples, days: float
) -> dict[str, list[float]]:
    """The weights of the members that earn one, from their `terms` on the validation rows.

    `days` is the length of the whole record.
    """
    prior = np.array([member.prior for member in members.values()])
    prior = prior / prior.sum() if prior.any() else np.full(len(prior), 1 / len(prior))
    simple = np.array([member.simple * (member.prior + 1e-6) for member in members.values()])
    short = 1 / (1 + (days / _SHORT_DAYS) ** 2) if simple.any() else 0.0
    scored, bands = validation.daytime & ~validation.flagged, []
    for band in validation.by_band():
        rows = band & scored if (band & scored).sum() >= 20 else scored
        evidence: float = len(np.unique(validation.block[rows]))
        if validation.task.runs_free:
            evidence = rows.sum() / _FREE_RUN_ROWS
        trust = evidence / (evidence + _EVIDENCE_DAYS)
        errors = terms[rows] - validation.observed[rows, None]
        found = _best_weights(errors, validation.take(rows))
        weights = (1 - short) * (trust * found + (1 - trust) * _plausible(prior, errors))
        weights[simple.argmax()] += short
        bands.append(weights)
    table = np.array(bands)  # (bands, members)
    leader = np.argmax([member.follows_level * member.prior for member in members.values()])
    kept = table.max(axis=0) >= _LEAST_WEIGHT
    kept[leader] |= list(members.values())[leader].follows_level
    table = table / table[:, kept].sum(axis=1, keepdims=True)
    return {name: table[:, i].tolist() for i, name in enumerate(members) if kept[i]}


def _plausible(prior: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """The `prior` weights, less those of members so far behind that a few days show it."""
    squares = np.sum(errors**2, axis=0)
    tolerated = max(_FAR_WORSE**2 * squares.min(), 1e-300)
    weights = prior * (tolerated / np.maximum(squares, tolerated)) ** 2
    return weights / weights.sum() if weights.any() else prior


def _best_weights(errors: np.ndarray, samples: Samples) -> np.ndarray:
    """Shares with the least squared error, averaged over resamplings of whole periods."""
    block = blocks(samples)
    period = block * min(_PERIODS, block.max() + 1) // (block.max() + 1)
    products: Sequence[np.ndarray] = [
        errors[period == number].T @ errors[period == number] for number in np.unique(period)
    ]
    random, count, found = np.random.default_rng(0), errors.shape[1], []
    for _ in range(_RESAMPLES):
        product = np.tensordot(random.exponential(size=len(products)), products, 1)
        product = product / (np.diag(product).min() or 1.0) + 1e-6 * np.eye(count)
        root = np.linalg.cholesky(product + 1e-12 * np.diag(np.diag(product))).T
        weights, _ = optimize.nnls(np.vstack([root, np.ones(count)]), np.append(np.zeros(count), 1))
        found.append(weights / weights.sum())
    return np.mean(found, axis=0)
