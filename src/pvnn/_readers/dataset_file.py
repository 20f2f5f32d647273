"""The dataset file: which files to read, and what they do not say about themselves."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from pvnn._core.errors import PvnnError
from pvnn._core.table import FORECAST, ORIGINS, UNITS, Site, check_format
from pvnn._readers.columns.names import fold
from pvnn._readers.columns.units import parse_unit
from pvnn._readers.entries import (
    as_choice,
    as_duration,
    as_flag,
    as_mapping,
    as_number,
    as_text,
    as_texts,
)
from pvnn._readers.finding import files_matching, is_folder
from pvnn._readers.stated_site import site_in_file
from pvnn._readers.text.unpacking import as_utf8, read_bytes
from pvnn._readers.times.zones import SECOND, tick, zone_name

VERSION = 2
# Version 1 had no units for these, and kept their values as they were.
_NEW_IN_2 = ("load", "planned_load", "wind_power", "price", "export_price", "snow_depth")
DEVICE_WORDS = ("file", "columns", "rows", "none")
_SEPARATORS = {
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "spaces": " ",
    "comma": ",",
    "semicolon": ";",
}
_TOP_KEYS = ("version", "site", "timezone", "origin", "step", "ignore", "sources")
_SOURCE_KEYS = (
    *("files", "time", "columns", "where", "missing", "decimal", "encoding", "sheet"),
    *("device", "forecast", "separator", "header", "names", "origin"),
)
LABELS = ("start", "end", "instant")


@dataclass(frozen=True)
class Column:
    """Where a column comes from: one of the file's, or the sum of several."""

    sources: tuple[str, ...]
    unit: str | None = None
    cumulative: bool | None = None
    scale: float = 1.0
    unconverted: bool = False  # a canonical name that the dataset file's version did not know
    devices: tuple[str, ...] = ()  # a name for each of the sources, where each is one device's


def headers_of(columns: Mapping[str, Column]) -> list[str]:
    return [header for column in columns.values() for header in column.sources]


@dataclass(frozen=True)
class Time:
    columns: tuple[str, ...] = ()
    format: str | None = None
    timezone: str | None = None
    label: str | None = None
    ignore_offset: bool = False
    tick: int | None = None  # of a bench record: nanoseconds in one unit of its time, or in a row
    counted: bool = False  # a bench record without a time column
    order: str | None = None  # of day and month in the format, where the dates do not show it
    local: str | None = None  # the dataset's zone, which never replaces one that a file states
    binding: bool = False  # the file states its offset, so only `ignore_offset` replaces it


@dataclass(frozen=True)
class Forecast:
    lead: pd.Timedelta
    issued: tuple[str, ...] = ()  # the column or columns of each run's time


@dataclass(frozen=True)
class Source:
    name: str
    files: tuple[Path, ...]
    time: Time = Time()
    columns: dict[str, Column] = field(default_factory=dict)
    where: dict[str, str] = field(default_factory=dict)
    missing: tuple[str, ...] = ()
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    device: str | None = None  # a column, or one of DEVICE_WORDS
    forecast: Forecast | None = None
    separator: str | None = None
    header: int | None = None  # its line, counted from 1; 0 for none
    names: tuple[str, ...] = ()
    origin: str | None = None
    apart: bool = False  # the caller wants devices, so their columns beat a column of totals
    patterns: tuple[str, ...] = ()  # its `files`, as they are written
    from_folders: frozenset[Path] = frozenset()  # those of its files that only a folder brought
    previewing: bool = False  # `inspect` reads it, so every doubt is a question

    @property
    def names_columns(self) -> bool:
        """Whether the user chose its columns. A preview only repeats pvnn's own choice."""
        return bool(self.columns) and not self.previewing

    def needed(self, optional: Collection[str]) -> dict[str, Column]:
        """Its columns, less the `optional` ones, which go by their names in the table."""
        ending = FORECAST if self.forecast else ""
        return {name: own for name, own in self.columns.items() if name + ending not in optional}


@dataclass(frozen=True)
class Dataset:
    name: str
    sources: tuple[Source, ...]
    site: Site | None = None
    origin: str | None = None
    step: pd.Timedelta | None = None
    timezone: str | None = None
    folder: Path | None = None  # that of the dataset file
    ignored: frozenset[Path] = frozenset()  # resolved


class _TextLoader(yaml.BaseLoader):
    """Every scalar stays text, so `no`, `-05:00` and `010` mean what they say."""

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        mapping = super().construct_mapping(node, deep)
        seen = set()
        for key, _ in node.value:
            if key.value in seen:
                raise yaml.MarkedYAMLError(None, None, f"{key.value!r} given twice", key.start_mark)
            seen.add(key.value)
        merged = mapping.pop("<<") if isinstance(mapping.get("<<"), dict) else {}
        return merged | mapping


