"""What the checks found, and its stored form."""

import json
from collections.abc import Collection
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal

import pandas as pd
import pyarrow as pa

from pvnn._core.errors import PvnnError
from pvnn._core.files import atomic, check_format, write_json
from pvnn._core.notes import Note
from pvnn._core.table import Table

FORMAT = 1
Severity = Literal["info", "warning", "error"]

HELD_BACK = "held back"  # the reading is true, but the array could have given more
# In order of precedence: a value keeps the first reason that applies to it.
REASONS = (
    "wrong unit",
    "physical limits",
    "stuck",
    "dead",
    "wrong clock",
    "too high for the sun",
    "too low for the sun",
    "spike",
    HELD_BACK,
    "outage",
    "curtailment",
    "earlier regime",
    "at odds with irradiance",
    "at odds with power",
)
# The reading is no measurement at all. The other reasons only keep a value out of training.
INVALID = frozenset(REASONS[:4])


@dataclass(frozen=True)
class Finding:
    """One thing to tell the user; `variable` is None where it concerns the whole table."""

    rule: str
    severity: Severity
    variable: str | None
    message: str

    @property
    def note(self) -> Note:
        return Note(self.rule, self.message, self.variable)


@dataclass(frozen=True, eq=False)
class Screening:
    """`flags` has the table's index and, for each variable, the reason or NaN."""

    flags: pd.DataFrame
    findings: list[Finding]

    def clean(self, table: Table, reasons: Collection[str] | None = None) -> Table:
        """A copy of `table` with NaN for the values flagged for `reasons` (default: all)."""
        if len(table.frame) != len(self.flags) or set(table.variables) != set(self.flags):
            raise PvnnError(f"{table.name}: the flags are those of another table; validate again")
        frame = table.frame.copy(deep=False)
        for name in table.variables:
            flagged = self.flags[name].isin(REASONS if reasons is None else list(reasons))
            if flagged.any():
                frame[name] = frame[name].mask(flagged.to_numpy())
        return table.with_frame(frame)

    def counts(self) -> dict[str, dict[str, int]]:
        """For every variable, the number of values flagged for each reason that occurs."""
        return {
            str(name): {str(why): int(n) for why, n in flags.value_counts(sort=False).items() if n}
            for name, flags in self.flags.items()
        }

    def save(self, folder: Path) -> None:
        findings = [asdict(finding) for finding in self.findings]
        with atomic(folder / "flags.parquet") as scratch:
            self.flags.to_parquet(scratch)
            write_json(folder / "findings.json", {"format": FORMAT, "findings": findings})

    @classmethod
    def load(cls, folder: Path) -> "Screening":
        try:
            stored = json.loads((folder / "findings.json").read_text(encoding="utf-8"))
            check_format(folder / "findings.json", stored["format"], FORMAT)
            flags = pd.read_parquet(folder / "flags.parquet")
            for name in flags:
                flags[name] = flags[name].astype("category").cat.set_categories(REASONS)
            return cls(flags, [Finding(**finding) for finding in stored["findings"]])
        except (OSError, KeyError, TypeError, ValueError, pa.ArrowException) as error:
            raise PvnnError(f"{folder}: no whole set of flags; validate the data again") from error
