import numpy as np
import pytest
import scipy.optimize

import newton_lab as nl
from tests.boxes import SUPPLIES, Smooth, fenced, quadratic, random_fit, supplied
from tests.helpers import METHOD_NAMES, ROSENBROCK, START, Recorded, assert_close, assert_solved

INF = np.inf
SHAPES = ["closed", "open", "corner", "narrow", "some fixed", "all fixed"]
BOWL = quadratic(np.eye(3), centre=np.array([-1, 0.5, 2]))
each_supply = pytest.mark.parametrize("supply", SUPPLIES)


def solve_inside(problem, start, bounds, supply):
    problem = fenced(problem, bounds)
    return nl.minimize(problem.function, start, bounds=bounds, **supplied(problem, supply))


def assert_agrees_with_scipy(size, shape, seed, supply):
    problem, bounds, start, answer = random_fit(size, shape, seed)
    result = solve_inside(problem, start, bounds, supply)
    assert_solved(result, answer, 1e-4)
    slopes, (low, high) = problem.gradient(answer), bounds.T
    is_pressed = np.abs(slopes) > 1e-2
    assert result.x[is_pressed].tolist() == np.where(slopes > 0, low, high)[is_pressed].tolist()
    assert result.at_lower == tuple(np.flatnonzero(result.x == low))
    assert result.at_upper == tuple(np.flatnonzero(result.x == high))


@each_supply
@pytest.mark.parametrize("shape", SHAPES)
def test_small_convex_quadratics_agree_with_bounded_least_squares(shape, supply):
    for seed, size in enumerate([1, 2, 3, 5, 9]):
        assert_agrees_with_scipy(size, shape, seed, supply)


@each_supply
@pytest.mark.parametrize("shape", SHAPES)
def test_large_convex_quadratics_agree_with_bounded_least_squares(shape, supply):
    assert_agrees_with_scipy(65 if supply == "values" else 130, shape, 0, supply)


