"""An operation's result into its folder: its files, its page and its run in MLflow."""

from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from pvnn._core import console, outputs
from pvnn._core.errors import PvnnError
from pvnn._core.files import write_json
from pvnn._core.notes import as_records
from pvnn._core.outputs.kinds import content_of
from pvnn._core.results import FORMAT
from pvnn._core.spreadsheet import write_predictions
from pvnn._core.table import Table, save_table, with_seconds

if TYPE_CHECKING:
    from pvnn._operation.diagnosis.diagnosis import Diagnosis
    from pvnn._operation.monitoring.watch import Watch
    from pvnn._operation.outlook import Outlook
    from pvnn._readers.dataset.growing import Growing
    from pvnn._simulation import Simulation
    from pvnn._tracking import Tracker

_MONITOR_SCORES = ("lost_energy", "events", "new_events", "health.rmse", "health.coverage")
_DIAGNOSIS_SCORES = ("curves", "faulty_curves")
BACKTEST_SCORES = ("rmse", "mae", "skill", "coverage")
DISPATCH_SCORES = ("saving", "share_of_possible_saving", "net_saving_per_year", "unserved_kwh")


class _Run(NamedTuple):
    tracker: "Tracker | None"
    name: str
    parent: str | None = None
    swept: Mapping[str, str] = {}  # a sweep's own names for its settings


