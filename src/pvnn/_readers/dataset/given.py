"""What a caller gives as data, a DataFrame or paths, as a table."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.resources import dataset_path
from pvnn._core.table import Table
from pvnn._readers.dataset.assembly import from_frame, read
from pvnn._readers.dataset.joining import Request
from pvnn._readers.stated_site import site_given

Data: TypeAlias = pd.DataFrame | str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def table_of(
    data: Data,
    optional: Collection[str] = (),
    site: Mapping[str, Any] | None = None,
    label: str | None = None,
    *,
    by_device: bool = False,
    device: str | None = None,
    newest: bool = False,
    grid: tuple[pd.Timedelta, str] | None = None,
    usual_label: str | None = None,
    until: pd.Timestamp | None = None,
    past_as_fitted: bool = False,
    on_one_grid: bool = False,
    at_meters_step: bool = False,
) -> Table:
    """The plant's table, or with `by_device` a row for each device and time, or one `device`'s.

    Forecasts come from the newest run that is old enough, or with `newest` from the newest.
    With `past_as_fitted` too, the times that have been measured prefer one that is old enough.
    `grid` is the step and label that they take where no measurement sets those. Rows in
    canonical names that state no label have the `usual_label`. Devices are combined by their rows
    before `until` alone. With `on_one_grid`, they have the times of the plant's table.
    With `at_meters_step`, slower prices are held through the other sources' rows.
    """
    if by_device and device is not None:
        raise PvnnError("ask for one device or for all of them, not both")
    device = None if device is None else str(device)
    request = Request(
        by_device,
        device,
        newest,
        grid,
        usual_label,
        until,
        past_as_fitted,
        on_one_grid,
        at_meters_step,
    )
    if not isinstance(data, pd.DataFrame):
        if site or label:
            raise PvnnError("`site` and `label` describe a DataFrame; put them in the dataset file")
        paths = [data] if isinstance(data, str | os.PathLike) else data
        if not isinstance(paths, Sequence):
            raise PvnnError(f"the data is a {type(data).__name__}; give a DataFrame or paths")
        return read([dataset_path(path) for path in paths], optional, request)
    facts = data.attrs.get("pvnn", {})
    place = site_given(given) if (given := site or facts.get("site")) else None
    table = from_frame(data, place, label or facts.get("label", usual_label), request)
    kept = {key: facts[key] for key in ("name", "origin", "origins", "timezone") if key in facts}
    kept["leads"] = {k: v for k, v in facts.get("leads", {}).items() if k in table.frame}
    if facts.get("elapsed"):
        notes = tuple(note for note in table.notes if note.code != "unlikely times")
        kept |= {"elapsed": True, "notes": notes}
    return replace(table, **kept)
