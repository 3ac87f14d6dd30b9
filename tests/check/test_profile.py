"""Where f is no parabola, the check follows the floor of the valley."""

import numpy as np
import pytest

import newton_lab as nl
from newton_lab.check.profile import Profile, follow_profiles
from newton_lab.check.validation import SortedAxes
from newton_lab.lab import Formula
from newton_lab.models.quadratic import QuadraticModel
from tests.check.landscapes import both_tracks, check_at, noisy, tolerances_of, verdict_at
from tests.helpers import Recorded


def all_doubtful(steps):
    nothing = QuadraticModel(steps[:0], np.zeros(0), np.zeros(0), 1e-7)
    return SortedAxes(nothing, steps, 1e-7)


@both_tracks
def test_a_ring_of_minima_is_level_though_every_straight_line_rises(track):
    verdict = verdict_at("1 + (x^2 + y^2 - 1)^2", [0.6, 0.8], track)
    assert (verdict.status, verdict.undetermined) == ("converged", ("x", "y"))


@both_tracks
def test_a_gentle_fall_along_a_curved_floor_is_found(track):
    found = check_at("1 + (x^2 + y^2 - 1)^2 + 1e-7*x", [0.6, 0.8], track)
    assert found.verdict.status != "converged"
    assert found.lower[0] < 0.6


@both_tracks
def test_a_fall_is_followed_as_far_as_it_goes(track):
    assert abs(check_at("1 + x^2 - y^2", [0, 0], track).lower[1]) >= 0.25


@both_tracks
def test_one_side_level_and_one_rising_is_no_minimum(track):
    verdict = verdict_at("1 + x^2 + exp(-y)", [0, 28], track)
    assert (verdict.status, verdict.undetermined) == ("plateau", ("y",))


@both_tracks
def test_the_way_that_a_run_has_come_shows_that_it_ran_down_an_asymptote(track):
    verdict = verdict_at(
        "1 + x^2 + exp(-y)", [0, 300], track, start=np.ones(2), total_reduction=1.0
    )
    assert (verdict.status, verdict.undetermined) == ("plateau", ("y",))


@both_tracks
def test_a_fall_well_beyond_level_ground_is_found(track):
    assert check_at("1 + x^2 - exp(-(y - 9)^2)", [0, 1], track).lower[1] > 4


def test_a_rise_well_beyond_level_ground_is_not_believed():
    verdict = verdict_at(lambda x: 1 + x[0] ** 2 + max(x[1] - 5, 0) ** 2, [0, 1])
    assert (verdict.status, verdict.undetermined) == ("converged", (1,))


@both_tracks
def test_a_fall_that_needs_several_variables_at_once_is_found(track):
    assert verdict_at("1 + x*y*z", [0, 0, 0], track).kind == "saddle"


@both_tracks
def test_a_level_line_on_which_another_variable_gains_a_slope_is_no_set_of_minima(track):
    # The least value over x is 1 − (yz)²/4.
    assert verdict_at("1 + x^2 + x*y*z", [0, 0, 0], track).kind == "saddle"


@both_tracks
def test_all_of_several_idle_variables_are_named(track):
    verdict = verdict_at("1 + a^2 + 0*b + 0*c + 0*d", [0, 1, 1, 1], track)
    assert (verdict.status, verdict.undetermined) == ("converged", ("b", "c", "d"))


@both_tracks
def test_a_fall_is_not_followed_past_its_end(track):
    found = check_at("1 + x^2 - y^2 + 100*y^4", [0, 0], track)
    assert found.verdict.kind == "saddle"
    assert abs(found.lower[1]) < 0.1


def test_a_floor_at_zero_that_ends_far_off_is_a_set_of_minima():
    verdict = verdict_at(lambda x: max(abs(x[0] - 3) - 2, 0) ** 2, [1.01], total_reduction=1.0)
    assert (verdict.status, verdict.undetermined) == ("converged", (0,))


@pytest.mark.parametrize("creep", [1e-9, 3e-9])
def test_a_side_that_barely_creeps_up_does_not_make_level_ground_an_asymptote(creep):
    def function(x):
        return 1 + x[0] ** 2 + creep * min(max(x[1] - 1, 0), 1) ** 3

    assert verdict_at(function, [0, 1]).status == "converged"


def test_level_ground_up_to_a_bound_is_a_set_of_minima_and_no_asymptote():
    def function(x):
        return 1 + x[0] ** 2 + max(1 - x[1], 0) ** 4

    result = nl.minimize(function, [1, 1.2], bounds=[(None, None), (None, 1.4)])
    assert (result.status, result.undetermined) == ("converged", (1,))


def test_a_level_mix_spares_the_profile_of_each_idle_variable():
    doubts = all_doubtful(np.eye(30) / 4)
    function = Recorded(lambda x: 1.0)
    seen = follow_profiles(tolerances_of(function, np.zeros(30)), doubts, 1e-10, False)
    assert np.linalg.matrix_rank(seen.flat) == 30
    assert function.calls < 30


