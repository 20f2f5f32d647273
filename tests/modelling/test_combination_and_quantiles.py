from dataclasses import replace

import made_up
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from pvnn._study.cautions import cautions
from pvnn._study.evaluate import evaluate, score
from pvnn._study.selection import combine, select
from pvnn._training import LightningTrainer
from pvnn.models import Blend, Persistence, Physical, Trees
from pvnn.models._combination import weigh
from pvnn.models._predictor.quantiles import Estimates, Quantiles


def outcomes(periods, **builders):
    found = {
        name: evaluate(build, periods, lambda *_: LightningTrainer(0))
        for name, build in builders.items()
    }
    for outcome in found.values():
        outcome.scores = score(outcome, outcome, periods)
    return found


def trees():
    return Trees(trees=60, rate=0.1, leaves=15)


def noisy(task, spread, days=400, seed=0):
    """Validation rows whose errors about a prediction of 5,000 are normal, with this spread."""
    samples = made_up.periods(
        task, made_up.plant(["ghi", "ac_power"], days=days), "task.target=ac_power"
    ).validation
    samples = samples.take(samples.daytime)
    observed = 5000 + spread(samples) * np.random.default_rng(seed).normal(size=len(samples))
    ones = np.ones(len(samples))
    return replace(samples, rows=samples.rows.assign(observed=observed, scale=1000.0)), Estimates(
        5000 * ones, 0 * ones, ones, 20 * ones, 0 * ones
    )


def test_weights_are_those_of_the_inverse_variances():
    samples, _ = noisy("estimate", lambda _: 0)
    terms = 5000 + np.random.default_rng(0).normal(size=(len(samples), 2)) * [1, 2]
    long = replace(samples, rows=samples.rows.assign(block=np.arange(len(samples))))
    weights = weigh({"a": Persistence(), "b": Persistence()}, terms, long, 1000)
    assert weights["a"][0] == pytest.approx(0.8, abs=0.04) and weights["a"][0] + weights["b"][
        0
    ] == pytest.approx(1)


def test_far_from_its_training_the_combination_is_the_physics():
    table = made_up.plant(["poa_global", "temp_air", "dc_power"])
    periods = made_up.periods("estimate", table)
    found = outcomes(periods, physical=Physical, trees=trees)
    found["both"] = combine(found, periods, LightningTrainer(0))
    assert select(found, periods)[0] == "both" and found["both"].model.weights["trees"][0] > 0.2
    far = periods.task.samples(table.with_frame(table.frame.assign(temp_air=-50.0)), False)
    np.testing.assert_allclose(
        *(found[n].model.predict(far) for n in ("both", "physical")), atol=0.5
    )


def test_a_short_record_gets_a_simple_model_and_a_warning():
    periods = made_up.periods("forecast", made_up.plant(["ac_power"], days=9, step="30min"))
    found = outcomes(periods, blend=Blend, trees=trees)
    found["trees"].scores["validation"]["rmse"] = 0.9 * found["blend"].scores["validation"]["rmse"]
    assert select(found, periods)[0] == "blend"
    assert "too short" in cautions(periods, found["blend"], {}, None)[0]


def test_quantiles_are_those_of_the_normal_errors_and_widen_with_age_and_novelty():
    def spread(samples):
        return np.where(samples.feature("sun_east") > 0, 100, 400)

    samples, known = noisy("estimate", spread)
    quantiles, levels = Quantiles.fit(samples, known, np.inf, 20), [0.025, 0.1, 0.5, 0.75, 0.975]
    found = (quantiles(samples, known, np.inf, levels) - 5000) / spread(samples)
    np.testing.assert_allclose(np.median(found, axis=1), norm.ppf(levels), atol=0.1, rtol=0.12)

    def width(**changes):
        return np.diff(quantiles(samples, known._replace(**changes), np.inf), axis=0).mean()

    assert (
        width(age=known.age + 700) > 1.1 * width()
        and width(familiarity=0 * known.age) > 1.3 * width()
    )


def test_a_forecasts_interval_follows_its_recent_errors_and_no_later_ones():
    calm, known = noisy("forecast", lambda _: 100)
    quantiles = Quantiles.fit(calm, known, np.inf, 10)
    rough, _ = noisy("forecast", lambda _: 250, seed=1)
    low, high = quantiles(rough, known, np.inf)
    covered = pd.Series((low <= rough.observed) & (rough.observed <= high))
    assert covered[300:].mean() == pytest.approx(0.75, abs=0.06)
    cut = len(rough) // 2
    altered = replace(
        rough,
        rows=rough.rows.assign(observed=np.where(np.arange(len(rough)) < cut, rough.observed, 0)),
    )
    np.testing.assert_array_equal(quantiles(altered, known, np.inf)[1, : cut + 1], high[: cut + 1])
