"""At their defaults, conjugate gradients give the rows of a calculation by hand."""

import numpy as np
import pytest

import newton_lab as nl
from tests.helpers import ELLIPSE, ROSENBROCK, assert_close, exactly

both_methods = pytest.mark.parametrize("method", ["fletcher-reeves", "polak-ribiere"])


@both_methods
@pytest.mark.parametrize("size", [2, 4, 7])
@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize("seed", range(3))
def test_a_quadratic_ends_in_n_steps(method, size, unit, seed):
    rng = np.random.default_rng(seed)
    axes = np.linalg.qr(rng.normal(size=(size, size)))[0]
    a, start = unit * axes * np.geomspace(1, 20, size) @ axes.T, rng.normal(size=size)
    result = nl.minimize(lambda x: x @ a @ x / 2, start, method=method, gradient=lambda x: a @ x)
    assert result.success
    assert_close(result.steps.points[size], 0, 1e-7)


@both_methods
def test_the_rows_on_the_ellipse(method):
    steps = exactly(ELLIPSE, method).steps
    assert_close(steps.alphas[:2], [5 / 18, 9 / 20])
    assert_close([step.details["beta"][0] for step in steps[:2]], [0, 4 / 81])


@both_methods
def test_beta_is_the_one_that_formed_the_steps_direction(method):
    steps = exactly(ROSENBROCK, method, restart=3, max_iterations=9).steps
    betas = np.array([step.details["beta"][0] for step in steps])
    assert not betas[::3].any() and betas[1::3].all()
    for k in range(1, len(steps)):
        assert_close(steps[k].p, betas[k] * steps[k - 1].p - ROSENBROCK.gradient(steps[k - 1].x))


def test_a_direction_that_went_round_get_beta_has_no_beta():
    class Own(nl.FletcherReevesMethod):
        def next_direction(self, gradient, prev_gradient, prev_step):
            return -gradient

    assert "beta" not in exactly(ELLIPSE, Own).steps[1].details
