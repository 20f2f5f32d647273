"""Closed loops on systems with a memory and noise."""

import json
from pathlib import Path

import made_up
import numpy as np
import pandas as pd
import pytest
import systems
import torch
from running import succeed
from scipy import signal

from pvnn import PvnnError
from pvnn._core.metrics import nmse
from pvnn._readers import table_of
from pvnn._study.scrambling import growth
from pvnn.models._narx_network import BOUND, NARXNetwork
from pvnn.models._perceptron import Perceptron
from pvnn.models._state_module import StateSpaceModule
from pvnn.models._state_network import StateNetworks
from pvnn.models._torch_modules import NARXModule

pytestmark = pytest.mark.slow

QUICK = ["model.orders=[4]", "model.members=2", "model.hidden=[4]", "optimizer.epochs=24"]


def bench(seed, rows=1000):
    """A saturating input into a ringing second-order filter, sampled each 2.5 µs with 3 % noise."""
    random = np.random.default_rng(seed)
    u = np.repeat(random.uniform(-2, 2, rows), random.integers(15, 60, rows))[:rows]
    y = signal.lfilter([0.04], [1, -1.86, 0.9], np.tanh(u))
    return pd.DataFrame(
        {"time": 2.5e-6 * np.arange(rows), "u": u, "y": y + random.normal(0, 0.03, rows)}
    )


@pytest.mark.parametrize("hidden", [[3], [3, 2]])
def test_the_run_and_its_derivatives_are_those_of_autograd(hidden):
    random = np.random.default_rng(0)
    network = NARXNetwork(
        2, random.normal(0, 0.3, 6), Perceptron.start([6, *hidden, 1], "tanh", random)
    )
    x, module = random.normal(size=(3, 9, 3)), NARXModule(network)
    y, slopes = network.derivatives(x)

    def run(weights):
        return torch.func.functional_call(module, {"weights": weights}, torch.tensor(x))

    np.testing.assert_allclose(y, run(module.weights).detach())
    np.testing.assert_allclose(slopes, torch.func.jacrev(run)(module.weights).detach(), atol=1e-10)


def test_training_on_the_free_run_survives_noise_and_stays_bounded():
    periods = made_up.periods("closed-loop", table_of(bench(0, 1500)), "split.test_fraction=0.33")
    test, ours = periods.test, made_up.fitted("narx_free_run", periods.refit, *QUICK)
    errors = [
        nmse(test.observed, m.predict(test)) for m in (ours, made_up.fitted("narx", periods.refit))
    ]
    assert errors[0] < min(0.01, errors[1] / 5)
    assert growth(ours, periods, {})["u"] > 5
    wild = periods.task.samples(table_of(bench(1, 5000).assign(u=1e6).drop(columns="y")), False)
    assert np.abs(ours.predict(wild)).max() < (BOUND + 1) * periods.refit.observed.max()


def test_the_state_space_module_runs_as_its_arrays_and_has_the_numerical_gradient():
    random = np.random.default_rng(0)
    networks, x = StateNetworks.start(2, 3, 2, 3, 4, random), random.normal(size=(2, 8, 3))
    module = StateSpaceModule(networks, 3)
    expected = networks.run(x, 3).transpose(1, 0, 2).reshape(2, -1)
    np.testing.assert_allclose(module(torch.tensor(x)).detach(), expected, atol=1e-12)
    names, weights = zip(*module.named_parameters(), strict=True)

    def run(*weights):
        given = dict(zip(names, weights, strict=True))
        return torch.func.functional_call(module, given, torch.tensor(x))

    assert torch.autograd.gradcheck(run, weights)


def test_hidden_states_follow_a_clipped_signal_behind_a_slow_filter():
    table = table_of(systems.record(systems.amplifier, 0, 1500))
    periods = made_up.periods("closed-loop", table, "split.test_fraction=0.4")
    model = made_up.fitted("state_space", periods.refit, "optimizer.epochs=50", "model.members=3")
    errors = [
        nmse(periods.test.observed, each.predict(periods.test))
        for each in (model, made_up.fitted("narx", periods.refit))
    ]
    assert errors[0] < min(0.02, errors[1] / 3)
    assert growth(model, periods, {})["u"] > 5
    with pytest.raises(PvnnError, match="by Adam"):
        made_up.fitted("state_space", periods.refit, "optimizer=lm")


def test_adam_trains_it_too():
    periods = made_up.periods("closed-loop", table_of(bench(0, 400)))
    model = made_up.fitted(
        "narx_free_run",
        periods.refit,
        "optimizer=adam",
        *QUICK[:3],
        "optimizer.epochs=3",
        "model.steps=20",
    )
    assert nmse(periods.test.observed, model.predict(periods.test)) < 1


def test_bench_files_fit_with_one_command_and_every_row_is_answered(workspace):
    bench(0).to_csv("first.csv", index=False)
    bench(1).to_csv("second.csv", index=False)
    succeed(
        "fit",
        "closed-loop",
        "first.csv",
        "--test",
        "second.csv",
        "--out",
        "fit",
        "split.folds=1",
        *QUICK,
        "models.state_space.optimizer.epochs=30",
        "models.state_space.optimizer.decay=0.9",
    )
    found = json.loads(Path("fit/metrics.json").read_text())
    scores = found["models"][found["selected"]]["test"]
    assert scores["rows"] == 990 and scores["nmse"] < 0.02 and 0.7 < scores["coverage"] < 0.9
    assert "The free run against the measurement" in Path("fit/report.html").read_text()
    new = bench(2)
    for given in (new, new.assign(y=new["y"][:30]), new.drop(columns="y")):
        given.to_csv("new.csv", index=False)
        succeed("predict", "fit", "new.csv", "--out", "out.csv")
        out = pd.read_csv("out.csv")
        np.testing.assert_allclose(out["time"], new["time"], atol=1e-10)
        assert nmse(new["y"][100:], out["prediction"][100:]) < 0.03 and out["horizon"].max() > 900


def test_a_score_that_owes_nothing_to_the_inputs_is_called_hollow(workspace):
    smooth = bench(0).assign(y=np.sin(np.arange(1000) / 400))
    smooth.to_csv("smooth.csv", index=False)
    printed = succeed(
        "fit",
        "closed-loop",
        "smooth.csv",
        "--out",
        "fit",
        "--models",
        "arx",
        "task.references=[persistence]",
    )
    assert "No input matters" in printed
