"""The clock against solar noon: is it off, why, and which line of the dataset file cures it."""

import re
from importlib import resources

import numpy as np
import pandas as pd

from pvnn._quality.noon import daily_offsets
from pvnn._quality.record import ELECTRICAL, HOUR, Record, cover, utc_offsets
from pvnn._table import POWERS, Site

_SMOOTHING_DAYS = 7
_NEARBY_ZONES = 12


def check_clock(record: Record) -> None:
    if record.sun is None or record.step > HOUR:
        return
    settings = record.settings["clock"]
    for name in record.among(("ghi", "poa_global", *POWERS)):
        days = daily_offsets(record, name, record.sun)
        if days.empty:
            continue
        tolerance = settings["minutes"]["ghi" if name == "ghi" else "tilted"] + record.step / 360
        if len(days) < _SMOOTHING_DAYS:  # too few to average the clouds out
            tolerance = max(tolerance, settings["episode_minutes"])
        usual = days[["offset", "slack"]].rolling(_SMOOTHING_DAYS, center=True, min_periods=1)
        offset, slack = usual.median().to_numpy().T
        off = np.abs(offset) > np.maximum(tolerance, slack)
        clearly = off & (np.abs(offset) > settings["episode_minutes"])
        cause = (
            _cause(record, days, offset, off, tolerance)
            if clearly.any() or off.mean() > 0.5
            else None
        )
        if cause:
            record.note("wrong clock", "warning", name, f"{name} {cause}")
            record.off_clock |= {"ghi", "dni", "dhi"} if name == "ghi" else {name}
        if not cause or off.mean() <= 0.5:
            own = days["offset"].abs() - days["slack"].clip(lower=0)
            wrong = own > settings["lone_day_minutes"]
            if not cause:
                wrong |= clearly & (days["offset"].abs() > tolerance)
            _flag_days(record, name, days[wrong])


def _flag_days(record: Record, name: str, days: pd.DataFrame) -> None:
    if days.empty:
        return
    rows = cover(days["first"].to_numpy(), days["stop"].to_numpy(), len(record.table.frame))
    message = (
        f"{name} runs {_amount(days['offset'].quantile(0.5, 'lower'))} against the sun"
        f"{record.when(rows)}, as if the logger's clock or zone was wrong then. These days are "
        "kept out of training; give their files a source and `timezone` of their own to use them."
    )
    record.note("wrong clock", "warning", name, message)
    for other in record.among(ELECTRICAL) if name in POWERS else [name]:
        record.mark(other, rows, "wrong clock")


def _amount(minutes: float) -> str:
    size = f"{abs(minutes):.0f} min" if abs(minutes) < 100 else f"{abs(minutes) / 60:.1f} h"
    return f"{size} {'late' if minutes > 0 else 'early'}"


def _cause(
    record: Record, days: pd.DataFrame, offset: np.ndarray, off: np.ndarray, tolerance: float
) -> str | None:
    """What explains the whole record's `offset`; None if only some of its days are wrong."""
    assert record.table.site is not None
    agreement, zone = record.settings["clock"]["agreement"], record.table.timezone
    noons = record.times[(days["first"] + days["stop"]).to_numpy() // 2]
    declared = utc_offsets(noons, zone)
    typical = float(np.quantile(offset[off], 0.5, method="lower"))
    lead = f"runs {_amount(typical)} against the sun"

    def misfit(shift: np.ndarray | float) -> float:
        """The mean error that is left by `shift`; infinite if it explains too few days."""
        left = np.abs(offset - shift)
        return float(left.mean()) if (left <= tolerance).mean() >= agreement else np.inf

    hours = round(float(np.median(declared + offset)) / 60)
    fixed = [f"Etc/GMT{-hours:+d}" if hours else "UTC"] if -12 <= hours <= 14 else []
    shifts = {
        other: utc_offsets(noons, other) - declared
        for other in (*fixed, *_nearby_zones(record.table.site))
    }
    best = min(shifts, key=lambda other: misfit(shifts[other]))
    shift = shifts[best]
    fits = misfit(shift) < misfit(0.0) and (shift[off] != 0).mean() >= agreement
    if fits and np.ptp(shift) > 0:
        keeps = "does not follow" if best in fixed else "follows"
        return (
            f"{lead} on {off.mean():.0%} of days, first on {record.date(days['first'][off].iloc[0])}"
            f": the clock {keeps} daylight saving time, unlike {zone}. Write `timezone: {best}` "
            "in the dataset file."
        )
    if off.mean() <= 0.5:
        return None
    labels = _label_shifts(record)
    label = min(labels, key=lambda other: abs(labels[other] - typical))
    remedies = []
    if abs(labels[label] - typical) <= min(tolerance, abs(typical) / 2):
        remedies.append(
            f"a wrong interval label (write `label: {label}`{_label_hint(record, label)})"
        )
    if fits:
        saving = (
            " or daylight saving time" if abs(shift[0]) == 60 and np.ptp(record.day) < 240 else ""
        )
        remedies.append(f"a wrong time zone{saving} (write `timezone: {best}`)")
    if not remedies:
        remedies.append("a wrong time zone, logger clock or longitude (west is negative)")
    return f"{lead}. The likely cause is {' or '.join(remedies)}; correct the dataset file."


def _label_shifts(record: Record) -> dict[str, float]:
    """The minutes by which the light would be late if the files' true label were each of these."""
    step = record.step / 60
    if record.table.label == "instant":
        return {"end": step / 2, "start": -step / 2}
    # The table no longer says whether its averages were read as `start` or as `end`.
    return {"end": step, "start": -step, "instant": step / 2}


def _label_hint(record: Record, label: str) -> str:
    return ", if the rows are averages" if record.table.label == "instant" else ""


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
