"""From a table to the samples that train, validate and test."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.notes import Notes
from pvnn._core.table import IRRADIANCES, Table
from pvnn._quality import HELD_BACK, INVALID, Finding, Screening, Settings, screen, within_limits
from pvnn._study.explained import for_training
from pvnn._tasks import Samples, Split, Task
from pvnn._tasks.split import span_of

_FEWEST = {"train on": 20, "validate on": 4, "test on": 3}


class TooFewRows(PvnnError):
    """For one of the periods."""


@dataclass
class Periods:
    """Validation and test rows are all true readings; `flagged` marks those that training omits.

    A reading that was held back is not of the target, so it is neither fitted nor scored.
    """

    task: Task
    table: Table
    split: Split
    rounds: list[tuple[Samples, Samples]]  # what each validation round fits, and predicts
    refit: Samples
    train: Samples  # the rows that no round validates on
    test: Samples
    singled_out: np.ndarray  # the test rows that `split.also_test` names
    known: Table  # without the test rows and the flagged values
    whole: Table  # with the test rows
    kept_out: dict[str, dict[str, dict[str, int]]]  # for the scored and the final fit
    findings: list[Finding]
    held_back: Samples  # the test period's rows that are only lower bounds

    @classmethod
    def of(
        cls, table: Table, screening: Screening, task: Task, split: Split, quality: Settings
    ) -> "Periods":
        """Nothing but `test` depends on the test rows: even the checks run again without them."""
        arranged = task.arrange(table)
        _refuse_errors(screening, task, table.name)
        if arranged is not table:
            table, screening = arranged, screen(arranged, quality)
        is_test = split.test_rows(table, task)
        earlier = table.with_frame(table.frame[~is_test])
        _enough(table, task, "train on", int(earlier.frame[task.target].count()))
        _enough(table, task, "test on", int(is_test.sum()))
        checked = for_training(screen(earlier, quality), earlier, task, quality, task.notes)
        screening = for_training(screening, table, task, quality, Notes())
        task.held_back = HELD_BACK in screening.counts()[task.target]
        known = checked.clean(earlier)
        _enough(table, task, "train on", int(known.frame[task.target].count()))
        task.prepare(known)
        samples = task.samples(known, scoring=True)
        _enough(table, task, "train on", int(samples.daytime.sum()))
        readings, _ = _readings(task, earlier, checked, quality)
        rounds = [
            (samples.take(fit), task.period(readings.take(held)))
            for fit, held in split.rounds(samples, readings)
        ]
        rounds = [(fit, held) for fit, held in rounds if len(held)]
        _enough(table, task, "validate on", sum(int(counted(held).sum()) for _, held in rounds))
        _enough(table, task, "train on", int(rounds[0][0].daytime.sum()))
        test, held_back = _readings(task, table, screening, quality)
        tested = is_test & _within_inputs(table, task)
        test = task.period(test.take(tested[test.row]))
        _enough(table, task, "test on", int(test.daytime.sum()))
        return cls(
            task,
            table,
            split,
            rounds,
            refit=split.recent_rows(samples),
            train=rounds[0][0],
            test=test,
            singled_out=split.singled_out(table)[test.row],
            known=known,
            whole=screening.clean(table),
            kept_out={"scored": checked.counts(), "final": screening.counts()},
            findings=screening.findings,
            held_back=held_back.take(tested[held_back.row]),
        )

    @cached_property
    def validation(self) -> Samples:
        return Samples.joined([held for _, held in self.rounds])

    def validation_digest(self) -> str:
        """Equal for two studies only if their validation scores can be compared."""
        rows = self.validation.rows[[*self.task.keys, "observed"]][counted(self.validation)]
        return self.table.with_frame(rows).digest()

    @cached_property
    def everything(self) -> Samples:
        """The rows of the final fit."""
        return self.split.recent_rows(
            self.task.extended(self.whole).samples(self.whole, scoring=True)
        )

    @property
    def scored(self) -> dict[str, Samples]:
        return {"train": self.train, "validation": self.validation, "test": self.test}

    @property
    def days(self) -> int | None:
        """How many days the models learn from, where that limits what they can learn."""
        by_sun = self.task.solar and self.task.site and "time" in self.task.keys
        return len(np.unique(self.refit.block)) if by_sun else None


def counted(validation: Samples) -> np.ndarray:
    """The validation rows that selection goes by: a fault says nothing of which model is best."""
    return validation.daytime & ~validation.flagged


def _readings(
    task: Task, table: Table, screening: Screening, quality: Settings
) -> tuple[Samples, Samples]:
    """Every true reading, with just what `predict` would see: those free, and those held back."""
    bounded = table.with_frame(within_limits(table.frame, quality.limits))
    samples = task.samples(bounded, scoring=True)
    flags = screening.flags[list(dict.fromkeys([task.target, *task.sources(task.inputs)[:1]]))]
    samples = replace(samples, rows=samples.rows.assign(flagged=_marked(samples, flags.notna())))
    true = ~_marked(samples, flags.isin(INVALID))
    held = (flags[task.target] == HELD_BACK).to_numpy()[samples.row]
    return samples.take(true & ~held), samples.take(true & held)


def _within_inputs(table: Table, task: Task) -> np.ndarray:
    """The rows up to a day after the inputs end. Later ones would be scored by their nights."""
    known = table.frame[task.leading_columns(table)].notna().any(axis=1)
    if not known.any():
        return np.ones(len(known), bool)
    times = table.frame["time"]
    return (times < times[known].max() + pd.Timedelta(days=1)).to_numpy()


def _marked(samples: Samples, marks: pd.DataFrame) -> np.ndarray:
    """The samples whose target (first column) or leading input (last) is marked; whole curves."""
    hit = marks.iloc[:, 0].to_numpy()[samples.row] | marks.iloc[:, -1].to_numpy()[samples.source]
    points = samples.task.points
    return np.repeat(hit.reshape(-1, points).any(axis=1), points)


def _refuse_errors(screening: Screening, task: Task, name: str) -> None:
    inputs = () if task.from_forecast else task.inputs or IRRADIANCES[:2]
    needed = {task.target, *inputs, None}
    for finding in screening.findings:
        if finding.severity == "error" and finding.variable in needed:
            raise PvnnError(f"{name}: {finding.message}")


def _enough(table: Table, task: Task, purpose: str, rows: int) -> None:
    if rows >= _FEWEST[purpose]:
        return
    spans = {span_of(table, [task.target]): task.target}
    for name in task.leading_columns(table)[:1]:
        spans.setdefault(span_of(table, [name]), name)
    raise TooFewRows(
        f"{table.name}: too few rows to {purpose} ({rows} usable, {_FEWEST[purpose]} needed). "
        f"{', and '.join(f'{name} {span}' for span, name in spans.items())}; "
        "night rows and flagged values do not count. Give more, or move split.test_from"
    )
