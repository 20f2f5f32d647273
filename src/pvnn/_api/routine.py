"""The Python interface of the daily routine. Each function imports what it needs."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.notes import with_texts
from pvnn._readers import Data
from pvnn._readers.dataset.growing import Growing

_Path = str | os.PathLike[str]


def backtest(
    task: str,
    data: Data,
    out: _Path,
    *,
    start: str | float | pd.Timestamp,
    every: str = "30d",
    target: str | None = None,
    inputs: Sequence[str] | None = None,
    models: Sequence[str] | None = None,
    horizon: int | None = None,
    overrides: Sequence[str] = (),
    site: Mapping[str, float] | None = None,
    label: str | None = None,
    device: str | None = None,
) -> pd.DataFrame:
    """Predict from `start` on, with a new fit on all earlier rows at `every` interval.

    The other arguments are those of `fit`. The scores are in the predictions' `attrs["metrics"]`.
    """
    from pvnn._api.folders import backtest_into
    from pvnn._api.studies import study_config
    from pvnn._core import outputs

    config = study_config(task, target, inputs, models, horizon, device, overrides)
    record = Growing.of(data, site=site, label=label, device=config["device"])
    with outputs.replacing(Path(out), outputs.BACKTEST) as draft:
        rows, metrics = backtest_into(draft.staging, record, config, start, every)
    rows.attrs["metrics"] = with_texts(metrics)
    return rows


def refit(
    folder: _Path,
    data: Data | None = None,
    *,
    force: bool = False,
    undo: bool = False,
    trust_code: bool = False,
) -> pd.DataFrame:
    """Challenge the model in `folder` with the whole record `data`, or `undo` the last promotion.

    Returns the folder's history, whose last row is this decision.
    """
    from pvnn._api import refitting
    from pvnn._core.history import HISTORY

    if undo and (data is not None or force):
        raise PvnnError("--undo takes the folder alone")
    if undo:
        refitting.undo(Path(folder))
    elif data is None:
        raise PvnnError("give the dataset with the whole record, or --undo")
    else:
        refitting.refit(Path(folder), data, force, trust_code)
    return pd.read_csv(Path(folder, HISTORY), parse_dates=["time"])


def register(folder: _Path, *, name: str | None = None) -> str:
    """Put the model in `folder` into MLflow's registry, and return its address there.

    The alias `champion` in that address follows the folder's model from then on.
    """
    from pvnn._api import registry

    return registry.register(Path(folder), name)


def add(
    name: str,
    files: _Path | Sequence[_Path],
    *,
    task: str | None = None,
    timezone: str | None = None,
    site: Mapping[str, float] | None = None,
    label: str | None = None,
) -> Path:
    """Bring a plant into the workspace that is the current folder, and return its dataset file."""
    from pvnn._api import adding
    from pvnn._readers.stated_site import site_given

    paths = [Path(path) for path in ([files] if isinstance(files, str | os.PathLike) else files)]
    return adding.add(name, paths, task, timezone, site_given(site) if site else None, label)


def run() -> dict[str, str]:
    """Run the current folder's pipeline past any failure. Returns each failed stage's reason."""
    from pvnn._api import running

    return running.run()
