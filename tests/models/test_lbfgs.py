import numpy as np
import pytest

from newton_lab.models import lbfgs
from newton_lab.models.lbfgs import Lbfgs
from tests.helpers import assert_close
from tests.models.helpers import bfgs_update, matrix_of, standing, unit_box, with_eigenvalues

HESSIAN = with_eigenvalues(np.geomspace(1, 50, 6))
MOVES = np.random.default_rng(1).normal(size=(11, 6))


def taught(spans, moves, changes):
    model = Lbfgs(spans)
    for s, y in zip(moves, changes, strict=True):
        model.update(s, y)
    return model


@pytest.mark.parametrize("count", [0, 1, 4, 5, 11])
def test_it_is_bfgs_on_its_diagonal_with_the_newest_pairs(count, monkeypatch):
    monkeypatch.setattr(lbfgs, "MAX_LBFGS_PAIRS", 4)
    model = taught(np.ones(6), MOVES[:count], MOVES[:count] @ HESSIAN)
    expected = np.diag(model.diagonal)
    for s in MOVES[:count][-4:]:
        expected = bfgs_update(expected, s, HESSIAN @ s)
    assert_close(matrix_of(model, 6), expected, 1e-11)


def test_conjugate_moves_teach_it_the_whole_inverse():
    moves = np.linalg.inv(np.linalg.cholesky(HESSIAN))
    model = taught(np.ones(6), moves, moves @ HESSIAN)
    assert_close(matrix_of(model, 6), np.linalg.inv(HESSIAN), 1e-11)


def test_the_diagonal_learns_the_units_of_a_separable_quadratic():
    curvatures = np.geomspace(1e-6, 1e6, 6)
    model = taught(np.ones(6), MOVES, MOVES * curvatures)
    assert_close(model.diagonal * curvatures, 1, 0.15)


def test_a_change_of_units_that_the_spans_share_changes_nothing():
    units = np.geomspace(1e-4, 1e4, 6)
    plain = taught(np.ones(6), MOVES, MOVES @ HESSIAN)
    scaled = taught(units, MOVES * units, MOVES @ HESSIAN / units)
    assert_close(matrix_of(scaled, 6) / np.outer(units, units), matrix_of(plain, 6), 1e-10)


def test_a_variable_that_has_not_moved_gets_the_common_scale():
    moves = MOVES * [0, 1, 1, 1, 1, 1]
    assert_close(taught(np.ones(6), moves, 4 * moves).diagonal, 1 / 4, 1e-12)


@pytest.mark.parametrize("factor", [-1, 0, np.nan, np.inf])
def test_a_pair_without_upward_curvature_is_ignored(factor):
    model = taught(np.full(6, 2.0), MOVES, factor * MOVES)
    assert_close(matrix_of(model, 6), 4 * np.eye(6), 0)


def test_the_step_leaves_held_variables_alone_and_goes_down():
    model = taught(np.ones(6), MOVES, MOVES @ HESSIAN)
    here = standing([0, 1, 0.5, 0.5, 0.5, 0.5], [5, -5, 1, 1, -1, 1])
    step = model.step(here, unit_box(6))
    assert not step[:2].any() and step @ here.gradient < 0
