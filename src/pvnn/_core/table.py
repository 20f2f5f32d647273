"""The canonical table that every layer passes on, and its stored form."""

import hashlib
import json
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from pvnn._core.errors import PvnnError
from pvnn._core.files import atomic, check_format
from pvnn._core.notes import Note, as_records

FORMAT = 2  # format 1 lacks `elapsed`, `leads`, and the site's planes, tracker and capacity
FORECAST = "_forecast"  # the ending of a forecast source's columns
ORIGINS = ("measured", "satellite", "simulated", "reconstructed")
IRRADIANCES = ("poa_global", "ghi", "dni", "dhi")
POWERS = ("ac_power", "dc_power", "p_mp")
CURRENTS = ("ac_current", "dc_current", "i_sc", "i_mp")
SUMMED = (*POWERS, *CURRENTS, "load", "wind_power")  # over devices; the others are averaged
SCHEDULED = ("price", "export_price", "planned_load")  # known ahead, and held through an interval
WEATHER = (*IRRADIANCES, "temp_module", "temp_air", "wind_speed", "relative_humidity", "pressure")
UNITS = {
    **dict.fromkeys(IRRADIANCES, "W/m²"),
    **dict.fromkeys(("temp_air", "temp_module"), "°C"),
    "pressure": "Pa",
    "relative_humidity": "%",
    "wind_speed": "m/s",
    **dict.fromkeys(POWERS, "W"),
    **dict.fromkeys(("dc_voltage", "ac_voltage", "v_oc", "v_mp", "voltage"), "V"),
    **dict.fromkeys((*CURRENTS, "current"), "A"),
    **dict.fromkeys(("load", "planned_load", "wind_power"), "W"),
    **dict.fromkeys(("price", "export_price"), "per kWh"),
    "snow_depth": "cm",
}


@dataclass(frozen=True)
class Site:
    """Degrees north and east, metres; the array's tilt and azimuth (180 faces south) if known."""

    latitude: float
    longitude: float
    altitude: float = 0.0
    tilt: float | None = None
    azimuth: float | None = None
    # Each plane has `tilt`, `azimuth` and maybe its `share` of the array.
    planes: list[dict[str, float]] | None = field(default=None, hash=False)
    # Any of `axis_tilt`, `axis_azimuth`, `max_angle`, `gcr` and `backtrack`; {} states none.
    tracker: dict[str, Any] | None = field(default=None, hash=False)
    capacity: float | None = None  # the array's rated DC watts

    def facts(self) -> dict[str, Any]:
        """Plain values, with the array's description only where it is stated."""
        rare = ("planes", "tracker", "capacity")
        return {k: v for k, v in asdict(self).items() if v is not None or k not in rare}


@dataclass(frozen=True, eq=False)
class Table:
    """Rows in canonical names and units, with what is known about them.

    `frame` has a default index. A time series has a sorted, unique `time` column (UTC,
    nanoseconds) and float64 values. I-V curves are long: an integer `curve`, `voltage`, `current`
    and the conditions, with `time` where it is known. A table read by device has a text `device`
    column too, and is sorted by time and device.
    """

    frame: pd.DataFrame
    name: str = "data"
    site: Site | None = None
    origin: str = "measured"
    timezone: str = "UTC"  # the zone that the files were written in
    label: str = "instant"  # "start" where a row averages the `step` that follows its time
    step: pd.Timedelta | None = None  # the usual spacing; None where there is none
    notes: tuple[Note, ...] = ()  # what reading dropped, merged or assumed
    elapsed: bool = False  # a bench record: `time` is 1970-01-01 plus the time from its start
    leads: dict[str, float] = field(default_factory=dict)  # seconds, of each forecast column
    origins: dict[str, str] = field(default_factory=dict)  # of each column, where they differ

    @property
    def is_curves(self) -> bool:
        return "curve" in self.frame

    @property
    def variables(self) -> list[str]:
        return [
            name
            for name in self.frame
            if name not in ("time", "curve") and not self._names_devices(name)
        ]

    def _names_devices(self, name: str) -> bool:
        return name == "device" and not pd.api.types.is_numeric_dtype(self.frame[name])

    @property
    def span(self) -> pd.Timedelta:
        """The time that one row averages: zero for instants."""
        return self.step if self.label == "start" and self.step is not None else pd.Timedelta(0)

    def with_frame(self, frame: pd.DataFrame) -> "Table":
        return replace(self, frame=frame.reset_index(drop=True))

    def last_of(self, column: str) -> pd.Timestamp | None:
        """The time of the column's last value."""
        if column not in self.frame or not self.frame[column].count():
            return None
        return self.frame["time"][self.frame[column].last_valid_index()]

    def before(self, moment: pd.Timestamp) -> "Table":
        return self.with_frame(self.frame[self.frame["time"] < moment])

    def since(self, moment: pd.Timestamp) -> "Table":
        return self.with_frame(self.frame[self.frame["time"] >= moment])

    def after(self, moment: pd.Timestamp) -> "Table":
        return self.with_frame(self.frame[self.frame["time"] > moment])

    def digest(self) -> str:
        rows = pd.util.hash_pandas_object(self.frame).to_numpy()
        return hashlib.sha256(rows.tobytes()).hexdigest()[:16]

    def facts(self) -> dict[str, Any]:
        """All but the rows, as plain values."""
        return {
            "name": self.name,
            "site": self.site.facts() if self.site else None,
            "origin": self.origin,
            "timezone": self.timezone,
            "label": self.label,
            "step": None if self.step is None else self.step.value / 1e9,
            "notes": [note.text for note in self.notes],
            "elapsed": self.elapsed,
            "leads": dict(self.leads),
            "origins": dict(self.origins),
        }

    @classmethod
    def from_facts(cls, frame: pd.DataFrame, facts: dict[str, Any]) -> "Table":
        typed: dict[str, Any] = {
            "site": Site(**facts["site"]) if facts["site"] else None,
            "step": None if facts["step"] is None else pd.Timedelta(round(facts["step"] * 1e9)),
            "notes": tuple(Note("read", text) for text in facts["notes"]),
        }
        return cls(frame, **(facts | typed))


