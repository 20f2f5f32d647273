"""The keys of conf/monitor.yaml and their limits."""

from typing import Annotated, Any

from pydantic import Field

from pvnn._core.sections import Fraction, Positive, Section, parse


class Settings(Section):
    study: str | int | None = None
    capacity: Positive | None = None
    temperature_coefficient: Annotated[float, Field(ge=-0.02, le=0.01)]
    reference_temperature: Annotated[float, Field(ge=-40, le=90)]
    sizes: dict[str | int, Positive]
    least_loss: Fraction
    evidence: Positive
    health_days: Positive
    fitted_days: Positive | None = None
    retired: list[str | int] = Field(default_factory=list)
    price: Positive | None = None
    wash_cost: Positive | None = None

    @classmethod
    def of(cls, config: dict[str, Any]) -> "Settings":
        return parse(cls, config, page="monitoring")
