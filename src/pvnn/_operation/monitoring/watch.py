"""One watch: from a stored model and new data to events and metrics."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pvnn import _quality
from pvnn._core import configs, results
from pvnn._core.console import number
from pvnn._core.errors import PvnnError
from pvnn._core.notes import Note, Notes
from pvnn._core.table import FORECAST, POWERS, Table, local_zone
from pvnn._operation.monitoring import fleet, indicators
from pvnn._operation.monitoring.events import LOSSES, PARTIAL, Event, data_events, losses
from pvnn._operation.monitoring.health import health
from pvnn._operation.monitoring.readings import Readings, of_plant
from pvnn._operation.monitoring.settings import Settings
from pvnn._operation.prediction import reader_for
from pvnn._quality.record import counted
from pvnn._readers import Data
from pvnn.models._predictor import Predictor, load

_ENERGY_UNITS = ((1e7, "MWh", 1e6), (100, "kWh", 1e3), (0, "Wh", 1))  # from how many Wh on
_THROUGHOUT = 0.8  # of a device's producing rows


@dataclass(frozen=True, eq=False)
class Watch:
    table: Table
    target: str
    events: pd.DataFrame
    metrics: dict[str, Any]
    plant: Readings  # as measured, with the plant's own events
    devices: list[Readings]


def watch(
    folder: Path, data: Data, settings: Settings, model: str | None, trust_code: bool
) -> Watch:
    predictor = load(folder, model, trust_code)
    notes = Notes()
    quality, tested = _as_studied(folder, predictor, notes)
    given, by_device = _tables(predictor, data)
    if settings.fitted_days and predictor.training:
        fitted_until = pd.Timestamp(predictor.training.end, tz="UTC")
        end = min(fitted_until, given.frame["time"].iloc[-1])
        start = end - pd.Timedelta(days=settings.fitted_days)
        if len(given.after(start).frame) > 1:  # or else the record ends in one misdated row
            given, by_device = given.after(start), by_device and by_device.after(start)
    return watch_table(predictor, given, quality, tested, settings, by_device, notes)


def watch_table(
    predictor: Predictor,
    given: Table,
    quality: _quality.Settings,
    tested: dict[str, float],
    settings: Settings,
    by_device: Table | None = None,
    remarks: Sequence[Note] = (),
) -> Watch:
    """`tested` are the model's test scores, and `remarks` the first of the notes."""
    task, notes = predictor.task, Notes(remarks)
    # A watched model follows no measurement, so it is held to the scores that it had without them.
    tested = {name: tested.get(f"{name}_unaided", score) for name, score in tested.items()}
    is_power, devices = not task.looks_back and task.target in POWERS, []
    if is_power and by_device:
        devices = fleet.devices_of(given, by_device, predictor, quality, settings.sizes)
        given = given.with_frame(given.frame.assign(**{task.target: fleet.as_typical(devices)}))
    plant, rows, table, doubts = of_plant(predictor, given, quality)
    notes += doubts
    own = [] if table.elapsed else data_events(plant, task.solar)
    if is_power:
        own += losses(plant, settings, partial=not task.from_forecast)
    events = list(own)
    for device in devices:
        events += [*data_events(device, True), *losses(device, settings, partial=True)]
    if devices:
        plant.observed = np.where(np.isnan(plant.observed), np.nan, fleet.as_measured(devices))
    if not is_power or task.from_forecast:
        notes.add(
            "no partial losses",
            "Only a model of power that was fitted by the task estimate can size a partial loss.",
        )

    each = rows["row"].to_numpy()
    restored = sum(map(_passing_loss, devices), np.zeros(len(plant.lost)))
    rows = rows.assign(observed=(plant.observed + restored)[each], sound=plant.kind[each] == "")
    found = _frame(events, table)
    metrics: dict[str, Any] = {"model": predictor.name, "events": len(found)}
    if (last := table.last_of(task.target)) and not table.elapsed:
        metrics["measured_until"] = str(last.tz_convert(local_zone(table)[0]))
    metrics["open_events"] = int(found["ongoing"].sum())
    if is_power:
        metrics |= _figures(plant, devices, found)
        capacity = settings.capacity or (None if predictor.device else _capacity(table, predictor))
        metrics |= indicators.performance(plant, task.target, capacity, settings, notes)
    metrics["health"] = health(predictor, tested, rows, table, own, settings.health_days)
    metrics["verdict"] = metrics["health"]["verdict"]
    metrics = {"answer": _answer(metrics, found, table), **metrics, "notes": notes}
    return Watch(table, task.target, found, metrics, plant, devices)


def _passing_loss(device: Readings) -> np.ndarray:
    """A device that is weak throughout is likely to be so in the model too."""
    weak = device.kind == PARTIAL
    throughout = weak.sum() > _THROUGHOUT * (device.known & (device.expected > 0)).sum()
    return np.where(weak & throughout, 0.0, device.lost)


def count_new(events: pd.DataFrame, earlier: Path, notes: Notes) -> int:
    """The events that overlap none of the same kind and device in an `earlier` events.csv."""
    if not earlier.exists():
        return len(events)
    try:
        old = pd.read_csv(earlier, dtype={"device": str}, keep_default_na=False)
        ends = {
            end: pd.to_datetime(old[end], utc=True, format="ISO8601") for end in ("start", "end")
        }
        pairs = events.reset_index().merge(old.assign(**ends), on=["device", "kind"])
    except (ValueError, KeyError):
        notes.add(
            "unreadable events",
            f"The last run's {earlier.name} cannot be read, so every event counts as new.",
        )
        return len(events)
    known = (pairs["start_x"] <= pairs["end_y"]) & (pairs["end_x"] >= pairs["start_y"])
    return len(events) - pairs.loc[known, "index"].nunique()


