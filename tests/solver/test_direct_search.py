"""The default's search by values alone."""

import numpy as np
import pytest

import newton_lab as nl
from newton_lab.solver.default.direct_search import check_for_ripples, nelder_mead
from tests.check.landscapes import check_at
from tests.helpers import Recorded, assert_close, evaluator_of


def test_the_simplex_works_in_units_of_the_sizes():
    sizes = np.array([1e-12, 1e12])
    evaluator = evaluator_of(lambda x: np.abs(x / sizes - 1).sum(), 3 * sizes)
    assert_close(nelder_mead(evaluator, evaluator.start, sizes, 1e-9) / sizes, [1, 1], 1e-6)


def test_a_simplex_that_collapses_against_a_wall_is_begun_anew():
    evaluator = evaluator_of(lambda x: x @ x if x.min() >= 1 else np.inf, [5, 2, 3])
    with np.errstate(all="ignore"):
        assert_close(nelder_mead(evaluator, evaluator.start, evaluator.start, 1e-7), 1, 1e-3)


@pytest.mark.parametrize("start", [3, -2.2, 7.7])
def test_the_trough_of_a_fine_ripple_does_not_end_the_run(start):
    result = nl.minimize(lambda x: (x[0] - 1) ** 2 + 1e-3 * np.sin(1e4 * x[0]), [start])
    assert result.success, result.message
    assert_close(result.x, [1], 0.1)


def test_from_the_trough_of_a_fine_ripple_a_far_lower_point_is_found():
    # Both terms are stationary at 3 but for a slope of 4, which the ripple's own cancels.
    phase = -np.arccos(-0.4)
    found = check_at(lambda x: (x[0] - 1) ** 2 + 1e-3 * np.sin(1e4 * (x[0] - 3) + phase), [3])
    assert found.verdict.status == "converged"
    assert_close(check_for_ripples(found).lower, [1], 0.1)


def test_a_steep_well_that_is_a_parabola_far_out_costs_no_search():
    function = Recorded(lambda x: 1 + 1e4 * (x[0] - 1) ** 2)
    found = check_at(function, [1])
    function.points.clear()
    assert check_for_ripples(found) is found
    assert function.calls <= 1


def test_the_lowest_trough_of_a_ripple_stays_a_minimum():
    found = check_at(lambda x: (x[0] - 1) ** 2 - 1e-3 * np.cos(1e4 * (x[0] - 1)), [1])
    assert check_for_ripples(found).verdict.status == "converged"


def test_a_corner_of_many_walls_is_reached_or_else_not_called_a_minimum():
    result = nl.minimize(lambda x: x @ x if x.min() >= 1 else np.inf, [2, 3, 4, 5, 6])
    assert not result.success or result.fun < 5.001