def load_dataset(path: Path, optional: Collection[str] = ()) -> Dataset:
    """A source that maps only `optional` columns is left out if it has no files."""
    document = _document(path)
    at = str(path)
    version = None
    if isinstance(document, dict) and "version" in document:
        version = int(as_number(document["version"], f"{at}: version", 1, 1e6))
        check_format(path, version, VERSION)
    top = as_mapping(document, at, _TOP_KEYS)
    sources = top.get("sources")
    if not sources or isinstance(sources, str):
        raise PvnnError(f"{at}: no list of `sources`; `pvnn inspect FILE...` prints one")
    sources = sources if isinstance(sources, list) else [sources]
    optional = optional if len(sources) > 1 else ()
    zone = as_text(top.get("timezone"), f"{at}: timezone")
    zone = zone and zone_name(zone, at)
    ignored = frozenset(
        file.resolve()
        for pattern in as_texts(top.get("ignore", []), f"{at}: ignore")
        for file in files_matching(pattern, path.parent, at)
    )
    parsed: list[Source] = []
    for number, entry in enumerate(sources, 1):
        source = _source(entry, f"{at}: source {number}", path.parent, optional, version, ignored)
        if source.from_folders and any(source.name == other.name for other in parsed):
            source = replace(source, name=f"{source.name} (source {number})")
        parsed.append(replace(source, time=replace(source.time, local=zone)))
    return Dataset(
        name=path.stem,
        sources=tuple(source for source in parsed if source.files),
        site=site_in_file(top["site"], f"{at}: site") if "site" in top else None,
        origin=as_choice(top.get("origin"), f"{at}: origin", ORIGINS),
        step=as_duration(top["step"], f"{at}: step") if "step" in top else None,
        timezone=zone,
        folder=path.parent,
        ignored=ignored,
    )


def _document(path: Path) -> Any:
    text = as_utf8(path, read_bytes(path), None)[0].decode()
    # YAML lets no plain value start with % or *, which is how formats and globs start.
    text = re.sub(
        r"(?m)\b(format|files|unit): +([%*][^\n}']*?)(?= *(, *\w+:|}| #|$))",
        lambda found: found[0] if f"&{found[2][1:]} " in text else f"{found[1]}: '{found[2]}'",
        text,
    )
    try:
        return yaml.load(text, _TextLoader)
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}" if mark else ""
        raise PvnnError(
            f"{path}{line}: not valid YAML ({getattr(error, 'problem', 'unreadable text')}); "
            "check the indentation, and quote names that hold brackets, commas or colons"
        ) from error


def _source(
    value: Any,
    at: str,
    folder: Path,
    optional: Collection[str],
    version: int | None,
    ignored: Collection[Path],
) -> Source:
    entry = {"files": value} if isinstance(value, str) else value
    source = as_mapping(entry, at, _SOURCE_KEYS)
    patterns = as_texts(source.get("files", []), f"{at}: files")
    if not patterns:
        raise PvnnError(f"{at}: no `files`; add a path or a glob, such as `files: logs/*.csv`")
    encoding = as_text(source.get("encoding"), f"{at}: encoding")
    try:
        b"a".decode(encoding or "utf-8", "ignore")
    except LookupError as error:
        raise PvnnError(f"{at}: unknown encoding {encoding!r}; try utf-8 or cp1252") from error
    columns = as_mapping(source.get("columns", {}), f"{at}: columns")
    where = as_mapping(source.get("where", {}), f"{at}: where")
    forecast = _forecast(source["forecast"], f"{at}: forecast") if "forecast" in source else None
    names = set(columns)
    if forecast:
        columns = {name.removesuffix(FORECAST): _from(name, item) for name, item in columns.items()}
        names, version = {f"{name}{FORECAST}" for name in columns}, VERSION
    files, named = [], set()
    for pattern in patterns:
        found = files_matching(pattern, folder, at)
        if not is_folder(pattern, folder):
            named.update(found)
        elif ignored:
            found = [file for file in found if file.resolve() not in ignored]
        files += found
        if not found and not (names and names <= set(optional)):
            raise PvnnError(
                f"{at}: no file matches {pattern!r} from {folder.resolve()}; put the files there, "
                "or correct `files`, which is relative to the dataset file"
            )
    return Source(
        name=patterns[0].removeprefix("package://").lstrip("./") or folder.resolve().name,
        patterns=patterns,
        from_folders=frozenset(files) - named,
        files=tuple(dict.fromkeys(files)),
        time=_time(source.get("time", {}), f"{at}: time"),
        columns={
            name: _column(name, item, f"{at}: {name}", version) for name, item in columns.items()
        },
        where={name: as_text(item, f"{at}: where: {name}") or "" for name, item in where.items()},
        missing=as_texts(source.get("missing", []), f"{at}: missing"),
        decimal=as_choice(source.get("decimal"), f"{at}: decimal", (".", ",")),
        encoding=encoding,
        sheet=as_text(source.get("sheet"), f"{at}: sheet"),
        device=as_text(source.get("device"), f"{at}: device"),
        forecast=forecast,
        origin=as_choice(source.get("origin"), f"{at}: origin", ORIGINS),
        separator=_separator(entry.get("separator") or None, f"{at}: separator"),
        header=_header(source.get("header"), f"{at}: header"),
        names=as_texts(source.get("names", []), f"{at}: names"),
    )


