"""A workspace that is left running. PVNN_ROUTINE_DAYS=7 runs its half year week by week."""

import json
import os
import shutil
from pathlib import Path

import made_up
import pandas as pd
import pytest
import yaml
from running import pvnn, shell, snapshot, succeed

import pvnn as package

pytestmark = pytest.mark.slow

FIRST, LAST = 90, 272  # days of rows
CHANGE = 125  # the day on which something happens to each plant
BETWEEN_RUNS = int(os.environ.get("PVNN_ROUTINE_DAYS", 61))
CHANGES = {
    "grown": lambda power: 1.3 * power,
    "weak": lambda power: 0.8 * power,
    "slipped": lambda power: power.shift(1),
    "broken": lambda power: power,
}
QUICK = {"split": {"folds": 1}, "task": {"references": ["physical"]}}
SITE = ["--site", "35,-106,1500", "--timezone", "America/Denver"]


def deliver(site, name, first, last):
    rows = made_up.plant(["poa_global", "temp_air", "ac_power"], days=LAST).frame
    rows.loc[24 * CHANGE :, "ac_power"] = CHANGES[name](rows["ac_power"])
    path = site / f"data/raw/{name}/{first:03}.csv"
    path.parent.mkdir(exist_ok=True)
    rows[24 * first : 24 * last].to_csv(path, index=False)
    if name == "broken" and last > CHANGE:
        path.write_text(path.read_text().replace("2021-", "2021-13-"))


def energy(site, name):
    sunny = made_up.plant(["poa_global", "temp_air"], days=FIRST).frame[-240:]
    return package.predict(site / "results" / name, sunny)["prediction"].sum()


def edit_params(site, edit):
    params = yaml.safe_load((site / "params.yaml").read_text())
    edit(params)
    (site / "params.yaml").write_text(yaml.safe_dump(params))


def new_site(folder):
    succeed("init", folder)
    edit_params(folder, lambda params: params.update(datasets={}, studies={}))
    return folder


@pytest.fixture(scope="module")
def half_year(tmp_path_factory):
    """The workspace, and what each plant's first model expects of the same ten days."""
    site = new_site(tmp_path_factory.mktemp("fleet") / "site")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(site)
        for name in CHANGES:
            deliver(site, name, 0, FIRST)
            succeed("add", name, f"data/raw/{name}", *SITE)

    def make_quick(params):
        for study in params["studies"].values():
            study |= {"models": ["physical"], "overrides": QUICK}
        params["studies"]["grown"]["refit"] = "when-stale"

    edit_params(site, make_quick)
    shell("pvnn run && pvnn register results/grown", site)
    first = energy(site, "grown")
    for day in range(FIRST, LAST, BETWEEN_RUNS):
        until = min(day + BETWEEN_RUNS, LAST)
        for name in CHANGES:
            deliver(site, name, day, until)
        shell(f"pvnn run && status=0 || status=$?; test $status = {int(until > CHANGE)}", site)
    return site, first


def test_the_extended_plant_is_promoted_and_the_faulty_ones_are_kept(half_year):
    site, first = half_year
    history = {name: pd.read_csv(site / f"results/{name}/history.csv") for name in CHANGES}
    assert "better" in set(history["grown"]["code"])
    assert energy(site, "grown") / first == pytest.approx(1.3, rel=0.03)
    for name, code, words in (("weak", "loss", "20% below"), ("slipped", "data", "clock")):
        later = history[name][history[name]["rows_until"] > "2021-07-12"]
        assert len(later) >= 3 and set(later["code"]) == {code}
        assert words in later["reason"].iloc[-1]
        assert energy(site, name) / first == pytest.approx(1, rel=0.02)
    for name in ("grown", "weak", "slipped"):
        latest = json.loads((site / f"results/{name}/forecast/forecast.json").read_text())
        assert latest["measured_until"] == "2021-11-27 23:00:00-07:00"


def test_the_registered_model_has_followed(half_year):
    site, _ = half_year
    champion = json.loads((site / "results/grown/models/physical/model.json").read_text())
    tags = "mlflow.MlflowClient().get_model_version_by_alias('grown', 'champion').tags"
    command = f'python -c "from pvnn._tracking import mlflow; print({tags})"'
    assert champion["sha256"] in shell(command, site, MLFLOW_TRACKING_URI="sqlite:///mlflow.db")


