"""A roof whose inverter holds back, against what pvlib says that it could have given."""

import arrays
import made_up
import numpy as np
import pytest
from quality.synthetic import check, said

import pvnn
from pvnn._core import configs
from pvnn._quality import Settings

DAYS = 120


def home(battery=6000, export=0.0, noise=0.0):
    """The table, and the power that was available. The battery holds Wh, and `export` is in W."""
    table, random = arrays.plant(arrays.light(30, 180, DAYS)), np.random.default_rng(0)
    available = table.frame["ac_power"].to_numpy()
    load, stored, given = random.lognormal(6.3, 0.4, len(available)), 0.0, []
    for offered, used in zip(available, load, strict=True):
        given.append(min(offered, used + export + battery - stored))
        stored = np.clip(stored + given[-1] - used, 0, battery)
    measured = load + random.normal(0, noise, len(load))
    return table.with_frame(table.frame.assign(ac_power=given, load=measured)), available


def flagged(table, **settings):
    return (check(table, **settings).flags["ac_power"] == "held back").to_numpy()


@pytest.mark.parametrize("kind", [{}, {"battery": 0, "export": 800}, {"noise": 25}])
def test_rows_that_follow_the_load_are_found(kind):
    table, available = home(**kind)
    short = table.frame["ac_power"].to_numpy() < available
    found = flagged(table)
    assert found[short].mean() > 0.97 and found[~short & (available > 0)].mean() < 0.5


@pytest.mark.parametrize("load", ["varying", "steady", "used at home"])
def test_a_roof_that_exports_and_clips_is_left_alone(load):
    table, available = home()
    power, varying = np.minimum(available, 3000), table.frame["load"]
    loads = {"varying": varying, "steady": 300.0, "used at home": np.minimum(varying, power)}
    frame = table.frame.assign(ac_power=power, load=loads[load])
    assert said(check(table.with_frame(frame)), "held back") == ""


def test_a_power_that_is_always_the_load_is_kept():
    table, _ = home()
    table.frame["ac_power"] = table.frame["load"]
    assert "Too few rows are free" in said(check(table), "held back")
    assert not flagged(table).any()


def test_a_column_marks_the_rows():
    table, available = home()
    short = table.frame["ac_power"].to_numpy() < available
    frame = table.frame.drop(columns="load")
    assert (flagged(table.with_frame(frame.assign(curtailed=1.0 * short))) == short).all()
    renamed = table.with_frame(frame.assign(derated=1.0 * short))
    assert (flagged(renamed, held_back={"column": "derated"}) == short).all()


def test_the_model_is_of_what_the_array_could_give_and_is_scored_on_free_rows():
    table, available = home()
    periods = made_up.periods("estimate", table)
    model = made_up.fitted("physical", periods.refit)
    held, test = periods.held_back, periods.test
    assert held.observed.sum() < 0.6 * available[held.row].sum()
    assert model.predict(held).sum() == pytest.approx(available[held.row].sum(), rel=0.04)
    assert np.mean(test.observed == available[test.row]) > 0.99
    assert model.level.steps == [] and periods.task.held_back


@pytest.mark.parametrize(
    ("task", "key"),
    [("estimate", "quality.held_back.metered=true"), ("forecast", "task.target=ac_power")],
)
def test_the_metered_output_is_fitted_and_scored_on_request_and_in_a_forecast(task, key):
    periods = made_up.periods(task, home()[0], key)
    assert not len(periods.held_back) and not periods.task.held_back
    assert "held back" not in periods.kept_out["scored"]["ac_power"]


def test_a_workspaces_older_file_has_the_defaults():
    quality = configs.plain(configs.compose(["task=estimate"]))["quality"]
    older = {key: value for key, value in quality.items() if key != "held_back"}
    assert Settings.of(older) == Settings.of(quality)


@pytest.mark.slow
def test_a_prediction_says_that_it_is_of_the_available_power(workspace):
    table, _ = home()
    rows = table.frame
    rows.attrs["pvnn"] = table.facts()
    quick = ["task.references=[physical]", "split.folds=2"]
    pvnn.fit("estimate", rows, "fitted", models=["physical"], overrides=quick)
    with pytest.warns(pvnn.PvnnWarning) as caught:
        pvnn.predict("fitted", rows)
    assert "available power" in [
        w.message.note.code for w in caught if w.category is pvnn.PvnnWarning
    ]
