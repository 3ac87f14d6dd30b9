"""What a run with constraints reports: multipliers, failures, and runs that are cut short."""

import math

import numpy as np
import pytest
from scipy import optimize

import newton_lab as nl

METHODS = ["sqp", "quadratic-penalty", "log-barrier", "augmented-lagrangian"]
TARGET = np.array([3.0, 4.0])


def distance(x):
    return (x - TARGET) @ (x - TARGET)


def square(x):
    return x @ x


DISC = nl.Constraint(square, high=1, name="disc")


def hs71(product=25.0, radius=40.0, **options):
    """Return the result for problem 71 of Hock and Schittkowski, with these limits."""
    return nl.minimize(
        lambda x: x[0] * x[3] * x[:3].sum() + x[2],
        [1, 5, 5, 1],
        bounds=[(1, 5)] * 4,
        constraints=[nl.Constraint(np.prod, product), nl.Constraint(square, radius, radius)],
        **options,
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_published_minimum(method):
    result = hs71(method=method)
    assert result.success and result.fun == pytest.approx(17.0140173, abs=1e-6)
    assert result.x == pytest.approx([1, 4.7429994, 3.8211503, 1.3794082], abs=1e-5)
    assert result.at_lower == (0,) and all(each.is_active for each in result.constraints)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("sign", "low", "high"), [(1, None, 4), (-1, -4, None), (1, 4, 4)])
def test_the_multiplier_of_a_disc(method, sign, low, high):
    """With x·x ≤ b the least f is (5 − √b)², whose derivative at b = 4 is −1.5."""
    constraints = [nl.Constraint(lambda x: sign * square(x), low, high), nl.Constraint(sum, -9, 9)]
    result = nl.minimize(distance, [1, 0], constraints=constraints, method=method)
    disc, idle = result.constraints
    assert result.success and disc.is_active and disc.value == pytest.approx(4 * sign)
    assert disc.multiplier == pytest.approx(-1.5 * sign, rel=1e-5)
    assert (idle.is_active, idle.multiplier, idle.violation) == (False, 0, 0)
    assert idle.value == pytest.approx(2.8) and "constraint 0 is active" in result.message


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("has_gradient", [False, True])
def test_the_multipliers_of_a_quadratic_programme_in_any_units(seed, has_gradient):
    rng = np.random.default_rng(seed)
    units = 10 ** rng.uniform(-4, 4, 3)
    root, rows, limits = rng.normal(size=(8, 6)), rng.normal(size=(3, 6)), rng.normal(size=3)
    hessian, rows, limits = root.T @ root, rows * units[:, None], limits * units
    result = nl.minimize(
        lambda x: x @ hessian @ x / 2,
        np.ones(6),
        gradient=hessian.dot if has_gradient else None,
        constraints=optimize.LinearConstraint(rows, limits, limits),
    )
    expected = np.linalg.solve(rows @ np.linalg.solve(hessian, rows.T), limits) * units
    found = [each.multiplier for each in result.constraints] * units
    assert found == pytest.approx(expected, abs=1e-4 * np.abs(expected).max())


def test_a_multiplier_is_the_change_of_the_least_value_with_its_limit():
    product, radius = (each.multiplier for each in hs71().constraints)
    assert product == pytest.approx((hs71(25.1).fun - hs71(24.9).fun) / 0.2, rel=1e-4)
    assert radius == pytest.approx((hs71(25, 40.1).fun - hs71(25, 39.9).fun) / 0.2, rel=1e-4)


def test_the_shadow_prices_of_a_linear_programme():
    cost, rows, limits = np.array([-3.0, -5.0]), [[1, 0], [0, 2], [3, 2]], [4, 12, 18]
    expected = optimize.linprog(cost, rows, limits)
    constraint = nl.Constraint(lambda x: rows @ x, high=limits, name="plant")
    result = nl.minimize(cost.dot, [0, 0], bounds=[(0, None)] * 2, constraints=constraint)
    assert result.success and result.x == pytest.approx(expected.x)
    assert [each.name for each in result.constraints] == ["plant[0]", "plant[1]", "plant[2]"]
    found = [each.multiplier for each in result.constraints]
    assert found == pytest.approx(expected.ineqlin.marginals, abs=1e-6)


