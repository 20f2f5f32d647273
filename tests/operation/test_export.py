"""Each kind of exported network, run by onnxruntime, against `predict`."""

import json
import shutil
from pathlib import Path

import made_up
import numpy as np
import onnxruntime
import pandas as pd
import pytest
import systems
from running import ROOT, succeed
from running import pvnn as command

import pvnn
from pvnn._core import configs
from pvnn._operation.export.glossary import signal
from pvnn._readers import table_of
from pvnn._study import build
from pvnn.models._predictor import load

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("workspace")]

QUICK = ["optimizer.epochs=8", "split.folds=1", "refit=false"]


def fit(task, table, model, reference, *keys):
    rows = table if isinstance(table, pd.DataFrame) else table.frame.copy()
    if rows is not table:
        rows.attrs["pvnn"] = table.facts()
    overrides = [*QUICK, f"task.references=[{reference}]", *keys]
    pvnn.fit(task, rows, "fit", models=[model], overrides=overrides)
    return rows


def exported(model):
    """A function of the inputs by name, after its own rows have been checked."""
    succeed("export", "fit", "--out", "net.onnx", "--model", model, "--trust-code")
    session = onnxruntime.InferenceSession("net.onnx")
    about = session.get_modelmeta().custom_metadata_map
    inputs, outputs = (json.loads(about[f"{side}_names"]) for side in ("input", "output"))

    def run(columns):
        x = np.column_stack([columns[name] for name in inputs]).astype(np.float32)
        return dict(zip(outputs, session.run(None, {"inputs": x})[0].T, strict=True))

    check = pd.read_csv("net.check.csv")
    assert list(check) == inputs + outputs and check["prediction"].std() > 0
    assert_close(run(check)["prediction"], check["prediction"])
    return run, inputs, about


def assert_close(found, expected, share=1e-4):
    np.testing.assert_allclose(found, expected, atol=share * np.abs(expected).max())


def predicted(rows, model):
    return pvnn.predict("fit", rows, model=model, trust_code=True)["prediction"].to_numpy()


def test_a_perceptron_runs_on_the_datasets_columns_and_other_models_are_refused():
    table = made_up.plant(["poa_global", "temp_air", "ac_power"], days=20)
    rows = fit("estimate", table, "rooftop_two", "physical")
    run, inputs, about = exported("rooftop_two")
    assert (inputs, json.loads(about["input_units"])) == (
        ["poa_global", "temp_air"],
        ["W/m²", "°C"],
    )
    plain = (rows["poa_global"] == 0) | (rows["poa_global"] > 20)
    assert_close(run(rows)["prediction"][plain], predicted(rows, "rooftop_two")[plain])
    manual = (ROOT / "docs/export.md").read_text().split("```python\n")[1].split("```")[0]
    exec(manual, {})

    status, printed = command("export", "fit", "--out", "no.onnx", "--model", "physical")
    scores = json.loads(Path("fit/metrics.json").read_text())["models"]
    errors = {name: each["test"]["rmse"] for name, each in scores.items()}
    change = abs(errors["rooftop_two"] / errors["physical"] - 1)
    assert status == 2 and f"rooftop_two, whose test RMSE is {100 * change:.1f} %" in printed


def test_a_forecast_has_a_network_for_each_band_and_its_inputs_are_as_described():
    table = made_up.plant(["ghi", "temp_air"], days=20)
    rows = fit("forecast", table, "nnf", "persistence", "task.horizon=3")
    answers = pvnn.predict("fit", rows, model="nnf")
    issued = answers["time"] - pd.to_timedelta(answers["horizon"], "h")
    latest, local = rows.set_index("time").loc[issued], issued.dt.tz_convert(table.timezone).dt
    columns = {"day": local.day, "month": local.month, "hour": local.hour + local.minute / 60}
    columns |= {"target": latest["ghi"], "temp_air": latest["temp_air"]}
    columns |= {"horizon": answers["horizon"], "lit": answers["p90"] > 0}
    by_day = (latest["ghi"] > 0).to_numpy()
    assert_close(exported("nnf")[0](columns)["prediction"][by_day], answers["prediction"][by_day])


def test_the_convolutional_network():
    rows = fit("iv-curve", made_up.module(40), "iv_cnn", "circuit", "optimizer.epochs=2")
    answers = pvnn.predict("fit", rows, model="iv_cnn")
    assert_close(exported("iv_cnn")[0](rows)["prediction"], answers["prediction"])


