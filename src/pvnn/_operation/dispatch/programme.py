"""The linear programme: the cheapest use of the battery over scenarios that share a first step."""

from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from pvnn._operation.dispatch.microgrid import Microgrid

LATE = 2e-3  # of the usual price: among equal plans, import and spill as late as possible


class Outlook(NamedTuple):
    """What a plan is made for, by block of time."""

    net: np.ndarray  # (scenarios, blocks), in kW
    generation: np.ndarray  # likewise
    price: np.ndarray
    export_price: np.ndarray
    peaks: np.ndarray  # (scenarios, months): the imports in kW that are paid for in any case
    worth: float = 0.0  # of a kWh that is left at the end
    reserve: float = 0.0  # kWh that are kept for what no scenario foresees
    risk: float = 0.0  # the cost of an hour without one of those

    @property
    def usual_price(self) -> float:
        return float(np.abs(self.price).sum()) / len(self.price) or 1.0


class Solution(NamedTuple):
    path: np.ndarray  # (scenarios, blocks): the kWh in the battery after each block
    peaks: np.ndarray  # (scenarios, months), in kW; no months without a peak price
    worth: float  # to the later blocks, of one more kWh after the first


class Energies(NamedTuple):
    """The unknowns of a node, in their order; or their bounds, or their costs."""

    charged: np.ndarray
    discharged: np.ndarray
    bought: np.ndarray
    sold: np.ndarray
    spilled: np.ndarray
    unserved: np.ndarray
    borrowed: np.ndarray  # what is missing of the reserve at its end
    stored: np.ndarray  # at its end, if the reserve were whole


