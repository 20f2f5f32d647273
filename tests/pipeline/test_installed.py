"""pvnn installed outside the checkout. The new environments borrow this one's dependencies."""

import json
import os
import re
import shutil
import sys
import sysconfig
from pathlib import Path

import made_up
import pandas as pd
import pytest
import yaml
from running import ROOT, clone, pvnn, runs, shell, snapshot

pytestmark = pytest.mark.slow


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
    assert re.findall(r"Running stage '(.*)'", printed) == ["fingerprint"]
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


def test_experiments_keep_their_runs_and_a_new_pvnn_reruns_every_stage(from_wheel, tmp_path):
    site = small_site(tmp_path, from_wheel, "physical")
    shell("git add -A && git commit -qm start && dvc repro", site, PATH=from_wheel)
    shell("git add -A && git commit -qm results", site)
    shell("dvc exp run --temp -n apart -S seed=1", site, PATH=from_wheel)
    (apart,) = [run for run in runs(site, "power") if run.data.tags.get("dvc.experiment")]
    assert apart.data.params["seed"] == "1" and apart.data.tags["dvc.experiment"] == "apart"
    assert (site / "mlruns" / apart.info.run_id / "artifacts/model/MLmodel").exists()

    (reader,) = Path(from_wheel.split(os.pathsep)[0]).parent.rglob("pvnn/_readers/__init__.py")
    reader.write_text(f"{reader.read_text()}# mended\n")
    assert "Running stage 'ingest@plant'" in shell("dvc repro ingest", site, PATH=from_wheel)
    stale = shell("dvc status", site, PATH=from_wheel)
    assert all(f"{stage}@power" in stale for stage in ("validate", "train", "report"))


def test_a_workspace_watches_new_files_as_they_arrive(from_wheel, tmp_path):
    site = small_site(tmp_path, from_wheel, "physical")
    rows = made_up.plant(["ghi", "temp_air", "ac_power"], days=80).frame
    rows.loc[24 * 75 : 24 * 76, "ac_power"] = 0
    (site / "new").mkdir()
    rows[24 * 60 : 24 * 70].to_csv(site / "new/1.csv", index=False)
    shell(
        "pvnn inspect ../../new --site 35,-106 > new.yaml", site / "conf/dataset", PATH=from_wheel
    )
    params = yaml.safe_load((site / "params.yaml").read_text())
    params["datasets"]["new"] = "new"
    params["monitors"] = {"roof": {"study": "power", "dataset": "new"}}
    (site / "params.yaml").write_text(yaml.safe_dump(params))
    assert "no loss was found" in shell("dvc repro", site, PATH=from_wheel)
    rows[24 * 70 :].to_csv(site / "new/2.csv", index=False)
    ran = re.findall(r"Running stage '(.*)'", shell("dvc repro", site, PATH=from_wheel))
    assert ran == ["fingerprint", "ingest@new", "monitor@roof", "index"]
    assert "outage on 2021-05-15" in (site / "index.html").read_text()

    before = (site / "dvc.lock").read_text()
    assert "Running stage 'train@power'" in shell("dvc repro --force", site, PATH=from_wheel)
    assert (site / "dvc.lock").read_text() == before
    assert all(page.stat().st_size < 1e6 for page in site.glob("results/**/*.html"))


def test_an_install_from_a_git_url_makes_a_workspace(source, tmp_path):
    path = installed(f"git+{source.as_uri()}", tmp_path)
    shell("pvnn init site && cd site && dvc repro ingest", tmp_path, PATH=path)
    assert len(pd.read_parquet(tmp_path / "site/data/tables/example.parquet")) > 10_000


