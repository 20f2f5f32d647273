"""A string whose parts get unlike light, each with a bypass diode."""

import numpy as np

from pvnn.physics._diodes import Circuit

_DENSE = 2001  # points at which each part is solved


def string_curve(
    parts: Circuit, counts: np.ndarray, bypass_voltage: float, points: int
) -> tuple[np.ndarray, np.ndarray]:
    """Voltages evenly from 0 to Voc, and their currents.

    `parts` has a circuit for each kind of part, and `counts` says how many of it are in series.
    At any current their voltages add up. A part that cannot carry that current is bypassed, and
    takes `bypass_voltage` away.
    """
    voltages = np.linspace(parts.open_circuit(), -bypass_voltage, _DENSE)  # (dense, parts)
    currents = np.maximum.accumulate(parts.current(voltages), axis=0)
    current = np.unique(np.append(currents, 0).clip(0))
    each = [np.interp(current, i, v) for i, v in zip(currents.T, voltages.T, strict=True)]
    voltage = counts @ np.array(each)
    even = np.linspace(0, voltage[0], points)
    return even, np.interp(even, voltage[::-1], current[::-1])
