"""Events from readings. Each row is in one at most, and only a fault of the plant loses energy."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from pvnn._operation.monitoring.readings import Readings
from pvnn._operation.monitoring.settings import Settings
from pvnn._quality.curtailment import held_level
from pvnn._quality.record import DAY, HOUR, runs
from pvnn.physics._performance.account import Account, Thresholds, Variation
from pvnn.physics._performance.daily import DailyPerformance
from pvnn.physics._sun import position

OUTAGE, PARTIAL, CURTAILMENT = LOSSES = ("outage", "partial loss", "curtailment")
SENSOR, MISSING = "sensor fault", "missing data"
_OFFSET, _PEER_OFFSET = 0.035, 0.012  # by which a sound plant may be off throughout
_DRIFTS, _DRIFT_DAYS = (0.4, 1.0), 60.0  # of that offset; the usual one first
_WEATHER = (0.3, 0.2, 0.5, 1.0)  # of a day's noise, that lasts into the next days; likewise
_DAYS_TO_LEARN = 20  # with fewer, the usual sizes hold
_LONE_EVIDENCE = 2.5  # more standard errors that one day by itself needs
_LEAST_ENERGY = 0.01  # of a usual day's
_LEAST_GAP = 2 * HOUR  # of daylight
_NO_OUTPUT, _SURE_OUTPUT, _PLAIN_OUTPUT, _GOOD_LIGHT = 0.003, 0.03, 0.25, 0.1  # of the peak
_LEAST_LIGHT = 0.03  # of a good day's energy, for a day to count
_DAYLIGHT_ZENITH = 80.0  # degrees; many loggers start late and stop early
_NEARLY = 0.8  # of the least loss: a spell is sized from its rows, so may yet reach it
_NEAR_ITS_LEVEL = 0.85
_DIM_SENSOR = 0.9  # of its usual reading under a clear sky
_FINEST_GAP = 300.0  # s
_TOO_MUCH = 0.2  # above the expected energy for a while, which no fault of a plant gives


class Event(NamedTuple):
    start: pd.Timestamp
    end: pd.Timestamp
    device: str
    kind: str
    lost_energy: float  # Wh
    ongoing: bool
    detail: str


def data_events(readings: Readings, solar: bool) -> list[Event]:
    found = []
    for (column, reason), rows in readings.faults.items():
        for spell in _spells(readings, rows):
            if readings.hours[spell].sum() >= 1:
                found.append(_event(readings, spell, SENSOR, f"{column}: {reason}"))
    return [*found, *_missing(readings, solar)]


def losses(readings: Readings, settings: Settings, partial: bool) -> list[Event]:
    """Fill in the readings' `kind` and `lost`. Without `partial`, look for outages alone."""
    known, record = readings.known, readings.record
    if not (readings.expected[known] > 0).any():
        return []
    usual = pd.Series(readings.expected * readings.hours)[known].groupby(record.day[known]).sum()
    usual = usual.quantile(0.75)
    off = _off(readings, _LEAST_ENERGY * usual)
    held = known & ~off & held_level(record, readings.observed, readings.expected) & partial
    free = known & ~off & ~held & (readings.expected > 0)
    baseline, change = np.ones(len(known)), np.zeros(len(known))
    if partial and free.any():
        baseline, change = _by_day(readings, free, settings.evidence)
        # A plant that has lost a share of its output also clips at that share of its limit.
        weakened = (change < 0) & (
            readings.observed > _NEAR_ITS_LEVEL * (baseline + change) * readings.expected
        )
        held, free = held & ~weakened, free | (held & weakened)
    short = np.nan_to_num(baseline * readings.expected - readings.observed)
    found = []
    for kind, rows, detail in (
        (OUTAGE, off, "no output"),
        (CURTAILMENT, held, "held at one level"),
    ):
        for spell in _spells(readings, rows, free if kind == OUTAGE else None):
            if readings.energy(short, spell) >= _LEAST_ENERGY * usual:
                found.append(_event(readings, spell, kind, detail, short))
    days, above = np.unique(record.day[free]), change > _TOO_MUCH
    below = change < -_NEARLY * settings.least_loss
    # The baseline includes a rise, which loses nothing. A rise itself is sized without that.
    beyond = np.nan_to_num((baseline - change.clip(0)) * readings.expected - readings.observed)
    for rows, gap in ((below, short), (above, beyond)):
        for start, stop in zip(*runs(np.isin(days, record.day[rows & free])), strict=True):
            spell = np.flatnonzero(
                free & (record.day >= days[start]) & (record.day <= days[stop - 1])
            )
            if abs(readings.energy(gap, spell)) >= settings.least_loss * usual or rows is above:
                found += _changed(readings, spell, gap, settings.least_loss, stop == len(days))
    return found


