"""What every shipped model config must do, reference or network."""

import json
from functools import cache

import made_up
import numpy as np
import pytest
from sklearn.ensemble import HistGradientBoostingRegressor

from pvnn._core.metrics import nmse
from pvnn._core.resources import options
from pvnn._core.stored import decode, encode
from pvnn.models._trees import Forest

FORECASTS = ["persistence", "smart_persistence", "blend", "arx", "narx", "narx_paper", "nnf"]
DAY_AHEAD = ["climatology", "yesterday", "hybrid_day_ahead"]  # in test_day_ahead.py
FREE_RUNS = ["narx_free_run", "state_space"]  # in test_free_run.py
CURVES = ["circuit", "hybrid", "iv_mlp", "iv_cnn", "iv_cnn_full"]
QUICK = {
    "narx_paper": ["model.delays=3", "model.hidden=[4]", "optimizer.epochs=20"],
    "iv_mlp": ["optimizer.batch_size=50", "optimizer.epochs=5"],
    **{name: ["optimizer.batch_size=16"] for name in options("model") if name.endswith("_gd")},
    "iv_cnn": ["optimizer.epochs=4"],
    "iv_cnn_full": ["optimizer.epochs=4"],
}
CASES = [(name, "forecast") for name in (*FORECASTS, "trees", "ensemble")]
CASES += [(name, "iv-curve") for name in (*CURVES, "trees")]
CASES += [
    (name, "estimate")
    for name in options("model")
    if name not in (*FORECASTS, *CURVES, "combination", *FREE_RUNS, *DAY_AHEAD)
]


@cache
def periods(task):
    tables = {
        "forecast": lambda: made_up.plant(["ghi", "temp_air"]),
        "estimate": made_up.key_points,
    }
    return made_up.periods(task, tables.get(task, made_up.module)())


@pytest.mark.parametrize(("name", "task"), CASES)
def test_a_model_learns_and_is_the_same_after_storage(name, task):
    test = periods(task).test
    model = made_up.fitted(name, periods(task).refit, *QUICK.get(name, []))
    predicted = model.predict(test)
    assert nmse(test.observed, predicted) < 0.25
    assert (predicted >= 0).all()

    arrays = {}
    stored = decode(json.loads(json.dumps(encode(model, arrays))), arrays)
    np.testing.assert_array_equal(stored.predict(test), predicted)
    some = np.arange(3, len(test), 7)
    np.testing.assert_allclose(
        model.predict(test.take(some)), predicted[some], rtol=1e-9, atol=1e-9
    )


@pytest.mark.parametrize("name", ["lm", "adam", "sgd"])
def test_every_optimizer_trains_a_network(name):
    samples = made_up.periods("estimate", made_up.plant()).refit
    model = made_up.fitted("rooftop_two", samples, f"optimizer={name}")
    assert nmse(samples.observed, model.predict(samples)) < 0.05


def test_stored_trees_predict_as_scikit_learn_does():
    random = np.random.default_rng(0)
    x = random.normal(size=(800, 4))
    y = x[:, 0] * x[:, 1] + np.sin(x[:, 2])
    x[random.random(x.shape) < 0.1] = np.nan
    settings = {"max_iter": 20, "random_state": 0}
    expected = HistGradientBoostingRegressor(**settings).fit(x[:600], y[:600]).predict(x[600:])
    np.testing.assert_allclose(Forest.fit(settings, x[:600], y[:600])(x[600:]), expected)


def test_only_marked_classes_are_built_from_a_file():
    with pytest.raises(KeyError):
        decode({"class": "Popen", "fields": {}}, {})
