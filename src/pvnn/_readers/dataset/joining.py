"""Joining sources on time: as a plant, as one of its devices, or as each of them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.notes import Notes
from pvnn._core.table import ORIGINS, SUMMED, Table
from pvnn._readers.columns.names import closest, some, suggest
from pvnn._readers.dataset.averaging import aligned
from pvnn._readers.dataset.forecasts import on_grid
from pvnn._readers.dataset.plant import combined, every_time
from pvnn._readers.dataset.schedules import meters_step
from pvnn._readers.sources.curves import add_conditions
from pvnn._readers.sources.series import Series, frame_of
from pvnn._readers.times.zones import describe_step

WHOLE_PLANT = "plant"  # the one device of a dataset that names none


@dataclass(frozen=True)
class Request:
    """What a caller wants of a dataset; `table_of` explains each."""

    by_device: bool = False
    device: str | None = None
    newest: bool = False
    grid: tuple[pd.Timedelta, str] | None = None
    usual_label: str | None = None
    until: pd.Timestamp | None = None
    past_as_fitted: bool = False
    on_one_grid: bool = False
    at_meters_step: bool = False


PLAIN = Request()


def join(
    tables: list[Series], step: pd.Timedelta | None, at: str, request: Request = PLAIN
) -> Table:
    """One table from all, with the first one's site and zone; `at` names the dataset."""
    curves = [table for table in tables if table.is_curves]
    if len(curves) > 1 or (curves and step is not None):
        raise PvnnError(f"{at}: put all I-V curves in one source, and give them no `step`")
    if len({table.elapsed for table in tables}) > 1:
        raise PvnnError(f"{at}: a bench record has no dates to join others on; read it alone")
    alone = len({table.name for table in tables}) == 1
    notes = Notes()
    for table in tables:
        for note in table.notes:
            text = note.text if alone else f"{table.name}: {note}"
            notes.add(note.code, text, note.column, note.count)
    site = next((table.site for table in tables if table.site), None)
    if curves:
        if request.by_device or request.device or any(table.runs for table in tables):
            raise PvnnError(
                f"{at}: I-V curves have no devices or forecasts; `where` chooses rows. To watch "
                "curves, run `pvnn fit iv-curve` on sound ones, and give monitor that folder first"
            )
        joined = replace(curves[0], notes=())
        for table in _as_plant([table for table in tables if not table.is_curves], notes):
            joined = add_conditions(joined, table)
        notes += joined.notes
    else:
        tables = [replace(table, site=site) for table in tables]
        joined = _series(tables, step, at, request, notes)
    measured = [table for table in tables if not table.runs] or tables
    return replace(
        joined.table(),
        site=site,
        origin=joined.origin if curves else _origin(measured, notes),
        notes=tuple(dict.fromkeys(notes)),
        origins={name: table.origin for table in measured[::-1] for name in table.variables},
    )


def _series(
    tables: list[Series], step: pd.Timedelta | None, at: str, request: Request, notes: Notes
) -> Series:
    forecasts = [table for table in tables if table.runs]
    measured = _chosen([table for table in tables if not table.runs], request.device, at)
    if not any("dc_power" in table.frame for table in measured):
        # The product comes before any sum or mean, where one source has both factors.
        measured = [_with_dc_power(table, notes) for table in measured]
    own = [table for table in measured if _is_device(table, measured)]
    if request.at_meters_step and step is None:
        step = meters_step(measured)
    apart = request.by_device and len(own) == len(tables) and not request.on_one_grid
    if _keep_their_times(measured, step, apart, notes):
        step = max(table.step for table in measured)  # type: ignore[type-var]
        measured = [replace(table, step=step) for table in measured]
    else:
        measured = aligned(measured, step, at, notes)
    if forecasts:
        grid = request.grid or (None if step is None else (step, "start"))
        forecasts = on_grid(
            forecasts, measured, grid, request.newest, request.past_as_fitted, notes
        )
    leads = {
        name: lead for table in (*measured, *forecasts[::-1]) for name, lead in table.leads.items()
    }
    if request.until is not None:
        cut = (replace(t, frame=t.frame[t.frame["time"] < request.until]) for t in measured)
        measured = [table for table in cut if len(table.frame)] or measured
    if request.by_device:
        frame = _long(measured, forecasts, notes)
    else:
        frame = _outer([*_as_plant(measured, notes), *forecasts], notes)
    leads = {name: lead for name, lead in leads.items() if name in frame}
    return _with_dc_power(replace([*measured, *forecasts][0], frame=frame, leads=leads), notes)


def _keep_their_times(
    tables: list[Series], step: pd.Timedelta | None, apart: bool, notes: Notes
) -> bool:
    """Whether the rows need not meet: devices that stay apart, or a log of changes by itself."""
    if step is not None or len(tables) < 2 or any(t.mixed or t.step is None for t in tables):
        return False
    if apart:
        alike = len({(table.step, table.label) for table in tables}) == 1
        return alike and len({table.device for table in tables}) == len(tables)
    if not all(t.events and not t.device and t.label == tables[0].label for t in tables):
        return False
    slowest = describe_step(max(table.step.value for table in tables))  # type: ignore[union-attr]
    text = f"each series keeps its own times; `step: {slowest}` puts them in common rows"
    notes.add("own times", text)
    return True


