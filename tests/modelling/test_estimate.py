from dataclasses import replace

import made_up
import numpy as np
import pandas as pd
import pytest

from pvnn import PvnnError
from pvnn._core.metrics import rmse
from pvnn.models import _trees
from pvnn.physics._geometry import orientation


def test_weather_and_the_sun_are_the_inputs_unless_told_others():
    assert made_up.periods("estimate", made_up.plant()).task.inputs == [
        "poa_global",
        "ghi",
        "temp_air",
        "zenith",
        "azimuth",
    ]
    assert made_up.periods("estimate", made_up.plant(), "task.inputs=[dc_power]").task.general == [
        "dc_power"
    ]


def test_the_physical_model_finds_tilt_azimuth_and_clipping_from_ghi():
    periods = made_up.periods("estimate", made_up.plant(["ghi", "temp_air", "ac_power"]))
    model = made_up.fitted("physical", periods.refit)
    # The made-up plant reflects no light, which the fit takes for a few degrees of tilt.
    assert orientation(model.geometry.planes[0]) == pytest.approx(
        (made_up.TILT, made_up.AZIMUTH), abs=4
    )
    assert model.limit == pytest.approx(made_up.AC_LIMIT, rel=0.02)


def test_a_given_orientation_is_used_and_no_limit_is_invented():
    table = made_up.plant(["ghi", "temp_air", "dc_power"])
    table = replace(table, site=replace(table.site, tilt=28.0, azimuth=155.0))
    model = made_up.fitted("physical", made_up.periods("estimate", table).refit)
    assert orientation(model.geometry.planes[0]) == pytest.approx((28, 155))
    assert model.limit is None


def test_the_physical_fit_shrugs_off_bad_rows():
    periods = made_up.periods("estimate", made_up.plant(["poa_global", "temp_air", "dc_power"]))
    samples = periods.refit
    halved = np.random.default_rng(0).random(len(samples)) < 0.1
    spoiled = replace(samples, rows=samples.rows.assign(observed=samples.observed / (1 + halved)))
    predicted = made_up.fitted("physical", spoiled).predict(periods.test)
    assert predicted.sum() / periods.test.observed.sum() == pytest.approx(1, abs=0.01)


def test_any_other_column_can_be_the_target():
    table = made_up.plant(["poa_global", "temp_air"])
    frame = table.frame.assign(
        temp_module=table.frame["temp_air"] + 0.025 * table.frame["poa_global"]
    )
    periods = made_up.periods("estimate", table.with_frame(frame), "task.target=temp_module")
    assert (
        rmse(
            periods.test.observed,
            made_up.fitted("physical", periods.refit).predict(periods.test),
        )
        < 0.01
    )


def test_the_hybrid_learns_a_shadow_and_fades_to_the_physics_far_from_its_training():
    table = made_up.plant(["poa_global", "temp_air", "dc_power"], step="20min", days=60)
    shaded = table.frame["time"].dt.hour.between(18, 19)  # too high for the physical model's shade
    table = table.with_frame(
        table.frame.assign(dc_power=table.frame["dc_power"] * (1 - 0.2 * shaded))
    )
    periods = made_up.periods("estimate", table, "split.test_fraction=0.05")
    model, test = made_up.fitted("hybrid_power", periods.refit), periods.test
    assert rmse(test.observed, model.predict(test)) < 0.6 * rmse(
        test.observed, model.physical.predict(test)
    )

    winter = table.frame.assign(time=table.frame["time"] + pd.Timedelta(days=270)).head(500)
    far = periods.task.samples(
        table.with_frame(winter.assign(temp_air=winter["temp_air"] - 60)), False
    )
    np.testing.assert_allclose(model.predict(far), model.physical.predict(far), atol=0.01)


def test_a_recipe_says_which_of_its_inputs_are_absent():
    periods = made_up.periods("estimate", made_up.plant(["poa_global", "ac_power"]))
    model = made_up.fitted("rooftop_four", periods.refit, "optimizer.epochs=2")
    assert model.uses == ["poa_global", "zenith", "azimuth"]
    assert "temp_air" in model.notes[0]


def test_daily_means_are_scored_though_their_middle_falls_at_night():
    table = made_up.plant(["ghi", "temp_air", "dc_power"])
    days = table.frame.resample("24h", on="time", offset="19h").mean().reset_index()
    table = replace(table.with_frame(days[1:-1]), label="start", step=pd.Timedelta("24h"))
    assert made_up.periods("estimate", table).test.daytime.all()


def test_electrical_inputs_keep_the_hybrid_right_where_its_networks_fade():
    table = made_up.key_points()
    periods = made_up.periods("estimate", table, "task.inputs=[poa_global,temp_module,v_oc,i_sc]")
    model = made_up.fitted("hybrid_power", periods.refit)
    soiled = table.frame.assign(poa_global=table.frame["poa_global"] * 2)  # a sensor gone wrong
    samples = periods.task.samples(table.with_frame(soiled), True)
    ours, weather_alone = (
        rmse(samples.observed, m.predict(samples)) for m in (model, model.physical)
    )
    assert ours < 0.15 * weather_alone


@pytest.mark.parametrize("change", ["renamed", "shrunk_later"])
def test_a_changed_layout_of_scikit_learns_trees_is_noticed(change, monkeypatch):
    from sklearn.ensemble import HistGradientBoostingRegressor as Booster

    x = np.random.default_rng(0).random((200, 2))
    predict = Booster.predict
    if change == "renamed":
        monkeypatch.setattr(_trees, "_FIELDS", ("leaf_value",))
    else:
        monkeypatch.setattr(Booster, "predict", lambda self, x: 0.9 * predict(self, x))
    with pytest.raises(PvnnError, match="scikit-learn"):
        _trees.Forest.fit({"max_iter": 3}, x, x.sum(axis=1))
