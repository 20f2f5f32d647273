"""What was measured beside what was expected, without the readings that are no measurement."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from pvnn._core.table import IRRADIANCES, Table
from pvnn._quality import INVALID, Screening
from pvnn._quality.record import HOUR, Record, peak
from pvnn._tasks.base import SOLAR
from pvnn.physics._performance.dirt import Dirt

# A few such readings show that their sensor was wrong, so the hours around them are too.
_TELLTALE = ("too high for the sun", "at odds with power")
_STANDBY_SHARE, _STANDBY_WATTS = 0.01, 100
_TELLING_DAY = 0.02  # of the best day's expected energy
NO_OUTPUT = 0.003  # of the peak
PLANT = "plant"  # in the place of a device's name

Faults = dict[tuple[str, str], np.ndarray]  # the rows of each column and reason


class Basis(NamedTuple):
    """What readings are held against."""

    name: str
    offset: float  # the share by which a sound plant may be off throughout
    knows_clouds: bool  # so that it shows curtailment and dirt


MODEL = Basis("the model", 0.035, knows_clouds=True)
FORECAST = Basis("the forecast", 0.06, knows_clouds=False)
PEERS = Basis("its peers", 0.012, knows_clouds=True)
CLEAR_DAYS = Basis("its clear days", 0.035, knows_clouds=False)
ITSELF = Basis("nothing", 0.035, knows_clouds=False)


@dataclass(eq=False)
class Readings:
    """One device's, or the whole plant's, with a value for each row of `record`."""

    device: str
    target: str
    record: Record
    basis: Basis
    observed: np.ndarray
    expected: np.ndarray
    error: np.ndarray  # the standard deviation of a sound row
    faults: Faults
    light: str = ""  # the column of the irradiance
    sky: np.ndarray | None = None  # the clear-sky index of the irradiance, under a high sun
    # Set as events are found:
    kind: np.ndarray = field(init=False)  # of the event that each row is in, other than soiling
    lost: np.ndarray = field(init=False)  # W, in those events
    soiled: np.ndarray = field(init=False)  # W that dirt takes
    dirt: Dirt | None = field(init=False, default=None)

    def __post_init__(self) -> None:
        self.kind = np.full(len(self.observed), "", object)
        self.lost, self.soiled = np.zeros((2, len(self.observed)))

    @property
    def known(self) -> np.ndarray:
        return np.isfinite(self.observed + self.expected)

    @cached_property
    def peak(self) -> float:
        return peak(self.expected)

    @cached_property
    def hours(self) -> np.ndarray:
        """What each row stands for: a step, or less where a logger wrote more often."""
        record = self.record
        return np.minimum(np.diff(record.seconds, append=np.inf), record.step) / HOUR

    def daily(self, zone: str, **powers: np.ndarray) -> pd.DataFrame:
        """The kWh of each local day."""
        local = self.record.times.tz_convert(zone).tz_localize(None)
        rows = pd.DataFrame(powers, local).mul(self.hours / 1000, axis=0)
        return rows.resample("D").sum(min_count=1)

    def by_day(self, zone: str) -> pd.DataFrame:
        """The `measured` and `expected` kWh of each local day, and their `share` in percent."""
        measured, expected = np.where(self.known, [self.observed, self.expected], np.nan)
        days = self.daily(zone, measured=measured, expected=expected)
        telling = days["expected"] > _TELLING_DAY * days["expected"].max()
        return days.assign(share=100 * days["measured"] / days["expected"].where(telling))

    def energy(self, power: np.ndarray, rows: np.ndarray | slice = slice(None)) -> float:
        return float(np.nan_to_num(power[rows]) @ self.hours[rows])


def false_readings(
    record: Record, screening: Screening, target: str, inputs: Iterable[str] = ()
) -> tuple[Table, Faults]:
    """The table without them, and the rows of each fault.

    A plant that gives nothing is no fault of its meter, and nor is its draw on standby.
    """
    frame, faults = record.table.frame.copy(), {}
    for name in dict.fromkeys([target, *inputs]):
        if name not in screening.flags or not screening.flags[name].count():
            continue
        flags = screening.flags[name].astype(object)
        for reason in _TELLTALE if flags.isin(_TELLTALE).any() else ():
            seconds = (flags == reason).set_axis(record.times).rolling("24h", center=True).sum()
            seconds = seconds.to_numpy() * record.step
            flags = flags.mask(
                (seconds > HOUR) & frame[name].notna() & ~flags.isin(INVALID), reason
            )
        false = flags.isin([*INVALID, *_TELLTALE])
        if name == target and name in SOLAR and name not in IRRADIANCES:
            size = frame[name].abs()
            false &= size > _STANDBY_SHARE * peak(size.to_numpy())
            false &= (flags != "dead") & ((flags != "physical limits") | (size > _STANDBY_WATTS))
        frame[name] = frame[name].mask(false)
        for reason in flags[false].unique():
            faults[name, reason] = (false & (flags == reason)).to_numpy()
    return record.table.with_frame(frame), faults
