"""Keeping or replacing a study's champion, for `refit` and for a pipeline's `train`."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pvnn._api.registry import follow_champion
from pvnn._api.studies import study_into
from pvnn._core import configs, console, history, outputs, results, user_code
from pvnn._core.errors import PvnnError
from pvnn._core.history import KEPT, PROMOTED, Decision
from pvnn._core.notes import Note
from pvnn._core.outputs.kinds import HISTORY
from pvnn._core.outputs.ownership import holdings
from pvnn._core.table import UNITS, Table, local_zone, place_text
from pvnn._operation.monitoring.settings import Settings
from pvnn._operation.refitting import objections, schedule
from pvnn._operation.refitting.champion import Champion
from pvnn._quality import Screening, validate_aloud
from pvnn._quality import Settings as Quality
from pvnn._readers import Data, table_of
from pvnn._study import challenge
from pvnn._study.build import checked


def refit(folder: Path, data: Data, force: bool, trust_code: bool) -> None:
    champion = Champion.load(folder, trust_code)
    config = _config_of(champion, trust_code)
    table = table_of(data, device=config["device"], usual_label=champion.predictor.label)
    champion.predictor.task.check(table)
    champion.last_measured(table)
    if table.frame["time"].iloc[0] > champion.fitted_until and not force:
        raise PvnnError(
            f"{table.name}: begins after the rows that the model was fitted on; give the whole "
            "record, or --force to fit on these rows alone"
        )
    try:
        screening = validate_aloud(table, Quality.of(config["quality"]), None)
    except results.Stopped as stop:
        stop.keep_in(folder)
        raise
    in_pipeline = "pvnn" in config  # which has stages of its own for the pages
    case = _Case(champion, table, screening, config, configs.operation("monitor", []), in_pipeline)
    case.carry_out(case.challenged(force))
    if in_pipeline:
        console.say("The pages and the forecast follow at the next `pvnn run`.")


def refit_by_rule(
    folder: Path,
    table: Table,
    screening: Screening,
    config: dict[str, Any],
    routine: dict[str, Any],
) -> None:
    """A pipeline's study. It has run the workspace's own modules already, so it trusts them."""
    champion = Champion.load(folder, trust_code=True)
    case = _Case(champion, table, screening, config, routine["monitor"], in_pipeline=True)
    decision = case.changed()
    if decision is None:
        rule = routine["refit"]
        if wait := schedule.reason_to_wait(champion, table, rule, case.quality, case.watch):
            console.say(f"{config['study']} keeps its model. {wait}")
            return
        decision = case.challenged(force=False)
    case.carry_out(decision)
    console.say(f"{config['study']}, {decision.decision}: {decision.reason}")


def undo(folder: Path) -> None:
    history.undo(folder)
    follow_champion(folder)


@dataclass
class _Case:
    champion: Champion
    table: Table
    screening: Screening
    config: dict[str, Any]
    monitor: dict[str, Any]
    in_pipeline: bool

    def __post_init__(self) -> None:
        holdings(self.champion.folder, outputs.STUDY).refuse_strangers([HISTORY])

    @cached_property
    def quality(self) -> Quality:
        return Quality.of(self.config["quality"])

    @cached_property
    def watch(self) -> Settings:
        return Settings.of(self.monitor)

    def changed(self) -> Decision | None:
        """A study that is no longer the champion's needs no challenge, but must learn no fault."""
        champion, table = self.champion, self.table
        if not champion.has_purpose(self.config, table):
            return _promotion("changed", "The study's task or dataset has changed.")
        if not champion.has_rows(table):
            reason = "The rows that the champion was fitted on have changed."
            objection = objections.blamed_data(champion, table, self.screening)
        elif not (champion.has_settings(self.config) and champion.has_facts(table)):
            reason, objection = "The study's settings have changed.", self._objection()
        else:
            return None
        if objection:
            return Decision(KEPT, f"{reason} {objection}", code=objection.code)
        return _promotion("changed", reason)

    def challenged(self, force: bool) -> Decision:
        champion, table = self.champion, self.table
        target = champion.predictor.task.target
        try:
            start = challenge.held_from(table, target, champion.fitted_until)
            if not force and (objection := self._objection()):
                return Decision(KEPT, objection.text, code=objection.code)
            found = challenge.contest(champion.predictor, table, self.screening, self.config, start)
        except PvnnError as error:
            if force:
                return _promotion("forced", "It was forced, without a challenge.")
            if isinstance(error, challenge.TooFew):
                return Decision(KEPT, str(error), code="few rows")
            return Decision(KEPT, f"No challenger could be scored: {error}.", code="no challenger")
        ours, theirs = (
            f"{console.number(error)} {UNITS.get(target, '')}".strip()
            for error in (found.champion, found.challenger)
        )
        scores = (
            f"On {found.rows:,} rows from {place_text(start, table)} on, its RMSE is {theirs} and "
            f"the champion's {ours}."
        )
        if force:
            decision, code, verdict = PROMOTED, "forced", "The challenger was forced."
        elif found.challenger <= found.champion:
            decision, code, verdict = PROMOTED, "better", "The challenger is better."
        else:
            decision, code, verdict = KEPT, "worse", "The challenger is worse."
        return Decision(decision, f"{verdict} {scores}", found.champion, found.challenger, code)

    def carry_out(self, decision: Decision) -> None:
        folder, table = self.champion.folder, self.table
        if decision.code != "changed":  # or else the new champion's own rows tell
            newest = self.champion.last_measured(table).tz_convert(local_zone(table)[0])
            decision = decision._replace(rows_until=str(newest))
        if decision.decision == KEPT:
            history.keep(folder, decision)
        else:
            with history.promoting(folder, decision, self.champion.study.get("batch")) as draft:
                checks = self.screening if self.in_pipeline else None
                study_into(draft, folder, table, self.config, checks)
        follow_champion(folder)

    def _objection(self) -> Note | None:
        champion, table = self.champion, self.table
        if champion.last_measured(table) <= champion.fitted_until:
            return None
        return (
            objections.blamed_data(champion, table, self.screening)
            or objections.other_rows(champion, table)
            or objections.fault_of_plant(champion, table, self.quality, self.watch)
        )


def _promotion(code: str, reason: str) -> Decision:
    return Decision(PROMOTED, reason, code=code)


def _config_of(champion: Champion, trust_code: bool) -> dict[str, Any]:
    """The study as it was configured, with today's defaults for keys that it did not have."""
    config: dict[str, Any] = {"device": None, "refit": True} | champion.study["config"]
    config["quality"] = configs.option("quality", "default") | config["quality"]
    own = [each["_target_"] for each in config["models"].values() if user_code.is_own(each)]
    if own and not trust_code:
        raise PvnnError(
            f"{champion.folder}: its study runs the code of {own[0]}. If you trust that, add "
            "--trust-code (in Python, trust_code=True)"
        )
    return checked(config)
