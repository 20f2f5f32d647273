import os
import sys
from pathlib import Path
from unittest import mock

import pytest

_LONGEST = ("pipeline", "commands", "operation")


def pytest_collection_modifyitems(items):
    """The folders with long tests go first, so that the workers finish together."""
    place = {name: number for number, name in enumerate(_LONGEST)}
    items.sort(key=lambda item: place.get(item.path.parent.name, len(place)))


@pytest.fixture(scope="session")
def public_data():
    """The folder of public measured files, which is not part of the project."""
    folder = os.environ.get("PVNN_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip(
            "set PVNN_DATA to the folder of public files (docs/architecture.md) to run this test"
        )
    return Path(folder).resolve()


@pytest.fixture(scope="session", autouse=True)
def _surroundings():
    """Commands come from this environment, and no test tracks to a server of the user's."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
        patch.delenv("MLFLOW_TRACKING_URI", raising=False)
        for role in ("AUTHOR", "COMMITTER"):
            patch.setenv(f"GIT_{role}_NAME", "test")
            patch.setenv(f"GIT_{role}_EMAIL", "test@localhost")
        yield


@pytest.fixture(autouse=True)
def _own_environment(_surroundings):
    """MLflow's calls set variables, which would send the next test's runs elsewhere."""
    with mock.patch.dict(os.environ):
        yield


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright
    from running import tool

    quiet = ["background-networking", "component-update", "sync", "quic"]
    path = tool("chromium")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(
            executable_path=path, args=[f"--disable-{x}" for x in quiet]
        )
        context = chromium.new_context(viewport={"width": 1200, "height": 900})
        context.set_default_timeout(180_000)  # other tests share the cores
        yield context