def test_redundant_constraints_share_one_multiplier():
    result = nl.minimize(distance, [1, -2], constraints=[DISC, DISC, nl.Constraint(square, 1, 1)])
    assert result.success and all(each.is_active for each in result.constraints)
    assert sum(each.multiplier for each in result.constraints) == pytest.approx(-4, rel=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_a_conflict_is_named_as_a_local_finding(method):
    far = nl.Constraint(lambda x: x[0], low=2, name="far")
    constraints = [nl.Constraint(sum, -9, 9, name="idle"), DISC, far]
    result = nl.minimize(distance, [0, 1], constraints=constraints, method=method)
    assert result.status is nl.Status.INFEASIBLE and not result.success
    assert "disc and far are in conflict" in result.message and "local finding" in result.message
    assert "idle" not in result.message and math.isnan(result.constraints[1].multiplier)


def test_a_conflict_with_the_bounds():
    result = nl.minimize(distance, [3, 3], constraints=DISC, bounds=[(2, 5), (None, None)])
    assert result.status is nl.Status.INFEASIBLE and "within the bounds" in result.message
    assert result.constraints[0].violation == pytest.approx(3, abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_a_wrong_derivative_is_named(method):
    wrong = nl.Constraint(square, high=1, jacobian=lambda x: x * [2, 1], name="disc")
    result = nl.minimize(distance, [0.5, 0.2], constraints=wrong, method=method)
    assert result.status is nl.Status.WRONG_GRADIENT
    assert "Jacobian of disc" in result.message and "x[1]" in result.message
    options = {"constraints": DISC, "method": method, "gradient": lambda x: 2 * x - TARGET}
    result = nl.minimize(distance, [0.5, 0.2], **options)
    assert result.status is nl.Status.WRONG_GRADIENT and "gradient disagrees" in result.message


@pytest.mark.parametrize("method", METHODS)
def test_no_function_is_called_outside_the_bounds(method):
    points = []

    def watched(function):
        return lambda x: points.append(x.copy()) or function(x)

    bounds = [(0, 0.5), (0, 1), (2, 2)]
    result = nl.minimize(
        watched(lambda x: distance(x[:2]) + x[2]),
        [0, 1, 2],
        bounds=bounds,
        constraints=nl.Constraint(watched(square), high=5),
        method=method,
    )
    low, high = np.transpose(bounds)
    assert ((low <= points) & (points <= high)).all()
    assert result.success and result.x == pytest.approx([0.5, math.sqrt(0.75), 2], abs=1e-5)


def test_an_unbounded_problem_and_one_that_only_asks_for_a_feasible_point():
    above = nl.Constraint(lambda x: x[1] - x[0], low=0)
    assert nl.minimize(lambda x: -x[0], [0, 1], constraints=above).status is nl.Status.UNBOUNDED
    result = nl.minimize(lambda _: 0, [3, 3], constraints=nl.Constraint(square, 1, 1))
    assert result.success and square(result.x) == pytest.approx(1)


def test_a_constraint_that_is_undefined_in_places():
    logarithm = nl.Constraint(lambda x: math.log(x[0]) + math.log(x[1]), low=0, name="log")
    result = nl.minimize(sum, [9, 0.01], constraints=logarithm)
    assert result.success and result.x == pytest.approx([1, 1], abs=1e-5)
    result = nl.minimize(sum, [1, 1], constraints=nl.Constraint(lambda _: math.nan, 0, name="gap"))
    assert result.status is nl.Status.NON_FINITE and "gap is not finite" in result.message


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("budget", [1, 4, 9, 15])
def test_a_run_that_is_cut_short_returns_a_feasible_point_if_it_saw_one(method, budget):
    options = {"constraints": DISC, "method": method, "max_evaluations": budget}
    result = nl.minimize(distance, [0.1, 0], **options)
    assert result.status is nl.Status.MAX_EVALUATIONS and result.function_evaluations <= budget
    assert square(result.x) <= 1 + 1e-7 and result.fun == distance(result.x) <= distance([0.1, 0])
    assert "best feasible point" in result.message


def test_a_run_that_saw_no_feasible_point_returns_the_least_infeasible():
    result = nl.minimize(distance, [30, 40], constraints=DISC, max_iterations=2)
    assert result.status is nl.Status.MAX_ITERATIONS and result.iterations == 2
    assert "least infeasible" in result.message and "disc" in result.message
    least = min(square(step.x) for step in result.steps) - 1
    assert 0 < result.constraints[0].violation == pytest.approx(least, rel=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_callbacks_and_the_record(method):
    seen = []
    result = hs71(method=method, callback=seen.append)
    assert [step.x.tolist() for step in seen] == result.steps.points[1:].tolist()
    assert seen[-1].x.tolist() == result.x.tolist() and seen[-1].details["violation"] < 1e-6
    stopped = hs71(method=method, callback=lambda _: True)
    assert stopped.status is nl.Status.CALLBACK and stopped.iterations == 1
    assert hs71(method=method, max_seconds=1e-9).status is nl.Status.MAX_SECONDS


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("error", [KeyError, KeyboardInterrupt, StopIteration])
def test_an_exception_in_a_constraint_carries_the_result(method, error):
    calls = iter(range(100))

    def failing(x):
        if next(calls) == 12:
            raise error
        return square(x)

    with pytest.raises(error) as caught:
        nl.minimize(distance, [0.1, 0], constraints=nl.Constraint(failing, high=1), method=method)
    result = caught.value.result
    assert result.status is nl.Status.INTERRUPTED and result.constraints[0].violation < 1e-7


@pytest.mark.parametrize("method", METHODS)
def test_a_users_stop_rule_does_not_make_a_success(method):
    result = hs71(method=method, stop=nl.ValueChange(100))
    assert result.stop_rule_met and not result.success


def test_an_override_of_f_is_honoured():
    class Farthest(nl.SqpMethod):
        def function(self, x):
            return -super().function(x)

    result = Farthest(distance, 1e-6, [0.1, 0], constraints=DISC).run()
    assert result.success and result.x == pytest.approx(-TARGET / 5, abs=1e-6)


@pytest.mark.parametrize(("radius", "is_right"), [(1.0, True), (0.9, False), (1.1, False)])
def test_a_users_own_method_gets_the_same_verdict(radius, is_right):
    class OntoTheCircle(nl.AbstractConstrainedMethod):
        def iterate(self):
            x = self.start_point
            while True:
                y = x - 0.1 * self.gradient(x)
                y *= radius * math.sqrt(self.limits[1, 0] / self.constraint_values(y)[0])
                yield self.step_along(x, y - x, 1.0)
                x = y

    result = nl.minimize(distance, [1, 0], constraints=DISC, method=OntoTheCircle)
    assert result.success is is_right
    assert not is_right or result.constraints[0].multiplier == pytest.approx(-4, rel=1e-4)
