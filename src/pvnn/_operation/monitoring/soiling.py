"""What dirt costs, and when a wash pays."""

from typing import Any

import numpy as np
from scipy import optimize, special

from pvnn._operation.monitoring.performance import latest_of, rain_before
from pvnn._operation.monitoring.readings import Readings
from pvnn._operation.monitoring.settings import Settings

_REACH = float(special.ndtri(0.975))
_RECENT_DAYS = 30  # whose energy stands for that of the days to come


def soiling(readings: Readings, settings: Settings) -> dict[str, Any] | None:
    """The rate is in percent a day. A device's figures are of its dirt beyond its peers'."""
    if (dirt := readings.dirt) is None:
        return None
    days, record = dirt.account.day, readings.record
    energy = np.where(readings.known, readings.expected * readings.hours, 0)
    daily = np.bincount(latest_of(days, record), energy, len(days))
    rain = rain_before(record, days)
    rate, rate_error = dirt.rate()
    lost, lost_error = dirt.total(daily)
    cleanings = [
        {
            "date": str(np.datetime64(int(days[stop]), "D")),
            "regained_share": float(dirt.share[stop - 1]),
            "by_rain": None if rain is None or np.isnan(rain[stop]) else bool(rain[stop] > 0),
        }
        for _, stop in dirt.spells
        if stop < len(days)
    ]
    found = {
        **_with_interval("rate", 100 * rate, 100 * rate_error),
        **_with_interval("lost_energy", lost, lost_error),
        "lost_share": lost / float(daily @ dirt.clean),
        "present_share": float(dirt.share[-1]),
        "cleanings": cleanings,
    }
    if settings.price and settings.wash_cost:
        earnings = settings.price * float(np.mean((daily * dirt.clean)[-_RECENT_DAYS:])) / 1000
        natural = sum(each["by_rain"] is not False for each in cleanings) / (np.ptp(days) + 1)
        pays_at = rate * days_to_wash(rate * earnings, natural, settings.wash_cost)
        found["wash"] = {
            "pays_at_share": pays_at,
            "in_days": max(pays_at - dirt.share[-1], 0.0) / rate,
            "loss_a_day": float(dirt.share[-1]) * earnings,
        }
    return found


def days_to_wash(growth: float, cleanings: float, cost: float) -> float:
    """The age of the dirt at which to wash, for the least cost in the long run.

    The daily loss grows by `growth` each day, and rain brings so many `cleanings` a day at random.
    At that age T, growth · (T − (1 − e^(−cleanings · T)) / cleanings) / cleanings = cost.
    """
    without_rain = np.sqrt(2 * cost / growth)
    if not cleanings:
        return float(without_rain)

    def excess(days: float) -> float:
        return growth * (days + np.expm1(-cleanings * days) / cleanings) / cleanings - cost

    return float(optimize.brentq(excess, 0, cost * cleanings / growth + 2 / cleanings))


def _with_interval(name: str, value: float, error: float) -> dict[str, float]:
    low, high = max(value - _REACH * error, 0.0), value + _REACH * error
    return {name: value, f"{name}_low_95": low, f"{name}_high_95": high}
