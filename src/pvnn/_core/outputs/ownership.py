"""Which files of a folder are pvnn's, by the record of names and digests that it leaves there.

A file in the way of a new one is one of three things. As recorded, it is replaced. Changed, but
still of pvnn's form, it is kept under another name. Anything else is a stranger's, and stops the
command.
"""

import itertools
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from pvnn._core import console
from pvnn._core.errors import PvnnError
from pvnn._core.files import check_format, file_digest, write_json
from pvnn._core.outputs.kinds import KINDS, RECORD, Kind, content_of, looks_ours

FORMAT = 1
_EDITABLE = (".csv", ".xlsx")
_SAME_RUN_SECONDS = 2  # a run writes its tables before its marker; a copy may be a little off


@dataclass(frozen=True)
class Holdings:
    """pvnn's unchanged files in a folder, with the one that tells their kind last."""

    folder: Path
    kind: Kind
    ours: list[str]

    def refuse_strangers(self, names: Iterable[str]) -> None:
        """Raise unless all `names` can be written. One that ends in / is a folder to write into."""
        for name in names:
            path = _in_the_way(self.folder, name)
            if path is None or self._may_go(path):
                continue
            if not (name.endswith("/") and path.is_dir() and self.ours):
                raise _taken(path)

    def make_way(self, names: Iterable[str], keep: Iterable[str] = ()) -> None:
        """Free the `names`, and remove all of ours but those to `keep`. It can be repeated."""
        names = sorted(names)
        self.refuse_strangers(names)
        for name in names:
            path = self.folder / name
            if name not in self.ours and os.path.lexists(path) and not _is_record(path):
                kept = path.rename(free_name(path, "changed"))
                console.warn(
                    f"{path} was changed after pvnn wrote it, so it is kept as {kept.name}"
                )
        for name in self.ours:
            if name not in keep:
                _remove(self.folder, name)

    def _may_go(self, path: Path) -> bool:
        name = path.relative_to(self.folder).as_posix()
        return name in self.ours or _is_record(path) or (bool(self.ours) and looks_ours(path))


def holdings(folder: Path, kind: Kind) -> Holdings:
    """What `folder` holds of this kind. Results of another kind are refused."""
    held = kind_in(folder) or kind
    if _is_record(folder / RECORD):
        ours = [name for name, digest in recorded(folder).items() if _is(folder, name, digest)]
    else:
        ours = _recognised(folder, held)
    if ours and held != kind:
        raise PvnnError(f"{folder}: holds {held.description}; choose another --out")
    marker = held.marker and held.marker[0]
    return Holdings(folder, kind, sorted(ours, key=lambda name: name == marker))


def kind_in(folder: Path) -> Kind | None:
    if not _is_record(folder / RECORD):
        return next((kind for kind in KINDS.values() if kind.is_marked_in(folder)), None)
    record = content_of(folder / RECORD)
    check_format(folder / RECORD, record["format"], FORMAT)
    if record["kind"] not in KINDS:
        raise PvnnError(f"{folder}: holds the results of a later pvnn; choose another --out")
    return KINDS[record["kind"]]


def recorded(folder: Path) -> dict[str, str]:
    """Each file's digest, by its path in the folder."""
    return content_of(folder / RECORD).get("files", {})


def write_record(staging: Path, kind: Kind, staying: dict[str, Path]) -> None:
    """Record the new files, and the earlier ones that are `staying`."""
    files = staying | {name: staging / name for name in files_in(staging)}
    digests = {name: file_digest(files[name]) for name in sorted(files)}
    write_json(staging / RECORD, {"format": FORMAT, "kind": kind.name, "files": digests})


def files_in(folder: Path) -> list[str]:
    paths = (path for path in folder.rglob("*") if path.is_file())
    return sorted(path.relative_to(folder).as_posix() for path in paths)


def refuse_stranger(path: Path) -> None:
    """For a file that a stage writes alone, outside any folder with a record."""
    if os.path.lexists(path) and not looks_ours(path):
        raise _taken(path)


def free_name(path: Path, word: str) -> Path:
    """events.WORD-1.csv, or the next number that nothing has."""
    names = (path.with_stem(f"{path.stem}.{word}-{number}") for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


def _taken(path: Path) -> PvnnError:
    return PvnnError(
        f"{path}: is not pvnn's, and would be overwritten; move it, or choose another --out"
    )


def _is_record(path: Path) -> bool:
    return path.name == RECORD and looks_ours(path) and "files" in content_of(path)


def _is(folder: Path, name: str, digest: str) -> bool:
    """Whether a recorded file is as it was written, or has been emptied, as by a crash."""
    inside = not PurePosixPath(name).is_absolute() and ".." not in PurePosixPath(name).parts
    path = folder / name
    return inside and path.is_file() and (not path.stat().st_size or file_digest(path) == digest)


def _recognised(folder: Path, kind: Kind) -> list[str]:
    """pvnn's files in a folder without a record. A table that is newer than the run was edited."""
    if kind.marker and not kind.is_marked_in(folder):
        return []
    names = [name for name in (*kind.files, *kind.others(folder)) if looks_ours(folder / name)]
    if not kind.marker:
        return names
    ended = (folder / kind.marker[0]).stat().st_mtime + _SAME_RUN_SECONDS
    return [
        name
        for name in names
        if not name.endswith(_EDITABLE) or (folder / name).stat().st_mtime <= ended
    ]


def _in_the_way(folder: Path, name: str) -> Path | None:
    """What stands where `name` belongs, or in the place of a folder above it."""
    for parent in reversed(PurePosixPath(name).parents[:-1]):
        if os.path.lexists(folder / parent) and not (folder / parent).is_dir():
            return folder / parent
    return folder / name if os.path.lexists(folder / name) else None


def _remove(folder: Path, name: str) -> None:
    """The file, and each folder above it that is then empty."""
    (folder / name).unlink()
    for parent in PurePosixPath(name).parents[:-1]:
        if (folder / parent).is_symlink() or any((folder / parent).iterdir()):
            return
        (folder / parent).rmdir()
