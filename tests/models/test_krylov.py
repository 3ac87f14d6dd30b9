import numpy as np
import pytest

from newton_lab.models.krylov import conjugate_gradients
from tests.helpers import Recorded, assert_close
from tests.models.helpers import with_eigenvalues

MATRIX = with_eigenvalues(np.linspace(1, 20, 12))
RHS = np.random.default_rng(1).normal(size=12)


def test_it_takes_one_product_for_each_distinct_eigenvalue():
    matrix = with_eigenvalues([1, 4, 9] * 4)
    times = Recorded(matrix.dot)
    found = conjugate_gradients(times, RHS, 1e-9, 100)
    assert_close(found.x, np.linalg.solve(matrix, RHS), 1e-10)
    assert times.calls == 3 and found.negative_curvature is None


@pytest.mark.parametrize("most", [1, 2, 4])
def test_cut_short_it_is_the_best_point_of_the_krylov_space(most):
    powers = [np.linalg.matrix_power(MATRIX, k) @ RHS for k in range(most)]
    basis = np.linalg.qr(np.transpose(powers))[0]
    best = basis @ np.linalg.solve(basis.T @ MATRIX @ basis, RHS @ basis)
    assert_close(conjugate_gradients(MATRIX.dot, RHS, 0, most).x, best, 1e-10)


@pytest.mark.parametrize("tolerance", [0.3, 1e-2, 1e-8])
def test_the_residual_shrinks_by_the_tolerance(tolerance):
    x = conjugate_gradients(MATRIX.dot, RHS, tolerance, 100).x
    assert np.linalg.norm(MATRIX @ x - RHS) <= tolerance * np.linalg.norm(RHS)


def test_with_the_inverse_as_preconditioner_one_product_is_enough():
    inverse = np.linalg.inv(MATRIX)
    assert_close(conjugate_gradients(MATRIX.dot, RHS, 0, 1, inverse.dot).x, inverse @ RHS, 1e-12)


def test_negative_curvature_is_handed_back_beside_a_way_down():
    matrix = with_eigenvalues([-0.1, *range(1, 12)])
    x, falling = conjugate_gradients(matrix.dot, RHS, 1e-12, 100)
    assert falling @ matrix @ falling < 0 < x @ RHS


@pytest.mark.parametrize("entry", [0, np.nan, np.inf])
def test_a_right_side_of_zero_or_not_finite_costs_no_product(entry):
    times = Recorded(MATRIX.dot)
    assert not conjugate_gradients(times, np.full(12, float(entry)), 0.1, 9).x.any()
    assert times.calls == 0
