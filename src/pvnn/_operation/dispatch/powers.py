"""A site's load and generation, as a meter really gives them: net, on the DC side, or with gaps."""

import numpy as np
import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.notes import Notes
from pvnn._core.table import POWERS, Table
from pvnn._tasks.history import DAY
from pvnn.physics._sun import position

_BRIDGED = pd.Timedelta(hours=2)
_TWILIGHT = pd.Timedelta(hours=3)  # of daylight; a logger that misses more has stopped, not slept
_DARK_ZENITH = 88.0  # degrees
_REVERSED = -0.25  # a mean below this share of the mean size shows a reversed sign
_SETTLED_DAYS = 7 / 3  # of positive readings, before the highest so far can judge a glitch
_SPIKE, _DIP = 20.0, -0.5  # times the highest reading so far
_LEAST_IMPORTS = 0.05  # of a net meter's rows
_OFTEN_NEGATIVE = 0.02  # of the rows of a load that is given beside its generation
_SHOWN = 0.5  # of a planned load; where the meter reads less, it does not measure that load


def with_load(table: Table) -> Table:
    """Where the meter at the grid measures the battery too, the load is what is left of it."""
    frame = table.frame
    if "load" in frame or "grid_power" not in frame:
        return table
    if "battery_power" not in frame:
        raise PvnnError(
            f"{table.name}: grid_power needs battery_power beside it; without a battery, map the "
            "meter as load"
        )
    generation = [name for name, sign in signs_of(table, Notes()).items() if sign < 0]
    load = frame["grid_power"] - frame["battery_power"] + frame[generation].fillna(0).sum(axis=1)
    return table.with_frame(frame.drop(columns=["grid_power", "battery_power"]).assign(load=load))


def signs_of(table: Table, notes: Notes) -> dict[str, int]:
    """The columns that make the net load, and the sign of each in it."""
    solar = [name for name in POWERS if name in table.frame][:1]
    if solar and solar != ["ac_power"]:
        text = f"{solar[0]} is taken as the generation, with no loss in the inverter."
        notes.add("dc generation", text, solar[0])
    wind = [name for name in ("wind_power",) if name in table.frame]
    return {"load": 1, **dict.fromkeys([*solar, *wind], -1)}


def cleaned(table: Table, name: str, may_be_net: bool, notes: Notes) -> pd.Series:
    """Without a logger's glitches, and with short gaps and the nights that it slept bridged."""
    assert table.step is not None
    values = table.frame[name].where(np.isfinite(table.frame[name]))
    _check_sign(table, name, values, may_be_net, notes)
    highest = values.abs().cummax().ffill().shift()
    settled = (values > 0).cumsum() > _SETTLED_DAYS * (DAY // table.step)
    lowest = (-_SPIKE if may_be_net else _DIP) * highest
    glitches = settled & ((values > _SPIKE * highest) | (values < lowest))
    if glitches.any():
        notes.add(
            "glitches",
            f"{glitches.sum():,} values of {name} are a logger's glitches, and count as gaps.",
            name,
            glitches.sum(),
        )
    values = values.mask(glitches)
    if name in POWERS and table.site:
        dark = _is_dark(table)
        missed = (values.isna() & ~dark).groupby(values.notna().cumsum()).cumsum()
        values = values.mask(values.isna() & dark & (missed <= _TWILIGHT // table.step + 1), 0.0)
    bridged = values.ffill(limit=_BRIDGED // table.step) if table.step <= _BRIDGED else values
    filled = (bridged.notna() & values.isna()).loc[: table.frame["load"].last_valid_index()].sum()
    if filled:
        notes.add(
            "bridged gaps",
            f"{filled:,} steps lack {name} briefly, and take its last value.",
            name,
            filled,
        )
    return bridged


def includes_planned(load: pd.Series, planned: pd.Series, notes: Notes) -> bool:
    """Whether the meter has shown the planned loads of the past."""
    past = (planned > 0) & load.notna()
    if not past.any():
        return False
    shown = load[past] >= _SHOWN * planned[past]
    included = bool(planned[past][shown].sum() > planned[past][~shown].sum())
    way, otherwise = ("be part of", "false") if included else ("come on top of", "true")
    text = (
        f"In past rows, planned_load is taken to {way} load. If it does not, set "
        f"load_includes_planned={otherwise}."
    )
    notes.add("planned load", text, "planned_load")
    return included


def _check_sign(table: Table, name: str, values: pd.Series, may_be_net: bool, notes: Notes) -> None:
    assert table.step is not None
    known = values.dropna()
    remedy = "if its sign is reversed, give the column `scale: -1` in the dataset file"
    is_reversed = known.mean() < _REVERSED * known.abs().mean()
    if may_be_net:
        has_a_night = len(known) >= DAY // table.step
        is_reversed &= has_a_night and (known > 0).mean() < _LEAST_IMPORTS
    if is_reversed:
        other = "; if it is a net meter's, leave out the generation" if name == "load" else ""
        raise PvnnError(
            f"{table.name}: {name} is mostly negative; {remedy}{'' if may_be_net else other}"
        )
    if name != "load" or (known < 0).mean() <= _OFTEN_NEGATIVE:
        return
    if not may_be_net:
        text = (
            "load is often negative. If it is import less export, leave out the generation, or "
            "that counts twice."
        )
        notes.add("sign", text, name)
    elif table.site and _is_mostly_negative(values[_is_dark(table)]):
        notes.add("sign", f"load shows exports by night; {remedy}.", name)
    else:
        text = (
            "load is taken as a net meter's: import less export. If that meter measures a battery "
            "too, give grid_power and battery_power instead."
        )
        notes.add("net meter", text, name)


def _is_mostly_negative(values: pd.Series) -> bool:
    return bool((values < 0).sum() > (values > 0).sum())


def _is_dark(table: Table) -> np.ndarray:
    assert table.site is not None
    sun = position(pd.DatetimeIndex(table.frame["time"]), table.site, table.span)
    return sun["zenith"].to_numpy() > _DARK_ZENITH
