"""A result is the method's own best point, and says how a stop rule or a refusal ended the run."""

import itertools
import math

import numpy as np
import pytest

import newton_lab as nl
from newton_lab import Status
from tests.helpers import ELLIPSE, ROSENBROCK, START, Recorded, assert_solved, exactly


class SpectralSteps(nl.AbstractGradientMethod):
    """Barzilai and Borwein's steps, tested against the highest of the last ten values."""

    def next_direction(self, gradient, prev_gradient, prev_step):
        s, y = prev_step.alpha * prev_step.p, gradient - prev_gradient
        return -gradient * (s @ s / (s @ y) if s @ y > 0 else 1)

    def get_alpha(self, xk, pk):
        highest, slope = self.steps.values[-10:].max(), self.gradient(xk) @ pk
        trials = (0.5**k for k in itertools.count())
        return next(t for t in trials if self.function(xk + t * pk) <= highest + 1e-4 * t * slope)


class Scripted(nl.IterativeMethod):
    """It steps through the points of `path`."""

    path = ()

    def iterate(self):
        x = self.start_point
        for point in self.path:
            yield (step := self.step_along(x, point - x, 1))
            x = step.x


def along(path, function, start, **options):
    return nl.minimize(function, start, method=type("Path", (Scripted,), {"path": path}), **options)


@pytest.mark.parametrize("seed", range(12))
def test_a_non_monotone_method_succeeds_on_its_lowest_step(seed):
    start = np.random.default_rng(seed).uniform(-2, 2, 2)
    result = exactly(ROSENBROCK, SpectralSteps, start)
    assert_solved(result, 1)
    assert result.fun == result.steps.values.min() and (np.diff(result.steps.values) > 0).any()


def test_a_last_step_uphill_does_not_lose_the_minimum():
    assert along([1e-9, 3.0], lambda x: x @ x, [1]).x == pytest.approx(1e-9)
    short = along([0.5, 3.0], lambda x: x @ x, [1])
    assert (short.status, short.fun) == (Status.STALLED, 0.25)


def test_a_minimum_is_not_given_up_for_a_lower_point_on_a_slope():
    def wells(x):
        return min((x[0] - 2) ** 2, (x[0] + 2) ** 2 - 5)

    assert_solved(along([-1.0, 2.0], wells, [0]), 2)
    assert_solved(along([-2.0, 2.0], wells, [0]), -2)


@pytest.mark.parametrize("gradient", [None, ROSENBROCK.gradient])
def test_spent_iterations_return_a_step_and_no_probe(gradient):
    options = {"step": 1e-3, "gradient": gradient, "stop": nl.GradientNorm(1e-9)}
    result = nl.minimize(ROSENBROCK, START, method="constant-step", max_iterations=50, **options)
    assert result.status is Status.MAX_ITERATIONS and (result.x == result.steps[-1].x).all()


@pytest.mark.parametrize("budget", [{"max_iterations": 40}, {"max_evaluations": 60}])
def test_what_an_earlier_check_found_is_not_credited_to_the_method(budget):
    f, options = Recorded(ELLIPSE), {"gradient": ELLIPSE.gradient, "step": 1e-3, "eps": 0.01}
    result = nl.minimize(f, [1, 1], method="constant-step", **options, **budget)
    assert min(map(ELLIPSE, f.points)) < result.fun / 100, "the check has tried Newton's step"
    assert result.status.startswith("max") and result.fun == result.steps.values.min()


class Damped(nl.AbstractNewtonMethod):
    def before_each_run(self):
        self.shift = 1e-6

    def get_direction(self, hesse_matrix, gradient, eps, default_p):
        return -np.linalg.solve(hesse_matrix + nl.FullMatrix.identity(2) * self.shift, gradient)

    def get_alpha(self, xk, pk):
        is_lower = self.function(xk + pk) < self.function(xk)
        self.shift *= 0.3 if is_lower else 3
        return float(is_lower)


class OneTrialEachStep(nl.AbstractGradientMethod):
    def before_each_run(self):
        self.length = 1e3

    def get_alpha(self, xk, pk):
        is_lower = self.function(xk + self.length * pk) < self.function(xk)
        self.length /= 1 if is_lower else 2
        return self.length * is_lower


