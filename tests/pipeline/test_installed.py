"""pvnn installed outside the checkout. The new environments borrow this one's dependencies."""

import os
import re
import shutil
import sys
import sysconfig

import pandas as pd
import pytest
from running import ROOT, clone, pvnn, runs, shell, snapshot


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return clone(tmp_path_factory.mktemp("source"))


def installed(what, folder):
    """The PATH of a new environment with pvnn from `what`."""
    shell(f'"{sys.executable}" -m venv --without-pip env', folder)
    (packages,) = folder.glob("env/lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    shell(
        "env/bin/python -m pip install -q --no-index --no-deps --no-build-isolation "
        f"--ignore-installed {what}",
        folder,
    )
    assert str(packages) in shell("env/bin/python -c 'import pvnn; print(pvnn.__file__)'", folder)
    return f"{folder}/env/bin{os.pathsep}{os.environ['PATH']}"


@pytest.fixture(scope="module")
def from_wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    shell(f'python -m hatchling build -t wheel -d "{folder}"', source)
    return installed("*.whl", folder)


def test_a_workspace_runs_is_shared_through_a_remote_and_still_works_when_moved(
    from_wheel, tmp_path
):
    shell("pvnn init site && cd site && dvc repro", tmp_path, PATH=from_wheel)
    share = 'dvc remote add -d store "$PWD/../store"; git add -A; git commit -qm results; dvc push'
    shell(share, tmp_path / "site", PATH=from_wheel)
    printed = shell(
        "git clone -q site second && cd second && dvc pull && dvc repro", tmp_path, PATH=from_wheel
    )
    assert "Running stage" not in printed
    assert snapshot(tmp_path / "second/results") == snapshot(tmp_path / "site/results")

    moved = shutil.move(tmp_path / "site", tmp_path / "moved here")
    shell("pvnn predict results/power example --out p.csv", moved, PATH=from_wheel)
    both = pd.read_parquet(moved / "results/power/predictions.parquet").merge(
        pd.read_csv(moved / "p.csv", parse_dates=["time"])
    )
    assert both["observed"].corr(both["prediction"]) > 0.9
    shell("pvnn train model=my_network optimizer.epochs=2 split.folds=1", moved, PATH=from_wheel)
    assert all("moved%20here" in run.info.artifact_uri for run in runs(moved, "power"))
    assert not (tmp_path / "site").exists()


def test_an_install_from_a_git_url_makes_a_workspace_that_runs(source, tmp_path):
    path = installed(f"git+{source.as_uri()}", tmp_path)
    shell("pvnn init site && cd site && dvc repro", tmp_path, PATH=path)
    assert "results/power/report.html" in (tmp_path / "site/index.html").read_text()


def test_the_tutorials_commands_work(from_wheel, tmp_path):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)
    shell("\n".join(blocks), tmp_path, PATH=from_wheel)
    predicted = pd.read_csv(tmp_path / "site/predictions.csv")
    assert 4000 < predicted["prediction"].max() < 6000
    assert (tmp_path / "site/results/roof/report.html").exists()


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "params.yaml").write_text("mine")
    status, printed = pvnn("init", tmp_path)
    assert status == 2 and "params.yaml" in printed
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
