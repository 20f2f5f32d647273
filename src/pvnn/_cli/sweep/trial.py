"""One trial, wherever Hydra runs it: in this process, a worker, or a cluster's job."""

import contextlib
import json
import math
import os
import warnings
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from pvnn._cli.sweep.launcher import KILLED
from pvnn._cli.sweep.request import Request, value_of
from pvnn._core import configs, user_code
from pvnn._core.files import digest_of, write_json
from pvnn._core.run_store import home


@dataclass(frozen=True)
class Result:
    model: str
    overrides: list[str]
    error: str = ""
    scores: dict[str, dict[str, float]] = field(default_factory=dict)
    reference: str = ""
    data: str = ""  # a digest of the table
    rows: str = ""  # and one of the rows that it was validated on
    run: str = ""  # in MLflow
    batch: str = ""
    resumed: bool = False

    @property
    def rmse(self) -> float:
        return math.inf if self.error else self.scores["validation"]["rmse"]

    @property
    def plant(self) -> tuple[str, Any]:
        return str(value_of(self.overrides, "data")), value_of(self.overrides, "device")

    @property
    def settings(self) -> dict[str, str]:
        return {configs.key_of(item): item.partition("=")[2] for item in self.overrides}

    def label(self, keys: Sequence[str]) -> str:
        """Its values of these keys, as its user would write them."""
        given = {"dataset" if k == "data" else k: v for k, v in self.settings.items() if k in keys}
        return " ".join(f"{key}={value}" for key, value in given.items()) or self.model


@dataclass
class Trial:
    request: Request
    folder: Path  # shared by the trials of a sweep
    parent: str | None = None
    batch: str | None = None
    unfinished: Path | None = None  # has the finished trials until the sweep ends, for a rerun

    def __call__(self, config: DictConfig) -> float:
        """Run as a sweep's job, and return the validation RMSE. A failure stops no other trial."""
        job = HydraConfig.get()
        result = Result(job.runtime.choices["model"], list(job.overrides.task))
        path = self.folder / "results" / f"{job.job.num:06}-{digest_of(result.overrides)}.json"
        requeued = "SLURM_RESTART_COUNT" in os.environ  # as after pre-emption, to try again
        if path.exists() and not requeued:
            return _read(path).rmse
        write_json(path, asdict(replace(result, error=KILLED)))
        try:
            with warnings.catch_warnings(action="ignore"):
                if lacking := self.request.lacking(result.model):
                    config = configs.compose([*result.overrides, *lacking])
                result = self.run(configs.plain(config), result, f"{result.model} #{job.job.num}")
        except Exception as error:
            result = replace(result, error=str(error) or type(error).__name__)
        write_json(path, asdict(result))
        return result.rmse

    def results(self) -> list[Result]:
        """Of every trial that has begun."""
        return [_read(path) for path in sorted(self.folder.glob("results/[!.]*.json"))]

    def run(self, config: dict[str, Any], result: Result, name: str) -> Result:
        """`result` with its scores."""
        from pvnn._tracking import Tracker

        tracker = Tracker(self.request.study, self.batch)
        config = self._as_study(config, result.model)
        inputs = digest_of([version("pvnn"), config, user_code.sources_of(config["models"])])
        kept = self.unfinished and self.unfinished / f"{inputs}.json"
        earlier = _read(kept) if kept and kept.exists() else None
        if earlier and earlier.batch != self.batch and earlier.data == self._digest(config):
            tracker.adopt(earlier.run, str(self.parent))
            return replace(earlier, overrides=result.overrides, resumed=True)
        with tracker.run(name, {"role": "trial"}, self.parent) as run:
            run.spare = home() / "sweeps" / "untracked" / f"{self.batch}-{name.replace(' #', '-')}"
            # Now, so that a trial that fails has them too.
            run.params(dict(configs.flatten(configs.of_model(config, result.model))))
            run.params({key: text for key, text in result.settings.items() if key != "study"})
            from pvnn._study.build import checked

            config = checked(config)
            self._ingest(config, wait=False)  # while one worker does this, the others import
            from pvnn._core.table import load_table
            from pvnn._quality import Screening
            from pvnn._study.run import run_trial

            shared = self._ingest(config, wait=True)
            data = load_table(shared / "table.parquet"), Screening.load(shared)
            scores, rows = run_trial(*data, config, run, Path("sweeps/checkpoints"))
        result = replace(result, scores=scores, rows=rows, run=run.id, data=self._digest(config))
        result = replace(result, reference=next(iter(config["models"])), batch=tracker.batch)
        if kept:
            write_json(kept, asdict(result))
        return result

    def _as_study(self, config: dict[str, Any], model: str) -> dict[str, Any]:
        """With the first reference, as the study has it, and then the trial's model."""
        models = {
            name: configs.plain(configs.compose([f"model={name}", *self.request.own(name)]))[
                "model"
            ]
            for name in config["task"]["references"][:1]
        }
        return config | {"study": self.request.study, "models": models | {model: config["model"]}}

    def _digest(self, config: dict[str, Any]) -> str:
        return json.loads((self._ingest(config, wait=True) / "digest.json").read_bytes())

    def _ingest(self, config: dict[str, Any], wait: bool) -> Path:
        """The first trial to need a dataset reads and validates it, into a folder for them all."""
        from pvnn._core.table import save_table
        from pvnn._quality import Settings, validate_aloud
        from pvnn._readers import table_of

        shared = (
            self.folder / "data" / digest_of([config[k] for k in ("data", "device", "quality")])
        )
        shared.mkdir(parents=True, exist_ok=True)
        with contextlib.suppress(Timeout), FileLock(shared / "lock", timeout=-1 if wait else 0):
            if not (shared / "table.parquet").exists():
                table = table_of(str(config["data"]), device=config["device"])
                validate_aloud(table, Settings.of(config["quality"]), shared / "docs").save(shared)
                write_json(shared / "digest.json", digest_of([table.digest(), table.facts()]))
                save_table(table, shared / "table.parquet")
        return shared


def _read(path: Path) -> Result:
    return Result(**json.loads(path.read_bytes()))
