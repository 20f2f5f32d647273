"""From a config to the simulation of its kind."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pvnn._simulation import _config, _converter, _datasets, _microgrid, _module
from pvnn._simulation._plant import build_plant
from pvnn._simulation._results import Simulation
from pvnn._table import Table

_KINDS: dict[str, tuple[type[_config.Settings], Callable[..., Simulation]]] = {
    "module": (_config.ModuleSettings, _module.run),
    "converter": (_config.ConverterSettings, _converter.run),
    "series": (_config.SeriesSettings, _datasets.series),
    "key_points": (_config.KeyPointSettings, _datasets.key_points),
    "curves": (_config.CurveSettings, _datasets.curves),
    "microgrid": (_config.MicrogridSettings, _microgrid.run),
}


def simulate(config: dict[str, Any], table: Table | None = None) -> Simulation:
    """Run the resolved conf/simulate.yaml, on `table` where the kind takes weather."""
    parsed = _config.parse(_config.Config, config)
    kind = _config.one_of("simulation.kind", parsed.simulation.get("kind"), _KINDS)
    section, run = _KINDS[kind]
    settings = _config.parse(section, parsed.simulation, "simulation")
    result = run(settings, build_plant(parsed.module, parsed.system), table, parsed.seed)
    named = replace(result.table, name=settings.name or kind, origin="simulated")
    return replace(result, table=named)
