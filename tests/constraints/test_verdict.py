"""The verdict on the seeded families that the benchmark runs too."""

import numpy as np
import pytest
from scipy import optimize

import newton_lab as nl
from benchmarks.constraint_families import FAMILIES, has_minimum, solve
from benchmarks.constraints import convex_problem


def assert_true_verdict(name, seed, disguise, has_derivatives):
    result, is_right = solve(name, seed, disguise, has_derivatives)
    assert is_right or not result.success, (seed, result)
    if disguise != "origin" and has_minimum(name):
        assert result.success, (seed, result)


@pytest.mark.parametrize("has_derivatives", [False, True])
@pytest.mark.parametrize("name", FAMILIES)
def test_a_family(name, has_derivatives):
    assert_true_verdict(name, int(has_derivatives), "units", has_derivatives)


@pytest.mark.slow
@pytest.mark.parametrize("has_derivatives", [False, True])
@pytest.mark.parametrize("disguise", ["plain", "units", "origin"])
@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_with_more_seeds(name, disguise, has_derivatives):
    for seed in (2, 3):
        assert_true_verdict(name, seed, disguise, has_derivatives)


@pytest.mark.parametrize(
    ("name", "seed", "disguise", "has_derivatives"),
    [
        ("inflection_along_the_constraint", 6, "origin", True),  # y₁ enters the constraint linearly
        ("inflection_along_the_constraint", 10, "origin", False),
        ("asymptote_on_an_exponential", 7, "origin", False),  # x goes far beyond the underflow
        ("asymptote_on_an_exponential", 39, "plain", False),  # only the basic variable runs off
        ("asymptote_on_a_hyperbola", 39, "origin", False),
        ("weakly_active_saddle", 36, "origin", False),  # f and its gradient are 0 at the start
        ("weakly_active_saddle", 100, "units", True),  # a zero start hides a tiny unit
        ("weakly_active_saddle", 109, "units", True),
        ("discs_that_nearly_touch", 24, "origin", True),  # the first steps go far astray
        ("unbounded_along_a_parabola", 3, "origin", False),
        ("saddle_at_a_degenerate_vertex", 8, "origin", True),  # one variable alone is far
        ("redundant_forms_of_a_circle", 5, "origin", False),  # differences hide the dependence
        ("complementarity", 9, "plain", True),  # a vanishing gradient looks independent
        ("complementarity", 11, "plain", False),
        ("flat_edge_of_a_linear_programme", 6, "plain", True),  # the edge is long beside the start
    ],
)
def test_a_hard_member_of_a_family(name, seed, disguise, has_derivatives):
    assert_true_verdict(name, seed, disguise, has_derivatives)


@pytest.mark.parametrize("size", [1e-7, 1e-4, 1e5, 1e9])
def test_an_answer_far_smaller_or_larger_than_the_start(size):
    target, start = np.array([1.0, -2.0, 2.0]), [0.3, 0.8, -0.5]
    sphere = nl.Constraint(lambda x: x @ x, size**2, size**2)
    result = nl.minimize(lambda x: np.sum((x / size - target) ** 2), start, constraints=sphere)
    assert result.success and result.x / size == pytest.approx(target / 3, abs=1e-4)
    result = nl.minimize(lambda x: x @ x, start, constraints=nl.Constraint(sum, low=3 * size))
    assert result.success and result.x / size == pytest.approx(np.ones(3), abs=1e-4)


def test_a_constraint_in_single_precision_is_not_called_infeasible():
    disc = nl.Constraint(lambda x: np.float32(x @ x), high=1)
    result = nl.minimize(lambda x: x[0], [2.0, 1.5], constraints=disc)
    assert result.status is not nl.Status.INFEASIBLE and result.x[0] == pytest.approx(-1, abs=1e-3)


def test_many_variables_with_one_unit_take_about_as_many_iterations_as_slsqp():
    f, gradient, options = convex_problem(100, 0, has_bounds=False)
    start = np.random.default_rng(0).normal(size=100)
    ours = nl.minimize(f, start, gradient=gradient, **options)
    theirs = optimize.minimize(f, start, jac=gradient, method="SLSQP", **options)
    assert (
        ours.success and ours.fun == pytest.approx(theirs.fun) and ours.iterations < 2 * theirs.nit
    )


@pytest.mark.parametrize("offset", [-100, 0, 100])
@pytest.mark.parametrize(
    ("term", "status"), [(np.reciprocal, "plateau"), (lambda t: -np.log(t), "unbounded")]
)
def test_a_constant_in_f_does_not_decide_whether_it_is_unbounded(term, status, offset):
    equal = nl.Constraint(lambda x: x[0] - x[1], 0, 0)
    result = nl.minimize(
        lambda x: offset + term(x[0]), [2, 2], bounds=[(1, None)] * 2, constraints=[equal]
    )
    assert result.status == status
