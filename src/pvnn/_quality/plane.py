"""Irradiance on an array of unknown orientation, fitted to the array's own output."""

import numpy as np
import pvlib

_FIT_ROWS = 20_000


def on_plane(
    output: np.ndarray,
    ghi: np.ndarray,
    zenith: np.ndarray,
    azimuth: np.ndarray,
    clear: bool = False,
) -> np.ndarray:
    """`output` as `ghi` predicts it, scaled to about W/m²; NaN if too few rows have both.

    Direct light on a plane is linear in the three components of the beam, so least squares finds
    the orientation. With `clear`, `ghi` is the clear sky's, and the fit climbs to the sunny rows.
    """
    parts = pvlib.irradiance.erbs(ghi, zenith, 91)  # early April: the mean distance to the sun
    level = parts["dni"] * np.sin(np.radians(zenith))
    light = np.column_stack(
        [
            parts["dhi"],
            ghi - parts["dhi"],
            level * np.cos(np.radians(azimuth)),
            level * np.sin(np.radians(azimuth)),
        ]
    )
    rows = np.flatnonzero((output > 0) & (ghi > 50) & (zenith < 80))
    if len(rows) < 40:
        return np.full(len(ghi), np.nan)
    rows = rows[:: len(rows) // _FIT_ROWS + 1]
    for _ in range(3):
        weights = np.linalg.lstsq(light[rows], output[rows])[0]
        error = output[rows] - light[rows] @ weights
        rows = rows[
            error >= np.median(error) if clear else np.abs(error) <= np.quantile(np.abs(error), 0.9)
        ]
    fitted = light @ weights
    scale = np.sum(ghi[rows]) / np.sum(output[rows])
    return np.maximum(fitted * scale, 0.5 * parts["dhi"])  # the sun may be behind the plane
