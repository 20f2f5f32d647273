"""Finding data files: in a folder, by a pattern or in a package."""

import glob
import importlib.util
import itertools
import os
from pathlib import Path

from pvnn._core.errors import PvnnError

_NOT_DATA = (".yaml", ".yml", ".md", ".dvc", ".pdf", ".png", ".jpg", ".html", ".ini", ".db", ".py")
_PACKED = (".gz", ".bz2", ".xz", ".zip")
TABLES = (".csv", ".tsv", ".json", ".jsonl", ".xls", ".xlsx", ".ods", ".parquet", ".epw", *_PACKED)


def is_dataset_file(path: Path) -> bool:
    return path.suffix.lower() in (".yaml", ".yml")


def files_in(path: Path) -> list[Path]:
    """`path`, or the data files below it, without hidden files, lock files and documents."""
    if not path.is_dir():
        return [path]
    return sorted(file for file in path.rglob("*") if _is_data(file, path))


def _is_data(file: Path, top: Path) -> bool:
    return (
        file.is_file()
        and not any(part.startswith((".", "~$", "__")) for part in file.relative_to(top).parts)
        and file.suffix.lower() not in _NOT_DATA
        and file.stem.lower() not in ("readme", "license")
    )


def _expanded(pattern: str) -> str:
    return os.path.expanduser(pattern.replace("\\", "/"))  # noqa: PTH111


def is_folder(pattern: str, folder: Path) -> bool:
    return os.path.isdir(folder / _expanded(pattern))  # noqa: PTH112 (no error for odd names)


def root_of(pattern: str, folder: Path) -> Path:
    """The file or folder that holds all that the pattern can ever match."""
    parts = Path(_expanded(pattern)).parts
    fixed = itertools.takewhile(lambda part: part == glob.escape(part), parts)
    whole = folder.joinpath(*parts)
    return (whole if os.path.exists(whole) else folder.joinpath(*fixed)).resolve()  # noqa: PTH110


def files_beside(pattern: str, folder: Path) -> list[Path]:
    """The files that share a folder with those that a name or a glob matches."""
    if pattern.startswith("package://") or is_folder(pattern, folder):
        return []
    path = Path(_expanded(pattern))
    if is_folder(str(path.parent), folder):
        beside = list((folder / path.parent).iterdir())
    else:
        names = glob.glob(str(path.parent / "*"), root_dir=folder, recursive=True)  # noqa: PTH207
        beside = [folder / name for name in names]
    return sorted(file for file in beside if _is_data(file, file.parent))


def files_matching(pattern: str, folder: Path, at: str) -> list[Path]:
    relative = _expanded(pattern)
    if pattern.startswith("package://"):
        package, _, relative = pattern.removeprefix("package://").partition("/")
        spec = importlib.util.find_spec(package) if package.isidentifier() else None
        if spec is None or not spec.submodule_search_locations:
            raise PvnnError(f"{at}: no Python package {package!r}; install it")
        folder = Path(next(iter(spec.submodule_search_locations)))
    if os.path.exists(folder / relative):  # noqa: PTH110 (False, not an error, for odd names)
        found = [folder / relative]
    else:
        names = glob.glob(relative, root_dir=folder, recursive=True)  # noqa: PTH207
        found = [folder / name for name in names if not Path(name).name.startswith("~$")]
    files = [file for path in sorted(found) for file in files_in(path) if not is_dataset_file(file)]
    return [file.resolve() if ".." in file.parts else file for file in files]
