"""Fits: the answers, the errors and the flags."""

import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.optimize

import newton_lab as nl

METHODS = ["levenberg-marquardt", "gauss-newton"]
TIGHT = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15}
T = np.linspace(0, 4, 30)
Y = 3 * np.exp(-1.3 * T) + 0.5 + np.random.default_rng(0).normal(0, 0.05, T.size)
START = [1.0, 1.0, 1.0]


def decay(b):
    return b[0] * np.exp(-b[1] * T) + b[2] - Y


def decay_jacobian(b):
    return np.column_stack([np.exp(-b[1] * T), -b[0] * T * np.exp(-b[1] * T), np.ones(T.size)])


BEST = scipy.optimize.least_squares(decay, START, decay_jacobian, **TIGHT)
INVERSE = np.linalg.inv(BEST.jac.T @ BEST.jac)
COVARIANCE = INVERSE * 2 * BEST.cost / (T.size - 3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"jacobian": decay_jacobian},
        {"differences": "central"},
        {"differences": "complex-step"},
        {"differences": nl.ForwardDifferences(step=1e-8)},
        {"stop": nl.StepLength(1e-7)},
        {"stop": nl.GradientNorm(1e-9), "jacobian": decay_jacobian},
    ],
)
def test_a_fit_agrees_with_scipy(method, options):
    fit = nl.least_squares(decay, START, method=method, **options)
    assert fit.success and isinstance(fit, nl.Result) and fit.degrees_of_freedom == 27
    assert fit.x == pytest.approx(BEST.x, rel=1e-6)
    assert fit.fun == pytest.approx(2 * BEST.cost, rel=1e-10)
    assert np.array_equal(fit.residuals, decay(fit.x))
    assert fit.jacobian == pytest.approx(BEST.jac, abs=1e-5)
    assert fit.covariance == pytest.approx(COVARIANCE, rel=1e-4)


def test_known_deviations_leave_the_covariance_unscaled():
    fit = nl.least_squares(lambda b: decay(b) / 0.05, START, known_deviations=True)
    assert fit.standard_errors == pytest.approx(0.05 * np.sqrt(INVERSE.diagonal()), rel=1e-5)


@pytest.mark.parametrize("units", [[1e-9, 1e7, 1.0], [1e12, 1e-12, 1e-5]])
@pytest.mark.parametrize("factor", [1e-20, 1e20])
def test_units_do_not_matter(units, factor):
    fit = nl.least_squares(lambda b: factor * decay(b / units), units)
    assert fit.success and fit.x / units == pytest.approx(BEST.x, rel=1e-6)
    assert fit.standard_errors / units == pytest.approx(np.sqrt(COVARIANCE.diagonal()), rel=1e-4)
    assert fit.iterations <= nl.least_squares(decay, START).iterations + 2


@pytest.mark.parametrize("tiny", [0.0, 1e-12])
def test_a_start_may_stand_in_for_zero(tiny):
    fit = nl.least_squares(decay, [tiny] * 3)
    assert fit.success and fit.x == pytest.approx(BEST.x, rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(12))
def test_bounded_fits_agree_with_scipy_and_keep_to_the_box(method, seed):
    rng = np.random.default_rng(seed)
    matrix, target = rng.normal(size=(12, 4)), rng.normal(size=12)
    low, high = -rng.uniform(0, 0.4, 4), rng.uniform(0, 0.4, 4)

    def residuals(x):
        assert (low <= x).all() and (x <= high).all()
        return matrix @ (x + x**3) - target

    start = rng.uniform(low, high)
    best = scipy.optimize.least_squares(residuals, start, "3-point", (low, high), **TIGHT)
    fit = nl.least_squares(residuals, start, bounds=np.column_stack([low, high]), method=method)
    assert fit.success and fit.x == pytest.approx(best.x, abs=1e-6)
    assert fit.at_lower == tuple(np.flatnonzero(best.x - low < 1e-8))


def test_a_fixed_variable_has_no_error_and_a_held_one_no_estimate():
    fit = nl.least_squares(decay, [1, 1, 0.5], bounds=[(None, None), (0, 1), (0.5, 0.5)])
    shape = np.exp(-T)
    assert fit.success and fit.x == pytest.approx([shape @ (Y - 0.5) / (shape @ shape), 1, 0.5])
    expected = [np.sqrt(fit.fun / 29 / (shape @ shape)), np.nan, 0]
    assert fit.standard_errors == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("method", METHODS)
