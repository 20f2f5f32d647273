"""Forecasts that are other people's, that have failed, or that have no archive behind them."""

import json
from dataclasses import replace
from pathlib import Path

import made_up
import numpy as np
import pandas as pd
import pvlib
import pytest
from running import pvnn as command
from running import runs, succeed

import pvnn
from pvnn._api.studies import study_config
from pvnn._core import yaml_files
from pvnn._core.resources import TEMPLATE
from pvnn._core.stored import decode, encode
from pvnn._core.table import save_table
from pvnn._quality import Settings, screen
from pvnn._study.fitting import Study
from pvnn._study.unscored import unscored_predictor
from pvnn._tasks.services import services_among

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

PLANT = made_up.plant(days=70)
ROWS = PLANT.frame.set_index("time")
FORECAST = ROWS[["ghi", "temp_air"]].add_suffix("_forecast")
DESCRIBED = replace(made_up.SITE, tilt=made_up.TILT, azimuth=made_up.AZIMUTH, capacity=5000.0)


def table(rows, site=made_up.SITE):
    return replace(PLANT.with_frame(rows.reset_index()), site=site)


def config_of(task, models, *overrides):
    quick = ["split.folds=1", "task.references=[physical]", *overrides]
    return study_config(task, "ac_power", None, models, None, None, quick)


def study(task, rows, models, folder, *overrides):
    config, given = config_of(task, models, *overrides), table(rows)
    found = Study(given, screen(given, Settings.of(config["quality"])), config, folder)
    found.fit_each(found.fit)
    return found


def codes(predictor, rows):
    return {note.code: note for note in predictor(table(rows))[1]}


def services():
    """Three forecasts of the power with errors of their own, and no irradiance."""
    random, power = np.random.default_rng(0), ROWS["ac_power"]
    errors = {"good": 0.15, "fair": 0.2, "poor": 0.4}
    each = {n: power * random.normal(1, e, len(power)).clip(0) for n, e in errors.items()}
    return pd.DataFrame(each).assign(temp_air=ROWS["temp_air"]).add_suffix("_forecast")


def test_services_are_ranked_as_given_and_their_mix_nears_the_best_possible(tmp_path):
    rows = services().assign(ac_power=ROWS["ac_power"])
    found = study("day-ahead", rows, ["combination"], tmp_path)
    rmse = {name: outcome.scores["test"]["rmse"] for name, outcome in found.outcomes.items()}
    assert found.config["task"]["references"][1:] == [*rows.columns[:3], "services"]
    test = found.periods.test
    tested = rows.iloc[test.row[test.daytime]]
    missed = tested["good_forecast"] - tested["ac_power"]
    assert rmse["good_forecast"] == pytest.approx((missed**2).mean() ** 0.5, rel=1e-3)
    # Independent errors are best weighted by their inverse variance.
    least = (0.15**-2 + 0.2**-2 + 0.4**-2) ** -0.5 / 0.15
    assert rmse["combination"] < 1.15 * least * rmse["good_forecast"] < rmse["good_forecast"]

    arrays = {}
    predictor = decode(encode(found.final("combination"), arrays), arrays)
    answers, notes = predictor(table(services().drop(columns="good_forecast")))
    assert np.corrcoef(answers["prediction"], ROWS["ac_power"])[0, 1] > 0.97
    assert "absent inputs" in [note.code for note in notes]
    zeros, notes = predictor(table(services().assign(good_forecast=0.0)))
    assert zeros["prediction"].sum() == pytest.approx(answers["prediction"].sum(), rel=0.05)
    assert "dark forecast" in [note.code for note in notes]
    with pytest.raises(pvnn.PvnnError, match="needs one of them"):
        predictor(table(services()[["temp_air_forecast"]]))


def test_a_named_service_in_another_unit_is_refused():
    rows = (services() / 1000).assign(ac_power=ROWS["ac_power"])
    with pytest.raises(pvnn.PvnnError, match="`scale`"):
        made_up.periods("day-ahead", table(rows), "task.services=good")


def test_light_is_no_service_even_where_a_small_plants_watts_look_like_it():
    power = ROWS["ac_power"] / 5
    columns = {"ghi": ROWS["ghi"], "net": 0.9 * ROWS["ghi"], "cloud": 500.0, "vendor": 1.1 * power}
    assert services_among(pd.DataFrame(columns), power, "ghi") == ["vendor"]


@pytest.fixture(scope="module")
def stated():
    return unscored_predictor(table(FORECAST, DESCRIBED), config_of("day-ahead", None))


