"""From a plan's first flow to the order that does best, however the step turns out.

The plan is made for the step's mean. Each order that could give its flow is tried on every
scenario, and pays that step's bill, less what the charge that it leaves is worth to the plan.
"""

from collections.abc import Iterator

import numpy as np

from pvnn._operation.dispatch.orders import TINY, Courses, Order, Step
from pvnn._operation.dispatch.programme import Outlook, Solution

_STIFFNESS = 1.0  # usual prices by which a kWh's worth falls from an empty battery to a full one
_SIMPLER = 1e-6  # of the usual price of a full battery: within that, the simpler order wins


def choose(step: Step, outlook: Outlook, solution: Solution) -> Order:
    settings = step.microgrid.settings
    courses = Courses(outlook.net[:, 0], outlook.generation[:, 0])
    target = solution.path[0, 0]
    planned = step.power_to(target)
    power = step.allowed(planned, float(courses.net.mean()))
    paid = solution.peaks[:, 0] if settings.grid.peak_price else np.array([np.inf])
    if abs(power - planned) > TINY:  # a charge outside its range is led back
        mean = Courses(*np.mean(courses, axis=1, keepdims=True))
        return giving(step, power, mean, float(paid.min()))
    orders = list(_orders(step, power, courses, float(paid.min())))
    battery, grid = step.carry_out_each(orders, courses)
    capacity, usual = settings.battery.kwh or 1.0, outlook.usual_price
    extra = step.stored + step.gain(battery) - target
    loss = _STIFFNESS * usual * extra**2 / (2 * capacity) - solution.worth * extra
    costs = (step.energy_cost(courses, battery, grid) + loss).mean(axis=1)
    if settings.grid.peak_price:
        costs += settings.grid.peak_price * np.maximum(grid[..., None] - paid, 0).mean(axis=(1, 2))
    return orders[int(np.argmax(costs <= costs.min() + _SIMPLER * usual * capacity))]


def giving(step: Step, power: float, course: Courses, paid: float) -> Order:
    """The simplest order that gives this flow if the step takes this one course."""
    orders = list(_orders(step, power, course, paid))
    misses = np.abs(step.carry_out_each(orders, course)[0][:, 0] - power)
    nearest = misses <= misses.min() + TINY
    return step.cheapest([o for o, near in zip(orders, nearest, strict=True) if near], course)


def _orders(step: Step, power: float, courses: Courses, paid: float) -> Iterator[Order]:
    """Those that give about this flow, the simplest first. Imports up to `paid` raise no peak."""
    microgrid, battery = step.microgrid, step.microgrid.settings.battery
    power = 0.0 if abs(power) < TINY else power
    bought = min(float(courses.net.mean()) + power, microgrid.import_limit)
    bought = 0.0 if bought < TINY else bought
    limit = min(max(paid, bought), microgrid.import_limit)
    for curtail in step.curtailments():
        if curtail != "all":
            yield Order("follow", 0.0, limit, curtail)
        yield Order("hold", 0.0, limit, curtail)
        if power < 0 < bought:
            yield Order("hold", 0.0, bought, curtail)
        if (power > 0 and battery.grid_charging) or (power < 0 and battery.export):
            yield Order.at(power, limit, curtail)
        if power >= 0 or battery.export:
            yield Order.at(power, bought if battery.grid_charging else 0.0, curtail)
