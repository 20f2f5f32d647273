"""The terms of Huld's model of a plant's power, and what is expected of their coefficients."""

import numpy as np

from pvnn.physics._constants import GAMMA_PDC, SPELL_DAYS

_KELVINS = 25.0  # the unit of the excess temperature
# Each later term's usual coefficient and its spread among plants, as shares of the first one's.
_EXPECTED = {
    "log": (-0.03, 0.05),
    "log squared": (-0.025, 0.02),
    "excess temperature": (GAMMA_PDC * _KELVINS, 0.0008 * _KELVINS),
    "beam": (0.0, 0.05),
    "low sun": (0.0, 0.2),
    "beam of a low sun": (0.0, 0.2),
    "beam from the east": (0.0, 0.1),
}


def efficiency_terms(suns: np.ndarray, temp_module: np.ndarray) -> list[np.ndarray]:
    """1, ln g, ln²g and the excess temperature, from kW/m² and °C."""
    log = np.log(suns + 0.005)
    return [np.ones(len(suns)), log, log**2, (temp_module - 25) / _KELVINS]


def sun_terms(beam: np.ndarray, sun_up: np.ndarray, sun_east: np.ndarray) -> list[np.ndarray]:
    """For a sensor in the plane: reflection under a low sun, and a sensor that faces otherwise."""
    low = (1 - np.maximum(sun_up, 0)) ** 3
    return [beam, low, beam * low, beam * sun_east]


def beam_strength(clear_sky_index: np.ndarray) -> np.ndarray:
    """From 0 under an overcast sky to 1 under a clear one."""
    return np.clip(np.nan_to_num(clear_sky_index) / 0.6 - 0.5, 0, 1)


def usual_shape(terms: np.ndarray, power: np.ndarray, days: int) -> np.ndarray:
    """A prior for `robust_lstsq`, which a long or precise record overrules.

    A few weeks cannot tell the temperature's effect from the light's, nor a few months from the
    season's.
    """
    usual, spread = np.array(list(_EXPECTED.values()))[: terms.shape[1] - 1].T
    gain = np.abs(power).sum() / max(terms[:, 0].sum(), 1e-300) or 1.0
    departures = np.column_stack([-usual, np.eye(len(usual))]) / (gain * spread[:, None])
    return departures / np.sqrt(max(days / SPELL_DAYS, 1))
