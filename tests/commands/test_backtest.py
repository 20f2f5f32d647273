"""`backtest` gives what fitting and predicting by hand would have, and knows no later row."""

import json
from dataclasses import replace
from pathlib import Path

import made_up
import numpy as np
import pandas as pd
import pytest
from running import pvnn, runs, succeed

import pvnn as package

pytestmark = pytest.mark.slow

START, DAY = pd.Timestamp("2021-04-10", tz="UTC"), pd.Timedelta(days=1)
SITE = {"latitude": 35, "longitude": -106, "altitude": 1500}
STUDIES = {
    "estimate": (["rooftop_two", "combination"], "physical", ["optimizer.epochs=3"]),
    "day-ahead": (["linear"], "climatology", []),
    "forecast": (["blend"], "smart_persistence", ["task.horizon=3", "task.target=ac_power"]),
}
ESTIMATE = ["backtest", "estimate", "plant.yaml", "--out", "out", "--from", "2021-04-10"]
QUICK = ["--models", "physical", "split.folds=1", "task.references=[physical]"]


def rows_for(task):
    rows = made_up.plant(["ghi", "temp_air", "ac_power"], days=69).frame
    if task == "day-ahead":
        rows = rows.drop(columns="temp_air").rename(columns={"ghi": "ghi_forecast"})
    rows.attrs["pvnn"] = {"site": SITE, "leads": {"ghi_forecast": 86400.0}}
    return rows


def options(task):
    models, reference, overrides = STUDIES[task]
    return {
        "models": models,
        "overrides": ["split.folds=1", f"task.references=[{reference}]", *overrides],
    }


@pytest.mark.parametrize("task", STUDIES)
def test_it_is_fit_and_predict_by_hand_and_no_later_row_changes_it(task, workspace):
    rows, second = rows_for(task), START + 15 * DAY
    found = package.backtest(task, rows, "out", start=START, every="15d", **options(task))
    assert found["fitted_until"].nunique() == 2 and (found["time"] > found["fitted_until"]).all()

    # A day-ahead forecast of the period's first hour is made a day before it.
    cut = second - DAY if task == "day-ahead" else second
    package.fit(task, rows[rows["time"] < cut], "by hand", **options(task))
    keys, answers = ["time", "horizon"][: 1 + (task == "forecast")], ["prediction", "p10", "p90"]
    later = found[found["fitted_until"] == found["fitted_until"].max()]
    by_hand = later[keys].merge(package.predict("by hand", rows))
    assert later["time"].min() == second and len(later) == len(by_hand) > 300
    np.testing.assert_allclose(later[answers], by_hand[answers], rtol=1e-6, atol=1e-6)

    spoilt = rows["time"] >= second + 3 * DAY
    altered = rows.assign(ac_power=rows["ac_power"].mask(spoilt, 9 * rows["ac_power"].shift(5)))
    again = package.backtest(task, altered, "out", start=START, every="15d", **options(task))
    earlier = found["time"] < second + 3 * DAY
    pd.testing.assert_frame_equal(*(x[earlier].drop(columns="scored") for x in (again, found)))
    assert again.attrs["metrics"]["fits"][0] == found.attrs["metrics"]["fits"][0]


def test_the_scores_are_pooled_beside_the_references_by_month_and_age(workspace):
    table = made_up.plant(["poa_global", "temp_air", "ac_power"], days=80)
    ageing = 1 - 0.003 * np.arange(len(table.frame)) / 24
    rows = table.frame.assign(ac_power=table.frame["ac_power"] * ageing)
    made_up.write_dataset(table.with_frame(rows), workspace)
    succeed(*ESTIMATE, "--every", "21d", *QUICK, "task.references=[trees]")
    metrics = json.loads(Path("out/metrics.json").read_text())
    rows = pd.read_parquet("out/predictions.parquet").query("scored")
    errors = rows[["prediction", "trees"]].sub(rows["observed"], axis=0) ** 2
    for name, error in errors.items():
        assert metrics["models"][name]["rmse"] == pytest.approx(error.mean() ** 0.5)
        in_may = metrics["breakdown"]["month"][name]["2021-05"]
        assert in_may["rmse"] == pytest.approx(error[rows["time"].dt.month == 5].mean() ** 0.5)
    by_age = metrics["breakdown"]["age"]["prediction"]
    assert list(by_age)[:3] == ["0", "7", "14"]
    assert 0 < by_age["0"]["mbe"] < by_age["7"]["mbe"] < by_age["14"]["mbe"]
    (run,) = runs(workspace, "plant backtest")
    assert run.data.metrics["rmse"] == pytest.approx(metrics["rmse"])