class Programme:
    """Its matrix stays, so that HiGHS starts each solution from the one before.

    A node is one block of one scenario. Node 0 is the first block of them all, with their mean.
    """

    def __init__(
        self, microgrid: Microgrid, scenarios: int, hours: np.ndarray, month: np.ndarray
    ) -> None:
        """`hours` is each block's length, and `month` its month, counted from 0."""
        self.microgrid, self.month = microgrid, month
        later = len(hours) - 1
        self.node = np.pad(
            1 + np.arange(scenarios * later).reshape(scenarios, -1), ((0, 0), (1, 0))
        )
        self.block = np.append(0, np.tile(np.arange(1, len(hours)), scenarios))
        self.weight = np.where(self.block == 0, scenarios, 1.0)
        self.hours = hours[self.block]
        self.lateness = LATE * (1 - np.cumsum(hours) / hours.sum())[self.block]
        self.months = int(month.max()) + 1 if microgrid.settings.grid.peak_price else 0
        matrix = self._matrix(hours)
        self.highs: Any = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        # Not `threads`: a process has one pool, and HiGHS refuses to run with another size.
        self.highs.setOptionValue("parallel", "off")
        self.highs.setOptionValue("simplex_scale_strategy", 0)  # its entries are near 1 as they are
        self.highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
        rows, columns = matrix.shape
        self.highs.addVars(columns, np.zeros(columns), np.zeros(columns))
        self._posed = np.zeros((3, columns))  # the lower and upper bounds, and the costs
        lowest = np.where(np.arange(rows) < 2 * len(self.block), 0, -np.inf)
        self.highs.addRows(
            rows, lowest, np.zeros(rows), matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        )

    def start_from(self, earlier: "Programme") -> None:
        """A programme of the same shape saves most of the first solution's work."""
        if self.months == earlier.months:
            self.highs.setBasis(earlier.highs.getBasis())

    def solve(self, outlook: Outlook, stored: float) -> Solution | None:
        """None if HiGHS fails."""
        self._pose(outlook, stored)
        for _ in range(2):
            self.highs.run()
            if self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                break
            self.highs.clearSolver()
        else:
            return None
        found, count = self.highs.getSolution(), len(self.block)
        last = np.array(found.col_value[Energies._fields.index("borrowed") * count :])
        borrowed, whole, peaks = np.split(last, [count, 2 * count])
        # The rows that count the charge of each scenario's second block.
        duals = np.array(found.row_dual[count : 2 * count])[self.node[:, 1:2]]
        worth = -outlook.usual_price * float(duals.sum()) / len(self.node)
        worth += outlook.risk * self.hours[0] if borrowed[0] > 0 else 0
        path = (whole - borrowed)[self.node]
        return Solution(path, peaks.reshape(len(self.node), -1), worth)

    def _matrix(self, hours: np.ndarray) -> sparse.csr_array:
        count, eta = len(self.block), self.microgrid.settings.battery.one_way
        one = sparse.eye_array(count)
        follows = (self.node[:, 1:].ravel(), self.node[:, :-1].ravel())
        before = sparse.coo_array((np.ones(count - 1), follows), (count, count))
        gained = one - before
        rows = [
            [-one, one, one, -one, -one, one, None, None],  # meets the net load
            [-eta * one, one / eta, *[None] * 4, -gained, gained],  # counts the charge
        ]
        if self.months:
            scenario, block = np.indices(self.node.shape).reshape(2, -1)
            each = np.arange(len(block))
            power = sparse.coo_array((1 / hours[block], (each, self.node.ravel())))
            peak = scenario * self.months + self.month[block]
            size = (len(each), len(self.node) * self.months)
            peaks = sparse.coo_array((-np.ones(len(each)), (each, peak)), size)
            rows = [*([*row, None] for row in rows), [None, None, power, *[None] * 5, peaks]]
        return sparse.block_array(rows, format="csr")

    def _pose(self, outlook: Outlook, stored: float) -> Energies:
        """Give HiGHS the outlook, and return the upper bounds."""
        battery, grid = self.microgrid.settings.battery, self.microgrid.settings.grid
        net, count = self._energies(outlook.net), len(self.block)
        most, peaks = self._most(outlook, net, stored), outlook.peaks[:, : self.months].ravel()
        empty = np.full(count, min(battery.min_soc * battery.kwh, stored) + outlook.reserve)
        lower = np.concatenate([np.zeros((len(most) - 1) * count), empty, peaks])
        upper = np.concatenate([*most, peaks + np.inf])
        cost = np.multiply(self._costs(outlook, net), self.weight)
        cost = np.append(cost, np.full(len(peaks), grid.peak_price)) / outlook.usual_price
        columns, sides = np.arange(len(cost), dtype=np.int32), np.append(net, stored)
        # HiGHS takes long over each column that it is given, and half of them never change.
        posed = np.array([lower, upper, cost])
        changed, self._posed = posed != self._posed, posed
        moved, priced = columns[changed[0] | changed[1]], columns[changed[2]]
        self.highs.changeColsBounds(len(moved), moved, lower[moved], upper[moved])
        self.highs.changeColsCost(len(priced), priced, cost[priced])
        self.highs.changeRowsBounds(count + 1, columns[: count + 1], sides, sides)
        return most

    def _energies(self, powers: np.ndarray) -> np.ndarray:
        """Each node's kWh."""
        return np.append(powers[:, 0].mean(), powers[:, 1:]) * self.hours

    def _most(self, outlook: Outlook, net: np.ndarray, stored: float) -> Energies:
        """An idle battery is always within these."""
        microgrid, battery = self.microgrid, self.microgrid.settings.battery
        can_curtail = microgrid.settings.grid.curtail
        flow = np.minimum(battery.kw * self.hours, battery.kwh / battery.one_way)
        may_turn_off = can_curtail & self._turning_off_pays(outlook)
        turned_off = np.where(may_turn_off, self._energies(outlook.generation), 0)
        charged = flow if battery.grid_charging else np.clip(-net, 0, flow)
        discharged = flow if battery.export else np.clip(net, 0, flow)
        bought = net + turned_off + (charged if battery.grid_charging else 0)
        bought = np.clip(bought, 0, microgrid.import_limit * self.hours)
        outlet = np.where(can_curtail & (outlook.export_price < 0), 0, microgrid.export_limit)
        sold = np.clip(discharged - net, 0, outlet[self.block] * self.hours)
        spilled, unserved = np.maximum(-net - sold, turned_off), np.maximum(net - bought, 0)
        full = np.full(len(net), max(battery.max_soc * battery.kwh, stored))
        borrowed = np.full(len(net), outlook.reserve)
        return Energies(charged, discharged, bought, sold, spilled, unserved, borrowed, full)

    def _turning_off_pays(self, outlook: Outlook) -> np.ndarray:
        return (outlook.price < 0)[self.block]

    def _costs(self, outlook: Outlook, net: np.ndarray) -> Energies:
        battery, grid = self.microgrid.settings.battery, self.microgrid.settings.grid
        usual = outlook.usual_price
        buy, sell, spill, burn = self._prices(outlook, net)
        # The grid serves what it can, whatever that costs.
        unserved = np.maximum(self.microgrid.unserved_price(outlook.price)[self.block], buy)
        unserved += usual * LATE + grid.peak_price / self.hours
        late = usual * self.lateness
        left = np.where(self.block == self.block[-1], outlook.worth, 0)
        return Energies(
            charged=np.zeros(len(net)),
            discharged=battery.wear + burn + LATE * usual / 100,
            bought=buy + late,
            sold=late - sell,
            spilled=late + spill,
            unserved=late + unserved,
            borrowed=outlook.risk * self.hours + left,
            stored=-left,
        )

    def _prices(self, outlook: Outlook, net: np.ndarray) -> tuple[np.ndarray, ...]:
        """What a kWh costs to buy, earns when sold, and costs to spill and to burn.

        A meter sees one flow, so its price may only rise from spilling over selling to buying.
        Where the prices do not, the one that holds for an idle battery stands for the others.
        """
        battery, grid = self.microgrid.settings.battery, self.microgrid.settings.grid
        price, sell = outlook.price[self.block], outlook.export_price[self.block]
        sell = (np.maximum(sell, 0) if grid.curtail else sell) * (grid.export_limit > 0)
        buy = np.where((net < 0) & (price >= 0), np.maximum(price, sell), price)
        sell = np.minimum(sell, buy)
        unwanted = np.maximum(-sell, 0)
        # At a negative price it must not pay to burn energy by charging and discharging at once.
        burn = unwanted * (1 / battery.efficiency - 1)
        return buy, sell, unwanted * (not grid.curtail), burn
