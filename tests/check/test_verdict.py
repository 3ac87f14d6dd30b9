"""The end check at given points, so that no descent can make up for a missing rule."""

import numpy as np
import pytest

from newton_lab.check.diagnosis import judge_flat
from newton_lab.check.profile import ProfileSummary
from newton_lab.lab import Formula
from newton_lab.models.check_point import Source
from tests.check.landscapes import both_tracks, check_at, noisy, tolerances_of, verdict_at
from tests.helpers import assert_close

BOWL = Formula("1 + (x - 1)^2 + 3*(y - x)^2")
FROM_AFAR = {"start": np.array([3.0, 2.0]), "total_reduction": 10.0}


@both_tracks
def test_a_parabola_is_a_sharp_minimum(track):
    verdict = verdict_at(BOWL, [1, 1], track)
    assert (verdict.status, verdict.has_valid_model) == ("converged", True)
    assert_close(verdict.inverse(np.array([2.0, 0.0])), [1, 1], 1e-4)


@both_tracks
def test_beside_a_minimum_newtons_step_is_the_way_on(track):
    found = check_at(BOWL, [1.01, 1.02], track)
    assert found.verdict.kind == "not-stationary"
    assert_close(found.lower, [1, 1], 1e-5)


@both_tracks
def test_a_newton_step_that_overshoots_is_shortened(track):
    found = check_at("sqrt(1e-4 + (x - 1)^2)", [1.015], track)
    assert "Newton step" in found.verdict.message
    assert abs(found.lower[0] - 1) < 0.01


@both_tracks
@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("1 + x^2 - y^2", "saddle"),
        ("1 + x^2 + y^3", "saddle"),
        ("1 + x^2 - y^4", "saddle"),
        ("1 + x^2 + y^2 - 3*x*y", "saddle"),
        ("1 + (y - x^2)*(y - 2*x^2)", "saddle"),  # Peano's: every straight line rises
        ("1 - x^2 - y^2", "maximum"),
        ("1 + x^2 + 1e-6*y", "not-stationary"),
    ],
)
def test_a_point_that_is_no_minimum_is_named_and_comes_with_a_lower_one(text, kind, track):
    found = check_at(text, [0, 0], track)
    assert found.verdict.kind == kind
    assert Formula(text)(found.lower) < 1


@pytest.mark.parametrize("track", ["f", "fg", "fgh"])
@pytest.mark.parametrize("text", ["x^3", "1 + x^3", "1 + x^5"])
@pytest.mark.parametrize("x", [1e-5, 1e-3])
def test_the_convex_side_of_an_inflection_is_no_minimum(text, x, track):
    assert verdict_at(text, [x], track).status != "converged"


@both_tracks
@pytest.mark.parametrize("text", ["1 + x^2 + y^4", "1 + x^4 + y^6", "1 + (y - x^2)^2 + x^6"])
def test_a_flat_bottom_is_an_isolated_minimum(text, track):
    verdict = verdict_at(text, [0, 0], track)
    assert (verdict.status, verdict.undetermined, verdict.has_valid_model) == (
        "converged",
        (),
        False,
    )


@both_tracks
@pytest.mark.parametrize("x", [1e-7, 1e-5])
def test_what_a_near_minimum_has_left_to_gain_is_no_way_down(x, track):
    assert verdict_at("x^2 + y^4", [x, 0], track, x_scale=np.ones(2)).status == "converged"


@pytest.mark.parametrize("track", ["fg", "fgh"])
def test_with_derivatives_a_narrow_parabola_on_a_high_floor_is_sharp(track):
    assert verdict_at("1e4 + x^2 + 1e3*x^4", [0], track).has_valid_model


@both_tracks
def test_a_variable_whose_size_is_far_above_its_value_is_determined(track):
    verdict = verdict_at("1 + x^2 + (y/1e7)^2", [0, 0], track)
    assert (verdict.status, verdict.undetermined) == ("converged", ())


@both_tracks
def test_a_small_variable_is_judged_by_its_own_size(track):
    verdict = verdict_at("(1e6*x - 1)^2", [1.5e-6], track, x_scale=np.ones(1))
    assert verdict.kind == "not-stationary"


@both_tracks
def test_a_constant_in_f_does_not_hide_what_is_left_of_the_fall(track):
    verdict = verdict_at(
        "1e8 + (x - 1)^2", [1.1], track, start=np.array([3.0]), total_reduction=3.99
    )
    assert verdict.kind == "not-stationary"


@both_tracks
def test_a_function_that_never_changes_is_a_plateau(track):
    assert verdict_at("1 + 0*x + 0*y", [1, 1], track).status == "plateau"


@both_tracks
def test_level_ground_where_a_variable_has_run_off_is_a_plateau(track):
    text, hints = "1 + (x - 1)^2 + 0*y", {"start": np.array([3.0, 2.0]), "total_reduction": 4.0}
    assert verdict_at(text, [1, 10], track, **hints).status == "converged"
    assert verdict_at(text, [1, 1e9], track, **hints).status == "plateau"


