"""The events that lose energy. A row is in one of them at most, and may be soiled besides."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pvnn._operation.monitoring.events import (
    CURTAILMENT,
    OUTAGE,
    PARTIAL,
    SENSOR,
    SNOW,
    SOILING,
    Event,
    event_of,
    loss_of,
    spells,
)
from pvnn._operation.monitoring.performance import Performance
from pvnn._operation.monitoring.readings import NO_OUTPUT, Readings
from pvnn._operation.monitoring.settings import Settings
from pvnn._operation.monitoring.snow import covers
from pvnn._quality.curtailment import held_level
from pvnn._quality.record import runs

_LEAST_ENERGY = 0.01  # of a usual day's
_STORM = 0.2  # of that, which a black sky may take whole
_USUAL_DAY = 0.75  # the quantile of the days' expected energy
_SURE_OUTPUT, _PLAIN_OUTPUT = 0.03, 0.25  # of the peak
_NEARLY = 0.8  # of the least loss: a spell is sized from its rows, so may yet reach it
_STRAY = 3  # times the offset of a sound device
_NEAR_ITS_LEVEL = 0.85
_MOVED = 0.3  # of the energy that is missing: with this much in the dark, the clock is off
_DIM_SENSOR = 0.9  # of its usual reading under a clear sky
_BRIGHT_SENSOR = 0.6, 0.1  # it must explain this share of a shortfall, and be off by this much
_SUNNY_HOURS = 30  # that show a sensor's usual reading
_TOO_MUCH = 0.2  # above the expected energy for a while, which no fault of a plant gives


def losses(readings: Readings, settings: Settings, plant: Readings | None = None) -> list[Event]:
    """It fills in the readings' `kind`, `lost` and `soiled`. A device is given its `plant`."""
    known, record, expected = readings.known, readings.record, readings.expected
    if not (expected[known] > 0).any():
        return []
    days = pd.Series(expected * readings.hours)[known].groupby(record.day[known]).sum()
    usual = days.quantile(_USUAL_DAY)
    snowy, bare = covers(readings, plant), known.copy()
    for rows, _ in snowy:
        bare[rows] = False
    off = _off(readings, bare, usual * (_LEAST_ENERGY if readings.basis.knows_clouds else _STORM))
    held = bare & ~off & readings.basis.knows_clouds
    held &= held_level(record, readings.observed, expected)
    free = bare & ~off & ~held & (expected > 0)
    performance = Performance.of(readings, free, settings.evidence)
    # A plant that has lost a share of its output also clips at that share of its limit.
    level = performance.sound + performance.change.clip(max=0)
    weakened = (level < performance.sound + performance.dirt) & (
        readings.observed > _NEAR_ITS_LEVEL * level * expected
    )
    held, free = held & ~weakened, free | (held & weakened)
    short = np.nan_to_num(performance.sound * expected - readings.observed)
    stops = [(rows, SNOW, detail) for rows, detail in snowy]
    stops += [(rows, OUTAGE, "no output") for rows in spells(readings, off, free)]
    stops += [(rows, CURTAILMENT, "held at one level") for rows in spells(readings, held)]
    found = [
        loss_of(readings, rows, kind, detail, short)
        for rows, kind, detail in stops
        if readings.energy(short, rows) >= _LEAST_ENERGY * usual
    ]
    # A roof that is unlike its peers strays from them for days on end.
    least = max(settings.least_loss, _STRAY * readings.basis.offset if plant else 0)
    found += _changes(readings, free, performance, least, usual)
    return [*found, *_soiling(readings, performance, least)]


def _off(readings: Readings, among: np.ndarray, least: float) -> np.ndarray:
    """The runs without output in which there surely should have been some."""
    rows, top = np.flatnonzero(among), readings.peak
    expected, off = readings.expected[rows], np.zeros(len(among), bool)
    sure = (expected - 2 * readings.error[rows] > _SURE_OUTPUT * top) | (
        expected > _PLAIN_OUTPUT * top
    )
    day = readings.record.day[rows] - readings.record.day[0]
    surplus = (readings.observed[rows] - expected).clip(0) * (expected < _SURE_OUTPUT * top)
    in_the_dark = np.bincount(day, surplus * readings.hours[rows])
    for start, stop in zip(*runs(readings.observed[rows] <= NO_OUTPUT * top), strict=True):
        if not (run := start + np.flatnonzero(sure[start:stop])).size:
            continue
        missing = readings.energy(readings.expected, rows[run])
        if missing >= least and in_the_dark[day[run[[0, -1]]]].max() < _MOVED * missing:
            off[rows[start:stop]] = expected[start:stop] > NO_OUTPUT * top
    return off


