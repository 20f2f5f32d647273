"""Irradiance on an array of unknown orientation, fitted to the array's own output."""

import numpy as np
import pandas as pd
import pvlib

from pvnn._quality.record import Record

_FIT_ROWS = 10_000
_GAIN_DAYS = 45
_ROUNDS = 12


def on_plane(
    record: Record, rows: np.ndarray, output: np.ndarray, ghi: np.ndarray, clear: bool = False
) -> np.ndarray:
    """`output` as `ghi` predicts it on `rows`, scaled to about W/m²; NaN if too few have both.

    Direct light on a plane is linear in the three components of the beam, so least squares finds
    the orientation. Each stretch of days has its own gain, so that a step in the output is not
    taken for a season. With `clear`, `ghi` is the clear sky's, and only sunny rows are fitted.
    """
    assert record.sun is not None
    zenith, azimuth = record.sun["zenith"][rows], np.radians(record.sun["azimuth"][rows])
    fit = np.flatnonzero((output > 0) & (ghi > 50) & (zenith < 80))
    if len(fit) < 40:
        return np.full(len(ghi), np.nan)
    fit = fit[:: len(fit) // _FIT_ROWS + 1]
    parts = pvlib.irradiance.erbs(ghi, zenith, 91)  # early April: the mean distance to the sun
    level = parts["dni"] * np.sin(np.radians(zenith))
    light = np.column_stack(
        [parts["dhi"], ghi - parts["dhi"], level * np.cos(azimuth), level * np.sin(azimuth)]
    )
    # Without clouds, only the seasons show how far the plane leans north or south.
    stretch = np.zeros(len(fit)) if clear else record.day[rows[fit]] // _GAIN_DAYS
    known, output, fitted = light[fit], output[fit], ghi[fit]
    for _ in range(_ROUNDS):
        ratio = pd.Series(output / np.maximum(fitted, 50))
        gain = ratio.groupby(stretch).transform("quantile", 0.8 if clear else 0.5).to_numpy()
        error = output / gain - fitted
        typical = np.abs(error) <= np.quantile(np.abs(error), 0.9)
        kept = error >= np.quantile(error, 0.6) if clear else typical
        weights = np.linalg.lstsq(known[kept], (output / gain)[kept])[0]
        weights *= ghi[fit].sum() / np.abs(known @ weights).sum()
        fitted = known @ weights
    return np.maximum(light @ weights, 0.5 * parts["dhi"])  # the sun may be behind the plane
