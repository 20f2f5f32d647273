"""Importing the libraries once for all stages of a `dvc repro`, which is a third of its time.

The first stage leaves a process that ends with DVC. For each stage it imports what that needs and
forks a worker, which runs the command on DVC's own terminal. They talk through named pipes in a
private folder. Wherever any of this is not possible, a stage runs in its own process.
"""

import atexit
import contextlib
import gc
import hashlib
import importlib
import json
import os
import select
import shutil
import signal
import sys
import tempfile
import threading
import traceback
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NoReturn

import psutil

from pvnn._core import failures

Command = Callable[[Sequence[str]], int]
_IDLE_SECONDS, _POLL_SECONDS = 60, 0.05
_TABLES = ("pvnn._readers", "pvlib", "rich.console", "rich.status")
_PAGES = (*_TABLES, "pvnn._report")
# pvnn's own first, as it makes MLflow's settings.
_TRACKING = (
    "pvnn._tracking",
    "pvnn._core.configs",
    "mlflow.store.tracking.sqlalchemy_store",
    "mlflow.pyfunc",
)
_NEEDS = {
    "read": _TABLES,
    "simulate": (*_PAGES, "pvnn._simulation"),
    "validate": (*_TABLES, "pvnn._quality.data_docs", "pvanalytics.quality"),
    "train": (
        *_TRACKING,
        "pvnn._api.refitting",
        "pvnn._study.run",
        "sklearn.ensemble",
        "matplotlib.backends.backend_agg",
    ),
    "report": _PAGES,
    "predict": (*_TABLES, "pvnn._operation.outlook"),
    "index": _PAGES,
    "dispatch": (*_TRACKING, *_PAGES),
    "monitor": (*_TRACKING, *_PAGES, "pvnn._operation.monitoring.watch", "alembic.script"),
}


def delegate(arguments: Sequence[str], run: Command) -> int | None:
    """Have a worker `run` this stage's arguments. Return its status, or None if there was none."""
    if sys.platform != "linux" or os.environ.get("PVNN_PRELOAD") == "0" or not _needs(arguments):
        return None
    with contextlib.ExitStack() as stack:
        try:
            dvc = _dvc()
            if dvc is None:
                return None
            folder = _folder(dvc)
            requests = _connect(folder, dvc, run)
            stack.callback(os.close, requests)
            os.mkfifo(path := folder / str(os.getpid()))
            stack.callback(path.unlink, missing_ok=True)
            replies = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
            stack.callback(os.close, replies)
            request = [str(path), list(arguments), os.environ["DVC_STAGE"]]
            os.write(requests, json.dumps(request).encode() + b"\n")
        except Exception:  # this only saves time, and nothing of the stage has run
            return None
        return _wait(requests, replies)


def _needs(arguments: Sequence[str]) -> tuple[str, ...]:
    return _NEEDS.get(arguments[arguments[0] == "stage"], ())


def _dvc() -> int | None:
    """The process that runs the pipeline, if this one reads and writes where that one does."""
    parents = psutil.Process().parents()
    dvc = next((each.pid for each in parents if "DVC_STAGE" not in each.environ()), None)
    shared = dvc and all(
        Path(f"/proc/{dvc}/fd/{stream}").samefile(f"/proc/self/fd/{stream}") for stream in range(3)
    )
    return dvc if shared else None


def _folder(dvc: int) -> Path:
    """One for all stages that have the same DVC, Python, folder and environment."""
    environment = sorted(item for item in os.environ.items() if item[0] not in ("DVC_STAGE", "_"))
    same = [dvc, psutil.Process(dvc).create_time(), sys.path, str(Path.cwd()), environment]
    digest = hashlib.sha256(json.dumps(same).encode()).hexdigest()[:24]
    folder = Path(tempfile.gettempdir(), f"pvnn-{digest}")
    folder.mkdir(0o700, exist_ok=True)
    found = folder.lstat()
    if found.st_uid != os.getuid() or found.st_mode & 0o077:
        raise PermissionError(folder)
    return folder


