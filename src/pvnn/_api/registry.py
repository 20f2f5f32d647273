"""Registering a study's model of record, and keeping its alias on it."""

import shutil
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from pvnn._core import configs, console, results
from pvnn._core.errors import PvnnError
from pvnn._core.outputs.kinds import content_of
from pvnn._core.run_store import Store, in_experiment

if TYPE_CHECKING:
    from pvnn._tracking import Run


def register(folder: Path, name: str | None) -> str:
    """The model's address, for `mlflow.pyfunc.load_model`."""
    from pvnn._study.record import record_model
    from pvnn._tracking import registry
    from pvnn.models._predictor import load
    from pvnn.models._predictor.storage import SCORED

    study, metrics = results.read_study(folder), results.read_metrics(folder)
    experiment, stored = str(study["config"]["study"]), folder / "models" / metrics["selected"]
    other = None if name or in_experiment() else registry.registered_folders().get(experiment)
    if other and other != folder.resolve() and other.exists():
        raise PvnnError(
            f"the registered model {experiment} follows {other}; give this one another --name, "
            f"or --name {experiment} to take its place"
        )
    name = name or experiment
    address = f"models:/{name}@{registry.ALIAS}"
    if in_experiment():
        console.say(f"{address} stays as it is, since this experiment may be discarded")
        return address

    def log(run: "Run") -> None:
        predictor = load(folder, trust_code=True)  # only predicting would run an author's code
        run.params({"model": predictor.name, "fit": study.get("batch")})
        run.metrics({k: v for k, v in configs.flatten({"test": predictor.scores}) if v is not None})
        with tempfile.TemporaryDirectory() as scratch:
            alone = Path(scratch, stored.name)
            shutil.copytree(stored, alone, ignore=shutil.ignore_patterns(SCORED))
            record_model(run, predictor, alone)

    checksum = content_of(stored / "model.json").get("sha256", "")
    version, moved = registry.register(name, folder, checksum, experiment, log)
    if moved:
        console.say(f"{address} is now version {version}")
    return address


def follow_champion(*folders: Path) -> None:
    """Move the aliases of these folders' models. Trouble with MLflow only gives a warning."""
    store = Store()
    if in_experiment() or not store.may_have_models():
        return
    from pvnn._tracking import registry

    wanted = {folder.resolve() for folder in folders}
    try:
        for name, folder in registry.registered_folders().items():
            if folder in wanted:
                register(folder, name)
    except PvnnError as error:
        console.warn(
            f"{error}. If this model is registered, run `pvnn register` to move its alias."
        )
