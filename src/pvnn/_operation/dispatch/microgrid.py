"""A site's load, generation and prices on an even grid of times, in kW, kWh and hours."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.notes import Notes
from pvnn._core.table import Table, place_text
from pvnn._operation.dispatch import powers
from pvnn._operation.dispatch.settings import Settings
from pvnn._operation.dispatch.tariff import Prices, local_times
from pvnn._tasks.history import DAY

_LONGEST_STEP = pd.Timedelta(hours=3)
_AHEAD_DAYS = 32
_UNSERVED = 10  # times the price
_SPARSEST = 20  # steps for each row, in a record of over `LONGEST_SPARSE`
LONGEST_SPARSE = 400 * DAY


@dataclass(frozen=True, eq=False)
class Microgrid:
    """Each value is made from its own row and earlier ones. The arrays run on past the record."""

    settings: Settings
    table: Table  # with a row at every step; its load is without the planned one
    signs: dict[str, int]  # the table's columns that make the net load
    given: np.ndarray  # the rows that the dataset has, up to its last load
    times: pd.DatetimeIndex
    day: int  # steps
    net: np.ndarray  # all load less generation; NaN where that is not known
    generation: np.ndarray  # behind a net meter, only what shows as a surplus
    planned: np.ndarray
    imports: Prices
    exports: Prices
    month: np.ndarray
    clock: np.ndarray  # the steps by which the tariff's clock is ahead of UTC
    notes: Notes

    @classmethod
    def of(cls, table: Table, settings: Settings, until: pd.Timestamp | None = None) -> "Microgrid":
        """The table gets empty rows up to `until`."""
        notes = Notes(table.notes)
        table, given = _regular(powers.with_load(table), until)
        assert table.step is not None
        day, frame, signs = DAY // table.step, table.frame, powers.signs_of(table, notes)
        times = pd.date_range(
            frame["time"][0], periods=len(frame) + _AHEAD_DAYS * day, freq=table.step
        )
        planned = frame.reindex(columns=["planned_load"])["planned_load"]
        planned = planned.where(np.isfinite(planned), 0.0)
        included = settings.load_includes_planned
        if included is None:
            included = powers.includes_planned(frame["load"], planned, notes)
        for name in signs:
            frame[name] = powers.cleaned(table, name, len(signs) == 1, notes)
        if included:
            frame["load"] -= planned
        kw = frame[list(signs)].reindex(range(len(times))) / 1000
        planned = planned.reindex(kw.index, fill_value=0.0).to_numpy() / 1000
        net = kw.to_numpy() @ list(signs.values()) + planned
        generation = curtailable(net, kw.drop(columns="load").sum(axis=1).to_numpy())

        local = local_times(times, table, settings.tariff, notes)
        imports = Prices.of("price", table, settings, local, notes)
        exports = Prices.of("export_price", table, settings, local, notes)
        month = (12 * local.year + local.month).to_numpy()
        clock = ((local.tz_localize(None) - times.tz_localize(None)) // table.step).to_numpy()
        if not 0 <= settings.battery.initial <= 1:
            notes.add(
                "charge out of range",
                f"A charge of {settings.battery.initial:g} is taken as the nearer of 0 and 1.",
            )
        return cls(
            settings,
            table,
            signs,
            given,
            times,
            day,
            net,
            generation,
            planned,
            imports,
            exports,
            month,
            clock,
            notes,
        )

    @property
    def hours(self) -> float:
        return 24 / self.day

    @property
    def price(self) -> np.ndarray:
        return self.imports.value

    @property
    def export_price(self) -> np.ndarray:
        return self.exports.value

    @property
    def import_limit(self) -> float:
        return self.settings.grid.import_limit / 1000

    @property
    def export_limit(self) -> float:
        return self.settings.grid.export_limit / 1000

    @property
    def initial(self) -> float:
        """The kWh in the battery at the start."""
        battery = self.settings.battery
        return float(np.clip(battery.initial, 0, 1)) * battery.kwh

    def unserved_price(self, price: np.ndarray) -> np.ndarray:
        stated = self.settings.grid.unserved_price
        return np.full(np.shape(price), stated) if stated else _UNSERVED * np.abs(price)

    def prices_known(self, row: int, steps: int) -> tuple[np.ndarray, np.ndarray]:
        """From `row` on: a day's prices are published, and that day stands for the later ones."""
        rows = row + np.arange(steps)
        known = row + (rows - row) % self.day
        known = row + (known - row + self.clock[rows] - self.clock[known]) % self.day
        price, export_price = (
            np.where(prices.stated[rows], prices.value[rows], prices.value[known])
            for prices in (self.imports, self.exports)
        )
        return price, export_price

    def lacking(self, first: int, stop: int, forecast: int) -> Notes:
        """Of these rows' prices, and of weather forecasts that end before the row `forecast`."""
        notes, table = Notes(), self.table
        for name, prices in (("price", self.imports), ("export_price", self.exports)):
            if len(rows := first + np.flatnonzero(prices.guessed[first:stop])):
                start = self.times[rows[0]]
                if last := table.before(start).last_of(name):
                    how = f"after that of {place_text(last, table)}, and take an earlier day's"
                else:
                    how = (
                        f"from {place_text(start, table)} on, and take the first one that there is"
                    )
                notes.add(
                    "filled prices",
                    f"{len(rows):,} steps lack their {name} {how}.",
                    name,
                    len(rows),
                )
        for name in table.leads:
            last = table.last_of(name)
            if last is None or last < self.times[forecast]:
                end = f"ends at {place_text(last, table)}" if last else "has no recent values"
                notes.add("no forecast", f"{name} {end}; later steps do without it.", name)
        return notes

    def without_battery(self) -> "Microgrid":
        battery = self.settings.battery.model_copy(update={"capacity": 0.0})
        return replace(self, settings=self.settings.model_copy(update={"battery": battery}))


