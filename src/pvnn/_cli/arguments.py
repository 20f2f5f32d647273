"""What the commands' arguments share."""

import argparse
import re
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

Commands: TypeAlias = Any  # argparse's own type for these is private
DATASET = "a dataset file, or data files that describe themselves"
OVERRIDES = "KEY=VALUE arguments are Hydra overrides, such as"


def command(
    commands: Commands, run: Callable[[Namespace], int | None], text: str, epilog: str | None = None
) -> argparse.ArgumentParser:
    """Add the command that has the name of `run`, which may return an exit status."""
    sub = commands.add_parser(
        run.__name__, help=text, description=text, epilog=epilog, allow_abbrev=False
    )
    sub._negative_number_matcher = re.compile(r"-\d")  # so that --site -20.5,-54.6 parses
    sub.set_defaults(run=run)
    return sub


def file_options(sub: argparse.ArgumentParser) -> None:
    sub.add_argument("files", nargs="+", type=Path, metavar="FILE")
    sub.add_argument("--timezone", help="the zone of the files' clock, such as America/Bogota")
    sub.add_argument("--site", type=site, metavar="LAT,LON[,ALT]", help="where the site is")
    sub.add_argument(
        "--label",
        choices=["start", "end", "instant"],
        help="which end of its interval a mean's time marks",
    )


def study_options(sub: argparse.ArgumentParser) -> None:
    sub.add_argument(
        "task", metavar="TASK", help="estimate, forecast, day-ahead, closed-loop or iv-curve"
    )
    sub.add_argument("dataset", nargs="+", metavar="DATASET", help=DATASET)
    sub.add_argument("--out", type=Path, required=True, metavar="DIR")
    sub.add_argument("--target", metavar="COLUMN", help="what to predict")
    sub.add_argument("--inputs", type=names, metavar="A,B", help="what to predict it from")
    sub.add_argument("--models", type=names, metavar="A,B", help="names in conf/model")
    sub.add_argument("--horizon", type=int, metavar="N", help="forecast every step up to N")
    sub.add_argument("--device", metavar="NAME", help="one of the plant's devices, not their sum")


def trust_option(sub: argparse.ArgumentParser) -> None:
    sub.add_argument(
        "--trust-code", action="store_true", help="run the torch module of the model's author"
    )


def study_choices(options: Namespace) -> dict[str, Any]:
    return {
        key: getattr(options, key) for key in ("target", "inputs", "models", "horizon", "device")
    }


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def site(text: str) -> list[float]:
    numbers = [float(part) for part in text.split(",")]
    if len(numbers) not in (2, 3) or abs(numbers[0]) > 90 or abs(numbers[1]) > 180:
        raise argparse.ArgumentTypeError("give LATITUDE,LONGITUDE or LATITUDE,LONGITUDE,ALTITUDE")
    return numbers


def refuse_overwriting(options: Namespace) -> None:
    """Raw data is never altered, even by a slip in --out."""
    from pvnn._core.errors import PvnnError
    from pvnn._core.resources import dataset_path
    from pvnn._readers import dataset_files

    if not options.out.exists():
        return
    for path in map(dataset_path, options.dataset):
        files = dataset_files(path) if path.suffix in (".yaml", ".yml") else [path, *path.glob("*")]
        if any(file.exists() and options.out.samefile(file) for file in files):
            raise PvnnError(f"{options.out}: is one of the input files; choose another --out")
