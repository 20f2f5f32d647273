"""A backtest's scores: over all of its rows, and by month, by the model's age and by fit."""

from typing import Any

import pandas as pd

from pvnn._core import metrics
from pvnn._core.console import number
from pvnn._core.table import UNITS, place_text
from pvnn._quality.record import counted
from pvnn._study.backtest import Backtest
from pvnn._tasks.history import DAY

ROUTINE = "prediction"  # the column of the model that each fit selected
_AGE_DAYS = (1, 7, 30, 365)  # the widths that a group of ages may have
_MOST_AGES = 14


def pooled(found: Backtest, every: str) -> dict[str, Any]:
    rows, table = found.rows[found.rows["scored"]], found.table
    models = {name: _scores(rows, name, found.references) for name in (ROUTINE, *found.references)}
    breakdown = {
        grouping: {
            name: {
                label: _brief(part, name, found.references)
                for label, part in rows.groupby(groups, sort=True, observed=True)
            }
            for name in models
        }
        for grouping, groups in _groupings(rows, found).items()
    }
    fits = [
        {"fitted_until": place_text(until, table), "selected": found.selected[until]}
        | _brief(part, ROUTINE, found.references)
        for until, part in rows.groupby("fitted_until")
    ]
    keys = table.with_frame(rows[[*found.task.keys, "observed"]])
    facts = {
        "task": found.task.kind,
        "target": found.task.target,
        "from": place_text(rows["time"].min(), table),
        "to": place_text(rows["time"].max(), table),
        "every": every,
        "rows_digest": keys.digest(),  # equal for two backtests only if they can be compared
    }
    headline = {name: models[ROUTINE][name] for name in ("rmse", "mae", "skill", "coverage")}
    parts = {"models": models, "breakdown": breakdown, "fits": fits, "notes": found.notes}
    return {"answer": _answer(found, facts, models, len(fits)), **facts, **headline, **parts}


def _scores(rows: pd.DataFrame, name: str, references: list[str]) -> dict[str, float]:
    observed, predicted = rows["observed"].to_numpy(), rows[name].to_numpy()
    reference = rows[references[0]].to_numpy()
    scores = metrics.scores(observed, predicted, observed.mean())
    scores["skill"] = metrics.skill(observed, predicted, reference)
    scores["skill_low"], scores["skill_high"] = metrics.skill_interval(
        observed, predicted, reference, rows["block"].to_numpy()
    )
    if name == ROUTINE:
        scores |= metrics.interval_scores(observed, rows["p10"].to_numpy(), rows["p90"].to_numpy())
    return scores


def _brief(rows: pd.DataFrame, name: str, references: list[str]) -> dict[str, float]:
    observed, predicted = rows["observed"].to_numpy(), rows[name].to_numpy()
    scores = {
        "rows": len(rows),
        "rmse": metrics.rmse(observed, predicted),
        "mbe": float((predicted - observed).mean()),
        "skill": metrics.skill(observed, predicted, rows[references[0]].to_numpy()),
    }
    if name == ROUTINE:
        scores["coverage"] = float(rows["observed"].between(rows["p10"], rows["p90"]).mean())
    return scores


def _groupings(rows: pd.DataFrame, found: Backtest) -> dict[str, Any]:
    """An age is named by the days, or a bench record's seconds, at which its group begins."""
    age = rows["time"] - rows["fitted_until"]
    if found.table.elapsed or age.max() < 2 * DAY:
        unit, width = pd.Timedelta(seconds=1) if found.table.elapsed else DAY, age.max() / 5
        groups = {
            "age": ((age - age.min()) // width * width / unit).map("{:.3g}".format).astype(float)
        }
    else:
        days = next((n for n in _AGE_DAYS if age.max() / DAY < n * _MOST_AGES), _AGE_DAYS[-1])
        groups = {"age": (age - age.min()) // (days * DAY) * days}
    if not found.table.elapsed:
        groups["month"] = rows["time"].dt.tz_convert(found.table.timezone).dt.strftime("%Y-%m")
    if found.task.looks_back and not found.task.runs_free:
        groups["horizon"] = rows["horizon"]
    return groups


def _answer(found: Backtest, facts: dict[str, Any], models: dict[str, Any], fits: int) -> str:
    scores, unit = models[ROUTINE], UNITS.get(found.task.target, "")
    error = f"{number(scores['rmse'])} {unit}".strip()
    skill = scores["skill"]
    against = f"{abs(skill):.1%} {'less' if skill >= 0 else 'more'} than {found.references[0]}'s"
    return (
        f"With a fit every {facts['every']} ({counted(fits, 'fit')}), the error (RMSE) of "
        f"{facts['target']} from {facts['from']} to {facts['to']} was {error}, {against}. The "
        f"80 % interval covered {scores['coverage']:.0%}."
    )