def small_site(folder, path, model):
    shell("pvnn init site", folder, PATH=path)
    site = folder / "site"
    made_up.plant(["ghi", "temp_air", "ac_power"], days=60).frame.to_csv(
        site / "p.csv", index=False
    )
    (site / "conf/dataset/plant.yaml").write_text(made_up.DATASET % "../../p.csv")
    quick = {"split": {"folds": 1}, "task": {"references": ["physical"]}}
    study = {"dataset": "plant", "task": "estimate", "models": [model], "overrides": quick}
    params = yaml.safe_load((site / "params.yaml").read_text())
    params |= {"datasets": {"plant": "p.csv"}, "studies": {"power": study}}
    (site / "params.yaml").write_text(yaml.safe_dump(params))
    return site


def test_a_users_module_is_trained_swept_stored_and_reloaded(from_wheel, tmp_path):
    site = small_site(tmp_path, from_wheel, "my_gru")
    shell("dvc repro train", site, PATH=from_wheel)
    scores = json.loads((site / "results/power/metrics.json").read_text())["models"]["my_gru"]
    assert scores["test"]["r"] > 0.98 and scores["test"]["coverage"] > 0.5

    swept = shell("pvnn train -m model.hidden=2,3 optimizer.epochs=2", site, PATH=from_wheel)
    assert "2 of 2 trials finished" in swept

    (site / "mymodels.py").write_text("raise SystemExit('edited since')")
    shell("dvc repro configure", site, PATH=from_wheel)
    assert "train@power" in shell("dvc status train", site, PATH=from_wheel)
    predict = "pvnn predict results/power plant --model my_gru --out out.csv"
    assert "mymodels.GRU" in shell(f"! {predict}", site, PATH=from_wheel)
    shell(f"{predict} --trust-code", site, PATH=from_wheel)
    both = pd.read_parquet(site / "results/power/predictions.parquet").merge(
        pd.read_csv(site / "out.csv", parse_dates=["time"])
    )
    assert both["observed"].corr(both["prediction"]) > 0.98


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


def test_the_daily_routines_commands_and_its_cron_line_work(from_wheel, tmp_path):
    page, site = (ROOT / "docs/routine.md").read_text(), tmp_path / "site"
    shell("pvnn init site", tmp_path, PATH=from_wheel)
    (site / "params.yaml").write_text("studies: {}\n")
    (site / "conf/task").mkdir()
    quick = {"models": ["physical"], "references": ["physical"]}
    task = yaml.safe_load((ROOT / "conf/task/estimate.yaml").read_text()) | quick
    (site / "conf/task/estimate.yaml").write_text(yaml.safe_dump(task))
    rows = made_up.plant(["poa_global", "temp_air", "ac_power"], days=66).frame
    for name in ("roof", "barn"):
        (site / "data/raw" / name).mkdir()
        rows[:-24].to_csv(site / f"data/raw/{name}/1.csv", index=False)
    shell("\n".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL)), site, PATH=from_wheel)
    entries = yaml.safe_load(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1])
    params = yaml.safe_load((site / "params.yaml").read_text())
    assert all(params[section]["roof"] == entry["roof"] for section, entry in entries.items())
    assert len(pd.read_csv(site / "backtest/sweep.csv").dropna(subset="rmse")) == 2

    (tmp_path / "env").symlink_to(Path(from_wheel.split(os.pathsep)[0]).parent)
    line = re.search(r"```cron\n(?:\S+ ){5}(.*)\n", page)[1]
    cron = f"env -i HOME=\"$PWD\" PATH=/usr/bin:/bin SHELL=/bin/sh sh -c '{line}'"
    rows[-24:].to_csv(site / "data/raw/roof/2.csv", index=False)
    shutil.rmtree(site / "data/raw/barn")
    assert "ingest@barn failed" in shell(cron, tmp_path)
    assert list(pd.read_csv(site / "results/roof/forecast/daily.csv")["date"])[-1] >= "2021-05-05"
    history = pd.read_csv(site / "results/roof/history.csv")
    assert list(history["decision"]) == ["kept", "promoted", "undone"]
    assert not list(site.glob("results/roof/*changed*"))