def curtailable(net: np.ndarray, generation: np.ndarray) -> np.ndarray:
    """A surplus is generation, whether or not the dataset has a column for it."""
    return np.maximum(generation, -net).clip(0)


def like_the_day_before(values: np.ndarray, day: int) -> np.ndarray:
    """Each gap filled from the same time on an earlier day, or else from the nearest value."""
    series = pd.Series(values)
    return series.groupby(np.arange(len(values)) % day).ffill().ffill().bfill().to_numpy()


def step_of(table: Table) -> pd.Timedelta:
    """Refuses a table on which no battery can be run."""
    present = [name for name in table.variables if table.frame[name].notna().any()]
    if "load" not in present or table.is_curves or table.elapsed:
        raise PvnnError(
            f"{table.name}: needs a time series of load, with any of ac_power and wind_power, but "
            f"has only {', '.join(present)}; map them under `columns` in the dataset file"
        )
    if table.step is None or table.step > _LONGEST_STEP or DAY % table.step:
        raise PvnnError(
            f"{table.name}: a battery needs rows at a regular step of at most 3 hours; "
            "add a line such as `step: 15min` to the dataset file"
        )
    return table.step


def _regular(table: Table, until: pd.Timestamp | None) -> tuple[Table, np.ndarray]:
    step = step_of(table)
    table = table.since(table.frame["time"][table.frame["load"].first_valid_index()])
    start = table.frame["time"].iloc[0]
    place = ((table.frame["time"] - start) / step).round().astype(int)
    given = np.unique(place.loc[: table.frame["load"].last_valid_index()])
    if given[-1] > max(_SPARSEST * len(given), LONGEST_SPARSE // step):
        raise PvnnError(
            f"{table.name}: runs from {start} to {table.last_of('load')} and is nearly all "
            "gaps; leave out the stray rows"
        )
    reached = given[-1] if until is None else max(given[-1], (until - start) // step)
    last = max(reached, min(place.iloc[-1], reached + _AHEAD_DAYS * (DAY // step)))
    frame = table.frame[table.variables].dropna(axis=1, how="all")
    frame = frame.groupby(place).mean().reindex(range(last + 1))
    frame.insert(0, "time", pd.date_range(start, periods=len(frame), freq=step, unit="ns"))
    return replace(table, frame=frame.reset_index(drop=True)), given
