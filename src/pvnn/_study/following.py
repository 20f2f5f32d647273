"""The test scores of a model that follows its plant, by the code that `predict` runs."""

from dataclasses import replace

import numpy as np

from pvnn._core import metrics
from pvnn._quality import within_limits
from pvnn._study.evaluate import LEVELS, Outcome
from pvnn._study.periods import Periods
from pvnn._tasks import Samples
from pvnn.models._predictor import Predictor
from pvnn.models._predictor.following.follow import counted_rows
from pvnn.models._predictor.quantiles import INTERVAL

_UNAIDED = ("rmse", "nmse", "coverage")


def followed(outcome: Outcome, predictor: Predictor, periods: Periods) -> Outcome:
    """With each test row corrected from the measurements that were a lead old by then."""
    test = periods.test
    live = test.once(periods, "live", lambda: _live(predictor, periods))
    value, quantiles, _ = predictor.of_samples(live, [*LEVELS, *INTERVAL])
    tested = np.searchsorted(live.row, test.row)
    value, spread, bounds = value[tested], quantiles[:-2, tested], quantiles[-2:, tested]
    by_day = test.observed[test.daytime], spread[:, test.daytime], LEVELS
    unaided = {f"{name}_unaided": outcome.scores["test"][name] for name in _UNAIDED}
    return replace(
        outcome,
        predicted=outcome.predicted | {"test": value},
        bounds=outcome.bounds | {"test": bounds},
        distribution=metrics.distribution_scores(*by_day) | unaided,
        reliability=metrics.reliability(*by_day),
    )


def _live(predictor: Predictor, periods: Periods) -> Samples:
    """The test rows and all that they follow, unchecked, as `predict` would get them."""
    assert predictor.training is not None
    table = periods.table.with_frame(within_limits(periods.table.frame, predictor.limits))
    samples = periods.task.samples(table, scoring=False)
    followed = counted_rows(samples, predictor.training.end)
    return samples.take(followed | np.isin(samples.row, periods.test.row))
