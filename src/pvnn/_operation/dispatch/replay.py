"""Orders through the record: what the battery and the grid then do."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from pvnn._operation.dispatch.microgrid import Microgrid
from pvnn._operation.dispatch.orders import Courses, Order, Step

Policy = Callable[[Step], Order]


def first_step(microgrid: Microgrid, row: int) -> Step:
    return Step(microgrid, row, microgrid.initial, 0.0, microgrid.hours)


def as_it_came(step: Step) -> Courses:
    rows = slice(step.row, step.row + 1)
    return Courses(step.microgrid.net[rows], step.microgrid.generation[rows])


def after(step: Step, battery: float, grid: float) -> Step:
    """The next step, if this one had these flows."""
    microgrid, row = step.microgrid, step.row + 1
    peak = max(step.peak, grid) if microgrid.month[row] == microgrid.month[step.row] else 0.0
    stored = step.stored + float(step.gain(np.asarray(battery)))
    return replace(step, row=row, stored=stored, peak=peak, hours=microgrid.hours)


def replay(
    step: Step, policy: Policy, stop: int, show: Callable[[str], None] = lambda _: None
) -> pd.DataFrame:
    """From `step` up to the row `stop`: the flows in W, and the `soc` at each step's end.

    The battery rests through a gap.
    """
    microgrid, rows = step.microgrid, np.arange(step.row, stop)
    battery, charge = np.zeros((2, len(rows)))
    grid, orders = np.full(len(rows), np.nan), {}
    for place, row in enumerate(rows):
        if not np.isnan(microgrid.net[row]):
            orders[row] = policy(step)
            (battery[place],), (grid[place],) = step.carry_out(orders[row], as_it_came(step))
        step = after(step, battery[place], np.nan_to_num(grid[place]))
        charge[place] = step.stored
        if place % microgrid.day == 0:
            show(f"day {place // microgrid.day + 1} of {-(-len(rows) // microgrid.day)}")
    told = pd.DataFrame(orders.values(), list(orders), Order._fields).reindex(rows)
    return _schedule(microgrid, told, battery, grid, charge)


def _schedule(
    microgrid: Microgrid,
    orders: pd.DataFrame,
    battery: np.ndarray,
    grid: np.ndarray,
    charge: np.ndarray,
) -> pd.DataFrame:
    rows, capacity = orders.index, microgrid.settings.battery.kwh
    net = microgrid.net[rows]
    beyond = (grid - net - battery).round(9)
    columns = {
        "time": microgrid.times[rows],
        "battery_power": 1000 * battery + 0.0,
        "soc": (charge / (capacity or np.inf)).clip(0, 1),
        "grid_power": 1000 * grid.round(12) + 0.0,
        "curtailed": 1000 * beyond.clip(0) + 0.0,
        "unserved": 1000 * (-beyond).clip(0) + 0.0,
        "net_load": 1000 * net,
        "price": microgrid.price[rows],
        "export_price": microgrid.export_price[rows],
        "mode": orders["mode"],
        "grid_limit": 1000 * orders["grid_limit"].astype(float).replace(np.inf, np.nan) + 0.0,
        "curtail": orders["curtail"],
    }
    return pd.DataFrame(columns, rows)
