"""The clock against solar noon: is it off, why, and which line of the dataset file cures it."""

import re
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd

from pvnn._core.table import POWERS, Site
from pvnn._quality.noon import daily_offsets
from pvnn._quality.record import ELECTRICAL, HOUR, Record, cover, utc_offsets

SMOOTHING_DAYS = 7
_NEARBY_ZONES = 12


def check_clock(record: Record) -> None:
    """Name what is wrong with a whole record's clock, and flag days that alone are wrong."""
    if record.sun is None or record.table.site is None or record.step > HOUR:
        return
    settings = record.settings.clock
    for name in record.among(("ghi", "poa_global", *POWERS)):
        days = daily_offsets(record, name, record.sun, record.table.site)
        if days.empty:
            continue
        tolerance = settings.minutes["ghi" if name == "ghi" else "tilted"] + record.step / 360
        tolerance *= 1 + len(days) ** -0.5  # a few weeks may share a run of cloudy afternoons
        window = SMOOTHING_DAYS
        if len(days) < window:  # too few to average the clouds out
            tolerance, window = max(tolerance, settings.episode_minutes), 1
        usual = days[["offset", "slack"]].rolling(window, center=True, min_periods=1).median()
        offset = usual["offset"].to_numpy()
        off = np.abs(offset) > np.maximum(tolerance, usual["slack"].to_numpy())
        shifts = _zone_shifts(record, days, record.table.site)
        cause = _daylight_saving(record, offset, shifts, tolerance)
        if not cause and off.mean() > 0.5:
            cause = _constant_shift(record, offset, shifts, tolerance)
        wrong = days["offset"].abs() - days["slack"].clip(lower=0) > settings.lone_day_minutes
        if cause:
            record.note("wrong clock", "warning", name, f"{name} {cause}")
            record.off_clock |= {"ghi", "dni", "dhi"} if name == "ghi" else {name}
            wrong &= np.abs(_wrap(days["offset"] - np.median(offset))) > settings.lone_day_minutes
        else:
            episode = off & (np.abs(offset) > settings.episode_minutes)
            wrong |= episode & (days["offset"].abs() > tolerance)
        for _, alike in days[wrong].groupby(np.digitize(days["offset"][wrong], [-180, 0, 180])):
            _flag_days(record, name, alike)


