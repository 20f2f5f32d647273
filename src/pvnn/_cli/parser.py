"""The command line's grammar."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path

from pvnn._cli import (
    data_commands,
    model_commands,
    operation_commands,
    routine_commands,
    workspace_commands,
)

_OVERRIDE = re.compile(r"[+~]*[A-Za-z_][\w./@-]*=|~\w")
_TAKE_OVERRIDES = ("fit", "backtest", "train", "simulate", "dispatch", "plan", "monitor")


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """KEY=VALUE may stand anywhere, so overrides are taken out before the rest is parsed."""
    overrides = []
    if arguments and arguments[0] in _TAKE_OVERRIDES:
        after_flag = [
            False,
            *(re.fullmatch(r"--(?!multirun|alert|scored)\w+", a) is not None for a in arguments),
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
    groups = data_commands, model_commands, operation_commands, routine_commands, workspace_commands
    for group in groups:
        group.declare(commands)
    return parser
