import itertools

import numpy as np
import pytest

import newton_lab as nl
from tests.helpers import exactly


def steps_with(errors):
    class Given(nl.IterativeMethod):
        def iterate(self):
            return (nl.Step(1.0, [b], [b - a], b * b) for a, b in itertools.pairwise(errors))

    return Given(lambda x: x @ x, 1e-300, errors[0]).run().steps


@pytest.mark.parametrize("minimum", [None, [0]])
@pytest.mark.parametrize(
    ("errors", "kind"),
    [
        ([0.5**k for k in range(30)], "linear"),
        ([0.01**k for k in range(7)], "linear"),
        ([0.5 ** (2**k) for k in range(7)], "quadratic"),
        ([0.5 ** (1.618**k) for k in range(9)], "superlinear"),
        ([1 / k for k in range(1, 300)], "sublinear"),
        ([1, 0.5], "unknown"),
        ([2.0**k for k in range(9)], "unknown"),
    ],
)
def test_the_order_of_known_sequences(errors, kind, minimum):
    assert nl.convergence_order(steps_with(errors), minimum=minimum).kind == kind


@pytest.mark.parametrize(
    ("problem", "method", "order"),
    [
        ("himmelblau", "descend", "quadratic"),
        ("rosenbrock", "trust-region", "quadratic"),
        ("rosenbrock", "descend", "quadratic"),
        ("rosenbrock", "bfgs", "superlinear"),
        ("rosenbrock", "lbfgs", "superlinear"),
        ("quartic-bowl", "classic-newton", "linear (0.667)"),
    ],
)
def test_the_order_of_real_runs(problem, method, order):
    assert str(nl.convergence_order(exactly(nl.problems.get(problem), method).steps)) == order


def orders(problem, method, count=12, **options):
    """The orders of the successful runs from seeded starts."""
    starts = problem.start + np.random.default_rng(7).normal(0, 2, (count, problem.start.size))
    results = (exactly(problem, method, start, **options) for start in starts)
    return [nl.convergence_order(result.steps) for result in results if result.success]


@pytest.mark.parametrize("minimum", [None, [0]])
@pytest.mark.parametrize(
    ("error", "allowed"),
    [
        (lambda k: 1 / (k + 1), {"sublinear"}),
        (lambda k: 1 / (k + 1) ** 0.5, {"sublinear"}),
        (lambda k: 0.9**k, {"linear"}),
        (lambda k: 0.1**k, {"linear"}),
        (lambda k: 0.5**k * (1 + k % 2 / 2), {"linear"}),
    ],
)
def test_no_stretch_of_a_sequence_is_given_another_order(error, allowed, minimum):
    runs = (steps_with([error(k) for k in range(count)]) for count in range(2, 60))
    assert {nl.convergence_order(s, minimum=minimum).kind for s in runs} == {"unknown", *allowed}


def test_a_slow_start_does_not_make_a_linear_end_superlinear():
    for fast_steps in range(4, 9):
        errors = [0.9**k for k in range(5)] + [0.6 * 0.1**k for k in range(1, fast_steps + 2)]
        order = nl.convergence_order(steps_with(errors), minimum=[0])
        assert order.kind == "linear" and order.ratio == pytest.approx(0.1)


@pytest.mark.parametrize("method", ["classic-newton", "descend", "dfp", "conjugate-directions"])
def test_newton_and_exact_conjugate_steps_end_on_a_quadratic(method):
    kinds = [order.kind for order in orders(nl.problems.get("booth"), method)]
    assert set(kinds) <= {"finite", "unknown"} and kinds.count("finite") >= 10


@pytest.mark.parametrize("method", ["step-splitting", "steepest-descent", "coordinate-descent"])
@pytest.mark.parametrize("bowl", [nl.problems.get("booth"), nl.problems.random_quadratic(5, 10)])
def test_first_order_methods_are_linear_on_a_quadratic(method, bowl):
    kinds = [order.kind for order in orders(bowl, method)]
    assert set(kinds) <= {"linear", "unknown"} and kinds.count("linear") >= 8


@pytest.mark.parametrize("method", ["descend", "trust-region"])
def test_newton_is_quadratic_at_a_regular_minimum(method):
    kinds = [order.kind for order in orders(nl.problems.get("himmelblau"), method)]
    assert set(kinds) <= {"quadratic", "superlinear", "unknown"} and kinds.count("quadratic") >= 9


def test_bfgs_is_superlinear_and_not_quadratic():
    kinds = [order.kind for order in orders(nl.problems.get("rosenbrock"), "bfgs")]
    assert set(kinds) <= {"superlinear", "unknown"} and kinds.count("superlinear") >= 7


def test_newton_on_a_fourth_power_keeps_two_thirds_of_the_error():
    found = orders(nl.problems.get("quartic-bowl"), "classic-newton")
    assert [str(order) for order in found] == ["linear (0.667)"] * 12


def test_a_short_step_from_beside_the_minimum_is_not_finite_termination():
    steps = exactly(nl.problems.get("himmelblau"), "classic-newton", [3 + 1e-7, 2], eps=1e-12).steps
    assert nl.convergence_order(steps).kind == "unknown"


def test_the_order_column_on_booths_quadratic():
    booth, methods = nl.problems.get("booth"), ["classic-newton", "trust-region", "step-splitting"]
    study = nl.lab.compare(booth, methods=methods, gradient=booth.gradient, hessian=booth.hessian)
    assert [row[-1].split()[0] for row in study.table.rows] == ["finite", "finite", "linear"]