def _is_device(table: Series, tables: list[Series]) -> bool:
    """A sensor that is listed among inverters measures for them all."""

    def produces(other: Series) -> bool:
        return any(other.frame[name].notna().any() for name in other.variables if name in SUMMED)

    if table.device is None or produces(table):
        return table.device is not None
    producers = {other.device for other in tables if produces(other)}
    return not producers or table.device in producers


def _device_names(tables: list[Series]) -> list[str]:
    return sorted({table.device or "" for table in tables if _is_device(table, tables)})


def _chosen(tables: list[Series], device: str | None, at: str) -> list[Series]:
    """One device's series and those that all share."""
    if device is None:
        return tables
    names = _device_names(tables)
    if device not in (names or [WHOLE_PLANT]):
        if not names:
            raise PvnnError(f"{at}: names no devices; say which column does, with `device: COLUMN`")
        listed = f" It has {some(names, 50)}" if closest(device, names) else ""
        raise PvnnError(f"{at}: no device {device!r}; {suggest(device, names)}{listed}")
    own = [replace(table, device=None) for table in tables if table.device == device]
    return own + _without([table for table in tables if table.device not in names], own)


def _without(shared: list[Series], own: list[Series]) -> list[Series]:
    """The shared series, less the columns that a device has for itself."""
    taken = [name for table in own for name in table.variables if table.frame[name].notna().any()]
    rest = [replace(t, frame=t.frame.drop(columns=taken, errors="ignore")) for t in shared]
    return [table for table in rest if table.variables]


def _as_plant(tables: list[Series], notes: Notes) -> list[Series]:
    """With the devices' series combined into one, which takes the first one's place."""
    devices: dict[str, list[Series]] = {}
    for table in tables:
        if table.device:
            devices.setdefault(table.device, []).append(table)
    if not devices:
        return tables
    first = next(table for table in tables if table.device)
    frames = {device: _outer(own, notes) for device, own in devices.items()}
    plant = replace(first, frame=combined(frames, first.timezone, notes), device=None)
    return [
        plant if table is first else table for table in tables if table is first or not table.device
    ]


def _long(measured: list[Series], forecasts: list[Series], notes: Notes) -> pd.DataFrame:
    names = _device_names(measured)
    shared = _as_plant([table for table in measured if table.device not in names], notes)
    frames = []
    for name in names or [WHOLE_PLANT]:
        own = [table for table in measured if table.device == name]
        frames.append(_outer([*own, *_without(shared, own), *forecasts], notes))
        frames[-1] = frames[-1].assign(device=name)
    frame = pd.concat(frames).sort_values("time", kind="stable", ignore_index=True)
    return frame[["time", "device", *frame.columns.drop(["time", "device"])]]


def _with_dc_power(table: Series, notes: Notes) -> Series:
    frame = table.frame
    if "dc_power" in frame or not {"dc_voltage", "dc_current"} <= set(frame):
        return table
    notes.add("derived column", "dc_power is dc_voltage × dc_current", "dc_power")
    return replace(table, frame=frame.assign(dc_power=frame["dc_voltage"] * frame["dc_current"]))


def _origin(tables: list[Series], notes: Notes) -> str:
    """The origin furthest from a measurement, so that no result looks better founded than it is."""
    if len({table.origin for table in tables}) > 1:
        notes.add("origins", "origins: " + "; ".join(f"{t.name} is {t.origin}" for t in tables))
    return max((table.origin for table in tables), key=ORIGINS.index)


def _outer(tables: list[Series], notes: Notes) -> pd.DataFrame:
    if len(tables) == 1:
        return tables[0].frame
    every = [table.times for table in tables]
    times = every_time(every)
    if len(times) == sum(map(len, every)) and not tables[-1].events and not tables[-1].leads:
        text = "the sources have no time in common; check their periods and time zones"
        notes.add("no common times", text)
    columns: dict[str, np.ndarray] = {}
    owners = {}
    for table, own in zip(tables, every, strict=True):
        rows = np.searchsorted(times, own)
        for name in table.variables:
            values = np.full(len(times), np.nan)
            values[rows] = table.frame[name].to_numpy()
            if name not in columns or np.isnan(columns[name]).all():
                columns[name], owners[name] = values, table.name
            elif (
                name not in table.leads
                and (np.abs(values - columns[name]) > 1e-9 * np.abs(values)).any()
            ):
                notes.add(
                    "column dropped",
                    f"{name} comes from {owners[name]}; {table.name} has other values at the "
                    "same times, which were left out",
                    name,
                )
            else:
                columns[name] = np.where(np.isnan(columns[name]), values, columns[name])
    return frame_of(times, columns)
