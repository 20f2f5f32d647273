"""Other people's forecasts of the target, among a forecast's columns."""

import numpy as np
import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.metrics import nmse, rmse
from pvnn._core.table import POWERS, UNITS

_ENERGY = (0.6, 1.6)  # of the measured energy
_MOST_NMSE = 0.5  # over all hours, as the column stands
_MOST_IRRADIANCE = 1500.0  # W/m²; a column that stays below may be a kind of light
_BETTER = 0.95  # times the RMSE of the irradiance, scaled to the target
_SAME_LIGHT = 0.985  # correlation with that irradiance
_FEWEST_ROWS = 20
_OTHER_UNIT = 30.0  # times the measured energy, or that share of it
_SOME_SUN = 0.3  # of the clear sky; where the others expect more, a zero is a failed run


def services_among(forecasts: pd.DataFrame, measured: pd.Series, light: str | None) -> list[str]:
    """The columns that are named as a power, or that match the `measured` power as they stand.

    `forecasts` has the columns under their plain names, and `light` is its irradiance, if any.
    """
    if UNITS.get(str(measured.name)) != "W":
        return []
    named = POWERS if measured.name in POWERS else (measured.name,)
    irradiance = forecasts[light] if light else None
    return [
        str(name)
        for name, column in forecasts.items()
        if name in named or (name not in UNITS and _matches(column, measured, irradiance))
    ]


def _matches(column: pd.Series, measured: pd.Series, irradiance: pd.Series | None) -> bool:
    both = column.notna() & measured.notna()
    values, observed = column[both].to_numpy(), measured[both].to_numpy()
    if len(values) < _FEWEST_ROWS or not nmse(observed, values) < _MOST_NMSE:
        return False
    if not _ENERGY[0] * observed.sum() < values.sum() < _ENERGY[1] * observed.sum():
        return False
    if irradiance is None or values.max() > _MOST_IRRADIANCE:
        return True
    # The watts of a small plant look like W/m², but a service does better than light alone.
    light = irradiance[both].fillna(0).to_numpy()
    if not np.ptp(light) or np.corrcoef(light, values)[0, 1] > _SAME_LIGHT:
        return False
    (gain,) = np.linalg.lstsq(light[:, None], observed)[0]
    return rmse(observed, values) < _BETTER * rmse(observed, gain * light)


def check_units(services: pd.DataFrame, measured: pd.Series) -> None:
    for name, column in services.items():
        given, observed = column[measured.notna()].sum(), measured[column.notna()].sum()
        if given > 0 and observed > 0 and not 1 / _OTHER_UNIT < given / observed < _OTHER_UNIT:
            raise PvnnError(
                f"the service {name} gives {given / observed:.2g} times the measured "
                f"{measured.name}; give its column a `scale` in the dataset file, 1000 for kW"
            )


def service_features(services: pd.DataFrame, rows: pd.DataFrame) -> dict[str, pd.Series]:
    """Each as a share of the `rows`' scale. The others stand in for one that has failed."""
    shares = services.div(rows["scale"], axis=0)
    if "clear" in rows:
        others = shares.mask(shares == 0).median(axis=1)
        shares = shares.mask(shares.eq(0).mul(others > _SOME_SUN, axis=0))
    consensus = shares.median(axis=1)
    found = {f"{name}:share": share.fillna(consensus) for name, share in shares.items()}
    return found | {"consensus": consensus, "disagreement": shares.std(axis=1, ddof=0)}
