"""The page of a model that has seen no measurement: what it assumes, and what it forecasts."""

from pathlib import Path

import pandas as pd

from pvnn._core.results import read_metrics, read_study
from pvnn._core.table import Table
from pvnn._quality import Screening
from pvnn._report.page import BLUE, Figure, figure, labelled, trace, write_page

_SHOWN = pd.Timedelta(days=16)  # the longest weather forecasts
_BAND = {"fill": "toself", "fillcolor": "rgba(0,114,178,0.18)", "line": {"width": 0}}


def write_unscored(
    folder: Path, table: Table, screening: Screening, data_docs: str, script: str | None
) -> None:
    metrics, study = read_metrics(folder), read_study(folder)
    selected = metrics["selected"]
    rows = pd.read_parquet(folder / "predictions.parquet")
    rows = rows.join(pd.read_parquet(folder / "details.parquet"))
    rows = rows.set_index(rows["time"].dt.tz_convert(table.timezone))
    write_page(
        folder / "report.html",
        "unscored.html",
        script,
        study=study,
        selected=selected,
        origin=metrics["origin"],
        lead=_forecast(rows[rows.index > rows.index[-1] - _SHOWN], selected, study["target"]),
        findings=screening.findings,
        data_docs=data_docs,
    )


def _forecast(rows: pd.DataFrame, name: str, target: str) -> Figure:
    band = pd.concat([rows["p90"], rows["p10"][::-1]]).fillna(0)
    line = {"color": BLUE, "width": 1.3}
    traces = [
        trace("p10 to p90, assumed", band.index, band, mode="lines", hoverinfo="skip", **_BAND),
        trace(name, rows.index, rows[name], mode="lines", line=line),
    ]
    zone = pd.DatetimeIndex(rows.index).tz
    return figure("What it makes of the forecast", traces, f"time ({zone})", labelled(target))
