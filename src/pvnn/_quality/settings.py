"""The keys of conf/quality and their ranges. That file explains each."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from pvnn._core.sections import Count, Fraction, NotNegative, Positive, Section, as_list, parse
from pvnn._quality.screening import INVALID, REASONS

Degrees = Annotated[float, Field(ge=0, le=90)]


class PlantLimits(Section):
    times_peak: Positive
    brief_rows: NotNegative
    negative_share: NotNegative


class Units(Section):
    bright: Positive
    bright_daily: Positive
    dim: NotNegative
    dim_share: Fraction
    hot_air: float
    hot_module: float
    amps_per_volt: Positive
    small_ac_power: NotNegative
    strong_wind: Positive


class Stuck(Section):
    hours: dict[str, NotNegative]
    drift: dict[str, NotNegative]
    times_usual_run: NotNegative
    dark_irradiance: NotNegative
    dark_share: Fraction
    saturated_humidity: NotNegative
    calm_wind: NotNegative
    rest_days: NotNegative


class Silence(Section):
    irradiance: NotNegative
    power_share: Fraction
    sun_elevation: Degrees
    overhead_sun_hours: NotNegative
    hours_without_sun: NotNegative
    outage_irradiance: NotNegative


class Night(Section):
    sun_depression: Degrees
    offset: NotNegative
    irradiance: NotNegative
    power_share: NotNegative


class Spikes(Section):
    jump: dict[str, Positive]
    times_peak: Positive
    days: NotNegative


class Clock(Section):
    minutes: dict[Literal["ghi", "tilted"], NotNegative]
    episode_minutes: NotNegative
    lone_day_minutes: NotNegative
    night_share: Fraction
    agreement: Fraction


class OddsBand(Section):
    factor: Annotated[float, Field(ge=1)]
    below: NotNegative
    above: NotNegative


class Odds(Section):
    poa_global: OddsBand
    ghi: OddsBand
    minutes: NotNegative
    share: Fraction
    usual_days: NotNegative


class Curtailment(Section):
    band: Fraction
    minutes: NotNegative
    shortfall: Fraction


class HeldBack(Section):
    metered: bool = False
    column: str = "curtailed"


class Step(Section):
    size: Positive
    days: Annotated[int, Field(ge=3)]
    reversible: bool


class Steps(Section):
    train_on_current: bool
    current_days: NotNegative
    poa_global: Step
    ghi: Step
    clear_sky: Step


class DimSpells(Section):
    days: Count
    share: Fraction


class Clipping(Section):
    band: Annotated[float, Field(gt=0, le=1)]
    pile_up: NotNegative


class Settings(Section):
    keep: Annotated[list[str], BeforeValidator(as_list)] = Field(default_factory=list)
    limits: dict[str, tuple[float, float]]
    plant_limits: PlantLimits
    units: Units
    stuck: Stuck
    silence: Silence
    night: Night
    spikes: Spikes
    clock: Clock
    odds: Odds
    curtailment: Curtailment | None = None  # a file from before this check has none
    held_back: HeldBack = Field(default_factory=HeldBack)
    steps: Steps
    dim_spells: DimSpells
    clipping: Clipping
    gaps: dict[Literal["warn_share"], Fraction]
    expectations: dict[Literal["outside_limits", "flagged", "present"], Fraction]
    own: dict[str | int, Any] = Field(default_factory=dict)  # conf/expectations

    @field_validator("keep")
    @classmethod
    def _doubtful_only(cls, keep: list[str]) -> list[str]:
        doubtful = [reason for reason in REASONS if reason not in INVALID]
        if unknown := [reason for reason in keep if reason not in doubtful]:
            raise ValueError(f"has no reason {unknown[0]}; choose from {', '.join(doubtful)}")
        return keep

    @classmethod
    def of(cls, config: Mapping[str, Any]) -> "Settings":
        return parse(cls, dict(config), "quality", page="quality")
