"""Every command replaces what it wrote, and no file of anyone else's."""

import json
import os
import shutil
from pathlib import Path

import made_up
import numpy as np
import pandas as pd
import pytest
from running import ROOT, pvnn, snapshot, succeed

from pvnn._core import outputs
from pvnn._core.outputs.kinds import KINDS, RECORD
from pvnn._core.table import save_table

pytestmark = pytest.mark.slow

STUDY = "--models physical split.folds=1 task.references=[physical]"
BATTERY = "--from 2021-03-03 controller.scenarios=2"
STAGE = "stage {} --config config/{}/roof.json --table plant.parquet"
COMMANDS = {
    "fit": f"fit estimate plant.yaml --out OUT {STUDY}",
    "dispatch": f"dispatch home.yaml --out OUT battery.capacity=4000 {BATTERY}",
    "sizing": f"dispatch home.yaml --out OUT -m battery.capacity=0,4000 {BATTERY} "
    "hydra.launcher.n_jobs=1",
    "backtest": f"backtest estimate plant.yaml --out OUT --from 2021-03-25 {STUDY}",
    "forecast": "stage predict --input plant.yaml --results fitted --out OUT",
    "monitor": "monitor fitted plant.yaml --out OUT",
    "diagnosis": "monitor module curves.parquet --out OUT",
    "simulate": "simulate bosch --out OUT",
    "configure": "stage configure --params params.yaml --out OUT",
    "validate": f"{STAGE.format('validate', 'quality')} --out OUT",
    "train": f"{STAGE.format('train', 'studies')} --quality quality --results OUT",
    "plotly": "stage plotly --out OUT/plotly.min.js",
    "index": "stage index --params none.yaml --quality q --results none --out OUT/index.html",
}
NAMED_FILES = {
    "read": "read plant.yaml --out OUT/named.csv",
    "predict": "predict fitted plant.yaml --out OUT/named.csv",
    "plan": "plan home.yaml --soc 0.5 battery.capacity=4000 --out OUT/named.csv",
}
PARAMS = """
datasets: {plant: plant.csv}
studies:
  roof:
    {dataset: plant, task: estimate, models: [physical],
     overrides: {split: {folds: 1}, task: {references: [physical]}}}
"""
ANY_COMMANDS = {name for kind in KINDS.values() for name in kind.files if not name.endswith("/")}
BESIDE = {"notes.txt", "models/mine.pt", "data_docs/mine.html", "trials/0/a.txt", "studies/a.json"}


def arguments(name, out):
    return (COMMANDS | NAMED_FILES)[name].replace("OUT", str(out)).split()


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A folder with each command's input, and under first/ what each wrote."""
    folder = tmp_path_factory.mktemp("own")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        made_up.write_dataset(made_up.plant(["poa_global", "ac_power"], days=30), folder)
        roof = made_up.plant(["ac_power"], days=3)
        made_up.write_dataset(roof.with_frame(roof.frame.assign(load=900.0)), folder, "home")
        Path("params.yaml").write_text(PARAMS)
        Path("none.yaml").write_text("studies: {}")
        succeed("read", "plant.yaml", "--out", "plant.parquet")
        save_table(made_up.module(40), Path("curves.parquet"))
        circuit = ("--models", "circuit", "task.references=[circuit]", "split.folds=1")
        succeed("fit", "iv-curve", "curves.parquet", "--out", "module", *circuit)
        needed = {"fit": "fitted", "configure": "config", "validate": "quality"}
        for name in COMMANDS:
            succeed(*arguments(name, f"first/{name}"))
            if name in needed:
                shutil.copytree(f"first/{name}", needed[name])
    return folder


@pytest.fixture(autouse=True)
def at_home(home, monkeypatch):
    monkeypatch.chdir(home)


def written(name, target, recorded=True):
    """A copy of what the command wrote. Earlier releases wrote the same, but for the record."""
    shutil.copytree(f"first/{name}", target)
    if not recorded:
        (target / RECORD).unlink(missing_ok=True)
    return target


def plant(folder, names, random):
    """Strangers' files, some of them JSON or CSV as pvnn's are."""
    forms = ['{{"format": 1, "mine": {}}}', "date,note\n{},washed\n", "<title>Mine {}</title>"]
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(random.choice(forms).format(random.integers(1e9)))
    return {path: digest for path, digest in snapshot(folder).items() if str(path) in names}


@pytest.mark.parametrize("recorded", [True, False])
@pytest.mark.parametrize("name", COMMANDS)
def test_a_rerun_works_beside_files_under_every_name_that_it_does_not_write(
    name, recorded, tmp_path
):
    out = written(name, tmp_path / "out", recorded)
    ours = {str(path) for path in snapshot(f"first/{name}")}
    own_kind = {"report.html", "data_docs/index.html"} if name == "train" else set()
    names = (ANY_COMMANDS | BESIDE | {outputs.AT_FAULT}) - ours - own_kind
    strangers = plant(out, names, np.random.default_rng(0))
    succeed(*arguments(name, out))
    after = snapshot(out)
    assert strangers.items() <= after.items() and set(map(str, after)) == ours | names


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", COMMANDS)
def test_a_strangers_file_under_a_commands_own_name_stops_it_and_nothing_changes(
    name, seed, tmp_path
):
    random, out = np.random.default_rng([seed, len(name)]), tmp_path / "out"
    if seed:  # into an earlier result, with a record and without
        written(name, out, recorded=seed == 1)
    ours = sorted(map(str, snapshot(f"first/{name}")))
    plant(out, random.choice(ours, min(2, len(ours)), replace=False).tolist(), random)
    before = snapshot(out)
    status, printed = pvnn(*arguments(name, out))
    assert status == 2 and "is not pvnn's" in printed and snapshot(out) == before


