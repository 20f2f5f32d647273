"""From a config to the simulation of its kind."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pvnn._core.sections import parse
from pvnn._core.table import Table
from pvnn._simulation import config as schema
from pvnn._simulation import (
    converter,
    converter_dynamics,
    datasets,
    microgrid,
    module,
    shaded_string,
    weather_forecast,
)
from pvnn._simulation.plant import build_plant
from pvnn._simulation.results import Simulation

_KINDS: dict[str, tuple[type[schema.Settings], Callable[..., Simulation]]] = {
    "module": (schema.ModuleSettings, module.run),
    "shaded_string": (shaded_string.StringSettings, shaded_string.run),
    "converter": (schema.ConverterSettings, converter.run),
    "converter_steps": (converter_dynamics.StepSettings, converter_dynamics.steps),
    "converter_day": (converter_dynamics.DaySettings, converter_dynamics.day),
    "weather_forecast": (weather_forecast.ForecastSettings, weather_forecast.run),
    "series": (schema.SeriesSettings, datasets.series),
    "key_points": (schema.KeyPointSettings, datasets.key_points),
    "curves": (schema.CurveSettings, datasets.curves),
    "microgrid": (schema.MicrogridSettings, microgrid.run),
    "site": (schema.SiteSettings, microgrid.site),
}


def simulate(config: dict[str, Any], table: Table | None = None) -> Simulation:
    """Run the resolved conf/simulate.yaml, on `table` where the kind takes weather."""
    parsed = parse(schema.Config, config)
    kind = schema.one_of("simulation.kind", parsed.simulation.get("kind"), _KINDS)
    section, run = _KINDS[kind]
    settings = parse(section, parsed.simulation, "simulation")
    result = run(settings, build_plant(parsed.module, parsed.system), table, parsed.seed)
    named = replace(result.table, name=settings.name or kind, origin="simulated")
    return replace(result, table=named)
