"""Seeded homes with a battery."""

from functools import cache

import made_up
import numpy as np
import pandas as pd

from pvnn._api.battery import forecasters_for
from pvnn._core import configs
from pvnn._operation.dispatch import comparison
from pvnn._operation.dispatch.microgrid import Microgrid
from pvnn._operation.dispatch.settings import Settings
from pvnn._readers import table_of

SITE = {"latitude": 35, "longitude": -106}
KEYS = ["battery.capacity=8000", "controller.scenarios=6"]


@cache
def _home(days, step):
    rows = made_up.plant(["ac_power", "temp_air"], days=days, step=step).frame
    random, hour = np.random.default_rng(0), (rows["time"].dt.hour - 7) % 24
    load = (700 + 2000 * hour.between(17, 21)) * random.lognormal(0, 0.25, len(rows))
    return rows.assign(
        load=load, price=np.select([hour < 6, hour.between(17, 21)], [0.1, 0.5], 0.2)
    )


def home(days=24, step="1h"):
    """From 1 March 2021, at UTC-7. It is cheap until 6 h, and dear from 17 to 22 h."""
    return _home(days, step).copy()


def hours(**columns):
    count = len(next(iter(columns.values())))
    return pd.DataFrame(
        {"time": pd.date_range("2021-01-04", periods=count, freq="h", tz="UTC")} | columns
    )


def microgrid(rows, *overrides, site=SITE):
    config = configs.operation("dispatch", [*KEYS, *overrides])
    return Microgrid.of(table_of(rows, site=site, label="start"), Settings.of(config))


def compare(site, start):
    return comparison.compare(site, forecasters_for(site.table, site.settings, False), start)


def inverter(order, net, stored, hours, capacity=8000, power=4000, eta=0.9**0.5):
    """The W into a battery that obeys the manual, and the Wh that it then holds."""
    wish = {"follow": -net, "hold": max(-net, 0)}.get(order["mode"], order["battery_power"])
    if not np.isnan(order["grid_limit"]):
        wish = min(wish, order["grid_limit"] - net)
    most_out, most_in = stored * eta / hours, (capacity - stored) / eta / hours
    into = float(np.clip(wish, -min(power, most_out), min(power, most_in)))
    return into, stored + hours * (into * eta if into > 0 else into / eta)