def test_a_users_recurrent_module_with_its_window(workspace):
    shutil.copy(ROOT / "pipelines/site/mymodels.py", workspace)
    shutil.copytree(ROOT / "pipelines/site/conf/model", workspace / "conf/model")
    table = made_up.plant(["poa_global", "temp_air", "ac_power"], days=12)
    rows = fit("estimate", table, "my_gru", "physical", "task.inputs=[poa_global,temp_air]")
    assert command("export", "fit", "--out", "net.onnx", "--model", "my_gru")[0] == 2
    lagged = [rows.shift(lag).add_suffix(f"[-{lag}]") for lag in range(1, 6)]
    found = exported("my_gru")[0](rows.join(lagged))["prediction"]
    known = (rows.index > 5) & (rows["poa_global"] > 20)
    assert_close(found[known], predicted(rows, "my_gru")[known])


def test_a_forecasts_window_repeats_what_has_no_past(workspace):
    shutil.copy(ROOT / "pipelines/site/mymodels.py", workspace)
    shutil.copytree(ROOT / "pipelines/site/conf/model", workspace / "conf/model")
    table = made_up.plant(["ghi", "temp_air"], days=12)
    fit("forecast", table, "my_gru", "persistence", "task.horizon=1", "optimizer.epochs=2")
    run, inputs, _ = exported("my_gru")
    assert "k[-5]" in inputs and "sun_up[-1]" not in inputs
    predictor = load(Path("fit"), "my_gru", trust_code=True)
    samples, model = predictor.task.samples(table, scoring=False), predictor.model
    now = pd.DataFrame(model.imputer(samples.matrix(model.uses)), columns=model.uses)
    columns = now.join([samples.features.shift(n).add_suffix(f"[-{n}]") for n in range(1, 6)])
    columns = columns.join(samples.rows[["scale", "lit"]])
    whole = (
        columns[inputs].notna().all(axis=1) & samples.features[model.uses].notna().all(axis=1)
    ).to_numpy()
    assert whole.sum() > 10
    assert_close(run(columns)["prediction"][whole], model.predict(samples)[whole])


@pytest.mark.parametrize(
    ("model", "keys"),
    [
        ("narx", ""),
        ("narx_paper", "model.delays=3 model.attempts=1"),
        ("narx_free_run", "model.orders=[2,3] model.members=3"),
        ("state_space", "model.members=3 model.steps=20"),
    ],
)
def test_a_step_that_is_fed_back_gives_the_free_run(model, keys):
    """For `narx_free_run`, once its start has faded: `predict` takes the noise off that."""
    fit("closed-loop", systems.record(systems.amplifier, 0, 300), model, "arx", *keys.split())
    rows = systems.record(systems.amplifier, 1, 400)
    run, inputs, _ = exported(model)
    past, path = {"u": [*rows["u"][:10]]}, []
    for u in rows["u"][10:]:
        columns = {"u": [u], "first": [not path]}
        for name, lag in (each[:-1].split("[") for each in inputs if "[" in each):
            start = [0] * 10 if name.startswith("state") else [*rows["y"][:10]]
            columns[f"{name}[{lag}]"] = [past.setdefault(name, start)[int(lag)]]
        for name, (value,) in (run(columns) | {"u": [u]}).items():
            past.get(name, path).append(value)
        if model == "state_space":
            past["y"].append(0)
    expected = predicted(rows.assign(y=rows["y"][:10]), model)
    steps = 50 if model == "narx_free_run" else 390
    assert_close(path[-steps:], expected[-steps:], share=2e-3)


@pytest.mark.parametrize(
    ("task", "target"),
    [
        ("estimate", "ac_power"),
        ("forecast", "ac_power"),
        ("forecast", "load"),
        ("day-ahead", "ac_power"),
    ],
)
def test_every_feature_is_described(task, target):
    table = made_up.plant(["ghi", "temp_air", "ac_power"], days=20, step="10min")
    frame = table.frame.assign(load=500 + table.frame["temp_air"])
    forecasts = frame[["ghi", "temp_air", "ac_power"]].add_suffix("_forecast")
    rows = frame.join(forecasts)
    rows.attrs["pvnn"] = table.facts() | {"leads": dict.fromkeys(forecasts, 86400)}
    own = build.task_of(configs.study(task, None, [f"task.target={target}"]))
    own.prepare(own.arrange(table_of(rows)))
    meanings = [signal(name, own).meaning for name in own.general]
    assert len(set(meanings)) == len(meanings) > 3
