"""`pvnn backtest -m`: a backtest for each of a Hydra sweep's settings, under one run in MLflow."""

import contextlib
import json
import math
import tempfile
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from pvnn._api.folders import BACKTEST_SCORES, backtest_into, tracker_for
from pvnn._api.studies import study_config
from pvnn._cli.sweep.launcher import KILLED, check_launcher, launch
from pvnn._cli.sweep.request import value_of
from pvnn._core import configs, console, outputs, results
from pvnn._core.errors import PvnnError
from pvnn._core.files import write_json
from pvnn._quality.record import counted
from pvnn._readers import table_of
from pvnn._readers.dataset.growing import Growing
from pvnn._report.backtest import write_backtests

_OWN_KEYS = ("every", "threads")  # of conf/backtest.yaml
_STAND_IN = "+setting_%d"  # for a key of the study, which that file lacks


@dataclass
class _Trial:
    task: str
    dataset: Sequence[str]
    chosen: dict[str, Any]  # `fit`'s options
    start: str
    keys: dict[str, str]  # the study's, by their stand-ins
    folder: Path
    outcomes: Path
    study: str
    batch: str
    parent: str | None

    def __call__(self, config: DictConfig) -> float:
        """The RMSE, for a search to minimise. A failure stops no other trial."""
        job = HydraConfig.get()
        pairs = (item.partition("=") for item in job.overrides.task)
        settings = {self.keys.get(key, key): value for key, _, value in pairs}
        path = self.outcomes / f"{job.job.num:06}.json"
        if path.exists():  # the sweep has started again, after a worker was killed
            return json.loads(path.read_bytes()).get("rmse", math.inf)
        outcome: dict[str, Any] = {"trial": job.job.num, "settings": settings, "error": KILLED}
        write_json(path, outcome)
        try:
            with warnings.catch_warnings(action="ignore"):
                metrics = self._run(settings, str(config.every), job.job.num)
            outcome |= {name: metrics[name] for name in (*BACKTEST_SCORES, "rows_digest")}
            outcome |= {"fits": len(metrics["fits"]), "error": ""}
        except Exception as error:
            outcome["error"] = str(error) or type(error).__name__
        write_json(path, outcome)
        return outcome.get("rmse", math.inf)

    def results(self) -> list[dict[str, Any]]:
        return [json.loads(p.read_bytes()) for p in sorted(self.outcomes.glob("[!.]*.json"))]

    def _run(self, settings: dict[str, str], every: str, number: int) -> dict[str, Any]:
        overrides = [f"{key}={value}" for key, value in settings.items() if key != "every"]
        config = study_config(self.task, overrides=overrides, **self.chosen) | {"study": self.study}
        record = Growing.of(self.dataset, device=config["device"])
        swept = {key.lstrip("+"): value for key, value in settings.items()}
        _, metrics = backtest_into(
            self.folder / str(number),
            record,
            config,
            self.start,
            every,
            self.batch,
            self.parent,
            swept,
        )
        return metrics


def sweep(
    task: str,
    dataset: Sequence[str],
    out: Path,
    start: str,
    chosen: dict[str, Any],
    overrides: Sequence[str],
) -> None:
    """`overrides` hold `every` too."""
    check_launcher(overrides)
    configs.choose("task", task)
    table, (dealt, keys) = table_of(dataset), _with_stand_ins(overrides)
    study = str(value_of(overrides, "study") or table.name)
    with outputs.replacing(out, outputs.BACKTESTS) as (staging, _), contextlib.ExitStack() as stack:
        tracker = tracker_for(f"{study} backtest", BACKTEST_SCORES)
        parent = tracker and stack.enter_context(tracker.run("sweep", {"role": "sweep"}))
        folder = (staging / "trials").resolve()
        outcomes = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=folder.parent)))
        batch, parent_id = (tracker.batch, parent.id) if tracker and parent else ("untracked", None)
        trial = _Trial(
            task, dataset, chosen, start, keys, folder, outcomes, study, batch, parent_id
        )
        try:
            launch(trial, [*dealt, f"hydra.sweep.dir={configs.literal(folder)}"], "backtest")
        finally:
            if tracker and parent:
                tracker.close_children(parent.id)
        trials, varied = _table(trial.results())
        metrics = _best(trials, varied)
        metrics |= {"origin": table.origin, "runs": tracker and tracker.link}
        if tracker and parent:
            parent.params({"overrides": " ".join(overrides)})
            parent.tag("mlflow.note.content", metrics["answer"])
            tracker.show(varied)
        trials = trials.drop(columns="rows_digest")
        metrics["trials"] = trials.to_dict("records")
        trials.to_csv(staging / "sweep.csv", index=False)
        write_json(staging / "metrics.json", {"format": results.FORMAT, **metrics})
        write_backtests(staging, trials, varied, metrics)
    for failed in trials[trials["error"] != ""].itertuples():
        console.warn(f"trial {failed.trial} failed: {failed.error}")
    shown = trials.drop(columns="error").astype({"trial": str})
    console.table(metrics["answer"], list(shown), list(shown.itertuples(index=False)))


def _with_stand_ins(overrides: Sequence[str]) -> tuple[list[str], dict[str, str]]:
    dealt: list[str] = []
    keys: dict[str, str] = {}
    for item in overrides:
        key, sign, value = item.partition("=")
        if not sign:
            raise PvnnError(f"{item}: a sweep of backtests takes only KEY=VALUE")
        if key not in _OWN_KEYS and not configs.key_of(item).startswith("hydra"):
            keys[stand_in := _STAND_IN % len(keys)] = key
            key = stand_in
        dealt.append(f"{key}={value}")
    return dealt, keys


def _table(outcomes: list[dict[str, Any]]) -> tuple[pd.DataFrame, list[str]]:
    """A row for each trial, and the settings in which they differ."""
    if all(outcome["error"] for outcome in outcomes):
        raise PvnnError(f"every trial failed: {outcomes[0]['error'] if outcomes else 'none ran'}")
    rows = pd.DataFrame(outcomes)
    settings = pd.DataFrame(list(rows["settings"])).rename(columns=lambda key: key.lstrip("+"))
    varied = [key for key in settings if settings[key].nunique() > 1]
    rest = rows[[*BACKTEST_SCORES, "fits", "error", "rows_digest"]]
    return pd.concat([rows[["trial"]], settings[varied], rest], axis=1), varied


def _best(trials: pd.DataFrame, varied: list[str]) -> dict[str, Any]:
    done = trials[trials["error"] == ""].sort_values("rmse", kind="stable").to_dict("records")
    if (sets := trials["rows_digest"].nunique()) > 1:
        answer = (
            f"The trials were scored on {counted(sets, 'different set')} of rows, so none wins."
        )
        return {"answer": answer, "best": None}
    best, worst = done[0], done[-1]
    names = [" ".join(f"{key}={each[key]}" for key in varied) for each in (best, worst)]
    answer = (
        f"{names[0] or 'The one trial'} has the lowest error: RMSE {console.number(best['rmse'])}"
    )
    if worst["rmse"] > best["rmse"]:
        answer += f", {1 - best['rmse'] / worst['rmse']:.1%} less than with {names[1]}"
    return {"answer": f"{answer}.", "best": best["trial"]}
