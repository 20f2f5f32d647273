"""A watch's page: what was lost and when, the owner's figures, and the model's health."""

import html
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pvnn._core.console import number
from pvnn._core.table import UNITS, local_zone, with_seconds
from pvnn._report.page import BLUE, INK, ORANGE, Figure, figure, labelled, trace, values, write_page

if TYPE_CHECKING:
    from pvnn._operation.monitoring.ledger import Ledger
    from pvnn._operation.monitoring.watch import Watch
    from pvnn.physics._performance.dirt import Dirt

_MOST_EVENTS, _MOST_DEVICES, _MOST_ROWS = 200, 60, 5000
_GREY, _PALE = "#999999", "#a9d3ec"
_WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
_MARKS = {
    "outage": "x-thin",
    "partial loss": "triangle-down",
    "curtailment": "line-ew",
    "soiling": "circle",
    "snow": "asterisk",
    "clock": "hourglass-open",
    "sensor fault": "diamond-open",
    "missing data": "circle-open",
}
_HEAT = {
    "type": "heatmap",
    "colorscale": [[0, "#d55e00"], [0.45, "#f6c99f"], [2 / 3, "#e4eee6"], [1, "#56b4e9"]],
    "zmin": 60,
    "zmax": 120,
    "xgap": 1,
    "ygap": 1,
    "hoverongaps": False,
    "colorbar": {"ticksuffix": " %", "thickness": 12},
}
_PLAIN = {"showgrid": False, "zeroline": False, "autorange": "reversed"}


def write_monitoring(
    folder: Path, found: "Watch", metrics: dict[str, Any], script: str | None
) -> None:
    from pvnn._operation.monitoring.answer import energy_text

    zone, zone_name = local_zone(found.table)
    events = found.events
    for end in ("start", "end"):
        events[end] = events[end].dt.tz_convert(zone).dt.tz_localize(None)
    figures = [_latest(found, zone, zone_name)]
    if found.ledger:
        own = events[events["device"].isin([found.plant.device, "plant"])]
        figures = [_calendar(found.plant.by_day(zone), own), _waterfall(metrics)]
        figures += [_fleet(found, metrics, events, zone)] if found.devices else []
        figures += [_energy(found.ledger, zone)]
        figures += [_dirt(found.plant.dirt)] if found.plant.dirt else []
    listed = events.sort_values("lost_energy", ascending=False, kind="stable").head(_MOST_EVENTS)
    write_page(
        folder / "report.html",
        "monitoring.html",
        script,
        name=found.table.name,
        metrics=metrics,
        health=metrics["health"],
        figures=figures,
        events=listed.to_dict("records"),
        zone=zone_name,
        unit=UNITS.get(found.target, ""),
        energy=energy_text,
    )


