"""The Python interface: DataFrames in, DataFrames out. Each function imports what it needs."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from pvnn._api.routine import add, backtest, refit, register, run
from pvnn._core.errors import PvnnError
from pvnn._core.notes import PvnnWarning, with_texts
from pvnn._core.table import Table
from pvnn._readers import Data, followed_by, table_of

__all__ = [
    "add",
    "backtest",
    "dispatch",
    "export",
    "fit",
    "inspect",
    "monitor",
    "plan",
    "predict",
    "read",
    "refit",
    "register",
    "run",
    "simulate",
]
_Path = str | os.PathLike[str]


def inspect(
    files: _Path | Sequence[_Path],
    *,
    timezone: str | None = None,
    site: Mapping[str, float] | None = None,
    label: str | None = None,
) -> str:
    """The text of a dataset file for these files or folders, with what they hold in its comments.

    Its paths are as they were given, so save it in the current folder.
    """
    from pvnn._readers import inspect_files
    from pvnn._readers.stated_site import site_given

    paths = [files] if isinstance(files, str | os.PathLike) else files
    place = site_given(site) if site else None
    return inspect_files([Path(path) for path in paths], timezone=timezone, site=place, label=label)


def read(
    dataset: _Path | Sequence[_Path], *, by_device: bool = False, device: str | None = None
) -> pd.DataFrame:
    """The canonical table of a dataset file or of self-describing files, before any filtering.

    The site, zone and interval label travel in the frame's `attrs` to `fit` and `predict`.
    The table is the whole plant's, or one `device`'s, or with `by_device` has a row for each.
    """
    return _frame(table_of(dataset, by_device=by_device, device=device))


def fit(
    task: str,
    data: Data,
    out: _Path,
    *,
    target: str | None = None,
    inputs: Sequence[str] | None = None,
    models: Sequence[str] | None = None,
    horizon: int | None = None,
    overrides: Sequence[str] = (),
    site: Mapping[str, float] | None = None,
    label: str | None = None,
    device: str | None = None,
    test: Data | None = None,
) -> pd.DataFrame:
    """Do what `pvnn fit` does, and return the test scores, a row a model, the selected one first.

    `site` and `label` describe a DataFrame that did not come from `read`. `device` takes one of
    a plant's devices, and `test` is a second record to score on.
    """
    from pvnn._api.registry import follow_champion
    from pvnn._api.studies import study_config, study_into
    from pvnn._core import outputs, results
    from pvnn._study.ranking import ranking

    config = study_config(task, target, inputs, models, horizon, device, overrides)
    table = table_of(data, site=site, label=label, device=config["device"])
    if test is not None:
        later = table_of(test, site=site, label=label, device=config["device"])
        table, config["split"]["test_from"] = followed_by(table, later)
    config["study"] = config["study"] or table.name
    try:
        with outputs.replacing(Path(out), outputs.STUDY) as draft:
            study_into(draft, Path(out), table, config)
    except results.Stopped as stop:
        stop.keep_in(Path(out))
        raise
    follow_champion(Path(out))
    return ranking(Path(out))


def predict(
    folder: _Path,
    data: Data,
    *,
    model: str | None = None,
    quantiles: Sequence[float] = (),
    scored: bool = False,
    trust_code: bool = False,
) -> pd.DataFrame:
    """The keys with `prediction`, `p10` and `p90`. Doubts about the inputs come as warnings.

    `quantiles` are percentages, and add columns such as `p5`. `scored` takes the model as it was
    scored, before its fit on all rows. A model made from its author's own torch module runs that
    code, so it needs `trust_code`.
    """
    from pvnn._operation import prediction

    predictions, cautions = prediction.predict(
        Path(folder), data, model, trust_code, scored, list(quantiles)
    )
    for caution in cautions:
        warnings.warn(PvnnWarning(caution), stacklevel=2)
    return predictions


def export(
    folder: _Path, out: _Path, *, model: str | None = None, trust_code: bool = False
) -> pd.DataFrame:
    """Write a stored network to the ONNX file `out`, and rows to check it by to NAME.check.csv.

    Returns each input's and output's `name`, `unit` and `meaning`, in their order.
    """
    from pvnn._core.files import atomic
    from pvnn._core.spreadsheet import write_predictions
    from pvnn._operation.export.onnx_file import exported
    from pvnn.models._predictor import load

    if (path := Path(out)).suffix != ".onnx":
        raise PvnnError(f"{out}: a network is written as .onnx; use that ending")
    found = exported(load(Path(folder), model, trust_code), Path(folder))
    with atomic(path) as scratch:
        scratch.write_bytes(found.onnx)
        write_predictions(found.check, path.with_suffix(".check.csv"))
    return found.signals


def simulate(
    name: str, data: Data | None = None, out: _Path | None = None, *, overrides: Sequence[str] = ()
) -> pd.DataFrame:
    """Run the simulation `name` of conf/simulation, and return its table in canonical units.

    `data` is the weather, or for a microgrid the folder of a fitted forecast. The headline figures
    are in the frame's `attrs["summary"]`, each under a key that ends in its unit. With `out`, the
    files of `pvnn simulate` are written too.
    """
    from pvnn import _simulation
    from pvnn._api.folders import simulation_into
    from pvnn._core import configs

    config = configs.simulation(name, overrides)
    simulation = _simulation.simulate(config, _simulation.input_table(config["simulation"], data))
    if out is not None:
        simulation_into(Path(out), name, simulation)
    frame = _frame(simulation.table)
    frame.attrs["summary"] = simulation.summary
    return frame


def dispatch(
    data: Data,
    out: _Path,
    *,
    start: str | pd.Timestamp | None = None,
    overrides: Sequence[str] = (),
    site: Mapping[str, float] | None = None,
    label: str | None = None,
    trust_code: bool = False,
) -> pd.DataFrame:
    """Replay a battery on the record from `start` on, as `pvnn dispatch` does.

    `overrides` describe it, as in ["battery.capacity=8000"]. The schedule is returned, in W, with
    the bills and the saving in its `attrs["metrics"]`.
    """
    from pvnn._api.folders import dispatch_into
    from pvnn._core import configs, outputs
    from pvnn._operation.dispatch.settings import Settings

    config = configs.operation("dispatch", overrides)
    Settings.of(config)
    table = table_of(data, site=site, label=label, at_meters_step=True)
    with outputs.replacing(Path(out), outputs.REPLAY) as draft:
        schedule, metrics = dispatch_into(
            draft.staging, table, config, start, trust_code=trust_code
        )
    schedule.attrs["metrics"] = with_texts(metrics)
    return schedule


def plan(
    data: Data,
    soc: float,
    *,
    now: str | pd.Timestamp | None = None,
    peak: float = 0.0,
    overrides: Sequence[str] = (),
    site: Mapping[str, float] | None = None,
    label: str | None = None,
    trust_code: bool = False,
) -> pd.DataFrame:
    """The battery's plan for a day. Its first row is the order for the step that contains `now`.

    `now` is a time, or "now" for the clock; without it, the first row is the latest row's step.
    `soc` is the present charge, from 0 to 1, and `peak` the month's highest import so far in W.
    """
    from pvnn._api.battery import plan_from
    from pvnn._core import configs
    from pvnn._operation.dispatch.settings import Settings

    if not -0.5 <= soc <= 1.5:
        raise PvnnError(f"the state of charge is {soc:g}; give a share from 0 to 1")
    config = configs.operation("dispatch", [*overrides, f"battery.initial={float(soc)}"])
    planned, notes = plan_from(data, Settings.of(config), now, peak, site, label, trust_code)
    planned.attrs = with_texts({"notes": notes})
    return planned


def monitor(
    folder: _Path | Data | None = None,
    data: Data | None = None,
    out: _Path | None = None,
    *,
    start: str | pd.Timestamp | None = None,
    model: str | None = None,
    overrides: Sequence[str] = (),
    trust_code: bool = False,
) -> pd.DataFrame:
    """Watch a plant, and return the events.

    `monitor(data, start=time)` learns from the rows before `start`, and watches the others.
    `monitor(folder, data)` holds them against the model in `folder` instead.
    Lost energy is in Wh. The owner's figures and the model's health are in `attrs["metrics"]`.
    With `out`, the files and the MLflow run of `pvnn monitor` are written too.
    With a model of I-V curves, it returns each curve's `kind` and `lost_share` instead.
    """
    from pvnn._api.folders import monitor_into
    from pvnn._api.watching import watch
    from pvnn._core import configs
    from pvnn._operation.diagnosis.diagnosis import Diagnosis

    if data is None:
        folder, data = None, folder
    config = configs.operation("monitor", overrides)
    found = watch(folder, data, start, config, model, trust_code)
    metrics = found.metrics if out is None else monitor_into(Path(out), found, config)
    rows = found.curves.reset_index(drop=True) if isinstance(found, Diagnosis) else found.events
    rows.attrs["metrics"] = with_texts(metrics)
    return rows


def _frame(table: Table) -> pd.DataFrame:
    frame = table.frame.copy()  # a reader's columns may be read-only views of its buffers
    frame.attrs["pvnn"] = table.facts()
    return frame