def _connect(folder: Path, dvc: int, run: Command) -> int:
    """The pipe to the server, which is started if there is none."""
    pipe = folder / "requests"
    with contextlib.suppress(FileExistsError):
        os.mkfifo(pipe)
        requests = os.open(pipe, os.O_RDWR)
        try:
            if os.fork() == 0:
                _serve(folder, requests, dvc, run)
        finally:
            os.close(requests)
    return os.open(pipe, os.O_WRONLY | os.O_NONBLOCK)


def _wait(requests: int, replies: int) -> int | None:
    """A worker replies with its process id, and later with its status."""
    events = select.poll()
    events.register(replies, select.POLLIN)
    events.register(requests, 0)  # tells only of the server's end
    if replies not in dict(events.poll()):
        return None
    os.set_blocking(replies, True)
    with open(replies, closefd=False) as lines:
        if not (worker := lines.readline()):
            return None
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the worker by itself
        signal.signal(signal.SIGTERM, lambda number, _: os.kill(int(worker), number))
        if status := lines.readline():
            return int(status)
    print("pvnn: error: the stage was killed, as when memory runs out", file=sys.stderr)
    return 128 + signal.SIGKILL


def _serve(folder: Path, requests: int, dvc: int, run: Command) -> NoReturn:
    try:
        gc.disable()  # nothing that an import makes is garbage
        imported, pipeline = set[str](), psutil.Process(dvc)
        with open(requests, "rb", buffering=0) as lines:
            while _is_asked(requests, pipeline):
                path, arguments, stage = json.loads(lines.readline())
                _import([name for name in _needs(arguments) if name not in imported])
                imported |= set(_needs(arguments))
                if (worker := os.fork()) == 0:
                    lines.close()
                    _work(path, arguments, stage, run)
                os.waitpid(worker, 0)
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)


def _is_asked(requests: int, dvc: psutil.Process) -> bool:
    """Wait for the next stage, unless DVC ends first. Not every Python has `os.pidfd_open`."""
    for _ in range(round(_IDLE_SECONDS / _POLL_SECONDS)):
        if select.select([requests], [], [], _POLL_SECONDS)[0]:
            return True
        if not dvc.is_running() or dvc.status() == psutil.STATUS_ZOMBIE:
            break
    return False


def _import(names: Sequence[str]) -> None:
    """Under a bare `dvc repro`, each stage imports pvnn's own layers anew, and only its own.

    That shows what a stage depends on. A fleet's many short stages have no time for it.
    """
    before = set(sys.modules)
    with warnings.catch_warnings(action="ignore"):
        for name in names:
            importlib.import_module(name)
    for name in set(sys.modules) - before:
        if name.startswith("pvnn.") and failures.RUNNER not in os.environ:
            package, _, module = name.rpartition(".")
            del sys.modules[name]
            if package in before:
                delattr(sys.modules[package], module)
    gc.freeze()


def _work(path: str, arguments: list[str], stage: str, run: Command) -> NoReturn:
    try:
        replies = os.open(path, os.O_WRONLY | os.O_NONBLOCK)
        os.write(replies, b"%d\n" % os.getpid())
        threading.Thread(target=_end_with_stage, args=[replies], daemon=True).start()
        os.environ["DVC_STAGE"], sys.argv[1:] = stage, arguments
        gc.enable()
        try:
            status = run(arguments)
        except SystemExit as stop:
            status = stop.code if isinstance(stop.code, int) else 1
            if isinstance(stop.code, str):
                print(stop.code, file=sys.stderr)
        except Exception:
            traceback.print_exc()
            status = 1
        atexit._run_exitfuncs()
        sys.stdout.flush()
        sys.stderr.flush()
        os.write(replies, b"%d\n" % status)
    finally:
        os._exit(0)


def _end_with_stage(replies: int) -> None:
    """A stage that is killed outright takes its worker with it."""
    events = select.poll()
    events.register(replies, 0)
    events.poll()
    os._exit(1)
