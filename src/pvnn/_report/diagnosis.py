"""The page of a diagnosis of I-V curves."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from pvnn._core.table import local_zone
from pvnn._report.page import COLOURS, INK, Figure, figure, trace, write_page

if TYPE_CHECKING:
    from pvnn._operation.diagnosis.diagnosis import Diagnosis

_STANDARD = {
    "i_sc": ("Short-circuit current", "A"),
    "v_oc": ("Open-circuit voltage", "V"),
    "fill_factor": ("Fill factor", ""),
    "resistance_series": ("Series resistance, as the slope at open circuit", "Ω"),
    "resistance_shunt": ("Shunt resistance, as the slope at short circuit", "Ω"),
}
_MOST_POINTS, _LISTED = 1500, 20  # of each kind, and in the table
_GREY = "#b0b0b0"


def write_diagnosis(
    folder: Path, found: "Diagnosis", metrics: dict[str, Any], script: str | None
) -> None:
    curves, (zone, zone_name) = found.curves, local_zone(found.table)
    colours = dict(zip(metrics["kinds"], [INK, *COLOURS[:5], _GREY], strict=True))
    timed = "time" in curves
    x = curves["time"].dt.tz_convert(zone) if timed else curves["curve"]

    def by_kind(title: str, y: pd.Series, unit: str, **layout: Any) -> Figure:
        traces = []
        for kind, colour in colours.items():
            if len(own := y[curves["kind"] == kind].dropna()):
                own = own.iloc[:: len(own) // _MOST_POINTS + 1]
                marker = {"color": colour, "size": 4}
                traces.append(trace(kind, x[own.index], own, mode="markers", marker=marker))
        return figure(
            title, traces, f"local time ({zone_name})" if timed else "curve", unit, **layout
        )

    lost = 100 * curves["lost_share"].clip(-1, 1)
    figures = [_overlay(found, colours), by_kind("The maximum power that is lost", lost, "%")]
    for name, (title, unit) in _STANDARD.items() if timed else ():
        axis = {"type": "log"} if name == "resistance_shunt" else {}
        title += ", at 1000 W/m² and 25 °C"
        figures.append(by_kind(title, curves[name], unit, height=240, yaxis=axis))
    faulty = curves[~curves["kind"].isin(["sound", "unclear"])].assign(when=x)
    write_page(
        folder / "report.html",
        "diagnosis.html",
        script,
        name=found.table.name,
        metrics=metrics,
        figures=figures,
        worst=faulty.nlargest(_LISTED, "lost_share").to_dict("records"),
        timed=timed,
        reasons=curves["reason"][curves["kind"] == "unclear"].value_counts().to_dict(),
    )


def _overlay(found: "Diagnosis", colours: dict[str, str]) -> Figure:
    """Of each kind, the curve with the median loss."""
    traces: list[dict[str, Any]] = []
    for kind, colour in colours.items():
        own = found.curves[found.curves["kind"] == kind].dropna(subset="lost_share")
        if own.empty or (kind == "unclear" and traces):
            continue
        place = own["lost_share"].sort_values().index[len(own) // 2]
        name = f"{kind} (curve {own['curve'][place]})"
        for curves, dash in ((found.measured, "solid"), (found.expected, "dot")):
            style = {"line": {"color": colour, "dash": dash}, "legendgroup": kind, "mode": "lines"}
            points = curves.voltage[place], curves.current[place]
            traces.append(trace(name, *points, showlegend=dash == "solid", **style))
    title = "A typical curve of each kind: measured, and dotted as it was expected"
    return figure(title, traces, "voltage (V)", "current (A)", height=440)
