"""The figures that an owner reports: energy, availability, performance ratio and degradation."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pvnn._core.notes import Notes
from pvnn._core.table import Table
from pvnn._operation.monitoring.events import CURTAILMENT, OUTAGE, SENSOR
from pvnn._operation.monitoring.ledger import Ledger
from pvnn._operation.monitoring.readings import Readings
from pvnn._operation.monitoring.settings import Settings
from pvnn._quality.record import HOUR, Record, peak
from pvnn.models._predictor import Predictor
from pvnn.physics._constants import ROSS, temperature_factor
from pvnn.physics._geometry import Geometry, split_sky
from pvnn.physics._performance.daily import DailyPerformance
from pvnn.physics._performance.drift import year_on_year
from pvnn.physics._performance.limit import may_be_clipped

_LIGHT = 0.02  # of the peak
_DAYLIGHT = 20.0  # W/m², as in IEC 61724-1
_POA_LOW, _POA_HIGH = 200.0, 1200.0  # W/m²: the rows that degradation is judged on, as in RdTools


def availabilities(ledger: Ledger, devices: Sequence[Readings]) -> dict[str, float | None]:
    """The plant's, with its devices weighted by size; and the share of the energy with readings."""
    plant = ledger.readings
    rated = [
        (share, weight)
        for each in devices or [plant]
        if (share := availability(each, plant)) is not None
        and (weight := each.energy(each.expected, each.known)) > 0
    ]
    total, expected = sum(weight for _, weight in rated), plant.energy(ledger.expected)
    return {
        "availability": sum(share * weight for share, weight in rated) / total if total else None,
        "measured_share": 1 - plant.energy(ledger.filled) / expected if expected > 0 else None,
    }


def availability(readings: Readings, plant: Readings) -> float | None:
    """The share of the time with light and readings in which neither it nor the plant was off."""
    lit = (plant.expected > _LIGHT * plant.peak) & np.isfinite(readings.observed)
    off = (readings.kind == OUTAGE) | (plant.kind == OUTAGE)
    return 1 - float(np.average(off[lit], weights=readings.hours[lit])) if lit.any() else None


def performance(
    plant: Readings,
    power: np.ndarray,
    size: np.ndarray,
    predictor: Predictor,
    settings: Settings,
    notes: Notes,
) -> dict[str, Any]:
    """`power` is the whole array's by its measured part, whose share is `size`."""
    record, target = plant.record, plant.target
    capacity = settings.capacity or _capacity(record.table, predictor)
    poa_global = _on_array(record, predictor, notes)
    if poa_global is None:
        return {}
    poa_global = np.where(plant.kind == SENSOR, np.nan, poa_global)
    temp_module, rated = _module_temperature(record.table, poa_global), poa_global / 1000
    corrected = rated * temperature_factor(
        temp_module, settings.temperature_coefficient, settings.reference_temperature
    )
    found: dict[str, Any] = {}
    if capacity:
        found["performance_ratio_of"] = target
        if target != "ac_power":
            notes.add(
                "dc performance ratio",
                f"The performance ratio is of {target}, so it lacks the inverter's losses. "
                "IEC 61724's is of AC energy, and lower.",
                target,
            )
        for name, reference in (("", rated), ("corrected_", corrected)):
            rows = (poa_global >= _DAYLIGHT) & np.isfinite(power + reference)
            ratio = (
                plant.energy(size * power, rows) / plant.energy(size * capacity * reference, rows)
                if rows.any()
                else None
            )
            found[f"{name}performance_ratio"] = ratio
    reference = corrected if np.isfinite(corrected).any() else rated
    rows = (
        np.isfinite(power + reference) & ~np.isin(plant.kind, [OUTAGE, CURTAILMENT]) & (power > 0)
    )
    if record.step <= 3 * HOUR:
        rows &= (
            (poa_global >= _POA_LOW)
            & (poa_global <= _POA_HIGH)
            & ~may_be_clipped(power, peak(power))
        )
    energies = (power * plant.hours)[rows], (reference * plant.hours)[rows]
    daily = DailyPerformance.of(record.day[rows], *energies)
    return found | {"degradation": year_on_year(daily.series())}


def _capacity(table: Table, predictor: Predictor) -> float | None:
    sites = () if predictor.device else (table.site, predictor.task.site, predictor.task.daily_site)
    return next((site.capacity for site in sites if site and site.capacity), None)


def _on_array(record: Record, predictor: Predictor, notes: Notes) -> np.ndarray | None:
    """The geometry never comes from the watched power, or it would follow a loss."""
    site = record.table.site
    if record.among(["poa_global"]):
        return record.values("poa_global")
    if not record.among(["ghi"]) or record.sun is None or site is None:
        return None
    geometry = predictor.model.array() or Geometry.stated(site)
    poa_global = record.values("ghi")
    rows = np.flatnonzero(poa_global > 0)
    zenith, azimuth = (record.sun[angle][rows].astype(float) for angle in ("zenith", "azimuth"))
    sky = split_sky(poa_global[rows], zenith, azimuth, record.times[rows].day_of_year.to_numpy())
    poa_global[rows] = geometry.irradiance(sky)
    notes.add(
        "transposed irradiance",
        f"No sensor lies in the array's plane, so its irradiance is worked out from ghi, for "
        f"{geometry}.",
    )
    return poa_global


def _module_temperature(table: Table, poa_global: np.ndarray) -> np.ndarray:
    measured = table.frame.reindex(columns=["temp_module", "temp_air"]).astype(float)
    if measured["temp_module"].count() >= 0.5 * measured["temp_air"].count():
        return measured["temp_module"].to_numpy()
    return measured["temp_air"].to_numpy() + ROSS * poa_global