def _from(name: str, column: Any) -> Any:
    return {"from": name} | column if isinstance(column, dict) else column or name


def _forecast(value: Any, at: str) -> Forecast:
    forecast = as_mapping(value, at, ("lead", "issued"))
    if "lead" not in forecast:
        raise PvnnError(f"{at}: needs how long ahead its values were known, as `lead: 24h`")
    issued = as_texts(forecast.get("issued", []), f"{at}: issued")
    return Forecast(as_duration(forecast["lead"], f"{at}: lead", least=0), issued)


def _separator(value: Any, at: str) -> str | None:
    text = as_text(value, at)
    text = text and _SEPARATORS.get(text.lower(), text)
    if text and ('"' in text or "\n" in text):
        raise PvnnError(f'{at}: give what parts the cells, such as ";", tab, spaces or fixed')
    return text


def _header(value: Any, at: str) -> int | None:
    if value is None:
        return None
    return 0 if value in ("none", "false", "no") else int(as_number(value, at, 0, 1e6))


def _time(value: Any, at: str) -> Time:
    keys = ("columns", "format", "timezone", "label", "ignore_offset", "unit", "every")
    time = as_mapping({"every": "1s"} if value == "none" else value, at, keys)
    zone = as_text(time.get("timezone"), f"{at}: timezone")
    ignore_offset = bool(as_flag(time.get("ignore_offset"), f"{at}: ignore_offset"))
    if ignore_offset and not zone:
        raise PvnnError(f"{at}: `ignore_offset` needs the `timezone` that the clock follows")
    return Time(
        columns=as_texts(time.get("columns", []), f"{at}: columns"),
        format=as_text(time.get("format"), f"{at}: format"),
        timezone=zone and zone_name(zone, at),
        label=as_choice(time.get("label"), f"{at}: label", LABELS),
        ignore_offset=ignore_offset,
        tick=_tick(time, at),
        counted="every" in time and not time.get("columns"),
    )


def _tick(time: dict[str, Any], at: str) -> int | None:
    if "every" in time and "unit" in time:
        raise PvnnError(f"{at}: give `unit` for a column of times or `every` for samples, not both")
    if "every" in time:
        return as_duration(time["every"], f"{at}: every").value
    unit = as_text(time.get("unit"), f"{at}: unit")
    size = SECOND if unit in ("sample", "samples") else tick(unit or "")
    if unit and not size:
        raise PvnnError(f"{at}: unknown unit {unit!r}; use s, ms, us, ns, min, h or sample")
    return size


def _column(name: str, value: Any, at: str, version: int | None) -> Column:
    if name == "time":
        raise PvnnError(f"{at}: name the time's columns as `time: {{columns: [NAME]}}` instead")
    alike = [key for key in UNITS if fold(key) == fold(name) and key not in _NEW_IN_2]
    if name not in UNITS and alike:
        raise PvnnError(f"{at}: not a canonical name; did you mean {alike[0]!r}?")
    entry = value if isinstance(value, dict) else {"from": value}
    column = as_mapping(entry, at, ("from", "unit", "cumulative", "scale"))
    unit = as_text(column.get("unit"), f"{at}: unit")
    scale = as_number(column.get("scale", "1"), f"{at}: scale", -1e30, 1e30)
    if not scale:
        raise PvnnError(f"{at}: a `scale` of 0 would erase the values; -1 flips their sign")
    unconverted = name in _NEW_IN_2 and version in (None, 1)
    if unconverted and version is None:  # stating a unit that fits asks for its conversion
        parsed = parse_unit(unit or "", UNITS[name])
        unconverted = not ((parsed and parsed.canonical == UNITS[name]) or "cumulative" in column)
    return Column(
        sources=as_texts(column.get("from", name), f"{at}: from") or (name,),
        unit=unit,
        cumulative=as_flag(column.get("cumulative"), f"{at}: cumulative"),
        scale=scale,
        unconverted=unconverted,
    )
