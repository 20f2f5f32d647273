"""`pvnn run`: every stage of a workspace that can run, and then the index with what could not."""

import contextlib
import os
import sysconfig
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from pvnn._api.registry import follow_champion
from pvnn._core import failures
from pvnn._core.errors import PvnnError
from pvnn._core.params import Params, sound_params

PARAMS, RESULTS, INDEX = Path("params.yaml"), Path("results"), Path("index.html")
_QUALITY, _SCRIPT = Path("data/quality"), "results/plotly.min.js"
_LOCK = Path(".dvc", "tmp", "pvnn-run.lock")
_UNRECORDED_SECONDS = 300  # of finished work, that a kill may cost


def require_workspace() -> None:
    if not all(path.exists() for path in (PARAMS, Path("dvc.yaml"), Path(".dvc"))):
        raise PvnnError(f"{Path.cwd()}: is no workspace; go into one, or make one with `pvnn init`")


def run() -> dict[str, str]:
    """The stages that failed, with their reasons."""
    require_workspace()
    _LOCK.parent.mkdir(exist_ok=True)
    try:
        with FileLock(_LOCK, timeout=0):
            failures.forget()
            _reproduce()
            if failed := failures.recorded():
                show_failures()
    except Timeout as error:
        raise PvnnError(f"{Path.cwd()}: the last `pvnn run` has not ended; wait for it") from error
    follow_champion(*(RESULTS / name for name in _params().studies))
    return failed


def show_failures() -> None:
    """Write the index, whose own stage DVC skips after any failure."""
    from pvnn._report import write_index

    script = _SCRIPT if Path(_SCRIPT).exists() else None
    write_index(INDEX, _params(), _QUALITY, RESULTS, script, failures.recorded())


def _params() -> Params:
    try:
        return sound_params(PARAMS)[0]
    except PvnnError:  # DVC or the stage `configure` has failed for the same reason
        return Params(studies={})


def _reproduce() -> None:
    """As `dvc repro --keep-going`."""
    from dvc.exceptions import DvcException, ReproductionError
    from dvc.repo import Repo

    stages = _Stages()
    try:
        with _stages_environment(), Repo() as repo:
            try:
                repo.reproduce(on_error="keep-going", repro_fn=stages.reproduce)
            finally:
                with repo.lock:
                    stages.record()
    except DvcException as error:
        if not (isinstance(error, ReproductionError) and failures.recorded()):
            failures.record("dvc", _reason(error))


@contextlib.contextmanager
def _stages_environment() -> Iterator[None]:
    """The stages run this very pvnn, even where no environment is activated, as under cron."""
    path = os.environ.get("PATH", os.defpath)
    os.environ["PATH"] = f"{sysconfig.get_path('scripts')}{os.pathsep}{path}"
    os.environ[failures.RUNNER] = "1"
    try:
        yield
    finally:
        os.environ["PATH"] = path
        del os.environ[failures.RUNNER]


class _Stages:
    """DVC writes all of dvc.lock after each stage, which grows as the square of the plants.

    This runs a stage as DVC does, but records many at a time.
    """

    def __init__(self) -> None:
        self._done: list[Any] = []
        self._recorded = time.monotonic()

    def reproduce(self, stage: Any, **options: Any) -> Any:
        try:
            ran = stage.reproduce(**options)
        except Exception as error:
            said = failures.recorded().get(stage.addressing)  # by one of pvnn's own stages
            if said == failures.INTERRUPTED:  # DVC leaves Ctrl-C to the stage
                raise KeyboardInterrupt from error
            if said is None:
                failures.record(stage.addressing, _reason(error))
            raise
        if ran:
            self._done.append(stage)
        if time.monotonic() - self._recorded > _UNRECORDED_SECONDS:
            self.record()
        return ran

    def record(self) -> None:
        by_file = defaultdict(list)
        for stage in self._done:
            by_file[stage.path].append(stage)
        for stages in by_file.values():
            stages[0].dvcfile.dump_stages(stages, update_pipeline=False)
        self._done, self._recorded = [], time.monotonic()


def _reason(error: BaseException) -> str:
    causes = [str(each) for each in (error, error.__cause__) if each]
    return " ".join(": ".join(causes).split())
