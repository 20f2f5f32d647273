"""A plan in blocks of time that grow with their distance, made anew at each step."""

import numpy as np

from pvnn._operation.dispatch.microgrid import Microgrid
from pvnn._operation.dispatch.orders import Step
from pvnn._operation.dispatch.programme import Outlook, Programme, Solution

_NEAR_DAYS = 2
_LONGEST_BLOCK, _LONGEST_FAR_BLOCK = 6, 12  # hours, within those days and after them


class Planner:
    def __init__(self, microgrid: Microgrid, days: int, growth: float) -> None:
        """A block of the plan is `growth` times as long as it is far away."""
        self.microgrid = microgrid
        self.programme: Programme | None = None
        self.unsolved = 0  # the steps at which the solver failed
        edges, steps = [0], days * microgrid.day
        while edges[-1] < steps:
            hours = _LONGEST_BLOCK if edges[-1] < _NEAR_DAYS * microgrid.day else _LONGEST_FAR_BLOCK
            length = np.clip(int(growth * edges[-1]), 1, hours * microgrid.day // 24)
            edges.append(min(edges[-1] + length, steps))
        self.edges, self.lengths = np.array(edges), np.diff(edges)

    def by_block(self, values: np.ndarray) -> np.ndarray:
        """The means of values whose last axis has the plan's steps."""
        return np.add.reduceat(values, self.edges[:-1], axis=-1) / self.lengths

    def prices(self, row: int) -> tuple[np.ndarray, np.ndarray]:
        price, export_price = self.microgrid.prices_known(row, self.edges[-1])
        return self.by_block(price), self.by_block(export_price)

    def solve(self, step: Step, outlook: Outlook) -> Solution | None:
        """Blocks count as the step's own month if the outlook has peaks for no other."""
        months = self.microgrid.month[step.row + self.edges[:-1]] - self.microgrid.month[step.row]
        months = np.minimum(months, outlook.peaks.shape[1] - 1)
        hours = np.append(step.hours, self.lengths[1:] * self.microgrid.hours)
        last = programme = self.programme
        if programme is None or (programme.month != months).any() or programme.hours[0] != hours[0]:
            programme = self.programme = Programme(self.microgrid, len(outlook.net), hours, months)
            if last is not None:
                programme.start_from(last)
        solution = programme.solve(outlook, step.stored)
        self.unsolved += solution is None
        return solution
