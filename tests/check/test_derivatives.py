"""A wrong derivative is accused, and a sound one never."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import newton_lab as nl
from newton_lab.check import derivatives
from newton_lab.lab import Formula
from tests.helpers import ROSENBROCK, START, Recorded, assert_close, evaluator_of


def complaint(function, gradient, x, sizes=None):
    evaluator = evaluator_of(function, x, gradient=gradient)
    sizes = np.maximum(np.abs(evaluator.start), 1) if sizes is None else np.array(sizes)
    with np.errstate(all="ignore"):
        return derivatives.find_wrong_gradient(evaluator, evaluator.start, sizes)


def in_single_precision(function):
    return lambda x: np.float32(function(np.float32(x).astype(float)))


def times(factor, function):
    return lambda x: factor * np.asarray(function(x))


@pytest.mark.parametrize("method", [None, "bfgs"])
def test_a_wrong_sign_is_accused(method):
    gradient = times(-1, ROSENBROCK.gradient)
    result = nl.minimize(ROSENBROCK, START, gradient=gradient, method=method)
    assert result.status == "wrong-gradient"
    assert "check_gradient=False" in result.message


@pytest.mark.parametrize("factor", [1.1, 0.9, 1.03])
def test_a_wrong_factor_is_accused_on_a_clean_function(factor):
    result = nl.minimize(ROSENBROCK, START, gradient=times(factor, ROSENBROCK.gradient))
    assert result.status == "wrong-gradient"


def test_the_check_can_be_turned_off():
    gradient = times(1.1, ROSENBROCK.gradient)
    result = nl.minimize(ROSENBROCK, START, gradient=gradient, check_gradient=False)
    assert result.success, result.message
    assert_close(result.x, [1, 1], 1e-3)


def test_an_analysis_refuses_a_wrong_gradient_unless_the_check_is_off():
    gradient = times(-1, ROSENBROCK.gradient)
    with pytest.raises(ValueError, match="gradient disagrees"):
        nl.analyze(ROSENBROCK, START, gradient=gradient)
    analysis = nl.analyze(ROSENBROCK, START, gradient=gradient, check_gradient=False)
    assert analysis.point_kind == "not-stationary"


@pytest.mark.parametrize("seed", range(4))
def test_a_gradient_in_single_precision_is_not_accused(seed):
    rng = np.random.default_rng(seed)
    rows, seen = np.float32(rng.normal(size=(50, 3))), np.float32(rng.normal(size=50))
    result = nl.minimize(
        lambda x: np.sum((rows @ np.float32(x) - seen) ** 2),
        rng.normal(size=3),
        gradient=lambda x: 2 * (rows @ np.float32(x) - seen) @ rows,
    )
    assert result.success, result.message
    assert_close(result.x, np.linalg.lstsq(rows, seen, rcond=None)[0], 2e-3)


def test_a_wrong_sign_is_accused_in_single_precision_too():
    function, gradient = in_single_precision(ROSENBROCK), times(-1, ROSENBROCK.gradient)
    assert nl.minimize(function, START, gradient=gradient).status == "wrong-gradient"


def test_an_error_of_half_a_percent_is_inexact_and_not_wrong():
    assert complaint(ROSENBROCK, times(1.005, ROSENBROCK.gradient), START) is None


@pytest.mark.parametrize(("factor", "is_wrong"), [(1.1, False), (2, True)])
def test_a_function_that_is_smooth_only_piecewise_gets_a_wide_leeway(factor, is_wrong):
    def function(x):
        return x[0] ** 2 + 1e-4 * np.floor(70 * x[0] + 0.5)

    assert bool(complaint(function, lambda x: factor * 2 * x, [1])) is is_wrong


@pytest.mark.parametrize(("factor", "is_wrong"), [(1.1, False), (2, True)])
def test_so_does_one_whose_domain_ends_nearby(factor, is_wrong):
    formula = Formula("x^2 + 1e-9*sqrt(x - 0.99)")
    assert bool(complaint(formula, times(factor, formula.gradient), [1])) is is_wrong


@pytest.mark.parametrize("slope", [-1, 0, 1])
def test_at_a_kink_any_slope_between_the_two_sides_is_fair(slope):
    assert complaint(lambda x: abs(x[0] - 1), lambda x: np.array([slope]), [1]) is None


def test_features_finer_than_the_differences_do_not_convict():
    formula = Formula("x + 1e-9*sin(1e9*(x - 1))")
    assert complaint(formula, formula.gradient, [1]) is None


def test_an_error_that_hardly_moves_the_minimum_does_not_convict():
    assert complaint(lambda x: (x[0] - 1) ** 2, lambda x: 2 * (x - 1) + 2e-5, [1]) is None


def test_an_error_that_a_sum_would_lose_does_not_convict():
    assert complaint(lambda x: x[0] + 1e-7 * x[1], lambda x: np.array([1, 0]), [0, 0]) is None


def test_one_wrong_component_among_many_is_found_with_fewer_values_than_variables():
    function, factors = Recorded(lambda x: x @ x), np.where(np.arange(2000) == 1234, -1, 1)
    assert "component 1234 " in complaint(function, lambda x: 2 * factors * x, np.ones(2000))
    assert function.calls < 2000


@pytest.mark.parametrize("factor", [1, 1.1, -1])
def test_only_a_wrong_gradient_raises_a_suspicion(factor):
    evaluator = evaluator_of(ROSENBROCK, START, gradient=times(factor, ROSENBROCK.gradient))
    assert derivatives.suspects_gradient(evaluator, evaluator.start, np.ones(2)) == (factor != 1)


@pytest.mark.parametrize("gradient", [None, ROSENBROCK.gradient])
@pytest.mark.parametrize("factor", [1, 1.1])
def test_only_a_wrong_entry_of_the_hessian_is_suspected_and_named(factor, gradient):
    hessian = times(np.array([[1, 1], [1, factor]]), ROSENBROCK.hessian)
    evaluator = evaluator_of(ROSENBROCK, START, gradient=gradient, hessian=hessian)
    place = evaluator, evaluator.start, np.ones(2)
    assert derivatives.suspects_hessian(*place) == (factor != 1)
    found = derivatives.find_wrong_hessian(*place)
    assert found is None if factor == 1 else "[1, 1] (counting from 0) is 220" in found


@pytest.mark.parametrize("factor", [1, 1.1])
def test_only_a_wrong_product_with_the_hessian_is_accused(factor):
    evaluator = evaluator_of(
        lambda x: np.cosh(x).sum(),
        np.ones(50),
        gradient=np.sinh,
        hessian_product=lambda x, v: factor * np.cosh(x) * v,
    )
    found = derivatives.find_wrong_product(evaluator, evaluator.start, np.ones(50))
    assert (found is None) == (factor == 1)


def test_a_function_too_coarse_to_move_does_not_convict_its_gradient():
    function = in_single_precision(lambda x: 1e8 + x[0])
    assert complaint(function, lambda x: np.ones(1), [1]) is None


def test_stairs_that_are_level_at_x_do_not_convict_the_slope_of_their_flight():
    assert complaint(lambda x: np.round(x[0] - 1, 3), lambda x: np.ones(1), [1]) is None


def test_beside_a_pole_differences_convict_nothing():
    formula = Formula("1/(x - 1)")
    assert complaint(formula, formula.gradient, [1 + 1e-13]) is None


def test_beside_a_bound_the_differences_stay_within_it_and_still_tell():
    for factor, status in [(1, "converged"), (1.1, "wrong-gradient")]:
        gradient = times(factor, ROSENBROCK.gradient)
        bounds = [(-1.2, 2), (1 - 1e-9, 2)]
        assert nl.minimize(ROSENBROCK, START, gradient=gradient, bounds=bounds).status == status


def test_a_hessian_with_a_nan_where_f_is_smooth_is_wrong():
    hessian = times(np.array([[1, 1], [1, np.nan]]), ROSENBROCK.hessian)
    evaluator = evaluator_of(ROSENBROCK, START, gradient=ROSENBROCK.gradient, hessian=hessian)
    assert "is nan" in derivatives.find_wrong_hessian(evaluator, evaluator.start, np.ones(2))


@pytest.mark.parametrize(
    "gradient",
    [lambda x: np.maximum(x - 1, 0), lambda x: x + 1e9 * (x - 1) ** 3],
    ids=["kinked", "strongly curved"],
)
def test_a_hessian_is_doubted_only_by_more_than_the_differences_disagree(gradient):
    evaluator = evaluator_of(np.sum, [1], gradient=gradient, hessian=lambda x: np.ones((1, 1)))
    assert derivatives.find_wrong_hessian(evaluator, evaluator.start, np.ones(1)) is None


@pytest.mark.parametrize("start", [(0.5, 3), (2, 1)])
def test_a_gradient_from_an_ode_solver_at_its_default_tolerance_is_not_accused(start):
    clock = np.linspace(0.5, 4, 8)
    seen = 2 * np.exp(-1.3 * clock)

    def function(x):
        amounts = solve_ivp(lambda t, y: -x[0] * y, (0, 4), x[1:], t_eval=clock).y[0]
        return np.sum((amounts - seen) ** 2)

    def gradient(x):
        def with_sensitivities(t, y):
            return -x[0] * y - [0, y[0], 0]

        states = solve_ivp(with_sensitivities, (0, 4), [x[1], 0, 1], t_eval=clock).y
        return 2 * states[1:] @ (states[0] - seen)

    result = nl.minimize(function, start, gradient=gradient)
    assert result.success, result.message
    assert_close(result.x, [1.3, 2], 0.01)
