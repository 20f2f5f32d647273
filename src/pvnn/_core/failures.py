"""Why each of a workspace's stages failed. DVC keeps no record of that, so the index could not."""

import os
import shutil
from pathlib import Path
from urllib.parse import quote, unquote

from pvnn._core.files import write_text

RUNNER = "PVNN_RUN"  # a variable that is set while `pvnn run` runs the stages
INTERRUPTED = "interrupted; earlier results are as they were"
_FOLDER = Path(".dvc", "tmp", "pvnn-failures")  # which Git and DVC ignore


def record(stage: str, reason: str) -> None:
    short = reason.replace(f"{Path.cwd()}{os.sep}", "")
    write_text(_FOLDER / f"{quote(stage, safe='@')}.txt", short)


def recorded() -> dict[str, str]:
    paths = sorted(_FOLDER.glob("[!.]*.txt"))
    return {unquote(path.stem): path.read_text(encoding="utf-8") for path in paths}


def forget() -> None:
    shutil.rmtree(_FOLDER, ignore_errors=True)