def _marks(events: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """For each kind, the days and devices that have it."""
    days = [pd.date_range(e.start.floor("D"), e.end.floor("D")) for e in events.itertuples()]
    each = events.assign(day=pd.Series(days, events.index, object)).explode("day")
    each = each.astype({"day": "datetime64[ns]"})
    return {kind: each[each["kind"] == kind] for kind in _MARKS if (each["kind"] == kind).any()}


def _marked(kind: str, x: Any, y: Any) -> dict[str, Any]:
    marker = {"symbol": _MARKS[kind], "size": 7, "color": INK, "line": {"color": INK, "width": 1.3}}
    return trace(kind, x, y, mode="markers", marker=marker, showlegend=True, hoverinfo="name")


def _calendar(days: pd.DataFrame, events: pd.DataFrame) -> Figure:
    def places(dates: Any) -> tuple[pd.DatetimeIndex, np.ndarray]:
        weekday = pd.DatetimeIndex(dates).day_of_week
        return pd.DatetimeIndex(dates) - pd.to_timedelta(weekday - 3, "D"), weekday.to_numpy()

    week, weekday = places(days.index)
    cells = days.assign(week=week, weekday=weekday, date=days.index.strftime("%Y-%m-%d"))
    share, date = (
        cells.pivot(index="weekday", columns="week", values=name).reindex(range(7))
        for name in ("share", "date")
    )
    hover = {"text": date.fillna("").to_numpy().tolist(), "hovertemplate": "%{text}: %{z:.0f} %"}
    traces = [trace("", share.columns, share.index, z=values(share), **_HEAT, **hover)]
    traces += [_marked(kind, *places(each["day"])) for kind, each in _marks(events).items()]
    axis = {"tickvals": list(range(7)), "ticktext": _WEEKDAYS, **_PLAIN}
    title = "Each day's energy as a share of the expected"
    return figure(title, traces, "", "", yaxis=axis, xaxis={"showgrid": False}, height=250)


def _fleet(found: "Watch", metrics: dict[str, Any], events: pd.DataFrame, zone: str) -> Figure:
    devices = {each.device: each for each in found.devices}
    names = [each["device"] for each in metrics["devices"]][:_MOST_DEVICES]
    shares = pd.DataFrame({name: devices[name].by_day(zone)["share"] for name in names})
    places = dict(zip(names, range(len(names)), strict=True))
    traces = [trace("", shares.index, list(places.values()), z=values(shares.T), **_HEAT)]
    for kind, each in _marks(events[events["device"].isin(names)]).items():
        traces.append(_marked(kind, each["day"], each["device"].map(places)))
    axis = {"tickvals": list(places.values()), "ticktext": list(map(html.escape, names)), **_PLAIN}
    title = "Each device against its peers, the largest loss first"
    return figure(title, traces, "", "", yaxis=axis, height=110 + 17 * len(names))


def _waterfall(metrics: dict[str, Any]) -> Figure:
    """From the expected energy down to the measured one."""
    steps = {kind: (lost, ORANGE) for kind, lost in metrics["lost_by_kind"].items() if lost}
    steps["unexplained"] = metrics["unexplained_energy"], _GREY
    steps["filled in"] = metrics["filled_energy"], _PALE
    sizes, colours = zip(*steps.values(), strict=True)
    levels = metrics["expected_energy"] - np.cumsum(sizes)
    bars = np.array([metrics["expected_energy"], *sizes, metrics["energy"]]) / 1000
    labels = [number(round(each, 1)) for each in bars * np.array([1, *[-1] * len(sizes), 1]) + 0.0]
    style = {
        "base": values(np.array([0, *levels, 0]) / 1000),
        "marker": {"color": [INK, *colours, BLUE]},
        "text": labels,
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "x+text",
    }
    bar = trace("", ["expected", *steps, "measured"], bars, type="bar", **style)
    top = 1.12 * max(bars[0], bars[-1], *(levels / 1000))
    title = "From the expected energy to the measured one"
    return figure(title, [bar], "", "kWh", height=280, yaxis={"range": [0, top]})


def _energy(ledger: "Ledger", zone: str) -> Figure:
    powers = {"measured": ledger.measured, "filled": ledger.filled, "expected": ledger.expected}
    days, line = ledger.readings.daily(zone, **powers), {"color": INK, "width": 1, "shape": "hvh"}
    traces = [
        trace("measured", days.index, days["measured"], type="bar", marker={"color": BLUE}),
        trace("filled in", days.index, days["filled"], type="bar", marker={"color": _PALE}),
        trace("expected", days.index, days["expected"], mode="lines", line=line),
    ]
    return figure("Energy by day", traces, "", "kWh", height=280, bargap=0.1, barmode="stack")


def _dirt(dirt: "Dirt") -> Figure:
    account = dirt.account
    days, clean = pd.to_datetime(account.day, unit="D"), dirt.clean
    dots = {"color": _GREY, "size": 4}
    traces = [
        trace("measured", days, 100 * (1 + account.values), mode="markers", marker=dots),
        trace("if it were clean", days, 100 * clean, mode="lines", line={"color": BLUE}),
        trace("with dirt", days, 100 * (clean - dirt.depth), mode="lines", line={"color": ORANGE}),
    ]
    return figure("Dirt, and its cleanings", traces, "", "% of the expected energy", height=280)


def _latest(found: "Watch", zone: str, zone_name: str) -> Figure:
    table, rows = found.table, slice(-_MOST_ROWS, None)
    time = (
        with_seconds(table.frame)["time"]
        if table.elapsed
        else table.frame["time"].dt.tz_convert(zone)
    )
    traces = [
        trace(name, time[rows], y[rows], mode="lines", line={"color": colour, "width": 1})
        for name, y, colour in (
            ("measured", found.plant.observed, INK),
            ("predicted", found.plant.expected, BLUE),
        )
    ]
    label = f"time ({'s' if table.elapsed else zone_name})"
    return figure("The latest rows", traces, label, labelled(found.target))
