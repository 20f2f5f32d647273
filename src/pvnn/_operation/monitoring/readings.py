"""What was measured beside what was expected, without the readings that are no measurement."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.notes import Note
from pvnn._core.table import Table
from pvnn._quality import HELD_BACK, INVALID, Screening, Settings, screen
from pvnn._quality.record import HOUR, Record, peak
from pvnn.models._predictor import Predictor

# A few such readings show that their sensor was wrong, so the hours around them are too.
_TELLTALE = ("too high for the sun", "at odds with power")
_INTERVAL = 2.563  # standard deviations from p10 to p90

Faults = dict[tuple[str, str], np.ndarray]  # the rows of each column and reason


@dataclass(eq=False)
class Readings:
    """One device's, or the whole plant's, with a value for each row of `record`."""

    device: str
    record: Record
    observed: np.ndarray
    expected: np.ndarray
    error: np.ndarray  # the standard deviation of a sound row
    faults: Faults
    absent: np.ndarray  # the rows that lack a reading
    against_peers: bool = False
    sky: np.ndarray | None = None  # the clear-sky index of the irradiance, under a high sun
    # Set as events are found:
    kind: np.ndarray = field(init=False)  # of the event that each row is in
    lost: np.ndarray = field(init=False)  # W

    def __post_init__(self) -> None:
        self.kind = np.full(len(self.observed), "", object)
        self.lost = np.zeros(len(self.observed))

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
        return np.minimum(np.diff(record.seconds, append=np.inf), record.step) / 3600

    def by_day(self, zone: str) -> pd.DataFrame:
        """The `measured` and `expected` kWh of each local day, and their `share` in percent."""
        local = self.record.times.tz_convert(zone).tz_localize(None)
        rows = pd.DataFrame({"measured": self.observed, "expected": self.expected}, local)
        rows.loc[~self.known] = np.nan
        days = rows.mul(self.hours / 1000, axis=0).resample("D").sum(min_count=1)
        telling = days["expected"] > 0.02 * days["expected"].max()
        return days.assign(share=100 * days["measured"] / days["expected"].where(telling))

    def energy(self, power: np.ndarray, rows: np.ndarray) -> float:
        return float(power[rows] @ self.hours[rows])


def false_readings(
    record: Record, screening: Screening, predictor: Predictor
) -> tuple[Table, Faults]:
    """The table without them, and the rows of each fault.

    A plant that gives nothing is no fault of its meter, and nor is its draw on standby.
    """
    task, table, frame, faults = predictor.task, record.table, record.table.frame.copy(), {}
    for name in dict.fromkeys([task.target, *predictor.ranges]):
        if name not in screening.flags:
            continue
        flags = screening.flags[name].astype(object)
        for reason in _TELLTALE if flags.isin(_TELLTALE).any() else ():
            seconds = (flags == reason).set_axis(record.times).rolling("24h", center=True).sum()
            seconds = seconds.to_numpy() * record.step
            flags = flags.mask(
                (seconds > HOUR) & frame[name].notna() & ~flags.isin(INVALID), reason
            )
        false = flags.isin([*INVALID, *_TELLTALE])
        if name == task.target and task.solar and name not in ("ghi", "poa_global"):
            false &= frame[name].abs() > 0.01 * peak(frame[name].abs().to_numpy())
            false &= (flags != "dead") & ((flags != "physical limits") | (frame[name].abs() > 100))
        frame[name] = frame[name].mask(false)
        if name == task.target and task.held_back:  # neither a loss nor a fault
            frame[name] = frame[name].mask(flags == HELD_BACK)
        for reason in flags[false].unique():
            faults[name, reason] = (false & (flags == reason)).to_numpy()
    return table.with_frame(frame), faults


def predictions(predictor: Predictor, table: Table) -> tuple[pd.DataFrame, list[Note]]:
    """Each prediction with its `row`, `order`, `daytime` and `observed` value; and warnings."""
    task = predictor.task
    samples, answers, warnings = predictor.answer(task.unaided(table))
    rows = answers.assign(row=samples.row, order=samples.order, daytime=samples.daytime)
    if "k" in samples.features and "sun_up" in samples.features:
        rows["sky"] = np.where(samples.feature("sun_up") > 0.35, samples.feature("k"), np.nan)
    rows = rows[rows["row"] >= 0].reset_index(drop=True)
    return rows.assign(observed=table.frame[task.target].to_numpy()[rows["row"]]), warnings


def of_plant(
    predictor: Predictor, given: Table, quality: Settings
) -> tuple[Readings, pd.DataFrame, Table, list[Note]]:
    """The readings, all predictions, the table without false readings, and notes."""
    screening = screen(given, quality)
    table, faults = false_readings(Record(given, quality), screening, predictor)
    needed = list(dict.fromkeys([predictor.task.target, *predictor.required[:1]]))
    for finding in screening.findings:
        if finding.severity == "error" and finding.variable in needed:
            raise PvnnError(f"{given.name}: {finding.message}")
    notes = [
        finding.note
        for finding in screening.findings
        if finding.severity == "error"
        or (finding.severity == "warning" and finding.rule == "wrong clock")
    ]
    # An input that is false throughout is an event, where one that is absent is an error.
    dead = [
        name for name in predictor.required if name in table.frame and not table.frame[name].count()
    ]
    rows, warnings = predictions(
        predictor, table.with_frame(table.frame.assign(**given.frame[dead]))
    )
    if set(dead) & set(needed):
        rows[["prediction", "p10", "p90"]] = np.nan
    notes += warnings
    each = rows.drop_duplicates("row", keep="last").set_index("row").reindex(table.frame.index)
    readings = Readings(
        predictor.device or "plant",
        Record(table, quality),
        table.frame[predictor.task.target].to_numpy(),
        each["prediction"].to_numpy(),
        (each["p90"] - each["p10"]).to_numpy() / _INTERVAL,
        faults,
        given.frame[needed].isna().any(axis=1).to_numpy(),
        sky=each["sky"].to_numpy() if "sky" in each else None,
    )
    _check_unit(readings, predictor.task.target)
    return readings, rows, table, notes


def _check_unit(readings: Readings, target: str) -> None:
    """No fault leaves a thousandth of the output, in step with the light."""
    both = pd.DataFrame({"observed": readings.observed, "expected": readings.expected}).dropna()
    if len(both) > 5 and both.std().all() and both["observed"].corr(both["expected"]) > 0.8:
        observed, expected = both.abs().sum()
        if not 0.003 < observed / expected < 300:
            raise PvnnError(
                f"{readings.record.table.name}: {target} is {observed / expected:.2g} times what "
                "the model expects; give the column its `unit` in the dataset file"
            )
