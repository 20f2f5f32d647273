"""The keys of conf/simulate.yaml and their limits."""

import datetime
import difflib
from collections.abc import Iterable
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from pvnn._core.errors import PvnnError
from pvnn._core.sections import Count, Efficiency, Fraction, NotNegative, Parsed, Positive, Section
from pvnn.physics._converter import MOST_DUTY

_LISTED = 20  # choices; only the CEC's tables have more

Celsius = Annotated[float, Field(ge=-90, le=120)]
Points = Annotated[int, Field(ge=10, le=2000)]


class ModuleConfig(Section):
    model: str = "translation"
    cec: str | None = None
    v_oc: float | None = None
    i_sc: float | None = None
    v_mp: float | None = None
    i_mp: float | None = None
    cells_in_series: int | None = None
    alpha_sc: float | None = None
    beta_voc: float | None = None
    p_mp: float | None = None
    ideality: Annotated[float, Field(ge=0.5, le=5)] | None = None
    band_gap: Annotated[float, Field(ge=0.3, le=4)] | None = None
    noct: Annotated[float, Field(ge=20, le=90)] | None = None
    technology: Literal["monosi", "multisi", "cigs", "cdte", "asi"] | None = None


class InverterConfig(Section):
    cec: str | None = None
    ac_power: Positive | None = None
    efficiency: Efficiency = 0.96


class ConverterConfig(Section):
    inductance: Positive
    capacitance: Positive
    resistance: Positive
    frequency: Positive
    duty: Annotated[float, Field(ge=0, le=MOST_DUTY)]
    duty_step: Annotated[float, Field(ge=0.001, le=0.2)]


class BatteryConfig(Section):
    voltage: Positive
    capacity: Positive
    efficiency: Efficiency
    charger_efficiency: Efficiency
    min_soc: Fraction
    max_soc: Fraction
    initial_soc: Fraction
    max_charge_current: NotNegative
    max_discharge_current: NotNegative

    @model_validator(mode="after")
    def _ordered(self) -> "BatteryConfig":
        if not self.min_soc <= self.initial_soc <= self.max_soc:
            raise ValueError("initial_soc must lie between min_soc and max_soc")
        return self


class LoadConfig(Section):
    current: NotNegative
    schedule: Annotated[list[NotNegative], Field(min_length=24, max_length=24)] | None = None


class TurbineConfig(Section):
    power_curve: Annotated[list[tuple[NotNegative, NotNegative]], Field(min_length=2)]
    hub_height: Positive
    measured_at: Positive = 10.0
    shear: Fraction = 1 / 7

    @model_validator(mode="after")
    def _rising(self) -> "TurbineConfig":
        if any(a[0] >= b[0] for a, b in pairwise(self.power_curve)):
            raise ValueError("the speeds of power_curve must rise")
        return self


class SystemConfig(Section):
    modules_per_string: Count = 1
    strings: Count = 1
    tilt: Annotated[float, Field(ge=0, le=90)] | None = None
    azimuth: Annotated[float, Field(ge=0, le=360)] | None = None
    cell_temperature: str = "noct"
    inverter: InverterConfig | None = None
    converter: ConverterConfig | None = None
    battery: BatteryConfig | None = None
    load: LoadConfig | None = None
    turbine: TurbineConfig | None = None


class Config(Section):
    simulation: dict[str, Any]
    module: ModuleConfig
    system: SystemConfig
    seed: Annotated[int, Field(ge=0)]


class Settings(Section):
    """The keys under `simulation` that every kind has."""

    kind: str
    name: str | None = None
    weather: str | None = None


class ModuleSettings(Settings):
    conditions: Annotated[
        list[tuple[Annotated[float, Field(ge=0, le=2000)], Celsius]], Field(min_length=1)
    ]
    series_resistances: list[NotNegative]
    points: Points


class ConverterSettings(Settings):
    climatology: str
    month: Annotated[int, Field(ge=1, le=12)]
    tracking: bool
    periods: Annotated[int, Field(ge=10, le=50_000)]


class SeriesSettings(Settings):
    noise: Annotated[float, Field(ge=0, le=10)]


class KeyPointSettings(SeriesSettings):
    min_irradiance: Positive


class CurveSettings(KeyPointSettings):
    points: Points


class SiteSettings(Settings):
    variation: Fraction


class MicrogridSettings(Settings):
    temp_air: Celsius
    day: datetime.date | None = None


def needed(section: Parsed | None, key: str, example: str) -> Parsed:
    if section is None:
        raise PvnnError(f"system.{key} is missing; this simulation needs one, as system={example}")
    return section


def one_of(key: str, value: Any, choices: Iterable[str]) -> str:
    """`value`, if it is one of `choices`; the error names them, or the nearest of many."""
    names = list(choices)
    if value in names:
        return str(value)
    if len(names) <= _LISTED:
        raise PvnnError(f"{key} is {value!r}; use one of {', '.join(names)}")
    near = [name for name in names if str(value).lower() in name.lower()][:3]
    near = near or difflib.get_close_matches(str(value), names, cutoff=0.5)
    remedy = f"did you mean {' or '.join(near)}?" if near else "pvlib's retrieve_sam lists them"
    raise PvnnError(f"{key}: {value!r} is not in the CEC table; {remedy}")
