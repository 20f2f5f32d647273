"""The stage `configure`: each entry's composed settings in a file, for its stages to depend on.

DVC cannot turn a list of models into a list of deps. This way an edit anywhere in conf/ or
params.yaml reruns exactly the stages whose settings it changes.
"""

import os
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pvnn._core import configs, console, failures, outputs, user_code
from pvnn._core.errors import PvnnError
from pvnn._core.files import write_json
from pvnn._core.params import DatasetEntry, Params, read_params, sound_params
from pvnn._core.resources import dataset_path
from pvnn._operation.dispatch import settings as dispatch
from pvnn._operation.monitoring import settings as monitoring
from pvnn._operation.refitting import schedule
from pvnn._readers import dataset_files
from pvnn._study.build import checked, task_of


def configure(path: Path, out: Path) -> None:
    params, faults = (
        sound_params(path) if failures.RUNNER in os.environ else (read_params(path), {})
    )
    files: dict[str, dict[str, Any]] = {}
    for (section, name), fault in faults.items():
        for folder in ("studies", "quality") if section == "studies" else (section,):
            files[f"{folder}/{name}"] = {"error": fault}
    for name in params.studies:
        config = files[f"studies/{name}"] = _tried(partial(_study, params, name))
        files[f"quality/{name}"] = config if "error" in config else {"quality": config["quality"]}
    for name, simulation in params.simulations.items():
        chosen = _overrides(simulation.overrides, seed=params.seed)
        files[f"simulations/{name}"] = _tried(partial(configs.simulation, name, chosen))
    for name in params.dispatches:
        files[f"dispatches/{name}"] = _tried(partial(_dispatch, params, name))
    for name in params.monitors:
        files[f"monitors/{name}"] = _tried(partial(_monitor, params, name))
    with outputs.replacing(out, outputs.SETTINGS) as draft:
        for name, content in files.items():
            write_json(draft.staging / f"{name}.json", content | {"pvnn": version("pvnn")})
    _check_watched(path, params.datasets)


def _tried(compose: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """Under `pvnn run`, a bad entry fails its own stages and no others."""
    try:
        return compose()
    except PvnnError as error:
        if failures.RUNNER not in os.environ:
            raise
        return {"error": str(error)}


def _study(params: Params, name: str) -> dict[str, Any]:
    study = params.studies[name]
    _require_table(params, name, study)
    chosen = _overrides(study.overrides, seed=params.seed, study=name)
    config = checked(configs.study(study.task, study.models, chosen))
    if config["device"] is not None:
        raise PvnnError(
            f"params.yaml: a study takes a dataset's whole table, so {name} cannot name a device; "
            "choose its rows with `where` in a dataset file of its own"
        )
    if sources := user_code.sources_of(config["models"]):
        config["code"] = user_code.digest(sources)
    if study.refit != schedule.ALWAYS:
        schedule.interval_of(study.refit)
        if task_of(config).of_curves:
            raise PvnnError(f"params.yaml: {name} is a study of I-V curves, so it takes no `refit`")
        watches = (each.overrides for each in params.monitors.values() if each.study == name)
        monitor = configs.operation("monitor", _overrides(next(watches, {})))
        config["routine"] = {"refit": study.refit, "monitor": monitor}
    return config


def _dispatch(params: Params, name: str) -> dict[str, Any]:
    replay = params.dispatches[name]
    _require_table(params, name, replay)
    config = configs.operation("dispatch", _overrides(replay.overrides, study=f"{name} dispatch"))
    dispatch.Settings.of(config)
    return {"from": replay.start and str(replay.start), "config": config}


def _monitor(params: Params, name: str) -> dict[str, Any]:
    watch = params.monitors[name]
    _require_table(params, name, watch)
    config = configs.operation("monitor", _overrides(watch.overrides, study=f"{name} monitor"))
    monitoring.Settings.of(config)
    return {"config": config}


def _require_table(params: Params, name: str, entry: DatasetEntry) -> None:
    if not params.has_table(entry.dataset):
        raise PvnnError(f"params.yaml: {name} uses {entry.dataset}; list that under `datasets`")


def _overrides(own: dict[str, Any], **others: Any) -> list[str]:
    return [*configs.as_overrides(others), *configs.as_overrides(own)]


def _check_watched(params: Path, datasets: dict[str, str]) -> None:
    for name, watched in datasets.items():
        try:
            files = dataset_files(dataset_path(name))
        except PvnnError:
            continue  # its own stage will say so, and the other datasets can still run
        for file in files:
            packaged = "site-packages" in file.parts
            if not packaged and not file.resolve().is_relative_to(Path(watched).resolve()):
                console.warn(
                    f"{params}: DVC watches {watched} for {name}; it will miss changes to {file}"
                )
                break