def _changed(
    readings: Readings, spell: np.ndarray, short: np.ndarray, least: float, ongoing: bool
) -> list[Event]:
    """A spell of too little or too much energy, as the plant's fault or its sensor's."""
    share = readings.energy(short, spell) / readings.energy(short + readings.observed, spell)
    brighter = 1.0 if readings.sky is None else _brighter(readings, spell)
    if share < -_TOO_MUCH and brighter < _DIM_SENSOR:
        detail = f"the irradiance reads too low: the output is {-share:.0%} above the model"
        event = _event(readings, spell, SENSOR, detail)
    elif share < least:
        return []
    elif 1 - 1 / max(brighter, 1) > max(0.6 * share, 0.1):
        event = _event(readings, spell, SENSOR, "the irradiance reads more than a clear sky gives")
    else:
        against = "its peers" if readings.against_peers else "the model"
        event = _event(readings, spell, PARTIAL, f"{share:.0%} below {against}", short)
    readings.kind[spell] = event.kind
    return [event._replace(ongoing=ongoing)]


def _brighter(readings: Readings, spell: np.ndarray) -> float:
    """The clear-sky index of the spell's sunny rows over that of the others'."""
    assert readings.sky is not None
    sky = pd.Series(readings.sky)
    others = sky.drop(spell).dropna()
    usual = max(others.quantile(0.9), 0.95) if readings.hours[others.index].sum() > 30 else 1.1
    return float(np.nan_to_num(sky[spell].quantile(0.8) / usual, nan=1.0))


def _by_day(readings: Readings, free: np.ndarray, evidence: float) -> tuple[np.ndarray, np.ndarray]:
    """For each row, its day's sound energy over the expected one, and the change to that."""
    energies = (
        each * readings.hours for each in (readings.observed, readings.expected, readings.error)
    )
    days = DailyPerformance.of(
        readings.record.day[free], *(e[free] for e in energies), least_light=_LEAST_LIGHT
    )
    offset = _PEER_OFFSET if readings.against_peers else _OFFSET
    variations = [
        Variation(offset, offset * drift, _DRIFT_DAYS, weather=weather)
        for drift, weather in itertools.product(_DRIFTS, _WEATHER)
    ]
    thresholds = Thresholds(
        variations if len(days.day) >= _DAYS_TO_LEARN else variations[:1],
        evidence,
        usual_change=0.5,
        most_changes=60,
        lone_days=3,
        noise_quantile=0.75,
        usual_noise=0.6,
        may_end=True,
    )
    account = Account(DailyPerformance(days.day, days.ratio - 1, days.error.clip(1e-3)), thresholds)
    sound, change = 1 + account.sound(days.day), account.changes @ account.sizes
    left, noise = (
        days.ratio - sound - change,
        account.noise * np.hypot(1, account.variation.weather),
    )
    change += np.where(left < -(evidence + _LONE_EVIDENCE) * noise, left, 0)
    latest = (np.searchsorted(days.day, readings.record.day, "right") - 1).clip(0)
    return (sound + change.clip(0))[latest], change[latest]