def _flag_days(record: Record, name: str, days: pd.DataFrame) -> None:
    rows = cover(days["first"].to_numpy(), days["stop"].to_numpy(), len(record.table.frame))
    noons = np.zeros(len(rows), bool)
    noons[(days["first"] + days["stop"]) // 2] = True
    offset = days["offset"].median()
    cause = "changed for daylight saving" if abs(abs(offset) - 60) < 15 else "was set wrong"
    message = (
        f"{name} runs {slip_text(offset)} against the sun{record.when(noons)}, as if the logger's "
        f"clock {cause}. These rows are flagged; to use them, give their files a "
        "source with its own `timezone`."
    )
    record.note("wrong clock", "warning", name, message)
    for other in record.among(ELECTRICAL) if name in POWERS else [name]:
        record.mark(other, rows, "wrong clock")


def slip_text(minutes: float) -> str:
    size = f"{abs(minutes):.0f} min" if abs(minutes) < 100 else f"{abs(minutes) / 60:.1f} h"
    return f"{size} {'late' if minutes > 0 else 'early'}"


def _wrap(minutes: Any) -> np.ndarray:
    """Into ±12 hours: the sun cannot tell one day from the next."""
    return (np.asarray(minutes) + 720) % 1440 - 720


def _zone_shifts(record: Record, days: pd.DataFrame, site: Site) -> dict[str, np.ndarray]:
    """For each likely zone, how late each day would run if the clock really kept that zone."""
    noons = record.times[(days["first"] + days["stop"]).to_numpy() // 2]
    declared = utc_offsets(noons, record.table.timezone)
    hours = round(float(_wrap(np.median(declared + days["offset"]) - 60)) / 60) + 1
    zones = (f"Etc/GMT{-hours:+d}" if hours else "UTC", *_nearby_zones(site))
    return {zone: utc_offsets(noons, zone) - declared for zone in zones}


def _explains(record: Record, left: np.ndarray, tolerance: float) -> bool:
    return bool((np.abs(_wrap(left)) <= tolerance).mean() >= record.settings.clock.agreement)


def _daylight_saving(
    record: Record, offset: np.ndarray, shifts: dict[str, np.ndarray], tolerance: float
) -> str | None:
    """The message, if the offset jumps on the dates on which some zone's clocks change."""

    def scatter(left: np.ndarray) -> float:
        return float(np.abs(left - np.median(left)).mean())

    fitting = {}
    for zone, shift in shifts.items():
        left = _wrap(offset - shift)
        both_seasons = (shift != np.median(shift)).sum() >= SMOOTHING_DAYS
        centred = abs(np.median(left)) <= tolerance + 10  # the array's own lean comes on top
        if both_seasons and centred and _explains(record, left - np.median(left), tolerance):
            fitting[zone] = scatter(left)
    best = min(fitting, key=fitting.__getitem__, default=None)
    if best is None or fitting[best] >= 0.7 * scatter(offset):
        return None
    keeps = "follows" if "/" in best and not best.startswith("Etc/") else "does not follow"
    return (
        f"jumps by an hour against the sun when the clocks change: the logger {keeps} daylight "
        f"saving time, unlike {record.table.timezone}. "
        f"Write `timezone: {best}` in the dataset file, with `ignore_offset: true` if the times "
        "carry an offset."
    )


def _constant_shift(
    record: Record, offset: np.ndarray, shifts: dict[str, np.ndarray], tolerance: float
) -> str | None:
    """The message, if nearly all days are off by the same time."""
    typical, step = float(np.median(offset)), record.step / 60
    if abs(typical) <= tolerance or not _explains(record, offset - typical, tolerance):
        return None
    # How late the light would run if the files' true label were each of these.
    labels = {step / 2: "end", -step / 2: "start"}
    if record.table.label != "instant":
        labels = {step: "end", -step: "start", step / 2: "instant", -step / 2: "instant"}
    causes, near = [], min(tolerance, abs(typical) / 2)
    shift = min(labels, key=lambda minutes: abs(minutes - typical))
    if abs(shift - typical) <= near:
        causes.append(f"a wrong interval label (write `label: {labels[shift]}`)")
    misfit = {zone: np.abs(_wrap(typical - minutes)).max() for zone, minutes in shifts.items()}
    zone = min(misfit, key=misfit.__getitem__)
    if misfit[zone] <= near:
        one_season = abs(shifts[zone][0]) == 60 and np.ptp(record.day) < 240
        saving = " or daylight saving time" if one_season else ""
        causes.append(f"a wrong time zone{saving} (write `timezone: {zone}`)")
    if abs(typical) > 180 or not causes:
        causes.append("a wrong clock or `longitude` (west is negative)")
    return f"runs {slip_text(typical)} against the sun. The likely cause is {', or '.join(causes)}."


def _nearby_zones(site: Site) -> list[str]:
    """The regions of the time zone database whose main cities lie nearest to the site."""
    listing = resources.files("tzdata").joinpath("zoneinfo", "zone.tab").read_text(encoding="utf-8")
    places = re.findall(r"^\w\w\t([+-]\d\d)\d+([+-]\d{3})\d+\t(\S+)", listing, re.MULTILINE)
    squeeze = np.cos(np.radians(site.latitude))
    distance = {
        zone: np.hypot(
            int(north) - site.latitude, ((int(east) - site.longitude + 180) % 360 - 180) * squeeze
        )
        for north, east, zone in places
    }
    return sorted(distance, key=distance.__getitem__)[:_NEARBY_ZONES]