def test_the_index_has_the_worst_plant_first_and_sorts(half_year, browser):
    page = browser.new_page()
    page.goto((half_year[0] / "index.html").as_uri())

    def column(number):
        return page.locator(f"#fleet tbody td:nth-child({number})").all_inner_texts()

    assert column(1) == ["broken", "weak", "slipped", "grown"]
    failed, weak, slipped, _ = column(9)
    assert "ingest@broken failed" in failed and "data/raw/broken/" in failed
    assert "output has fallen" in weak and "clock" in slipped
    page.get_by_role("button", name="lost (kWh)").click()
    lost = [float(text.replace(",", "")) for text in column(7)]
    assert lost == sorted(lost, reverse=True) and column(1)[0] == "weak"
    page.get_by_role("button", name="plant").click()
    assert column(1) == sorted(CHANGES)


def test_a_clone_has_the_same_champions_and_a_bad_entry_stops_only_itself(half_year, tmp_path):
    site = shutil.copytree(half_year[0], tmp_path / "site")
    for path in sorted((site / "data/raw/broken").iterdir())[1:]:
        path.unlink()
    share = 'dvc remote add -d store "$PWD/../store"; git add -A; git commit -qm results; dvc push'
    shell(f"pvnn run; {share}", site)
    assert "failed:" not in (site / "index.html").read_text()
    shell("git clone -q site clone && cd clone && dvc pull", tmp_path)
    clone = tmp_path / "clone"
    assert snapshot(clone / "results") == snapshot(site / "results")

    inputs = QUICK["task"] | {"inputs": ["poa_global"]}

    def change(params):
        params["studies"]["broken"]["refit"] = "often"
        params["studies"]["slipped"]["refitt"] = "7d"
        params["studies"]["weak"]["overrides"] = {**QUICK, "task": inputs}
        params["seed"] = 1

    edit_params(clone, change)
    printed = shell("! pvnn run", clone)
    assert "validate@broken failed: refit is 'often'" in printed
    assert "validate@slipped failed: params.yaml: studies.slipped.refitt" in printed
    for name, code in (("grown", "changed"), ("weak", "loss")):
        assert pd.read_csv(clone / f"results/{name}/history.csv")["code"].iloc[-1] == code
    assert snapshot(clone / "results/weak/models") == snapshot(site / "results/weak/models")

    (clone / "data/raw/weak/999.csv").write_text("time,ac_power,poa_global,temp_air\nsoon,1,1,1\n")
    shell("! dvc repro --single-item ingest@weak", clone)
    assert "ingest@weak failed" in (clone / "index.html").read_text()


@pytest.fixture
def site(workspace):
    return new_site(workspace)


def test_add_keeps_the_text_of_params_and_takes_tomorrows_file(workspace):
    succeed("init", workspace)
    before = Path("params.yaml").read_text().splitlines()
    rows = made_up.plant(["ghi", "ac_power"], days=7).frame
    Path("data/raw/grown").mkdir()
    rows[:120].to_csv("data/raw/grown/1.csv", index=False)
    succeed("add", "roof", "data/raw/grown/1.csv", *SITE, "--task", "forecast")
    after = Path("params.yaml").read_text().splitlines()
    assert [line.split(":")[0] for line in before if line not in after] == ["monitors"]
    params = yaml.safe_load("\n".join(after))
    assert params["datasets"]["roof"] == "data/raw/grown" and len(after) == len(before) + 3
    assert params["studies"]["roof"]["overrides"] == {"task": {"target": "ac_power"}}
    rows[120:].to_csv("data/raw/grown/2.csv", index=False)
    assert len(package.read("roof")) == 7 * 24


def test_add_watches_all_that_a_dataset_file_would_take(site):
    Path("data/raw/roof/2021").mkdir(parents=True)
    made_up.plant(["ac_power"], days=5).frame.to_csv("data/raw/roof/2021/a.csv", index=False)
    Path("conf/dataset/roof.yaml").write_text(made_up.DATASET % "../../data/raw/roof/*/a.csv")
    assert "new files into data/raw/roof." in succeed("add", "roof", "conf/dataset/roof.yaml")


