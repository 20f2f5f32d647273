"""The kinds of folder that pvnn writes, and how their files look.

Releases before 0.2 kept no record of what they wrote, so their folders are known by content alone.
"""

import json
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

AT_FAULT = "rows_at_fault.csv"
EARLIER, HISTORY = "earlier", "history.csv"
RECORD = ".pvnn-files.json"
SCRIPT = "plotly.min.js"

_EDGE = 65_536  # bytes: a text shows what it is in its first ones, and Parquet in its last
_STAMPED = rb'\A\{\s+"format": \d+,\s+"%s":'
_SIGNATURES = {
    RECORD: _STAMPED % b"kind",
    "study.json": _STAMPED % b"config",
    "metrics.json": _STAMPED % b"(origin|answer)",
    "simulation.json": _STAMPED % b"origin",
    "findings.json": _STAMPED % b"findings",
    "model.json": _STAMPED % b"sha256",
    "summary.json": rb'\A\{\s+"(selected|origin)": "[^"]*",\s+"(origin|answer)":',
    "arrays.safetensors": rb'\A.{8}\{(\}|"\d+":\{"dtype")',
    "forecast.json": _STAMPED % b"answer",
    "predictions.parquet": rb"\APAR1.*(split|fitted_until).*observed",
    "details.parquet": rb"\APAR1.*daytime.*p10.*p90",
    "schedule.parquet": rb"\APAR1.*battery_power.*soc.*grid_power",
    "table.parquet": rb'\APAR1.*pvnn.{1,8}\{"format"',
    "flags.parquet": rb"\APAR1.*categorical",
    "predictions.xlsx": rb"<dcterms:created [^>]*>2000-01-01T",
    "sample.csv": rb"\Aobserved,predicted,origin\b",
    "events.csv": rb"\Astart,end,device,kind,lost_energy\b",
    "curves.csv": rb"\Acurve,kind,lost_share\b",
    "sweep.csv": rb"\Atrial,[^\n]*(net_saving_per_year|rmse,mae,skill)\b",
    HISTORY: rb"\A(\xef\xbb\xbf)?time,decision,reason,rmse_champion\b",
    "forecast.csv": rb"\Atime,(horizon,)?prediction,p10,p90\b",
    "daily.csv": rb"\Adate,\w+,complete\b",
    AT_FAULT: rb"\Aexpectation,",
    "multirun.yaml": rb"\Ahydra:",
    "optimization_results.yaml": rb"\Aname: optuna",
    SCRIPT: rb"\A/\*\*\s+\* plotly\.js",
    ".html": "<title>(Data Docs: [^<]*|[^<]* · pvnn)</title>".encode(),
    ".json": rb'\n "pvnn": "\d',
}
_OPERATION = ("metrics.json", "summary.json", "report.html")
_SECTIONS = ("studies", "quality", "simulations", "dispatches", "monitors")


@dataclass(frozen=True)
class Kind:
    name: str  # as records have it
    description: str
    files: tuple[str, ...]  # those that every such folder may have
    marker: tuple[str, str] | None = None  # a JSON file, and a key that only this kind has there
    others: Callable[[Path], list[str]] = lambda _: []  # those that depend on the run
    lasting: tuple[str, ...] = ()  # those that stay when the others are replaced

    def is_marked_in(self, folder: Path) -> bool:
        if self.marker is None:
            return False
        name, key = self.marker
        return looks_ours(folder / name) and key in content_of(folder / name)


def looks_ours(path: Path) -> bool:
    """Whether the file is of the form that pvnn gives a file of its name."""
    signature = _SIGNATURES.get(path.name) or _SIGNATURES.get(path.suffix)
    if signature is None or not path.is_file():
        return False
    return re.search(signature, _telling_part(path), re.DOTALL) is not None


def content_of(path: Path) -> dict[str, Any]:
    """A JSON file's mapping; an empty one where it is anything else, as a stranger's may be."""
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}


def _telling_part(path: Path) -> bytes:
    if path.suffix == ".xlsx":
        try:
            with zipfile.ZipFile(path) as workbook:
                return workbook.read("docProps/core.xml")
        except (zipfile.BadZipFile, KeyError):
            return b""
    with path.open("rb") as file:
        head = file.read(_EDGE)
        file.seek(max(len(head), path.stat().st_size - _EDGE))
        return head + file.read()


def _study_files(folder: Path) -> list[str]:
    models = content_of(folder / "study.json").get("models", {})
    places = [f"models/{name}{inner}" for name in models for inner in ("", "/scored")]
    stored = [
        f"{place}/{file}" for place in places for file in ("model.json", "arrays.safetensors")
    ]
    return [*stored, AT_FAULT, f"data_docs/{AT_FAULT}"]


def _trial_files(folder: Path) -> list[str]:
    trials = [path.name for path in folder.glob("trials/*") if path.name.isdecimal()]
    replays = [f"trials/{trial}/{file}" for trial in trials for file in REPLAY.files]
    return [*replays, "trials/multirun.yaml", "trials/optimization_results.yaml"]


def _settings_files(folder: Path) -> list[str]:
    return [f"{name}/{path.name}" for name in _SECTIONS for path in folder.glob(f"{name}/*.json")]


STUDY = Kind(
    "study",
    "a fitted model",
    (
        "study.json",
        "metrics.json",
        "summary.json",
        "predictions.parquet",
        "predictions.xlsx",
        "details.parquet",
        "sample.csv",
        "report.html",
        "data_docs/index.html",
        "models/",
    ),
    ("study.json", "config"),
    _study_files,
    (HISTORY,),
)
REPLAY = Kind(
    "replay", "a battery's replay", (*_OPERATION, "schedule.parquet"), ("metrics.json", "policies")
)
SIZING = Kind(
    "sizing",
    "a sweep of replays",
    ("metrics.json", "report.html", "sweep.csv", "trials/"),
    ("metrics.json", "best"),
    _trial_files,
)
WATCH = Kind("watch", "a plant's events", (*_OPERATION, "events.csv"), ("metrics.json", "health"))
DIAGNOSIS = Kind(
    "diagnosis", "a diagnosis of curves", (*_OPERATION, "curves.csv"), ("metrics.json", "kinds")
)
BACKTEST = Kind(
    "backtest", "a backtest", (*_OPERATION, "predictions.parquet"), ("metrics.json", "fits")
)
BACKTESTS = Kind(
    "backtests",
    "a sweep of backtests",
    ("metrics.json", "report.html", "sweep.csv", "trials/"),
    ("metrics.json", "trials"),
)
FORECAST = Kind(
    "forecast",
    "a study's latest forecast",
    ("forecast.json", "forecast.csv", "daily.csv"),
    ("forecast.json", "answer"),
)
SIMULATION = Kind(
    "simulation",
    "a simulation",
    ("simulation.json", "report.html", "table.parquet"),
    ("simulation.json", "origin"),
)
CHECKS = Kind(
    "checks",
    "a dataset's checks",
    ("findings.json", "flags.parquet", "docs/index.html"),
    ("findings.json", "findings"),
    lambda _: [f"docs/{AT_FAULT}"],
)
SETTINGS = Kind("settings", "a pipeline's settings", (), None, _settings_files)
_OF_OPERATIONS = (REPLAY, SIZING, WATCH, DIAGNOSIS, BACKTEST, BACKTESTS, FORECAST)
KINDS = {kind.name: kind for kind in (STUDY, *_OF_OPERATIONS, SIMULATION, CHECKS, SETTINGS)}