@pytest.mark.parametrize("name", NAMED_FILES)
def test_a_command_that_is_given_a_file_writes_that_alone(name, tmp_path):
    strangers = plant(tmp_path, ANY_COMMANDS | BESIDE, np.random.default_rng(0))
    succeed(*arguments(name, tmp_path))
    after = snapshot(tmp_path)
    assert after.pop(Path("named.csv")) and after == strangers


@pytest.mark.parametrize("recorded", [True, False])
@pytest.mark.parametrize(
    ("held", "name"),
    [("fit", "monitor"), ("monitor", "dispatch"), ("dispatch", "sizing"), ("simulate", "fit")],
)
def test_another_commands_results_are_not_replaced(held, name, recorded, tmp_path):
    before = snapshot(written(held, tmp_path / "out", recorded))
    status, printed = pvnn(*arguments(name, tmp_path / "out"))
    assert status == 2 and "holds a" in printed and snapshot(tmp_path / "out") == before


@pytest.mark.parametrize("recorded", [True, False])
def test_a_table_that_its_owner_has_written_in_is_kept_and_the_watch_goes_on(recorded, tmp_path):
    events = written("monitor", tmp_path / "out", recorded) / "events.csv"
    edited = events.read_text() + "2021-03-05,2021-03-05,plant,washed,0,False,by me\n"
    events.write_text(edited)
    os.utime(events, (0, events.stat().st_mtime + 60))
    assert "kept as events.changed-1.csv" in succeed(*arguments("monitor", events.parent))
    assert events.with_name("events.changed-1.csv").read_text() == edited != events.read_text()
    assert "kept as" not in succeed(*arguments("monitor", events.parent))


@pytest.mark.parametrize("recorded", [True, False])
def test_a_model_that_left_the_study_goes_but_a_copy_of_one_stays(recorded, tmp_path):
    out = written("fit", tmp_path / "out", recorded)
    backup = snapshot(shutil.copytree(out / "models/physical", out / "models/march"))
    succeed(*arguments("fit", out), "--models", "trees", "task.references=[trees]")
    assert {path.name for path in (out / "models").iterdir()} == {"trees", "march"}
    assert snapshot(out / "models/march") == backup


def test_a_damaged_model_can_be_fitted_again(tmp_path):
    out = written("fit", tmp_path / "out")
    (out / "metrics.json").write_text("")
    model = out / "models/physical/model.json"
    model.write_bytes(model.read_bytes()[:500])
    succeed(*arguments("fit", out))
    succeed("predict", out, "plant.yaml", "--out", tmp_path / "p.csv")


def test_the_first_releases_models_are_known_as_pvnns(tmp_path):
    out = written("fit", tmp_path / "out", recorded=False)
    shutil.rmtree(out / "models")
    shutil.copytree(ROOT / "tests/format_1/estimate/models/physical", out / "models/physical")
    assert "kept as" not in succeed(*arguments("fit", out))
    assert json.loads((out / "models/physical/model.json").read_text())["format"] > 1


def test_rows_at_fault_never_take_a_strangers_place_and_go_once_the_gate_is_met(tmp_path):
    out = written("fit", tmp_path / "out")
    (out / outputs.AT_FAULT).write_text("mine")
    before = snapshot(out)
    gate = "{type:expect_column_values_to_be_between,column:ac_power,max_value:9,action:stop}"
    status, printed = pvnn(*arguments("fit", out), f"+expectations.low={gate}")
    rows = Path(printed.split()[-1])
    assert status == 2 and rows.parent == out and pd.read_csv(rows)["ac_power"].min() > 9
    assert {path for path, was in before.items() if snapshot(out)[path] != was} == {Path(RECORD)}
    succeed(*arguments("fit", out))
    assert not rows.exists() and (out / outputs.AT_FAULT).read_text() == "mine"


def test_a_record_reaches_nothing_outside_its_folder(tmp_path):
    out = written("simulate", tmp_path / "out")
    shutil.copy(out / "simulation.json", tmp_path / "outside.json")
    record = json.loads((out / RECORD).read_text())
    for name in ("../outside.json", str(tmp_path / "outside.json")):
        record["files"][name] = record["files"]["simulation.json"]
    (out / RECORD).write_text(json.dumps(record, indent=1))
    succeed(*arguments("simulate", out))
    assert (tmp_path / "outside.json").exists()


@pytest.mark.parametrize("name", ["fit", "dispatch", "simulate", "validate"])
def test_the_same_inputs_give_the_same_files(name, tmp_path):
    out = written(name, tmp_path / "out")
    succeed(*arguments(name, out))
    assert snapshot(out) == snapshot(f"first/{name}")
