"""The plan from now on: the replay's decision for one step, and what is expected after it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.notes import Notes
from pvnn._core.table import Table
from pvnn._operation.dispatch import present
from pvnn._operation.dispatch.choice import giving
from pvnn._operation.dispatch.controller import Controller
from pvnn._operation.dispatch.microgrid import Microgrid
from pvnn._operation.dispatch.orders import Order, Step
from pvnn._operation.dispatch.planner import Planner
from pvnn._operation.dispatch.powers import with_load
from pvnn._operation.dispatch.programme import Outlook
from pvnn._operation.dispatch.replay import after, as_it_came, replay
from pvnn._operation.dispatch.scenarios import Forecasters
from pvnn._operation.dispatch.settings import Settings

_SHORTEST = 0.05  # of a step, that an order is made for


def plan(
    table: Table,
    settings: Settings,
    forecasters: Forecasters,
    now: pd.Timestamp | None,
    peak: float,
) -> tuple[pd.DataFrame, Notes]:
    """A day's steps, from the one that contains `now`, or else from the latest row's.

    `peak` is the month's highest import so far, in W.
    """
    if not peak >= 0:
        raise PvnnError(f"the peak is {peak}; give the month's highest import so far, in W")
    known = present.known_at(with_load(table), now)
    microgrid = Microgrid.of(known, settings, now)
    row, hours = int(microgrid.given[-1]), microgrid.hours
    if now is not None:
        row = int(microgrid.times.searchsorted(now, "right")) - 1
        hours = max((microgrid.times[row + 1] - now) / pd.Timedelta(hours=1), _SHORTEST * hours)
    controller = Controller(microgrid, forecasters, range(row, row + 2))
    first = Step(microgrid, row, microgrid.initial, peak / 1000, hours)
    order = controller(first)
    schedule = _expected(controller, first, order, is_over=now is None)

    notes = Notes([*microgrid.notes, *present.guesses(known, microgrid, row, now)])
    notes += forecasters.notes
    if controller.planner.unsolved:
        text = "The solver found no plan, so this is the self-consumption rule's."
        notes.add("solver failed", text)
    return schedule.reset_index(drop=True), notes


def _expected(controller: Controller, first: Step, order: Order, is_over: bool) -> pd.DataFrame:
    """The `order`, and then the best plan for the scenarios' mean, as that mean would go.

    A step that `is_over` shows the flows of its own readings.
    """
    microgrid, row = first.microgrid, first.row
    planner = Planner(microgrid, controller.days, 1 / microgrid.day)  # a day of single steps
    net, generation = microgrid.net.copy(), microgrid.generation.copy()
    if not is_over or np.isnan(net[row]):
        own = _mean(controller.outlook(first, controller.planner))
        net[row], generation[row] = own.net[0, 0], own.generation[0, 0]
    first = replace(first, microgrid=replace(microgrid, net=net, generation=generation))
    (battery,), (grid,) = first.carry_out(order, as_it_came(first))
    second = after(first, battery, grid)
    outlook = _mean(controller.outlook(second, planner, seen=row + is_over))
    later = slice(row + 1, row + 1 + microgrid.day)
    net[later] = outlook.net[0, : microgrid.day]
    generation[later] = outlook.generation[0, : microgrid.day]
    solution = planner.solve(second, outlook)

    def policy(step: Step) -> Order:
        if step.row == row or solution is None:
            return order if step.row == row else Order("follow", 0.0, microgrid.import_limit)
        power = step.allowed(step.power_to(solution.path[0, step.row - second.row]), net[step.row])
        paid = solution.peaks[0, int(microgrid.month[step.row] != microgrid.month[second.row]) :]
        return giving(step, power, as_it_came(step), paid[0] if len(paid) else np.inf)

    return replay(first, policy, row + microgrid.day)


def _mean(outlook: Outlook) -> Outlook:
    means = {
        name: getattr(outlook, name).mean(axis=0, keepdims=True)
        for name in ("net", "generation", "peaks")
    }
    return outlook._replace(**means)
