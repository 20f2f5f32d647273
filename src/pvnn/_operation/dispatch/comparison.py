"""A replay of the controller beside the simpler ways and the best possible one."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pvnn._core import console
from pvnn._core.console import number
from pvnn._core.errors import PvnnError
from pvnn._core.notes import Notes
from pvnn._core.table import place_text, start_of
from pvnn._operation.dispatch import bills
from pvnn._operation.dispatch.controller import Controller
from pvnn._operation.dispatch.hindsight import Hindsight, hindsight
from pvnn._operation.dispatch.microgrid import Microgrid
from pvnn._operation.dispatch.peers import MeanDay, self_consumption
from pvnn._operation.dispatch.replay import Policy, first_step, replay
from pvnn._operation.dispatch.scenarios import Forecasters

NAMES = {
    "no_battery": "No battery",
    "self_consumption": "Self-consumption rule",
    "mean_day": "Plan on the mean day",
    "predictive": "Plan on forecasts (pvnn)",
    "hindsight": "Hindsight",
}
_LEARNING_DAYS, _FEW_DAYS = 30, 7
_NOTHING = 1e-6  # of money or kWh


@dataclass(frozen=True, eq=False)
class Comparison:
    microgrid: Microgrid
    schedules: dict[str, pd.DataFrame]
    metrics: dict[str, Any]

    @property
    def schedule(self) -> pd.DataFrame:
        """The controller's, for the rows that the dataset has."""
        ours = self.schedules["predictive"]
        return ours[ours.index.isin(self.microgrid.given)].reset_index(drop=True)


def compare(
    microgrid: Microgrid, forecasters: Forecasters, start: str | pd.Timestamp | None
) -> Comparison:
    first, stop = _first_row(microgrid, forecasters, start), int(microgrid.given[-1]) + 1
    known = first + np.flatnonzero(np.isfinite(microgrid.net[first:stop]))
    if not len(known):
        times = microgrid.times
        raise PvnnError(
            f"{microgrid.table.name}: has no row with both load and generation from "
            f"{start or times[first]} on; it runs from {times[0]} to {times[stop - 1]}"
        )
    mean_day = MeanDay(microgrid)
    controller = Controller(microgrid, forecasters, range(first, stop))
    with console.working(NAMES["hindsight"]):
        best = hindsight(microgrid, first, stop)
    ways: dict[str, Policy] = {
        "no_battery": self_consumption,
        "self_consumption": self_consumption,
        "mean_day": mean_day,
        "predictive": controller,
        "hindsight": best or self_consumption,
    }
    schedules, billed = {}, {}
    for name, policy in ways.items():
        site = microgrid.without_battery() if name == "no_battery" else microgrid
        with console.working(NAMES[name]) as show:
            schedules[name] = replay(first_step(site, first), policy, stop, show)
        billed[name] = bills.bill(site, schedules[name])

    unsolved = {"mean_day": mean_day.planner.unsolved, "predictive": controller.planner.unsolved}
    notes = Notes([*microgrid.notes, *_record_notes(microgrid, first, stop)])
    notes += [*forecasters.notes, *bills.season_notes(microgrid, known)]
    notes += _curtailment_notes(schedules["predictive"]) + _solver_notes(unsolved, len(known), best)
    span = {"from": microgrid.times[first].isoformat(), "days": len(known) / microgrid.day}
    metrics = _headline(microgrid, billed, span["days"], best is not None)
    return Comparison(microgrid, schedules, metrics | span | {"policies": billed, "notes": notes})


