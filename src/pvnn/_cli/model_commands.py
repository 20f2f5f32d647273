"""The commands that make and use models: fit, predict, export, train."""

from argparse import Namespace
from pathlib import Path

from pvnn._cli.arguments import (
    DATASET,
    OVERRIDES,
    Commands,
    command,
    names,
    refuse_overwriting,
    study_choices,
    study_options,
    trust_option,
)
from pvnn._core import console


def declare(commands: Commands) -> None:
    sub = command(
        commands,
        fit,
        "validate, train, select and report",
        f"{OVERRIDES} split.test_from=2024-01-01.",
    )
    study_options(sub)
    sub.add_argument("--test", nargs="+", metavar="DATASET", help="a second record to score on")

    sub = command(commands, predict, "predict with a fitted model")
    sub.add_argument("folder", type=Path, metavar="DIR", help="what `fit` wrote")
    sub.add_argument("dataset", nargs="+", metavar="DATASET", help=DATASET)
    sub.add_argument(
        "--out", type=Path, required=True, metavar="FILE", help=".csv, .xlsx or .parquet"
    )
    sub.add_argument("--model", metavar="NAME", help="another than the selected one")
    sub.add_argument(
        "--quantiles", type=percentages, default=[], metavar="5,50,95", help="add p5, p50 and p95"
    )
    sub.add_argument(
        "--scored",
        action="store_true",
        help="the model as it was scored, before its fit on all rows",
    )
    trust_option(sub)

    sub = command(commands, export, "write a network as ONNX, with rows to check a port against")
    sub.add_argument("folder", type=Path, metavar="DIR", help="what `fit` wrote")
    sub.add_argument("--out", type=Path, required=True, metavar="FILE.onnx")
    sub.add_argument("--model", metavar="NAME", help="another than the selected one")
    trust_option(sub)

    sub = command(
        commands,
        train,
        "one tracked run, or a sweep",
        f"{OVERRIDES} study=rooftop model.hidden=4,8.",
    )
    sub.add_argument("-m", "--multirun", action="store_true", help="sweep over the values given")


def percentages(text: str) -> list[float]:
    return [float(name.removeprefix("p")) for name in names(text)]


def fit(options: Namespace) -> None:
    from pvnn import _api
    from pvnn._study.ranking import show_ranking

    chosen = study_choices(options) | {"test": options.test}
    _api.fit(options.task, options.dataset, options.out, overrides=options.overrides, **chosen)
    show_ranking(options.out)
    console.say(f"Report: {options.out / 'report.html'}")


def predict(options: Namespace) -> None:
    from pvnn._core.spreadsheet import write_predictions
    from pvnn._operation import prediction

    predictions, cautions = prediction.predict(
        options.folder,
        options.dataset,
        options.model,
        options.trust_code,
        options.scored,
        options.quantiles,
    )
    for caution in cautions:
        if caution.code in prediction.NO_WARNINGS:
            console.say_notes([caution])
        else:
            console.warn(caution)
    refuse_overwriting(options)
    write_predictions(predictions, options.out)
    console.say(f"{options.out}: {predictions['prediction'].count():,} predictions")


def export(options: Namespace) -> None:
    from pvnn import _api

    signals = _api.export(
        options.folder, options.out, model=options.model, trust_code=options.trust_code
    )
    for side, name, unit, meaning in signals.itertuples(index=False):
        print(f"{side} {name}{f' ({unit})' if unit else ''}: {meaning}")
    console.say(f"Wrote {options.out} and {options.out.with_suffix('.check.csv')}")


def train(options: Namespace) -> None:
    from pvnn._cli.sweep import train

    train(options.overrides, options.multirun)
