"""The references that a study gains from its dataset: other people's forecasts."""

import re
from typing import Any

from pvnn._tasks import DayAhead, Task
from pvnn.models._services import Service, ServiceMix

MIX = "services"
TARGETS = {f"{cls.__module__}.{cls.__name__}": cls for cls in (Service, ServiceMix)}
_ONE, _MIX = TARGETS


def without_services(config: dict[str, Any]) -> dict[str, Any]:
    """As it was configured. Another record may have other services."""
    added = [name for name, model in config["models"].items() if model.get("_target_") in TARGETS]
    models = {name: model for name, model in config["models"].items() if name not in added}
    references = [name for name in config["task"]["references"] if name not in added]
    return config | {"models": models, "task": config["task"] | {"references": references}}


def with_services(config: dict[str, Any], task: Task) -> dict[str, Any]:
    """With a reference for each of the prepared task's services, and one for their mix."""
    if not isinstance(task, DayAhead) or not task.services:
        return config
    added: dict[str, dict[str, str]] = {}
    for service in task.services:
        name = re.sub(r"[^\w-]", "_", task.columns[service])  # it names a folder
        added[name] = {"_target_": _ONE, "about": "A forecast as it was given", "service": service}
    added[MIX] = {"_target_": _MIX, "about": "The weighted mean of the given forecasts"}
    added = {name: model for name, model in added.items() if name not in config["models"]}
    references = config["task"]["references"]
    first = {name: model for name, model in config["models"].items() if name in references}
    return config | {
        "models": first | added | config["models"],
        "task": config["task"] | {"references": [*references, *added]},
    }
