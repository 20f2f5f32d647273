"""From the command's overrides to a finished run or sweep."""

import shutil
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from pvnn._cli.sweep import standings
from pvnn._cli.sweep.entry import adoption
from pvnn._cli.sweep.launcher import check_launcher, launch
from pvnn._cli.sweep.request import Request, value_of, values_of
from pvnn._cli.sweep.trial import Result, Trial
from pvnn._core import configs, console
from pvnn._core.errors import PvnnError
from pvnn._core.files import digest_of


def train(overrides: Sequence[str], multirun: bool) -> None:
    # Hydra would parse the dataset file as a config, and run any ${...} in its column names.
    overrides = [f"data{item[7:]}" if item.startswith("dataset=") else item for item in overrides]
    studies = values_of(overrides, "study")
    if not (multirun or "device=all" in overrides or values_of(overrides, "sweep")):
        if len(studies) > 1:
            raise PvnnError("several studies are a sweep; add -m")
        _train_one(Request.of(overrides))
        return
    others = [item for item in overrides if not item.startswith("study=")]
    each = [[f"study={configs.literal(study)}", *others] for study in studies] or [others]
    requests = [Request.of(_with_devices(one)) for one in each]
    swept = [(request, _sweep(request)) for request in requests]
    results = [result for _, found in swept for result in found]
    failed = [result for result in results if result.error]
    if len(failed) == len(results):
        raise PvnnError(f"every trial failed: {results[0].error if results else 'none ran'}")
    print(adoption(swept))
    if failed:  # a comment, as what stands above it is pasted into params.yaml
        print(f"# {len(failed)} of {len(results)} trials failed; the warnings above say why.")


def _train_one(request: Request) -> None:
    from pvnn._tracking import Tracker

    config = configs.plain(configs.compose(request.overrides))
    model, tracker = value_of(request.overrides, "model"), Tracker(request.study)
    with tempfile.TemporaryDirectory() as scratch:
        trial = Trial(request, Path(scratch), batch=tracker.batch)
        result = trial.run(config, Result(model, []), model)
    standings.show_table(f"Tracked in the MLflow experiment {request.study}", [result], [])
    print(tracker.invitation)


def _with_devices(overrides: list[str]) -> list[str]:
    """`device=all` as a sweep over the dataset's devices."""
    if "device=all" not in overrides:
        return overrides
    from pvnn._readers import table_of

    datasets = values_of(Request.of(overrides).overrides, "data")
    if len(datasets) != 1:
        raise PvnnError("device=all takes the devices of one dataset; give a single dataset=")
    names = table_of(str(datasets[0]), by_device=True).frame["device"].unique()
    devices = f"device={','.join(configs.literal(str(name)) for name in sorted(names))}"
    return [devices if item == "device=all" else item for item in overrides]


def _sweep(request: Request) -> list[Result]:
    """Run one study's trials under a parent run, and show how they stand."""
    from pvnn._tracking import Run, Tracker

    overrides = request.overrides
    check_launcher(overrides)
    tracker = Tracker(request.study)
    folder = Path("sweeps", f"{time.strftime('%Y-%m-%d-%H%M%S')}-{tracker.batch}").resolve()
    same_sweep = [request.study, *sorted(o for o in overrides if not o.startswith("hydra"))]
    unfinished = Path("sweeps", "unfinished", digest_of(same_sweep)).resolve()
    name = f"sweep {value_of(overrides, 'sweep') or ''}".strip()
    with tracker.run(name, {"role": "sweep"}) as parent:
        parent.params({"overrides": " ".join(overrides)})
        trial = Trial(request, folder, parent.id, tracker.batch, unfinished)
        try:
            launch(trial, [*overrides, f"hydra.sweep.dir={configs.literal(folder)}"])
        finally:
            tracker.close_children(parent.id)
            tracker.show(standings.varied_keys(trial.results()))
        results = trial.results()
        winners = [group[0] for group in standings.groups(results)]
        for winner in winners:
            Run(tracker, winner.run).tag("best", "true")
        if len(winners) == 1:
            parent.metrics({"best.validation.rmse": winners[0].rmse})
            parent.tag("best", winners[0].label(standings.varied_keys(results)))
    if not winners:
        parent.end("FAILED")
    shutil.rmtree(unfinished, ignore_errors=True)
    if resumed := sum(result.resumed for result in results):
        console.say(f"Resumed: {resumed} of the trials had finished before an interruption.")
    standings.show(request.study, results)
    print(tracker.invitation)
    return results
