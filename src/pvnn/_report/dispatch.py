"""The pages of a battery's replay, and of a sweep over replays."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from pvnn._core.table import local_zone
from pvnn._report.page import BLUE, COLOURS, INK, ORANGE, Figure, figure, trace, write_page

if TYPE_CHECKING:
    from pvnn._operation.dispatch.comparison import Comparison

_SERIES = {
    "load": ("load", INK),
    "planned_load": ("planned load", COLOURS[6]),
    "ac_power": ("PV", COLOURS[4]),
    "dc_power": ("PV", COLOURS[4]),
    "wind_power": ("wind", COLOURS[5]),
}


def write_dispatch(
    folder: Path, comparison: "Comparison", metrics: dict[str, Any], script: str | None
) -> None:
    from pvnn._operation.dispatch.comparison import NAMES

    microgrid, ours = comparison.microgrid, comparison.schedules["predictive"]
    zone, zone_name = local_zone(microgrid.table)
    length = min(7 * microgrid.day, len(ours))
    end = ours["battery_power"].abs().rolling(length).sum().idxmax()
    week = ours.loc[end - length + 1 : end]
    time, label = week["time"].dt.tz_convert(zone), f"local time ({zone_name})"

    def line(name: str, y: Any, colour: str, width: float = 1.3, **more: Any) -> dict[str, Any]:
        style = {"color": colour, "width": width, "shape": "hv"}
        return trace(name, time, y, mode="lines", line=style, **more)

    given = microgrid.table.frame.loc[week.index].filter([*microgrid.signs, "planned_load"])
    flows = [line(n, given[key] / 1000, c, 1) for key, (n, c) in _SERIES.items() if key in given]
    flows += [
        line("battery (+ charging)", week["battery_power"] / 1000, COLOURS[2], fill="tozeroy"),
        line("grid (+ import)", week["grid_power"] / 1000, ORANGE, 1.8),
    ]
    if week["unserved"].any():
        flows.append(line("unserved", week["unserved"] / 1000, COLOURS[7], 1.8))
    charges = [
        line(NAMES[name], 100 * comparison.schedules[name].loc[week.index, "soc"], colour, width)
        for name, colour, width in (
            ("predictive", BLUE, 2),
            ("self_consumption", COLOURS[6], 1),
            ("hindsight", COLOURS[3], 1),
        )
    ]
    prices = [line("import", week["price"], ORANGE), line("export", week["export_price"], BLUE)]
    figures = [
        figure("The flows in the battery's busiest week", flows, label, "kW"),
        figure("The charge in that week", charges, label, "state of charge (%)", height=260),
        figure("The prices in that week", prices, label, "a kWh", height=200),
    ]
    write_page(
        folder / "report.html",
        "dispatch.html",
        script,
        name=microgrid.table.name,
        metrics=metrics,
        names=NAMES,
        figures=figures,
        battery=microgrid.settings.battery,
    )


def write_sweep(
    folder: Path, trials: pd.DataFrame, keys: list[str], metrics: dict[str, Any]
) -> None:
    """`trials` has a row for each replay, with the `keys` that vary."""
    write_page(
        folder / "report.html",
        "dispatch_sweep.html",
        None,
        metrics=metrics,
        keys=keys,
        trials=trials.to_dict("records"),
        figure=_savings(trials, keys),
    )


def _savings(trials: pd.DataFrame, keys: list[str]) -> Figure:
    x = "battery.capacity" if "battery.capacity" in keys else next(iter(keys), "trial")
    shown = {"saving_per_year": "saving"}
    if (trials["saving_per_year"] != trials["net_saving_per_year"]).any():
        shown["net_saving_per_year"] = "less the battery's yearly cost"
    others = trials[[key for key in keys if key != x]].astype(str)
    labels = [", ".join(row) for row in others.to_numpy()]
    traces = [
        trace(f"{name} {label}".strip(), rows[x], rows[column], mode="lines+markers")
        for label, rows in trials.assign(label=labels).sort_values(x).groupby("label")
        for column, name in shown.items()
    ]
    return figure("The saving in a year", traces, x, "money a year")
