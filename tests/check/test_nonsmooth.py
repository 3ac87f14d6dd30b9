"""Kinks, walls and edges: how they are told apart, and the restart that certifies a minimum."""

import functools

import attrs
import numpy as np
import pytest
from scipy.optimize import linprog

import newton_lab as nl
from newton_lab.check.hints import Hints
from newton_lab.check.nonsmooth import restarts
from newton_lab.check.smoothness import Smoothness, generic_smoothness
from newton_lab.lab import Formula
from newton_lab.solver.default.direct_search import nelder_mead
from tests.check.landscapes import both_tracks, check_at, noisy, tolerances_of, verdict_at


@pytest.mark.parametrize(
    ("function", "smoothness"),
    [
        (lambda x: 1 + x[0] ** 2, Smoothness.SMOOTH),
        (lambda x: 1 + x[0] ** 4, Smoothness.SMOOTH),
        (lambda x: 1 + np.log1p(1e-5 * np.tanh(10 * x[0]) ** 2), Smoothness.SMOOTH),
        (lambda x: 1 + abs(x[0]), Smoothness.KINK),
        (lambda x: 1 + max(abs(x[0]) - 1e-7, 0), Smoothness.KINK),
        (lambda x: 1 + abs(x[0]) ** 0.7, Smoothness.KINK_OR_NOISE),
        (lambda x: 1 + x[0] if x[0] >= 0 else 1e5, Smoothness.BARRIER),
        (lambda x: 1 + x[0] if x[0] >= 0 else np.inf, Smoothness.BARRIER),
        (lambda x: 1 + x[0] if x[0] >= 0 else np.nan, Smoothness.DOMAIN_BOUNDARY),
    ],
)
def test_the_power_at_which_f_rises_tells_its_smoothness(function, smoothness):
    with np.errstate(all="ignore"):
        assert generic_smoothness(tolerances_of(function, [0]).point) is smoothness


@pytest.mark.parametrize(
    ("error", "smoothness"), [(0, Smoothness.SMOOTH), (0.1, Smoothness.WRONG_SLOPE)]
)
def test_a_supplied_slope_is_compared_with_that_of_the_values(error, smoothness):
    tolerances = tolerances_of(lambda x: 1 + x[0] ** 2, [0], lambda x: 2 * x + error)
    assert generic_smoothness(tolerances.point) is smoothness


@both_tracks
@pytest.mark.parametrize("may_be_nonsmooth", [False, True])
def test_a_minimum_on_a_kink_is_certified_by_a_restart(may_be_nonsmooth, track):
    found = check_at(
        "1 + abs(x - 1) + 2*abs(y - x)", [1, 1], track, may_be_nonsmooth=may_be_nonsmooth
    )
    assert (found.verdict.status, found.is_nonsmooth) == ("converged", True)


@both_tracks
@pytest.mark.parametrize("may_be_nonsmooth", [False, True])
def test_a_kink_along_which_f_falls_is_no_minimum_though_each_coordinate_rises(
    may_be_nonsmooth, track
):
    formula = Formula("1 + 10*abs(y - x) + (x - 1)^2")
    found = check_at(formula, [2, 2], track, may_be_nonsmooth=may_be_nonsmooth)
    assert found.verdict.kind == "not-stationary"
    assert formula(found.lower) < formula([2, 2])


def test_the_edge_of_the_domain_is_no_success():
    assert verdict_at(lambda x: 1 + x[0] if x[0] >= 0 else np.nan, [0]).status == "non-finite"


def test_a_needle_that_no_restart_finds_again_is_not_certified():
    def function(x):
        return min(1 + 1e5 * abs(x[0] - 1), 1.5 + abs(x[0] - 1.1))

    verdict = verdict_at(function, [1], x_scale=np.ones(1))
    assert verdict.status == "stalled"
    assert "not be confirmed" in verdict.message


def test_a_restart_begins_no_higher_than_the_run_has_been():
    def function(x):
        return min(1 + 1e3 * abs(x[0] - 1), 3 + abs(abs(x[0] - 1) - 0.01))

    tolerances = tolerances_of(function, [1], start=np.array([1.001]), total_reduction=1.0)
    assert restarts(tolerances, is_kink=True).has_returned


def test_a_restart_that_goes_astray_is_tried_again_from_another_side():
    def function(x):
        return min(1 + np.abs(x - 1).sum(), 1.001 + np.abs(x - trap).sum())

    trap = np.full(2, np.inf)
    visited = []
    restarts(tolerances_of(lambda x: visited.append(x) or function(x), [1, 1]), is_kink=True)
    trap = visited[1]  # the first point after x itself
    assert restarts(tolerances_of(function, [1, 1]), is_kink=True).has_returned


@pytest.mark.parametrize(("x", "is_lower"), [([1, 1], False), ([1.5, 0.5], True)])
def test_along_a_wall_a_simplex_slides_to_any_lower_point(x, is_lower):
    tolerances = tolerances_of(lambda x: x @ x if x.sum() >= 2 else np.inf, x)
    search = functools.partial(nelder_mead, tolerances.evaluator)
    with np.errstate(all="ignore"):
        found = restarts(attrs.evolve(tolerances, hints=Hints(direct_search=search)), is_kink=False)
    assert (found.is_lower, found.has_returned) == (is_lower, True)
    assert found.lowest @ found.lowest == pytest.approx(2, abs=1e-3)


