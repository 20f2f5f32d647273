"""A study's page: the answer first, then the evidence, then the data."""

from pathlib import Path
from typing import Any

import pandas as pd

from pvnn._core.results import StudyFacts, read_metrics, read_study
from pvnn._core.table import POWERS, UNITS, Table
from pvnn._quality import Screening
from pvnn._report import quality
from pvnn._report.figures import Plots, learning_curves, reliability
from pvnn._report.page import write_page
from pvnn._report.shade import shade_figures
from pvnn._report.unscored import write_unscored


def answer(folder: Path) -> dict[str, Any]:
    """What a study found, for its own page and for the index."""
    metrics, study = read_metrics(folder), read_study(folder)
    scores, references = metrics["models"], study["config"]["task"]["references"]
    ranked = sorted(scores, key=lambda name: scores[name]["validation"]["rmse"])
    ranked.sort(key=lambda name: name != metrics["selected"])
    return {
        "metrics": metrics,
        "study": study,
        "scores": scores,
        "ranked": ranked,
        "selected": metrics["selected"],
        "test": scores[metrics["selected"]]["test"],
        "references": references,
        "test_best": min(scores, key=lambda name: scores[name]["test"]["rmse"] or float("inf")),
        "unit": UNITS.get(study["target"], ""),
        "origin": metrics["origin"],
    }


def write_study(
    folder: Path, table: Table, screening: Screening, data_docs: str, script: str | None = None
) -> None:
    """Write `folder`/report.html. `data_docs` is the link from there to the Data Docs."""
    if read_metrics(folder).get("unscored"):
        write_unscored(folder, table, screening, data_docs, script)
        return
    found = answer(folder)
    study, selected = found["study"], found["selected"]
    predictions = pd.read_parquet(folder / "predictions.parquet")
    test = predictions[predictions["split"] == "test"].reset_index(drop=True)
    test = test.join(pd.read_parquet(folder / "details.parquet"))
    shown = list(dict.fromkeys([selected, found["references"][0], *found["ranked"]]))
    is_curves = "curve" in test
    free_run = study["config"]["task"]["kind"] == "closed-loop"
    plots = Plots(
        test,
        selected,
        shown[: 5 if is_curves else 4],
        study["target"],
        table.timezone,
        free_run,
        table.elapsed,
    )
    key = "curve" if is_curves else "time"
    spans = predictions.groupby("split", sort=False)[key].agg(["min", "max", "size"])
    if table.elapsed:
        for end in ("min", "max"):
            spans[end] = [f"{time.value / 1e9:g} s" for time in spans[end]]
    elif not is_curves:
        for end in ("min", "max"):
            spans[end] = spans[end].dt.tz_convert(table.timezone).dt.strftime("%Y-%m-%d %H:%M")
    halves = [plots.scatter(), plots.residuals(), *plots.by_group(found["metrics"]["breakdown"])]
    if "reliability" in found["metrics"]:
        halves.append(reliability(found["metrics"]["reliability"], selected))
    write_page(
        folder / "report.html",
        "study.html",
        script,
        **found,
        lead=plots.curves() if is_curves else plots.over_time(),
        halves=halves + (plots.error_maps(study["irradiance"]) if is_curves else []),
        shade=shade_figures(study),
        learning=learning_curves(study["models"]),
        spans=spans.to_dict("index"),
        single=_single_curves(test, study["irradiance"]) if is_curves else {},
        verdict=quality.verdict(table, screening, study.get("cautions", [])),
        findings=sorted(screening.findings, key=lambda finding: finding.severity == "info"),
        counts=quality.kept_out(study.get("kept_out") or {"scored": screening.counts()}),
        heat_maps=quality.heat_maps(table, screening),
        data_docs=data_docs,
        unmeasured=_unmeasured(study, table, selected),
        capacity=_capacity(study, table),
    )


def _single_curves(test: pd.DataFrame, irradiance: str) -> dict[str, dict[str, float]]:
    each = test[test["shown"]].groupby("curve").first().sort_values(irradiance)
    conditions = each.reindex(columns=[irradiance, "temp_module"]).set_axis(["G", "T"], axis=1)
    return conditions.rename(index=str).to_dict("index")


def _capacity(study: StudyFacts, table: Table) -> tuple[float, str] | None:
    """The size to give a power's errors as a share of, and what that size is."""
    if study["target"] not in POWERS:
        return None
    if table.site and table.site.capacity and not study["config"].get("device"):
        return table.site.capacity, "capacity"
    return (study["peak"], "peak power") if study.get("peak") else None


def _unmeasured(study: StudyFacts, table: Table, selected: str) -> dict[str, list[str]]:
    """Where the target is measured, the inputs that are not, by their origin."""
    found: dict[str, list[str]] = {}
    if table.origins.get(study["target"]) == "measured":
        for name in study["models"][selected]["inputs"]:
            if (origin := table.origins.get(name, "measured")) != "measured":
                found.setdefault(origin, []).append(name)
    return found
