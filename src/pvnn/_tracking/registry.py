"""A folder's model in MLflow's registry, under the alias `champion`.

A version is made from the folder's own files, so no discarded experiment's run can stand in.
"""

import itertools
import socket
from collections.abc import Callable
from pathlib import Path

from mlflow import MlflowClient

from pvnn._core.errors import PvnnError
from pvnn._core.run_store import Store, home
from pvnn._tracking.client import opened
from pvnn._tracking.runs import Run, Tracker

ALIAS = "champion"
_FOLDER, _CHECKSUM = "pvnn.folder", "pvnn.sha256"  # tags of a registered model, and of a version


def registered_folders() -> dict[str, Path]:
    """By each registered model's name, the folder on this machine that its alias follows."""
    store, found = Store(), {}
    with opened(store) as client:
        pages = [client.search_registered_models()]
        while pages[-1].token:
            pages.append(client.search_registered_models(page_token=pages[-1].token))
    for model in itertools.chain(*pages):
        host, _, path = model.tags.get(_FOLDER, "").partition(":")
        if path and host == _host(store):
            found[model.name] = (home() / path).resolve()
    return found


def register(
    name: str, folder: Path, checksum: str, experiment: str, log: Callable[[Run], None]
) -> tuple[str, bool]:
    """The version that has the alias now, and whether it moved. `log` puts the model into a run."""
    store = Store()
    with opened(store) as client:
        if not any(each.name == name for each in client.search_registered_models(_named(name))):
            client.create_registered_model(name)
        client.set_registered_model_tag(name, _FOLDER, _address(store, folder))
        version = _version_of(client, name, checksum)
        before = client.get_registered_model(name).aliases.get(ALIAS)
    if version is None:
        tracker = Tracker(experiment)
        with tracker.run(f"{name}, registered", {"role": "registered"}) as run:
            log(run)
        with opened(store) as client:
            if not run.id or not client.list_artifacts(run.id, "model"):
                raise PvnnError(f"{store} did not take the model; see the warning above")
            source = f"{client.get_run(run.id).info.artifact_uri}/model"
            version = client.create_model_version(
                name, source, run.id, {_CHECKSUM: checksum}
            ).version
    with opened(store) as client:
        client.set_registered_model_alias(name, ALIAS, str(version))
    return str(version), str(version) != str(before)


def _version_of(client: MlflowClient, name: str, checksum: str) -> str | None:
    query = f"{_named(name)} and tags.`{_CHECKSUM}` = '{checksum}'"
    return next((each.version for each in client.search_model_versions(query)), None)


def _named(name: str) -> str:
    quote = '"' if "'" in name else "'"
    return f"name = {quote}{name}{quote}"


def _host(store: Store) -> str:
    """A workspace's own store moves with it. Another may serve many workspaces."""
    return "" if store.file and store.file.parent == home() else socket.gethostname()


def _address(store: Store, folder: Path) -> str:
    path = folder.resolve()
    if not _host(store) and path.is_relative_to(home()):
        path = path.relative_to(home())
    return f"{_host(store)}:{path.as_posix()}"
