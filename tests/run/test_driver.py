import math
import pickle
import time
import tracemalloc

import attrs
import numpy as np
import pytest

import newton_lab as nl
from newton_lab import PointKind, Status
from tests.helpers import ELLIPSE, ROSENBROCK, START, Recorded, assert_close, assert_solved, exactly

some_methods = pytest.mark.parametrize("method", [None, "bfgs", "descend", "nelder-mead"])


class Halving(nl.IterativeMethod):
    """From (8), with f = x²: x is 4, 2, 1, ... and the gradient 8, 4, 2, ..."""

    def iterate(self):
        x = self.start_point
        while True:
            yield (step := self.step_along(x, -x, 0.5))
            x = step.x


def halving(**options):
    return Halving(lambda x: x @ x, 1e-6, [8], gradient=lambda x: 2 * x, **options).run()


@pytest.mark.parametrize(
    ("stop", "iterations"),
    [
        (nl.GradientNorm(17), 0),
        (nl.GradientNorm(1.5), 4),
        (nl.StepLength(0.6), 4),
        (nl.StepLength(0.6, relative=True), 3),
        (nl.ValueChange(2), 4),
        (nl.ValueChange(2, relative=True), 3),
        (nl.TargetValue(0, 5), 2),
        (nl.TargetValue(0, 5) & nl.StepLength(0.6), 4),
        (nl.TargetValue(0, 5) | nl.StepLength(0.6), 2),
    ],
    ids=repr,
)
def test_stop_rules(stop, iterations):
    result = halving(stop=stop)
    assert result.iterations == iterations
    assert result.status is Status.STALLED and "Newton step" in result.message


def test_the_words_and_and_or_are_refused_between_rules():
    with pytest.raises(TypeError, match="&"):
        nl.GradientNorm(1) or nl.StepLength(1)


def test_eps_is_the_accuracy_in_x_even_for_a_slow_method():
    bowl = nl.problems.random_quadratic(3, 50)
    assert_solved(exactly(bowl, "constant-step", eps=1e-6, step=0.01), bowl.minima[0], 3e-6)


@some_methods
@pytest.mark.parametrize("budget", [1, 2, 10, 33])
def test_max_evaluations_is_a_ceiling_and_the_best_point_is_kept(method, budget):
    f = Recorded(ROSENBROCK)
    result = nl.minimize(f, START, method=method, max_evaluations=budget)
    assert f.calls == result.function_evaluations == budget
    assert result.status is Status.MAX_EVALUATIONS and not result.success
    assert result.fun == ROSENBROCK(result.x) == min(map(ROSENBROCK, f.points))


@some_methods
@pytest.mark.parametrize("budget", [0, 3])
def test_max_iterations(method, budget):
    result = nl.minimize(ROSENBROCK, START, method=method, max_iterations=budget)
    assert (result.status, result.iterations) == (Status.MAX_ITERATIONS, budget)


def test_max_seconds_stops_inside_a_gradient():
    def slow(x):
        time.sleep(0.01)
        return x @ x

    result = nl.minimize(slow, np.ones(50), method="bfgs", max_seconds=0.03)
    assert result.status is Status.MAX_SECONDS and 1 <= result.function_evaluations <= 4


def test_a_callback_sees_each_step_and_may_stop_the_run():
    seen = []
    assert list(halving(callback=seen.append).steps) == seen
    assert halving(callback=lambda step: step.x[0] < 3).iterations == 2
    assert halving(callback=lambda step: next(iter(()))).status is Status.CALLBACK
    assert halving(callback=lambda step: 17).success


@some_methods
def test_ctrl_c_is_raised_again_with_the_result(method):
    def impatient(x):
        if f.calls == 30:
            raise KeyboardInterrupt
        return ROSENBROCK(x)

    f = Recorded(impatient)
    with pytest.raises(KeyboardInterrupt) as caught:
        nl.minimize(f, START, method=method)
    result = caught.value.result
    assert result.status is Status.INTERRUPTED
    assert result.fun == min(map(ROSENBROCK, f.points[:-1])) and f.calls == 30