def _changes(
    readings: Readings, free: np.ndarray, performance: Performance, least: float, usual: float
) -> Iterator[Event]:
    """Spells of too little or too much energy, as the plant's fault or its sensor's."""
    day, change = readings.record.day, performance.change
    days, above, below = np.unique(day[free]), change > _TOO_MUCH, change < -_NEARLY * least
    # What is sound includes a rise, which loses nothing. A rise itself is sized without that.
    short = np.nan_to_num(
        (performance.sound - change.clip(0)) * readings.expected - readings.observed
    )
    for rows in (below, above):
        for start, stop in zip(*runs(np.isin(days, day[rows & free])), strict=True):
            spell = np.flatnonzero(free & (day >= days[start]) & (day <= days[stop - 1]))
            lost = readings.energy(short, spell)
            share = lost / readings.energy(short + readings.observed, spell)
            ongoing = bool(stop == len(days))
            if rows is below and (share < least or lost < least * usual):
                continue
            if fault := _sensor_fault(readings, spell, share):
                yield fault._replace(ongoing=ongoing)
            elif rows is below:
                now = -change[spell[-1]] if ongoing else share
                detail = f"{share:.0%} below {readings.basis.name}"
                detail += f", and now {now:.0%}" if abs(now - share) > least else ""
                event = loss_of(readings, spell, PARTIAL, detail, short)
                yield event._replace(ongoing=ongoing, lost_share=now + performance.dirt[spell[-1]])


def _soiling(readings: Readings, performance: Performance, least: float) -> Iterator[Event]:
    """The spells in which dirt comes to take the `least` share."""
    if (dirt := readings.dirt) is None:
        return
    day, days = readings.record.day, dirt.account.day
    known = readings.known & (readings.expected > 0) & (readings.kind != SENSOR)
    readings.soiled = np.where(known, performance.dirt * readings.expected, 0)
    for start, stop in dirt.spells:
        spell = np.flatnonzero(known & (day >= days[start]) & (day <= days[stop - 1]))
        depth, ongoing = float(dirt.share[stop - 1]), stop == len(days)
        if depth < least or not len(spell):
            continue
        lost = readings.energy(readings.soiled, spell)
        share = lost / readings.energy(
            (performance.sound + performance.dirt) * readings.expected, spell
        )
        if fault := _sensor_fault(readings, spell[readings.kind[spell] == ""], share):
            readings.dirt, readings.soiled[spell] = None, 0
            yield fault._replace(ongoing=ongoing)
            continue
        detail = f"{share:.0%} below its clean output on average, and {depth:.0%} "
        detail += "now, after a steady fall" if ongoing else "before it was cleaned"
        event = event_of(readings, spell, SOILING, detail)
        yield event._replace(lost_energy=lost, ongoing=ongoing, lost_share=depth)


def _sensor_fault(readings: Readings, spell: np.ndarray, short: float) -> Event | None:
    """If the sensor's own sunny rows explain why the spell is `short` by this share."""
    if readings.sky is None or not len(spell):
        return None
    sky = pd.Series(readings.sky)
    others = sky.drop(spell).dropna()
    is_known = readings.hours[others.index].sum() > _SUNNY_HOURS
    usual = max(others.quantile(0.9), 0.95) if is_known else 1.1
    brighter = float(np.nan_to_num(sky[spell].quantile(0.8) / usual, nan=1.0))
    explained, least = _BRIGHT_SENSOR
    if short < -_TOO_MUCH and brighter < _DIM_SENSOR:
        detail = f"the irradiance reads too low: the output is {-short:.0%} above the model"
    elif short > 0 and 1 - 1 / max(brighter, 1) > max(explained * short, least):
        detail = "the irradiance reads more than a clear sky gives"
    else:
        return None
    readings.kind[spell] = SENSOR
    return event_of(readings, spell, SENSOR, detail)._replace(column=readings.light)
