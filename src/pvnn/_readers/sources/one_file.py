"""One file's rows: those that count, their times in UTC and their canonical values."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from pvnn._core.errors import PvnnError
from pvnn._core.notes import Notes
from pvnn._readers.ambiguity import Ambiguity
from pvnn._readers.columns.choice import chosen_columns, left_out
from pvnn._readers.columns.conversion import Mapped, convert, curve_ids, style_of
from pvnn._readers.columns.meaning import meaning_of
from pvnn._readers.columns.names import suggest
from pvnn._readers.columns.roles import role
from pvnn._readers.dataset_file import DEVICE_WORDS, Column, Source, Time, headers_of
from pvnn._readers.file_table import Sheet, site_from
from pvnn._readers.formats.time_names import time_columns
from pvnn._readers.sources.file_times import in_utc, issue_times, on_one_year, time_of, zone_of_rows
from pvnn._readers.sources.non_data_rows import data_rows, without_headers
from pvnn._readers.sources.rows import Rows
from pvnn._readers.text.cells import Cells, Numbers
from pvnn._readers.text.numbers import distinct, labels
from pvnn._readers.times.counted_hours import period_length, period_starts, place_counted_hours
from pvnn._readers.times.elapsed import elapsed_times
from pvnn._readers.times.half_days import unfolded
from pvnn._readers.times.notation import TYPICAL_YEAR, field_order
from pvnn._readers.times.time_columns import Stamps, plain_numbers, read_stamps
from pvnn._readers.times.zones import DAY, HOUR, NAT, describe_step


def read_rows(
    sheet: Sheet, source: Source, optional: Collection[str], order: str | None
) -> Iterator[Rows]:
    """The sheet's rows; they come once for each variable of a long table or column of a device."""
    blank = sheet.sample and not any(sheet.sample.values())
    if blank and not len(sheet.load(sheet.names[:1]).lines):
        return
    sheet, source = _settled(sheet, source)
    time = time_of(sheet, source)
    columns = chosen_columns(sheet, source, time, optional)
    if not (time.columns or time.counted or sheet.curves or "curve" in columns):
        raise PvnnError(
            f"{sheet.path}: found no time column among {', '.join(sheet.names[:12])[:400]}; "
            "name it with `time: {columns: [NAME]}` in a dataset file, or for samples without "
            "times give their spacing, as `time: {every: 1ms}`. If those are not its names, "
            "give the source's `separator`, its `header` line or its `names`"
        )
    where = {sheet.header(name): value for name, value in source.where.items()}
    layout = [sheet.station, sheet.zone_column, sheet.unit_column, sheet.ahead, *sheet.site_columns]
    layout += [*sheet.issued, *(vars(sheet.long).values() if sheet.long else ())]
    headers = headers_of(columns)
    texts = [*time.columns, *where, *layout, *sheet.keys, *columns.get("curve", Column(())).sources]
    wanted = [name for name in (*texts, *headers) if name and name in sheet.names]
    mark = style_of(sheet, source).likely
    floats = [name for name in headers if name in sheet.names and name not in texts and mark]
    cells = sheet.load(dict.fromkeys(wanted), Numbers(tuple(floats), mark or "."))
    cells = without_headers(cells, sheet, time)
    if not source.names_columns:
        sheet = replace(
            sheet, choices=Notes(sheet.choices + left_out(sheet, columns, sheet.general))
        )
    for name, value in where.items():
        cells = cells.keep(_holds(cells.columns[name], value))
    for (variable, device), group in _groups(sheet, columns).items():
        part = _of_variable(sheet, cells, time, variable, group[variable]) if variable else cells
        rows = _rows(sheet, part, time, group, source, order)
        cells.notes = Notes()
        if rows:
            yield replace(rows, variable=variable, device=device)


