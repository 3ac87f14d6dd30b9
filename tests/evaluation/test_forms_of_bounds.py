"""The ways to write bounds."""

import math

import numpy as np
import pytest
import scipy.optimize

import newton_lab as nl
from newton_lab.evaluation.box import as_box

INF = math.inf
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def bowl(x):
    return (x[0] - 2) ** 2 + (x[1] - 3) ** 2


@pytest.mark.parametrize(
    ("bounds", "low", "high"),
    [
        (([0, 1, 2], [3, 4, 5]), [0, 1, 2], [3, 4, 5]),
        (np.array([[0, 1, 2], [3, 4, 5]]), [0, 1, 2], [3, 4, 5]),
        (([0, None, 2], np.inf), [0, -INF, 2], [INF] * 3),
        ((0, None), [0] * 3, [INF] * 3),
        ((0, 10), [0, 0], [10, 10]),
        ((np.float64(0), np.array(10.0)), [0, 0], [10, 10]),
        ((0, [1, 2]), [0, 0], [1, 2]),
        (([0], [1]), [0], [1]),
        ((0, 1), [0], [1]),
        ([(0, 1), (2, 3)], [0, 2], [1, 3]),
        (np.array([[0, 1], [2, 3]]), [0, 2], [1, 3]),
        (([-4, 4], [-4, 4]), [-4, -4], [4, 4]),
        (([0, 1], [1, 2]), [0, 1], [1, 2]),
        ([(np.array([0.0]), np.array([1.0])), (np.array([0.0]), None)], [0, 0], [1, INF]),
    ],
)
def test_an_unambiguous_form_is_read_in_silence(bounds, low, high):
    assert np.array_equal(as_box(bounds, len(low)).bounds, [low, high])


@pytest.mark.parametrize(
    "bounds",
    [([0, 0], [10, 10]), ((0, 0), (10, 10)), [(0, 0), (10, 10)], np.array([[0, 0], [10, 10]])],
)
def test_two_variables_keep_the_pairs_and_are_told_both_readings(bounds):
    readings = r"0 ≤ x\[0\] ≤ 0 and 10 ≤ x\[1\] ≤ 10.*SciPy.*0 ≤ x\[0\] ≤ 10 and 0 ≤ x\[1\] ≤ 10"
    with pytest.warns(UserWarning, match=readings) as caught:
        result = nl.minimize(bowl, [0, 10], bounds=bounds)
    assert list(result.x) == [0, 10] and [w.filename for w in caught] == [__file__]


def test_pairs_that_hold_no_point_name_scipys_form():
    with pytest.raises(ValueError, match=r"hold no point.*SciPy"):
        nl.minimize(bowl, [1, 2], bounds=([0, 1], [10, 5]))


def test_a_fit_takes_scipys_form():
    target, bounds = np.array([-1.0, 2, 7]), ([0, 0, 0], 5)
    assert np.allclose(nl.least_squares(lambda b: b - target, [1] * 3, bounds=bounds).x, [0, 2, 5])


@pytest.mark.parametrize(
    "constraint",
    [
        scipy.optimize.NonlinearConstraint(lambda x: x @ x, 0, 1),
        scipy.optimize.LinearConstraint([[1, 1]], 0, 1),
    ],
)
def test_a_constraint_does_not_pass_for_bounds(constraint):
    with pytest.raises(TypeError, match="is a constraint"):
        nl.minimize(bowl, [0.5, 0.5], bounds=constraint)


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize("size", [2, 3])
def test_a_matrix_is_read_as_an_array(size):
    table = [[0.0, 1], [0, 2], [0, 3]][:size]
    assert np.array_equal(as_box(np.matrix(table), size).bounds, np.transpose(table))


@pytest.mark.parametrize(
    "bounds", [((0, 1), (2, 2.5)), [(np.array([0.0]), np.array([1.0])), (np.array([2.0]), 2.5)]]
)
def test_scipys_minimize_means_pairs(bounds):
    found = scipy.optimize.minimize(bowl, [0.5, 2], bounds=bounds, method=nl.scipy_method())
    assert list(found.x) == [1, 2.5]
