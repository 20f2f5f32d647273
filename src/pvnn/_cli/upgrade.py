"""`pvnn upgrade`: bringing a workspace's pipeline and logged models up to this release."""

import contextlib
import itertools
import re
from pathlib import Path
from typing import Any

from pvnn._core import console, yaml_files
from pvnn._core.errors import PvnnError
from pvnn._core.files import write_text
from pvnn._core.resources import TEMPLATE

_PATH_LISTS = ("deps", "outs", "metrics", "plots")  # a user may have added to these
_COMMENT = re.compile(r"(?m)(?:^|\s)(#.*)$")
_FIRST_RELEASES_COMMENT = (
    "# The pipeline, for each entry of params.yaml. You need not edit this file."
)
_EMPTY_SECTION = r"(?m)^(%s):(?=[ \t]*(#.*)?$)"


def warn_if_outdated(path: Path) -> None:
    with contextlib.suppress(PvnnError):  # not a workspace
        if _is_outdated(_pipeline(path)):
            console.warn(
                f"{path} is that of an earlier pvnn, so results may be stale; run `pvnn upgrade`"
            )


def upgrade(folder: Path) -> None:
    for needs in sorted(folder.glob("mlruns/*/artifacts/model/requirements.txt")):
        if "\npvnn>=" in f"\n{needs.read_text(encoding='utf-8')}":
            from pvnn._tracking.packaging import repackage

            repackage(needs.parent.resolve())
            console.say(f"{needs.parent}: now carries its code")
    if (folder / "dvc.yaml").exists() or not (folder / "mlruns").exists():
        _upgrade_pipeline(folder)
        _fill_empty_sections(folder / "params.yaml")


def _upgrade_pipeline(folder: Path) -> None:
    """Renew pvnn's stages in the user's own file, whose other text stays as it is written."""
    path, template = folder / "dvc.yaml", TEMPLATE / "dvc.yaml"
    theirs, ours = _pipeline(path), _load(template)
    _append(folder / ".gitignore", (TEMPLATE / "gitignore").read_text().splitlines())
    if not _is_outdated(theirs):
        console.say(f"{path}: is up to date")
        return
    old, new = path.read_text(encoding="utf-8"), template.read_text(encoding="utf-8")
    for place, (name, stage) in enumerate(ours["stages"].items()):
        if name in theirs["stages"]:
            _renew(theirs["stages"][name], stage, f"{path}: the stage {name}")
        else:
            theirs["stages"].insert(place, name, stage)
    if lacking := [each for each in ours["vars"] if each not in theirs.get("vars", [])]:
        theirs.insert(0, "vars", [*lacking, *theirs.pop("vars", [])])
    own_comments = {*_COMMENT.findall(old)} - {*_COMMENT.findall(new), _FIRST_RELEASES_COMMENT}
    has_own = own_comments or _sorted_paths(theirs) != _sorted_paths(ours)
    names = (path.with_name(f"dvc.yaml.{number}.bak") for number in itertools.count(1))
    backup = next(name for name in names if not name.exists())
    backup.write_bytes(path.read_bytes())
    write_text(path, yaml_files.edited_text(theirs, old) if has_own else new)
    console.say(
        f"{path}: upgraded, with any stages, paths and comments of your own. If you changed a "
        f"command of pvnn's stages, copy that from {backup.name}. Now run `pvnn run`."
    )


def _renew(theirs: Any, ours: Any, place: str) -> None:
    body, template = _body(theirs), _body(ours)
    command = " ".join(template["cmd"].split(" --")[0].split()[:3]).partition(" conf/")[0]
    if command not in str(body.get("cmd")):
        raise PvnnError(f"{place} is your own, but pvnn now needs that name; rename yours")
    for key, value in template.items():
        if key in _PATH_LISTS and key in body:
            body[key][:0] = _lacking(body[key], value)
        elif body.get(key) != value:
            body[key] = value


def _fill_empty_sections(path: Path) -> None:
    """DVC cannot loop over a section that has no value, and stops before any stage runs."""
    params = yaml_files.load(path) if path.exists() else {}
    for name in [name for name in ("monitors", "dispatches") if params.get(name, {}) is None]:
        text = path.read_text(encoding="utf-8")
        write_text(path, re.sub(_EMPTY_SECTION % name, r"\1: {}", text))
        console.say(f"{path}: the empty section {name} is now {{}}, as DVC needs")


def _pipeline(path: Path) -> Any:
    """A workspace's. The project's own pipelines depend on its source, and need no upgrade."""
    pipeline = _load(path)
    train = str(pipeline["stages"].get("train"))
    if "pvnn stage train" not in train or "src/pvnn" in train:
        raise PvnnError(f"{path}: is not the pipeline of a workspace that `pvnn init` made")
    return pipeline


def _is_outdated(pipeline: Any) -> bool:
    """Whether it lacks a stage of the template, or a path of one."""
    for name, stage in _load(TEMPLATE / "dvc.yaml")["stages"].items():
        theirs = _body(pipeline["stages"].get(name, {}))
        if any(_lacking(theirs.get(key, []), _body(stage).get(key, [])) for key in _PATH_LISTS):
            return True
    return False


def _load(path: Path) -> Any:
    if not path.exists():
        raise PvnnError(f"{path}: is missing; give a folder that `pvnn init` made")
    content = yaml_files.load_for_editing(path)
    if not isinstance(content, dict) or not isinstance(content.get("stages"), dict):
        raise PvnnError(f"{path}: has no `stages`")
    return content


def _body(stage: Any) -> Any:
    return stage.get("do", stage)


def _path_of(entry: Any) -> str:
    """DVC takes a path alone, or as the key of its options."""
    return next(iter(entry)) if isinstance(entry, dict) else entry


def _lacking(entries: list[Any], wanted: list[Any]) -> list[Any]:
    present = set(map(_path_of, entries))
    return [entry for entry in wanted if _path_of(entry) not in present]


def _sorted_paths(content: Any, key: str = "") -> Any:
    """Plain values, to compare pipelines whatever the order of their paths."""
    if isinstance(content, dict):
        return {name: _sorted_paths(value, name) for name, value in content.items()}
    if isinstance(content, list):
        entries = sorted(content, key=_path_of) if key in _PATH_LISTS else content
        return [_sorted_paths(entry) for entry in entries]
    return content


def _append(path: Path, lines: list[str]) -> None:
    """Add the lines that the file lacks."""
    present = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    if added := [line for line in lines if line not in present]:
        write_text(path, "\n".join([*present, *added, ""]))