def test_variables_that_act_only_together_are_named_and_get_infinity(method):
    fit = nl.least_squares(lambda b: decay([b[0] * b[3], *b[1:3]]), [1, 1, 1, 2], method=method)
    errors = np.sqrt(COVARIANCE.diagonal())
    assert fit.success and fit.undetermined == (0, 3) and "x[0] and x[3]" in fit.message
    assert fit.standard_errors == pytest.approx([np.inf, *errors[1:], np.inf], rel=1e-4)


def test_fewer_residuals_than_variables():
    fit = nl.least_squares(lambda x: [x[0] ** 2 + x[1] ** 2 - 1, x[2] - 2], [2.0, 1.0, 0.0])
    assert fit.success and fit.fun < 1e-14 and fit.undetermined == (0, 1)
    assert fit.standard_errors == pytest.approx([np.inf, np.inf, np.nan], nan_ok=True)


def test_large_residuals_converge_quickly():
    """Brown and Dennis's function, whose least value Moré, Garbow and Hillstrom give."""
    t = np.arange(1, 21) / 5
    fit = nl.least_squares(
        lambda x: (x[0] + t * x[1] - np.exp(t)) ** 2 + (x[2] + x[3] * np.sin(t) - np.cos(t)) ** 2,
        [25, 5, -5, -1],
    )
    assert fit.success and fit.fun == pytest.approx(85822.2, rel=1e-6) and fit.iterations < 50


@pytest.mark.parametrize("stop", [None, nl.GradientNorm(1e-6)])
@pytest.mark.parametrize("rise", np.linspace(0, 4, 17))
def test_a_saddle_is_no_success_however_its_curvatures_cancel(rise, stop):
    fit = nl.least_squares(
        lambda x: [x[0], x[1], 1 + rise * x[0] ** 2 - x[1] ** 2], [0.0, 0.0], stop=stop
    )
    assert fit.status == ("converged" if stop is None else "saddle")
    assert fit.fun == pytest.approx(0.75 if stop is None else 1)


@pytest.mark.parametrize("jacobian", [None, lambda x: [[1, 0], [x[1], x[0]]]])
def test_a_saddle_along_which_the_residuals_stay_is_no_success(jacobian):
    # The least value over x[0] is 1/(1 + x[1]²).
    fit = nl.least_squares(lambda x: [x[0], 1 + x[0] * x[1]], [0, 0], jacobian)
    assert not fit.success and fit.fun < 1e-6


@pytest.mark.parametrize("jacobian", [None, lambda b: (T * np.exp(-b * T))[1:]])
@pytest.mark.parametrize("level", [1.0, 1.1])
def test_an_asymptote_is_no_success(jacobian, level):
    fit = nl.least_squares(lambda b: 1 - np.exp(-b * T[1:]) - level, [1.0], jacobian)
    assert not fit.success and not np.isfinite(fit.standard_errors).any()


def bard(x):
    """Moré, Garbow and Hillstrom give its least value, and 17.4286 for that at −∞."""
    u = np.arange(1.0, 16)
    y = np.array([14, 18, 22, 25, 29, 32, 35, 39, 37, 58, 73, 96, 134, 210, 439]) / 100
    return x[0] + u / ((16 - u) * x[1] + np.minimum(u, 16 - u) * x[2]) - y


@pytest.mark.parametrize("factor", [30, 300])
def test_variables_that_run_off_come_back_from_the_other_side(factor):
    fit = nl.least_squares(bard, [1, -factor, -factor])
    assert fit.success and fit.fun == pytest.approx(8.21487e-3, rel=1e-5)


def bard_jacobian(x):
    return np.transpose([bard(x + 1e-20j * row).imag for row in np.eye(3)]) / 1e-20


@pytest.mark.parametrize("jacobian", [None, bard_jacobian])
def test_a_valley_narrower_than_the_differences_of_its_jacobian_is_no_minimum(jacobian):
    # Along x₁ + x₂ = 3.63 the first seven terms vanish, and f falls for ever.
    starts = [[1, -far, far + 3.63] for far in np.geomspace(1e4, 1e8, 13)]
    fits = [nl.least_squares(bard, start, jacobian) for start in starts]
    assert not any(fit.success and abs(fit.x[1]) > 1e3 for fit in fits)


def test_a_sum_of_squares_is_never_called_unbounded():
    fit = nl.least_squares(lambda x: [1, 1 / np.log(x[0])], [10.0])
    assert fit.status == "plateau" and fit.undetermined == (0,)


def test_a_circle_begun_on_the_wrong_side_of_its_arc_is_found():
    angles = np.linspace(1.2, 1.9, 9)
    points = np.column_stack([1 + 5 * np.cos(angles), 2 + 5 * np.sin(angles)])
    fit = nl.least_squares(lambda c: np.hypot(*(points - c[:2]).T) - c[2], [2, 20, 13])
    assert fit.success and fit.x == pytest.approx([1, 2, 5], rel=1e-6)


