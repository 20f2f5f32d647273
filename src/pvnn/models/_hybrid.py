"""The default estimate: a physical model plus networks and trees on its residual."""

from dataclasses import dataclass, field

import numpy as np

from pvnn._core.sections import Fraction
from pvnn._core.stored import stored
from pvnn._core.table import UNITS
from pvnn._tasks import Estimate, Samples
from pvnn._tasks.estimate import NEARBY
from pvnn.models._base import Trainer, fitted
from pvnn.models._ensemble import NetworkEnsemble
from pvnn.models._familiarity import with_season
from pvnn.models._perceptron import Batch
from pvnn.models._physical import Physical
from pvnn.models._random_trees import RandomTrees
from pvnn.models._row_weights import blocks, held_out, recency, relative
from pvnn.models._scaling import TrainingDomain, varying
from pvnn.models._trees import Forest, boosted
from pvnn.physics._geometry import Geometry

_STRETCHES = 5


@stored
@dataclass(kw_only=True)
class Hybrid(NetworkEnsemble):
    """The correction fades to nothing in conditions that the training rows do not vouch for."""

    tasks = (Estimate,)
    prior, follows_level = 4.0, True

    tree_share: Fraction = 0.0
    forest_share: Fraction = 0.0
    physical: Physical = fitted()
    mix: np.ndarray | None = fitted()
    domain: TrainingDomain = fitted()
    forest: Forest | None = fitted()
    randomised: RandomTrees | None = fitted()
    nearby: list[str] = field(init=False, default_factory=list)

    def fit(self, samples: Samples, trainer: Trainer) -> None:
        self.physical = Physical.of(samples, trainer)
        self.notes = self.physical.notes
        samples = self._choose(samples, trainer, self.physical.uses)
        self.nearby = varying(
            names := [n for n in NEARBY if n in samples.features], samples.matrix(names)
        )
        physical, level = self.physical.in_record(samples)
        weight = recency(samples)
        if self._terms(samples, physical).shape[1] > 1:
            # Those inputs show each day's level themselves, and will when no fit knows it.
            physical, level = self.physical.raw(samples), self.physical.level_now(samples)
            terms = self._terms(samples, physical)
            self.mix = np.linalg.lstsq(terms * weight[:, None], samples.observed * weight)[0]
        base, x = self._base(samples, physical, level)
        # Relative to the clear sky's output where a task has that, and weighted back.
        residual, by_sky = (
            (samples.observed - base) / level / samples.scale,
            relative(samples)[1],
        )
        # A few wild rows must not steer the networks.
        residual = np.clip(residual, *np.quantile(residual, [0.005, 0.995]))
        self._train(Batch(x, residual, weight * by_sky), samples, trainer)
        if self.tree_share and self.mix is None:  # what those inputs leave is too fine for trees
            held = held_out(samples, 0.2, trainer.random)
            self.forest = boosted(x, residual, by_sky, held, trainer.seed, 150, 0.08, 15)
        if self.forest_share:
            # These learn the target itself: its spread ends at zero and at the clear sky.
            y, trees = (
                samples.observed / level / samples.scale,
                20 if trainer.row_budget else 60,
            )
            days = blocks(samples).max() + 1
            self.randomised = RandomTrees.for_quantiles(x, y, by_sky, days, trainer.seed, trees)
        block = blocks(samples)
        self.domain = TrainingDomain.fit(
            self._place(x, samples), block * _STRETCHES // (block.max() + 1), trainer.random
        )

    def raw(self, samples: Samples) -> np.ndarray:
        base, correction, familiar = self._parts(samples)
        return np.minimum(base + familiar * correction, self.limit_now())

    def uncertainty(self, samples: Samples) -> np.ndarray:
        """The level's doubt, and the withheld part of the correction, which may have been right."""
        base, correction, familiar = self._parts(samples)
        withheld = (1 - familiar) * np.abs(correction)
        if self.mix is not None:
            return withheld
        return np.hypot(withheld, self.physical.level_doubt(samples, base))

    def quantiles(self, samples: Samples, levels: np.ndarray) -> np.ndarray | None:
        if self.randomised is None:
            return None
        level = self.physical.level_now(samples)
        _, x = self._base(samples, self.physical.raw(samples), level)
        return self.randomised.quantiles(x, levels) * (level * samples.scale)[:, None]

    def limit_now(self) -> float:
        return self.physical.limit_now() if self.mix is None else np.inf

    def ceiling(self) -> float:
        return self.physical.ceiling() if self.mix is None else np.inf

    def array(self) -> Geometry | None:
        return self.physical.array()

    def _parts(self, samples: Samples) -> np.ndarray:
        """The base, the correction to it, and how familiar each row is."""
        return samples.once(self, "parts", lambda: self._work_out_parts(samples))

    def _work_out_parts(self, samples: Samples) -> np.ndarray:
        lit, parts = samples.take(samples.lit), np.zeros((3, len(samples)))
        level = self.physical.level_now(lit)
        base, x = self._base(lit, self.physical.raw(lit), level)
        correction = self._mean(x)
        if self.forest:
            correction += self.tree_share * (self.forest(x) - correction)
        if self.randomised:
            correction += self.forest_share * (self.randomised(x) - x[:, 0] - correction)
        correction *= level * lit.scale
        parts[:, samples.lit] = base, correction, self.domain(self._place(x, lit))
        return parts

    def _base(
        self, samples: Samples, physical: np.ndarray, level: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The value to correct, and the inputs of the correction."""
        base = physical if self.mix is None else self._terms(samples, physical) @ self.mix
        inputs = [
            base / level / samples.scale,
            self.imputer(samples.matrix(self.uses)),
            samples.matrix(self.nearby),
        ]
        return base, np.column_stack(inputs)

    def _terms(self, samples: Samples, physical: np.ndarray) -> np.ndarray:
        """The physical model, then any electrical inputs and their products V × I.

        Those say more of the power than the weather does, so the base is a linear mix of them all.
        """
        given = dict(zip(self.uses, self.imputer(samples.matrix(self.uses)).T, strict=True))
        volts, amperes, watts = ([v for n, v in given.items() if UNITS.get(n) == u] for u in "VAW")
        electrical = [*volts, *amperes, *watts, *(v * i for v in volts for i in amperes)]
        constant = [np.ones(len(samples))] if electrical else []
        return np.column_stack([physical, *electrical, *constant])

    def _place(self, x: np.ndarray, samples: Samples) -> np.ndarray:
        return with_season(self.x_scale(x)[:, : 1 + len(self.uses)], samples, self.uses)
