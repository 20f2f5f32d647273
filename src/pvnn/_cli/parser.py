"""The command line's grammar."""

import argparse
import datetime
import re
from collections.abc import Sequence
from pathlib import Path

_OVERRIDE = re.compile(r"[+~]*[A-Za-z_][\w./@-]*=|~\w")
_DATASET = "a dataset file, or data files that describe themselves"
_TAKE_OVERRIDES = ("fit", "train", "simulate")


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """KEY=VALUE may stand anywhere, so overrides are taken out before the rest is parsed."""
    overrides = []
    if arguments and arguments[0] in _TAKE_OVERRIDES:
        after_flag = [
            False,
            *(re.fullmatch(r"--(?!multirun)\w+", a) is not None for a in arguments),
        ]
        overrides = [
            item
            for item, is_value in zip(arguments, after_flag, strict=False)
            if _OVERRIDE.match(item) and not is_value and not _is_path(item)
        ]
    options = _parser().parse_args([item for item in arguments if item not in overrides])
    options.overrides = overrides
    return options


def _is_path(text: str) -> bool:
    return len(text) < 250 and Path(text).exists()


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _site(text: str) -> list[float]:
    numbers = [float(part) for part in text.split(",")]
    if len(numbers) not in (2, 3) or abs(numbers[0]) > 90 or abs(numbers[1]) > 180:
        raise argparse.ArgumentTypeError("give LATITUDE,LONGITUDE or LATITUDE,LONGITUDE,ALTITUDE")
    return numbers


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"pvnn {version('pvnn')}")
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pvnn",
        description="Photovoltaic models with honest scores, from the files that you have.",
        epilog="Start with inspect, then fit, then predict. Each has its own --help.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str, epilog: str | None = None) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name, help=text, description=text, epilog=epilog, allow_abbrev=False
        )
        sub._negative_number_matcher = re.compile(r"-\d")  # so that --site -20.5,-54.6 parses
        return sub

    sub = command("inspect", "say what files hold, and print a dataset file to start from")
    sub.add_argument("files", nargs="+", type=Path, metavar="FILE")
    sub.add_argument("--timezone", help="the zone of the files' clock, such as America/Bogota")
    sub.add_argument("--site", type=_site, metavar="LAT,LON[,ALT]", help="where the site is")
    sub.add_argument(
        "--label",
        choices=["start", "end", "instant"],
        help="which end of its interval a mean's time marks",
    )

    sub = command("read", "write the canonical table, before quality filtering")
    sub.add_argument("dataset", nargs="+", metavar="DATASET", help=_DATASET)
    sub.add_argument("--out", type=Path, required=True, metavar="TABLE", help=".csv or .parquet")

    example = "KEY=VALUE arguments are Hydra overrides, such as"
    sub = command(
        "fit", "validate, train, select and report", f"{example} split.test_from=2024-01-01."
    )
    sub.add_argument("task", metavar="TASK", help="forecast, estimate or iv-curve")
    sub.add_argument("dataset", nargs="+", metavar="DATASET", help=_DATASET)
    sub.add_argument("--out", type=Path, required=True, metavar="DIR")
    sub.add_argument("--target", metavar="COLUMN", help="what to predict")
    sub.add_argument("--inputs", type=_names, metavar="A,B", help="what to predict it from")
    sub.add_argument("--models", type=_names, metavar="A,B", help="names in conf/model")
    sub.add_argument("--horizon", type=int, metavar="N", help="forecast every step up to N")

    sub = command("predict", "predict with a fitted model")
    sub.add_argument("folder", type=Path, metavar="DIR", help="what `fit` wrote")
    sub.add_argument("dataset", nargs="+", metavar="DATASET", help=_DATASET)
    sub.add_argument(
        "--out", type=Path, required=True, metavar="FILE", help=".csv, .xlsx or .parquet"
    )
    sub.add_argument("--model", metavar="NAME", help="another than the selected one")

    sub = command(
        "train", "one tracked run, or a sweep", f"{example} study=rooftop model.hidden=4,8."
    )
    sub.add_argument("-m", "--multirun", action="store_true", help="sweep over the values given")

    sub = command(
        "simulate",
        "simulate a module, converter, plant or microgrid",
        f"{example} simulation.month=3.",
    )
    sub.add_argument("name", metavar="NAME", help="a name in conf/simulation")
    sub.add_argument(
        "--input", nargs="+", metavar="DATASET", help="the weather, or a forecast's folder"
    )
    sub.add_argument("--out", type=Path, required=True, metavar="DIR")

    sub = command("download", "fetch NASA POWER data for a place and period")
    sub.add_argument("--site", type=_site, required=True, metavar="LAT,LON")
    for end in ("--start", "--end"):
        sub.add_argument(end, type=datetime.date.fromisoformat, required=True, metavar="YYYY-MM-DD")
    sub.add_argument("--out", type=Path, required=True, metavar="DIR")
    sub.add_argument(
        "--temporal", default="hourly", choices=["hourly", "daily", "monthly", "climatology"]
    )
    sub.add_argument("--parameters", type=_names, metavar="A,B", help="NASA's names")
    sub.add_argument("--url", help="another server with NASA POWER's interface")

    sub = command("init", "make a workspace in which `dvc repro` works")
    sub.add_argument("folder", type=Path, metavar="DIR")

    sub = command("ui", "start MLflow's UI on this workspace, on 127.0.0.1")
    sub.add_argument("--port", type=int, default=5000)

    sub = command("stage", "run one stage of the pipeline, as dvc.yaml does")
    sub.add_argument(
        "stage", choices=["configure", "simulate", "validate", "train", "report", "index"]
    )
    for name in ("--params", "--config", "--input", "--table", "--quality", "--results", "--out"):
        sub.add_argument(name, type=Path, metavar="PATH")
    return parser
