"""`pvnn dispatch -m`: a replay for each of a Hydra sweep's settings, to size a battery."""

import json
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from pvnn._api.folders import DISPATCH_SCORES, dispatch_experiment, dispatch_into, tracker_for
from pvnn._cli.sweep.launcher import multirun
from pvnn._core import configs, console, outputs, results
from pvnn._core.console import number
from pvnn._core.files import write_json
from pvnn._core.table import Table
from pvnn._readers import table_of
from pvnn._report.dispatch import write_sweep

_COLUMNS = ("saving_per_year", "net_saving_per_year", "share_of_possible_saving", "unserved_kwh")


@dataclass
class _Replay:
    table: Table
    folder: Path
    start: str | None
    batch: str
    trust_code: bool

    def __call__(self, config: DictConfig) -> float:
        """What a search minimises: the yearly saving less the battery's cost, negated."""
        folder = self.folder / str(HydraConfig.get().job.num)
        with warnings.catch_warnings(action="ignore"):
            _, metrics = dispatch_into(
                folder,
                self.table,
                configs.plain(config),
                self.start,
                self.batch,
                trust_code=self.trust_code,
            )
        return -metrics["net_saving_per_year"]


def sweep(
    dataset: Sequence[str], out: Path, start: str | None, overrides: Sequence[str], trust_code: bool
) -> None:
    table = table_of(dataset, at_meters_step=True)
    study = [item for item in overrides if item.startswith("study=")]
    with outputs.replacing(out, outputs.SIZING) as (staging, _):
        experiment = dispatch_experiment(table, configs.operation("dispatch", study))
        tracker, folder = tracker_for(experiment, DISPATCH_SCORES), (staging / "trials").resolve()
        trial = _Replay(table, folder, start, tracker.batch if tracker else "untracked", trust_code)
        multirun(trial, [*overrides, f"hydra.sweep.dir={configs.literal(folder)}"], "dispatch")
        trials, keys, notes = _trials(folder)
        if tracker:
            tracker.show(keys)
        trials.to_csv(staging / "sweep.csv", index=False)
        metrics = _best(trials, keys)
        metrics |= {"origin": table.origin, "notes": notes, "runs": tracker and tracker.link}
        write_json(staging / "metrics.json", {"format": results.FORMAT, **metrics})
        write_sweep(staging, trials, keys, metrics)
    console.say_notes(notes)
    header = [
        "trial",
        *keys,
        "saving a year",
        "less its cost",
        "share of possible",
        "unserved (kWh)",
    ]
    rows = trials.astype(dict.fromkeys(["trial", *keys], str))
    console.table(metrics["answer"], header, list(rows.itertuples(index=False)))


def _trials(folder: Path) -> tuple[pd.DataFrame, list[str], list[str]]:
    """A row for each, the settings in which they differ, and their notes."""
    found = {int(p.parent.name): json.loads(p.read_bytes()) for p in folder.glob("*/metrics.json")}
    settings = pd.DataFrame([dict(configs.flatten(m["settings"])) for m in found.values()])
    keys = [key for key in settings if settings[key].map(str).nunique() > 1]
    rows = settings[keys].map(lambda v: v if isinstance(v, int | float) else str(v))
    rows = rows.join(pd.DataFrame(found.values())[list(_COLUMNS)].astype(float))
    rows.insert(0, "trial", list(found))
    notes = dict.fromkeys(note for trial in sorted(found) for note in found[trial]["notes"])
    return rows.sort_values("trial"), keys, list(notes)


def _best(trials: pd.DataFrame, keys: list[str]) -> dict[str, Any]:
    best = trials.sort_values("net_saving_per_year", ascending=False).to_dict("records")[0]
    chosen = " ".join(f"{key}={best[key]}" for key in keys) or "The one trial"
    answer = f"{chosen} saves most: {number(best['net_saving_per_year'])} a year"
    if best["net_saving_per_year"] == best["saving_per_year"]:
        answer += ", before the battery's own cost. Set battery.yearly_cost to weigh that."
    else:
        answer += " after the battery's own cost."
        answer += " No size pays for itself." if best["net_saving_per_year"] < 0 else ""
    return {"answer": answer, "best": best["trial"]}
