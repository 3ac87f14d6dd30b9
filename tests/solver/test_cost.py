"""Problems that need not cost many times as much as a slightly different one."""

import numpy as np
import pytest
from scipy.special import expit

import newton_lab as nl


def ridge_logit(precision, seed):
    """The loss is computed in the data's precision, and the penalty in double precision."""
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(300, 8))
    signed = (np.sign(rows[:, 0] + 3 * rng.logistic(size=300))[:, None] * rows).astype(precision)

    def pair(w):
        margins = signed @ w.astype(precision)
        loss = float(np.logaddexp(0, -margins).sum() + 500)
        return loss + w @ w / 20, w / 10 - expit(-margins) @ signed

    return nl.minimize(pair, np.zeros(8), gradient=True)


@pytest.mark.parametrize("seed", range(5))
def test_the_stairs_of_single_precision_are_noise_and_no_wall(seed):
    single, double = ridge_logit(np.float32, seed), ridge_logit(np.float64, seed)
    assert single.success and single.x == pytest.approx(double.x, abs=5e-3)
    assert single.function_evaluations < 400


@pytest.mark.parametrize("seed", range(5))
def test_a_right_gradient_in_single_precision_is_cleared_by_a_few_values(seed):
    single, double = (ridge_logit(p, seed).steps.evaluations[0, 0] for p in (np.float32, float))
    assert single < double + 20


def cost_of_redundancy(seed):
    rng = np.random.default_rng(seed)
    table = 40 * rng.uniform(0.8, 1.2, 10) + rng.normal(size=(8, 10))
    start = np.r_[40, np.ones(10)]
    free, fixed = (
        nl.minimize(lambda p: np.sum((p[0] * p[1:] - table) ** 2), start, bounds=bounds)
        for bounds in (None, [(40, 40)] + [(None, None)] * 10)
    )
    assert free.success and free.undetermined
    assert free.x[0] * free.x[1:] == pytest.approx(table.mean(axis=0), rel=1e-4)
    return free.function_evaluations / fixed.function_evaluations


def test_a_redundant_factor_costs_a_few_times_as_much_as_fixing_it():
    assert np.median([cost_of_redundancy(seed) for seed in range(7)]) < 5


def test_a_wall_is_left_along_a_variable_that_it_does_not_limit():
    def function(x):
        return x[0] + np.log(x[1] / 1e4) ** 2 + (x[2] - 1) ** 2 if min(x[:2]) > 0 else np.inf

    result = nl.minimize(function, [1e-3, 1, 0])
    assert result.fun < 1e-6 and result.function_evaluations < 4000
