"""The commands that keep models right from day to day: backtest, refit, register, add, run."""

from argparse import Namespace
from pathlib import Path

from pvnn._cli.arguments import (
    DATASET,
    OVERRIDES,
    Commands,
    command,
    file_options,
    study_choices,
    study_options,
    trust_option,
)
from pvnn._core import console
from pvnn._core.errors import PvnnError

STAGE_FAILED = 1  # the exit status


def declare(commands: Commands) -> None:
    text = "replay the routine: fit, predict the next period, fit again"
    sub = command(commands, backtest, text, f"{OVERRIDES} split.train_months=12.")
    study_options(sub)
    sub.add_argument(
        "--from", dest="start", required=True, metavar="TIME", help="the first time to predict"
    )
    sub.add_argument("--every", default="30d", metavar="30d", help="the time between two fits")
    sub.add_argument(
        "-m", "--multirun", action="store_true", help="sweep, as over --every 7d,30d,90d"
    )

    sub = command(commands, refit, "replace a model if a challenger beats it on recent rows")
    sub.add_argument("folder", type=Path, metavar="DIR", help="what `fit` wrote")
    sub.add_argument("dataset", nargs="*", metavar="DATASET", help=f"the whole record: {DATASET}")
    sub.add_argument("--force", action="store_true", help="promote, whatever speaks against it")
    sub.add_argument("--undo", action="store_true", help="go back before the last promotion")
    trust_option(sub)

    sub = command(commands, register, "put a model into MLflow's registry, as `champion`")
    sub.add_argument("folder", type=Path, metavar="DIR", help="what `fit` wrote")
    sub.add_argument("--name", help="in the registry; the study's by default")

    sub = command(commands, add, "bring a plant into this workspace")
    sub.add_argument("name", metavar="NAME")
    file_options(sub)
    sub.add_argument(
        "--task", help="estimate, day-ahead or forecast; by default, as the files suit"
    )

    command(commands, run, "run this workspace's pipeline past any failure, and write the index")


def backtest(options: Namespace) -> None:
    from pvnn import _api

    given, chosen = (options.task, options.dataset, options.out), study_choices(options)
    stated = [item for item in options.overrides if item.startswith("every=")]
    every = stated[-1].removeprefix("every=") if stated else options.every
    overrides = [item for item in options.overrides if item not in stated]
    if options.multirun:
        from pvnn._cli.sweep.backtests import sweep

        sweep(*given, options.start, chosen, [f"every={every}", *overrides])
    elif "," in every:
        raise PvnnError("several intervals are a sweep; add -m")
    else:
        rows = _api.backtest(
            *given, start=options.start, every=every, overrides=overrides, **chosen
        )
        metrics = rows.attrs["metrics"]
        console.say_notes(metrics["notes"])
        columns = {"rmse": "RMSE", "mae": "MAE", "r": "R", "skill": "skill", "coverage": "coverage"}
        lines = [[name, *map(scores.get, columns)] for name, scores in metrics["models"].items()]
        console.table(metrics["answer"], ["", *columns.values()], lines)
    console.say(f"Report: {options.out / 'report.html'}")


def refit(options: Namespace) -> None:
    from pvnn import _api

    flags = {name: getattr(options, name) for name in ("force", "undo", "trust_code")}
    last = _api.refit(options.folder, options.dataset or None, **flags).iloc[-1]
    print(f"{last['decision']}: {last['reason']}")


def register(options: Namespace) -> None:
    from pvnn import _api

    print(_api.register(options.folder, name=options.name))


def add(options: Namespace) -> None:
    from pvnn import _api

    site = options.site and dict(
        zip(("latitude", "longitude", "altitude"), options.site, strict=False)
    )
    stated = {name: getattr(options, name) for name in ("task", "timezone", "label")}
    _api.add(options.name, options.files, site=site, **stated)
    console.say("Read that dataset file, then run `pvnn run`.")


def run(options: Namespace) -> int:
    from pvnn import _api
    from pvnn._cli.upgrade import warn_if_outdated

    failed = _api.run()
    warn_if_outdated(Path("dvc.yaml"))
    for stage, reason in failed.items():
        console.warn(f"{stage} failed: {reason}")
    console.say("Open index.html")
    return STAGE_FAILED if failed else 0
