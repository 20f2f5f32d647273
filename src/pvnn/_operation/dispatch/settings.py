"""The keys of conf/dispatch.yaml and their limits."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from pvnn._core.sections import (
    Count,
    Efficiency,
    Fraction,
    NotNegative,
    Positive,
    Section,
    as_list,
    parse,
)

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
Hour = Annotated[float, Field(ge=0, le=24)]
Limit = Annotated[float, Field(ge=0, allow_inf_nan=True)]


class BatterySettings(Section):
    capacity: NotNegative
    power: Limit | None = None
    efficiency: Efficiency
    initial: Annotated[float, Field(ge=-0.5, le=1.5)]
    min_soc: Fraction
    max_soc: Fraction
    wear: NotNegative
    yearly_cost: NotNegative
    grid_charging: bool = True
    export: bool = True

    @model_validator(mode="after")
    def _ordered(self) -> "BatterySettings":
        if self.min_soc > self.max_soc:
            raise ValueError("min_soc must not be above max_soc")
        return self

    @property
    def kwh(self) -> float:
        return self.capacity / 1000

    @property
    def kw(self) -> float:
        """Without a stated power, it can fill in two hours."""
        return self.kwh / 2 if self.power is None else self.power / 1000

    @property
    def one_way(self) -> float:
        return self.efficiency**0.5


class GridSettings(Section):
    import_limit: Limit = np.inf
    export_limit: Limit = np.inf
    peak_price: NotNegative
    unserved_price: Positive | None = None
    curtail: bool = True


class Period(Section):
    hours: tuple[Hour, Hour] = (0, 24)
    days: list[Weekday] | None = None
    months: list[Annotated[int, Field(ge=1, le=12)]] | None = None
    price: float | None = None
    export_price: float | None = None


class Tariff(Section):
    price: float | None = None
    export_price: float | None = None
    periods: list[Period] = Field(default_factory=list)
    timezone: str | None = None


class Control(Section):
    scenarios: Annotated[Count, Field(le=200)]
    horizon: Annotated[float, Field(ge=3, le=168)]
    lookahead: Annotated[float, Field(ge=24, le=336)] | None = None
    refit_days: Annotated[float, Field(ge=1)]
    models: Annotated[list[str], BeforeValidator(as_list)] = Field(default_factory=list)


class Settings(Section):
    battery: BatterySettings
    grid: GridSettings
    tariff: Tariff
    controller: Control
    load_includes_planned: bool | None = None
    study: str | int | None = None

    @classmethod
    def of(cls, config: dict[str, Any]) -> "Settings":
        return parse(cls, config, page="dispatch")
