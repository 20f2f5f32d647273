"""The noise of a good monitoring station."""

import numpy as np
import pandas as pd

# One standard deviation: a share of the reading, and a constant part in the column's unit.
_ERRORS = {
    **dict.fromkeys(("poa_global", "ghi"), (0.01, 0.5)),
    "temp_air": (0.0, 0.15),
    "temp_module": (0.0, 0.4),
    "wind_speed": (0.03, 0.05),
    "relative_humidity": (0.0, 0.8),
    "pressure": (0.0, 15.0),
    **dict.fromkeys(("dc_voltage", "v_oc", "v_mp"), (0.001, 0.0)),
    **dict.fromkeys(("dc_current", "i_sc", "i_mp"), (0.003, 0.0)),
    "ac_power": (0.005, 0.0),
}
_NEVER_NEGATIVE = ("poa_global", "ghi", "wind_speed", "relative_humidity")
_TRACER = 0.001  # of a curve's Isc, on each point


def measure(frame: pd.DataFrame, scale: float, random: np.random.Generator) -> pd.DataFrame:
    """`frame` as its sensors would read it. Darkness still reads zero."""
    read = frame.copy()
    for name in (name for name in _ERRORS if name in frame):
        true, (share, constant) = frame[name].to_numpy(), _ERRORS[name]
        values = true + scale * np.hypot(share * true, constant) * random.normal(size=len(true))
        # Readings are folded back at a limit: cut off there, they would look stuck.
        if name in _NEVER_NEGATIVE:
            values = np.abs(values)
        if name == "relative_humidity":
            values = np.minimum(values, 200 - values)
        read[name] = np.where(true <= 0, 0.0, values) if name in ("poa_global", "ghi") else values
    return read


def measure_curves(current: np.ndarray, scale: float, random: np.random.Generator) -> np.ndarray:
    """The (curves, points) currents as a tracer would read them."""
    return current + scale * _TRACER * current[:, :1] * random.normal(size=current.shape)