def local_zone(table: Table) -> tuple[str, str]:
    """The files' zone, or the longitude's where they were written in UTC; and what to call it."""
    zone = table.timezone
    if zone == "UTC" and table.site and (hours := round(table.site.longitude / 15)):
        zone = f"Etc/GMT{-hours:+d}"
    fixed = re.fullmatch(r"Etc/GMT([+-]\d+)", zone)  # whose sign is the reverse of the usual one
    return zone, f"UTC{-int(fixed[1]):+d}" if fixed else zone


def moment_of(text: object, zone: str) -> pd.Timestamp:
    """A time that a user wrote, in `zone` unless it states its own. Raises ValueError."""
    moment = pd.to_datetime(str(text), format="ISO8601")
    if moment.tzinfo is None:
        return moment.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    return moment


def start_of(text: object, table: Table) -> pd.Timestamp:
    """The time that a user gave as --from."""
    try:
        if table.elapsed:
            return pd.Timestamp(round(float(str(text)) * 1e9), tz="UTC")
        if pd.isna(moment := moment_of(text, table.timezone)):
            raise ValueError("it is empty")
        return moment.as_unit("ns")
    except ValueError as error:
        form = "seconds from the record's start" if table.elapsed else "2024-01-31"
        raise PvnnError(f"--from {str(text)!r} is not a time; write it as {form}") from error


def place_text(key: pd.Timestamp | int, table: Table) -> str:
    """A time or a curve's number, as the table's user knows it."""
    if not isinstance(key, pd.Timestamp):
        return f"curve {key}"
    if table.elapsed:
        return f"{key.value / 1e9:g} s"
    return f"{key.tz_convert(table.timezone):%Y-%m-%d %H:%M}"


def date_text(time: pd.Timestamp, table: Table) -> str:
    return place_text(time, table).partition(" ")[0]


def with_seconds(frame: pd.DataFrame, columns: Sequence[str] = ("time",)) -> pd.DataFrame:
    """A bench record's rows with `time` as the seconds from its start, as its user knows them."""
    return frame.assign(**{n: pd.DatetimeIndex(frame[n]).as_unit("ns").asi8 / 1e9 for n in columns})


def save_table(table: Table, path: Path) -> None:
    """Write Parquet, with the facts and the format version in its metadata, or CSV."""
    if path.suffix not in (".csv", ".parquet"):
        raise PvnnError(f"{path}: a table is written as .csv or .parquet; use one of those endings")
    with atomic(path) as scratch:
        if path.suffix == ".csv":
            frame = with_seconds(table.frame) if table.elapsed else table.frame
            frame.to_csv(scratch, index=False)
            return
        rows = pa.Table.from_pandas(table.frame, preserve_index=False)
        stamp = json.dumps(
            {"format": FORMAT, "facts": table.facts(), "notes": as_records(table.notes)}
        )
        pq.write_table(rows.replace_schema_metadata({"pvnn": stamp}), scratch)


def is_stored_table(path: Path) -> bool:
    try:
        return b"pvnn" in (pq.read_schema(path).metadata or {})
    except (OSError, pa.ArrowException):
        return False


def load_table(path: Path) -> Table:
    try:
        rows = pq.read_table(path)
        stamp = json.loads((rows.schema.metadata or {})[b"pvnn"])
        check_format(path, stamp["format"], FORMAT)
        table = Table.from_facts(rows.to_pandas(), stamp["facts"])
        notes = tuple(Note(**record) for record in stamp.get("notes", ()))
        return replace(table, notes=notes or table.notes)  # earlier tables have the texts alone
    except (OSError, KeyError, TypeError, ValueError, pa.ArrowException) as error:
        raise PvnnError(
            f"{path}: not a whole pvnn table; write it again with `pvnn read`"
        ) from error
