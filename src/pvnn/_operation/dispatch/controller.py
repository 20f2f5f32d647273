"""pvnn's controller: a plan over scenarios from the rows that have ended, and the step's order."""

import numpy as np
import pandas as pd

from pvnn._operation.dispatch.choice import choose
from pvnn._operation.dispatch.microgrid import Microgrid, curtailable, like_the_day_before
from pvnn._operation.dispatch.orders import Order, Step
from pvnn._operation.dispatch.planner import Planner
from pvnn._operation.dispatch.programme import Outlook
from pvnn._operation.dispatch.scenarios import Forecasters, Scenarios

_GROWTH = 1 / 6
_HOURS, _SCARCE_HOURS = 48, 120  # that are planned
_USABLE = 0.5  # of the capacity: without foresight, a battery seldom meets a lull quite full
_PEAK_DAYS = 21  # over which the stretches lie that stand for the rest of a month
_SHORTEST_MONTH, _LONGEST_MONTH = 28, 31  # days
_LONGEST_LULL = 14  # days
_RESERVE_HOURS = 4.0
_RISK = 4e-4  # of the peak price, for an hour without a kWh of the reserve
_MOST_RESERVE = 0.5  # of the capacity
_UNDER_COST = 0.95  # the worth of the charge that a plan leaves, against buying it


class Controller:
    """A decision depends on the step and earlier rows alone, so a replay and a plan agree."""

    def __init__(self, microgrid: Microgrid, forecasters: Forecasters, rows: range) -> None:
        """It can decide any of these `rows`."""
        control, grid = microgrid.settings.controller, microgrid.settings.grid
        scarce = grid.peak_price > 0 or grid.import_limit == 0
        self.microgrid = microgrid
        self.days = int(np.ceil((control.lookahead or (_SCARCE_HOURS if scarce else _HOURS)) / 24))
        self.planner = Planner(microgrid, self.days, _GROWTH)
        self.scenarios = Scenarios(microgrid, forecasters, self.days, rows)
        self.needed = _least_import(microgrid) if grid.peak_price else None

    def __call__(self, step: Step) -> Order:
        outlook = self.outlook(step, self.planner)
        solution = self.planner.solve(step, outlook)
        if solution is None:
            return Order("follow", 0.0, self.microgrid.import_limit, step.curtailments()[0])
        return choose(step, outlook, solution)

    def outlook(self, step: Step, planner: Planner, seen: int | None = None) -> Outlook:
        """From the rows before `seen`, which is by default the step's own."""
        microgrid, row = self.microgrid, step.row
        seen = row if seen is None else seen
        totals = self.scenarios.totals(seen, row - seen + planner.edges)
        load, generation = np.diff(totals) / planner.lengths
        net = load - generation + planner.by_block(microgrid.planned[row:][: planner.edges[-1]])
        price, export_price = planner.prices(row)
        battery = microgrid.settings.battery
        worth = _UNDER_COST * battery.one_way * max(float(price.min()) - battery.wear, 0.0)
        peaks = self._peaks(step, seen)
        outlook = Outlook(net, curtailable(net, generation), price, export_price, peaks, worth)
        if not (peak_price := microgrid.settings.grid.peak_price):
            return outlook
        return outlook._replace(reserve=self._reserve(step, seen), risk=_RISK * peak_price)

    def _reserve(self, step: Step, seen: int) -> float:
        """The kWh that would shave the highest recent load to the month's peak for some hours.

        Twenty scenarios miss what happens once in a month, and one such hour sets the peak.
        """
        battery = self.microgrid.settings.battery
        recent = self.microgrid.net[max(seen - _PEAK_DAYS * self.microgrid.day, 0) : seen]
        excess = max(float(np.fmax.reduce(recent, initial=0)) - step.peak, 0)
        usable = battery.kwh * (battery.max_soc - battery.min_soc)
        return min(_RESERVE_HOURS * excess, _MOST_RESERVE * usable)

    def _peaks(self, step: Step, seen: int) -> np.ndarray:
        """A peak costs nothing if a later day of its month would reach it anyway."""
        count = self.microgrid.settings.controller.scenarios
        if self.needed is None:
            return np.zeros((count, 1))
        day, month = self.microgrid.day, self.microgrid.month[step.row :]
        left = int((month[: _LONGEST_MONTH * day] == month[0]).sum()) // day - self.days
        past = self.needed[: seen // day][::-1]
        starts = np.minimum(np.arange(count) * _PEAK_DAYS // count, max(len(past) - 7, 0))
        lengths = max(left, 0), max(_SHORTEST_MONTH + min(left, 0), 0)  # of this month and the next
        peaks = [[past[start:][:days].max(initial=0) for days in lengths] for start in starts]
        return np.maximum(peaks, [step.peak, 0])


def _least_import(microgrid: Microgrid) -> np.ndarray:
    """For each day, the lowest steady import that would have got the battery through it."""
    battery, day = microgrid.settings.battery, microgrid.day
    net = like_the_day_before(microgrid.net, day)
    usable = _USABLE * battery.kwh * (battery.max_soc - battery.min_soc) * battery.one_way
    needed, series = net - battery.kw, pd.Series(net)
    for steps in np.unique(np.geomspace(1, _LONGEST_LULL * day, 40).round().astype(int)):
        mean = series.rolling(steps).mean().to_numpy()
        needed = np.fmax(needed, mean - usable / (steps * microgrid.hours))
    return np.maximum.reduceat(needed, np.arange(0, len(net), day)).clip(0, microgrid.import_limit)
