"""`refit` and `register`: what is promoted, what is kept and why, and going back."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import made_up
import numpy as np
import pandas as pd
import pytest
from running import pvnn, snapshot, succeed

import pvnn as package
from pvnn._core.history import KEPT_CHAMPIONS

pytestmark = pytest.mark.slow

QUICK = ["--models", "physical", "split.folds=1", "task.references=[physical]"]
COLUMNS = ["poa_global", "temp_air", "ac_power"]
FITTED, CHANGED = 60, 68  # days


def record(days, **changes):
    """The dataset file. Each change is a function of a column, from the day CHANGED on."""
    table = made_up.plant(COLUMNS, days=150)
    rows = table.frame[: 24 * days].copy()
    for name, change in changes.items():
        rows.loc[24 * CHANGED :, name] = change(table.frame[name])
    return made_up.write_dataset(table.with_frame(rows), Path())


def champion(folder="out"):
    files = snapshot(folder).items()
    apart = ("earlier", "history.csv", ".pvnn-files.json")
    return {path: digest for path, digest in files if path.parts[0] not in apart}


def energy(folder="out"):
    sunny = made_up.plant(COLUMNS[:2], days=150).frame[-240:]
    return package.predict(folder, sunny)["prediction"].sum()


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        succeed("fit", "estimate", record(FITTED), "--out", "out", *QUICK)
    return folder / "out"


@pytest.fixture
def fitted(first, workspace):
    return champion(shutil.copytree(first, "out"))


def last_decision():
    return pd.read_csv("out/history.csv").iloc[-1]


def test_an_extended_plant_gets_the_model_that_fit_gives_and_undo_restores_every_file(fitted):
    before, extended = energy(), record(90, ac_power=lambda power: 1.3 * power)
    Path("out/notes.txt").write_text("mine")
    assert "promoted" in succeed("refit", "out", extended)
    decision = last_decision()
    assert decision["rmse_challenger"] < 0.2 * decision["rmse_champion"]
    assert energy() / before == pytest.approx(1.3, rel=0.03)
    succeed("fit", "estimate", extended, "--out", "afresh", *QUICK)
    assert snapshot("out/models") == snapshot("afresh/models")
    assert energy("out/earlier/1") == before

    succeed("refit", "out", "--undo")
    assert champion().items() >= fitted.items() and len(champion()) == len(fitted) + 1
    assert list(pd.read_csv("out/history.csv")["decision"]) == ["promoted", "undone"]
    status, printed = pvnn("refit", "out", "--undo")
    assert status == 2 and "nothing to undo" in printed and not Path("out/earlier").exists()


def test_the_champions_score_is_that_of_predict_on_rows_after_both_fits(fitted):
    history = package.refit("out", record(90, ac_power=lambda power: 1.3 * power))
    rows = package.read("plant.yaml")[24 * 80 :]  # the last third of the new days
    predicted = package.predict("out/earlier/1", rows)["prediction"].to_numpy()
    error = (predicted - rows["ac_power"].to_numpy())[rows["poa_global"] > 20]
    assert history["rmse_champion"].item() == pytest.approx(np.sqrt(np.mean(error**2)), rel=0.05)


@pytest.mark.parametrize(
    ("days", "changes", "code", "words"),
    [
        (FITTED, {}, "few rows", "no new rows"),
        (FITTED + 3, {}, "few rows", "3 of the 7 days"),
        (90, {"ac_power": lambda power: 0.8 * power}, "loss", "20% below"),
        (90, {"ac_power": lambda power: 0 * power}, "loss", "no output since 2021-05-08"),
        (90, {"ac_power": lambda power: power.shift(1)}, "data", "wrong clock"),
        (90, {"ac_power": lambda power: power / 1000}, "data", "unit"),
        (90, {"ac_power": lambda power: power * 1000}, "data", "ac_power"),
        (90, {"poa_global": lambda light: 0.7 * light}, "data", "calibration"),
        (78, {"poa_global": lambda light: 0.7 * light}, "data", "reads too low"),
        (90, {"poa_global": lambda light: np.nan * light}, "data", "next to no recent values"),
        (90, {"poa_global": lambda light: 0 * light + 333}, "data", "stuck"),
    ],
)
def test_a_champion_is_kept_with_the_reason(days, changes, code, words, fitted):
    printed = succeed("refit", "out", record(days, **changes))
    decision = last_decision()
    assert (decision["decision"], decision["code"]) == ("kept", code)
    assert words in decision["reason"] and decision["reason"] in printed
    assert champion() == fitted


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda rows: made_up.plant(COLUMNS, days=90, seed=1).frame, "have other values now"),
        (lambda rows: rows[24 * 66 :], "only 0% of the rows"),
        (lambda rows: misdated(rows), "may be misdated"),
    ],
)
def test_a_record_that_is_not_the_champions_own_replaces_no_champion(change, words, fitted):
    table = made_up.plant(COLUMNS, days=150)
    other = made_up.write_dataset(table.with_frame(change(table.frame[: 24 * 90])), Path())
    assert words in succeed("refit", "out", other) and champion() == fitted


def misdated(rows):
    noon = rows[12:13]
    return pd.concat([rows, noon.assign(time=noon["time"] + pd.Timedelta(days=3653))])


def test_a_misdated_row_that_was_fitted_puts_no_refit_off_and_a_frame_keeps_the_site(workspace):
    rows, site = made_up.plant(COLUMNS, days=150).frame, {"latitude": 35, "longitude": -106}
    quick = {"models": ["physical"], "overrides": QUICK[2:]}
    package.fit("estimate", misdated(rows[: 24 * FITTED]), "out", site=site, **quick)
    rows.loc[24 * CHANGED :, "ac_power"] *= 1.3
    assert package.refit("out", rows[: 24 * 90])["code"].item() == "better"
    assert pd.read_json("out/study.json", typ="series")["table"]["site"]["latitude"] == 35


def test_an_extension_within_the_deciding_days_is_promoted_too(fitted):
    def late(power):
        """After a slight dip, from which the first challenger learns nothing of use."""
        return power * np.select([power.index >= 24 * 112, power.index < 24 * 100], [1.5, 0.985], 1)

    before = energy()
    succeed("refit", "out", record(120, ac_power=late))
    assert "from 2021-06-26" in last_decision()["reason"]
    assert energy() / before == pytest.approx(1.5, rel=0.05)


def test_a_challenger_that_learned_a_passing_rise_loses(fitted):
    def passing(power):
        return power.mask(power.index < 24 * 80, 1.15 * power)

    succeed("refit", "out", record(90, ac_power=passing))
    decision = last_decision()
    assert decision["code"] == "worse" and decision["rmse_challenger"] > decision["rmse_champion"]
    assert champion() == fitted


def test_force_learns_a_loss_and_a_forecast_follows_it_unasked(fitted):
    before = energy()
    forecast = ["--target", "ac_power", "--models", "blend", "task.references=[persistence]"]
    succeed("fit", "forecast", record(FITTED), "--out", "ahead", *forecast, "split.folds=1")
    weak = record(140, ac_power=lambda power: 0.6 * power)
    assert "promoted" in succeed("refit", "ahead", weak)
    assert "promoted" in succeed("refit", "out", weak, "--force")
    assert energy() / before == pytest.approx(0.6, rel=0.05)


def test_a_stated_number_of_champions_is_kept_and_fit_keeps_the_history(fitted):
    champions = [fitted]
    for day in range(KEPT_CHAMPIONS + 1):
        succeed("refit", "out", record(FITTED + 1 + day), "--force")
        champions.append(champion())
    for wanted in champions[-2:0:-1]:
        succeed("refit", "out", "--undo")
        assert champion() == wanted
    assert pvnn("refit", "out", "--undo")[0] == 2
    succeed("fit", "estimate", "plant.yaml", "--out", "out", *QUICK)
    assert len(pd.read_csv("out/history.csv")) == 2 * KEPT_CHAMPIONS + 1


KILLER = """
import os, shutil, signal, sys
from pathlib import Path
from pvnn._core import history

