"""A study's objects from its plain config, with each value checked against its field's type."""

import dataclasses
import typing
from typing import Annotated, Any, TypeVar

from pydantic import ConfigDict, Field

from pvnn import _quality, models
from pvnn._core import configs, user_code
from pvnn._core.errors import PvnnError
from pvnn._core.sections import NotNegative, Section, as_list, parse
from pvnn._study import services
from pvnn._tasks import TASKS, Split, Task
from pvnn.models._base import Model
from pvnn.models._horizons import ByHorizon
from pvnn.models._optimizers import Optimizer
from pvnn.models._user_network import UserNetwork

_T = TypeVar("_T")
_SHARED_KEYS = ("optimizer", "inputs", "window", "holdout", "max_rows", "night")
_DESCRIPTIVE = ("_target_", "about")
_OWN_ROWS = 50_000


class _Run(Section):
    model_config = ConfigDict(extra="ignore")

    seed: Annotated[int, Field(ge=0, lt=2**32)]
    refit: bool = True
    threads: Annotated[int, Field(ge=0)] | None = None
    checkpoint_seconds: NotNegative


def checked(config: dict[str, Any]) -> dict[str, Any]:
    """`config`, once everything that a study builds from it has been tried, before any work."""
    config = config | parse(_Run, config, page="configuration").model_dump()
    _quality.Settings.of(config["quality"])
    task, _ = task_of(config), split_of(config)
    if not config["task"]["references"]:
        raise PvnnError("task.references is empty; skill needs at least one")
    for name, settings in config["models"].items():
        model_of(name, settings, task)
    return config


def task_of(config: dict[str, Any]) -> Task:
    settings = {key: value for key, value in config["task"].items() if value is not None}
    if settings.get("kind") not in TASKS:
        raise PvnnError(f"task.kind must be one of {', '.join(TASKS)}")
    return _build(TASKS[settings["kind"]], settings, "task", ("kind", "models", "references"))


def split_of(config: dict[str, Any]) -> Split:
    return _build(Split, config["split"] | {"seed": config["seed"]}, "split")


def model_of(name: str, settings: dict[str, Any], task: Task) -> Model:
    model = _own(settings, name) if user_code.is_own(settings) else _target(settings, name, Model)
    if not isinstance(task, model.tasks):
        raise PvnnError(f"the model {name} is not made for the task {task.kind}; choose another")
    return ByHorizon(pattern=model) if model.direct and len(task.bands) > 1 else model


def _own(settings: dict[str, Any], place: str) -> UserNetwork:
    """The keys that pvnn does not use go to the module's constructor."""
    ours = {key: value for key, value in settings.items() if key in _SHARED_KEYS}
    ours.setdefault("optimizer", configs.option("optimizer", "adam"))
    ours.setdefault("max_rows", _OWN_ROWS)
    model = _build(UserNetwork, ours | {"target": settings["_target_"]}, place)
    model.arguments = {k: v for k, v in settings.items() if k not in (*ours, "_target_", "about")}
    model.sources = user_code.sources_of(settings)
    return model


def _target(settings: dict[str, Any], place: str, base: Any) -> Any:
    targets = {f"{models.__name__}.{name}": getattr(models, name) for name in models.__all__}
    targets = {name: cls for name, cls in targets.items() if issubclass(cls, base)}
    if base is Model and settings.get("_target_") in services.TARGETS:
        return _build(services.TARGETS[settings["_target_"]], settings, place, _DESCRIPTIVE)
    if settings.get("_target_") not in targets:
        own = ", or a torch module of your own" if base is Model else ""
        raise PvnnError(f"{place}: _target_ must be one of {', '.join(targets)}{own}")
    return _build(targets[settings["_target_"]], settings, place, _DESCRIPTIVE)


def _build(cls: type[_T], settings: dict[str, Any], place: str, others: tuple[str, ...] = ()) -> _T:
    hints = typing.get_type_hints(cls, include_extras=True)
    known = {item.name: item for item in dataclasses.fields(cls) if item.init}  # type: ignore[arg-type]
    values = {}
    for key, value in settings.items():
        if key in others:
            continue
        if key not in known:
            raise PvnnError(f"{place} has no setting {key}")
        values[key] = _checked(value, hints[key], f"{place}.{key}")
    for key, item in known.items():
        if key not in values and item.default is item.default_factory is dataclasses.MISSING:
            raise PvnnError(f"{place} lacks the setting {key}")
    return cls(**values)


def _checked(value: Any, hint: Any, place: str) -> Any:
    if hint is Optimizer and isinstance(value, dict):
        return _target(value, place, Optimizer)
    is_list = typing.get_origin(hint) is list or hint == list[str] | None
    return parse(hint, as_list(value) if is_list else value, place, page="configuration")