@each_supply
@pytest.mark.parametrize("size", [2, 10, 70])
def test_a_curved_valley_is_followed_up_to_the_bound_that_cuts_it(size, supply):
    problem = nl.problems.extended_rosenbrock(size)
    bounds = np.tile([(-2, 0.7), (-INF, INF)], (size // 2, 1))
    result = solve_inside(problem, problem.start, bounds, supply)
    assert_solved(result, np.resize([0.7, 0.49], size), 1e-4)
    assert set(result.x[::2]) == {0.7} and result.at_upper == tuple(range(0, size, 2))


@each_supply
def test_a_function_that_is_undefined_beyond_its_bounds_is_solved(supply):
    slopes = np.array([1.0, -3.0])
    problem = Smooth(
        lambda x: np.sum(x**2.5 + slopes * x),
        lambda x: 2.5 * x**1.5 + slopes,
        lambda x: np.diag(3.75 * x**0.5),
    )
    result = solve_inside(problem, [1, 0], [(0, INF)] * 2, supply)
    assert_solved(result, [0, 1.2 ** (2 / 3)])
    assert result.x[0] == 0


@each_supply
@pytest.mark.parametrize("size", [3, 80])
def test_a_linear_function_ends_in_its_corner(size, supply):
    slopes = np.resize([1.0, -2.0, 0.3], size)
    plane = Smooth(lambda x: slopes @ x, lambda x: slopes, lambda x: np.zeros((size, size)))
    result = solve_inside(plane, np.full(size, 0.2), [(0.1, 0.7)] * size, supply)
    assert_solved(result, np.where(slopes > 0, 0.1, 0.7), 0)


@each_supply
@pytest.mark.parametrize("size", [2, 5, 70])
def test_a_saddle_hidden_in_a_corner_is_left(size, supply):
    # At 0 there is no slope and f rises along each axis, but it falls along x[0] = x[1].
    matrix = np.eye(size)
    matrix[0, 1] = matrix[1, 0] = -3
    result = solve_inside(quadratic(matrix), np.zeros(size), [(0, 1)] * size, supply)
    assert_solved(result, np.arange(size) < 2, 1e-4)


@each_supply
@pytest.mark.parametrize("extra", [1, 70])
@pytest.mark.parametrize("limits", [(0, INF), (-INF, INF)])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_product_of_factors_that_start_at_zero_is_fitted(sign, limits, extra, supply):
    # (1 − a·b)² is level along both axes; the other variables give the run something to gain.
    def hessian(x):
        matrix, cross = 2 * np.eye(x.size), 4 * x[0] * x[1] - 2 * sign
        matrix[:2, :2] = [[2 * x[1] ** 2, cross], [cross, 2 * x[0] ** 2]]
        return matrix

    problem = Smooth(
        lambda x: (sign - x[0] * x[1]) ** 2 + np.sum((x[2:] - 1) ** 2),
        lambda x: 2 * np.append((x[0] * x[1] - sign) * x[1::-1], x[2:] - 1),
        hessian,
    )
    bounds = [sorted([0, sign * INF]), limits] + [(-9, 9)] * extra
    result = solve_inside(problem, np.zeros(2 + extra), bounds, supply)
    assert result.fun < 1e-8, result.message


@each_supply
def test_a_saddle_whose_way_down_lies_outside_is_a_minimum(supply):
    result = solve_inside(quadratic([[1, 3], [3, 1]]), [0, 0], [(0, 1)] * 2, supply)
    assert_solved(result, [0, 0], 0)


@each_supply
def test_a_fall_without_end_along_an_open_side_is_no_success(supply):
    result = solve_inside(quadratic([[1, 0], [0, -1]]), [2, 1], [(1, 3), (0, INF)], supply)
    assert not result.success


@each_supply
def test_with_every_variable_fixed_f_is_called_once(supply):
    result = solve_inside(BOWL, [1, 2, 3], [(1, 1), (2, 2), (3, 3)], supply)
    assert_solved(result, [1, 2, 3], 0)
    assert result.function_evaluations == 1 and result.at_lower == result.at_upper == (0, 1, 2)


@pytest.mark.parametrize("supply", ["values", "gradient", "products"])
@pytest.mark.parametrize("fixed", [30, 600])
def test_fixed_variables_cost_no_evaluations(fixed, supply):
    def cost(count):
        problem = Smooth(
            lambda x: ROSENBROCK.function(x[:2]),
            lambda x: np.pad(ROSENBROCK.gradient(x[:2]), (0, count)),
            lambda x: np.pad(ROSENBROCK.hessian(x[:2]), (0, count)),
        )
        bounds = [(-5, 5)] * 2 + [(1, 1)] * count
        result = solve_inside(problem, [*START] + [1] * count, bounds, supply)
        assert_solved(result, 1, 1e-4)
        return result.function_evaluations + result.gradient_evaluations

    # Rounding may change the path, but one evaluation a variable and step would be far more.
    assert cost(fixed) <= 1.25 * cost(0)


def test_the_result_and_its_message_say_which_bounds_hold():
    result = nl.minimize(BOWL.function, [0.5] * 3, bounds=[(0, 1)] * 3)
    assert (result.at_lower, result.at_upper) == ((0,), (2,))
    assert "x[0]" in result.message and "x[2]" in result.message and "x[1]" not in result.message
    assert "lower" in result.message and "upper" in result.message


def test_bounds_that_hold_nothing_are_not_mentioned():
    result = nl.minimize(BOWL.function, [0.5] * 3, bounds=[(-9, 9)] * 3)
    assert_solved(result, [-1, 0.5, 2])
    assert result.at_lower == result.at_upper == () and "bound" not in result.message


def test_variables_with_names_are_reported_by_them():
    formula = nl.lab.Formula("(a + 1)^2 + (b - 2)^2")
    result = nl.minimize(formula, [0.5, 0.5], bounds=[(0, 1)] * 2)
    assert (result.at_lower, result.at_upper) == (("a",), ("b",))
    with pytest.raises(ValueError, match="bounds of b"):
        nl.minimize(formula, [0.5, 0.5], bounds=[(0, 1), (1, 0)])


@pytest.mark.parametrize(
    "bounds",
    [
        [(0, None), (None, None), (None, 1)],
        [[0, INF], [-INF, INF], [-INF, 1]],
        np.array([[0, 9], [0, 1], [0, 1]]),
        scipy.optimize.Bounds([0, -INF, -INF], [INF, INF, 1]),
        scipy.optimize.Bounds(0, 1),
    ],
)
def test_every_form_of_bounds_is_understood(bounds):
    assert_solved(nl.minimize(BOWL.function, [0.2] * 3, bounds=bounds), [0, 0.5, 1])


def test_bounds_may_come_from_an_iterator():
    bounds = zip([0, 0, 0], [1, 1, 1], strict=True)
    assert_solved(nl.minimize(BOWL.function, [0.2] * 3, bounds=bounds), [0, 0.5, 1])


def test_a_start_outside_is_moved_to_the_nearest_point_with_a_warning():
    f = Recorded(BOWL.function)
    with pytest.warns(UserWarning, match=r"x\[0\] and x\[2\] are outside") as caught:
        result = nl.minimize(f, [7, 0.25, -1e-300], bounds=[(0, 1)] * 3)
    assert f.points[0].tolist() == [1, 0.25, 0] and [w.filename for w in caught] == [__file__]
    assert_solved(result, [0, 0.5, 1])


@pytest.mark.parametrize(
    ("bounds", "error", "words"),
    [
        ([(0, 1), (2, 1), (0, 1)], ValueError, "variable 1"),
        ([(0, 1), (0, 1), (np.nan, 1)], ValueError, "variable 2.*NaN"),
        ([(0, np.nan), (0, 1), (0, 1)], ValueError, "variable 0.*NaN"),
        ([(0, 1), (INF, INF), (0, 1)], ValueError, "variable 1"),
        ([(0, 1), (None, -INF), (0, 1)], ValueError, "variable 1"),
        (scipy.optimize.Bounds([0, 0, 2], 1), ValueError, "variable 2"),
        ([(0, 1)] * 2, ValueError, "3 variables, got 2"),
        (scipy.optimize.Bounds([0] * 4, [1] * 4), ValueError, "3 variables, got 4"),
        ([(0, 1), (0, 1, 2), (0, 1)], ValueError, "low, high"),
        ([], ValueError, "3 variables"),
        ((0, 1, 2), ValueError, "3 variables"),
        (1.0, TypeError, "bounds"),
    ],
)
def test_bad_bounds_raise_before_the_first_evaluation(bounds, error, words):
    f = Recorded(BOWL.function)
    with pytest.raises(error, match=words):
        nl.minimize(f, [0.5] * 3, bounds=bounds)
    assert f.calls == 0


@pytest.mark.parametrize("method", sorted(set(METHOD_NAMES) - {"default", "gradient-projection"}))
def test_a_classical_method_refuses_finite_bounds_and_names_the_default(method):
    f = Recorded(BOWL.function)
    with pytest.raises(ValueError, match=r"without bounds.*default"):
        nl.minimize(f, [0.5] * 3, method=method, bounds=[(0, None)] * 3)
    assert f.calls == 0


@pytest.mark.parametrize(
    ("method", "size", "supply"),
    [(None, 2, supply) for supply in SUPPLIES] + [(None, 100, "gradient"), ("bfgs", 2, "values")],
)
def test_infinite_bounds_give_the_very_same_run(method, size, supply):
    problem = nl.problems.extended_rosenbrock(size)

    def points(bounds):
        f = Recorded(problem.function)
        nl.minimize(f, problem.start, method=method, bounds=bounds, **supplied(problem, supply))
        return f.points

    np.testing.assert_array_equal(points([(None, INF)] * size), points(None))


@pytest.mark.parametrize(
    "options",
    [
        {"differences": "forward"},
        {"differences": "central"},
        {"line_search": "golden-section"},
        {"line_search": "backtracking"},
        {"hessian": ROSENBROCK.hessian},
        {"hessian_product": lambda x, v: ROSENBROCK.hessian(x) @ v},
    ],
    ids=["forward", "central", "golden", "backtracking", "hessian alone", "products alone"],
)
def test_other_options_keep_to_the_box_too(options):
    bounds = [(-1.2, 0.5), (0, 1)]
    result = nl.minimize(fenced(ROSENBROCK, bounds).function, START, bounds=bounds, **options)
    assert_solved(result, [0.5, 0.25], 1e-4)


def test_batches_keep_to_the_box():
    def f(points):
        assert 0 <= points.min() <= points.max() <= 1
        return ((points - [-1, 0.5, 2]) ** 2).sum(axis=1)

    assert_close(
        nl.minimize(f, [1, 0, 0], bounds=[(0, 1)] * 3, vectorized=True).x, [0, 0.5, 1], 1e-5
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_an_infinite_slope_on_a_bound_is_judged_by_its_sign(sign):
    def gradient(x):
        return np.array([sign / (2 * np.sqrt(x[0])), 2 * (x[1] - 1)])

    def function(x):
        return sign * np.sqrt(x[0]) + (x[1] - 1) ** 2

    result = nl.minimize(function, [0, 3], gradient=gradient, bounds=[(0, 1), (None, None)])
    assert result.success, result.message
    np.testing.assert_allclose(result.x, [sign < 0, 1], atol=1e-6)
