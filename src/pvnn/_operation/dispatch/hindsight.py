"""The cheapest schedule for one who knows the whole record.

Where prices make it pay to run two opposite flows at once, a switch forbids that. The programme
is then mixed-integer, and so slow on a long record that it is solved a few days at a time.
"""

from dataclasses import dataclass
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from pvnn._operation.dispatch.microgrid import Microgrid
from pvnn._operation.dispatch.orders import TINY, Order, Step
from pvnn._operation.dispatch.peers import self_consumption
from pvnn._operation.dispatch.programme import Energies, Outlook, Programme
from pvnn._operation.dispatch.replay import after, as_it_came, first_step

_LATENESS = 0.01  # of a plan's, so that the tie-break costs nothing that shows
_KEPT_DAYS, _FURTHER_DAYS = 2, 2  # of each stretch; the further days only look ahead
_GAP = 1e-4  # of a stretch's bill, within which it counts as the cheapest
_MOST_NODES = 200  # of the search in one stretch


@dataclass(frozen=True)
class Hindsight:
    stored: dict[int, float]  # kWh after each row
    grid: dict[int, float]  # kW
    proven: bool  # the solver showed that no stretch has a cheaper schedule

    def __call__(self, step: Step) -> Order:
        power, grid = step.power_to(self.stored[step.row]), self.grid[step.row]
        spills = grid > step.microgrid.net[step.row] + power + TINY
        if spills and step.microgrid.settings.grid.curtail:
            return Order.at(power, grid, "all")
        return Order.at(power, np.inf, step.curtailments()[0])


class _Schedule(NamedTuple):
    energies: Energies
    peaks: np.ndarray
    proven: bool


def hindsight(microgrid: Microgrid, first: int, stop: int) -> Hindsight | None:
    """None if the solver finds no schedule."""
    step, stored, grid = first_step(microgrid, first), {}, {}
    while step.row < stop and not step.is_in_range:  # as every way does, it leads that back first
        row, flows = step.row, np.zeros(2)
        if np.isfinite(microgrid.net[row]):
            flows = np.ravel(step.carry_out(self_consumption(step), as_it_came(step)))
        step = after(step, *flows)
        stored[row], grid[row] = step.stored, flows[1]
    rows = step.row + np.flatnonzero(np.isfinite(microgrid.net[step.row : stop]))
    parts = _schedules(step, rows) if len(rows) else []
    if parts is None:
        return None
    path = [kwh for part in parts for kwh in part.energies.stored]
    bought = [kwh for part in parts for kwh in part.energies.bought - part.energies.sold]
    stored |= dict(zip(rows.tolist(), path, strict=True))
    grid |= dict(zip(rows.tolist(), np.divide(bought, microgrid.hours), strict=True))
    return Hindsight(stored, grid, all(part.proven for part in parts))


def _schedules(step: Step, rows: np.ndarray) -> list[_Schedule] | None:
    """One for all the rows, or else one for each stretch."""
    microgrid, stored = step.microgrid, step.stored
    month = microgrid.month[rows] - microgrid.month[rows[0]]
    peaks = np.append(step.peak, np.zeros(month.max()))
    whole = _Exact(microgrid, rows, peaks, stored)
    if (found := whole.schedule(whole_numbers=False)) is None:
        return None
    if not whole.has_opposite_flows(found.energies):
        return [found]
    peaks[: len(found.peaks)], parts = found.peaks, []
    kept, further = _KEPT_DAYS * microgrid.day, _FURTHER_DAYS * microgrid.day
    for start in range(0, len(rows), kept):
        stretch = rows[start : start + kept + further]
        part = _Exact(microgrid, stretch, peaks[month[start] :], stored).schedule(
            whole_numbers=True
        )
        if part is None:
            return None
        parts.append(part._replace(energies=Energies(*np.array(part.energies)[:, :kept])))
        stored = parts[-1].energies.stored[-1]
    return parts


