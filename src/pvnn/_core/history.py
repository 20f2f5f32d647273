"""What became of a study's model: history.csv, and the champions that it had before.

Each function changes the folder in one swap, so a kill leaves one whole champion and its history.
"""

import contextlib
import csv
import datetime
import io
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from pvnn._core import outputs
from pvnn._core.errors import PvnnError
from pvnn._core.files import write_text
from pvnn._core.outputs.kinds import EARLIER, HISTORY, looks_ours
from pvnn._core.outputs.ownership import files_in, holdings, recorded
from pvnn._core.outputs.swap import Draft
from pvnn._core.results import read_study

PROMOTED, KEPT, UNDONE = "promoted", "kept", "undone"
KEPT_CHAMPIONS = 3
_ABOUT_EARLIER = "Earlier champions lie here. `pvnn refit --undo` brings back the one in 1/.\n"


class Decision(NamedTuple):
    decision: str
    reason: str
    rmse_champion: float | None = None
    rmse_challenger: float | None = None
    code: str = ""  # of the reason, for programs
    rows_until: str = ""  # the newest measurement that it knew of


COLUMNS = ("time", *Decision._fields)


def read_history(folder: Path) -> list[dict[str, str]]:
    """The oldest first."""
    outputs.settle(folder)
    if not looks_ours(folder / HISTORY):
        return []
    text = (folder / HISTORY).read_text(encoding="utf-8-sig", errors="replace")
    return list(csv.DictReader(io.StringIO(text), restval=""))


def require_own(folder: Path) -> None:
    if (folder / HISTORY).exists() and not looks_ours(folder / HISTORY):
        raise PvnnError(
            f"{folder / HISTORY}: is not pvnn's, or was saved in another form; move it, and a new "
            "history begins"
        )


def start_history(folder: Path) -> None:
    """DVC wants every output to exist, and no folder to be empty, before any decision too."""
    if not (folder / HISTORY).exists():
        with outputs.replacing(folder, outputs.STUDY, keep_earlier=True) as draft:
            _write(draft.staging, [])
    if not (about := folder / EARLIER / "about.txt").exists():
        write_text(about, _ABOUT_EARLIER)


def keep(folder: Path, decision: Decision) -> None:
    with outputs.replacing(folder, outputs.STUDY, keep_earlier=True) as draft:
        _append(folder, draft.staging, decision)


@contextlib.contextmanager
def promoting(folder: Path, decision: Decision, beaten: str | None) -> Iterator[Draft]:
    """Yield the place for the new champion's files. `beaten` is the present one's batch."""
    with outputs.replacing(folder, outputs.STUDY) as draft:
        if read_study(folder).get("batch") != beaten:
            raise PvnnError(f"{folder}: got another model meanwhile; run this again")
        _copy_champions(folder, draft.staging, by=1)
        yield draft
        _append(folder, draft.staging, decision)


def undo(folder: Path) -> None:
    """Put the champion before the last promotion back, file for file."""
    read_study(folder)
    require_own(folder)
    with outputs.replacing(folder, outputs.STUDY) as draft:
        wanted = {name for name in recorded(folder) if _generation(name)[0] == 1}
        if not wanted:
            raise PvnnError(f"{folder}: has no earlier champion, so there is nothing to undo")
        if damaged := wanted - set(holdings(folder, outputs.STUDY).ours):
            raise PvnnError(
                f"{folder / min(damaged)}: is missing or changed, so that champion is not whole; "
                "restore the file, as with `dvc checkout`"
            )
        _copy_champions(folder, draft.staging, by=-1)
        rows, reason = read_history(folder), "The champion before the last promotion is back."
        known = next((row.get("rows_until", "") for row in reversed(rows)), "")
        if rows and rows[-1].get("code") == "changed":
            reason += " Take back the change to the study too, or the next run promotes again."
        _append(folder, draft.staging, Decision(UNDONE, reason, code="undo", rows_until=known))


def _copy_champions(folder: Path, staging: Path, by: int) -> None:
    """Each one `by` generations older, as far as they are kept."""
    edited = recorded(folder).keys() & set(files_in(folder))  # a workbook that was saved again
    for name in {*holdings(folder, outputs.STUDY).ours, *edited}:
        generation, inner = _generation(name)
        generation += by
        if name != HISTORY and 0 <= generation <= KEPT_CHAMPIONS:
            target = staging / (f"{EARLIER}/{generation}/{inner}" if generation else inner)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(folder / name, target)


def _generation(name: str) -> tuple[int, str]:
    """How many promotions ago a file was the champion's, and its name then."""
    if not name.startswith(f"{EARLIER}/"):
        return 0, name
    _, number, inner = name.split("/", 2)
    return int(number), inner


def _append(folder: Path, staging: Path, decision: Decision) -> None:
    now = datetime.datetime.now(datetime.UTC).isoformat(" ", "seconds")
    _write(staging, [*read_history(folder), {"time": now, **decision._asdict()}])


def _write(staging: Path, rows: list[dict[str, str]]) -> None:
    with (staging / HISTORY).open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, COLUMNS, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
