"""How an array faces the sky, and the light that it gets."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pvlib

from pvnn._core.stored import stored
from pvnn._core.table import Site
from pvnn.physics import _sun

# `zenith`, `azimuth`, `ghi`, `dni` and `dhi`: one value a row, or (rows, moments within the row).
# Under shade, `sunlit` is the share of the direct light that reaches the array.
Sky: TypeAlias = Mapping[str, np.ndarray] | pd.DataFrame
SKY = ("zenith", "azimuth", "ghi", "dni", "dhi")
TRACKER = {
    "axis_tilt": 0.0,
    "axis_azimuth": 180.0,
    "max_angle": 55.0,
    "gcr": 0.35,
    "backtrack": True,
}
_MOMENTS = 24  # of a day


@stored
@dataclass
class Geometry:
    """Fixed planes, each with its share of the array, or a single-axis tracker in pvlib's terms.

    A plane is its tilt in degrees towards east and north. Unlike tilt and azimuth, those two have
    no wrap and no singular point for a fit to fall into.
    """

    planes: list[list[float]] = field(default_factory=list)
    shares: list[float] = field(default_factory=lambda: [1.0])
    tracker: dict[str, Any] | None = None
    disc: bool = False  # where only GHI is known, DISC's split suits the site better than Erbs's

    @classmethod
    def stated(cls, site: Site) -> "Geometry":
        """As the dataset file says; where that is silent, facing the equator."""
        equator = 180.0 if site.latitude > 0 else 0.0
        if site.tracker is not None:
            return cls(tracker=TRACKER | {"axis_azimuth": equator} | site.tracker)
        if site.planes:
            shares = np.array([plane.get("share") or np.nan for plane in site.planes])
            rest = max(1 - np.nansum(shares), 0.05) / max(np.isnan(shares).sum(), 1)
            shares = np.nan_to_num(shares, nan=rest)
            planes = [tilt_vector(plane["tilt"], plane["azimuth"]) for plane in site.planes]
            return cls(planes, (shares / shares.sum()).tolist())
        tilt = 0.7 * abs(site.latitude) if site.tilt is None else site.tilt
        return cls([tilt_vector(tilt, equator if site.azimuth is None else site.azimuth)])

    def irradiance(self, sky: Sky) -> np.ndarray:
        """W/m² that enter the modules, by Hay and Davies's sky and ASHRAE's reflection."""
        shape = np.shape(sky["ghi"])
        zenith, azimuth, ghi, dni, dhi = (np.ravel(sky[name]) for name in SKY)
        if self.disc and "disc_dni" in sky:
            dni = sky["disc_dni"]
            dhi = ghi - dni * np.cos(np.radians(zenith))
        if "sunlit" in sky:
            dni = dni * np.asarray(sky["sunlit"])
        zenith = np.minimum(zenith, 88)
        surfaces: list[tuple[Any, Any]] = [orientation(plane) for plane in self.planes]
        if self.tracker is not None and len(ghi):
            turned = pvlib.tracking.singleaxis(zenith, azimuth, **self.tracker)
            surfaces = [tuple(np.nan_to_num(turned[f"surface_{n}"]) for n in ("tilt", "azimuth"))]
        total = np.zeros(len(ghi))
        for (tilt, facing), share in zip(surfaces, self.shares, strict=False):
            parts = pvlib.irradiance.get_total_irradiance(
                tilt, facing, zenith, azimuth, dni, ghi, dhi, dni_extra=1366.1, model="haydavies"
            )
            entering = pvlib.iam.ashrae(pvlib.irradiance.aoi(tilt, facing, zenith, azimuth))
            total += share * (parts["poa_direct"] * entering + parts["poa_diffuse"])
        return total.reshape(shape).mean(axis=1) if len(shape) > 1 else total

    def __str__(self) -> str:
        if self.tracker is not None:
            return (
                "a single-axis tracker that turns up to {max_angle:.0f}°, with a ground cover "
                "ratio of {gcr:.2f}".format(**self.tracker)
            )
        planes = ["tilt {:.0f}°, azimuth {:.0f}°".format(*orientation(p)) for p in self.planes]
        if len(planes) == 1:
            return planes[0]
        return " and ".join(f"{s:.0%} at {p}" for s, p in zip(self.shares, planes, strict=True))


def tilt_vector(tilt: float, azimuth: float) -> list[float]:
    return [float(tilt * np.sin(np.radians(azimuth))), float(tilt * np.cos(np.radians(azimuth)))]


def orientation(plane: list[float]) -> tuple[float, float]:
    """Tilt and azimuth in degrees."""
    east, north = plane
    return min(float(np.hypot(east, north)), 90.0), float(np.degrees(np.arctan2(east, north)) % 360)


def split_sky(ghi: np.ndarray, zenith: np.ndarray, azimuth: np.ndarray, day_of_year: Any) -> Sky:
    """GHI as direct and diffuse light, by Erbs's model and, as `disc_dni`, by Maxwell's."""
    parts = pvlib.irradiance.erbs(ghi, zenith, day_of_year)
    sky = dict(zip(SKY, (zenith, azimuth, ghi, parts["dni"], parts["dhi"]), strict=True))
    return sky | {"disc_dni": np.nan_to_num(pvlib.irradiance.disc(ghi, zenith, day_of_year)["dni"])}


def daily_sky(ghi: np.ndarray, middle: pd.DatetimeIndex, site: Site) -> Sky:
    """Each day's mean GHI spread over the sun's path, split by Erbs's correlation for days."""
    hours = pd.to_timedelta(np.tile((np.arange(_MOMENTS) + 0.5) / _MOMENTS - 0.5, len(ghi)), "D")
    sun = _sun.position(middle.repeat(_MOMENTS) + hours, site)
    zenith, azimuth = (sun[name].to_numpy().reshape(-1, _MOMENTS) for name in SKY[:2])
    up = np.maximum(np.cos(np.radians(zenith)), 0)
    extra = np.asarray(pvlib.irradiance.get_extra_radiation(middle)) * up.mean(axis=1)
    k = np.clip(ghi / np.maximum(extra, 1), 0, 0.72)
    long_day = np.polyval([0.8448, -2.5557, 0.2832, 1], k)
    short_day = np.polyval([9.3879, -11.9514, 2.4495, -0.2727, 1], k)
    diffuse = np.clip(np.where((up > 0).mean(axis=1) > 81.4 / 180, long_day, short_day), 0.14, 1)

    def spread(mean: np.ndarray, course: np.ndarray) -> np.ndarray:
        return mean[:, None] * course / np.maximum(course.mean(axis=1, keepdims=True), 1e-9)

    beam = spread(ghi * (1 - diffuse), up * 0.7 ** (np.maximum(up, 0.02) ** -0.678))
    dhi = spread(ghi * diffuse, up)
    dni = beam / np.maximum(up, 0.035)
    return dict(zip(SKY, (zenith, azimuth, beam + dhi, dni, dhi), strict=True))
