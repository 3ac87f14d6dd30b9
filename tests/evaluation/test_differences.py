import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import newton_lab as nl
from tests.helpers import ROSENBROCK, START, Recorded, assert_solved

X = np.array(START)


def valley_rows(points):
    x, y = points.T
    return 100 * (y - x * x) * (y - x * x) + (1 - x) * (1 - x)


# A run evaluates f at the start, and once beside it to find the scales.
BEFORE_DIFFERENCES = 2


def method(function=ROSENBROCK, start=START, **options):
    return nl.ClassicNewtonMethod(function, 1e-6, start, **options)


@pytest.mark.parametrize(
    ("differences", "gradient_error", "hessian_error"),
    [("forward", 1e-6, 1e-4), ("central", 1e-9, 1e-6), ("complex-step", 1e-14, 1e-9)],
)
def test_each_rule_has_its_accuracy(differences, gradient_error, hessian_error):
    m = method(differences=differences)
    np.testing.assert_allclose(m.gradient(X), ROSENBROCK.gradient(X), rtol=gradient_error)
    np.testing.assert_allclose(m.hesse_matrix(X), ROSENBROCK.hessian(X), rtol=hessian_error)


def test_a_fixed_step_gives_the_textbook_quotient():
    def cube(differences):
        return method(lambda x: x[0] ** 3, [2], differences=differences)

    x = np.array([2.0])
    assert cube(nl.ForwardDifferences(step=0.5)).gradient(x) == 12 + 6 * 0.5 + 0.25
    assert cube(nl.ForwardDifferences(step=0.5)).hesse_matrix(x)[0, 0] == 12 + 6 * 0.5
    assert cube(nl.CentralDifferences(step=0.5)).gradient(x) == 12 + 0.25
    assert cube(nl.ComplexStepDifferences(step=0.5)).gradient(x) == 12 - 0.25


@pytest.mark.parametrize("size", [1e-9, 1.0, 1e9])
def test_steps_are_scaled_to_x(size):
    x = np.array([2 * size])
    assert method(lambda x: math.log(x[0]), x).gradient(x) == pytest.approx(1 / x, rel=1e-8)


def test_a_start_that_only_stands_for_zero_gets_a_usable_step():
    x = np.array([1e-14])
    assert method(lambda x: (x[0] - 1) ** 2, x).gradient(x) == pytest.approx(-2)


@pytest.mark.parametrize("differences", ["forward", "central"])
def test_at_the_edge_of_the_domain_the_difference_is_one_sided(differences):
    m = method(lambda x: 3 * x[0] if x[0] <= 1 else math.nan, [1], differences=differences)
    assert m.gradient(np.ones(1)) == pytest.approx(3)


@pytest.mark.parametrize("differences", ["forward", "central"])
def test_the_hessian_comes_from_the_gradient_where_there_is_one(differences):
    f = Recorded(ROSENBROCK)
    hessian = method(f, gradient=ROSENBROCK.gradient, differences=differences).hesse_matrix(X)
    np.testing.assert_allclose(hessian, ROSENBROCK.hessian(X), rtol=1e-6)
    assert f.calls == 1 and hessian == hessian.T  # f at the start, for the scales


@pytest.mark.parametrize("function", [lambda x: abs(x[0]), lambda x: math.sin(x.tolist()[0])])
def test_the_complex_step_refuses_an_f_that_drops_the_imaginary_part(function):
    with pytest.raises(TypeError, match="complex-step"):
        nl.minimize(function, [1.0], method="bfgs", differences="complex-step")


@pytest.mark.parametrize("differences", ["forward", "central", "complex-step"])
def test_a_vectorized_gradient_is_one_call(differences):
    f = Recorded(valley_rows)
    m = method(f, vectorized=True, differences=differences)
    m.function(X)
    np.testing.assert_allclose(m.gradient(X), ROSENBROCK.gradient(X), rtol=1e-6)
    assert f.calls == BEFORE_DIFFERENCES + 1


@pytest.mark.parametrize("differences", ["forward", "central"])
def test_a_vectorized_hessian_is_one_call(differences):
    f = Recorded(valley_rows)
    m = method(f, vectorized=True, differences=differences)
    m.function(X)
    np.testing.assert_allclose(m.hesse_matrix(X), ROSENBROCK.hessian(X), rtol=1e-4)
    assert f.calls == BEFORE_DIFFERENCES + 1


@pytest.mark.parametrize("name", [None, "bfgs", "descend"])
def test_batches_change_nothing_but_the_number_of_calls(name):
    serial, f = nl.minimize(ROSENBROCK, START, method=name), Recorded(valley_rows)
    with ThreadPoolExecutor(2) as executor:
        threaded = nl.minimize(ROSENBROCK, START, method=name, executor=executor)
    for result in (threaded, nl.minimize(f, START, method=name, vectorized=True)):
        assert list(result.steps) == list(serial.steps)
        assert result.function_evaluations == serial.function_evaluations
    assert f.calls < sum(map(len, f.points)) == serial.function_evaluations


def test_a_batch_is_cut_to_the_budget():
    f = Recorded(valley_rows)
    result = nl.minimize(f, START, vectorized=True, max_evaluations=4)
    assert sum(map(len, f.points)) == 4 and result.status is nl.Status.MAX_EVALUATIONS


def test_a_vectorized_f_must_return_a_value_a_row():
    with pytest.raises(ValueError, match="one value a row"):
        nl.minimize(lambda points: points[0], START, vectorized=True)


@pytest.mark.parametrize("name", [None, "bfgs", "lbfgs", "polak-ribiere", "trust-region"])
def test_no_point_is_evaluated_twice(name):
    f = Recorded(lambda x: (ROSENBROCK(x), ROSENBROCK.gradient(x)))
    result = nl.minimize(f, START, method=name, gradient=True)
    assert_solved(result, [1, 1])
    assert len({x.tobytes() for x in f.points}) == f.calls == result.function_evaluations
