"""The textbook methods, on min x² subject to x ≥ 1, whose inner minimisers have closed forms."""

import itertools
import math

import numpy as np
import pytest

import newton_lab as nl

AT_LEAST_ONE = nl.Constraint(lambda x: x[0], low=1)
PENALTY_METHODS = ["quadratic-penalty", "log-barrier", "augmented-lagrangian"]


def run(method, start=3.0, **options):
    options = {"constraints": AT_LEAST_ONE, "method": method} | options
    return nl.minimize(lambda x: x @ x, np.atleast_1d(start), **options)


def test_the_quadratic_penalty_comes_from_outside():
    result = run("quadratic-penalty")
    assert result.success
    for k, step in enumerate(result.steps[:5]):
        weight = step.details["weight"]
        assert weight == 10**k and step.x[0] == pytest.approx(weight / (2 + weight), abs=1e-7)
        assert step.details["violation"] == pytest.approx(1 - step.x[0])


@pytest.mark.parametrize("start", [3.0, 1.0, -5.0])
def test_the_barrier_stays_inside_from_any_start(start):
    result = run("log-barrier", start)
    assert result.success and (result.steps.points[1:] > 1).all()
    for k, step in enumerate(result.steps[:5]):
        assert step.details["weight"] == pytest.approx(0.1**k)
        assert step.x[0] == pytest.approx((1 + math.sqrt(1 + 2 * 0.1**k)) / 2, abs=1e-7)


def test_the_augmented_lagrangian_converges_linearly_at_a_fixed_weight():
    result = run("augmented-lagrangian", 0.0, weight=18)
    assert result.success and [step.details["weight"] for step in result.steps[:6]] == [18] * 6
    errors = [1 - step.x[0] for step in result.steps[:4]]
    assert errors == pytest.approx([1e-1, 1e-2, 1e-3, 1e-4], rel=1e-3)


def test_the_hook_sets_the_next_weight():
    class Doubling(nl.QuadraticPenaltyMethod):
        def next_weight(self, weight, violation, previous_violation):
            seen.append((violation, previous_violation))
            return 2 * weight

    seen = []
    result = run(Doubling, 0.0, weight=2)
    assert result.success and [step.details["weight"] for step in result.steps[:3]] == [2, 4, 8]
    assert seen[:2] == [pytest.approx((1 / 2, 1)), pytest.approx((1 / 3, 1 / 2))]


def test_a_weight_that_never_grows_gives_no_success():
    class Constant(nl.QuadraticPenaltyMethod):
        def next_weight(self, weight, violation, previous_violation):
            return weight

    result = run(Constant)
    assert result.status is nl.Status.STALLED and "not met" in result.message


@pytest.mark.parametrize(
    ("method", "inner"),
    list(itertools.product(PENALTY_METHODS, ["bfgs", "marquardt", "nelder-mead"])),
)
def test_any_unconstrained_method_makes_the_inner_runs(method, inner):
    line = nl.Constraint(lambda x: x[0] + 2 * x[1], low=5)
    result = run(method, [3.0, 3.0], constraints=line, inner=inner)
    assert result.success and result.x == pytest.approx([1, 2], abs=2e-4)  # 1e-4 of |x|


def test_a_users_method_makes_the_inner_runs_with_its_options():
    class Mine(nl.BfgsMethod):
        def __init__(self, function, eps, start, log):
            super().__init__(function, eps, start)
            log.append(start[0])

    starts = []
    result = run("augmented-lagrangian", inner=Mine, inner_options={"log": starts})
    assert result.success and starts == result.steps.points[:-1, 0].tolist()


def test_a_penalty_that_is_too_weak_at_first_is_raised():
    """f + penalty is unbounded until the weight exceeds 20."""
    options = {"constraints": nl.Constraint(lambda x: x[0], 1, 1), "method": "quadratic-penalty"}
    result = nl.minimize(lambda x: -10 * x[0] ** 2 + x[1] ** 2, [0.5, 1], **options)
    assert result.success and result.x == pytest.approx([1, 0], abs=1e-5)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"inner": "bgfs"}, ValueError, "bfgs"),
        ({"inner": 3}, TypeError, "inner must be"),
        ({"inner": "bfgs", "bounds": [(0, 9)]}, ValueError, "takes no bounds"),
        ({"inner_options": {"memry": 3}, "inner": "lbfgs"}, TypeError, "memry"),
        ({"weight": 0}, ValueError, "weight"),
    ],
)
def test_bad_options(options, error, words):
    with pytest.raises(error, match=words):
        run("quadratic-penalty", **options)


def test_the_augmented_lagrangian_raises_a_weak_penalty_from_a_feasible_start():
    band = nl.Constraint(lambda x: x[0], -1, 1)
    result = nl.minimize(
        lambda x: -10 * x[0] ** 2, [0.5], constraints=band, method="augmented-lagrangian"
    )
    assert (
        result.success and result.x == pytest.approx([1]) and result.steps[0].details["weight"] > 20
    )


@pytest.mark.parametrize("method", PENALTY_METHODS)
def test_a_minimum_inside_the_feasible_set(method):
    inactive = nl.Constraint(lambda x: x @ x, high=9)
    result = nl.minimize(
        lambda x: np.cosh(x - 1).sum(), [0, 2], constraints=inactive, method=method
    )
    assert result.success and result.x == pytest.approx([1, 1], abs=1e-5)
    assert result.constraints[0].multiplier == 0 and "No constraint is active" in result.message