@some_methods
@pytest.mark.parametrize(
    "error", [KeyError(1), ValueError("x"), ZeroDivisionError(), StopIteration()]
)
def test_other_exceptions_reach_the_caller_unchanged(method, error):
    def failing(x):
        if f.calls == 9:
            raise error
        return ROSENBROCK(x)

    f = Recorded(failing)
    with pytest.raises(type(error)) as caught:
        nl.minimize(f, START, method=method)
    assert caught.value is error


@some_methods
def test_a_domain_error_at_the_start_reaches_the_caller(method):
    with pytest.raises(ValueError, match=r"math domain error|expected a positive"):
        nl.minimize(lambda x: math.log(x[0]), [-1], method=method)


@some_methods
@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf])
def test_a_start_that_is_not_finite_is_a_status(method, value):
    result = nl.minimize(lambda x: value, [1.0], method=method)
    assert (result.status, result.x[0], str(result.fun)) == (Status.NON_FINITE, 1, str(value))


@pytest.mark.parametrize(
    ("function", "start", "method", "status", "kind"),
    [
        (lambda x: math.sin(x[0]), [1], "classic-newton", "maximum", "maximum"),
        (lambda x: x[0] ** 2 - x[1] ** 2, [1, 1], "classic-newton", "saddle", "saddle"),
        (lambda x: x[0] * x[1], [0, 0], "bfgs", "saddle", "saddle"),
        (lambda x: x[0] ** 3, [0], "classic-newton", "saddle", "saddle"),
        (lambda x: 5.0, [1, 1], "bfgs", "plateau", "plateau"),
        (lambda x: x[0] + x[1] ** 2, [1, 1], "descend", "unbounded", "unknown"),
        (lambda x: math.log(1 + x[0] ** 2), [2], "classic-newton", "diverged", "unknown"),
        (lambda x: x[0] - math.log(x[0]), [3], "classic-newton", "non-finite", "unknown"),
        (lambda x: (x[0] - x[1]) ** 2, [3, 1], "bfgs", "converged", "minimum"),
        (lambda x: abs(x[0] - 1) + abs(x[1]), [3, 1], "nelder-mead", "converged", "minimum"),
    ],
)
def test_each_ending_has_its_status(function, start, method, status, kind):
    result = nl.minimize(function, start, method=method)
    assert (result.status, result.point_kind) == (status, kind)
    assert result.success == (status == "converged") and result.fun == function(result.x)


def test_newtons_approach_to_an_inflection_is_no_success():
    derivatives = {"gradient": lambda x: 3 * x**2, "hessian": lambda x: 6 * x}
    result = nl.minimize(lambda x: x**3, [1], method="classic-newton", **derivatives)
    assert result.status is Status.SADDLE and 0 < result.x[0] < 1e-6


def test_a_kink_that_traps_a_method_is_no_success():
    def ridge(x):
        return 10 * abs(x[0] - x[1]) + (x[0] + x[1] - 2) ** 2

    assert nl.minimize(ridge, [0, 0], method="coordinate-descent").status is Status.STALLED


@pytest.mark.parametrize("size", [5, 400])
def test_a_saddle_that_symmetry_hides_is_found_at_any_size(size):
    signs = np.r_[-1.0, np.ones(size - 1)]
    start = np.r_[0.0, np.ones(size - 1)]
    result = nl.minimize(
        lambda x: (signs @ x**2, 2 * signs * x), start, method="lbfgs", gradient=True
    )
    assert result.status is Status.SADDLE


@pytest.mark.parametrize("unit", [1e-100, 1.0, 1e100])
def test_a_hidden_saddle_is_found_where_f_is_exactly_zero(unit):
    signs = np.r_[-unit, np.full(399, unit)]
    result = nl.minimize(
        lambda x: (signs @ x**2, 2 * signs * x), np.zeros(400), method="lbfgs", gradient=True
    )
    assert result.status is Status.SADDLE


def test_meeting_the_reports_stop_rule_is_not_a_success():
    method = nl.ClassicNewtonMethod.as_in_report(ROSENBROCK, 1e-5, START)
    with pytest.warns(nl.ConvergenceWarning, match="short of a minimum"):
        assert_close(method.minimize(), [0.9970, 0.9940], 5e-5)
    assert method.run().point_kind is PointKind.NOT_STATIONARY


