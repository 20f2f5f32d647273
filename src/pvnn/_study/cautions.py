"""Reasons to take a study's scores with care."""

import numpy as np

from pvnn._core.notes import Notes
from pvnn._quality.record import counted
from pvnn._study.evaluate import Outcome
from pvnn._study.periods import Periods
from pvnn._study.selection import SHORT_RECORD

_FEW_ROWS, _FEW_DAYS = 100, 7
_MATTERS = 1.05  # times the RMSE
_HOLLOW = 0.01  # NMSE
_ABOUT = 0.9  # of a lower bound
_COVERAGE = (0.65, 0.93)


def cautions(
    periods: Periods, selected: Outcome, scrambled: dict[str, float], blind: float | None
) -> Notes:
    test, scores, found = periods.test, selected.scores["test"], Notes()
    if periods.days and periods.days < SHORT_RECORD:
        found.add(
            "short record",
            f"The record is too short: the models learned from {periods.days} days. Expect larger "
            "errors in other weather, and fit again when there is a month or more.",
            count=periods.days,
        )
    days = len(np.unique(test.block[test.daytime]))
    if scores["rows"] < _FEW_ROWS or (periods.days and days < _FEW_DAYS):
        within = f" on {counted(days, 'day')}" if periods.days else ""
        found.add(
            "few test rows",
            f"The scores rest on only {scores['rows']:,} test rows{within}.",
            count=int(scores["rows"]),
        )
    if len(held := periods.held_back.take(periods.held_back.daytime)):
        reached = np.mean(selected.model.predict(held) >= _ABOUT * held.observed)
        found.add(
            "held-back rows",
            f"The model gives what the array could deliver. Its scores are on the "
            f"{scores['rows']:,} test rows in which the output was free, and leave out "
            f"{len(held):,} in which it was held back. The prediction reaches {_ABOUT:.0%} of the "
            f"reading in {reached:.0%} of those.",
            periods.task.target,
            len(held),
        )
    if not _COVERAGE[0] <= scores["coverage"] <= _COVERAGE[1]:
        width = "narrow" if scores["coverage"] < _COVERAGE[0] else "wide"
        found.add(
            "poor coverage",
            f"The 80 % interval covered {scores['coverage']:.0%} of the test rows: it was "
            f"too {width}.",
        )
    if scores["r2"] < 0:
        found.add(
            "worse than the mean",
            "On the test rows this model does worse than their mean would (R² "
            f"{scores['r2']:.2g}). "
            "Do not rely on it.",
        )
    if not any(growth > _MATTERS for growth in scrambled.values()):
        found.add(
            "hollow score",
            "No input matters: with any one of them scrambled, the error hardly grows. The score "
            "comes from the target's own course, and says nothing of how it answers to the inputs.",
        )
    elif blind is not None and blind < max(_MATTERS**2 * scores["nmse"], _HOLLOW):
        found.add(
            "hollow score",
            f"No input matters: a linear model that was fitted on scrambled inputs reaches an NMSE "
            f"of {blind:.2g}. The score comes from the target's own course, and proves little.",
        )
    return found
