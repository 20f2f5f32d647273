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
import time
import traceback
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import IO, NamedTuple, NoReturn

import psutil

from pvnn._core import failures

Command = Callable[[Sequence[str]], int]
_IDLE_SECONDS, _POLL_SECONDS = 60, 0.05
_SHORT_SECONDS = 5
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
        "pvnn._training",
        "sklearn.ensemble",
        "matplotlib.backends.backend_agg",
    ),
    "report": _PAGES,
    "predict": (*_TABLES, "pvnn._operation.outlook"),
    "index": _PAGES,
    "dispatch": (*_TRACKING, *_PAGES),
    "monitor": (*_TRACKING, *_PAGES, "pvnn._api.watching", "alembic.script"),
}


class _Request(NamedTuple):
    replies: str  # the path of a named pipe
    arguments: list[str]
    stage: str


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
            request = _Request(str(path), list(arguments), os.environ["DVC_STAGE"])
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


def _serve(folder: Path, pipe: int, dvc: int, run: Command) -> NoReturn:
    try:
        gc.disable()  # nothing that an import makes is garbage
        with open(pipe, "rb", buffering=0) as lines:
            requests = _requests(lines, psutil.Process(dvc))
            for request in requests:
                if (worker := os.fork()) == 0:
                    _work(request, requests, run)
                os.waitpid(worker, 0)
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)


def _requests(lines: IO[bytes], dvc: psutil.Process) -> Iterator[_Request]:
    """Each stage that asks, once what it needs is imported."""
    imported = set[str]()
    while _is_asked(lines.fileno(), dvc):
        request = _Request(*json.loads(lines.readline()))
        if missing := [name for name in _needs(request.arguments) if name not in imported]:
            _import(missing)
            imported.update(missing)
        yield request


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


def _work(request: _Request, later: Iterator[_Request], run: Command) -> NoReturn:
    """Under `pvnn run`, go on to the `later` stages, as a fork costs a short one half its time.

    A stage that failed or was long may have left memory or state behind, so it is the last.
    """
    try:
        gc.enable()
        while True:
            started = time.monotonic()
            with _replying(request.replies) as reply:
                status = _status(request, run)
                is_short = time.monotonic() - started < _SHORT_SECONDS
                goes_on = failures.RUNNER in os.environ and status == 0 and is_short
                if not goes_on:
                    atexit._run_exitfuncs()
                sys.stdout.flush()
                sys.stderr.flush()
                reply(status)
            if not goes_on:
                break
            request = next(later)
    finally:
        os._exit(0)


def _status(request: _Request, run: Command) -> int:
    os.environ["DVC_STAGE"], sys.argv[1:] = request.stage, request.arguments
    try:
        return run(request.arguments)
    except SystemExit as stop:
        if isinstance(stop.code, str):
            print(stop.code, file=sys.stderr)
        return stop.code if isinstance(stop.code, int) else 1
    except Exception:
        traceback.print_exc()
        return 1


@contextlib.contextmanager
def _replying(path: str) -> Iterator[Callable[[int], None]]:
    """Gives the function that tells the stage its status. Until then, a kill of it ends us too."""
    replies, answered = os.open(path, os.O_WRONLY | os.O_NONBLOCK), threading.Event()

    def end_with_stage() -> None:
        events = select.poll()
        events.register(replies, 0)
        events.poll()
        if not answered.is_set():
            os._exit(1)

    def reply(status: int) -> None:
        answered.set()
        os.write(replies, b"%d\n" % status)

    os.write(replies, b"%d\n" % os.getpid())
    watcher = threading.Thread(target=end_with_stage, daemon=True)
    watcher.start()
    yield reply
    watcher.join()
    os.close(replies)
