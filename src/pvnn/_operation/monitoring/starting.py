"""The two ways to start a watch: from a stored model, or by learning from the earlier rows."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from pvnn import _quality
from pvnn._core import configs, results
from pvnn._core.errors import PvnnError
from pvnn._core.notes import Notes
from pvnn._core.table import FORECAST, IRRADIANCES, POWERS, Table, place_text, start_of
from pvnn._operation.monitoring.health import REFIT, UNCLEAR
from pvnn._operation.monitoring.modelled import SNOW_DEPTHS, predictions, sizes_energy
from pvnn._operation.monitoring.plant import Plant
from pvnn._operation.monitoring.settings import Settings
from pvnn._operation.monitoring.watch import Watch
from pvnn._operation.monitoring.ways import with_model, without_model
from pvnn._operation.prediction import reader_for
from pvnn._quality.record import Record
from pvnn._readers import Data, table_of
from pvnn._tasks.split import span_of
from pvnn.models._predictor import Predictor

# From a table, a task's name and the target.
Learner = Callable[[Table, str, str], Predictor]

_MOST_LEARNED = pd.Timedelta(days=730)
_FEWEST_DAYS = 7  # with output, to learn from
_LONGEST_FORECAST = pd.Timedelta(days=16)
_LEAST_WEATHER = 0.5  # of the rows with output, that a source of weather must cover
_MUCH_WORSE = 1.1  # times a model's error


def from_model(
    predictor: Predictor, folder: Path, data: Data, settings: Settings, start: object = None
) -> Watch:
    """The rows before the watch show only how the devices relate. `folder` is the model's."""
    notes, target = Notes(), predictor.task.target
    quality, tested = _as_studied(folder, predictor, notes)
    table, by_device = _tables(predictor, data)
    first = table.frame["time"].iloc[0]
    if start is not None:
        first = _first_watched(table, start, target)
    elif settings.fitted_days and predictor.training:
        end = min(pd.Timestamp(predictor.training.end, tz="UTC"), table.frame["time"].iloc[-1])
        later = table.after(end - pd.Timedelta(days=settings.fitted_days)).frame["time"]
        first = later.iloc[0] if len(later) > 1 else first  # or it ends in one misdated row
    table = table.since(first - _MOST_LEARNED if by_device else first)
    found = watch_table(
        predictor, Plant(table, target, first, quality), tested, settings, by_device
    )
    found.metrics["notes"][:0] = notes
    return found


def watch_table(
    predictor: Predictor,
    given: Plant,
    tested: dict[str, float],
    settings: Settings,
    by_device: Table | None = None,
) -> Watch:
    if not sizes_energy(predictor):
        return with_model(given, predictor, tested, settings)
    prepared = partial(Plant.of, given, by_device, settings)
    plant = prepared()
    if plant.clocks:  # the model may have learned the same wrong clock
        as_given = prepared(sets_clocks=False)
        if _error(predictor, plant) > _MUCH_WORSE * _error(predictor, as_given):
            plant, prepared = as_given, partial(prepared, sets_clocks=False)
    if plant.fleet and len(sizes := np.unique(plant.fleet.size[plant.is_watched])) > 1:
        # Devices came, and the model knows the plant either with them or without.
        rows = _judged(predictor, plant)
        known = rows["prediction"].sum() / rows["observed"].sum()
        size = min(sizes[sizes > 0], key=lambda size: abs(size - known))
        is_older = not predictor.training or predictor.training.end < plant.start.value
        were_silent = is_older and size == sizes.max() > 1
        plant = prepared(may_grow=False) if were_silent else plant.for_size(size)
    return with_model(plant, predictor, tested, settings)


def from_record(data: Data, start: object, settings: Settings, learn: Learner) -> Watch:
    """It goes by the measured weather, or else a forecast of it, or else the clear sky."""
    by_device = table_of(data, by_device=True, on_one_grid=True)
    present = [name for name in POWERS if name in by_device.frame and by_device.frame[name].count()]
    if not present or by_device.elapsed:
        raise PvnnError(
            f"{by_device.name}: has no dated series of {' or '.join(POWERS)} to watch; map one in "
            "the dataset file"
        )
    target, table = present[0], until_last_measured(table_of(data))
    first = _first_watched(table, start, target)
    table = table.since(first - _MOST_LEARNED)
    earlier = table.before(first).frame.query(f"{target} > 0")
    if (days := earlier["time"].dt.floor("D").nunique()) < _FEWEST_DAYS:
        raise PvnnError(
            f"{table.name}: {target} has {days} days of output before --from, and a watch needs "
            f"{_FEWEST_DAYS} to learn from; it {span_of(table, [target])}"
        )
    quality = _quality.Settings.of(configs.option("quality", "default"))
    given = Plant(table, target, first, quality)
    plant = Plant.of(
        given, by_device if by_device.frame["device"].nunique() > 1 else None, settings
    )
    covered = earlier.notna().mean() >= _LEAST_WEATHER
    usable = covered & (plant.watched.frame.count() > 0)
    forecasts = [name for name in table.variables if name.endswith(FORECAST) and usable[name]]
    if usable.reindex(IRRADIANCES[:2], fill_value=False).any():
        task = "estimate"
    elif set(forecasts) - set(SNOW_DEPTHS):
        task = "day-ahead"
    elif plant.fleet or Record(table, quality).sun is not None:
        return without_model(plant, settings)
    else:
        raise PvnnError(
            f"{table.name}: has neither weather nor several devices, so it is held against its "
            "clear days; for that, give it a `site` and rows of three hours or less"
        )
    learning = plant.table.before(first)
    unused = [n for n in learning.variables if n != target and (n in SNOW_DEPTHS or not usable[n])]
    predictor = learn(learning.with_frame(learning.frame.drop(columns=unused)), task, target)
    found = with_model(plant, predictor, predictor.scores, settings)
    if found.metrics["verdict"] in (REFIT, UNCLEAR):
        found.metrics["health"]["advice"] += " To fit again here, give a later --from."
    return found


def until_last_measured(table: Table) -> Table:
    """Without the last rows that have no measurement, as far as they may lie ahead."""
    times, forecasts = table.frame["time"], [n for n in table.variables if n.endswith(FORECAST)]
    last = times.loc[: table.frame[table.variables].drop(columns=forecasts).last_valid_index()]
    passed = times.iloc[-1] - _LONGEST_FORECAST if forecasts else pd.Timestamp.now("UTC")
    return table.with_frame(table.frame[times <= max(last.iloc[-1], passed)])


def _first_watched(table: Table, start: object, target: str) -> pd.Timestamp:
    moment = start_of(start, table)
    if len(table.since(moment).frame) < 2:
        raise PvnnError(
            f"{table.name}: has no rows to watch from {place_text(moment, table)} on; {target} "
            f"{span_of(table, [target])}"
        )
    return max(moment.tz_convert("UTC"), table.frame["time"].iloc[0])


def _judged(predictor: Predictor, plant: Plant) -> pd.DataFrame:
    return predictions(predictor, plant.watched)[0][["observed", "prediction"]].dropna()


def _error(predictor: Predictor, plant: Plant) -> float:
    rows = _judged(predictor, plant)
    return float((rows["observed"] - rows["prediction"]).abs().mean())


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
    read, target = reader_for(predictor, data, newest=False), predictor.task.target
    by_device = read(by_device=True, on_one_grid=True)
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