left = int(sys.argv[1])

def dying(call):
    def counted(*arguments, **options):
        global left
        if (left := left - 1) < 0:
            os.kill(os.getpid(), signal.SIGKILL)
        return call(*arguments, **options)
    return counted

for owner, name in ((os, "rename"), (os, "unlink"), (os, "rmdir")):
    setattr(owner, name, dying(getattr(owner, name)))
folder = Path("out")
with history.promoting(folder, history.Decision("promoted", "a test"), sys.argv[2]) as draft:
    ignored = shutil.ignore_patterns(".pvnn-files.json")
    shutil.copytree("next", draft.staging, dirs_exist_ok=True, ignore=ignored)
"""


def test_a_kill_at_any_step_of_a_promotion_leaves_a_whole_champion_and_its_history(first, fitted):
    succeed("fit", "estimate", record(70), "--out", "next", *QUICK)
    batch, outcomes = pd.read_json("out/study.json", typ="series")["batch"], []
    for steps in range(0, 1000, 3):
        shutil.rmtree("out")
        shutil.copytree(first, "out")
        status = subprocess.run([sys.executable, "-c", KILLER, str(steps), batch]).returncode
        assert status in (0, -signal.SIGKILL) and energy() > 0
        outcomes.append(promoted := Path("out/history.csv").exists())
        assert champion() == (champion("next") if promoted else fitted)
        assert not promoted or champion("out/earlier/1") == fitted
        if status == 0:
            break
    assert not outcomes[0] and outcomes.count(True) > 5


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("out", "give the dataset"),
        ("out plant.yaml --undo", "folder alone"),
        ("nowhere plant.yaml", "has no study.json"),
    ],
)
def test_bad_input_is_refused_and_changes_nothing(arguments, words, fitted):
    before = snapshot("out")
    record(90)
    status, printed = pvnn("refit", *arguments.split())
    assert status == 2 and words in printed and snapshot("out") == before


def test_a_history_of_the_users_own_is_not_written_to(fitted):
    Path("out/history.csv").write_text("date,note\n2021-03-05,washed\n")
    before = snapshot("out")
    status, printed = pvnn("refit", "out", record(90))
    assert status == 2 and "is not pvnn's" in printed and snapshot("out") == before


def test_the_alias_follows_promotions_and_undos_and_no_experiment(fitted):
    from pvnn._tracking import mlflow

    def served():
        store = f"sqlite:///{Path('mlflow.db').resolve()}"
        version = mlflow.MlflowClient(store).get_model_version_by_alias("roof", "champion")
        sunny = made_up.plant(COLUMNS[:2], days=150).frame[-240:]
        answers = mlflow.pyfunc.load_model(version.source).predict(sunny)
        return int(version.version), pytest.approx(answers["prediction"].sum())

    assert "models:/roof@champion" in succeed("register", "out", "--name", "roof")
    succeed("register", "out", "--name", "roof")
    assert served() == (1, energy())
    succeed("refit", "out", record(90, ac_power=lambda power: 1.3 * power))
    assert served() == (2, energy())
    succeed("refit", "out", "--undo")
    assert served() == (1, energy())

    succeed("fit", "estimate", "plant.yaml", "--out", "elsewhere", *QUICK)
    succeed("register", "elsewhere")
    assert "another --name" in pvnn("register", "out")[1]
    os.environ["DVC_EXP_NAME"] = "trial"
    succeed("refit", "out", "plant.yaml")
    succeed("register", "out", "--name", "roof")
    assert served() == (1, energy("out/earlier/1"))
