"""The sun's position and the clear sky, for instants and averaged intervals."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pvlib
from scipy.spatial.transform import Rotation

from pvnn._core.table import Site

DAYTIME_ZENITH = 85.0  # degrees, at mid-interval
_KNOT_SECONDS = 6 * 3600
_CLEAR_SKY_SAMPLE = pd.Timedelta(minutes=5)
_REMEMBERED_ROWS = 20_000
_INSTANT = pd.Timedelta(0)
_PATH_SAMPLE, _MOST_MOMENTS = pd.Timedelta(minutes=10), 6


class SunPath(NamedTuple):
    """Degrees, each (rows, moments within the row)."""

    azimuth: np.ndarray
    elevation: np.ndarray


def position(times: pd.DatetimeIndex, site: Site, span: pd.Timedelta = _INSTANT) -> pd.DataFrame:
    """`zenith`, `azimuth` and `hour_angle` in degrees, at the middle of each `span`.

    NREL's SPA gives the sun's place in the sky every six hours, and the earth's turn is applied
    to each row. That is within 0.01° of SPA on every row, and far faster on one-minute data.
    """
    seconds = (times + span / 2).as_unit("ns").astype("int64").to_numpy() / 1e9
    if not len(seconds):
        return pd.DataFrame(index=times, columns=["zenith", "azimuth", "hour_angle"], dtype=float)
    before = pd.unique(seconds // _KNOT_SECONDS)
    knots = np.union1d(before, before + 1) * _KNOT_SECONDS
    sidereal, ascension, declination = pvlib.spa.solar_position(
        knots, 0, 0, 0, 0, 0, delta_t=67.0, atmos_refract=0, sst=True
    )
    time_equation = (sidereal - ascension - knots / 240) % 360 - 180  # degrees, near zero
    hour_angle = (seconds / 240 + site.longitude + np.interp(seconds, knots, time_equation)) % 360
    hour, latitude = np.radians(hour_angle - 180), np.radians(site.latitude)
    tilt = np.radians(np.interp(seconds, knots, declination))
    up = np.sin(latitude) * np.sin(tilt) + np.cos(latitude) * np.cos(tilt) * np.cos(hour)
    south = np.cos(hour) * np.sin(latitude) - np.tan(tilt) * np.cos(latitude)
    angles = {
        "zenith": np.degrees(np.arccos(np.clip(up, -1, 1))),
        "azimuth": np.degrees(np.arctan2(np.sin(hour), south)) + 180,
        "hour_angle": hour_angle - 180,
    }
    return pd.DataFrame(angles, index=times)


def clear_sky(times: pd.DatetimeIndex, site: Site, span: pd.Timedelta = _INSTANT) -> pd.DataFrame:
    """Ineichen's `ghi`, `dni` and `dhi` in W/m², averaged over each `span`."""
    day, days = pd.factorize(times.tz_convert("UTC").floor("D"))
    turbidity = pvlib.clearsky.lookup_linke_turbidity(
        pd.DatetimeIndex(days), site.latitude, site.longitude
    ).to_numpy()
    extra = np.asarray(pvlib.irradiance.get_extra_radiation(pd.DatetimeIndex(days)))
    pressure = pvlib.atmosphere.alt2pres(site.altitude)
    samples = int(np.clip(span // _CLEAR_SKY_SAMPLE, 1, 48))
    total = {name: np.zeros(len(times)) for name in ("ghi", "dni", "dhi")}
    moments = [times + span * (sample + 0.5) / samples for sample in range(samples)]
    zeniths = position(moments[0].append(moments[1:]), site)["zenith"].to_numpy()
    for zenith in zeniths.reshape(samples, len(times)):
        zenith = zenith - pvlib.spa.atmospheric_refraction_correction(
            pressure / 100, 12, 90 - zenith, 0.5667
        )
        lit = zenith < 90
        airmass = pvlib.atmosphere.get_absolute_airmass(
            pvlib.atmosphere.get_relative_airmass(zenith[lit]), pressure
        )
        sky = pvlib.clearsky.ineichen(
            zenith[lit], airmass, turbidity[day[lit]], site.altitude, extra[day[lit]]
        )
        for name, values in total.items():
            values[lit] += sky[name] / samples
    return pd.DataFrame(total, index=times)


def sun_and_sky(times: pd.DatetimeIndex, site: Site, span: pd.Timedelta) -> pd.DataFrame:
    """The last few are remembered, since each series of a site asks for the same."""
    compute = _sun_and_sky if len(times) <= _REMEMBERED_ROWS else _sun_and_sky.__wrapped__
    return compute(times.as_unit("ns").asi8.tobytes(), site, span).copy()


@lru_cache(maxsize=4)
def _sun_and_sky(nanoseconds: bytes, site: Site, span: pd.Timedelta) -> pd.DataFrame:
    times = pd.DatetimeIndex(np.frombuffer(nanoseconds, "datetime64[ns]"), tz="UTC")
    both = [position(times, site, span), clear_sky(times, site, span)]
    return pd.concat([part.reset_index(drop=True) for part in both], axis=1)


def sun_vector(sky: pd.DataFrame) -> dict[str, np.ndarray]:
    """The direction of the sun, which unlike its azimuth does not jump at north."""
    zenith, azimuth = np.radians(sky["zenith"].to_numpy()), np.radians(sky["azimuth"].to_numpy())
    return {
        "sun_up": np.cos(zenith),
        "sun_east": np.sin(zenith) * np.sin(azimuth),
        "sun_north": np.sin(zenith) * np.cos(azimuth),
    }


def sun_path(direction: np.ndarray, latitude: float, span: pd.Timedelta) -> SunPath:
    """Through rows of this `span`, from the sun's (east, north, up) at the middle of each."""
    moments = int(np.clip(span // _PATH_SAMPLE, 1, _MOST_MOMENTS))
    offsets = (np.arange(moments) + 0.5) / moments - 0.5
    pole = np.array([0, np.cos(np.radians(latitude)), np.sin(np.radians(latitude))])
    turns = -2 * np.pi * offsets * (span / pd.Timedelta(days=1))
    matrices = Rotation.from_rotvec(turns[:, None] * pole).as_matrix()
    east, north, up = np.einsum("mij,rj->irm", matrices, direction)
    return SunPath(np.degrees(np.arctan2(east, north)) % 360, np.degrees(np.arcsin(up.clip(-1, 1))))


def declination(times: pd.DatetimeIndex) -> np.ndarray:
    """Degrees north of the equator."""
    return np.degrees(pvlib.solarposition.declination_spencer71(times.day_of_year.to_numpy()))
