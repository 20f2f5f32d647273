"""Standard test conditions and the constants that the diode models share."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import constants

BOLTZMANN = constants.k / constants.e  # eV/K
IRRADIANCE_REF = 1000.0  # W/m²
KELVIN_REF = 25.0 + constants.zero_Celsius
BAND_GAP = 1.121  # eV, of silicon at 25 °C
DARK = 1e-9  # suns; a floor for logarithms and divisions
ROSS = 0.03  # K per W/m²: how far a module runs above the air
SPELL_DAYS = 3.0  # for which the errors of a plant's model go together
GAMMA_PDC = -0.0035  # of a usual module's power, a kelvin: between silicon's and thin films'


def temperature_factor(
    temp_module: np.ndarray, gamma_pdc: float = GAMMA_PDC, temp_ref: float = 25.0
) -> np.ndarray:
    """The power at `temp_module` over that at `temp_ref`, in °C, as in PVWatts."""
    return 1 + gamma_pdc * (temp_module - temp_ref)


def conditions(irradiance: ArrayLike, temperature: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Suns and kelvins of one shape, from W/m² and °C. Negative irradiance is darkness."""
    suns = np.maximum(np.asarray(irradiance, dtype=float), 0) / IRRADIANCE_REF
    kelvin = np.asarray(temperature, dtype=float) + constants.zero_Celsius
    known = np.isfinite(suns) & np.isfinite(kelvin) & (kelvin > 0)
    return np.where(known, suns, np.nan), np.where(known, kelvin, np.nan)
