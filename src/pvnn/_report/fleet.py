"""The index's table of plants: a row for each study of a plant's output, the worst first."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.files import link_to
from pvnn._core.history import KEPT, read_history
from pvnn._core.outputs.kinds import content_of
from pvnn._core.params import Params
from pvnn._core.results import read_metrics, read_study
from pvnn._core.table import POWERS

_SILENT_DAYS = 2  # behind the newest plant's last measurement
_FAULTS = ("loss", "data")  # codes of a decision that someone should look into
_HARMLESS = ("keep", "too few rows")  # verdicts, as a watch stores them
_DAY = pd.Timedelta(days=1)
_OF_A_STUDY = ("validate", "train", "report", "predict")


@dataclass
class Row:
    study: str
    dataset: str
    report: str | None = None
    watch: str | None = None  # the link to its events
    is_power: bool = True
    last_data: pd.Timestamp | None = None  # in local time
    age: float | None = None  # days from the model's last row to the plant's
    error: float | None = None  # RMSE over `size`
    size: str = ""  # "capacity", or "peak power" where none is stated
    skill: float | None = None
    coverage: float | None = None
    lost_kwh: float | None = None
    lost_share: float = 0.0
    open_events: int | None = None
    failures: dict[str, str] = field(default_factory=dict)  # by stage
    troubles: list[str] = field(default_factory=list)

    @property
    def badness(self) -> tuple[float, ...]:
        alarms = len(self.troubles) + (self.open_events or 0)
        return bool(self.failures), bool(alarms), self.lost_share, alarms, self.error or 0


def fleet(params: Params, results: Path, home: Path, failures: Mapping[str, str]) -> list[Row]:
    """Empty for a single plant. Links start from the folder `home`."""
    rows = []
    for name, entry in params.studies.items():
        if entry.dataset not in params.datasets:
            continue
        row, stages = Row(name, entry.dataset), [f"ingest@{entry.dataset}"]
        stages += [f"{stage}@{name}" for stage in _OF_A_STUDY]
        with contextlib.suppress(PvnnError):  # not fitted, for a reason that a failure gives
            _add_study(row, results / name, home)
        for key, monitor in params.monitors.items():
            if monitor.study == name:
                stages += [f"ingest@{monitor.dataset}", f"monitor@{key}"]
                _add_watch(row, results / "monitors" / key, home)
        row.failures = {stage: failures[stage] for stage in stages if stage in failures}
        rows.append(row)
    rows = [row for row in rows if row.is_power]
    _note_silence(rows)
    rows.sort(key=lambda row: row.badness, reverse=True)
    return rows if len({row.dataset for row in rows}) > 1 else []


def _add_study(row: Row, folder: Path, home: Path) -> None:
    metrics, study = read_metrics(folder), read_study(folder)
    row.is_power = study["target"] in POWERS
    row.report = link_to(folder / "report.html", home)
    test = metrics["models"][metrics["selected"]]["test"]
    row.skill, row.coverage = test.get("skill"), test.get("coverage")
    capacity = (study["table"]["site"] or {}).get("capacity")
    if (size := capacity or study.get("peak")) and test.get("rmse") is not None:
        row.error, row.size = test["rmse"] / size, "capacity" if capacity else "peak power"
    latest = content_of(folder / "forecast" / "forecast.json")
    if latest.get("measured_until"):
        row.last_data = pd.Timestamp(latest["measured_until"])
        if latest.get("fitted_until"):
            row.age = max((row.last_data - pd.Timestamp(latest["fitted_until"])) / _DAY, 0)
    for decision in read_history(folder)[-1:]:
        decided = pd.to_datetime(decision.get("rows_until"), utc=True, errors="coerce")
        fitted = pd.to_datetime(latest.get("fitted_until"), utc=True)
        is_replaced = bool(fitted and decided and fitted > decided - _DAY)  # by a fit since
        if decision["decision"] == KEPT and decision.get("code") in _FAULTS and not is_replaced:
            day = decision["rows_until"].partition(" ")[0]
            row.troubles.append(f"Its model was kept on {day}. {decision['reason']}")


def _add_watch(row: Row, folder: Path, home: Path) -> None:
    metrics = content_of(folder / "metrics.json")
    if "verdict" not in metrics:  # not run yet, or of I-V curves
        return
    row.watch = link_to(folder / "report.html", home)
    row.open_events = (row.open_events or 0) + metrics.get("open_events", 0)
    if metrics.get("expected_energy"):
        row.lost_kwh = (row.lost_kwh or 0) + metrics["lost_energy"] / 1000
        row.lost_share = max(row.lost_share, metrics["lost_energy"] / metrics["expected_energy"])
    if metrics["verdict"] not in _HARMLESS and not row.troubles:  # a decision says more
        row.troubles.append(f"The watch says: {metrics['verdict']}.")
    if metrics.get("measured_until"):
        watched = pd.Timestamp(metrics["measured_until"])
        row.last_data = max(row.last_data or watched, watched)


def _note_silence(rows: list[Row]) -> None:
    """By the other plants, since a page that went by the clock would change every day."""
    dated = [(row, row.last_data) for row in rows if row.last_data]
    tomorrow = pd.Timestamp.now("UTC") + _DAY
    newest = max((last for _, last in dated if last < tomorrow), default=tomorrow)
    for row, last in dated:
        if last > tomorrow:
            row.troubles.insert(0, "Its last rows are dated in the future.")
        elif (days := (newest - last) / _DAY) > _SILENT_DAYS:
            row.troubles.insert(0, f"Its data ends {days:,.0f} days before the newest plant's.")