def test_minimize_raises_with_the_result_when_the_rule_was_not_met():
    method = nl.BfgsMethod(ROSENBROCK, 1e-6, START, max_evaluations=20)
    with pytest.raises(nl.ConvergenceError, match="20 evaluations") as caught:
        method.minimize()
    assert pickle.loads(pickle.dumps(caught.value)).result.fun < ROSENBROCK(START)
    assert method.function(np.ones(2)) == 0


def test_the_end_check_costs_little_beside_the_run():
    problem, ends = nl.problems.extended_rosenbrock(1000), []
    f = Recorded(lambda x: (problem(x), problem.gradient(x)))
    nl.minimize(
        f, problem.start, method="lbfgs", gradient=True, callback=lambda _: ends.append(f.calls)
    )
    assert f.calls < 1.5 * ends[-1]


def test_the_record_of_a_run():
    result = halving(max_iterations=3)
    steps = result.steps
    assert steps[-1] == nl.Step(0.5, [1], [-2], 1.0) and steps[1:] == [steps[1], steps[2]]
    assert steps.points.tolist() == [[8], [4], [2], [1]] and steps.values.tolist() == [64, 16, 4, 1]
    assert steps.alphas.tolist() == [0.5] * 3 and steps.lengths.tolist() == [4, 2, 1]
    assert str(steps).split()[:10] == (
        [
            "k",
            "alpha",
            "x",
            "p",
            "f(x)",
            "0",
            "0.5000000",
            "(4.0000000)",
            "(-8.0000000)",
            "16.0000000",
        ]
    )
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        result.fun = 0
    with pytest.raises(ValueError, match="read-only"):
        steps[0].x[0] = 0


def test_a_long_run_keeps_32_mb_of_vectors_and_then_scalars():
    tracemalloc.start()
    result = Halving(lambda x: x @ x, 1e-300, np.ones(50_000), max_iterations=300).run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40e6 and not result.steps.is_complete
    assert result.steps[-1].x.size == 0 and result.steps[-1].fun == 50_000 * 0.25**300
    assert result.steps[0].x.size == 50_000 and len(result.steps.values) == 301


def test_a_method_that_reuses_its_buffer_is_recorded_truthfully():
    class InPlace(nl.IterativeMethod):
        def iterate(self):
            x = self.start_point.copy()
            while True:
                x /= 2
                yield nl.Step(1.0, x, -x, self.function(x))

    assert InPlace(ELLIPSE, 1e-6, [4, 4]).run().steps.points[:3, 0].tolist() == [4, 2, 1]


def test_the_record_counts_the_evaluations_at_each_step():
    assert halving(max_iterations=3).steps.evaluations.tolist() == [[2, 0, 0], [3, 0, 0], [4, 0, 0]]


@pytest.mark.parametrize("gradient", [None, ROSENBROCK.gradient])
def test_a_run_that_spends_its_last_iteration_on_arriving_is_a_success(gradient):
    count = nl.minimize(ROSENBROCK, START, gradient=gradient).iterations
    assert_solved(nl.minimize(ROSENBROCK, START, gradient=gradient, max_iterations=count), 1)
    assert_solved(exactly(ELLIPSE, "classic-newton", max_iterations=1), 0)
    assert_solved(nl.minimize(ROSENBROCK, [1, 1], gradient=gradient, max_iterations=0), 1)


def test_anything_else_at_the_last_iteration_stays_max_iterations():
    def newton(f, **options):
        return nl.minimize(f, [1, 1], method="classic-newton", max_iterations=1, **options)

    assert newton(lambda x: x[0] ** 2 - 1e-3 * x[1] ** 2).status is Status.MAX_ITERATIONS
    budget = newton(ELLIPSE).steps.evaluations[-1, 0] + 5  # too little for the check
    short = newton(ELLIPSE, max_evaluations=int(budget))
    assert (short.status, short.function_evaluations) == (Status.MAX_ITERATIONS, budget)


def test_a_point_that_is_plainly_no_minimum_is_not_paid_for():
    result = nl.minimize(lambda x: x**2 @ x**2, np.arange(30), method="bfgs", max_iterations=2)
    assert result.function_evaluations <= result.steps.evaluations[-1, 0] + 4
