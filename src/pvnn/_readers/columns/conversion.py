"""From a file's columns to canonical values."""

from dataclasses import dataclass, replace
from difflib import get_close_matches

import numpy as np
import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.notes import Notes
from pvnn._core.table import UNITS
from pvnn._readers.ambiguity import Ambiguity
from pvnn._readers.columns.stated import own_unit, unit_elsewhere, without_units
from pvnn._readers.columns.units import Unit, known_units, parse_unit
from pvnn._readers.dataset_file import Column, Source
from pvnn._readers.file_table import Sheet
from pvnn._readers.text.cells import Cells
from pvnn._readers.text.numbers import Style, distinct, to_numbers


@dataclass(frozen=True)
class Mapped:
    """What was done to a column, for joining files and for `inspect`."""

    column: Column
    unit: str | None  # as written, if anything states it
    energy: bool
    asked: bool = True  # the dataset file maps it
    sure: bool = False  # of its unit, although none is written
    kilo_or_mega: bool = False  # it was read in kW, but its format also has MW


def style_of(sheet: Sheet, source: Source) -> Style:
    missing = (*sheet.missing, *source.missing)
    return Style(source.decimal or sheet.decimal, missing, bool(source.decimal), sheet.semicolons)


def convert(
    name: str, column: Column, sheet: Sheet, cells: Cells, source: Source, notes: Notes
) -> tuple[np.ndarray, Mapped]:
    """Canonical values, with energy in joules."""
    parts, kinds = [], set()
    # The variables of a long table share one column, in which each row is one of theirs.
    shared = sheet.long and column.sources[0] in sheet.variables
    for header in column.sources[:1] if shared else column.sources:
        values, text = _values(name, header, column, sheet, cells, source, notes)
        unit = Unit("") if column.unconverted else _unit(name, header, text, sheet)
        if (column.scale * unit.scale, unit.offset) != (1, 0):
            values = values * (column.scale * unit.scale) + unit.offset
        parts.append(values)
        kinds.add(unit.energy)
    if len(kinds) > 1:
        raise PvnnError(f"{sheet.path}: {name} adds energy to power; list only one kind")
    values = sum(parts[1:], parts[0])
    if column.unconverted and text and parse_unit(text, UNITS[name]) != Unit(UNITS[name]):
        notes.add(
            "kept as it is",
            f"{name} stays in {text}, as in version 1 of the dataset file, although pvnn takes it "
            f"for {UNITS[name]}; to convert it, add `version: 2` at the top",
            name,
        )
    if name not in UNITS and source.names_columns:
        close = get_close_matches(name, UNITS, 1, 0.85)
        if (close or column.unit) and not source.forecast:
            hint = f" (did you mean {close[0]}?)" if close else ""
            said = f"{name} is not a canonical name{hint}, so its values are kept as they are"
            notes.add("kept as it is", said, name)
        elif factor := _factor_to_watts(column):
            said = (
                f"{name} stays in {column.unit}; for a service's power, write `scale: {factor:g}`"
            )
            notes.add("kept as it is", said, name)
    if column.cumulative is None and header in sheet.counters:
        column = replace(column, cumulative=True)
    elif column.cumulative is None and header in sheet.amounts:
        column = replace(column, cumulative=False)
    if column.cumulative and not unit.energy and (name in UNITS or not source.forecast):
        raise PvnnError(f"{sheet.path}: {name} is `cumulative`, so give it a `unit` such as kWh")
    sure = sheet.canonical or abs(column.scale) != 1
    either = header == sheet.kilo_or_mega and name in UNITS and not (column.unit or sure)
    return values, Mapped(column, text, unit.energy, source.names_columns, sure, either)


def _factor_to_watts(column: Column) -> float | None:
    """Where a column states a unit of power other than W, and no scale."""
    unit = parse_unit(column.unit, "W") if column.unit and column.scale == 1 else None
    is_other_power = unit and unit.canonical == "W" and not unit.energy and unit.scale != 1
    return unit.scale if unit and is_other_power else None


def _values(
    name: str,
    header: str,
    column: Column,
    sheet: Sheet,
    cells: Cells,
    source: Source,
    notes: Notes,
) -> tuple[np.ndarray, str | None]:
    """One header's numbers, and the unit that they are in if anything states it."""
    canonical = UNITS.get(name, "")
    holder = sheet.long.value if sheet.long and header in sheet.variables else header
    text = column.unit or own_unit(sheet, cells, header, canonical)
    written, text, factors = without_units(cells.columns[holder], text, canonical)
    # Whoever gave a scale has converted the column by hand.
    if not text and canonical and abs(column.scale) == 1:
        text = unit_elsewhere(sheet, cells, header, canonical, notes)

    def place(row: int) -> str:
        return f"{sheet.path}, line {cells.lines[row]}, column {holder!r}"

    values = to_numbers(written, style_of(sheet, source), place, notes)
    if text and canonical and not parse_unit(text, canonical) and np.isnan(values).all():
        text = None  # no values need no unit
    return values if factors is None else values * factors, text


def _unit(name: str, header: str, text: str | None, sheet: Sheet) -> Unit:
    canonical = UNITS.get(name)
    if canonical is None or text is None:  # other columns keep their values as they are
        return Unit(canonical or "")
    unit = parse_unit(text, canonical)
    if unit is None or unit.canonical != canonical:
        problem = "an unknown unit" if unit is None else f"not a unit of {name}"
        raise Ambiguity(
            f"{sheet.path}, column {header!r}: {text!r} is {problem}; write `{name}: {{from: "
            f'"{header}", unit: UNIT}}` with one of {known_units(canonical)}',
            "unit",
            known_units(canonical).split(", "),
            name,
        )
    return unit


def curve_ids(cells: Cells, header: str, sheet: Sheet, notes: Notes) -> np.ndarray:
    """Whole-number ids as they are; any others numbered from 1 in order of appearance."""
    texts, codes = distinct(cells.columns[header])
    ids = pd.Series(texts.to_pylist(), dtype=str)
    blank = (ids == "").to_numpy()[codes]
    if blank.any():
        raise PvnnError(
            f"{sheet.path}, line {cells.lines[blank.argmax()]}, column {header!r}: no curve id; "
            "give one in every row"
        )
    if ids.str.fullmatch(r"-?\d{1,18}(\.0+)?").all():
        return ids.str.replace(r"\.0+$", "", regex=True).astype("int64").to_numpy()[codes]
    text = "curves were numbered from 1 in order of appearance, in place of their text ids"
    notes.add("curves renumbered", text)
    return pd.factorize(ids)[0][codes] + 1