def test_without_a_simplex_a_wall_is_not_certified():
    assert verdict_at(lambda x: 1 + x[0] if x[0] >= 0 else np.inf, [0]).status != "converged"


@both_tracks
def test_a_kink_within_the_tolerance_of_x_counts_as_reached(track):
    verdict = verdict_at("abs(x - 1) + abs(y - 2)", [1 + 1e-5, 2], track, x_scale=np.ones(2))
    assert verdict.status == "converged"


def test_a_kink_just_beyond_the_first_step_shows_at_the_next():
    # From a step of 3e-4 the rise grows with the power 3.4, and then with 1.2.
    point = tolerances_of(lambda x: 1 + x[0] ** 2 + 0.05 * max(abs(x[0]) - 4e-4, 0), [0]).point
    assert generic_smoothness(point).is_kink


def test_a_parabola_that_turns_into_a_cone_further_out_is_smooth():
    def huber(x):
        return 1 + (x[0] ** 2 if abs(x[0]) < 3e-3 else 6e-3 * abs(x[0]) - 9e-6)

    assert generic_smoothness(tolerances_of(huber, [0]).point) is Smoothness.SMOOTH


def test_rises_that_drown_in_rounding_tell_no_smoothness():
    point = tolerances_of(lambda x: 1 + 1e-3 * abs(x[0]), [0]).point
    assert generic_smoothness(point._replace(noise=1e-5)) is Smoothness.SMOOTH


def test_a_strong_cubic_term_is_not_taken_for_a_wrong_slope():
    formula = Formula("1 + x^2 + 3e3*x^3")
    assert (
        generic_smoothness(tolerances_of(formula, [0], formula.gradient).point) is Smoothness.SMOOTH
    )


def test_after_a_troubled_descent_a_kink_is_certified_without_a_model():
    assert check_at("1 + abs(x - 1) + abs(y - 1)", [1, 1], may_be_nonsmooth=True).model is None


def test_after_a_troubled_descent_noise_is_not_taken_for_a_kink():
    functions = [noisy(lambda x: 1 + x @ x, 1e-4, seed) for seed in range(10)]
    assert sum(check_at(f, [0, 0], may_be_nonsmooth=True).is_nonsmooth for f in functions) <= 2


@pytest.mark.parametrize(("floor", "gap"), [(1e3, 1e-5), (0, 1e-11)])
def test_at_a_kink_a_gain_that_is_tiny_beside_f_or_its_rise_does_not_count(floor, gap):
    def search(start, sizes, small):
        return np.array([1.5])

    def function(x):
        return floor + min(abs(x[0] - 1), abs(x[0] - 1.5) - gap)

    found = restarts(tolerances_of(function, [1], direct_search=search), is_kink=False)
    assert (found.is_lower, found.has_returned) == (False, True)


def test_at_a_wall_the_search_also_sets_out_from_x_itself():
    def search(start, sizes, small):
        return np.array([1.5 if start[0] == 1 else 1.0])

    tolerances = tolerances_of(
        lambda x: 1 + min(abs(x[0] - 1), 9 * abs(x[0] - 1.5) - 1), [1], direct_search=search
    )
    assert restarts(tolerances, is_kink=False).is_lower


@pytest.mark.parametrize(("end", "has_returned"), [(1.0001, True), (1.1, False)])
def test_at_a_wall_a_search_that_rests_a_little_higher_has_come_back(end, has_returned):
    tolerances = tolerances_of(
        lambda x: 1 + abs(x[0] - 1), [1], direct_search=lambda *_: np.array([end])
    )
    assert restarts(tolerances, is_kink=False).has_returned == has_returned


def test_at_a_kink_without_a_gradient_the_search_by_values_takes_its_turn():
    def needle(x):
        return min(1 + 1e5 * abs(x[0] - 1), 1.5 + abs(x[0] - 1.1))

    assert restarts(
        tolerances_of(needle, [1], direct_search=lambda *_: np.ones(1)), is_kink=True
    ).has_returned


def test_a_shallow_smooth_well_that_levels_off_is_no_wall():
    assert verdict_at("1 + 1e-5*(1 - exp(-1e3*x^2))", [0]).status == "converged"


@pytest.mark.parametrize("seed", range(3))
def test_an_ill_conditioned_minimax_fit_ends_in_fair_time_without_a_gradient(seed):
    t = np.sort(np.random.default_rng(seed).random(40))
    design, y = np.vander(t, 6), np.sqrt(t + 0.05)
    ones = np.ones((t.size, 1))
    rows = np.block([[design, -ones], [-design, -ones]])
    least = linprog(np.eye(7)[6], rows, np.r_[y, -y], bounds=(None, None)).fun
    result = nl.minimize(lambda c: np.abs(design @ c - y).max(), np.zeros(6), max_evaluations=8000)
    assert result.success and result.fun == pytest.approx(least, rel=1e-3)


def test_a_steep_penalty_does_not_make_the_fall_along_it_negligible():
    def function(x):
        return -100 * x[0] + 1e13 * abs(x[1] - 1) + 1e3 * max(x[0] - 2, 0)

    assert (
        verdict_at(function, [1, 1], start=np.array([1.0, 3]), total_reduction=2e13).status
        != "converged"
    )
