"""Faults that users of other minimisers have reported, as small problems with known answers."""

import numpy as np
import pytest

import newton_lab as nl
from tests.helpers import ROSENBROCK, START, Recorded, assert_close, assert_solved


def normal_likelihood(data, spread_of):
    def negative_log(p):
        spread = spread_of(p[1])
        return data.size * np.log(spread) + np.sum(((data - p[0]) / spread) ** 2) / 2

    return negative_log


@pytest.mark.parametrize("seed", range(5))
def test_a_likelihood_summed_over_many_points(seed):
    data = np.random.default_rng(seed).normal(3, 2, 20_000)
    result = nl.minimize(normal_likelihood(data, np.exp), [0, 0])
    assert_solved(result, [data.mean(), np.log(data.std())], 1e-4)


def test_a_tiny_objective():
    assert_solved(nl.minimize(lambda x: 1e-12 * ROSENBROCK(x), START), [1, 1], 1e-3)


def test_ohms_and_farads():
    frequencies, truth = np.geomspace(1e3, 1e5, 25), np.array([4.7e4, 2.2e-9])

    def admittance(p):
        return 1 / p[0] + 1j * frequencies * p[1]

    result = nl.minimize(
        lambda p: np.sum(np.abs(admittance(truth) / admittance(p) - 1) ** 2), [3e4, 1e-9]
    )
    assert result.success
    assert_close(result.x / truth, 1, 1e-3)


def test_a_large_offset():
    result = nl.minimize(lambda x: 1e9 + [1, 2] @ (x - [1, -0.5]) ** 2, [0, 0])
    assert_solved(result, [1, -0.5], 1e-2)


def test_single_precision_inside():
    answer = np.float32([0.3, -1.7])
    result = nl.minimize(
        lambda x: float(np.float32(1) + np.sum((np.float32(x) - answer) ** 2)), [1, 1]
    )
    assert_solved(result, answer, 1e-2)


def test_a_noisy_simulation():
    def simulation(x):
        return [1, 3] @ (x - [2, -1]) ** 2 + 1e-6 * np.sin(x @ [1e9, 1.7e9] + 1)

    assert_close(nl.minimize(simulation, [0.5, 0.5]).x, [2, -1], 2e-2)


def test_nan_outside_the_domain():
    data = np.random.default_rng(2).normal(0.5, 0.02, 50)
    result = nl.minimize(normal_likelihood(data, lambda spread: spread), [0.4, 0.8])
    assert_solved(result, [data.mean(), data.std()], 1e-5)


def test_nan_everywhere():
    result = nl.minimize(lambda x: np.sum((x - [1, np.nan, 3]) ** 2), [0])
    assert result.status is nl.Status.NON_FINITE


def test_counts_that_overflow_on_long_steps():
    covariate = np.linspace(0, 1000, 41)

    def poisson(b):
        logs = b[0] + b[1] * covariate
        return np.sum(np.exp(logs) - np.exp(1 + 0.004 * covariate) * logs)

    result = nl.minimize(poisson, [0, 0])
    assert result.success
    assert_close(result.x / [1, 0.004], 1, 1e-3)


def test_a_plateau_past_the_minimum():
    def f(x):
        spread = 4 / (1 + np.exp(-x))
        return np.log(spread) + 2 / spread**2

    assert_solved(nl.minimize(f, [-4]), [0], 1e-3)


def test_a_trough_that_falls_for_ever():
    assert nl.minimize(lambda x: x[0] + (x[1] - 1) ** 2, [0, 0]).status is nl.Status.UNBOUNDED


def test_a_start_on_a_maximum():
    result = nl.minimize(
        lambda x: np.sum((x * x - [1, 4]) ** 2),
        [0, 0],
        gradient=lambda x: 4 * x * (x * x - [1, 4]),
        hessian=lambda x: np.diag(12 * x * x - [4, 16]),
    )
    assert result.success
    assert_close(np.abs(result.x), [1, 2], 1e-4)


def test_a_gradient_that_misses_a_term():
    a = np.array([3, -1.5])
    result = nl.minimize(
        lambda x: (x - a) @ (x - a) + x @ x / 2, 3 * a, gradient=lambda x: 2 * (x - a)
    )
    assert result.status is nl.Status.WRONG_GRADIENT


def test_an_objective_that_overwrites_x():
    def f(x):
        x -= [2, -3]
        return x @ x

    start = np.full(2, 0.5)
    assert_solved(nl.minimize(f, start), [2, -3], 1e-4)
    assert start.tolist() == [0.5, 0.5]


def test_a_gradient_that_reuses_its_buffer():
    buffer = np.empty(2)
    result = nl.minimize(
        ROSENBROCK, START, gradient=lambda x: np.positive(ROSENBROCK.gradient(x), buffer)
    )
    assert_solved(result, [1, 1], 1e-4)


def test_an_integer_start_and_an_array_value():
    result = nl.minimize(lambda x: (x - 2.5) ** 2 + 1, np.array([7]))
    assert_solved(result, [2.5], 1e-4)
    assert type(result.fun) is float and result.fun == pytest.approx(1, abs=1e-7)


def test_residuals_that_were_not_summed():
    with pytest.raises(ValueError, match="sum of their squares"):
        nl.minimize(lambda x: (x - [0, 1, 2]) ** 2, [0])


def test_the_budget_is_a_ceiling():
    def chain(x):
        return sum(ROSENBROCK(pair) for pair in np.column_stack([x[:-1], x[1:]]))

    f, start = Recorded(chain), -np.ones(12)
    result = nl.minimize(f, start, max_evaluations=50)
    assert f.calls == 50 and not result.success and result.fun == chain(result.x) < chain(start)


def test_a_kink_keeps_its_best_point():
    result = nl.minimize(lambda x: abs(x - 0.3), [2], gradient=lambda x: np.sign(x - 0.3))
    assert_close(result.x, [0.3], 1e-3)


def test_a_start_at_the_answer():
    assert_solved(nl.minimize(ROSENBROCK, [1, 1]), [1, 1], 1e-4)


def test_thousands_of_variables():
    weights, answer = np.linspace(1, 100, 3000), np.sin(np.arange(3000))
    result = nl.minimize(
        lambda x: weights @ (x - answer) ** 2,
        0 * answer,
        gradient=lambda x: 2 * weights * (x - answer),
    )
    assert_solved(result, answer, 1e-3)