def dispatch_into(
    folder: Path,
    table: Table,
    config: dict[str, Any],
    start: str | pd.Timestamp | None,
    batch: str | None = None,
    script: str | None = None,
    trust_code: bool = False,
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The schedule and the metrics. `batch` joins the runs of a sweep."""
    from pvnn._api.battery import forecasters_for
    from pvnn._operation.dispatch.comparison import compare
    from pvnn._operation.dispatch.microgrid import Microgrid
    from pvnn._operation.dispatch.settings import Settings
    from pvnn._report.dispatch import write_dispatch

    settings = Settings.of(config)
    microgrid = Microgrid.of(table, settings)
    forecasters = forecasters_for(microgrid.table, settings, trust_code)
    comparison = compare(microgrid, forecasters, start)
    write_predictions(comparison.schedule, folder / "schedule.parquet")

    inputs = [config, table.digest(), str(start), str(forecasters.fitted_until)]
    tracker = tracker_for(dispatch_experiment(table, config), DISPATCH_SCORES, batch, inputs)
    name = f"{settings.battery.kwh:g} kWh"
    metrics = _publish(folder, comparison.metrics, config, table, _Run(tracker, name))
    write_dispatch(folder, comparison, metrics, script)
    return comparison.schedule, metrics


def dispatch_experiment(table: Table, config: dict[str, Any]) -> str:
    return config["study"] or f"{table.name} dispatch"


def _monitor_experiment(table: Table, config: dict[str, Any]) -> str:
    return config["study"] or f"{table.name} monitor"


def monitor_into(
    out: Path,
    found: "Watch | Diagnosis",
    config: dict[str, Any],
    *,
    repeatable: bool = False,
    script: str | None = None,
) -> dict[str, Any]:
    """The metrics. A `repeatable` run on the last one's inputs is that again, with its alerts."""
    from pvnn._operation.diagnosis.diagnosis import Diagnosis

    if isinstance(found, Diagnosis):
        with outputs.replacing(out, outputs.DIAGNOSIS) as draft:
            return _diagnosis_into(draft.staging, found, config, out, repeatable, script)
    with outputs.replacing(out, outputs.WATCH) as draft:
        return _watch_into(draft.staging, found, config, out, repeatable, script)


def _diagnosis_into(
    folder: Path,
    found: "Diagnosis",
    config: dict[str, Any],
    earlier: Path,
    repeatable: bool,
    script: str | None,
) -> dict[str, Any]:
    from pvnn._operation.diagnosis.diagnosis import alerts
    from pvnn._report.diagnosis import write_diagnosis

    write_predictions(found.curves, folder / "curves.csv")
    news = {"alerts": alerts(found.curves, earlier / "curves.csv")}
    metrics = _with_news(found, news, earlier, repeatable)
    tracker = tracker_for(
        _monitor_experiment(found.table, config), _DIAGNOSIS_SCORES, inputs=[config, metrics]
    )
    name = f"to curve {found.curves['curve'].iloc[-1]}"
    metrics = _publish(folder, metrics, config, found.table, _Run(tracker, name))
    write_diagnosis(folder, found, metrics, script)
    return metrics


def _with_news(
    found: "Watch | Diagnosis", news: dict[str, Any], earlier: Path, repeatable: bool
) -> dict[str, Any]:
    metrics: dict[str, Any] = found.metrics | {"data_hash": found.table.digest()} | news
    last = content_of(earlier / "metrics.json")
    if repeatable and all(last.get(key) == metrics[key] for key in ("data_hash", "answer")):
        metrics |= {key: last[key] for key in news if key in last}
    return metrics


def _watch_into(
    folder: Path,
    found: "Watch",
    config: dict[str, Any],
    earlier: Path,
    repeatable: bool,
    script: str | None,
) -> dict[str, Any]:
    """`earlier` is the folder of the last run, which need not exist."""
    from pvnn._operation.monitoring.alerts import alerts
    from pvnn._report.monitoring import write_monitoring

    write_predictions(found.events, folder / "events.csv")
    news = alerts(found, earlier, None if repeatable else pd.Timestamp.now("UTC"))
    metrics = _with_news(found, news, earlier, repeatable)
    tracker = tracker_for(
        _monitor_experiment(found.table, config), _MONITOR_SCORES, inputs=[config, metrics]
    )
    name = f"to {found.table.frame['time'].iloc[-1]:%Y-%m-%d}"
    metrics = _publish(folder, metrics, config, found.table, _Run(tracker, name))
    write_monitoring(folder, found, metrics, script)
    return metrics


def backtest_into(
    folder: Path,
    record: "Growing",
    config: dict[str, Any],
    start: object,
    every: str,
    batch: str | None = None,
    parent: str | None = None,
    swept: Mapping[str, str] | None = None,
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The predictions and the metrics. A sweep gives its `batch`, its run and what it has set."""
    from pvnn._quality import Settings, validate_aloud
    from pvnn._readers.entries import as_duration
    from pvnn._report.backtest import write_backtest
    from pvnn._study.backtest import backtest
    from pvnn._study.pooled import pooled

    table, interval = record.table, as_duration(every, "--every")
    validate_aloud(table, Settings.of(config["quality"]), None)  # for its warnings and gates alone
    found = backtest(record, config, start, interval)
    rows = found.rows.drop(columns=["flagged", "block"])
    rows = with_seconds(rows, ["time", "fitted_until"]) if table.elapsed else rows
    write_predictions(rows, folder / "predictions.parquet")

    params = {"every": every, "from": str(start), **config}
    experiment = f"{config['study'] or table.name} backtest"
    tracker = tracker_for(experiment, BACKTEST_SCORES, batch, [params, table.digest()])
    run = _Run(tracker, f"every {every}", parent, swept or {})
    metrics = _publish(folder, pooled(found, every), params, table, run)
    write_backtest(folder, found, metrics)
    return rows, metrics


def forecast_into(folder: Path, found: "Outlook") -> None:
    write_predictions(found.rows, folder / "forecast.csv")
    write_predictions(found.days, folder / "daily.csv")
    times = {"measured_until": found.measured_until, "fitted_until": found.fitted_until}
    facts = {name: time and str(time) for name, time in times.items()}
    stamped = {"format": FORMAT, "answer": found.answer, **facts}
    write_json(folder / "forecast.json", stamped | {"note_records": as_records(found.notes)})


def simulation_into(
    out: Path,
    name: str,
    simulation: "Simulation",
    table: Path | None = None,
    script: str | None = None,
) -> None:
    """The table goes into `out` too, unless `table` gives it a place of its own."""
    from pvnn._report import write_simulation
    from pvnn._report.simulation_words import with_answer

    simulation = with_answer(simulation)
    summary = {"format": FORMAT, "origin": "simulated", "answer": simulation.answer}
    with outputs.replacing(out, outputs.SIMULATION) as (staging, _):
        write_json(staging / "simulation.json", summary | simulation.summary)
        write_simulation(staging / "report.html", name, simulation, script)
        save_table(simulation.table, table or staging / "table.parquet")


def tracker_for(
    experiment: str, scores: Sequence[str], batch: str | None = None, inputs: object = None
) -> "Tracker | None":
    """A plant must be run and watched while MLflow is away, so that only gives a warning."""
    from pvnn._tracking import Tracker

    try:
        return Tracker(experiment, batch, scores, inputs)
    except PvnnError as error:
        console.warn(f"{error}. This run is not tracked.")
        return None


def _publish(
    folder: Path,
    metrics: Mapping[str, Any],
    params: Mapping[str, Any],
    table: Table,
    as_run: _Run,
) -> dict[str, Any]:
    """Write metrics.json and summary.json, and log them with the other files in `folder`."""
    from pvnn._core.configs import flatten

    tracker = as_run.tracker
    stamped = {"format": FORMAT, "origin": table.origin, **metrics, "settings": params}
    stamped["note_records"] = as_records([*table.notes, *metrics["notes"]])
    stamped["runs"] = tracker and tracker.link
    write_json(folder / "metrics.json", stamped)
    plain = {key: value for key, value in metrics.items() if isinstance(value, str | Real)}
    write_json(folder / "summary.json", {"origin": table.origin, **plain})
    if tracker:
        with tracker.run(as_run.name, {"role": "operation"}, as_run.parent) as run:
            run.params({**dict(flatten(params)), **as_run.swept})
            pooled = {
                key: value for key, value in metrics.items() if key not in ("breakdown", "told")
            }
            numbers = ((k, v) for k, v in flatten(pooled) if isinstance(v, Real))
            run.metrics({key: float(value) for key, value in numbers})
            run.dataset(table, table.digest())
            run.files(folder)
        tracker.conclude()
    return stamped