def test_add_copies_loose_files_that_dvc_could_not_watch(site):
    deliver(site, "grown", 0, 5)
    deliver(site, "grown", 5, 7)
    files = [shutil.move(path, site) for path in list(site.glob("data/raw/grown/*"))]
    assert "Put new files into data/raw/roof" in succeed("add", "roof", *files, *SITE)
    assert len(package.read("roof")) == 7 * 24 and all(Path(file).exists() for file in files)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("roof local.csv", "add --timezone"),
        ("roof nowhere.csv", "nowhere.csv"),
        ("roof local.csv --timezone UTC --task guess", "no task named guess"),
        ("roof local.csv --timezone UTC --task day-ahead", "has no weather forecast"),
        ("roof local.csv --timezone UTC --task iv-curve", "curve"),
        ("my/roof local.csv", "cannot name a plant"),
        ("example local.csv", "exists"),
    ],
)
def test_add_refuses_bad_input_and_changes_nothing(arguments, words, site):
    rows = made_up.plant(["ac_power"], days=5).frame
    rows.assign(time=rows["time"].dt.tz_localize(None)).to_csv("local.csv", index=False)
    before = snapshot(site)
    status, printed = pvnn("add", *arguments.split())
    assert status == 2 and words in printed and snapshot(site) == before


def test_the_latest_forecast_has_totals_of_local_days_through_a_change_of_the_clocks(workspace):
    rows = made_up.plant(["ghi", "ac_power"], days=253).frame[24 * 200 :]
    rows[["time", "ac_power"]][:-80].to_csv("power.csv", index=False)
    rows[["time", "ghi"]].to_csv("ahead.csv", index=False)
    ahead = "  - {files: ahead.csv, forecast: {lead: 24h}}\ntimezone: America/Denver\n"
    Path("plant.yaml").write_text(made_up.DATASET % "power.csv" + ahead)
    quick = ["--models", "linear", "split.folds=1", "task.references=[climatology]"]
    succeed("fit", "day-ahead", "plant.yaml", "--out", "fit", *quick)
    said = succeed("stage", "predict", "--input", "plant.yaml", "--results", "fit", "--out", "out")

    predicted = package.predict("fit", "plant.yaml").set_index("time")["prediction"]
    totals = predicted.tz_convert("America/Denver").resample("D").sum()["2021-11-05":] / 1000
    days = pd.read_csv("out/daily.csv")
    assert list(days["date"]) == [f"2021-11-0{day}" for day in (5, 6, 7, 8)]
    assert list(days["energy_kwh"]) == pytest.approx(list(totals)) and days["complete"].all()
    assert pd.read_csv("out/forecast.csv")["local_time"].str.startswith("2021-11-07").sum() == 25
    assert "kWh on 2021-11-06" in said


def test_a_new_plant_has_forecasts_until_its_first_measurements_give_a_better_model(workspace):
    rows = made_up.plant(["ghi", "temp_air", "ac_power"], days=60).frame
    rows.drop(columns="ac_power").to_csv("ahead.csv", index=False)
    array = "capacity: 8000, tilt: 30, azimuth: 150"  # it has 5,000 W
    dataset = f"site: {{latitude: 35, longitude: -106, {array}}}\nsources:\n"
    dataset += "  - {files: ahead.csv, forecast: {lead: 24h}}\n"
    study = {"dataset": "new", "task": "day-ahead", "models": ["physical"], "overrides": QUICK}
    params = {"datasets": {"new": "."}, "studies": {"new": study}}
    Path("params.yaml").write_text(yaml.safe_dump(params))
    succeed("stage", "configure", "--params", "params.yaml", "--out", "config")

    def next_day(measured_days):
        rows[["time", "ac_power"]][: 24 * measured_days].to_csv("power.csv", index=False)
        Path("new.yaml").write_text(dataset + ("  - files: power.csv\n" if measured_days else ""))
        table = "--table new.parquet"
        for command in (
            "read new.yaml --out new.parquet",
            f"stage validate --config config/quality/new.json {table} --out quality/new",
            f"stage train --config config/studies/new.json {table} --quality quality/new "
            "--results results/new",
            f"stage report {table} --quality quality/new --results results/new",
            "stage predict --input new.yaml --results results/new --out results/new/forecast",
            "stage index --params params.yaml --quality quality --results results --out index.html",
        ):
            succeed(*command.split())
        assert " kWh on 2021-0" in Path("index.html").read_text()
        return "has seen no measurement" in Path("index.html").read_text()

    assert next_day(0) and next_day(2) and not next_day(45)
    assert list(pd.read_csv("results/new/history.csv")["code"]) == ["few rows", "better"]
