import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy import optimize

from pvnn._training import LightningTrainer
from pvnn._training.jacobian import GaussNewton
from pvnn._training.levenberg_marquardt import LevenbergMarquardtOptimizer
from pvnn.models import LevenbergMarquardt
from pvnn.models._perceptron import Batch, Perceptron
from pvnn.models._torch_modules import PerceptronModule

TRAINLM = LevenbergMarquardt(
    epochs=1000, patience=6, precision="float64", mu=1e-3, mu_decrease=0.1, mu_increase=10,
    mu_max=1e10, min_gradient=1e-7, weight_decay=0,
)  # fmt: skip


def noisy(rows, inputs=2, noise=0.05, seed=0):
    random = np.random.default_rng(seed)
    x = random.uniform(-1, 1, (rows, inputs))
    return Batch(x, np.tanh(2 * x[:, 0] - x[:, -1]) + random.normal(0, noise, rows))


def start(sizes, activation="tanh", output="linear"):
    return Perceptron.start(sizes, activation, np.random.default_rng(1), output)


@pytest.mark.parametrize(
    ("sizes", "activation", "output", "rows", "threads"),
    [
        ([1, 1, 1], "tanh", "linear", 3, 1),
        ([3, 1], "tanh", "linear", 50, 1),
        ([4, 12, 1], "tanh", "linear", 16_001, 2),
        ([5, 4, 3, 1], "sigmoid", "sigmoid", 700, 1),
        ([40, 9, 6, 1], "leaky_relu", "linear", 2_500, 3),
    ],
)
def test_normal_equations_agree_with_autograd(sizes, activation, output, rows, threads):
    network = PerceptronModule(start(sizes, activation, output))
    batch = noisy(rows, sizes[0])._replace(weight=np.random.default_rng(2).uniform(0.5, 2, rows))
    x, y, weight = map(torch.tensor, batch)

    def error(weights, x, y, weight):
        return ((torch.func.functional_call(network, {"weights": weights}, x[None]) - y) * weight)[
            0
        ]

    each_row = torch.vmap(torch.func.grad_and_value(error), (None, 0, 0, 0))
    jacobian, errors = each_row(network.weights.detach(), x, y, weight)
    system = GaussNewton(network.shapes, network.activations, np.float64, threads)
    weights = network.weights.detach().numpy()
    matrix, gradient = system.normal(weights, batch)
    np.testing.assert_allclose(matrix, jacobian.T @ jacobian, rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(gradient, jacobian.T @ errors, rtol=1e-9, atol=1e-9)
    assert system.sse(weights, batch) == pytest.approx(float(errors @ errors))


@pytest.mark.parametrize(("precision", "tolerance"), [("float64", 1e-7), ("float32", 1e-4)])
def test_it_reaches_scipys_minimum(precision, tolerance):
    batch, first = noisy(400), start([2, 1, 1])

    def errors(w):
        return w[3] * np.tanh(batch.x @ w[:2] + w[2]) + w[4] - batch.y

    best = optimize.least_squares(errors, np.concatenate(first.layers, axis=None), method="lm")
    found = LightningTrainer(0).perceptron(
        first, replace(TRAINLM, precision=precision), batch, None
    )
    assert np.sum((found(batch.x)[:, 0] - batch.y) ** 2) == pytest.approx(
        2 * best.cost, rel=tolerance
    )


def test_a_step_is_ridge_regression_and_lowers_mu():
    batch, network = noisy(30), PerceptronModule(Perceptron([np.zeros((1, 3))], ["linear"]))
    optimizer = LevenbergMarquardtOptimizer(network, batch, replace(TRAINLM, mu=5.0))
    optimizer.step()
    design = np.column_stack([batch.x, np.ones(30)])
    expected = np.linalg.solve(design.T @ design + 5 * np.eye(3), design.T @ batch.y)
    np.testing.assert_allclose(network.weights.detach(), expected)
    assert optimizer.param_groups[0]["mu"] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({}, "the gradient vanished"),
        ({"min_gradient": 0}, "µ reached its limit"),
        ({"epochs": 1}, "the last epoch"),
    ],
)
def test_each_stopping_rule(changes, reason):
    trainer = LightningTrainer(0)
    trainer.perceptron(start([2, 1]), replace(TRAINLM, **changes), noisy(50), None)
    assert trainer.curves[0]["stop"] == reason


def test_six_validation_failures_stop_it_and_the_best_weights_are_kept():
    trainer, held = LightningTrainer(0), noisy(200, noise=0.3, seed=5)
    found = trainer.perceptron(start([2, 15, 1]), TRAINLM, noisy(80, noise=0.3), held)
    curve = trainer.curves[0]
    assert np.argmin(curve["validation"]) == len(curve["validation"]) - 7
    assert np.mean((found(held.x)[:, 0] - held.y) ** 2) == pytest.approx(min(curve["validation"]))
    assert (np.diff(curve["train"]) < 0).all()


def test_memory_does_not_grow_with_the_rows():
    def peak(rows):
        batch, network = noisy(rows, 4), PerceptronModule(start([4, 12, 1]))
        tracemalloc.start()
        LevenbergMarquardtOptimizer(network, batch, TRAINLM).step()
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    assert peak(600_000) < 1.05 * peak(60_000)


def test_nguyen_widrow_spreads_the_units_over_the_inputs():
    hidden = start([4, 12, 1]).layers[0]
    np.testing.assert_allclose(np.linalg.norm(hidden[:, :-1], axis=1), 2 * 0.7 * 12 ** (1 / 4))
    assert np.abs(hidden[:, -1]).max() == pytest.approx(2 * 0.7 * 12 ** (1 / 4))


@pytest.mark.parametrize("wide", [True, False])
def test_either_processor_gets_the_same_system_in_single_precision(monkeypatch, wide):
    for module in ("jacobian", "passes"):
        monkeypatch.setattr(f"pvnn._training.{module}.has_avx_512", lambda: wide)
    network, batch = PerceptronModule(start([2, 12, 1])), noisy(2000)
    weights = network.weights.detach().numpy()
    single, double = (
        GaussNewton(network.shapes, network.activations, kind, 1).normal(
            weights.astype(kind), batch
        )
        for kind in (np.float32, np.float64)
    )
    for found, expected in zip(single, double, strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-5 * np.abs(expected).max())