def test_a_bad_run_of_the_weather_model_gets_its_warning(stated):
    def found(ghi):
        notes = codes(stated, FORECAST.assign(ghi_forecast=ghi))
        return {code: note for code, note in notes.items() if code != "unscored"}

    ghi, last = FORECAST["ghi_forecast"], np.arange(len(FORECAST)) >= len(FORECAST) - 24
    assert not found(ghi) and not found(ghi.mask(last, 0.1 * ghi))
    assert list(found(ghi.mask(last, 0.0))) == ["dark forecast"]
    assert found(ghi.mask(last))["no forecast"].count == (ghi[last] > 0).sum()
    for hours, words in ((-2, "2.0 h ahead"), (1, "1.0 h behind"), (7, "h behind")):
        assert words in found(ghi.shift(hours, fill_value=0))["forecast clock"]
    assert "forecast clock" in found(ghi.mask(last, ghi.shift(-2, fill_value=0)))


@pytest.mark.parametrize("inputs", [["ghi", "temp_air"], ["poa_global", "temp_module"]])
def test_an_estimate_answers_from_a_forecast_and_says_what_its_intervals_lack(inputs, tmp_path):
    rows = ROWS.assign(temp_module=pvlib.temperature.ross(ROWS["poa_global"], ROWS["temp_air"], 45))
    found = study("estimate", rows[[*inputs, "ac_power"]], ["physical"], tmp_path)
    predictor, truth = found.as_scored("physical"), ROWS["ac_power"].to_numpy()
    answers, notes = predictor(table(FORECAST))
    assert np.abs(answers["prediction"] - truth).sum() < 0.05 * truth.sum()
    assert notes[0].code == "forecast as weather" and "too narrow" in notes[0]

    measured = rows[inputs][:-48]
    answers, notes = predictor(table(FORECAST.join(measured)))
    pd.testing.assert_frame_equal(answers[:-48], predictor(table(measured))[0])
    assert {note.code: note.count for note in notes}["forecast as weather"] == 48
    assert answers["prediction"][-48:].sum() == pytest.approx(truth[-48:].sum(), rel=0.05)
    with pytest.raises(pvnn.PvnnError, match="has no values"):  # a watch needs the real weather
        predictor.answer(table(FORECAST))


def test_the_stated_plant_is_pvwatts_with_its_usual_losses(stated):
    answers, notes = stated(table(FORECAST))
    share = answers["prediction"].sum() / (0.96 * ROWS["dc_power"].sum())
    assert share == pytest.approx(0.91, abs=0.02) and notes[0].code == "unscored"
    assert (answers["p10"] <= answers["prediction"]).all() and answers["p90"].max() <= 1.02 * 5000
    assert stated.unscored and stated.training.end == 0


@pytest.mark.slow
def test_a_plant_without_measurements_gets_a_whole_folder_marked_as_unscored(workspace):
    from pvnn._tracking import mlflow

    save_table(table(FORECAST[:72]), Path("bare.parquet"))
    status, printed = command("fit", "day-ahead", "bare.parquet", "--out", "fit")
    assert status == 2 and "`capacity`, `tilt` and `azimuth`" in printed

    save_table(table(FORECAST[:72], DESCRIBED), Path("roof.parquet"))
    assert "unscored" in succeed("fit", "day-ahead", "roof.parquet", "--out", "fit")
    metrics = json.loads(Path("fit/metrics.json").read_text())
    assert metrics["unscored"] and metrics["models"]["physical"]["test"]["rmse"] is None
    assert "Not known" in Path("fit/report.html").read_text()
    train = yaml_files.load(TEMPLATE / "dvc.yaml")["stages"]["train"]["do"]
    for (path,) in (*train["outs"], *train["metrics"], *train["plots"]):
        of_the_stage = path.endswith(("history.csv", "earlier"))
        assert of_the_stage or Path(path.replace("results/${key}", "fit")).exists()

    (run,) = runs(workspace, json.loads(Path("fit/study.json").read_text())["config"]["study"])
    served = mlflow.pyfunc.load_model(f"mlruns/{run.info.run_id}/artifacts/model")
    rows = FORECAST[:72].reset_index()
    np.testing.assert_allclose(
        served.predict(rows)["prediction"], pvnn.predict("fit", "roof.parquet")["prediction"]
    )
    ranking = pvnn.fit("day-ahead", "roof.parquet", "fit")
    assert list(ranking.index) == ["physical"] and ranking["rmse"].isna().all()
