import numpy as np
import pytest

from newton_lab.core.validation import as_point
from newton_lab.models.check_point import CheckPoint, Source
from newton_lab.models.measure import TARGET_CHANGE_FACTOR, fitted_steps, measure
from newton_lab.models.quadratic import diagonalised
from tests.boxes import evaluator_within, quadratic
from tests.helpers import assert_close
from tests.models.helpers import with_eigenvalues

X, RISE = as_point([0.5, -0.2, 0.1]), 1e-7
each_source = pytest.mark.parametrize("source", Source)


def site_of(problem, source, bounds=((-9, 9),) * 3, free=(True,) * 3):
    evaluator = evaluator_within(problem, X, bounds, "hessian")
    return CheckPoint(
        evaluator, X, evaluator.value(X), np.ones(3), np.array(free), 1e-16, RISE, source
    )


def best_model(point):
    return [*measure(point, point.coordinate_axes())][-1]


@each_source
@pytest.mark.parametrize("condition", [10, 1e5])
def test_a_bowl_gives_newtons_step_and_its_gain(condition, source):
    hessian = with_eigenvalues(np.geomspace(1, 1 / condition, 3))
    model = best_model(site_of(quadratic(hessian), source))
    assert model.is_definite
    assert_close(model.step, -X, 1e-4)
    assert_close(model.axes @ hessian @ model.axes.T, np.eye(3), 1e-4)
    assert model.predicted_reduction == pytest.approx(X @ hessian @ X / 2, rel=1e-4)


@each_source
@pytest.mark.parametrize("signs", [(-1, 1, 1), (-1, -1, -1), (0, 1, 1)])
def test_the_bends_have_the_signs_of_the_eigenvalues(signs, source):
    model = best_model(site_of(quadratic(with_eigenvalues(np.multiply(signs, [1, 2, 3]))), source))
    assert_close(np.sort(model.curvatures), signs, 0.5)


@each_source
def test_a_product_is_a_saddle_though_its_diagonal_is_zero(source):
    model = best_model(site_of(quadratic([[0, 1, 0], [1, 0, 0], [0, 0, 1]], X), source))
    assert sorted(model.curvatures) == [-1, 1, 1]


@each_source
def test_only_the_free_variables_are_measured_and_within_the_box(source):
    hessian, bounds = with_eigenvalues([1, 2, 3]), [(0.5, 1), (-0.2001, 0), (-9, 9)]
    model = best_model(site_of(quadratic(hessian), source, bounds, [False, True, True]))
    assert_close(model.step, [0, *np.linalg.solve(hessian[1:, 1:], -(hessian @ X)[1:])], 1e-5)


def test_there_is_no_model_beside_a_wall():
    bowl = quadratic(np.eye(3))
    walled = bowl._replace(function=lambda x: bowl.function(x) if x[0] <= X[0] else np.inf)
    point = site_of(walled, Source.VALUES)
    assert [*measure(point, point.coordinate_axes())] == []


def test_moves_are_fitted_to_the_wanted_rise_whatever_the_curvature():
    curvatures = np.array([1e-4, 1, 1e12])
    point = site_of(quadratic(np.diag(curvatures), X), Source.VALUES)
    rises = fitted_steps(point, point.coordinate_axes())[0] ** 2 @ curvatures / 2
    assert ((rises >= RISE / TARGET_CHANGE_FACTOR) & (rises <= RISE * TARGET_CHANGE_FACTOR)).all()


def test_a_graded_matrix_keeps_its_small_eigenvalues():
    plain, units = with_eigenvalues([1, 2, 3]), np.array([1e-12, 1, 1e12])
    model = diagonalised(np.eye(3), units, plain * np.outer(units, units), 0.0, 1e-15, 0.0)
    assert_close(model.step * units, -np.linalg.solve(plain, np.ones(3)), 1e-12)


def test_a_model_made_firm_goes_down_by_no_more_than_a_size_on_each_axis():
    slopes = np.array([5.0, 1e3, -2])
    convex = diagonalised(np.eye(3), slopes, np.diag([-1.0, 0, 4]), 1e-9, 1e-6, 0.0).convexified(
        np.ones(3)
    )
    assert (
        convex.is_definite and (convex.step * slopes < 0).all() and np.abs(convex.step).max() <= 1
    )
