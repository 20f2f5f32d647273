"""The page that joins a workspace's studies, and the page of a simulation."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from pvnn._report.page import figure, trace, write_page
from pvnn._report.study import answer

if TYPE_CHECKING:
    from pvnn._simulation import Simulation

_UNITS = {"w": "W", "wh": "Wh", "kwh": "kWh", "a": "A", "v": "V", "ohm": "Ω", "percent": "%"}
_UNITS |= {"kwh_m2": "kWh/m²", "w_m2": "W/m²"}
_SYMBOLS = {"i sc": "Isc", "v oc": "Voc", "i mp": "Imp", "v mp": "Vmp", "p mp": "Pmp", "soc": "SoC"}
_SYMBOLS |= {r"rs ([\d.]+)": r"Rs \1 Ω:", "rp": "Rp", r"at (\d+) (\d+)": r"at \1 W/m², \2 °C"}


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
        summary=[(*_spelled(key), value) for key, value in simulation.summary.items()],
        figures=figures,
        origin="simulated",
    )


def _spelled(key: str) -> tuple[str, str]:
    """A summary's key as words, and the unit that it ends in."""
    ending = next((end for end in _UNITS if key.endswith(f"_{end}")), "")
    words = key.removesuffix(f"_{ending}").replace("_", " ")
    for plain, symbol in _SYMBOLS.items():
        words = re.sub(rf"\b{plain}\b", symbol, words)
    return words, _UNITS.get(ending, "")
