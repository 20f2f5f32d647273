"""Combining a study's models, choosing the one to use, and fitting that on all rows."""

import time
from collections.abc import Callable

import numpy as np

from pvnn._study.evaluate import Outcome, assess, ceiling, fitted
from pvnn._study.periods import Periods
from pvnn._tasks import Samples
from pvnn.models import Combination
from pvnn.models._base import Model, Trainer
from pvnn.models._combination import weigh
from pvnn.models._predictor.quantiles import Estimates, Quantiles

SHORT_RECORD = 21  # days
_CLEARLY_BETTER = 0.6  # of a simple model's RMSE, on a short record
_FINAL_TREES = 40


def combine(outcomes: dict[str, Outcome], periods: Periods, trainer: Trainer) -> Outcome:
    """The models are those that the study has fitted already."""
    start, outcomes = time.perf_counter(), _usable(outcomes)
    if periods.task.runs_free:
        outcomes = _contenders(outcomes)
    rounds = [
        _combination({name: o.rounds[number] for name, o in outcomes.items()}, train, trainer)
        for number, (train, _) in enumerate(periods.rounds)
    ]
    terms = np.vstack([m.terms(held) for m, (_, held) in zip(rounds, periods.rounds, strict=True)])
    weights = weigh(rounds[0].members, terms, periods.validation, periods.days or np.inf)
    for model in rounds:
        model.members, model.weights = {name: model.members[name] for name in weights}, weights
    members = {name: outcomes[name].model for name in weights}
    model = _combination(members, periods.refit, trainer, weights)
    return assess(model, list(rounds), periods, time.perf_counter() - start, None)


def select(outcomes: dict[str, Outcome], periods: Periods) -> tuple[str, str]:
    """The model to use, and why."""
    for name, outcome in outcomes.items():
        if isinstance(outcome.model, Combination):
            return name, "A combination holds up better in new conditions than any one winner."
    rmse = {
        name: outcome.scores["validation"]["rmse"] for name, outcome in _usable(outcomes).items()
    }
    best = min(rmse, key=rmse.__getitem__)
    simple = [name for name in rmse if outcomes[name].model.simple]
    if simple and best not in simple and periods.days and periods.days < SHORT_RECORD:
        safe = min(simple, key=rmse.__getitem__)
        if rmse[best] > _CLEARLY_BETTER * rmse[safe]:
            return safe, f"{periods.days} days are too few to trust a more flexible model."
    return best, "It had the lowest error on the validation rows."


def fit_on_all_rows(
    name: str,
    outcome: Outcome,
    periods: Periods,
    build: Callable[[str], Model],
    trainer: Callable[[], Trainer],
) -> tuple[Model, Quantiles]:
    """The same model and weights, with quantiles from its validation and test errors together."""
    rows = periods.everything
    if isinstance(scored := outcome.model, Combination):
        members = {
            member: fitted(build(member), rows, trainer(), was)
            for member, was in scored.members.items()
        }
        model: Model = _combination(members, rows, trainer(), scored.weights)
    else:
        model = fitted(build(name), rows, trainer(), scored)
    unseen = Estimates.joined([outcome.estimates[split] for split in ("validation", "test")])
    samples = Samples.joined([periods.validation, periods.test])
    return model, Quantiles.fit(samples, unseen, ceiling(scored, periods), _FINAL_TREES)


def _usable(outcomes: dict[str, Outcome]) -> dict[str, Outcome]:
    return {name: each for name, each in outcomes.items() if not each.model.only_scored} or outcomes


def _contenders(outcomes: dict[str, Outcome]) -> dict[str, Outcome]:
    """Without the plainer models, unless one of them won.

    A few free runs cannot weigh many models, and a poor one may cancel errors by luck.
    """
    best = min(outcomes.values(), key=lambda each: each.scores["validation"]["rmse"])
    return {name: each for name, each in outcomes.items() if each.model.prior >= best.model.prior}


def _combination(
    members: dict[str, Model],
    samples: Samples,
    trainer: Trainer,
    weights: dict[str, list[float]] | None = None,
) -> Combination:
    model = Combination()
    model.members, model.weights = members, weights or {}
    model.fit(samples, trainer)
    shares = sorted(((np.mean(each), name) for name, each in model.weights.items()), reverse=True)
    model.notes.add("weights", f"Weights: {', '.join(f'{n} {share:.0%}' for share, n in shares)}.")
    return model