def test_a_strong_bend_does_not_put_a_sound_jacobian_on_trial():
    def residuals(x):
        return np.concatenate([np.sin(x - 1e3) - 0.5, np.sin(x - 1e3) - 0.7])

    def jacobian(x):
        return np.tile(np.diag(np.cos(x - 1e3)), (2, 1))

    counts = [
        nl.least_squares(residuals, np.full(20, 1e3 + 0.3), jacobian, check_gradient=checks)
        for checks in (True, False)
    ]
    assert counts[0].success
    assert counts[0].function_evaluations - counts[1].function_evaluations < 20


def test_many_idle_variables_cost_no_more_than_a_few():
    def cost(idle):
        fit = nl.least_squares(
            lambda b: decay(b[:3]),
            np.ones(3 + idle),
            lambda b: np.hstack([decay_jacobian(b), np.zeros((T.size, idle))]),
        )
        assert fit.success and fit.undetermined == tuple(range(3, 3 + idle))
        return fit.function_evaluations

    assert cost(30) < cost(3) + 27


def test_a_peak_that_has_left_the_data_is_no_success():
    fit = nl.least_squares(lambda b: 3 * np.maximum(1 - (T - b) ** 2, 0) ** 2 + 1, [3.9])
    assert fit.status == "plateau" and fit.fun == T.size


def test_a_residual_that_underflows_is_no_success():
    assert not nl.least_squares(lambda x: np.exp(-x), [1.0]).success


def test_a_variable_may_be_large_by_a_shift():
    fit = nl.least_squares(lambda b: decay(b - [0, 1e7, 0]), [1, 1e7 + 1, 1])
    assert fit.success and fit.x - [0, 1e7, 0] == pytest.approx(BEST.x, rel=1e-4)
    assert fit.standard_errors == pytest.approx(np.sqrt(COVARIANCE.diagonal()), rel=1e-3)


def test_a_model_that_rounds_its_variables_gets_true_errors():
    fit = nl.least_squares(lambda b: decay(b.astype(np.float32)), START)
    assert fit.standard_errors == pytest.approx(np.sqrt(COVARIANCE.diagonal()), rel=1e-2)


def test_a_jacobian_may_be_infinite_on_a_bound():
    fit = nl.least_squares(lambda x: x**0.5 - 2, [0.0], lambda x: 0.5 / x**0.5, [(0, None)])
    assert fit.success and fit.x == pytest.approx([4])


def test_undefined_trial_points_are_stepped_back_from():
    fit = nl.least_squares(lambda x: np.log(x - 5) - [-6, -8], [9.0])
    assert fit.success and fit.x - 5 == pytest.approx(np.exp(-7), rel=1e-4)


def test_residuals_in_single_precision():
    fit = nl.least_squares(lambda b: (decay(b) + Y).astype(np.float32) - Y, START)
    assert fit.success and fit.x == pytest.approx(BEST.x, rel=1e-3)
    assert fit.standard_errors == pytest.approx(np.sqrt(COVARIANCE.diagonal()), rel=1e-2)


@pytest.mark.parametrize("factors", [-1, [1, 2, 1], [1, 1, 0], [1, 1.05, 1], 1e8])
def test_a_wrong_jacobian_is_named(factors):
    fit = nl.least_squares(decay, START, lambda b: decay_jacobian(b) * factors)
    assert fit.status == "wrong-gradient" and "Jacobian disagrees" in fit.message
    assert np.isnan(fit.standard_errors).all()


def test_a_square_jacobian_that_is_transposed_is_named():
    matrix = np.array([[1.0, 5.0], [-2.0, 1.0]])
    fit = nl.least_squares(lambda x: matrix @ x - 1, [1, 1], lambda x: matrix.T)
    assert not fit.success and "transposed" in fit.message


