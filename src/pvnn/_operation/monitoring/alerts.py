"""What an owner has not been told yet. Each run hands the next one what has been."""

from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from pvnn._core.outputs.kinds import content_of
from pvnn._operation.monitoring.answer import energy_text, event_text
from pvnn._operation.monitoring.events import PARTIAL, SOILING, Event
from pvnn._operation.monitoring.health import KEEP, REFIT, UNKNOWN
from pvnn._operation.monitoring.watch import Watch

_DEEPER = 0.05, 0.25  # a share of the output, and of the known loss, by which that must grow
_FORGOTTEN = pd.Timedelta(days=14)  # of rows without a verdict, after which it is news again
_FIRST_DAYS = pd.Timedelta(days=3)  # of a watch, in which too few rows are no news
_STALLED = pd.Timedelta(days=2)  # by the clock, without a new reading


class _Told(NamedTuple):
    """An event, as far as it is known. Its kind, start and end may shift from run to run."""

    device: str
    kind: str
    start: pd.Timestamp
    end: pd.Timestamp
    lost_share: float  # at its last alert

    def covers(self, event: Event) -> bool:
        is_alike = self.kind == event.kind or {self.kind, event.kind} == {PARTIAL, SOILING}
        overlaps = self.start <= event.end and self.end >= event.start
        return self.device == event.device and is_alike and overlaps


def alerts(found: Watch, earlier: Path, now: pd.Timestamp | None) -> dict[str, Any]:
    """`alerts`, `new_events` and `told`, for metrics.json. `earlier` is the last run's folder.

    Given the time `now`, a record that has stopped growing is a silence too.
    """
    try:
        return _compared(found, content_of(earlier / "metrics.json").get("told"), earlier, now)
    except (AttributeError, KeyError, TypeError, ValueError):
        text = "What the last run told cannot be read, so every event counts as new."
        found.metrics["notes"].add("unreadable events", text)
        return _compared(found, {"events": []}, earlier, now)


def _compared(
    found: Watch, last: dict[str, Any] | None, earlier: Path, now: pd.Timestamp | None
) -> dict[str, Any]:
    last = last or {}
    texts, new, told = _events(found, _told_events(last, earlier / "events.csv"))
    verdicts, new_verdict = _verdicts(found, last.get("verdicts", {}))
    rows, stalled = _stall(found, last.get("rows", {}), now)
    events = [each._asdict() | {"start": str(each.start), "end": str(each.end)} for each in told]
    return {
        "alerts": [*stalled, *texts, *new_verdict],
        "new_events": new,
        "told": {"events": events, "verdicts": verdicts, "rows": rows},
    }


def _told_events(last: dict[str, Any], path: Path) -> list[_Told]:
    """Earlier releases left only their events.csv, which does not say how deep a loss was."""
    if "events" in last or not path.exists():
        rows = pd.DataFrame(last.get("events"), columns=list(_Told._fields))
    else:
        rows = pd.read_csv(path, dtype={"device": str}, keep_default_na=False)
        rows["lost_share"] = None
    for end in ("start", "end"):
        rows[end] = pd.to_datetime(rows[end], utc=True, format="ISO8601")
    return [_Told(*row) for row in rows[list(_Told._fields)].itertuples(index=False)]


def _events(found: Watch, told: list[_Told]) -> tuple[list[str], int, list[_Told]]:
    """The alerts, the number of new events, and what is known after that."""
    texts, new, known, current = [], 0, set(), []
    for event in (each for each in found.found if not each.may_be_late):
        same = [each for each in told if each.covers(event)]
        shares = [each.lost_share for each in same if each.lost_share is not None]
        share, text = max(shares, default=event.lost_share), event_text(event, found.table)
        lost = f"; {energy_text(event.lost_energy)} are lost" if event.lost_energy else ""
        if not same:
            texts.append(f"New: {text}: {event.detail}{lost}.")
            new += 1
        elif event.lost_share - share > max(_DEEPER[0], _DEEPER[1] * min(share, 1 - share)):
            texts.append(f"Worse: {text} takes {event.lost_share:.0%}, after {share:.0%}{lost}.")
            share = event.lost_share
        known |= set(same)
        current.append(_Told(event.device, event.kind, event.start, event.end, share))
    # One that is no longer found may be found again, as long as its rows are watched.
    begin = found.table.frame["time"].iloc[0]
    return texts, new, [*current, *(e for e in told if e not in known and e.end >= begin)]


def _verdicts(found: Watch, told: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Since when each has not been given, and an alert for a new one that no open event gave."""
    health, end = found.metrics["health"], found.table.frame["time"].iloc[-1]
    over = {name: time or str(end) for name, time in told.items()}
    recent = {name: time for name, time in over.items() if end - pd.Timestamp(time) < _FORGOTTEN}
    is_early = end - found.table.frame["time"].iloc[0] < _FIRST_DAYS
    if health["verdict"] == KEEP or (health["verdict"] == UNKNOWN and is_early):
        return recent, []
    explained = health["verdict"] != REFIT and any(
        event.ongoing and not event.may_be_late for event in found.found
    )
    is_news = health["verdict"] not in recent and not explained
    return recent | {health["verdict"]: None}, [health["advice"]] if is_news else []


def _stall(
    found: Watch, last: dict[str, Any], now: pd.Timestamp | None
) -> tuple[dict[str, Any], list[str]]:
    """A logger that stops altogether leaves no row to show it."""
    until = found.metrics.get("measured_until")
    if now is None or until is None:
        return {}, []
    if last.get("until") != until:
        return {"until": until, "since": str(now), "stalled": False}, []
    waited = now - pd.Timestamp(last["since"])
    if waited < _STALLED:
        return last, []
    text = f"No reading has come for {waited.days} days; the last one is of {until[:16]}."
    found.metrics["answer"] = f"{text} {found.metrics['answer']}"
    is_told = last["stalled"] or any(event.is_silence(found.target) for event in found.found)
    return last | {"stalled": True}, [] if is_told else [text]
