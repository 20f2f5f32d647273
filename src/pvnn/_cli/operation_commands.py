"""The commands that run a plant: dispatch, plan, monitor."""

import math
from argparse import Namespace
from pathlib import Path
from typing import Any

from pvnn._cli.arguments import (
    DATASET,
    OVERRIDES,
    Commands,
    command,
    refuse_overwriting,
    trust_option,
)
from pvnn._core import console

_BATTERY = (
    f"{OVERRIDES} battery.capacity=8000 (Wh), grid.export_limit=0, tariff.price=0.25 or "
    "controller.models=DIR, where DIR holds a day-ahead or forecast model."
)
_MODES = {
    "follow": "store any surplus and cover any lack",
    "hold": "store any surplus, give nothing",
}
_CURTAILMENTS = {"none": "", "surplus": "; export nothing", "all": "; turn the generation off"}
_OF_A_MODEL = ("study.json", "model.json")
NEW_EVENT = 3  # the exit status


def declare(commands: Commands) -> None:
    sub = command(
        commands, dispatch, "replay a battery on forecasts, and say what it saves", _BATTERY
    )
    sub.add_argument("dataset", nargs="+", metavar="DATASET", help=DATASET)
    sub.add_argument("--out", type=Path, required=True, metavar="DIR")
    sub.add_argument(
        "--from", dest="start", metavar="TIME", help="replay from here, having learned before it"
    )
    sub.add_argument(
        "-m", "--multirun", action="store_true", help="sweep, as over battery.capacity=4000,8000"
    )
    trust_option(sub)

    sub = command(commands, plan, "say what the battery should do from now on", _BATTERY)
    sub.add_argument("dataset", nargs="+", metavar="DATASET", help="the latest weeks' rows")
    sub.add_argument("--soc", type=float, required=True, help="the present charge, from 0 to 1")
    sub.add_argument(
        "--now", metavar="TIME", help="decide the step that contains this time; `now` is the clock"
    )
    sub.add_argument(
        "--peak", type=float, default=0.0, metavar="W", help="this month's highest import so far"
    )
    sub.add_argument("--out", type=Path, metavar="FILE", help="by default, CSV is printed")
    trust_option(sub)

    text = "watch a plant: what it lost, why, and whether its model holds; or diagnose I-V curves"
    sub = command(commands, monitor, text, f"{OVERRIDES} capacity=5000 (W).")
    sub.add_argument(
        "paths",
        nargs="+",
        metavar="[DIR] DATASET",
        help=f"what `fit` wrote, unless --from is given; and {DATASET}",
    )
    sub.add_argument(
        "--from", dest="start", metavar="TIME", help="watch from here, having learned before it"
    )
    sub.add_argument("--out", type=Path, required=True, metavar="DIR2")
    sub.add_argument("--model", metavar="NAME", help="another than the selected one")
    sub.add_argument(
        "--alert",
        action="store_true",
        help=f"exit with {NEW_EVENT} on anything new or worse since the last run into DIR2",
    )
    trust_option(sub)


def dispatch(options: Namespace) -> None:
    from pvnn import _api
    from pvnn._operation.dispatch.comparison import NAMES

    if options.multirun:
        from pvnn._cli.sweep.sizing import sweep

        sweep(options.dataset, options.out, options.start, options.overrides, options.trust_code)
    else:
        schedule = _api.dispatch(
            options.dataset,
            options.out,
            start=options.start,
            overrides=options.overrides,
            trust_code=options.trust_code,
        )
        metrics = schedule.attrs["metrics"]
        console.say_notes(metrics["notes"])
        columns = ("cost", "cost_per_day", "peak_kw", "unserved_kwh")
        rows = [[NAMES[n], *(bill[c] for c in columns)] for n, bill in metrics["policies"].items()]
        console.table(metrics["answer"], ["", "bill", "a day", "peak (kW)", "unserved (kWh)"], rows)
    console.say(f"Report: {options.out / 'report.html'}")


def plan(options: Namespace) -> None:
    from pvnn import _api
    from pvnn._core.spreadsheet import write_predictions

    planned = _api.plan(
        options.dataset,
        options.soc,
        now=options.now,
        peak=options.peak,
        overrides=options.overrides,
        trust_code=options.trust_code,
    )
    console.say_notes(planned.attrs["notes"])
    planned.attrs = {}
    if options.out:
        refuse_overwriting(options)
        write_predictions(planned, options.out)
    else:
        print(planned.to_csv(index=False, float_format="%.6g"), end="")
    console.say(_in_words(planned.iloc[0].to_dict()))


def _in_words(step: dict[str, Any]) -> str:
    mode = step["mode"]
    text = f"At {step['time']}: {mode} "
    text += f"({_MODES[mode]})" if mode in _MODES else f"at {abs(step['battery_power']):,.0f} W"
    if mode in _MODES and (power := round(step["battery_power"])):
        text += f", so {'charge' if power > 0 else 'discharge'} at about {abs(power):,} W"
    if not math.isnan(step["grid_limit"]):
        text += f"; keep the import under {step['grid_limit']:,.0f} W"
    return text + _CURTAILMENTS[step["curtail"]]


def monitor(options: Namespace) -> int:
    from pvnn import _api

    first, *others = options.paths
    is_fitted = any(Path(first, name).exists() for name in _OF_A_MODEL)
    has_model = others and (is_fitted or options.start is None)
    events = _api.monitor(
        first if has_model else None,
        others if has_model else options.paths,
        options.out,
        start=options.start,
        model=options.model,
        overrides=options.overrides,
        trust_code=options.trust_code,
    )
    metrics = events.attrs["metrics"]
    console.say_notes(metrics["notes"])
    print(metrics["answer"], metrics.get("health", metrics)["advice"], sep="\n")
    console.say(f"Report: {options.out / 'report.html'}")
    if options.alert and metrics["alerts"]:
        print("", *metrics["alerts"], sep="\n")
        return NEW_EVENT
    return 0
