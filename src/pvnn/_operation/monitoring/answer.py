"""A watch's findings in a few sentences, the most urgent first."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from pvnn._core.console import number
from pvnn._core.table import Table, local_zone
from pvnn._operation.monitoring.events import CLOCK, MISSING, SENSOR, Event
from pvnn._operation.monitoring.health import SHORT
from pvnn._operation.monitoring.readings import PLANT
from pvnn._quality.record import counted

_ENERGY_UNITS = ((1e7, "MWh", 1e6), (100, "kWh", 1e3), (0, "Wh", 1))  # from how many Wh on
_WORTH_SAYING = 0.02  # of the expected energy
_FEW_GAPS = 0.05  # of the daylight
_MOST_NAMES = 4
_OF_THE_DATA = {MISSING: "gap", SENSOR: "sensor fault", CLOCK: "clock slip"}


def energy_text(watt_hours: float) -> str:
    """To three digits, in the largest unit that suits it."""
    unit, size = next((u, size) for least, u, size in _ENERGY_UNITS if not abs(watt_hours) < least)
    rounded = float(f"{watt_hours / size:.3g}")
    return f"{number(rounded)} {unit}"


def event_text(event: Event, table: Table) -> str:
    """Such as "INV2's outage since 2024-03-14"."""
    start, end = (_date(time, table) for time in (event.start, event.end))
    period = f"on {start}" if start == end else f"from {start} to {end}"
    whose = "the" if event.device == PLANT else f"{event.device}'s"
    return f"{whose} {event.kind} {f'since {start}' if event.ongoing else period}"


def answer(metrics: dict[str, Any], events: Sequence[Event], table: Table, target: str) -> str:
    first, last = (_date(time, table) for time in table.frame["time"].iloc[[0, -1]])
    span = f"{len(table.frame):,} rows" if table.elapsed else f"From {first} to {last}"
    sentences = list(_silence([event for event in events if event.is_silence(target)], table))
    if metrics.get("expected_energy"):
        sentences += [f"{span} {_outcome(metrics, events, table)}", *_remainder(metrics)]
    else:
        sentences.append(f"{span}: no energy is sized.")
        if metrics["model"]:
            sentences.append(f"The verdict on the model is: {metrics['verdict']}.")
    kinds = [event.kind for event in events]
    faults = [
        counted(kinds.count(kind), noun) for kind, noun in _OF_THE_DATA.items() if kind in kinds
    ]
    sentences += [f"The data has {_listed(faults)}."] if faults else []
    return " ".join([*sentences, *_dirt(metrics.get("soiling"))])


def _silence(silent: Sequence[Event], table: Table) -> Iterator[str]:
    if not silent:
        return
    names = [event.device for event in silent]
    if PLANT in names:
        silent, names = [event for event in silent if event.device == PLANT], ["The plant"]
    who = _listed(names) if len(names) <= _MOST_NAMES else f"{len(names)} devices"
    first = min(event.start for event in silent)
    days = round((max(event.end for event in silent) - first) / pd.Timedelta(days=1))
    has, length = ("has", "for") if len(names) == 1 else ("have", "for up to")
    text = f"{who} {has} been silent since {_date(first, table)}, {length} {counted(days, 'day')}"
    stake = sum(event.filled_energy for event in silent)
    yield f"{text}, with {energy_text(stake)} at stake." if stake else f"{text}."


def _outcome(metrics: dict[str, Any], events: Sequence[Event], table: Table) -> str:
    lossy = [event for event in events if event.lost_energy > 0]
    share = metrics["share_of_expected"]
    if lossy:
        worst = max(lossy, key=lambda event: event.lost_energy)
        return (
            f"the plant lost {energy_text(metrics['lost_energy'])}, "
            f"{metrics['lost_energy'] / metrics['expected_energy']:.1%} of the expected energy, in "
            f"{counted(len(lossy), 'event')}. The largest is {event_text(worst, table)}: "
            f"{energy_text(worst.lost_energy)}."
        )
    is_whole = not any(event.kind in (MISSING, SENSOR) for event in events)
    is_whole &= metrics["share_with_rows"] > 1 - _FEW_GAPS
    if not metrics["energy"] and metrics["filled_energy"]:
        return "nothing was measured."
    if share is None:
        gave = f"the plant gave {energy_text(metrics['energy'])}"
        return f"{gave}, and no outage or lasting loss shows." if is_whole else f"{gave}."
    gave = f"the plant gave {share:.0%} of the expected energy"
    if not is_whole:
        return f"{gave}, where that could be judged."
    is_short = share < 1 - _WORTH_SAYING or metrics["verdict"] in SHORT or metrics["soiling"]
    return f"{gave}." if is_short else f"no loss was found, and {gave}."


def _remainder(metrics: dict[str, Any]) -> Iterator[str]:
    for key, text in (
        ("unexplained_energy", "No event explains a shortfall of {}."),
        ("filled_energy", "{} were not measured, and are filled in."),
        ("unjudged_energy", "{} could not be judged."),
    ):
        if metrics[key] > _WORTH_SAYING * metrics["expected_energy"]:
            yield text.format(energy_text(metrics[key]))
    if (lacking := 1 - metrics["share_with_rows"]) > _FEW_GAPS:
        yield f"{lacking:.0%} of the daylight has no rows, and is in no figure."


def _dirt(soiling: dict[str, Any] | None) -> Iterator[str]:
    if not soiling:
        return
    yield (
        f"Dirt grows by {soiling['rate']:.2f}% a day between cleanings, and now takes "
        f"{soiling['present_share']:.1%}."
    )
    if wash := soiling.get("wash"):
        days = round(wash["in_days"])
        when = f"in {counted(days, 'day')}, if no rain comes first" if days else "now"
        yield f"A wash pays from a loss of {wash['pays_at_share']:.1%}, which is {when}."


def _date(time: pd.Timestamp, table: Table) -> str:
    return f"{time.tz_convert(local_zone(table)[0]):%Y-%m-%d}"


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