def _settled(sheet: Sheet, source: Source) -> tuple[Sheet, Source]:
    """Both, once each has had its say on devices and forecasts."""
    if source.device and source.device not in DEVICE_WORDS:
        if not sheet.find(source.device):
            hint = suggest(source.device, [*DEVICE_WORDS, *sheet.names])
            raise PvnnError(f"{sheet.path}: no column {source.device!r} for `device`; {hint}")
        sheet = replace(sheet, keys=(sheet.header(source.device),))
    if source.device and sheet.station in (*sheet.keys, None):
        sheet = replace(sheet, station=None)
    forecast = source.forecast or sheet.forecast
    if forecast and forecast.issued:
        sheet = replace(sheet, issued=tuple(map(sheet.header, forecast.issued)))
        if set(sheet.issued) & set(sheet.time.columns) and not sheet.ahead:
            sheet.time = time_columns(sheet)
    if sheet.issued and not forecast and not source.columns:
        raise Ambiguity(
            f"{sheet.path}: {sheet.issued[0]!r} holds issue times, so this is a forecast; say how "
            "long ahead its values must have been known, with "
            f'`forecast: {{lead: 24h, issued: "{sheet.issued[0]}"}}` in a dataset file',
            "forecast",
        )
    return sheet, replace(source, forecast=forecast)


def _groups(
    sheet: Sheet, columns: dict[str, Column]
) -> dict[tuple[str | None, str | None], dict[str, Column]]:
    """The columns by the long table's variable and by the device that they belong to."""
    groups: dict[tuple[str | None, str | None], dict[str, Column]] = {}
    for name, column in columns.items():
        pairs = list(zip(column.devices, column.sources, strict=False))
        own = {
            device: replace(column, sources=tuple(h for d, h in pairs if d == device))
            for device in column.devices
        }
        for device, part in own.items() if own else [(None, column)]:
            groups.setdefault((name if sheet.long else None, device), {})[name] = part
    return groups or ({} if sheet.long else {(None, None): {}})


def _of_variable(sheet: Sheet, cells: Cells, time: Time, name: str, column: Column) -> Cells:
    assert sheet.long
    variables = cells.columns[sheet.long.variable]
    if column.sources[0] in sheet.variables:
        held = [_holds(variables, variable) for variable in column.sources]
        registers = all(meaning_of(variable).doubt == "import" for variable in column.sources)
        if len(held) > 1 and not (registers and _take_turns(cells, time, held)):
            raise PvnnError(f"{sheet.path}: to sum a long table's variables, add `device: columns`")
        return cells.keep(np.logical_or.reduce(held))
    if len(column.sources) > 1:
        raise PvnnError(f"{sheet.path}: in a long table, list only variables under {name}")
    found = [text for text in dict.fromkeys(labels(variables)[0]) if text in sheet.variables]
    if len(found) < 2 or column.sources[0] != sheet.long.value or sheet.long.variable in sheet.keys:
        return cells
    if any(set(found) <= set(own.sources) for own in sheet.columns.values()):
        return _of_variable(sheet, cells, time, name, replace(column, sources=tuple(found)))
    raise PvnnError(
        f"{sheet.path}: {sheet.long.value!r} holds several series ({', '.join(found[:12])}); "
        f'name one of them in its place, as `columns: {{{name}: "{found[0]}"}}`'
    )


def _take_turns(cells: Cells, time: Time, groups: list[np.ndarray]) -> bool:
    """Whether the groups of rows make one series, as a meter's day and night registers do."""
    times = pd.DataFrame({name: distinct(cells.columns[name])[1] for name in time.columns})
    own = pd.concat([times[rows].drop_duplicates() for rows in groups])
    return not own.duplicated().any()


def _holds(column: pa.ChunkedArray, value: str) -> np.ndarray:
    cells, codes = labels(column)
    found = [cell.casefold() == " ".join(value.casefold().split()) for cell in cells]
    return np.array(found, bool)[codes]


