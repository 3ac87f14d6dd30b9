"""Where f is no parabola, the check follows the floor of the valley."""

import numpy as np

from tests.check.landscapes import both_tracks, finding_at, verdict_at


@both_tracks
def test_a_ring_of_minima_is_level_though_every_straight_line_rises(track):
    verdict = verdict_at("1 + (x^2 + y^2 - 1)^2", [0.6, 0.8], track)
    assert (verdict.status, verdict.undetermined) == ("converged", ("x", "y"))


@both_tracks
def test_a_gentle_fall_along_a_curved_floor_is_found(track):
    found = finding_at("1 + (x^2 + y^2 - 1)^2 + 1e-7*x", [0.6, 0.8], track)
    assert found.verdict.status != "converged"
    assert found.lower[0] < 0.6


@both_tracks
def test_a_fall_is_followed_as_far_as_it_goes(track):
    assert abs(finding_at("1 + x^2 - y^2", [0, 0], track).lower[1]) >= 0.25


@both_tracks
def test_one_side_level_and_one_rising_is_no_minimum(track):
    verdict = verdict_at("1 + x^2 + exp(-y)", [0, 28], track)
    assert (verdict.status, verdict.undetermined) == ("plateau", ("y",))


@both_tracks
def test_the_way_that_a_run_has_come_shows_that_it_ran_down_an_asymptote(track):
    verdict = verdict_at("1 + x^2 + exp(-y)", [0, 300], track, origin=np.ones(2), gain=1.0)
    assert (verdict.status, verdict.undetermined) == ("plateau", ("y",))


@both_tracks
def test_a_fall_well_beyond_level_ground_is_found(track):
    assert finding_at("1 + x^2 - exp(-(y - 9)^2)", [0, 1], track).lower[1] > 4


def test_a_rise_well_beyond_level_ground_is_not_believed():
    verdict = verdict_at(lambda x: 1 + x[0] ** 2 + max(x[1] - 5, 0) ** 2, [0, 1])
    assert (verdict.status, verdict.undetermined) == ("converged", (1,))


@both_tracks
def test_a_fall_that_needs_several_variables_at_once_is_found(track):
    assert verdict_at("1 + x*y*z", [0, 0, 0], track).kind == "saddle"


@both_tracks
def test_all_of_several_idle_variables_are_named(track):
    verdict = verdict_at("1 + a^2 + 0*b + 0*c + 0*d", [0, 1, 1, 1], track)
    assert (verdict.status, verdict.undetermined) == ("converged", ("b", "c", "d"))


def test_level_ground_that_ends_at_once_in_undefined_values_is_an_edge():
    verdict = verdict_at(lambda x: 1 + x[0] ** 2 if x[1] < 1.001 else np.nan, [0, 1])
    assert verdict.status == "non-finite" or verdict.undetermined == (1,)


@both_tracks
def test_a_fall_is_not_followed_past_its_end(track):
    found = finding_at("1 + x^2 - y^2 + 100*y^4", [0, 0], track)
    assert found.verdict.kind == "saddle"
    assert abs(found.lower[1]) < 0.1


def test_a_floor_at_zero_that_ends_far_off_is_a_set_of_minima():
    verdict = verdict_at(lambda x: max(abs(x[0] - 3) - 2, 0) ** 2, [1.01], gain=1.0)
    assert (verdict.status, verdict.undetermined) == ("converged", (0,))