class _Exact(Programme):
    """The programme of these rows, at their true prices."""

    def __init__(
        self, microgrid: Microgrid, rows: np.ndarray, peaks: np.ndarray, stored: float
    ) -> None:
        month = microgrid.month[rows] - microgrid.month[rows[0]]
        super().__init__(microgrid, 1, np.full(len(rows), microgrid.hours), month)
        self.lateness *= _LATENESS
        self.outlook = Outlook(
            microgrid.net[None, rows],
            microgrid.generation[None, rows],
            microgrid.price[rows],
            microgrid.export_price[rows],
            peaks[None],
        )
        self.most = self._pose(self.outlook, stored)
        self.column = Energies(*np.arange(len(self.most) * len(rows)).reshape(-1, len(rows)))
        self.switches = np.zeros(0, np.int32)
        self._add_switches()

    def schedule(self, whole_numbers: bool) -> _Schedule | None:
        highs, count = self.highs, len(self.switches)
        highs.changeColsIntegrality(count, self.switches, np.full(count, whole_numbers, np.uint8))
        highs.setOptionValue("mip_rel_gap", _GAP)
        highs.setOptionValue("mip_max_nodes", _MOST_NODES)
        highs.run()
        if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        values = np.array(highs.getSolution().col_value)
        peaks = values[self.column.stored[-1] + 1 :][: self.months]
        proven = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return _Schedule(Energies(*values[np.array(self.column)]), peaks, proven)

    def has_opposite_flows(self, found: Energies) -> bool:
        burns = np.minimum(found.charged, found.discharged)[self._burning_pays()]
        trades = np.minimum(found.bought, found.sold)[self._trading_pays()]
        unsold = np.maximum(self.most.sold - found.sold, found.bought)
        spills = np.minimum(found.spilled, unsold)[self._spilling_pays()]
        return bool(np.concatenate([burns, trades, spills]).max(initial=0) > TINY)

    def _prices(self, outlook: Outlook, net: np.ndarray) -> tuple[np.ndarray, ...]:
        return outlook.price, outlook.export_price, np.zeros(len(net)), np.zeros(len(net))

    def _turning_off_pays(self, outlook: Outlook) -> np.ndarray:
        """Before a negative price too, so that the load makes room in the battery."""
        return np.full(len(self.block), outlook.price.min() < 0)

    def _burning_pays(self) -> np.ndarray:
        """Where energy is unwanted, and in the day before, when that would make room for it."""
        outlook, day = self.outlook, self.microgrid.day
        unwanted = (outlook.price < 0) | ((outlook.export_price < 0) & (self.most.sold > 0))
        soon = np.convolve(unwanted, np.ones(day))[day - 1 :] > 0
        return soon & (self.microgrid.settings.battery.efficiency < 1)

    def _trading_pays(self) -> np.ndarray:
        both = np.minimum(self.most.bought, self.most.sold) > 0
        return both & (self.outlook.export_price > self.outlook.price)

    def _spilling_pays(self) -> np.ndarray:
        """Where only what exceeds the export limit may be spilled, but more would pay."""
        negative = np.minimum(self.outlook.price, self.outlook.export_price) < 0
        return negative & (self.most.spilled > 0) & (not self.microgrid.settings.grid.curtail)

    def _add_switches(self) -> None:
        column, most = self.column, self.most
        net = self._energies(self.outlook.net)
        generation = self._energies(self.outlook.generation)

        at, on = self._switch(self._burning_pays())
        self._at_most(0, (column.charged[at], 1), (on, -most.charged[at]))
        self._at_most(most.discharged[at], (column.discharged[at], 1), (on, most.discharged[at]))

        at, on = self._switch(self._trading_pays())  # on while it sells
        self._at_most(0, (column.sold[at], 1), (on, -most.sold[at]))
        self._at_most(most.bought[at], (column.bought[at], 1), (on, most.bought[at]))
        # Implied by those, but it spares most of the search.
        self._at_most(0, (column.sold[at], 1), (column.discharged[at], -1), (on, net[at]))

        at, on = self._switch(self._spilling_pays())
        self._at_most(0, (column.spilled[at], 1), (on, -most.spilled[at]))
        self._at_most(0, (column.sold[at], -1), (on, most.sold[at]))
        self._at_most(most.bought[at], (column.bought[at], 1), (on, most.bought[at]))

        if not self.microgrid.settings.battery.grid_charging:  # so the array must give the charge
            self._at_most(generation, (column.charged, 1), (column.spilled, 1))

    def _switch(self, needed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The nodes that need one, and a new unknown of 0 or 1 for each."""
        at = np.flatnonzero(needed)
        on = self.highs.getNumCol() + np.arange(len(at), dtype=np.int32)
        self.highs.addVars(len(at), np.zeros(len(at)), np.ones(len(at)))
        self.switches = np.append(self.switches, on)
        return at, on

    def _at_most(
        self, limit: float | np.ndarray, *terms: tuple[np.ndarray, float | np.ndarray]
    ) -> None:
        """Add a row for each of the terms' columns: their weighted sum is at most `limit`."""
        count = len(terms[0][0])
        weights = np.concatenate([np.broadcast_to(weight, count) for _, weight in terms])
        places = np.tile(np.arange(count), len(terms)), np.concatenate([c for c, _ in terms])
        rows = sparse.csr_array((weights.astype(float), places), (count, self.highs.getNumCol()))
        lower, upper = np.full(count, -np.inf), np.broadcast_to(limit, count).astype(float)
        self.highs.addRows(count, lower, upper, rows.nnz, rows.indptr, rows.indices, rows.data)
