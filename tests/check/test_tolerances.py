"""The end check takes its scales from f."""

import attrs
import numpy as np
import pytest

from newton_lab.check.cancellation import has_lost_digits
from newton_lab.models.quadratic import QuadraticModel
from tests.check.landscapes import noisy, tolerances_of


def measured(function, **hints):
    return tolerances_of(function, [1], **hints).with_noise


def parabola(distance, curvature):
    """The model of a function whose minimum is so far from x."""
    root = np.sqrt(curvature)
    return QuadraticModel(np.array([[1 / root]]), np.array([-distance * root]), np.ones(1), 0.0)


@pytest.mark.parametrize("level", [1e-10, 1e-6, 1e-2])
def test_steps_and_margins_stand_clear_of_the_noise(level):
    tolerances = measured(noisy(lambda x: 1e-3 * x[0], level))
    assert tolerances.point.target_change > 3 * tolerances.f_tolerance > 3 * level


@pytest.mark.parametrize(
    ("level", "grades"), [(0, (False, False)), (1e-7, (True, False)), (1e-3, (True, True))]
)
@pytest.mark.parametrize("factor", [1e-8, 1e8])
def test_noise_is_graded_against_the_height_of_f(level, grades, factor):
    tolerances = measured(noisy(lambda x: factor * x[0], factor * level))
    assert (tolerances.is_noisy, tolerances.is_very_noisy) == grades


def test_the_rounding_of_a_large_constant_is_not_noise():
    assert not measured(lambda x: 1e12 + x[0], start=np.full(1, 2.0), total_reduction=1.0).is_noisy


def test_where_f_has_vanished_noise_is_graded_against_its_fall():
    function = noisy(lambda x: 0.0, 1e-18)
    assert not measured(function, start=np.full(1, 2.0), total_reduction=1.0).is_noisy


@pytest.mark.parametrize(
    ("distance", "curvature", "is_near"),
    [(1e-5, 1e9, True), (1e-2, 1e-6, True), (1e-2, 1, False)],
    ids=["near in x", "near in f", "in neither"],
)
def test_a_minimum_is_near_in_x_or_in_f(distance, curvature, is_near):
    assert measured(lambda x: x[0]).is_near(parabola(distance, curvature)) is is_near


def test_a_gain_below_the_noise_is_not_asked_for():
    assert measured(noisy(lambda x: x[0], 1e-2)).is_near(parabola(1e-2, 1))


def test_a_run_that_aims_closer_is_not_done_at_a_near_minimum():
    tolerances = measured(lambda x: x[0], termination_test=lambda step, gain: abs(step[0]) < 1e-6)
    assert not tolerances.is_converged(parabola(1e-5, 1))
    assert tolerances.is_converged(parabola(1e-7, 1e3))


def test_in_noise_the_value_at_x_is_that_of_its_neighbours():
    spoilt = noisy(lambda x: 1.0, 1e-3)
    assert measured(lambda x: 0.995 if x[0] == 1 else spoilt(x)).fun > 0.998


def test_noise_that_has_only_grown_with_f_is_no_pit():
    spoilt = noisy(lambda x: 1.0, 1e-3)
    tolerances = measured(
        lambda x: -(10 ** (8 * (2 - x[0]))) * spoilt(x), start=np.full(1, 2), total_reduction=1e8
    )
    assert tolerances.is_very_noisy
    assert not has_lost_digits(tolerances)


def test_where_f_tends_to_zero_the_steps_stay_clear_of_the_rounding_of_x():
    # f = (x − a)² is 1e-26 at 1e-13 from a, and a step that doubles that distance adds 3e-26.
    tolerances = tolerances_of(lambda x: 1e-26, [1], tends_to_zero=True)
    assert np.sqrt(tolerances.point.target_change) > 10 * np.finfo(float).eps


def test_a_minimum_at_zero_is_near_by_the_variables_typical_size():
    tolerances = tolerances_of(lambda x: x[0] ** 2, [1e-6], x_scale=np.ones(1))
    assert tolerances.is_near(parabola(-1e-6, 2), is_accurate=True)


@pytest.mark.parametrize(("factor", "gain", "is_near"), [(1e-18, 1, True), (1, 1e30, False)])
def test_a_small_variable_needs_its_digits_until_f_has_vanished(factor, gain, is_near):
    def function(x):
        return factor * (1e6 * x[0] - 1) ** 2

    tolerances = tolerances_of(
        function, [2e-6], x_scale=np.ones(1), start=np.ones(1), total_reduction=gain
    )
    assert tolerances.is_near(parabola(-1e-6, 2e12 * factor), is_accurate=True) is is_near


def test_the_margin_covers_what_a_near_minimum_has_left_to_gain():
    model = parabola(1e-5, 1e3)
    assert measured(lambda x: x[0]).significant_decrease(model) > model.predicted_reduction


def test_the_validation_lies_beyond_the_steps_of_the_model():
    model = attrs.evolve(parabola(0, 1), measured_change=0.1)
    assert measured(lambda x: x[0]).validation_change(model) > 0.1
