"""From a dataset file, data files or a DataFrame to the canonical table."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyarrow as pa

from pvnn._core.errors import PvnnError
from pvnn._core.notes import Note
from pvnn._core.table import UNITS, Site, Table, is_stored_table, load_table
from pvnn._readers.columns.names import suggest
from pvnn._readers.dataset.joining import PLAIN, Request, join
from pvnn._readers.dataset.unread import overlooked, unread_notes
from pvnn._readers.dataset_file import LABELS, Column, Dataset, Source, Time, load_dataset
from pvnn._readers.file_table import arrow_sheet
from pvnn._readers.finding import files_in, is_dataset_file
from pvnn._readers.formats import open_sheets
from pvnn._readers.sources.belonging import OtherKind
from pvnn._readers.sources.one_source import near, sheet_rows, source_rows, source_tables
from pvnn._readers.sources.series import Series
from pvnn._readers.times.elapsed import FIRST_SERIAL
from pvnn._readers.times.zones import SECOND


def read(paths: Sequence[Path], optional: Collection[str] = (), request: Request = PLAIN) -> Table:
    """Read one dataset file, or data files and folders that describe themselves.

    `optional` names columns that the files may lack although the dataset file maps them.
    """
    paths = [Path(path) for path in paths]
    if not any(map(is_dataset_file, paths)):
        files = data_files(paths)
        if len(files) == 1 and is_stored_table(files[0]):
            stored = load_table(files[0])
            apart = "device" in stored.frame and "device" not in stored.variables
            if apart == request.by_device and request.device is None and not request.on_one_grid:
                return stored
        sources = (_labelled(source, request.usual_label) for source in sources_of(files))
        dataset = Dataset(files[0].name.partition(".")[0], tuple(sources))
    elif len(paths) == 1:
        dataset = load_dataset(paths[0], optional)
    else:
        raise PvnnError(f"{paths[0]}: give one dataset file alone, or only data files")
    return _read_dataset(dataset, str(paths[0]), optional, request)


def _labelled(source: Source, label: str | None) -> Source:
    """Files in canonical names that state no label take this one, as a DataFrame does."""
    sheet = next(open_sheets(source.files[0], source), None) if label else None
    if sheet is None or sheet.time.label:
        return source
    if any(column.sources != (name,) for name, column in sheet.columns.items()):
        return source
    return replace(source, time=replace(source.time, label=label))


def dataset_files(dataset: Path) -> list[Path]:
    """The data files that a dataset file matches."""
    sources = load_dataset(dataset).sources
    return list(dict.fromkeys(file for source in sources for file in source.files))


def _read_dataset(dataset: Dataset, at: str, optional: Collection[str], request: Request) -> Table:
    tables, unread = _tables(dataset, optional, request)
    # A source whose only columns are optional and absent has no say in the rate.
    tables = [table for table in tables if table.variables]
    if not tables:
        raise PvnnError(f"{at}: the files hold none of the columns; check `files` and `columns`")
    sites = [table for table in tables if table.site]
    for other in sites:
        if not dataset.site and not near(other.site, sites[0].site):  # type: ignore[arg-type]
            raise PvnnError(
                f"{at}: {other.name} and {sites[0].name} are from different places; to join "
                "them all the same, give the `site` in a dataset file"
            )
    tables = [replace(table, site=dataset.site or table.site) for table in tables]
    table = join(tables, dataset.step, at, request)
    dated = "time" in table.frame and not table.elapsed
    origins = table.origins if len(set(table.origins.values())) > 1 else {}
    return replace(
        table,
        name=dataset.name,
        origin=dataset.origin or table.origin,
        origins=origins,
        timezone=(dated and _zone_given(dataset)) or table.timezone,
        notes=(*unread_notes([*unread, *overlooked(dataset)]), *table.notes),
    )


def _tables(
    dataset: Dataset, optional: Collection[str], request: Request
) -> tuple[list[Series], list[Path]]:
    """Each source's series, and the files of their folders that none of them took."""
    apart = request.by_device or request.device is not None
    tables: list[Series] = []
    taken: set[Path] = set()
    left: dict[Path, list[OtherKind]] = {}
    for source in dataset.sources:
        source = replace(source, apart=apart)
        passed: dict[Path, OtherKind] = {}
        if parts := source_rows(source, optional, passed):
            tables += source_tables(source, parts, dataset.site, request.newest)
        taken |= set(source.files) - set(passed)
        for path, reason in passed.items():
            left.setdefault(path, []).append(reason)
    unread = [path for path in left if path not in taken]
    if akin := [reason for path in unread for reason in left[path] if reason.akin]:
        raise PvnnError(f"{akin[0]} (if the file is no part of the data, list it under `ignore`)")
    return tables, unread