def energy_text(watt_hours: float) -> str:
    """To three digits, in the largest unit that suits it."""
    unit, size = next((u, size) for least, u, size in _ENERGY_UNITS if not abs(watt_hours) < least)
    rounded = float(f"{watt_hours / size:.3g}")
    return f"{number(rounded)} {unit}"


def _as_studied(
    folder: Path, predictor: Predictor, notes: Notes
) -> tuple[_quality.Settings, dict[str, float]]:
    """The checks' settings and the test scores."""
    quality, tested = configs.option("quality", "default"), predictor.scores
    if (folder / "study.json").exists():
        quality |= results.read_study(folder)["config"]["quality"]
    else:
        notes.add(
            "default checks",
            "The model has no study.json beside it, so the checks have their defaults.",
        )
    if (folder / "metrics.json").exists():
        tested = results.read_metrics(folder)["models"][predictor.name]["test"]
    return _quality.Settings.of(quality), tested


def _tables(predictor: Predictor, data: Data) -> tuple[Table, Table | None]:
    """The plant's or the model's own device's, and one by device if there are several."""
    if "time" not in predictor.task.keys:
        raise PvnnError(
            f"the model {predictor.name} is for I-V curves; only time series are watched"
        )
    read, target = reader_for(predictor, data, newest=False), predictor.task.target
    by_device = read(by_device=True)
    if target not in by_device.frame or by_device.is_curves or len(by_device.frame) < 2:
        raise PvnnError(
            f"{by_device.name}: has no series of {target} to hold against the model; map it in "
            "the dataset file"
        )
    names = by_device.frame["device"].unique()
    if predictor.device and predictor.device not in names and len(names) > 1:
        raise PvnnError(
            f"{by_device.name}: has no device {predictor.device}, which the model is for"
        )
    if predictor.device in names:
        return until_last_measured(read(device=predictor.device)), None
    return until_last_measured(read()), by_device if len(names) > 1 else None


def until_last_measured(table: Table) -> Table:
    """Without the last rows that only a weather forecast has reached."""
    measured = table.frame[[name for name in table.variables if not name.endswith(FORECAST)]]
    return table.with_frame(table.frame.loc[: measured.last_valid_index()])


def _capacity(table: Table, predictor: Predictor) -> float | None:
    sites = (table.site, predictor.task.site, predictor.task.daily_site)
    return next((site.capacity for site in sites if site and site.capacity), None)


def _frame(events: list[Event], table: Table) -> pd.DataFrame:
    types = {"lost_energy": float, "ongoing": bool, "device": str, "kind": str}
    types |= dict.fromkeys(("start", "end"), table.frame["time"].dtype)
    frame = pd.DataFrame(events, columns=list(Event._fields)).astype(types)
    return frame.sort_values(["start", "device"], ignore_index=True)


def _figures(plant: Readings, devices: list[Readings], events: pd.DataFrame) -> dict[str, Any]:
    lost = events.groupby("device")["lost_energy"].sum()
    ranked: list[dict[str, Any]] = [
        {"device": each.device, "lost_energy": lost.get(each.device, 0.0)}
        | indicators.energy(each)
        | {"availability": indicators.availability(each, plant)}
        | {"events": int((events["device"] == each.device).sum())}
        for each in devices
    ]
    ranked.sort(key=lambda each: (-each["lost_energy"], each["share_of_expected"] or 0))
    rated = [
        each for each in ranked if each["availability"] is not None and each["expected_energy"]
    ]
    availability = indicators.availability(plant, plant)
    if rated:
        weights = [each["expected_energy"] for each in rated]
        availability = np.average([each["availability"] for each in rated], weights=weights)
    by_kind = {kind: events["lost_energy"][events["kind"] == kind].sum() for kind in LOSSES}
    return {
        "lost_energy": events["lost_energy"].sum(),
        **indicators.energy(plant),
        "availability": availability,
        "lost_by_kind": by_kind,
        "devices": ranked,
    }


def _answer(metrics: dict[str, Any], events: pd.DataFrame, table: Table) -> str:
    zone, lossy = local_zone(table)[0], events[events["lost_energy"] > 0]
    first, last = table.frame["time"].iloc[[0, -1]].dt.tz_convert(zone)
    span = (
        f"{len(table.frame):,} rows"
        if table.elapsed
        else f"From {first:%Y-%m-%d} to {last:%Y-%m-%d}"
    )
    others = len(events) - len(lossy)
    faults = "sensor faults" if others > 1 else "sensor fault"
    rest = f" The data has {counted(others, 'gap')} or {faults}." if others else ""
    if not metrics.get("expected_energy"):
        return (
            f"{span}: no energy is sized. The verdict on the model is: {metrics['verdict']}.{rest}"
        )
    if lossy.empty:
        share = f"{metrics['share_of_expected']:.0%}"
        return f"{span} no loss was found, and the plant gave {share} of the expected energy.{rest}"
    worst = lossy.loc[lossy["lost_energy"].idxmax()]
    start, end = (f"{worst[end].tz_convert(zone):%Y-%m-%d}" for end in ("start", "end"))
    period = f"on {start}" if start == end else f"from {start} to {end}"
    when = f"since {start}" if worst["ongoing"] else period
    whose = "the" if worst["device"] == "plant" else f"{worst['device']}'s"
    return (
        f"{span} the plant lost {energy_text(metrics['lost_energy'])}, "
        f"{metrics['lost_energy'] / metrics['expected_energy']:.1%} of the expected energy, in "
        f"{counted(len(lossy), 'event')}. The largest is {whose} {worst['kind']} {when}: "
        f"{energy_text(worst['lost_energy'])}.{rest}"
    )
