"""What widens an estimate's interval, and what must not."""

from dataclasses import replace
from functools import cache

import arrays
import made_up
import numpy as np
import pytest

from pvnn.models._predictor.quantiles import Estimates, Quantiles, Training


@cache
def sound():
    """Rows whose errors about a prediction of 1,000 W have a standard deviation of 10 W."""
    samples = made_up.periods("estimate", arrays.roof(300)).validation
    samples = samples.take(samples.daytime)
    observed = np.random.default_rng(0).normal(1000, 10, len(samples))
    ones = np.ones(len(samples))
    estimates = Estimates(1000 * ones, 0 * ones, ones, 20 * ones, 0 * ones)
    return replace(samples, rows=samples.rows.assign(observed=observed, flagged=False)), estimates


def interval(fitted_to, estimates):
    samples, unseen = sound()
    return Quantiles.fit(fitted_to, unseen, np.inf, 10)(samples, estimates, np.inf)


@pytest.mark.parametrize(("factor", "flagged"), [(0.0, True), (1.2, False)])
def test_a_long_outage_or_the_weeks_after_a_step_do_not_make_it_cover_everything(factor, flagged):
    samples, estimates = sound()
    last = samples.block > samples.block.max() - (35 if flagged else 12)
    observed = np.where(last, factor, 1) * samples.observed
    spoilt = replace(samples, rows=samples.rows.assign(observed=observed, flagged=last & flagged))
    p10, p90 = interval(spoilt, estimates)
    covered = np.mean((p10 < samples.observed) & (samples.observed < p90))
    assert 0.75 < covered < 0.93


def test_a_sun_lower_than_any_in_the_record_lowers_p10_alone():
    samples, estimates = sound()
    periods = made_up.periods("estimate", arrays.roof(300), "split.test_from=2021-09-20")
    model = made_up.fitted("physical", periods.refit)
    lower = Estimates.of(model, periods.test, Training.of(periods.refit)).lower_sun
    assert lower.min() == 0 and lower.max() == pytest.approx(23.4 - 7.7, abs=0.5)
    usual = interval(samples, estimates)
    p10, p90 = interval(samples, estimates._replace(lower_sun=np.full(len(samples), lower.max())))
    low_and_clear = (samples.feature("sun_up") < 0.4) & (samples.feature("k") > 0.9)
    assert p10[low_and_clear].max() < 850 and np.array_equal(p90, usual[1])