def _rows(
    sheet: Sheet,
    cells: Cells,
    time: Time,
    columns: dict[str, Column],
    source: Source,
    order: str | None,
) -> Rows | None:
    notes = Notes(cells.notes + sheet.notes + ([] if source.names_columns else sheet.choices))
    rows = Rows(sheet.path, {}, {}, notes, step=sheet.step, site=sheet.site, origin=sheet.origin)
    rows.events, rows.leads = sheet.events, sheet.leads
    if not len(cells.lines):
        return None
    is_curves = sheet.curves or "curve" in columns
    stamps = _stamps(sheet, cells, time, order)
    if stamps and is_curves and not source.time.columns and (stamps.wall == NAT).all():
        text = f"{time.columns[0]!r} holds no dates, so the curves have no times"
        notes.add("assumed times", text)
        stamps, time = None, Time()
    if stamps and (zone := time.timezone or time.local) and len(time.columns) > 1:
        hours = plain_numbers(cells.columns[time.columns[-1]])
        place_counted_hours(stamps, hours, zone, notes)
    kept, rows.damaged = data_rows(sheet, cells, time, stamps, is_curves, notes)
    if not kept.any():
        return None
    cells = cells.keep(kept)
    _station(rows, sheet, cells)
    if stamps:
        if not kept.all():
            offsets = None if stamps.offsets is None else stamps.offsets[kept]
            stamps = replace(stamps, wall=stamps.wall[kept], offsets=offsets)
        timeless = (stamps.wall == NAT).sum()  # only those of curves come this far
        notes.add("rows dropped", "rows of curves without a time were dropped", count=timeless)
        cells = _place_in_time(rows, sheet, cells, stamps, time, source)
    for name, column in columns.items():
        if name == "curve":
            rows.values[name] = curve_ids(cells, column.sources[0], sheet, notes)
            rows.mapped[name] = Mapped(column, None, False)
        else:
            rows.values[name], rows.mapped[name] = convert(
                name, column, sheet, cells, source, notes
            )
    if rows.lead is not None and sheet.delay:
        rows.lead = _sure_lead(rows.lead, sheet, columns, notes)
    has_energy = any(mapped.energy for mapped in rows.mapped.values())
    rows.label = time.label or (sheet.energy_label if has_energy else None)
    if stamps and not (is_curves or sheet.ahead) and _only_dates(stamps.wall):
        rows.label = time.label or "start"  # a date stands for its whole day
    if source.time.label and sheet.time.label not in (None, source.time.label):
        text = f"the format's label, {sheet.time.label}, was replaced by {time.label}"
        notes.add("assumed label", text)
    rows.points = cells.points
    return rows


def _sure_lead(
    lead: pd.Timedelta, sheet: Sheet, columns: dict[str, Column], notes: Notes
) -> pd.Timedelta:
    """`lead`, shortened to how long ahead the values had surely been published."""
    ages = [sheet.leads[header] for header in headers_of(columns) if header in sheet.leads]
    if not ages or (sure := pd.Timedelta(seconds=min(ages) - sheet.delay)) >= lead:
        return lead
    notes.add(
        "shorter lead",
        f"runs are published hours after they start, so those of {min(ages) / 3600:g}h before "
        f"count as known {describe_step(sure.value)} ahead",
    )
    return sure


def _only_dates(wall: np.ndarray) -> bool:
    return len(wall) > 1 and not (wall[:1000] % DAY).any() and not (wall[-1000:] % DAY).any()


def _stamps(sheet: Sheet, cells: Cells, time: Time, order: str | None) -> Stamps | None:
    if time.tick:
        return Stamps(_elapsed(cells, time, time.tick))
    if not time.columns:
        return None
    at = f"{sheet.path}, column {time.columns[0]!r}"
    said = " ".join(f"{name} {sheet.units.get(name, '')}" for name in time.columns)
    order = order or field_order(said.replace("%", "")) or time.order
    columns = {name: cells.columns[name] for name in time.columns}
    if len(columns) == 2 and role(time.columns[1]) == "period":
        date, period = time.columns
        numbers = plain_numbers(columns[period])
        if length := period_length(numbers):
            days = read_stamps({date: columns[date]}, time.format, order, at)
            return period_starts(days, numbers, length, time.timezone or time.local)
        if time.label == "start" and np.fmin.reduce(numbers) >= 1:  # hours from 1 would be ends
            raise PvnnError(
                f"{at}: {period!r} fills no whole day, so its length does not show; export whole "
                "days, or if it counts hours from 1, say `label: end` under `time`"
            )
    return read_stamps(columns, time.format, order, at)


