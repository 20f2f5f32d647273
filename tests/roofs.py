"""Seeded roofs under real cloud: weeks of Greensboro's typical year, shuffled within their season.

The light is split by DISC and transposed by Perez, where pvnn has Erbs and Hay-Davies.
"""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
from scipy import signal

START = pd.Timestamp("2021-01-01", tz="UTC")
SITES = [(47.0, 8.0), (35.0, -106.0), (-33.0, 151.0), (54.0, -2.0)]


@cache
def _typical_year():
    """The clear-sky index and the air's temperature, by hour of solar time."""
    path = Path(pvlib.__file__).parent / "data/723170TYA.CSV"
    rows, about = pvlib.iotools.read_tmy3(path, coerce_year=1990)
    place = pvlib.location.Location(about["latitude"], about["longitude"])
    clear = place.get_clearsky(rows.index - pd.Timedelta("30min"))["ghi"].to_numpy()
    index = (rows["ghi"] / np.where(clear > 100, clear, np.nan)).interpolate().bfill()
    return index.clip(0.05, 1.1).to_numpy(), rows["temp_air"].to_numpy()


class Sky:
    def __init__(self, days, seed=0, first_day=0, site=SITES[0]):
        self.site, self.random = site, np.random.default_rng(seed)
        start = START + pd.Timedelta(days=first_day, hours=-round(site[1] / 15))
        self.times = pd.date_range(start, periods=24 * days, freq="h", name="time")
        self.day = np.arange(24 * days) // 24
        moved = self.random.integers(-20, 21, days // 7 + 1)[self.day // 7]
        hour = np.arange(24 * days) + 24 * (first_day + moved + 182 * (site[0] < 0))
        index, air = (each[hour % 8760] for each in _typical_year())
        self.sun = pvlib.solarposition.ephemeris(self.times, *site)
        clear = pvlib.location.Location(*site).get_clearsky(self.times, solar_position=self.sun)
        self.ghi = clear["ghi"] * index
        self.temp_air = pd.Series(air + self.random.normal(0, 0.2, len(air)), self.times)
        self.dni = pvlib.irradiance.disc(self.ghi, self.sun["zenith"], self.times)["dni"]

    def light(self, tilt=30, turn=0):
        """On a plane that is turned from the equator by so many degrees."""
        zenith, azimuth = self.sun["apparent_zenith"], self.sun["azimuth"]
        dhi = (self.ghi - self.dni * np.cos(np.radians(zenith))).clip(lower=0)
        plane = tilt, 180 * (self.site[0] > 0) + turn
        parts = pvlib.irradiance.get_total_irradiance(
            *plane, zenith, azimuth, self.dni, self.ghi, dhi, dni_extra=1367, model="perez"
        )
        return parts["poa_global"].fillna(0)

    def power(self, size=6000, tilt=30, turn=0, limit=np.inf):
        light = self.light(tilt, turn)
        cell = pvlib.temperature.faiman(light, self.temp_air)
        direct = pvlib.pvsystem.pvwatts_dc(light, cell, size, -0.0037)
        return (0.9 * direct * self.random.normal(1, 0.015, len(light))).clip(upper=limit)

    def errors(self, size, memory):
        """Factors whose errors last for about `memory` hours."""
        kept = np.exp(-1 / memory)
        noise = self.random.normal(0, size * np.sqrt(1 - kept**2), len(self.times))
        return np.exp(signal.lfilter([1], [1, -kept], noise) - size**2 / 2)

    def weather(self, source):
        if source == "sensor":
            light = self.light() * self.errors(0.01, 12)
            return {"poa_global": light, "temp_air": self.temp_air}
        if source == "modelled":
            ghi = self.ghi * self.errors(0.06, 24) * self.errors(0.08, 1)
            return {"ghi": ghi, "temp_air": self.temp_air}
        ghi = self.ghi * self.errors(0.25, 16).clip(max=1.25)
        return {"ghi_forecast": ghi, "temp_air_forecast": self.temp_air}

    def table(self, power, **columns):
        """`power` is the plant's, or a mapping of each device's."""
        if isinstance(power, dict):
            each = [pd.DataFrame({"ac_power": p, **columns, "device": n}) for n, p in power.items()]
            rows = pd.concat(each).sort_index(kind="stable").reset_index()
        else:
            rows = pd.DataFrame({"ac_power": power, **columns}, self.times).reset_index()
        site = {"latitude": self.site[0], "longitude": self.site[1]}
        leads = {name: 86_400 for name in columns if name.endswith("_forecast")}
        rows.attrs["pvnn"] = {"site": site, "label": "instant", "leads": leads}
        return rows

    def at(self, day):
        return self.times[24 * day]

    def during(self, first, days, factor):
        return np.where((self.day >= first) & (self.day < first + days), factor, 1.0)

    def dirt(self, rate, cleaning_days, left=0.0, spread=0.0, dry_days=None):
        """Each row's lost share, and its rain. Only the heavier half of the rains clean.

        A cleaning leaves up to the share `left`, each spell's rate has a `spread`, and outside
        each year's first `dry_days` it rains every few days.
        """
        days, depth, growth, depths = self.day[-1] + 1, 0.0, rate, []
        chance = np.full(days, 2 / cleaning_days)
        if dry_days:
            chance[np.arange(days) % 365 >= dry_days] = 0.5
        rain = self.random.uniform(0, 10, days) * (self.random.random(days) < chance)
        for fallen in rain:
            depth += growth
            if fallen > 5:
                depth *= self.random.uniform(0, left)
                growth = rate * self.random.lognormal(-(spread**2) / 2, spread)
            depths.append(depth)
        return np.array(depths)[self.day], rain[self.day] * (np.arange(len(self.day)) % 24 == 2)