@pytest.mark.parametrize("stop", [None, nl.StepLength(1e-9), nl.ValueChange(1e-16)], ids=str)
@pytest.mark.parametrize(("cls", "problem"), [(Damped, ROSENBROCK), (OneTrialEachStep, ELLIPSE)])
def test_refused_trials_do_not_end_the_run(cls, problem, stop):
    result = exactly(problem, cls, stop=stop)
    assert_solved(result, problem.minima[0])
    assert (result.steps.alphas == 0).sum() > 10


def test_a_refusal_prompts_no_end_check():
    steps = exactly(ROSENBROCK, Damped).steps
    assert np.diff(steps.evaluations[:-1, 0]).max() <= 2


def test_a_method_that_refuses_every_trial_is_told_so():
    class Refusing(nl.SteepestDescentMethod):
        def get_alpha(self, xk, pk):
            return 0.0

    result = exactly(ELLIPSE, Refusing)
    assert result.status is Status.STALLED and "refused 100 trials" in result.message
    near = exactly(ROSENBROCK, Refusing, [1 + 1e-9, 1], stop=nl.GradientNorm(1e-30))
    assert near.success and near.iterations == 2


def test_a_step_outside_declared_bounds_is_an_error_that_names_the_cure():
    class Straying(nl.IterativeMethod):
        takes_bounds = True

        def iterate(self):
            yield nl.Step(1.0, [-1.0], [-2.0], 1.0)

    with pytest.raises(ValueError, match=r"step 0 left them.*self\.project"):
        nl.minimize(lambda x: x @ x, [1], method=Straying, bounds=[(0, 2)])


@pytest.mark.parametrize("unit", [1, 1e3])
@pytest.mark.parametrize("name", ["rosenbrock", "powell-singular", "beale", "log-bowl"])
def test_a_rule_met_near_the_minimum_reports_the_distance(name, unit):
    problem = nl.problems.get(name)
    minimum = np.array(problem.minima[0])
    result = nl.minimize(
        lambda x: problem(x / unit),
        unit * np.array(problem.start),
        method="bfgs",
        stop=nl.TargetValue(problem(minimum), 1e-3),
    )
    assert result.status is Status.STALLED and result.stop_rule_met and not result.success
    assert result.distance == pytest.approx(np.linalg.norm(result.x - unit * minimum), rel=0.3)
    assert result.message.startswith(f"Stop rule met, about {result.distance:.0e} from the minimum")
    assert (result.x == result.steps[-1].x).all()


@pytest.mark.parametrize(
    ("function", "start"),
    [
        (lambda x: x[0] ** 3, [0.01]),
        (lambda x: math.exp(-x[0]), [10]),
        (lambda x: x[0] ** 2 - x[1] ** 2, [0.01, 0]),
        (lambda x: 1e-6 * (x[0] - 100) ** 2, [1]),
    ],
    ids=["inflection", "asymptote", "saddle", "far minimum"],
)
def test_no_distance_is_claimed_without_a_minimum_nearby(function, start):
    result = nl.minimize(function, start, method="bfgs", stop=nl.GradientNorm(0.1))
    assert result.stop_rule_met and math.isnan(result.distance) and not result.success
    assert "Stop rule met" not in result.message


def test_a_budget_that_cannot_pay_for_the_distance_costs_nothing_else():
    options = {"method": "bfgs", "stop": nl.TargetValue(0, 1e-3)}
    whole = nl.minimize(ROSENBROCK, START, **options)
    cut = nl.minimize(ROSENBROCK, START, max_evaluations=whole.function_evaluations - 1, **options)
    assert (cut.status, cut.fun) == (Status.STALLED, whole.fun) and math.isnan(cut.distance)


def test_a_stopped_fit_is_not_lost_if_its_last_jacobian_raises():
    times, stops = np.linspace(0, 4, 30), []

    def residuals(b):
        return b[0] * np.exp(-b[1] * times) - 3 * np.exp(-1.3 * times)

    def jacobian(b):
        if stops:
            raise RuntimeError("the simulator is off")
        return np.exp(-b[1] * times)[:, None] * np.column_stack([times**0, -b[0] * times])

    try:
        fit = nl.least_squares(
            residuals, [1, 1], jacobian, callback=lambda step: not stops.append(step)
        )
    except RuntimeError as error:
        fit = error.result
    assert fit.iterations == 1 and fit.fun <= stops[0].fun