def _place_in_time(
    rows: Rows, sheet: Sheet, cells: Cells, stamps: Stamps, time: Time, source: Source
) -> Cells:
    """Give `rows` their times, runs and keys, and return the cells of those that have a time."""
    if sheet.shift:
        stamps.wall = np.where(stamps.wall == NAT, NAT, stamps.wall + sheet.shift)
    rows.order, rows.elapsed, rows.times = stamps.order, bool(time.tick), stamps.wall
    rows.keys = {name: _categories(cells.columns[name]) for name in sheet.keys}
    if source.forecast:
        rows.lead = source.forecast.lead
        if sheet.issued:
            rows.issued = issue_times(sheet, cells, time, stamps, rows.notes)
    stacked = source.device or sheet.issued or "device" in map(role, sheet.keys)
    if not (time.tick or stacked or sheet.curves):
        stamps.wall = unfolded(stamps.wall, str(sheet.path), rows.notes)
    if stamps.yearless:
        text = f"the times name no year, so they were put on {TYPICAL_YEAR}"
        rows.notes.add("assumed times", text)
    if sheet.typical:
        stamps.wall = on_one_year(stamps.wall, time.label, rows.notes)
    if not time.tick:
        zone_of_rows(sheet, cells, time, stamps, rows.notes)
        named = [key.codes for n, key in rows.keys.items() if source.device or role(n) == "device"]
        series = named[0] if named else rows.issued
        rows.times, rows.zone = in_utc(sheet, stamps, time, source, series, rows.notes)
    valid = rows.times != NAT
    if sheet.ahead:
        hours = plain_numbers(cells.columns[sheet.ahead])
        text = "rows without their hours ahead were dropped"
        rows.notes.add("rows dropped", text, count=(valid & np.isnan(hours)).sum())
        valid &= np.isfinite(hours)
        rows.times = rows.times + np.round(np.nan_to_num(hours) * HOUR).astype(np.int64)
    if not valid.all():
        rows.times, rows.keys = rows.times[valid], {n: k[valid] for n, k in rows.keys.items()}
        rows.issued = None if rows.issued is None else rows.issued[valid]
    return cells.keep(valid)


def _categories(column: pa.ChunkedArray) -> pd.Categorical:
    texts, codes = distinct(column)
    merged, names = pd.factorize(texts.to_pandas())  # cells may differ only in their padding
    return pd.Categorical.from_codes(merged[codes], names)


def _elapsed(cells: Cells, time: Time, tick: int) -> np.ndarray:
    if time.columns:
        return elapsed_times(cells.columns[time.columns[0]], tick)
    return (cells.lines - cells.lines[0]) * tick


def _station(rows: Rows, sheet: Sheet, cells: Cells) -> None:
    if sheet.station:
        stations = [name for name in distinct(cells.columns[sheet.station])[0].to_pylist() if name]
        stations = list(dict.fromkeys(stations))
        if len(stations) > 1 and "curve" not in sheet.columns:
            raise Ambiguity(
                f"{sheet.path}: column {sheet.station!r} holds several stations "
                f"({', '.join(stations[:12])}); choose one with "
                f'`where: {{"{sheet.station}": "{stations[0]}"}}` in a dataset file, or '
                f'combine them as one plant with `device: "{sheet.station}"`',
                "where",
                stations,
                sheet.station,
            )
        rows.station = stations[0] if stations else None
        rows.site = sheet.sites.get(rows.station or "", rows.site)
    if sheet.site_columns:
        rows.site = site_from(*(cells.columns[name][0].as_py() for name in sheet.site_columns))
