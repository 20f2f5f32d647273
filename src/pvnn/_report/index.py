"""The page that joins a workspace's results, each with a sentence and a picture."""

import contextlib
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pvnn._core import console
from pvnn._core.console import number
from pvnn._core.errors import PvnnError
from pvnn._core.files import link_to
from pvnn._core.outputs.kinds import content_of
from pvnn._core.params import Params
from pvnn._core.results import read_metrics, read_study
from pvnn._core.table import UNITS
from pvnn._report.fleet import fleet
from pvnn._report.page import Figure, write_page

_FIGURE = re.compile(r'<script type="application/json">(.*?)</script>', re.DOTALL)
_POINTS = 1500
_TARGETS = {
    "ac_power": "AC power",
    "dc_power": "DC power",
    "p_mp": "maximum power",
    "ghi": "horizontal irradiance",
    "poa_global": "irradiance on the array",
    "current": "the current along I-V curves",
}
_DOES = {
    "forecast": "forecasts {}",
    "day-ahead": "forecasts {} a day ahead",
    "closed-loop": "predicts {} from its own earlier predictions",
}


def write_index(
    path: Path,
    params: Params,
    quality: Path,
    results: Path,
    script: str | None = None,
    failures: Mapping[str, str] | None = None,
) -> None:
    """`failures` are the reasons by stage. After one, a result may be stale or absent.

    Any other folder below `results` is listed if it has a report, and an `answer` in summary.json.
    """

    def card(folder: Path, stated: dict[str, Any]) -> dict[str, Any]:
        report = folder / "report.html"
        return {**stated, "report": link_to(report, path.parent), "picture": _picture(report)}

    others = {
        summary.parent.relative_to(results).as_posix(): card(summary.parent, stated)
        for summary in sorted(results.rglob("summary.json"))
        if summary.with_name("report.html").exists()
        and not summary.with_name("study.json").exists()
        and (stated := _stated(summary))["answer"]
    }
    studies = {}
    for name in params.studies:
        with contextlib.suppress(*([PvnnError, OSError] if failures else [])):
            docs = link_to(quality / name / "docs" / "index.html", path.parent)
            studies[name] = card(results / name, _study(results / name) | {"data_docs": docs})
    simulations = {
        name: card(folder, _stated(folder / "simulation.json"))
        for name in params.simulations
        if (folder := results / "simulations" / name).exists() or not failures
    }
    plants = fleet(params, results, path.parent, failures or {})
    of_plants = {stage for row in plants for stage in row.failures}
    write_page(
        path,
        "index.html",
        script,
        fleet=plants,
        failures={stage: why for stage, why in (failures or {}).items() if stage not in of_plants},
        sections={"Studies": studies, "Operation": others, "Simulations": simulations},
    )


def _stated(path: Path) -> dict[str, Any]:
    """A file's answer and origin. A user's own stage may have written anything there."""
    try:
        content = json.loads(path.read_bytes())
        return {key: content.get(key, "") for key in ("answer", "origin")}
    except (ValueError, AttributeError):
        console.warn(f"{path}: is not a JSON mapping, so the index lacks its answer")
        return {"answer": "", "origin": ""}


def _study(folder: Path) -> dict[str, Any]:
    metrics, study = read_metrics(folder), read_study(folder)
    selected, task, target = metrics["selected"], study["config"]["task"], study["target"]
    test, reference = metrics["models"][selected]["test"], task["references"][0]
    does = _DOES.get(task["kind"], "estimates {}").format(_TARGETS.get(target, target))
    error = f"{number(test['rmse'])} {UNITS.get(target, '')}".strip()
    answer = f"The model {selected} {does} with an error (RMSE) of {error} on data it had not seen"
    if metrics.get("unscored"):
        answer = f"The model {selected} {does}. It has seen no measurement, so it has no score"
    elif selected == reference:
        answer += ". It is the reference, and no other model beat it in validation"
    elif test["skill"] is not None:
        change = f"{100 * abs(test['skill']):.1f} % {'less' if test['skill'] >= 0 else 'more'}"
        answer += f", {change} than the reference {reference}"
    stated = {"answer": f"{answer}.", "origin": metrics["origin"], "runs": study.get("runs")}
    stated["forecast"] = content_of(folder / "forecast" / "forecast.json").get("answer")
    return stated | {"cautions": study.get("cautions", [])}


def _picture(report: Path) -> Figure | None:
    """A report's first figure, with only what shows before any zoom."""
    found = _FIGURE.search(report.read_text(encoding="utf-8"))
    if not found:
        return None
    figure = json.loads(found[1])
    span = figure["layout"].get("xaxis", {}).get("range")
    figure["data"] = [trace for trace in figure["data"] if trace.get("visible", True) is True]
    for trace in figure["data"]:
        if span and trace.get("mode") == "lines" and len(trace["x"]) > _POINTS:
            points = zip(trace["x"], trace["y"], strict=True)
            shown = [(x, y) for x, y in points if x is not None and min(span) <= x <= max(span)]
            trace["x"], trace["y"] = [x for x, _ in shown], [y for _, y in shown]
    figure["title"] = re.sub(r" \(drag.*\)", "", figure["title"])
    named = sum(trace.get("showlegend", True) for trace in figure["data"])
    figure["layout"] |= {"height": 250, "showlegend": 1 < named <= 6}
    return figure
