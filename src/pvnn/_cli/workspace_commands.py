"""The commands that serve a workspace and its pipeline: simulate, init, upgrade, ui, stage."""

from argparse import Namespace
from pathlib import Path

from pvnn._cli.arguments import OVERRIDES, Commands, command
from pvnn._core import console


def declare(commands: Commands) -> None:
    sub = command(
        commands,
        simulate,
        "simulate a module, converter, plant or microgrid",
        f"{OVERRIDES} simulation.month=3.",
    )
    sub.add_argument("name", metavar="NAME", help="a name in conf/simulation")
    sub.add_argument(
        "--input", nargs="+", metavar="DATASET", help="the weather, or a forecast's folder"
    )
    sub.add_argument("--out", type=Path, required=True, metavar="DIR")

    sub = command(commands, init, "make a workspace in which `dvc repro` works")
    sub.add_argument("folder", type=Path, metavar="DIR")

    sub = command(commands, upgrade, "renew a workspace's dvc.yaml and logged models")
    sub.add_argument("folder", type=Path, nargs="?", default=Path(), metavar="DIR")

    sub = command(commands, ui, "start MLflow's UI on this workspace, on 127.0.0.1")
    sub.add_argument("--port", type=int, default=5000)

    sub = command(commands, stage, "run one stage of the pipeline, as dvc.yaml does")
    stages = "fingerprint plotly configure simulate validate train report predict dispatch monitor"
    sub.add_argument("stage", choices=[*stages.split(), "index"])
    paths = "params config input table quality results history installed script out"
    for name in paths.split():
        sub.add_argument(f"--{name}", type=Path, metavar="PATH")


def simulate(options: Namespace) -> None:
    from pvnn import _api

    rows = _api.simulate(options.name, options.input, options.out, overrides=options.overrides)
    console.say_notes(rows.attrs["pvnn"]["notes"])
    console.say(f"Report: {options.out / 'report.html'}")


def init(options: Namespace) -> None:
    from pvnn._cli.workspace import create

    create(options.folder)
    console.say(
        f"Made {options.folder}. Run `pvnn run` in it; its README.md says where your files go."
    )


def upgrade(options: Namespace) -> None:
    from pvnn._cli import upgrade

    upgrade.upgrade(options.folder)


def ui(options: Namespace) -> None:
    from pvnn._tracking import serve

    serve(options.port)


def stage(options: Namespace) -> None:
    from pvnn._cli import stages

    stages.run(options.stage, vars(options))
