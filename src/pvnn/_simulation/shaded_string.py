"""The I-V curves of a string under uneven light, with bypass diodes."""

from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from pvnn._core.console import number
from pvnn._core.errors import PvnnError
from pvnn._core.sections import Count, Fraction, NotNegative
from pvnn._core.table import Table
from pvnn._simulation.config import Celsius, Points, Settings
from pvnn._simulation.plant import Plant
from pvnn._simulation.results import Chart, FigureTable, Simulation
from pvnn.physics._diodes import Circuit, wire
from pvnn.physics._strings import string_curve


class StringSettings(Settings):
    irradiance: Annotated[float, Field(gt=0, le=2000)]
    temperature: Celsius
    diodes: Count
    bypass_voltage: NotNegative
    shades: Annotated[list[list[Fraction]], Field(min_length=1)]
    points: Points


def run(settings: StringSettings, plant: Plant, table: Table | None, seed: int) -> Simulation:
    curves = [_curve(settings, plant, shade) for shade in settings.shades]
    voltage, current = np.transpose(curves, (1, 0, 2))
    frame = pd.DataFrame(
        {
            "curve": np.repeat(np.arange(1, len(curves) + 1), settings.points),
            "voltage": voltage.ravel(),
            "current": current.ravel(),
            "poa_global": settings.irradiance,
            "temp_module": settings.temperature,
        }
    )
    even = float(np.prod(_curve(settings, plant, []), axis=0).max())
    summary, rows = plant.summary() | {"unshaded_power_w": even}, {}
    labels = [f"{n}: {_in_words(shade)}" for n, shade in enumerate(settings.shades, 1)]
    peaks = (voltage * current).max(axis=1)
    for place, (label, peak) in enumerate(zip(labels, peaks.tolist(), strict=True), 1):
        figures = {
            f"curve_{place}_p_mp_w": peak,
            f"curve_{place}_lost_percent": 100 * (1 - peak / even),
        }
        summary, rows[label] = summary | figures, list(figures)
    lines = dict(zip(labels, curves, strict=True))
    charts = [
        Chart("I-V curves", "Voltage (V)", "Current (A)", lines),
        Chart(
            "P-V curves", "Voltage (V)", "Power (W)", {n: (v, v * i) for n, (v, i) in lines.items()}
        ),
    ]
    answer = (
        f"In even light the array gives {number(even)} W. Under the worst of these shades it gives "
        f"{number(peaks.min())} W, or {100 * (1 - peaks.min() / even):.0f} % less."
    )
    grid = FigureTable("Each shade", ["maximum power", "lost"], rows)
    labelled = {"unshaded_power_w": "Maximum power in even light"}
    return Simulation(Table(frame), summary, charts, answer, labelled, [grid])


def _curve(
    settings: StringSettings, plant: Plant, shade: list[float]
) -> tuple[np.ndarray, np.ndarray]:
    """Every string is shaded alike."""
    parts = settings.diodes * plant.system.modules_per_string
    if len(shade) > parts:
        raise PvnnError(
            f"simulation.shades: one has {len(shade)} parts, but a string has {parts}; raise "
            "system.modules_per_string"
        )
    shares, counts = np.unique([*shade, *[1.0] * (parts - len(shade))], return_counts=True)
    modules: Circuit = plant.module.at(settings.irradiance * shares, settings.temperature)
    # A part has its module's current, and one in so many of its volts.
    whole = wire(modules, 1, plant.system.strings)
    bypass = settings.bypass_voltage * settings.diodes
    return string_curve(whole, counts / settings.diodes, bypass, settings.points)


def _in_words(shade: list[float]) -> str:
    shares, counts = np.unique(shade, return_counts=True)
    parts = [f"{count} at {share:.0%}" for share, count in zip(shares, counts, strict=True)]
    return ", ".join(parts) or "even light"
