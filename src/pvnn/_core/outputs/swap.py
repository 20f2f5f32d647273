"""One writer at a time in a folder, whose files are replaced all together or not at all."""

import contextlib
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock, Timeout

from pvnn._core.errors import PvnnError
from pvnn._core.outputs.kinds import RECORD, STUDY, Kind
from pvnn._core.outputs.ownership import files_in, holdings, kind_in, recorded, write_record

_WORK = ".pvnn"
_READER_PATIENCE = 10  # seconds


class Draft(NamedTuple):
    staging: Path  # for the new files
    checkpoints: Path  # outlives a failure


@contextlib.contextmanager
def replacing(folder: Path, kind: Kind, *, keep_earlier: bool = False) -> Iterator[Draft]:
    """Yield an empty folder, whose files then take the place of pvnn's earlier ones in `folder`.

    Renaming it to `ready` commits them. From then on, any process that finds the swap half done
    finishes it. With `keep_earlier`, the files are added, and only those of their names go.
    """
    work, is_new = folder / _WORK, not folder.exists()
    draft = Draft(work / "staging", work / "checkpoints")
    try:
        with _locked(folder, patience=0):
            _finish_swap(folder)
            holdings(folder, kind).refuse_strangers([*kind.files, RECORD])  # before any work
            shutil.rmtree(draft.staging, ignore_errors=True)
            draft.staging.mkdir()
            try:
                yield draft
                _commit(folder, kind, draft.staging, keep_earlier)
            finally:
                shutil.rmtree(draft.staging, ignore_errors=True)
            _finish_swap(folder)
            if not keep_earlier:
                shutil.rmtree(draft.checkpoints, ignore_errors=True)
    finally:
        with contextlib.suppress(OSError):  # not empty: another writer is in, or work is left
            work.rmdir()
            if is_new:
                folder.rmdir()


def settle(folder: Path) -> None:
    """Finish a swap that is under way, or that a killed process left."""
    if any((folder / _WORK / name).exists() for name in ("ready", "arriving")):
        with _locked(folder, _READER_PATIENCE):
            _finish_swap(folder)


def _commit(folder: Path, kind: Kind, staging: Path, keep_earlier: bool) -> None:
    held = holdings(folder, kind)
    held.refuse_strangers(files_in(staging))
    staying = [name for name in held.ours if keep_earlier or name in kind.lasting]
    write_record(staging, kind, {name: folder / name for name in staying})
    for name in files_in(staging):
        with (staging / name).open("rb+") as written:
            os.fsync(written.fileno())
    staging.rename(folder / _WORK / "ready")


def _finish_swap(folder: Path) -> None:
    ready, arriving = folder / _WORK / "ready", folder / _WORK / "arriving"
    if ready.exists():
        names = files_in(ready)
        staying = recorded(ready).keys() - names
        holdings(folder, kind_in(ready) or STUDY).make_way(names, keep=staying)
        ready.rename(arriving)
    if arriving.exists():
        for name in files_in(arriving):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.move(arriving / name, folder / name)  # a folder in it may lie on another disk
        shutil.rmtree(arriving)


@contextlib.contextmanager
def _locked(folder: Path, patience: float) -> Iterator[None]:
    """Hold the lock, and leave no file of it behind."""
    path = folder / _WORK / "lock"
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(path).acquire(patience)
    except Timeout as error:
        raise PvnnError(
            f"{folder}: another pvnn is writing here; wait, or choose another --out"
        ) from error
    with contextlib.ExitStack() as after, lock:
        try:
            yield
        finally:
            # Once it is released, the file may be another's lock, so it goes first. Windows
            # deletes no open file, which makes the other order safe there.
            if not _removed(path):
                after.callback(_removed, path)


def _removed(path: Path) -> bool:
    try:
        path.unlink()
    except OSError:
        return False
    return True
