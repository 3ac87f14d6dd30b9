import numpy as np
import pytest
import scipy.sparse

import newton_lab as nl
from tests.boxes import SUPPLIES, Smooth, quadratic, supplied
from tests.helpers import ROSENBROCK, START, Recorded, assert_close, assert_solved


def solve(problem, start, supply, **options):
    options |= supplied(problem, supply)
    return nl.minimize(problem.function, start, method="newton-cg", **options)


@pytest.mark.parametrize("supply", SUPPLIES)
def test_rosenbrock_is_solved_from_any_source_of_products(supply):
    hessian = Recorded(ROSENBROCK.hessian)
    result = solve(Smooth(ROSENBROCK.function, ROSENBROCK.gradient, hessian), START, supply)
    assert_solved(result, 1, 1e-4)
    assert result.hessian_evaluations == hessian.calls
    assert (hessian.calls > 0) == (supply not in ("values", "gradient"))


@pytest.mark.parametrize("supply", ["gradient", "sparse", "operator", "products"])
def test_a_size_at_which_no_matrix_would_fit_is_solved(supply):
    problem = quadratic(scipy.sparse.diags(np.resize([1.0, 3.0, 10.0], 30_000)), 1.0)
    assert_solved(solve(problem, np.zeros(30_000), supply), 1)


def test_each_direction_meets_the_forcing_term():
    problem = nl.problems.random_quadratic(30, 1e3)
    result = solve(problem, problem.start, "products")
    first = np.linalg.norm(problem.gradient(problem.start))
    assert_solved(result, problem.minima[0])
    for step in result.steps:
        x = step.x - step.alpha * step.p
        slope = np.linalg.norm(problem.gradient(x))
        residual = np.linalg.norm(problem.gradient(x + step.p))
        assert residual <= min(0.5, (slope / first) ** 0.5) * slope + 1e-10


def test_the_first_solve_is_cut_short():
    # One product leaves 1/3 of the residual, so p is the exact step of steepest descent.
    result = solve(quadratic(np.diag([1, 2])), [1, 0.5], "hessian", max_iterations=1)
    assert_close(result.steps[-1].p, [-2 / 3, -2 / 3], 1e-14)


def test_negative_curvature_at_once_gives_steepest_descent():
    wave = Smooth(lambda x: np.cos(x[0]), lambda x: -np.sin(x), lambda x: np.diag(-np.cos(x)))
    assert_close(solve(wave, [0.5], "products", max_iterations=1).steps[-1].p, [np.sin(0.5)])
    result = solve(wave, [0.5], "products")
    assert result.success and result.fun == pytest.approx(-1)


def test_the_scale_of_f_does_not_change_the_path():
    def path(factor):
        problem = quadratic(factor * np.diag([1, 4, 20, 90]), 1.0)
        return [step.x for step in solve(problem, np.zeros(4), "products", max_iterations=4).steps]

    assert_close(path(2.0**30), path(1), 1e-12)


def test_an_overridden_hessian_is_used():
    asked = Recorded(lambda x: nl.FullMatrix(ROSENBROCK.hessian(x)))

    class Own(nl.NewtonCgMethod):
        def hesse_matrix(self, x):
            return asked(x)

    result = nl.minimize(ROSENBROCK.function, START, method=Own, gradient=ROSENBROCK.gradient)
    assert_solved(result, 1)
    assert asked.calls >= result.iterations


def test_a_product_that_changes_its_arguments_does_no_harm():
    def product(x, v):
        answer = ROSENBROCK.hessian(x) @ v
        x[:] = v[:] = np.nan
        return answer

    options = {"gradient": ROSENBROCK.gradient, "hessian_product": product}
    assert_solved(nl.minimize(ROSENBROCK.function, START, method="newton-cg", **options), 1)


def test_a_product_of_the_wrong_shape_is_named():
    with pytest.raises(ValueError, match=r"hessian_product must have shape \(2,\)"):
        nl.minimize(ROSENBROCK.function, START, method="newton-cg", hessian_product=lambda x, v: 1)
