import numpy as np
import pytest

import newton_lab as nl
from tests.boxes import SUPPLIES, Smooth, fenced, quadratic, random_fit, supplied
from tests.helpers import assert_close

INF = np.inf
MATRIX = np.array([[4.0, 1, 1], [1, 3, 1], [1, 1, 2]])
# With x[0] held at 0 the others are least at (1, 2), where the slope along x[0] is 3.4.
COUPLED = quadratic(MATRIX, centre=np.array([-1, 1.2, 2.4]))
each_supply = pytest.mark.parametrize("supply", SUPPLIES)


def analyze_inside(problem, x, bounds, supply):
    problem = fenced(problem, bounds)
    return nl.analyze(problem.function, x, bounds=bounds, **supplied(problem, supply))


@each_supply
@pytest.mark.parametrize("limits", [(0, INF), (0, 0), (0, 1e-12)])
def test_free_variables_get_standard_errors_and_the_others_nan(limits, supply):
    found = analyze_inside(COUPLED, [0, 1, 2], [limits, (0, 5), (0, INF)], supply)
    assert found.point_kind is nl.PointKind.MINIMUM and found.on_bounds == (0,)
    assert_close(found.standard_errors, [np.nan, 0.4**0.5, 0.6**0.5], 1e-4)
    assert_close(found.eigenvalues, [(5 - 5**0.5) / 2, (5 + 5**0.5) / 2], 1e-3)
    assert "x[0] is on a bound" in str(found)


@each_supply
def test_the_slope_against_a_bound_is_reported(supply):
    found = analyze_inside(COUPLED, [0, 1, 2], [(0, 5)] * 3, supply)
    assert_close(found.gradient, [3.4, 0, 0], 1e-5)


@each_supply
def test_a_minimum_close_to_a_bound_keeps_its_standard_errors(supply):
    problem = quadratic(MATRIX, centre=1.0, least=1.0)
    found = analyze_inside(problem, np.ones(3), [(0.999, 2), (0, 1.001), (0, 2)], supply)
    assert found.point_kind is nl.PointKind.MINIMUM and found.on_bounds == ()
    assert_close(found.standard_errors, np.sqrt(np.array([5, 7, 11]) / 17), 1e-3)


@each_supply
@pytest.mark.parametrize("shape", ["closed", "corner", "narrow", "some fixed", "all fixed"])
def test_the_solutions_of_bounded_least_squares_are_minima(shape, supply):
    for seed in range(2):
        problem, bounds, _, answer = random_fit(5, shape, seed)
        found = analyze_inside(problem, np.clip(answer, *bounds.T), bounds, supply)
        assert found.point_kind is nl.PointKind.MINIMUM
        free = np.abs(problem.gradient(answer)) < 1e-8
        expected = np.full(5, np.nan)
        expected[free] = np.linalg.inv(problem.hessian(answer)[free][:, free]).diagonal() ** 0.5
        assert_close(found.standard_errors, expected, 1e-3)


@each_supply
def test_a_bound_that_the_slope_leads_away_from_holds_nothing(supply):
    found = analyze_inside(COUPLED, [0, 1, 2], [(-5, 0), (0, 5), (0, 5)], supply)
    assert found.point_kind is nl.PointKind.NOT_STATIONARY


@each_supply
@pytest.mark.parametrize("least", [0, 1])
@pytest.mark.parametrize(
    ("matrix", "is_minimum"),
    [
        ([[1, -3], [-3, 1]], False),
        ([[0, -1], [-1, 0]], False),
        ([[1, 0], [0, -1]], False),
        (np.eye(4) - 0.3, False),  # it falls only where all four move
        ([[1, 3], [3, 1]], True),
        (np.eye(4) + 0.3, True),
        (3 - 2 * np.eye(4), True),
    ],
)
def test_a_corner_without_slope_is_judged_by_the_ways_into_the_box(
    matrix, is_minimum, least, supply
):
    size = len(matrix)
    found = analyze_inside(quadratic(matrix, least=least), np.zeros(size), [(0, 1)] * size, supply)
    assert found.point_kind is (nl.PointKind.MINIMUM if is_minimum else nl.PointKind.SADDLE)


@each_supply
def test_a_saddle_between_a_free_variable_and_one_on_a_bound_is_found(supply):
    problem = quadratic([[1, 3], [3, 1]], least=1)
    found = analyze_inside(problem, [0, 0], [(0, 1), (-1, 1)], supply)
    assert found.point_kind is nl.PointKind.SADDLE


@each_supply
@pytest.mark.parametrize(("limits", "is_minimum"), [((0, 1), True), ((-1, 0), False)])
def test_an_inflection_on_a_bound_is_a_minimum_from_one_side(limits, is_minimum, supply):
    cubic = Smooth(lambda x: x[0] ** 3, lambda x: 3 * x**2, lambda x: np.diag(6 * x))
    found = analyze_inside(cubic, [0], [limits], supply)
    assert (found.point_kind is nl.PointKind.MINIMUM) == is_minimum


def test_a_point_outside_is_refused_unevaluated():
    with pytest.raises(ValueError, match=r"x\[1\] is outside"):
        analyze_inside(COUPLED, [0, -1e-300, 2], [(0, 5)] * 3, "values")


@each_supply
def test_infinite_bounds_change_nothing(supply):
    plain, boxed = (
        nl.analyze(COUPLED.function, [-1, 1.2, 2.4], bounds=bounds, **supplied(COUPLED, supply))
        for bounds in (None, [(None, None)] * 3)
    )
    assert plain.standard_errors.tolist() == boxed.standard_errors.tolist()
    assert_close(plain.standard_errors, np.sqrt(np.array([5, 7, 11]) / 17), 1e-4)
    assert_close(np.asarray(plain.hessian), MATRIX, 1e-3)


@pytest.mark.parametrize("coupling", [2.2, 3.5, 3.9])
def test_a_saddle_in_a_corner_where_f_is_exactly_zero_is_left(coupling):
    def f(x):
        return x @ x - coupling * x[0] * x[1] + x[0] ** 4 + x[1] ** 4

    def gradient(x):
        return 2 * x - coupling * x[[1, 0, 2]] * [1, 1, 0] + 4 * x**3 * [1, 1, 0]

    result = nl.minimize(
        f, [0, 0, 0], gradient=gradient, bounds=[(0, None), (0, None), (None, None)]
    )
    assert result.success and result.fun == pytest.approx(-((coupling - 2) ** 2) / 8)