@pytest.mark.parametrize(
    ("residuals", "options", "cause"),
    [
        (lambda b: decay(b)[: 30 - (b[0] != 1)], {}, "length from 30 to 29"),
        (lambda b: decay(b) @ decay(b), {}, "one number"),
        (lambda b: decay(b)[:, None] - Y, {}, r"shape \(30, 30\)"),
        (lambda b: None, {}, "`return` missing"),
        (lambda b: ["a"], {}, "real numbers"),
        (lambda b: [], {}, "empty"),
        (3, {}, "residuals must be callable"),
        (decay, {"jacobian": lambda b: decay_jacobian(b).T}, "transposed"),
        (decay, {"gradient": decay}, "give `jacobian`"),
        (decay, {"method": "bfgs"}, "gauss-newton"),
        (decay, {"method": nl.BfgsMethod}, "AbstractLeastSquaresMethod"),
        (decay, {"known_deviation": True}, "known_deviations"),
        (lambda b: decay(b[0]), {"vectorized": True}, "one vector a row"),
    ],
)
def test_bad_input_names_the_cause(residuals, options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        nl.least_squares(residuals, START, **options)


def test_minimize_points_here():
    with pytest.raises(ValueError, match="least_squares"):
        nl.minimize(decay, START)


@pytest.mark.parametrize("budget", [1, 3, 9])
def test_a_spent_budget_leaves_the_best_point_and_no_errors(budget):
    seen = []
    fit = nl.least_squares(lambda b: seen.append(b) or decay(b), START, max_evaluations=budget)
    assert fit.status == "max-evaluations" and fit.function_evaluations == len(seen) == budget
    assert fit.fun == min(decay(b) @ decay(b) for b in seen) == fit.residuals @ fit.residuals
    assert np.isnan(fit.standard_errors).all() and "± nan" in str(fit)


def test_a_start_outside_the_domain_and_a_callback_end_the_run():
    assert nl.least_squares(lambda x: np.log(-x), [1.0]).status == "non-finite"
    assert nl.least_squares(decay, START, callback=lambda step: True).iterations == 1


def test_batches_give_the_same_fit():
    plain, shapes = nl.least_squares(decay, START), []

    def many(points):
        shapes.append(points.shape)
        return [decay(b) for b in points]

    with ThreadPoolExecutor(2) as pool:
        assert np.array_equal(nl.least_squares(decay, START, executor=pool).x, plain.x)
    assert np.array_equal(nl.least_squares(many, START, vectorized=True).x, plain.x)
    assert (3, 3) in shapes


def test_a_fit_and_its_method_pickle_and_print():
    method = nl.LevenbergMarquardtMethod(decay, 1e-6, START, jacobian=decay_jacobian)
    fit = method.run()
    for twin in (pickle.loads(pickle.dumps(fit)), pickle.loads(pickle.dumps(method)).run()):
        assert np.array_equal(twin.covariance, fit.covariance) and str(twin) == str(fit)
    assert f"± {np.sqrt(COVARIANCE[1, 1]):.3g}" in str(fit)


@pytest.mark.parametrize("base", [nl.LevenbergMarquardtMethod, nl.GaussNewtonMethod])
def test_overrides_are_honoured(base):
    matrices, jacobian = [], decay_jacobian(START)

    class Halved(base):
        def get_direction(self, hesse_matrix, gradient, eps, default_p):
            matrices.append(np.asarray(hesse_matrix))
            return super().get_direction(hesse_matrix, gradient, eps, default_p) / 2

    class Timid(base):
        def get_alpha(self, xk, pk):
            return 0.5

    class Weighted(base):
        def get_fit_direction(self, jacobian, residuals):
            return super().get_fit_direction(jacobian, residuals / 2)

    whole = np.linalg.lstsq(jacobian, -decay(START), rcond=None)[0]
    fits = [
        nl.least_squares(decay, START, decay_jacobian, method=m) for m in (Halved, Timid, Weighted)
    ]
    assert all(fit.success and fit.x == pytest.approx(BEST.x, rel=1e-5) for fit in fits)
    assert matrices[0] == pytest.approx(jacobian.T @ jacobian)
    assert fits[0].steps[0].p == pytest.approx(whole / 2) and fits[1].steps[0].alpha == 0.5
    last = fits[2].steps[-3:-1]
    assert np.linalg.norm(last[1].p) == pytest.approx(np.linalg.norm(last[0].p) / 2, rel=0.1)


@pytest.mark.slow
def test_memory_is_proportional_to_the_jacobian():
    rng = np.random.default_rng(0)
    matrix, truth = rng.normal(size=(1_000_000, 10)), np.linspace(0.1, 0.3, 10)
    data = np.tanh(matrix @ truth) + rng.normal(0, 0.1, len(matrix))
    tracemalloc.start()
    fit = nl.least_squares(lambda x: np.tanh(matrix @ x) - data, np.full(10, 0.2))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert fit.success and (np.abs(fit.x - truth) < 4 * fit.standard_errors).all()
    assert peak < 12 * matrix.nbytes


def test_a_tiny_prefactor_in_a_curved_valley_is_no_false_minimum():
    t = np.linspace(50, 125, 16)
    y = 0.005 * np.exp(6000 / (t + 350))
    start = [y[0] / np.exp(2e5 / 2350), 2e5, 2300]
    fit = nl.least_squares(lambda b: b[0] * np.exp(b[1] / (t + b[2])) - y, start)
    assert fit.success == np.allclose(fit.x, [0.005, 6000, 350], rtol=1e-5)
