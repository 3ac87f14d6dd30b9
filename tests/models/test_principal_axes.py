import numpy as np
import pytest

from newton_lab.core.validation import as_point
from newton_lab.models.principal_axes import PrincipalAxes, restricted
from tests.boxes import evaluator_within, quadratic
from tests.helpers import assert_close
from tests.models.helpers import root_of_inverse, with_eigenvalues

HESSIAN, SIZES = with_eigenvalues([1, 10, 100]), np.array([1.0, 2, 0.5])
AXES = PrincipalAxes.of(root_of_inverse(HESSIAN), SIZES)


def test_its_axes_are_orthogonal_in_the_scaled_variables_and_conjugate():
    assert_close(AXES.directions @ AXES.directions.T, np.eye(3), 1e-13)
    assert_close(AXES.factor @ HESSIAN @ AXES.factor.T, np.eye(3), 1e-12)
    assert_close(AXES.hessian_diagonal, HESSIAN.diagonal(), 1e-10)


@pytest.mark.parametrize("held", [[0, 0, 0], [0, 1, 0], [1, 0, 1], [1, 1, 1]])
def test_a_restricted_root_gives_the_inverse_of_the_free_block(held):
    held, expected = np.array(held, dtype=bool), np.zeros((3, 3))
    block = np.ix_(~held, ~held)
    expected[block] = np.linalg.inv(HESSIAN[block])
    root = restricted(root_of_inverse(HESSIAN), held)
    assert_close(root.T @ root, expected, 1e-13)
    assert len(root) == (~held).sum() and not root[:, held].any()


@pytest.mark.parametrize("is_central", [False, True])
@pytest.mark.parametrize("x", [[0.3, 0.5, 0.7], [0, 0.5, 1 - 1e-12], [0, 1, 0]])
def test_differences_give_the_gradient_anywhere_in_a_box(x, is_central):
    problem, x = quadratic(HESSIAN, 0.4), as_point(x)
    evaluator = evaluator_within(problem, x, [(0, 1)] * 3)
    assert_close(AXES.gradient(evaluator, x, 1e-7, 0.1, is_central), problem.gradient(x), 1e-5)


def test_central_differences_are_exact_on_a_quadratic_over_long_steps():
    problem, x = quadratic(HESSIAN), as_point([1, 2, 3])
    evaluator = evaluator_within(problem, x, [(-9, 9)] * 3)
    assert_close(AXES.gradient(evaluator, x, 1, 0.1, True), HESSIAN @ x, 1e-9)
