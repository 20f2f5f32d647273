"""The simpler ways to run a battery. Unlike the controller, each sees its step's load and sun."""

import numpy as np

from pvnn._operation.dispatch.microgrid import Microgrid, curtailable, like_the_day_before
from pvnn._operation.dispatch.orders import Order, Step
from pvnn._operation.dispatch.planner import Planner
from pvnn._operation.dispatch.programme import Outlook
from pvnn._operation.dispatch.replay import as_it_came

_MEAN_DAYS = 30
_GROWTH = 1 / 24


def self_consumption(step: Step) -> Order:
    return _order_for(step, -step.microgrid.net[step.row])


class MeanDay:
    """Model predictive control, with the mean of the last 30 days as its forecast."""

    def __init__(self, microgrid: Microgrid) -> None:
        self.planner = Planner(microgrid, 1, _GROWTH)
        series = (microgrid.net - microgrid.planned, microgrid.generation)
        self.past = np.array([like_the_day_before(each, microgrid.day) for each in series])

    def __call__(self, step: Step) -> Order:
        microgrid, row, day = step.microgrid, step.row, step.microgrid.day
        ahead = np.repeat(self.past[:, row, None], day, axis=1)
        if days := min(_MEAN_DAYS, row // day):
            mean = self.past[:, row - days * day : row].reshape(2, days, day).mean(axis=1)
            ahead[:, 1:] = mean[:, 1:]
        ahead[0] += microgrid.planned[row : row + day]
        net, generation = self.planner.by_block(ahead)[:, None]
        peaks = np.array([[step.peak]])
        outlook = Outlook(net, curtailable(net, generation), *self.planner.prices(row), peaks)
        if (solution := self.planner.solve(step, outlook)) is None:
            return self_consumption(step)
        return _order_for(step, step.power_to(solution.path[0, 0]))


def _order_for(step: Step, wish: float) -> Order:
    net = step.microgrid.net[step.row]
    power = step.allowed(wish, net)
    usual, *others = step.curtailments()
    order = Order.at(power, np.inf, usual)
    if not others:
        return order
    turned_off = Order.at(power, max(step.free_import, net + power), "all")
    return step.cheapest([order, turned_off], as_it_came(step))