def test_a_wall_right_beside_x_is_reported_and_not_taken_for_a_rise():
    tolerances = tolerances_of(lambda x: 1.0 if x[0] < 1.0005 else np.inf, [1])
    seen = follow_profiles(tolerances, all_doubtful(np.full((1, 1), 2e-4)), 1e-10, False)
    assert 1.0005 <= seen.barrier[0] < 1.002


@both_tracks
def test_a_shallow_kink_close_by_is_not_stepped_over(track):
    assert verdict_at("1 + x^2 + 1e-3*abs(y)", [0, 1e-3], track).status != "converged"


@both_tracks
def test_a_quartic_bowl_is_no_saddle(track):
    assert verdict_at("(x - 1)^4 + (y - 1)^4", [1 + 1e-5, 1 - 2e-5], track).kind != "saddle"


@both_tracks
def test_the_crest_of_a_shallow_wave_is_no_minimum(track):
    assert verdict_at("1 + x^2 + 1e-8*cos(y)", [0, 0], track).status != "converged"


def test_the_other_axes_cannot_carry_a_profile_further_out():
    doubts = all_doubtful(np.diag([0.25, 1e-3, 1e-2]))
    move, sizes = np.array([0.1, 1.0, 0.5]) @ doubts.doubtful, np.array([1.0, 2, 3])
    others = doubts.orthogonal_to(move, sizes)
    assert np.linalg.matrix_rank(others) == 2
    assert others / sizes @ (move / sizes) == pytest.approx([0, 0], abs=1e-12)


@pytest.mark.parametrize(("sign", "sense"), [("+", -1), ("-", 1)])
def test_of_two_ways_down_the_steeper_is_taken(sign, sense):
    assert sense * check_at(f"1 - x^2 {sign} x^3", [0]).lower[0] > 0


@pytest.mark.parametrize("seed", range(3))
def test_in_noise_a_profile_ends_at_a_few_margins(seed):
    tolerances, none = (
        tolerances_of(noisy(lambda x: 1 + x[0] ** 2, 1e-4, seed), [0]).with_noise,
        np.eye(0, 1),
    )
    assert (
        Profile(tolerances, none, none, tolerances.f_tolerance).follow(np.array([0.2])).distance
        < 0.2
    )


def test_an_edge_that_only_the_flat_direction_meets_is_no_minimum():
    def function(x):
        return 1 + 1e8 * x[0] ** 2 + 1e-3 * (x[1] - 1) ** 3 if x[1] > 0.9997 else np.nan

    assert verdict_at(function, [0, 1]).status == "non-finite"


def test_a_soft_axis_is_not_tested_beyond_the_size_of_x():
    formula = Formula("1 + x^2 + 1e-9*(y - 1)^2")
    function = Recorded(formula)
    verdict_at(function, [0, 1], gradient=formula.gradient, hessian=formula.hessian)
    assert np.abs(function.points).max() < 10


def test_the_bend_of_a_valley_is_not_taken_for_curvature_along_its_floor():
    verdicts = [
        verdict_at(f"1 + {wall}*(x^2 + y^2 - 1)^2 + {tilt}*x", [np.cos(angle), np.sin(angle)])
        for wall in (1, 1e2, 1e4, 1e6)
        for tilt in (1e-6, 1e-7, 1e-8)
        for angle in (0.3, 0.7, 1.1, 2)
    ]
    assert sum(verdict.status == "converged" for verdict in verdicts) <= 2


def test_growth_across_a_level_line_does_not_make_it_an_asymptote():
    hints = {"start": np.ones(2), "total_reduction": 1.0}
    assert verdict_at("1 + ((x + y)/2e7 - 1)^2", [1e7, 1e7], "fg", **hints).status == "converged"


@both_tracks
@pytest.mark.parametrize(
    ("text", "x"), [("1 + (x*y - 2)^2", [1, 2]), ("1 + 100*(x^2 + y^2 - 1)^2", [0.6, 0.8])]
)
def test_a_curve_of_minima_with_no_firm_axis_is_not_taken_for_a_constant(text, x, track):
    verdict = verdict_at(text, x, track)
    assert (verdict.status, verdict.undetermined) == ("converged", ("x", "y"))


@both_tracks
def test_a_fall_on_the_way_to_zero_is_found_though_x_has_not_come_from_there(track):
    found = check_at(
        "1 + x^2 - exp(-(y/6)^2)", [0, 100], track, start=np.array([1, 100.0]), total_reduction=1.0
    )
    assert abs(found.lower[1]) < 50


def test_a_tilt_counts_though_the_last_stop_does_not_show_it():
    tolerances = tolerances_of(
        lambda x: 1 + 1e-10 * np.clip(1 - x[0], -0.2, 1) * (x[0] < 1.4),
        [1],
        start=np.ones(1),
        total_reduction=1.0,
    )
    assert follow_profiles(tolerances, all_doubtful(np.full((1, 1), 0.1)), 1e-10, False).asymptotes
