import numpy as np
import pytest

from newton_lab.evaluation.box import EVERYWHERE
from newton_lab.models.bfgs import FactoredBfgs
from tests.helpers import assert_close
from tests.models.helpers import (
    bfgs_update,
    matrix_of,
    root_of_inverse,
    standing,
    unit_box,
    with_eigenvalues,
)

HESSIAN = with_eigenvalues([0.01, 0.03, 0.1, 0.2])
GRADIENT = np.array([1.0, -2, 0.5, 3])


def test_with_the_exact_root_the_step_is_newtons():
    model, inverse = FactoredBfgs(root_of_inverse(HESSIAN)), np.linalg.inv(HESSIAN)
    assert_close(model.step(standing(np.zeros(4), GRADIENT), EVERYWHERE), -inverse @ GRADIENT)
    assert_close(model.diagonal, inverse.diagonal())


@pytest.mark.parametrize("follows_step", [True, False])
def test_without_the_lean_the_update_is_that_of_bfgs(follows_step):
    model = FactoredBfgs(np.diag([1.0, 2, 3, 4]), towards_sr1=False)
    before, s = matrix_of(model, 4), np.array([1.0, 1, -1, 2])
    if follows_step:
        s = 0.3 * model.step(standing(np.zeros(4), GRADIENT), EVERYWHERE)
    model.update(s, HESSIAN @ s)
    assert_close(matrix_of(model, 4), bfgs_update(before, s, HESSIAN @ s), 1e-10)


def test_a_matrix_that_is_too_small_gets_the_symmetric_rank_one_update():
    model, y = FactoredBfgs(np.eye(4)), HESSIAN @ GRADIENT
    model.update(GRADIENT, y)
    rest = GRADIENT - y
    assert_close(matrix_of(model, 4), np.eye(4) + np.outer(rest, rest) / (rest @ y), 1e-10)


@pytest.mark.parametrize("factor", [-1, 0, np.nan, np.inf])
def test_a_pair_without_upward_curvature_is_ignored(factor):
    model = FactoredBfgs(np.eye(4))
    model.update(GRADIENT, factor * GRADIENT)
    assert_close(matrix_of(model, 4), np.eye(4), 0)


def test_with_fewer_rows_the_steps_keep_to_their_span():
    model, here = FactoredBfgs(np.eye(4)[:2]), standing(np.zeros(4), GRADIENT)
    s = model.step(here, EVERYWHERE)
    model.update(s, HESSIAN @ s)
    step = model.step(here, EVERYWHERE)
    assert step[:2].all() and not step[2:].any()


@pytest.mark.parametrize(("first", "second"), [(0.5, 0.4), (0.0, 0.15)])
def test_a_variable_that_meets_a_bound_ends_on_it_and_the_other_turns(first, second):
    # With p[0] = −first, the model is least at p[1] = (0.3 + first)/2.
    model, box = FactoredBfgs(root_of_inverse(np.array([[2.0, 1], [1, 2]]))), unit_box(2)
    here = standing([first, 0.5], [3, -0.3])
    arrival = box.move(here.x, model.step(here, box))
    assert arrival[0] == 0 and arrival[1] == pytest.approx(0.5 + second)


def test_a_curvature_whose_inverse_overflows_is_not_learnt():
    model = FactoredBfgs(np.eye(2))
    with np.errstate(all="ignore"):
        model.update(np.array([1e160, 0.0]), np.array([1e-160, 1e-160]) * 1e-2)
        model.update(np.array([1e4, 0.0]), np.array([1e-320, 1e-161]))
    assert np.isfinite(model.factor).all()
