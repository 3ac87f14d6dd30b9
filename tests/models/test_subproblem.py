import numpy as np
import pytest

from newton_lab.models.subproblem import eigenbasis, least_in_ball
from tests.helpers import assert_close


def test_newtons_step_is_taken_if_it_fits():
    assert_close(least_in_ball(np.array([1.0, 4]), np.array([1.0, -2]), 9), [-1, 0.5], 1e-15)


def test_without_curvature_the_step_goes_down_the_slope_to_the_edge():
    assert_close(least_in_ball(np.zeros(2), np.array([3.0, -4]), 10), [-6, 8], 1e-5)


def test_in_the_hard_case_the_rest_of_the_radius_goes_to_the_negative_curvature():
    p = least_in_ball(np.array([-1.0, 2]), np.array([0.0, 9]), 5)
    assert_close([abs(p[0]), p[1]], [4, -3], 1e-12)


def test_the_conditions_of_more_and_sorensen_hold():
    rng = np.random.default_rng(0)
    for _ in range(200):
        curvatures = np.sort(rng.normal(1, size=5) * 10 ** rng.uniform(-2, 2, 5))
        slopes, radius = rng.normal(size=5), 10 ** rng.uniform(-2, 2)
        p = least_in_ball(curvatures, slopes, radius)
        shifts, length = -slopes / p - curvatures, np.linalg.norm(p)
        assert np.ptp(shifts) < 1e-9 and shifts[0] > max(0, -curvatures[0]) - 1e-9
        assert length == pytest.approx(radius, rel=2e-6) or (length < radius and shifts[0] < 1e-9)


def test_the_eigenbasis_is_that_of_the_symmetric_part():
    values, vectors = eigenbasis(np.array([[2.0, 2], [0, 2]]))
    assert_close(values, [1, 3], 1e-14)
    assert_close(vectors * values @ vectors.T, [[2, 1], [1, 2]], 1e-14)


def test_a_hessian_that_is_not_finite_has_no_curvature():
    assert not eigenbasis(np.array([[np.nan, 0], [0, 1]]))[0].any()