def _off(readings: Readings, least: float) -> np.ndarray:
    """The runs without output in which there surely should have been some."""
    rows, top = np.flatnonzero(readings.known), readings.peak
    expected, off = readings.expected[rows], np.zeros(len(readings.known), bool)
    sure = (expected - 2 * readings.error[rows] > _SURE_OUTPUT * top) | (
        expected > _PLAIN_OUTPUT * top
    )
    for start, stop in zip(*runs(readings.observed[rows] <= _NO_OUTPUT * top), strict=True):
        if readings.energy(readings.expected, rows[start:stop][sure[start:stop]]) >= least:
            off[rows[start:stop]] = expected[start:stop] > _NO_OUTPUT * top
    return off


def _spells(
    readings: Readings, rows: np.ndarray, sound: np.ndarray | None = None
) -> list[np.ndarray]:
    """The rows in groups, parted by a `sound` row in good light, or else by a day without any."""
    places = np.flatnonzero(rows)
    if sound is None:
        parted = np.diff(readings.record.seconds[places]) > DAY + readings.record.step / 2
    else:
        parted = (
            np.diff(np.cumsum(sound & (readings.observed > _NO_OUTPUT * readings.peak))[places]) > 0
        )
    return np.split(places, np.flatnonzero(parted) + 1) if len(places) else []


def _event(
    readings: Readings, rows: np.ndarray, kind: str, detail: str, short: np.ndarray | None = None
) -> Event:
    record, lost = readings.record, 0.0
    if short is not None:
        readings.lost[rows], lost = short[rows], max(readings.energy(short, rows), 0.0)
        readings.kind[rows] = kind
    start, end = record.times[rows[0]], record.times[rows[-1]] + record.table.span
    ongoing = not (readings.expected[rows[-1] + 1 :] > _GOOD_LIGHT * readings.peak).any()
    return Event(start, end, readings.device, kind, lost, ongoing, detail)


def _missing(readings: Readings, solar: bool) -> Iterator[Event]:
    """Gaps of two hours or more. Many loggers rest at night, so only daylight counts."""
    record = readings.record
    present = record.seconds[~readings.absent]
    if not record.step:
        return
    if readings.against_peers:  # what all devices lack is the plant's gap
        moments, lacking, width = record.seconds, readings.absent, record.step
    else:
        width = max(record.step, _FINEST_GAP)
        moments = np.arange(record.seconds[0], record.seconds[-1] + 1, width)
        edges = np.concatenate([[-np.inf], present, [np.inf]])
        after = np.searchsorted(edges, moments)
        lacking = (
            np.minimum(edges[after] - moments, moments - edges[after - 1]) > 0.75 * record.step
        )
    if solar and record.step < DAY / 4:
        light = _daylight(readings, moments)
        moments, lacking = moments[light], lacking[light]
    span = record.table.span
    for start, stop in zip(*runs(lacking), strict=True):
        if (stop - start) * width >= _LEAST_GAP:
            first, last = pd.to_datetime(moments[[start, stop - 1]], unit="s", utc=True)
            times = (first - span / 2).round("s"), (last + span / 2).round("s")
            yield Event(*times, readings.device, MISSING, 0.0, stop == len(moments), "no readings")


def _daylight(readings: Readings, moments: np.ndarray) -> np.ndarray:
    """By the sun, or without a site by the hours at which there usually is output."""
    if site := readings.record.table.site:
        return (
            position(pd.to_datetime(moments, unit="s", utc=True), site)["zenith"].to_numpy()
            < _DAYLIGHT_ZENITH
        )
    hour = (readings.record.seconds % DAY // HOUR).astype(int)
    usual = pd.Series(readings.observed).groupby(hour).median().reindex(range(24)).to_numpy()
    return (usual > 0.2 * np.nanmax(usual, initial=0))[(moments % DAY // HOUR).astype(int)]
