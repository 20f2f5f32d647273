"""The page that joins a workspace's studies, and the page of a simulation."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from pvnn._report.page import figure, trace, write_page
from pvnn._report.study import answer

if TYPE_CHECKING:
    from pvnn._simulation import Simulation

_UNITS = {"w": "W", "wh": "Wh", "kwh": "kWh", "a": "A", "v": "V", "ohm": "Ω", "percent": "%"}


def write_index(
    path: Path, studies: Mapping[str, tuple[Path, Path]], simulations: Mapping[str, Path]
) -> None:
    """`studies` gives each one's results folder and Data Docs; `simulations` each one's page."""

    def link(target: Path) -> str:
        return quote(os.path.relpath(target, path.parent))

    rows = {
        name: answer(folder) | {"report": link(folder / "report.html"), "data_docs": link(docs)}
        for name, (folder, docs) in studies.items()
    }
    pages = {name: link(page) for name, page in simulations.items()}
    write_page(path, "index.html", studies=rows, simulations=pages)


def write_simulation(path: Path, name: str, simulation: "Simulation") -> None:
    figures: list[dict[str, Any]] = [
        figure(
            chart.title,
            [
                trace(label, x, y, mode="lines", line={"width": 1.4})
                for label, (x, y) in chart.series.items()
            ],
            chart.x_label,
            chart.y_label,
        )
        for chart in simulation.charts
    ]
    write_page(
        path,
        "simulation.html",
        name=name,
        summary=[(*_unit(key), value) for key, value in simulation.summary.items()],
        figures=figures,
        origin="simulated",
    )


def _unit(key: str) -> tuple[str, str]:
    """A summary's key as words, and the unit that it ends in."""
    words, _, last = key.rpartition("_")
    return (
        (words.replace("_", " "), _UNITS[last]) if last in _UNITS else (key.replace("_", " "), "")
    )
