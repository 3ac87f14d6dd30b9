"""The second-order test of a fit: what it confirms cheaply, and what it must not confirm."""

import numpy as np
import pytest
import scipy.optimize

import newton_lab as nl


@pytest.mark.parametrize("weight", [1e-3, 1e-5])
@pytest.mark.parametrize("seed", range(4))
def test_a_few_equations_with_a_faint_prior_are_confirmed_cheaply(seed, weight):
    rng = np.random.default_rng(seed)
    matrix, prior = rng.normal(size=(2, 8)), rng.normal(size=8)

    def equations(x):
        return np.array([*((matrix @ x) ** 2 - [1, 2]), x @ x - 3])

    fit = nl.least_squares(lambda x: [*equations(x), *(weight * (x - prior))], np.ones(8))
    # As the weight tends to 0, x is the solution of the equations that is nearest to the prior.
    nearest = scipy.optimize.minimize(
        lambda x: (x - prior) @ (x - prior),
        fit.x + 0.01,
        constraints={"type": "eq", "fun": equations},
        tol=1e-12,
    )
    assert fit.success and fit.x == pytest.approx(nearest.x, abs=1e-4)
    assert fit.function_evaluations < 1000


@pytest.mark.parametrize("start", [-1.0, -1.2, -3.0])
@pytest.mark.parametrize("weight", [1e-1, 1e-3, 1e-5])
def test_the_farthest_point_of_a_circle_from_a_faint_prior_is_no_minimum(weight, start):
    # At (−1, 0) the first residual is 0, and so the Hessian is 2JᵀJ. A negligible step away, that
    # residual is a Lagrange multiplier, and the Hessian is indefinite.
    fit = nl.least_squares(lambda x: [x @ x - 1, *(weight * (x - [2, 0]))], [start, 0.0])
    assert fit.success and fit.x == pytest.approx([1, 0], abs=0.01)


@pytest.mark.parametrize("seed", range(12))
def test_a_turned_saddle_of_large_residuals_is_left(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(2, 7)
    turn, centre = np.linalg.qr(rng.normal(size=(size, size)))[0], rng.uniform(1, 2, size)
    bends = np.append(-rng.uniform(0.55, 1), rng.uniform(0, 2, size - 1))

    def residuals(x):
        z = turn @ (x - centre)
        return [*z, 1 + bends @ z**2]

    # f = z² + (1 + b·z²)² along the first axis, which is least where 1 + b·z² = −1/(2b).
    left = -1 / (2 * bends[0])
    fit = nl.least_squares(residuals, centre)
    assert fit.success and fit.fun == pytest.approx((left - 1) / bends[0] + left**2)


def test_an_inflection_is_no_minimum():
    # f = x² + r² = 1 + x³ near 0, where J = (1, 0) has full rank.
    fit = nl.least_squares(lambda x: [x[0], np.sqrt(1 - x[0] ** 2 + x[0] ** 3)], [0.3])
    assert not fit.success or fit.fun < 0.9


def test_a_redundant_direction_costs_less_than_three_times_the_fit_without_it():
    """A trend times seasonal factors, whose common level is free unless the trend's is fixed."""
    rng, t = np.random.default_rng(0), np.arange(120).reshape(10, 12)
    y = 70 * (1 + 0.1 * rng.normal(size=12)) * (1 + 0.02 * rng.normal(size=t.shape))
    start = np.array([70, 0.1, *np.ones(12)])
    free, fixed = (
        nl.least_squares(lambda p: ((p[0] + p[1] * t) * p[2:] - y).ravel(), start, bounds=bounds)
        for bounds in (None, [(70, 70)] + [(None, None)] * 13)
    )
    assert free.success and free.undetermined and free.fun == pytest.approx(fixed.fun, rel=1e-9)
    assert free.function_evaluations < 3 * fixed.function_evaluations