@pytest.mark.parametrize("level", [1e-7, 1e-5, 1e-4, 1e-3])
def test_noise_is_measured_and_a_success_claims_no_more_than_it_allows(level):
    results = [check_at(noisy(BOWL, level, seed), [1, 1], **FROM_AFAR) for seed in range(20)]
    owned = [f for f in results if f.verdict.status == "converged" and "noise" in f.verdict.message]
    assert len(owned) >= 16
    assert level / 2 < np.median([f.point.noise for f in owned]) < 2 * level


@pytest.mark.parametrize("seed", range(3))
def test_noise_does_not_hide_a_slope(seed):
    assert verdict_at(noisy(BOWL, 1e-4, seed), [1.3, 1.3], **FROM_AFAR).status != "converged"


def test_in_heavy_noise_level_ground_may_be_any_slope():
    functions = [noisy(Formula("1 + 10*(x - 1)^2 + 1e-4*y"), 1e-3, seed) for seed in range(10)]
    verdicts = [verdict_at(f, [1, 1], is_noisy=True, **FROM_AFAR) for f in functions]
    assert sum(verdict.status == "converged" for verdict in verdicts) <= 2


def test_a_place_where_f_has_lost_its_digits_is_no_success():
    spoilt = noisy(BOWL, 1e-3)
    verdict = verdict_at(lambda x: spoilt(x) if x[0] < 2.5 else BOWL(x), [1, 1], **FROM_AFAR)
    assert verdict.status == "stalled"
    assert "lost its digits" in verdict.message


def test_a_gradient_that_vanishes_on_a_slope_is_accused_or_else_ignored():
    def shifted(x):
        return BOWL.gradient(x - 0.5)

    assert verdict_at(BOWL, [1.5, 1.5], gradient=shifted).status == "wrong-gradient"
    verdict = verdict_at(BOWL, [1.5, 1.5], gradient=shifted, checks_gradient=False)
    assert verdict.kind == "not-stationary"


def test_a_wrong_hessian_does_not_hide_a_saddle():
    saddle = Formula("1 + x^2 - y^2")
    verdict = verdict_at(saddle, [0, 0], "fg", hessian=lambda x: 2 * np.eye(2))
    assert verdict.kind == "saddle"


def test_a_run_that_has_met_noise_has_it_measured_though_the_model_holds():
    assert 1e-13 < check_at(noisy(BOWL, 1e-12), [1, 1], is_noisy=True).point.noise < 1e-11


def test_a_wrong_hessian_is_set_aside_and_the_gradient_kept():
    found = check_at(BOWL, [1, 1], "fg", hessian=lambda x: 10 * BOWL.hessian(x))
    assert (found.verdict.status, found.verdict.has_valid_model) == ("converged", True)
    assert found.point.source is Source.GRADIENT


def test_in_heavy_noise_a_kink_is_judged_as_noise_and_gets_no_restart():
    functions = [noisy(Formula("1 + 30*abs(x - 1)"), 1e-4, seed) for seed in range(10)]
    results = [check_at(f, [1], is_noisy=True) for f in functions]
    assert sum(found.is_nonsmooth for found in results) <= 2


def test_a_newton_step_far_too_long_is_cut_to_the_steps_of_the_model():
    # The curvature at x sends Newton's step 400 times as far as the minimum.
    found = check_at("sqrt(1e-8 + (x - 1)^2)", [1.002], "fgh")
    assert "Newton step" in found.verdict.message
    assert abs(found.lower[0] - 1) < 0.002


def test_a_newton_step_that_barely_gains_gives_way_to_a_shorter_one():
    # From d = 0.0099 the whole step lands at −d³/1e-4 = −0.0097.
    assert abs(check_at("sqrt(1e-4 + (x - 1)^2)", [1.0099], "fgh").lower[0] - 1) < 0.006


def test_noise_too_faint_to_spoil_the_model_is_no_way_down_on_level_ground():
    formula = Formula("1 + x^2 + 0*y")
    functions = [noisy(formula, 1e-9, seed) for seed in range(10)]
    verdicts = [verdict_at(f, [0, 0], gradient=formula.gradient) for f in functions]
    assert sum(verdict.status == "converged" for verdict in verdicts) >= 7


def test_a_stretch_that_is_level_only_to_heavy_noise_is_no_set_of_minima():
    functions = [noisy(Formula("1 + x^2 + 0*y"), 1e-3, seed) for seed in range(10)]
    verdicts = [verdict_at(f, [0, 0], is_noisy=True) for f in functions]
    assert sum(verdict.status == "converged" for verdict in verdicts) <= 2


def test_a_steep_gradient_is_no_minimum_for_want_of_a_direction_down():
    tolerances = tolerances_of(np.sum, np.linspace(-2, 2.02, 100), gradient=np.ones_like)
    nothing_found = ProfileSummary(flat=(np.eye(100)[0],))
    assert judge_flat(tolerances, None, nothing_found, False).verdict.status == "stalled"