def _zone_given(dataset: Dataset) -> str | None:
    """The table's zone, if the user gave one. UTC on a later source says nothing of the site."""
    first, *later = (source.time.timezone for source in dataset.sources)
    local = next((zone for zone in later if zone not in (None, "UTC")), None)
    return dataset.timezone or first or local


def data_files(paths: Sequence[Path]) -> list[Path]:
    files = list(dict.fromkeys(file for path in paths for file in files_in(Path(path))))
    if not files:
        raise PvnnError(f"{', '.join(map(str, paths)) or 'DATASET'}: no data files; name some")
    return files


def sources_of(files: list[Path]) -> list[Source]:
    """Group files that share a format and a set of columns. Empty files go with the first."""
    if len(files) == 1:
        return [Source(files[0].name, tuple(files))]
    groups: dict[object, list[Path]] = {}
    empty = []
    for file in files:
        sheet = next(open_sheets(file, Source(file.name, (file,))), None)
        if sheet is None:
            empty.append(file)
            continue
        curves = sheet.curves or "curve" in sheet.columns
        layout = (sheet.format, sheet.step, sheet.time.label, curves, sheet.forecast is None)
        columns = frozenset(sheet.columns) if not curves else None
        named = (sheet.general or sheet.format in ("Parquet", "Campbell TOA5")) and not curves
        names = frozenset(sheet.names) if named else None
        groups.setdefault((layout, columns, names), []).append(file)
    listed = list(groups.values()) or [[]]
    listed[0] = sorted(listed[0] + empty, key=files.index) if empty else listed[0]
    return [Source(group[0].name, tuple(group)) for group in listed]


def from_frame(
    frame: pd.DataFrame,
    site: Site | None = None,
    label: str | None = None,
    request: Request = PLAIN,
) -> Table:
    """A DataFrame in canonical names, with a zone-aware `time` column or index, or long curves."""
    at = Path("the DataFrame")
    if label not in (None, *LABELS):
        raise PvnnError(f"unknown label {label!r}; {suggest(str(label), LABELS)}")
    if "time" not in frame and isinstance(frame.index, pd.DatetimeIndex | pd.TimedeltaIndex):
        frame = frame.rename_axis("time").reset_index()
    frame = frame.rename(columns=str)
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise PvnnError(f"{at}: two columns are named {twice!r}; drop or rename one")
    if "time" not in frame and "curve" not in frame:
        raise PvnnError(f"{at}: no `time` column or DatetimeIndex, and no `curve` column; add one")
    if "time" in frame and pd.api.types.is_datetime64_dtype(frame["time"]):
        raise PvnnError(f"{at}: the times have no time zone; give them one with `tz_localize`")
    tick = None
    if "time" in frame and pd.api.types.is_timedelta64_dtype(frame["time"]):
        frame, tick = frame.assign(time=frame["time"] / pd.Timedelta(1, "s")), SECOND
    elif "time" in frame and pd.api.types.is_numeric_dtype(frame["time"]):
        tick = SECOND if frame["time"].min() < FIRST_SERIAL and "curve" not in frame else None
    numeric = frame.select_dtypes(["number", "bool"], "timedelta")
    names = [name for name in frame if name in UNITS or name == "curve" or name in numeric]
    named = "device" in frame and "curve" not in frame
    stacked = named and ("device" not in numeric or frame["time"].duplicated().any())
    keys = ("device",) if stacked else ()
    names = [name for name in names if name not in ("time", *keys)]
    if not names or frame.empty:
        raise PvnnError(f"{at}: no rows or no columns of numbers; use names such as ghi, ac_power")
    arrays = {name: _array(frame[name]) for name in ("time", *keys, *names) if name in frame}
    sheet = arrow_sheet(at, "DataFrame", pa.table(arrays), 1, site=site, keys=keys, canonical=True)
    sheet.time = Time(("time",) if "time" in frame else (), label=label, tick=tick)
    source = Source("data", (), columns={name: Column((name,)) for name in names})
    source = replace(source, device="device" if keys else None)
    parts = sheet_rows([sheet], source, (), None)
    if not parts:
        raise PvnnError(f"{at}: no row has both a time and values; check the columns")
    table = join(source_tables(source, parts), None, str(at), request)
    texts = [name for name in frame if name not in arrays]
    notes = [
        Note("column dropped", f"{n!r} was left out, as it holds no numbers", n) for n in texts
    ]
    return replace(table, notes=(*table.notes, *notes))


def _array(column: pd.Series) -> pa.Array:
    try:
        return pa.array(column)
    except (pa.ArrowException, TypeError):  # numbers mixed with text
        return pa.array(column.astype(str))