def _first_row(
    microgrid: Microgrid, forecasters: Forecasters, start: str | pd.Timestamp | None
) -> int:
    """Without a `start`, the first 30 days, or a quarter of a short record, are for learning."""
    day, stop, seen = microgrid.day, int(microgrid.given[-1]) + 1, forecasters.fitted_until
    unseen = 0 if seen is None else int(microgrid.times.searchsorted(seen, "right"))
    if start is None:
        priced = int(np.argmin(microgrid.imports.guessed[:stop]))
        first = max(min(_LEARNING_DAYS, stop // 4 // day) * day, unseen, priced)
    else:
        first = int(microgrid.times.searchsorted(start_of(start, microgrid.table)))
    if first < unseen or unseen >= stop:
        raise PvnnError(
            f"controller.models: a model has learned from rows up to "
            f"{place_text(seen, microgrid.table)}, so a replay of those would flatter it; replay "
            "later rows, or fit it on earlier ones"
        )
    return first


def _record_notes(microgrid: Microgrid, first: int, stop: int) -> Notes:
    notes = microgrid.lacking(first, stop, stop - 1)
    if len(gaps := first + np.flatnonzero(np.isnan(microgrid.net[first:stop]))):
        longest = max(np.split(gaps, np.flatnonzero(np.diff(gaps) > 1) + 1), key=len)
        start, end = (place_text(microgrid.times[row], microgrid.table) for row in longest[[0, -1]])
        notes.add(
            "gaps",
            f"{len(gaps):,} steps lack the load or the generation, the longest from {start} to "
            f"{end}. The battery rests through them, and no bill counts them.",
            count=len(gaps),
        )
    if (days := first // microgrid.day) < _FEW_DAYS:
        text = f"Only {days} days come before the replay, so it starts on poor forecasts."
        notes.add("short history", text)
    return notes


def _curtailment_notes(schedule: pd.DataFrame) -> Notes:
    notes = Notes()
    if count := int(((schedule["curtail"] != "none") & (schedule["curtailed"] > 0)).sum()):
        text = (
            f"In {count:,} steps the generation is turned down for a negative price. If your "
            "inverter cannot do that, set grid.curtail=false."
        )
        notes.add("curtailed for a price", text, count=count)
    return notes


def _solver_notes(unsolved: dict[str, int], steps: int, best: Hindsight | None) -> Notes:
    notes = Notes()
    for name, count in unsolved.items():
        if count:
            text = (
                f"{NAMES[name]}: the solver found no plan at {count:,} of {steps:,} steps, where "
                "the self-consumption rule ran the battery."
            )
            notes.add("solver failed", text, count=count)
    if best is None:
        notes.add(
            "solver failed",
            "The solver found no plan for hindsight, so its bill is the self-consumption rule's, "
            "and what could have been saved is not known.",
        )
    elif not best.proven:
        text = "The search for hindsight's plan was cut short, so a little more could be saved."
        notes.add("hindsight unproven", text)
    return notes


def _headline(
    microgrid: Microgrid, billed: dict[str, Any], days: float, has_hindsight: bool
) -> dict[str, Any]:
    battery, ours, without = microgrid.settings.battery, billed["predictive"], billed["no_battery"]
    savings = {name: bills.saving(each, without) for name, each in billed.items()}
    # Hindsight has the lowest bill, but another way may use less of the starting charge.
    saved, possible = savings["predictive"], max(savings.values())
    share = saved / possible if has_hindsight and possible > _NOTHING else None
    answer = f"In {number(round(days, 0 if days > 10 else 1))} days the battery "
    if abs(saved) <= _NOTHING:
        answer += "saved nothing"
    elif saved < 0:
        answer += f"cost {number(-saved)} more than none"
    else:
        answer += f"cut the bill by {number(saved)}"
        if share is not None:
            answer += f", which is {100 * share:.0f} % of what hindsight could have saved"
    answer += f". The self-consumption rule saves {number(savings['self_consumption'])}."
    if ours["unserved_kwh"] > _NOTHING:
        answer += f" {number(ours['unserved_kwh'])} kWh of load went unserved."
    yearly = bills.yearly_saving(ours, without)
    return {
        "answer": answer,
        "cost": ours["cost"],
        "cost_per_day": ours["cost_per_day"],
        "saving": saved,
        "share_of_possible_saving": share,
        "saving_per_year": yearly,
        "net_saving_per_year": yearly - battery.yearly_cost * battery.kwh,
        "unserved_kwh": ours["unserved_kwh"],
    }