def test_an_absent_inverters_share_is_not_taken_from_later_rows(workspace):
    one = made_up.plant(["poa_global", "ac_power"], days=60).frame
    two = one[(one["time"].dt.day % 4 > 0) | (one["time"] > START)]

    def predicted(factor):
        weaker = two["ac_power"].mask(two["time"] > START + 10 * DAY, factor * two["ac_power"])
        rows = pd.concat([one.assign(device="A"), two.assign(device="B", ac_power=weaker)])
        study = {"models": ["physical"], "overrides": QUICK[2:], "site": SITE}
        return package.backtest("estimate", rows, "out", start=START, **study)["prediction"]

    pd.testing.assert_series_equal(predicted(1), predicted(0.3))


def test_a_bench_record_runs_free_through_each_period(workspace):
    table = made_up.lagging_load()
    seconds = table.frame.assign(time=pd.to_timedelta(np.arange(900), unit="s"))
    quick = ["split.folds=1", "task.references=[arx]"]
    found = package.backtest(
        "closed-loop", seconds, "out", start=500, every="200s", models=["arx"], overrides=quick
    )
    assert list(found["fitted_until"].unique()) == [499, 699]
    assert list(found["horizon"]) == [*range(1, 201)] * 2
    np.testing.assert_allclose(found["prediction"], table.frame["dc_power"][500:], rtol=0.01)


def test_a_sweep_finds_how_often_a_changing_plant_should_be_fitted(workspace):
    table = made_up.plant(["poa_global", "temp_air", "ac_power"], days=70)
    rows = table.frame.copy()
    rows.loc[24 * 42 :, "ac_power"] *= 1.3
    made_up.write_dataset(replace(table, frame=rows), workspace)
    sweep = ["-m", "--every", "10d,40d", "split.test_fraction=0.15,7", "hydra.launcher.n_jobs=1"]
    printed = succeed(*ESTIMATE, *QUICK, *sweep)
    assert "every=10d split.test_fraction=0.15 has the lowest error" in printed
    trials = pd.read_csv("out/sweep.csv")
    assert trials["error"].notna().tolist() == [False, True, False, True]
    assert trials["fits"].dropna().tolist() == [4, 1]
    assert len(pd.read_parquet("out/trials/2/predictions.parquet")) > 700
    found = runs(workspace, "plant backtest")
    (parent,) = [run for run in found if "mlflow.parentRunId" not in run.data.tags]
    children = [run for run in found if run is not parent]
    assert {run.data.tags["mlflow.parentRunId"] for run in children} == {parent.info.run_id}
    assert {run.data.params["every"] for run in children} == {"10d", "40d"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--from 2020-01-01", "nothing comes before --from"),
        ("--from 2021-03-02", "no model could be fitted before --from"),
        ("--from 2030-01-01", "nothing follows --from"),
        ("--from tomorrow", "is not a time"),
        ("--from=", "is not a time"),
        ("--from 0021-04-15", "is not a time"),
        ("--every often", "is not a duration"),
        ("--every 7d,30d", "add -m"),
        ("--every 1min", "give a longer --every"),
    ],
)
def test_bad_input_gets_a_short_error(arguments, words, workspace):
    made_up.write_dataset(made_up.plant(["poa_global", "ac_power"], days=50), workspace)
    status, printed = pvnn(*ESTIMATE, *QUICK, *arguments.split())
    assert status == 2 and words in printed and not Path("out").exists()
