"""What an inverter is told for a step, and what it then does as load and sun turn out."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from pvnn._operation.dispatch.microgrid import Microgrid

Mode = Literal["follow", "hold", "charge", "discharge"]
Curtailment = Literal["none", "surplus", "all"]
TINY = 1e-6  # kW; a smaller flow is the solver's rounding


class Order(NamedTuple):
    mode: Mode
    power: float = 0.0  # kW into the battery, for `charge` and `discharge`
    grid_limit: float = np.inf  # kW of import that the battery keeps under, as far as it can
    curtail: Curtailment = "none"

    @classmethod
    def at(cls, power: float, grid_limit: float, curtail: Curtailment) -> "Order":
        return cls("discharge" if power < 0 else "charge", power, grid_limit, curtail)


class Courses(NamedTuple):
    """Ways in which a step may turn out, in kW."""

    net: np.ndarray
    generation: np.ndarray


@dataclass(frozen=True, eq=False)
class Step:
    """A step as it begins. Nothing in it depends on the step's own load or generation."""

    microgrid: Microgrid
    row: int
    stored: float  # kWh
    peak: float  # the month's highest import so far, in kW
    hours: float  # that are left of it

    def carry_out(self, order: Order, courses: Courses) -> tuple[np.ndarray, np.ndarray]:
        """The kW into the battery and from the grid, for each course."""
        microgrid, net = self.microgrid, courses.net
        turned_off = courses.generation if order.curtail == "all" else 0.0
        lack = net + turned_off
        wish = {"follow": -lack, "hold": np.maximum(-lack, 0)}.get(order.mode, order.power)
        bought = min(order.grid_limit, microgrid.import_limit)
        may_export = order.curtail == "none" or bought < 0  # only hindsight's limit is negative
        sold = microgrid.export_limit if may_export else 0.0
        lowest, highest = self._range
        lowest = np.minimum(np.maximum(lowest, -lack - sold), 0)
        battery = np.minimum(np.maximum(np.minimum(wish, bought - net), lowest), highest)
        if not microgrid.settings.battery.grid_charging:
            turned_off = np.maximum(turned_off - np.maximum(battery, 0), 0)
        wanted = net + battery
        grid = np.minimum(wanted + turned_off, np.maximum(bought, wanted))
        return battery, np.minimum(np.maximum(grid, -sold), microgrid.import_limit)

    def carry_out_each(self, orders: Sequence[Order], courses: Courses) -> np.ndarray:
        """The same as (2, orders, courses)."""
        return np.array([self.carry_out(order, courses) for order in orders]).swapaxes(0, 1)

    def gain(self, power: np.ndarray) -> np.ndarray:
        """The kWh by which that many kW change the charge."""
        eta = self.microgrid.settings.battery.one_way
        return self.hours * power * eta ** np.sign(power)

    def power_to(self, stored: float) -> float:
        """The one flow that leaves this many kWh at the step's end."""
        eta, gain = self.microgrid.settings.battery.one_way, stored - self.stored
        return (gain / eta if gain > 0 else gain * eta) / self.hours

    def allowed(self, wish: float, net: float) -> float:
        """The kW nearest to `wish` that the keys allow. A charge outside its range is led back."""
        battery = self.microgrid.settings.battery
        to_empty, to_full = self._to_the_ends
        if to_empty > TINY:
            wish = max(wish, min(to_empty, max(self.free_import - net, 0)))
        elif to_full < -TINY:
            wish = min(wish, max(to_full, -net))
        lowest, highest = self._range
        if not battery.grid_charging:
            highest = min(highest, max(-net, 0))
        if not battery.export:
            lowest = max(lowest, min(-net, 0))
        return min(max(wish, lowest), highest)

    @property
    def is_in_range(self) -> bool:
        battery = self.microgrid.settings.battery
        return (
            battery.min_soc * battery.kwh - TINY
            <= self.stored
            <= battery.max_soc * battery.kwh + TINY
        )

    @property
    def free_import(self) -> float:
        """The kW that raise no month's peak price."""
        return self.peak if self.microgrid.settings.grid.peak_price else np.inf

    def curtailments(self) -> list[Curtailment]:
        """Those that may pay at this step's prices."""
        microgrid = self.microgrid
        if not microgrid.settings.grid.curtail:
            return ["none"]
        usual: Curtailment = "surplus" if microgrid.export_price[self.row] < 0 else "none"
        return [usual, "all"] if microgrid.price[self.row] < 0 else [usual]

    def energy_cost(self, courses: Courses, battery: np.ndarray, grid: np.ndarray) -> np.ndarray:
        """The bill of these flows, but for the month's peak."""
        microgrid = self.microgrid
        price, export_price = microgrid.price[self.row], microgrid.export_price[self.row]
        unserved = np.maximum(courses.net + battery - grid, 0)
        hourly = np.where(grid > 0, price, export_price) * grid
        hourly += microgrid.unserved_price(price) * unserved
        return self.hours * (hourly + microgrid.settings.battery.wear * np.maximum(-battery, 0))

    def cheapest(self, orders: Sequence[Order], courses: Courses) -> Order:
        """The first of those with the lowest mean bill."""
        means = self.energy_cost(courses, *self.carry_out_each(orders, courses)).mean(axis=1)
        return orders[int(np.argmax(means <= means.min() + TINY))]

    @cached_property
    def _to_the_ends(self) -> tuple[float, float]:
        """The flows that leave the least and the most charge that the keys allow."""
        battery = self.microgrid.settings.battery
        to_empty = self.power_to(battery.min_soc * battery.kwh)
        to_full = self.power_to(battery.max_soc * battery.kwh)
        return to_empty, to_full

    @cached_property
    def _range(self) -> tuple[float, float]:
        battery = self.microgrid.settings.battery
        to_empty, to_full = self._to_the_ends
        return min(max(-battery.kw, to_empty), 0), max(min(battery.kw, to_full), 0)
