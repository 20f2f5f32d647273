"""Keeping or replacing a study's champion, for `refit` and for a pipeline's `train`."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pvnn._api.registry import follow_champion
from pvnn._api.studies import study_into
from pvnn._core import configs, console, history, outputs, results, user_code
from pvnn._core.errors import PvnnError
from pvnn._core.files import plain
from pvnn._core.history import KEPT, PROMOTED, Decision
from pvnn._core.notes import Note
from pvnn._core.outputs.kinds import content_of
from pvnn._core.outputs.ownership import recorded
from pvnn._core.table import UNITS, Site, Table, local_zone, place_text
from pvnn._operation.monitoring.settings import Settings
from pvnn._operation.refitting import objections, schedule
from pvnn._operation.refitting.champion import Champion
from pvnn._quality import Screening, say_findings, validate
from pvnn._quality import Settings as Quality
from pvnn._readers import Data, table_of
from pvnn._study import challenge
from pvnn._study.build import checked
from pvnn._study.services import without_services

_FIRST_CHALLENGES = "7d"  # apart, for a model that has seen no measurement
_IN_PIPELINE = (
    "The pages and the forecast follow at the next `pvnn run`. That fits the study anew, unless "
    "its entry in params.yaml has a `refit` other than always."
)


def refit(folder: Path, data: Data, force: bool, trust_code: bool) -> None:
    champion = Champion.load(folder, trust_code)
    config = _config_of(champion, trust_code)
    table = table_of(data, device=config["device"], usual_label=champion.predictor.label)
    if table.site is None and (site := champion.study["table"]["site"]):  # as a DataFrame has none
        table = replace(table, site=Site(**site))
    champion.predictor.task.check(table)
    champion.last_measured(table)
    try:
        screening = validate(table, Quality.of(config["quality"]), None)
    except results.Stopped as stop:
        stop.keep_in(folder)
        raise
    in_pipeline = "pvnn" in config  # which has stages of its own for the pages
    case = _Case(champion, table, screening, config, configs.operation("monitor", []), in_pipeline)
    decision = case.challenged(force)
    if decision.decision == KEPT or in_pipeline:  # or else the new fit says them
        say_findings(table, screening)
    case.carry_out(decision)
    if in_pipeline:
        console.say(_IN_PIPELINE)


def is_by_rule(folder: Path, table: Table, routine: dict[str, Any] | None) -> bool:
    """Whether a pipeline's study has a champion that a new fit may not simply replace.

    A model that has seen no measurement stays until the first ones can give a better one.
    """
    outputs.settle(folder)
    if not (folder / "study.json").exists():
        return False
    if content_of(folder / "metrics.json").get("unscored"):
        return table.last_of(results.read_study(folder)["target"]) is not None
    return routine is not None


def refit_by_rule(
    folder: Path,
    table: Table,
    screening: Screening,
    config: dict[str, Any],
    routine: dict[str, Any] | None,
) -> None:
    """A pipeline's study. It has run the workspace's own modules already, so it trusts them."""
    champion = Champion.load(folder, trust_code=True)
    wanted = [name for name in recorded(folder) if name in outputs.STUDY.files]
    if lost := [name for name in wanted if not (folder / name).exists()]:
        raise PvnnError(
            f"{folder / lost[0]}: is missing, and a model that is kept does not write it again. "
            f"Restore it with `dvc checkout`, or run `pvnn refit {folder} {table.name} --force`"
        )
    if routine is None or champion.predictor.unscored:
        routine = {"refit": _FIRST_CHALLENGES, "monitor": configs.operation("monitor", [])}
    case = _Case(champion, table, screening, config, routine["monitor"], in_pipeline=True)
    decision = None if champion.predictor.unscored else case.changed()
    if decision is None:
        rule = routine["refit"]
        if wait := schedule.reason_to_wait(case.champion, table, rule, case.quality, case.watch):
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
        history.require_own(self.champion.folder)
        self.champion = self.champion.given(self.table)

    @cached_property
    def quality(self) -> Quality:
        return Quality.of(self.config["quality"])

    @cached_property
    def watch(self) -> Settings:
        return Settings.of(self.monitor)

    def changed(self) -> Decision | None:
        """A study that is no longer the champion's needs no challenge, but must learn no fault."""
        champion, table = self.champion, self.table
        if not champion.can_judge(self.config, table):
            return _promotion("changed", "The study's task or dataset has changed.")
        if not (champion.has_target(table) and champion.has_light(table)):
            reason = "The rows that the champion was fitted on have changed."
        elif not (_same(champion.study["config"], self.config) and champion.has_facts(table)):
            reason = "The study's settings have changed."
        else:
            return None
        objection = self._objection(is_revised=True)
        if objection:
            return Decision(KEPT, f"{reason} {objection}", code=objection.code)
        return _promotion("changed", reason)

    def challenged(self, force: bool) -> Decision:
        champion, table = self.champion, self.table
        target = champion.predictor.task.target
        try:
            starts = challenge.held_from(table, target, champion.fitted_until)
            if not force and (objection := self._objection()):
                return Decision(KEPT, objection.text, code=objection.code)
            found = challenge.contest(
                champion.predictor, table, self.screening, self.config, starts
            )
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
            f"On {found.rows:,} rows from {place_text(found.start, table)} on, its RMSE is "
            f"{theirs} and the champion's {ours}."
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

    def _objection(self, is_revised: bool = False) -> Note | None:
        """A record that `is_revised` may read otherwise than the champion's did."""
        champion, table = self.champion, self.table
        if found := objections.other_record(champion, table):
            return found
        if champion.last_measured(table) <= champion.fitted_until:
            return None
        if found := objections.blamed_data(champion, table, self.screening):
            return found
        if not is_revised and (found := objections.other_values(champion, table)):
            return found
        if not champion.has_target(table):  # so it cannot say what the plant should give
            return None
        return objections.fault_of_plant(champion, table, self.quality, self.watch)


def _same(fitted: dict[str, Any], config: dict[str, Any]) -> bool:
    """Neither a new release nor the references that a dataset brings are settings."""
    return without_services(fitted) | {"pvnn": None} == plain(config) | {"pvnn": None}


def _promotion(code: str, reason: str) -> Decision:
    return Decision(PROMOTED, reason, code=code)


def _config_of(champion: Champion, trust_code: bool) -> dict[str, Any]:
    """The study as it was configured, with today's defaults for keys that it did not have."""
    config: dict[str, Any] = {"device": None, "refit": True} | without_services(
        champion.study["config"]
    )
    config["quality"] = configs.option("quality", "default") | config["quality"]
    own = [each["_target_"] for each in config["models"].values() if user_code.is_own(each)]
    if own and not trust_code:
        raise PvnnError(
            f"{champion.folder}: its study runs the code of {own[0]}. If you trust that, add "
            "--trust-code (in Python, trust_code=True)"
        )
    return checked(config)
