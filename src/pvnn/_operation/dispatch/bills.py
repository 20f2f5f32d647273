"""What a schedule costs, and what the battery saves by it."""

import calendar

import numpy as np
import pandas as pd

from pvnn._core.notes import Notes
from pvnn._operation.dispatch.microgrid import Microgrid

YEAR_DAYS = 365
_SEASONS = ("winter", "spring", "summer", "autumn")  # in the north, from December on
_SEASON_DAYS = 14  # with fewer, a season counts as missing


def bill(microgrid: Microgrid, schedule: pd.DataFrame) -> dict[str, float]:
    """Money in the prices' currency, and energies in kWh. The starting charge is apart from it."""
    rows, settings = schedule.dropna(subset="net_load"), microgrid.settings
    kwh = rows[["battery_power", "grid_power", "curtailed", "unserved"]] * microgrid.hours / 1000
    bought, sold = kwh["grid_power"].clip(lower=0), -kwh["grid_power"].clip(upper=0)
    discharged = -kwh["battery_power"].clip(upper=0).sum()
    peaks = bought.groupby(microgrid.month[rows.index]).agg(["max", "size"])
    peak_kw = peaks["max"] / microgrid.hours
    costs = {
        "energy_cost": bought @ rows["price"] - sold @ rows["export_price"],
        "peak_cost": settings.grid.peak_price * peak_kw.sum(),
        "wear_cost": settings.battery.wear * discharged,
        "unserved_cost": kwh["unserved"] @ microgrid.unserved_price(rows["price"].to_numpy()),
    }
    cost, days = sum(costs.values()), len(rows) / microgrid.day
    used = max(microgrid.initial - rows["soc"].iloc[-1] * settings.battery.kwh, 0.0)
    refill = _cost_of_charge(microgrid, rows, used)
    # Bought evenly over the replay, that charge would have raised each month's peak by this.
    refill_kw = min(used * settings.battery.one_way / (24 * days), microgrid.import_limit)
    # A peak is paid once a month, however few of its days were replayed.
    usual_peak = np.average(peak_kw, weights=peaks["size"]) + refill_kw
    yearly = (cost - costs["peak_cost"] + refill) * YEAR_DAYS / days
    found = {"cost": cost, "cost_per_day": cost / days, **costs}
    found["starting_charge_cost"] = refill + settings.grid.peak_price * refill_kw * len(peaks)
    found["cost_per_year"] = yearly + 12 * settings.grid.peak_price * usual_peak
    found |= {"imported_kwh": bought.sum(), "exported_kwh": sold.sum()}
    found |= {"curtailed_kwh": kwh["curtailed"].sum(), "unserved_kwh": kwh["unserved"].sum()}
    found |= {"peak_kw": peak_kw.max(), "cycles": discharged / (settings.battery.kwh or np.inf)}
    return {key: float(value) + 0.0 for key, value in found.items()}


def saving(own: dict[str, float], without: dict[str, float]) -> float:
    return _rounded(without["cost"] - own["cost"] - own["starting_charge_cost"])


def yearly_saving(own: dict[str, float], without: dict[str, float]) -> float:
    return _rounded(without["cost_per_year"] - own["cost_per_year"])


def season_notes(microgrid: Microgrid, rows: np.ndarray) -> Notes:
    """What a year's saving leaves out, if it is scaled from these rows."""
    notes, site = Notes(), microgrid.table.site
    if len(rows) >= YEAR_DAYS * microgrid.day:
        return notes
    steps = np.bincount(microgrid.month[rows] % 12 // 3, minlength=len(_SEASONS))
    missing = []
    for quarter in np.flatnonzero(steps < _SEASON_DAYS * microgrid.day).tolist():
        first, last = (calendar.month_name[(3 * quarter + m - 1) % 12 + 1] for m in (0, 2))
        name = _SEASONS[(quarter + 2) % 4 if site and site.latitude < 0 else quarter]
        missing.append(f"{name} ({first} to {last})" if site else f"{first} to {last}")
    text = f"The saving of a year is scaled from {len(rows) / microgrid.day:.0f} days"
    text += f", with little or nothing of {', '.join(missing)}." if missing else "."
    notes.add("missing seasons", text, count=len(missing))
    return notes


def _cost_of_charge(microgrid: Microgrid, rows: pd.DataFrame, used: float) -> float:
    """Bought at a usual day's lowest price, unless it is worth less than that.

    What the import limit left no room for has stood in for load that would have gone unserved.
    """
    eta, price = microgrid.settings.battery.one_way, rows["price"]
    room = microgrid.import_limit - rows["grid_power"].clip(lower=0) / 1000
    bought = min(used, eta * microgrid.hours * room.sum())
    cheapest = price.groupby((rows.index - rows.index[0]) // microgrid.day).min().median()
    usual = max(min(cheapest / eta, price.max() * eta), 0.0)
    unserved = eta * float(microgrid.unserved_price(price.to_numpy()).mean())
    return bought * usual + (used - bought) * unserved


def _rounded(money: float) -> float:
    """Without the last digits' noise, so that nothing saved is exactly 0."""
    return round(money, 9) + 0.0
