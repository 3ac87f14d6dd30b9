"""Runs at whose end no quadratic model holds, most of them on functions without a minimum."""

import numpy as np
import pytest
from scipy.special import expit, gammaln

import newton_lab as nl
from tests.check.landscapes import both_tracks, verdict_at


@pytest.mark.parametrize("start", [0.3, 2.0, 1e3])
def test_a_logarithm_has_no_minimum_at_its_wall(start):
    assert not nl.minimize(lambda s: 2 * np.log(s[0]) if s[0] > 0 else np.inf, [start]).success


@pytest.mark.parametrize("on_bound", [-np.inf, np.inf, np.nan])
def test_a_logarithm_has_no_minimum_at_its_bound(on_bound):
    def function(p):
        return 30 * np.log(p[0]) + (p[1] - 4) ** 2 if p[0] else on_bound

    bounds = [(0, None), (None, None)]
    result = nl.minimize(function, [2, 1], bounds=bounds)
    assert not result.success


@both_tracks
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("is_complete", [True, False])
def test_separable_classes_have_no_logistic_fit_in_any_units(is_complete, seed, track):
    rng = np.random.default_rng(seed)
    design = np.column_stack([np.ones(80), rng.normal(size=80), np.arange(80) < 6])
    labels = design[:, 1] + (not is_complete) * rng.logistic(size=80) > 0
    labels[:6] |= not is_complete
    signed = np.where(labels, 1, -1)[:, None] * design * 10 ** rng.uniform(-3, 3, 3)
    gradient = (lambda w: -expit(-signed @ w) @ signed) if track == "fg" else None
    result = nl.minimize(
        lambda w: np.logaddexp(0, -signed @ w).sum(), np.zeros(3), gradient=gradient
    )
    assert not result.success


@pytest.mark.parametrize("seed", range(2))
def test_a_gamma_fit_of_left_skewed_data_slides_towards_a_normal_one(seed):
    data = 50 - np.random.default_rng(seed).gamma(6, 1, 120)

    def loss(p):
        shape, z = p[0], (data - p[1]) / p[2]
        if min(shape, p[2], z.min()) <= 0:
            return np.inf
        return np.sum(z - (shape - 1) * np.log(z) + gammaln(shape) + np.log(p[2]))

    assert not nl.minimize(loss, [20, data.min() - 5, 1]).success


@pytest.mark.parametrize("power", [1, 2, 3])
def test_a_curved_valley_that_falls_for_ever_has_no_minimum(power):
    def valley(p):
        return 10 + 1 / p[0] + 100 * (p[0] * p[1] ** power - 1) ** 2 if p[0] > 0 else np.inf

    assert not nl.minimize(valley, [1, 2]).success


def test_a_gradient_that_proves_wrong_later_is_reported_at_the_minimum():
    def gradient(p):
        return [2 * (p[0] - 1), np.sinh(p[1] + 2) if p[1] > -1 else 0.5 - p[1]]

    result = nl.minimize(lambda p: (p[0] - 1) ** 2 + np.cosh(p[1] + 2), [0, 2], gradient=gradient)
    assert result.status == "wrong-gradient" and "values of f alone" in result.message
    assert result.x == pytest.approx([1, -2], abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_one_variable_that_runs_off_among_many_is_named(seed):
    units = 10 ** np.random.default_rng(seed).uniform(-4, 4, 150)

    def pair(x):
        u = x / units
        gradient = np.r_[-expit(-u[0]), np.tanh(u[1:] - 1)] / units
        return np.logaddexp(0, -u[0]) + np.logaddexp(u[1:] - 1, 1 - u[1:]).sum(), gradient

    result = nl.minimize(pair, np.zeros(150), gradient=True)
    assert result.status == "plateau" and 0 in result.undetermined


@pytest.mark.parametrize("seed", range(12))
def test_a_cusp_near_the_start_is_not_taken_for_lost_digits(seed):
    start = 2.5 ** np.random.default_rng(seed).uniform(-1, 1, 2)
    result = nl.minimize(lambda x: 1 + np.sum(np.abs(x - 1) ** 1.5 * [1, 30]), start)
    assert result.success and result.fun < 1 + 1e-6


@pytest.mark.parametrize("across", [-1.0, 1.0])
@pytest.mark.parametrize("distance", [35, 40, 44])
def test_an_asymptote_is_seen_from_a_start_far_to_its_side(distance, across):
    turn = np.array([[1, 0.004], [-0.004, 1]])

    def valley(x):
        z = turn @ x
        return 1 + 9 * z[0] ** 2 + np.logaddexp(0, -z[1])

    x = np.linalg.solve(turn, [0, distance])
    hints = {"start": np.array([across, 0.0]), "total_reduction": 9.0, "x_scale": np.abs(x)}
    assert verdict_at(valley, x, **hints).status == "plateau"
