"""`pvnn add`: a plant's dataset file, and its entries in params.yaml."""

import contextlib
import os
import re
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pvnn._api.running import PARAMS, require_workspace
from pvnn._core import configs, console, yaml_files
from pvnn._core.errors import PvnnError
from pvnn._core.files import write_text
from pvnn._core.params import read_params
from pvnn._core.table import FORECAST, IRRADIANCES, POWERS, Site, Table
from pvnn._readers import inspect_files, table_of
from pvnn._readers.dataset.assembly import data_files
from pvnn._readers.dataset_file import load_dataset
from pvnn._readers.entries import FILL_IN
from pvnn._readers.finding import is_dataset_file, root_of
from pvnn._study.build import task_of
from pvnn._study.unscored import is_unmeasured, unscored_predictor

_DATASETS, _RAW, _TABLES = Path("conf/dataset"), Path("data/raw"), Path("data/tables")
_NAME = re.compile(r"[^\W\d_][\w-]*")
_RESERVED = ("monitors", "dispatches", "simulations", "null", "true", "false")
_REFIT, _FITTED_DAYS = "30d", 7


def add(
    name: str,
    files: Sequence[Path],
    task: str | None,
    timezone: str | None,
    site: Site | None,
    label: str | None,
) -> Path:
    """The dataset file. The user's files stay where they are, if DVC can watch them there."""
    require_workspace()
    params, path = read_params(PARAMS), _DATASETS / f"{name}.yaml"
    if not _NAME.fullmatch(name) or name.lower() in _RESERVED:
        raise PvnnError(f"{name} cannot name a plant; give a word such as roof or barn_2")
    if params.has_table(name) or name in params.studies or name in params.monitors:
        raise PvnnError(f"{PARAMS}: has {name} already; edit it there, or choose another name")
    if task:
        configs.choose("task", task)
    with contextlib.ExitStack() as undo:
        if len(files) == 1 and is_dataset_file(files[0]):
            if not (path.exists() and path.samefile(files[0])):
                raise PvnnError(f"{files[0]}: move it to {path}, mend its `files`, and add that")
            watched = _common_place(path)
        else:
            if path.exists():
                raise PvnnError(f"{path}: exists; to use it, run `pvnn add {name} {path}`")
            sources, watched = _placed(name, files, undo)
            _describe(path, sources, timezone, site, label, undo)
        table = table_of(path)
        entries = _entries(name, watched, task or _usual_task(table), table)
        write_text(PARAMS, yaml_files.with_entries(PARAMS, name, entries))
        undo.pop_all()
    console.say_notes(table.notes)
    console.say(f"{path}: {len(table.frame):,} rows of {', '.join(table.variables)}")
    if table.site is None:
        console.warn(f"the files name no site; add it to {path}, for a far better model")
    if Path(watched).is_absolute():
        console.warn(f"{watched} lies outside the workspace, so a clone will lack it")
    how = "Put new files into" if Path(watched).is_dir() else "Add new rows to"
    console.say(f"{PARAMS}: {name} has the task {entries['studies']['task']}. {how} {watched}.")
    return path


def _placed(name: str, files: Sequence[Path], undo: contextlib.ExitStack) -> tuple[list[Path], str]:
    """What to read, and what DVC is to watch. Files that fill a folder stand for that folder."""
    given = {file.resolve() for file in data_files(files)}
    place = Path(os.path.commonpath([file.resolve() for file in files]))
    folder = place if place.is_dir() else place.parent
    is_apart = not _TABLES.resolve().is_relative_to(folder)  # from what the stages write
    if is_apart and folder != _RAW.resolve() and given == set(data_files([folder])):
        return [folder], _as_written(folder)
    if is_apart or place.is_file():
        return [file.resolve() for file in files], _as_written(place)
    copies = _RAW / name
    if (
        copies.exists()
        or len({file.name for file in given}) < len(given)
        or any(f.is_dir() for f in files)
    ):
        raise PvnnError(f"DVC cannot watch {folder}; move the files into {copies}, and add that")
    copies.mkdir(parents=True)
    undo.callback(shutil.rmtree, copies)
    for file in given:
        shutil.copyfile(file, copies / file.name)
    console.say(f"DVC cannot watch {folder}, so the files are copied to {copies}")
    return [copies.resolve()], _as_written(copies.resolve())


def _common_place(dataset: Path) -> str:
    """Where all files lie that the dataset file names, and any that it would take tomorrow."""
    patterns = [each for source in load_dataset(dataset).sources for each in source.patterns]
    roots = [root_of(pattern, dataset.parent) for pattern in patterns]
    place = Path(os.path.commonpath(roots))
    if _TABLES.resolve().is_relative_to(place):
        raise PvnnError(f"DVC cannot watch {place}; move the files into a folder of {_RAW}")
    return _as_written(place)


def _as_written(path: Path) -> str:
    return (path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path).as_posix()


def _describe(
    path: Path,
    sources: list[Path],
    timezone: str | None,
    site: Site | None,
    label: str | None,
    undo: contextlib.ExitStack,
) -> None:
    """Write the dataset file, whose paths start from its own folder."""
    path.parent.mkdir(parents=True, exist_ok=True)
    inside = Path.cwd()
    seen = [
        Path(os.path.relpath(s, path.parent)) if s.is_relative_to(inside) else s for s in sources
    ]
    with contextlib.chdir(path.parent):
        text = inspect_files(seen, timezone=timezone, site=site, label=label)
    asked = [line.strip() for line in text.splitlines() if FILL_IN in line.partition("#")[0]]
    if any(line.startswith("timezone:") for line in asked):
        raise PvnnError(
            "the files do not state their clock's zone; add --timezone, as Europe/Madrid"
        )
    write_text(path, text)
    if asked:
        undo.pop_all()
        raise PvnnError(
            f"{path}: the files leave a question open ({asked[0]}). Replace each {FILL_IN} there, "
            f"then run `pvnn add {path.stem} {path}`"
        )
    undo.callback(path.unlink)


def _usual_task(table: Table) -> str:
    columns = set(table.variables)
    if table.is_curves:
        return "iv-curve"
    if table.elapsed:
        return "closed-loop"
    if columns & set(POWERS) and columns & set(IRRADIANCES):
        return "estimate"
    return "day-ahead" if any(name.endswith(FORECAST) for name in columns) else "forecast"


def _entries(name: str, watched: str, kind: str, table: Table) -> dict[str, Any]:
    """By section. A plant is watched, and its model replaced only after a challenge."""
    config = configs.plain(configs.compose([f"task={kind}"]))
    if is_unmeasured(table, config):
        unscored_predictor(table, config)  # refuses a site that lacks the array's description
        return {"datasets": watched, "studies": {"dataset": name, "task": kind, "refit": _REFIT}}
    task = task_of(config)
    task.prepare(task.arrange(table))  # refuses a table that the task cannot use
    study: dict[str, Any] = {"dataset": name, "task": kind}
    power = next((column for column in POWERS if column in table.variables), None)
    if power and task.target in IRRADIANCES:  # which a forecast would take first
        study["overrides"] = {"task": {"target": power}}
    if task.of_curves or task.runs_free:
        return {"datasets": watched, "studies": study}
    monitor = {"study": name, "dataset": name, "overrides": {"fitted_days": _FITTED_DAYS}}
    return {"datasets": watched, "studies": study | {"refit": _REFIT}, "monitors": monitor}
