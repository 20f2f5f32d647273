"""The ways to watch a plant: against a model, or without one."""

import numpy as np

from pvnn._core.notes import Note
from pvnn._operation.monitoring import clear_days, health
from pvnn._operation.monitoring.modelled import against_model, checked, sizes_energy
from pvnn._operation.monitoring.plant import Plant
from pvnn._operation.monitoring.readings import (
    CLEAR_DAYS,
    ITSELF,
    NO_OUTPUT,
    PLANT,
    Readings,
    false_readings,
)
from pvnn._operation.monitoring.settings import Settings
from pvnn._operation.monitoring.watch import Findings, Watch
from pvnn._quality.record import Record, peak
from pvnn.models._predictor import Predictor

_HIGH_SUN, _STOPPED_HOURS = 75.0, 3  # a zenith in degrees, and so long without output under it
_NO_ENERGY = Note(
    "no partial losses",
    "Only a model of power from the weather or its forecast can size a loss.",
)
_ONLY_PEERS = Note(
    "no weather",
    "Without weather, and without a `site` and rows of three hours or less, the devices are only "
    "held against each other. That cannot show what all of them lose together, but for whole "
    "days without output.",
)


def with_model(
    plant: Plant, predictor: Predictor, tested: dict[str, float], settings: Settings
) -> Watch:
    """`tested` are the model's test scores."""
    readings, rows, notes = against_model(predictor, plant.watched, plant.quality)
    is_power = sizes_energy(predictor)
    if is_power:
        _guess_stops(plant, readings)
    findings = Findings(plant, readings, settings, notes if is_power else [*notes, _NO_ENERGY])
    findings.find_events(predictor.required[:1], is_power)
    each, sound = rows["row"].to_numpy(), readings.kind == ""
    rows = rows.assign(observed=findings.as_if_sound()[each], sound=sound[each])
    # A watched model follows no measurement, so it is held to the scores that it had without them.
    tested = {name: tested.get(f"{name}_unaided", score) for name, score in tested.items()}
    verdict = health.of_model(
        predictor, tested, rows, readings, findings.events, settings.health_days
    )
    return findings.concluded(verdict, predictor, is_power)


def without_model(plant: Plant, settings: Settings) -> Watch:
    """Against the plant's own clear days, where the sun's position is known."""
    record, target, rows = Record(plant.table, plant.quality), plant.target, plant.is_watched
    screening, notes = checked(plant.table, plant.quality, [target])
    table, faults = false_readings(record, screening, target)
    observed = table.frame[target].to_numpy()
    if record.sun is None:
        expected = clear_days.without_sun(record, observed, ~rows)
        basis, error = ITSELF, clear_days.SPREAD * expected
    else:
        basis, (expected, error) = CLEAR_DAYS, clear_days.expectation(record, observed, ~rows)
    readings = Readings(
        PLANT,
        target,
        Record(table.since(plant.start), plant.quality),
        basis,
        observed[rows],
        expected[rows],
        error[rows],
        {what: faulty[rows] for what, faulty in faults.items()},
    )
    limits = _ONLY_PEERS if record.sun is None else clear_days.LIMITS
    findings = Findings(plant, readings, settings, [limits, *notes])
    findings.find_events([], is_power=True)
    return findings.concluded(health.of_plant(readings, findings.events), None, is_power=True)


def _guess_stops(plant: Plant, readings: Readings) -> None:
    """A plant that stops while its sensor is dead is held against its season's mean."""
    record, power = readings.record, plant.table.frame[plant.target].to_numpy()
    if record.sun is None or not (power > 0).any():
        return
    blind = np.isnan(readings.expected)
    stopped = ~(readings.observed > NO_OUTPUT * peak(power)) & (record.sun["zenith"] < _HIGH_SUN)
    if readings.hours[blind & stopped].sum() >= _STOPPED_HOURS:
        usual = clear_days.while_stopped(Record(plant.table, plant.quality), power)
        usual = usual[plant.is_watched]
        readings.expected = np.where(blind, usual, readings.expected)
        readings.error = np.where(blind, clear_days.SPREAD * usual, readings.error)
