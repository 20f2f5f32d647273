"""The table under inspection, with the flags and findings so far. Every check works on one."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from pvnn._core.table import CURRENTS, POWERS, Table
from pvnn._quality.screening import REASONS, Finding, Screening, Severity
from pvnn._quality.settings import Settings
from pvnn.physics._constants import ROSS, temperature_factor
from pvnn.physics._geometry import Geometry, split_sky
from pvnn.physics._geometry_fit import fit_geometry
from pvnn.physics._sun import position

HOUR = 3600.0
DAY = 24 * HOUR
OUTPUTS = (*POWERS, *CURRENTS)
ELECTRICAL = (*OUTPUTS, "ac_voltage", "dc_voltage", "v_oc", "v_mp")
_LONGEST_SOLAR_STEP = 3 * HOUR  # longer rows do not resolve the day


class Record:
    def __init__(self, table: Table, settings: Settings) -> None:
        self.table = table
        self.settings = settings
        self.findings: list[Finding] = []
        self.off_clock: set[str] = set()  # variables whose times do not match the sun's
        self.limits: dict[str, float] = {}  # each power's present one, where the light shows it
        self._geometries: dict[tuple[str, bool], Geometry] = {}
        self._codes = {name: np.full(len(table.frame), -1, np.int8) for name in table.variables}

    def alike(self, frame: pd.DataFrame) -> "Record":
        """Of other columns at the same times, whose sun is not worked out again."""
        other = Record(self.table.with_frame(frame), self.settings)
        for name in ("times", "seconds", "step", "day", "sun"):
            setattr(other, name, getattr(self, name))
        return other

    def among(self, names: Iterable[str]) -> list[str]:
        """Those of `names` that still have a value that is not flagged."""
        return [n for n in names if n in self._codes and not np.isnan(self.values(n)).all()]

    def values(self, name: str) -> np.ndarray:
        """The column, with NaN for what has been flagged."""
        raw = self.table.frame[name].to_numpy(dtype=float)
        return np.where(self._codes[name] < 0, raw, np.nan)

    def note(self, rule: str, severity: Severity, name: str | None, message: str) -> None:
        self.findings.append(Finding(rule, severity, name, message))

    def mark(self, name: str, rows: np.ndarray, reason: str) -> np.ndarray:
        """Flag the values in the mask `rows` that are not yet flagged, and return their mask."""
        fresh = rows & ~np.isnan(self.values(name))
        self._codes[name][fresh] = REASONS.index(reason)
        return fresh

    def flag(self, name: str, rows: np.ndarray, reason: str, cause: str) -> None:
        """Mark values and, if there are any, report them: a warning from 1 % of the column."""
        fresh = self.mark(name, rows, reason)
        if count := int(fresh.sum()):
            many = count >= 0.01 * self.table.frame[name].count()
            message = f"{name} {cause}: {counted(count, 'value')}{self.when(fresh)}."
            self.note(reason, "warning" if many else "info", name, message)

    def screening(self) -> Screening:
        kinds = pd.CategoricalDtype(REASONS)
        flags = {
            name: pd.Categorical.from_codes(codes, dtype=kinds)
            for name, codes in self._codes.items()
        }
        order = ("error", "warning", "info")
        findings = sorted(self.findings, key=lambda finding: order.index(finding.severity))
        return Screening(pd.DataFrame(flags, index=self.table.frame.index), findings)

    @cached_property
    def is_series(self) -> bool:
        return not self.table.is_curves and "time" in self.table.frame and len(self.table.frame) > 1

    @cached_property
    def times(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.table.frame["time"])

    @cached_property
    def seconds(self) -> np.ndarray:
        """The middle of each row, from 1970."""
        return (self.times + self.table.span / 2).as_unit("ns").astype("int64").to_numpy() / 1e9

    @cached_property
    def step(self) -> float:
        """The usual spacing in seconds; zero where the rows are no time series."""
        if not self.is_series:
            return 0.0
        if self.table.step is not None:
            return self.table.step.total_seconds()
        return float(np.median(np.diff(self.seconds)))

    @cached_property
    def day(self) -> np.ndarray:
        return np.floor(self.days_elapsed()).astype(np.int32)

    def days_elapsed(self) -> np.ndarray:
        """From 1970 to each row, by mean solar time or else by the files' zone."""
        if self.table.site:
            ahead = self.table.site.longitude * 240
        else:
            ahead = utc_offsets(self.times[:1], self.table.timezone)[0] * 60
        return (self.seconds + ahead) / DAY

    @cached_property
    def sun(self) -> dict[str, np.ndarray] | None:
        """`zenith`, `azimuth` and `hour_angle`; None without a site or with rows too long."""
        if not self.table.site or not 0 < self.step <= _LONGEST_SOLAR_STEP:
            return None
        angles = position(self.times, self.table.site, self.table.span)
        return {str(name): angles[name].to_numpy(dtype=np.float32) for name in angles}

    def elevation(self, name: str) -> np.ndarray | None:
        """The sun's elevation on each row, if it is known and `name` keeps the right time."""
        return None if self.sun is None or name in self.off_clock else 90 - self.sun["zenith"]

    def on_array(
        self, name: str, rows: np.ndarray, ghi: np.ndarray, clear: bool = False
    ) -> np.ndarray:
        """The irradiance on the array that gives `name`, from `ghi` on `rows`.

        With `clear`, that is the clear sky's. The geometry is fitted at the first call.
        """
        assert self.sun is not None and self.table.site is not None
        zenith, azimuth = (self.sun[angle][rows].astype(float) for angle in ("zenith", "azimuth"))
        sky = split_sky(ghi, zenith, azimuth, self.times[rows].day_of_year.to_numpy())
        if (name, clear) not in self._geometries:
            output = self.values(name)[rows]
            found, _ = fit_geometry(self.table.site, sky, output, self.day[rows], clear=clear)
            self._geometries[name, clear] = found
        return self._geometries[name, clear].irradiance(sky)

    def effective_irradiance(self, name: str, light: str, rows: np.ndarray) -> np.ndarray:
        """W/m² on `rows`, to which a sound `name` is proportional: on the array, less the heat."""
        irradiance = self.values(light)[rows]
        if light == "ghi" and self.elevation(name) is not None:
            irradiance = self.on_array(name, rows, irradiance)
        for sensor in self.among(("temp_module", "temp_air"))[:1]:
            measured = pd.Series(self.values(sensor)[rows]).ffill().bfill().to_numpy()
            rise = ROSS * irradiance if sensor == "temp_air" else 0.0
            irradiance = irradiance * temperature_factor(measured + rise)
        return irradiance

    def date(self, row: int) -> str:
        return str(np.datetime64(int(self.day[row]), "D"))

    def when(self, rows: np.ndarray) -> str:
        """The dates of the mask `rows`, to end a sentence with."""
        if not self.is_series:
            return ""
        where = np.flatnonzero(rows)
        first, last = self.date(where[0]), self.date(where[-1])
        if first == last:
            return f" on {first}"
        return f" on {counted(len(pd.unique(self.day[where])), 'day')} from {first} to {last}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def utc_offsets(times: pd.DatetimeIndex, zone: str) -> np.ndarray:
    """Minutes by which `zone` is ahead of UTC."""
    ahead = times.tz_convert(zone).tz_localize(None) - times.tz_localize(None)
    return ahead.total_seconds().to_numpy() / 60


def peak(values: np.ndarray) -> float:
    """The 99th percentile of the positive values, which a few wild ones do not move; else 0."""
    positive = values[values > 0]
    return float(np.quantile(positive, 0.99, method="lower")) if len(positive) else 0.0


def runs(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each run of True starts, and where it stops (exclusive)."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def cover(starts: np.ndarray, stops: np.ndarray, length: int) -> np.ndarray:
    """The mask of runs that do not overlap: the inverse of `runs`."""
    change = np.zeros(length + 1, np.int8)
    change[starts] += 1
    change[stops] -= 1
    return np.cumsum(change[:-1], dtype=np.int8) > 0


def run_totals(values: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    running = np.concatenate([[0], np.cumsum(values)])
    return running[stops] - running[starts]
