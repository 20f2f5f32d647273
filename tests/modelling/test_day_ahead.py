"""Forecasts from a weather model, alone and beside the site's own past."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import made_up
import numpy as np
import pandas as pd
import pytest
from running import pvnn as command
from running import succeed
from scipy.stats import norm

import pvnn
from pvnn._core.metrics import distribution_scores, reliability, rmse
from pvnn._readers import table_of
from pvnn.models._random_trees import RandomTrees

pytestmark = pytest.mark.slow

DATASET = """site: {latitude: 35, longitude: -106, altitude: 1500}
sources:
  - {files: power.csv, time: {label: start}, columns: {ac_power: ac_power}}
  - files: runs.csv
    time: {columns: [time], label: start}
    forecast: {lead: 12h, issued: issued}
    columns: {ghi: ghi, temp_air: temp_air}
"""


@cache
def plant(days=240):
    weather = made_up.plant(["ghi", "temp_air", "ac_power"], days=days)
    frame = weather.frame.copy()
    frame.attrs["pvnn"] = replace(weather, label="start").facts()
    frame["time"] -= pd.Timedelta("30min")
    table = table_of(pvnn.simulate("weather_forecast", frame, overrides=["simulation.error=0.08"]))
    return table.with_frame(table.frame.drop(columns=["ghi", "temp_air"]))


def error(name, periods):
    test = periods.test.take(periods.test.daytime)
    return rmse(test.observed, made_up.fitted(name, periods.refit).predict(test))


def test_the_default_beats_its_references_and_yesterday_is_yesterday():
    periods = made_up.periods("day-ahead", plant())
    found = {
        n: error(n, periods) for n in ("hybrid_day_ahead", "physical", "climatology", "yesterday")
    }
    assert list(found) == sorted(found, key=found.get)
    before = plant().frame["ac_power"].shift(24).to_numpy()[periods.test.row]
    lit = periods.test.lit
    np.testing.assert_allclose(
        made_up.fitted("yesterday", periods.refit).predict(periods.test)[lit], before[lit]
    )


def test_it_follows_the_plants_present_level():
    frame = plant().frame.copy()
    frame.loc[frame["time"] >= "2021-08-20", "ac_power"] *= 0.6
    periods = made_up.periods("day-ahead", plant().with_frame(frame))
    predicted = made_up.fitted("hybrid_day_ahead", periods.refit).predict(periods.test)
    assert predicted.sum() == pytest.approx(periods.test.observed.sum(), rel=0.08)


def test_one_model_from_the_next_hour_to_the_next_day_is_as_good_as_either_source():
    both = made_up.periods("forecast", plant(), "task.horizon=12")
    past = made_up.periods(
        "forecast", plant().with_frame(plant().frame[["time", "ac_power"]]), "task.horizon=12"
    )
    weather = error("hybrid_day_ahead", made_up.periods("day-ahead", plant()))
    by_step = []
    for periods in (both, past):
        test = periods.test.take(periods.test.daytime)
        missed = made_up.fitted("ensemble", periods.refit).predict(test) - test.observed
        by_step.append(pd.Series(missed**2).groupby(test.horizon).mean() ** 0.5)
    # Far ahead the past adds nothing, and in a season not seen the physical model has an edge.
    for step, margin in ((1, 1.0), (12, 1.12)):
        ours, alone = (errors[step] for errors in by_step)
        assert ours < margin * min(alone, weather)
    assert ours < 0.9 * alone


def test_a_forecast_uses_no_weather_beyond_its_lead_and_no_later_measurement():
    table = replace(plant(), leads=dict.fromkeys(plant().leads, 6 * 3600))
    periods = made_up.periods("forecast", table, "task.horizon=9")
    model, frame = made_up.fitted("linear", periods.refit), table.frame.tail(500)
    now = frame["time"].iloc[-57].floor("D") + pd.Timedelta("14h")
    altered = frame.assign(
        ac_power=frame["ac_power"].mask(frame["time"] > now),
        ghi_forecast=frame["ghi_forecast"].mask(frame["time"] > now + pd.Timedelta("6h"), 5.0),
    )
    found = []
    for rows in (frame, altered):
        samples = periods.task.samples(table.with_frame(rows), False)
        issued = samples.rows["time"] - pd.to_timedelta(samples.horizon, "h")
        found.append(model.predict(samples)[issued == now])
    assert issued.max() == now and (found[0] > 0).all()
    np.testing.assert_allclose(*found, rtol=1e-9)


def test_from_files_to_tomorrow_unmoved_by_later_runs(workspace):
    frame = plant(90).frame.rename(columns=lambda name: name.removesuffix("_forecast"))
    runs = frame.drop(columns="ac_power").assign(
        issued=frame["time"].dt.floor("D") - pd.Timedelta("12h")
    )
    frame[["time", "ac_power"]][:-48].to_csv("power.csv", index=False)
    runs.to_csv("runs.csv", index=False)
    Path("site.yaml").write_text(DATASET)
    succeed("fit", "day-ahead", "site.yaml", "--out", "fit", "split.folds=1")
    found = json.loads(Path("fit/metrics.json").read_text())
    assert found["selected"] == "combination" and found["scrambled"]["ghi_forecast"] > 1.2
    assert "yesterday" in found["models"] and found["models"]["combination"]["test"]["crps"] > 0
    assert "Reliability of the quantiles" in Path("fit/report.html").read_text()

    def predict():
        succeed("predict", "fit", "site.yaml", "--out", "out.csv", "--quantiles", "5,50,95")
        return pd.read_csv("out.csv", parse_dates=["time"])

    first = predict()
    quantiles = first[["p5", "p10", "p50", "p90", "p95"]].to_numpy()
    assert first["time"].tolist() == frame["time"].tolist() and (np.diff(quantiles) >= 0).all()
    assert quantiles.min() == 0 and quantiles.max() < 1.03 * made_up.AC_LIMIT

    later = runs["issued"] == runs["issued"].max()
    runs.assign(ghi=runs["ghi"].mask(later, runs["ghi"] / 4)).to_csv("runs.csv", index=False)
    pd.testing.assert_frame_equal(predict()[~later], first[~later])

    runs.drop(columns="temp_air").to_csv("runs.csv", index=False)
    assert predict()["prediction"].corr(first["prediction"]) > 0.99
    runs.drop(columns="ghi").to_csv("runs.csv", index=False)
    assert command("predict", "fit", "site.yaml", "--out", "none.csv")[0] == 2


def test_a_dataset_without_a_forecast_is_told_what_to_add():
    with pytest.raises(pvnn.PvnnError, match=r"forecast: \{lead: 24h\}"):
        made_up.periods("day-ahead", made_up.plant())


def test_crps_and_reliability_of_a_normal_forecast_are_the_closed_form():
    levels, observed = np.arange(0.5, 1000) / 1000, np.random.default_rng(0).normal(size=4000)
    quantiles = np.repeat(norm.ppf(levels)[:, None], 4000, axis=1)
    exact = observed * (2 * norm.cdf(observed) - 1) + 2 * norm.pdf(observed) - np.pi**-0.5
    assert distribution_scores(observed, quantiles, levels)["crps"] == pytest.approx(
        exact.mean(), rel=1e-3
    )
    np.testing.assert_allclose(reliability(observed, quantiles, levels), levels, atol=0.025)


def test_the_stored_forest_is_scikit_learns_and_finds_known_quantiles():
    from sklearn.ensemble import ExtraTreesRegressor

    random = np.random.default_rng(0)
    x = random.random((4000, 1))
    y = x[:, 0] * random.random(4000)
    ours = RandomTrees.fit(x, y, np.ones(4000), 0, 30, 80, quantiles=True)
    theirs = ExtraTreesRegressor(30, min_samples_leaf=80, max_features=0.35, random_state=0).fit(
        x, y
    )
    new = np.array([[0.3], [0.8]])
    np.testing.assert_allclose(ours(new), theirs.predict(new), rtol=1e-6)
    np.testing.assert_allclose(
        ours.quantiles(new, np.array([0.1, 0.9])), new * [0.1, 0.9], atol=0.04
    )
