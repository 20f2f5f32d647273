"""Running the checks in order."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from pvnn._core import console
from pvnn._core.errors import PvnnError
from pvnn._core.table import Table
from pvnn._quality import clock, curtailment, held_back, limits, plant, sensors, steps, units
from pvnn._quality.record import Record
from pvnn._quality.screening import INVALID, Finding, Screening
from pvnn._quality.settings import Settings

# Each check sees only the values that the earlier ones left.
_SENSOR_CHECKS = (
    limits.check_plant_limits,
    sensors.check_stuck,
    clock.check_clock,
    sensors.check_dead,
    limits.check_sun_limits,
    sensors.check_spikes,
    held_back.check_held_back,
    plant.check_outages,
    curtailment.check_curtailment,
    steps.check_dim_spells,
    steps.check_steps,
    plant.check_odds,
)


def screen(table: Table, settings: Settings) -> Screening:
    """Flag the table's bad values and say what is wrong."""
    record = Record(table, settings)
    with np.errstate(all="ignore"):  # garbage such as 1e308 is input like any other
        units.check_units(record)
        limits.check_limits(record)
        if record.is_series:
            if record.sun is None:
                why = "its rows are too long" if table.site else "the dataset file gives no `site`"
                message = f"The checks against the sun's position were skipped, as {why}."
                record.note("solar checks", "info", None, message)
            # A simulation has no sensors to fail, and its steps and transients are meant.
            for check in _SENSOR_CHECKS if table.origin != "simulated" else ():
                check(record)
            plant.check_clipping(record)
            sensors.check_gaps(record)
    return record.screening()


def screen_briefly(record: Record) -> Screening:
    """Only for readings that are no measurement, which is quick enough for a plant's devices."""
    with np.errstate(all="ignore"):
        limits.check_limits(record)
        if record.table.origin != "simulated":
            limits.check_plant_limits(record)
            sensors.check_stuck(record)
    return record.screening()


def validate(table: Table, settings: Settings, docs: Path | None) -> Screening:
    """Screen the table, run its Great Expectations suites and write their Data Docs to `docs`.

    An unusable dataset raises `PvnnError` and leaves earlier Data Docs as they were. One that fails
    a gate of the user's raises it too, once the Data Docs show why.
    """
    if not len(table.frame):
        raise PvnnError(f"{table.name}: there are no rows; check `files` in the dataset file")
    screening = screen(table, settings)
    if not any(
        (table.frame[name].notna() & ~screening.flags[name].isin(INVALID)).any()
        for name in table.variables
    ):
        causes = [found.message for found in screening.findings if found.severity != "info"]
        cause = " ".join(causes[:3]) or "Check `columns` in the dataset file."
        raise PvnnError(f"{table.name}: no variable has usable values. {cause}")
    with warnings.catch_warnings(action="ignore"):  # its dependencies warn as they are imported
        from pvnn._quality.data_docs import write_docs
        from pvnn._quality.expectations import run_suites
        from pvnn._quality.own_expectations import enforce, judge

        verdicts = judge(table, settings.own)
        results = run_suites(table, screening, settings)
        if docs is not None:
            write_docs(docs, table, screening, results, verdicts)
    enforce(table, verdicts, docs)
    unmet = [Finding("expectation", "warning", None, v.message) for v in verdicts if not v.met]
    return replace(screening, findings=[*unmet, *screening.findings])


def validate_aloud(table: Table, settings: Settings, docs: Path | None) -> Screening:
    """The same, with the table's notes and the warnings said on the console."""
    with console.working(f"validating {table.name}"):
        screening = validate(table, settings, docs)
    say_findings(table, screening)
    return screening


def say_findings(table: Table, screening: Screening) -> None:
    console.say_notes(table.notes)
    flagged = int(screening.flags.notna().to_numpy().sum())
    console.say(f"{table.name}: {len(table.frame):,} rows, {flagged:,} values flagged")
    for finding in screening.findings:
        if finding.severity != "info":
            console.warn(finding.message)
