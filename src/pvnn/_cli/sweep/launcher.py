"""Handing a sweep's trials to Hydra's launcher, and what to do when that breaks."""

import os
import shutil
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor
from importlib.util import find_spec
from typing import Any, Protocol

import hydra

from pvnn._core import configs
from pvnn._core.errors import PvnnError
from pvnn._core.resources import CONF

KILLED = "a worker was killed while it ran, as when memory runs out"


class Trials(Protocol):
    def __call__(self, config: Any) -> float: ...

    def results(self) -> Sequence[object]:
        """Of every trial that has begun."""


def check_launcher(overrides: Sequence[str]) -> None:
    if not any(item.startswith("hydra/launcher=") and "slurm" in item for item in overrides):
        return
    if not os.environ.get("MLFLOW_TRACKING_URI"):
        raise PvnnError(
            "jobs on Slurm need a shared `mlflow server`; set MLFLOW_TRACKING_URI to it"
        )
    if not find_spec("submitit"):
        raise PvnnError("this needs pvnn's `slurm` extra; docs/sweeps.md says how to install it")
    if not (shutil.which("sbatch") and shutil.which("srun")):
        raise PvnnError(
            "Slurm's sbatch and srun are not here; run this on the cluster's login node"
        )


def launch(trial: Trials, overrides: list[str], name: str = "pvnn") -> None:
    """One killed worker ends them all, so start again; a trial that has begun is not repeated."""
    if not any(configs.key_of(item) == "threads" for item in overrides):
        overrides = ["threads=1", *overrides]
    while True:
        begun = len(trial.results())
        try:
            return multirun(trial, overrides, name)
        except BrokenExecutor as error:
            if len(trial.results()) == begun:
                raise PvnnError(
                    "the workers ended before any trial began; lower hydra.launcher.n_jobs"
                ) from error
        except RuntimeError as error:
            if not type(error).__module__.startswith("submitit"):  # an extra, so not imported
                raise
            raise PvnnError(f"Slurm: {' '.join(str(error).splitlines()[:2])[:300]}") from error


def multirun(trial: Callable[[Any], float], overrides: list[str], name: str = "pvnn") -> None:
    os.environ["HYDRA_FULL_ERROR"] = "1"  # raise, so that the error is ours to word

    def run(config: Any) -> float:
        return trial(config)

    configs.prefer_workspace()
    arguments, sys.argv = sys.argv, ["pvnn", "--multirun", *overrides]
    try:
        with configs.explained():
            hydra.main(str(CONF), name, version_base="1.3")(run)()
    finally:
        sys.argv = arguments
