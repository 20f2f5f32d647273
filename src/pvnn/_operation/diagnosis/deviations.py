"""How a measured I-V curve departs from the expected one, in the ways that faults bend a curve.

The expected curve is scaled in current and in voltage, and given a resistance in series and one
in parallel, until it lies on the measured one. None of that can make a step or a rise.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from pvnn.physics._curves import Curves

_ROUNDS = 5
_PLATEAU = 0.45  # of Voc; below it the diodes take little current
_FLANK = (0.03, 0.8)  # of the photocurrent; between these the diodes set the voltage
_PULL = 1e-4  # towards the sound curve, which settles what the points do not show


class Deviations(NamedTuple):
    """One value a curve. The first four are the shares of the maximum power that each one costs."""

    current: np.ndarray
    voltage: np.ndarray
    series: np.ndarray
    shunt: np.ndarray
    step: np.ndarray  # the depth of the deepest notch, as a share of the expected Isc
    rise: np.ndarray  # of the current with the voltage, likewise
    power: np.ndarray  # the share of the maximum power that is lost in all


class Bends(NamedTuple):
    """In units of the expected Isc and Voc."""

    current: np.ndarray  # factors
    voltage: np.ndarray
    resistance: np.ndarray  # in series
    conductance: np.ndarray  # in parallel


def bends(measured: Curves, expected: Curves) -> Bends:
    """The plateau shows the first and the last, and the flank the other two, so they take turns."""
    v, i = measured.voltage / expected.v_oc[:, None], measured.current / expected.i_sc[:, None]
    grid = np.broadcast_to(np.linspace(0, 1, v.shape[1]), v.shape)
    sound = np.minimum.accumulate(expected.current / expected.i_sc[:, None], axis=1)
    stretch, resistance = v[:, -1:], np.zeros((len(v), 1))
    for _ in range(_ROUNDS):
        undropped = _each_at((v + resistance * i) / stretch, grid, sound)
        gain, conductance = _fit(i, undropped, -v, grid <= _PLATEAU)
        share = (i + conductance * v) / gain
        on_flank = (share > _FLANK[0]) & (share < _FLANK[1])
        voltage = _each_at(share, sound[:, ::-1], grid[:, ::-1])
        stretch, resistance = _fit(v, voltage, -gain * share, on_flank)
    return Bends(gain[:, 0], stretch[:, 0], resistance[:, 0], conductance[:, 0])


def deviations(measured: Curves, expected: Curves, bent: Bends) -> Deviations:
    """NaN where either curve is."""
    lever = (expected.i_mp / expected.i_sc) / (expected.v_mp / expected.v_oc)
    current = measured.current / expected.i_sc[:, None]
    return Deviations(
        current=1 - bent.current,
        voltage=1 - bent.voltage,
        series=bent.resistance * bent.current * lever,
        shunt=bent.conductance / bent.current / lever,
        step=np.array([_deepest_notch(each) for each in current]),
        rise=(current - np.minimum.accumulate(current, axis=1)).max(axis=1),
        power=1 - measured.p_mp / expected.p_mp,
    )


def _deepest_notch(current: np.ndarray) -> float:
    """Below the least concave curve that lies over this one. A sound curve is concave."""
    if not np.isfinite(current).all():
        return np.nan
    slopes = isotonic_regression(np.diff(current), increasing=False).x
    return float((current[0] + np.cumsum(slopes) - current[1:]).max())


def _fit(
    y: np.ndarray, scaled: np.ndarray, added: np.ndarray, chosen: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each row, a and b of y = a × scaled + b × added on the chosen points, as columns."""
    terms = np.nan_to_num(np.stack([scaled, added], axis=2)) * chosen[..., None]
    normal = terms.mT @ terms + _PULL * np.eye(2)
    found = np.linalg.solve(normal, terms.mT @ np.nan_to_num(y - scaled)[..., None])
    found[~np.isfinite(y).all(axis=1)] = np.nan
    return np.maximum(1 + found[:, 0], _PULL), found[:, 1]


def _each_at(x: np.ndarray, known_x: np.ndarray, known_y: np.ndarray) -> np.ndarray:
    """np.interp, row by row."""
    return np.array([np.interp(*row) for row in zip(x, known_x, known_y, strict=True)])
