"""The default's first look finds the order of magnitude of each variable."""

import numpy as np
import pytest

from newton_lab.evaluation.box import as_box
from newton_lab.evaluation.calls import Calls, Functions
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.lab import Formula
from newton_lab.solver.default.initial_scaling import from_gradient, from_probes, reduced_scales
from tests.check.landscapes import both_tracks, noisy, supplied
from tests.helpers import Recorded, assert_close, evaluator_of


def look(function, start, track="f"):
    function = Formula(function) if isinstance(function, str) else function
    evaluator = evaluator_of(function, start, **supplied(function, track))
    evaluator.value(evaluator.start)
    with np.errstate(all="ignore"):
        return from_probes(evaluator)


def assert_orders(sizes, expected, orders):
    assert_close(np.log10(sizes), np.log10(expected), orders)


@both_tracks
def test_a_start_that_f_bears_out_is_the_size(track):
    sizes = look("(1e8*x - 1)^2 + (y/1e5 - 1)^2", [3e-8, 3e5], track).x_scale
    assert_orders(sizes, [3e-8, 3e5], 0.01)


@pytest.mark.parametrize("track", ["f", "fg"])
@pytest.mark.parametrize("start", [1e-30, 1e-9])
def test_a_tiny_start_that_stands_for_zero_grows(start, track):
    assert_orders(look("(x - 1)^2 + (y - 1)^2", [start, 3], track).x_scale, [1, 3], 3.5)


@both_tracks
def test_a_zero_gets_a_small_size_if_f_bends_sharply(track):
    assert_orders(look("(1e8*x - 1)^2 + (y - 1)^2", [0, 3], track).x_scale, [1e-8, 3], 2)


@both_tracks
def test_a_zero_gets_a_large_size_if_f_is_straight(track):
    assert_orders(look("(x/1e8 - 1)^2 + (y - 1)^2", [0, 3], track).x_scale, [1e8, 3], 3.5)


@pytest.mark.parametrize(
    ("text", "track"),
    [("0*x + (y - 1)^2", "f"), ("0*x + (y - 1)^2", "fg"), ("x + (y - 1)^2", "fg")],
)
def test_a_variable_that_never_bends_f_keeps_its_size(text, track):
    assert_orders(look(text, [2, 3], track).x_scale, [2, 3], 0.01)


def test_a_size_does_not_grow_past_a_wall():
    sizes = look(lambda x: x[0] + (x[1] - 1) ** 2 if x[0] < 100 else np.inf, [2, 3]).x_scale
    assert sizes[0] < 100


@pytest.mark.parametrize("seed", range(3))
def test_noise_is_noticed_and_does_not_shrink_a_zero(seed):
    first = look(noisy(Formula("10 + (x - 1)^2 + (y - 1)^2"), 1e-2, seed), [0, 0])
    assert first.gradient is None
    assert_orders(first.noise, 1e-2, 1)
    assert first.x_scale.min() > 0.01


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("level", [1e-10, 1e-8])
def test_noise_does_not_keep_a_tiny_start_from_growing(level, seed):
    first = look(noisy(Formula("(x - 1)^2 + (y - 1)^2"), level, seed), [1e-7, 3])
    assert first.x_scale[0] > 1e-5


def test_on_a_clean_function_the_look_gives_the_gradient():
    first = look("(x - 1)^2 + 5*(y - 1)^2", [2, 3])
    assert first.noise == 0
    assert_close(first.gradient, [2, 20], 1e-6)


@both_tracks
def test_the_first_step_moves_no_variable_beyond_its_size(track):
    formula, start = Formula("1e6*(x - 100)^2 + (y + 50)^2"), [1, 2]
    first = look(formula, start, track)
    assert np.all(np.abs(first.step_scale**2 * formula.gradient(start)) <= first.x_scale)


def test_many_variables_take_their_starts_for_sizes_only_if_the_gradient_agrees():
    start = np.logspace(-4, 4, 30)
    assert_orders(from_gradient(start, np.inf, 1 / start, None).x_scale, start, 1e-9)
    assert np.ptp(from_gradient(start, np.inf, np.ones(30), None).x_scale) == 0


def test_many_variables_take_their_spans_from_a_positive_diagonal():
    assert_close(
        from_gradient(np.ones(2), np.inf, np.ones(2), np.array([4, 100])).step_scale, [0.5, 0.1]
    )


def test_a_start_that_proved_far_too_large_is_forgotten():
    # At (0, 1) the first variable bends f over 0.01 as much as the second does over 1.
    sizes = reduced_scales(np.ones(2), np.array([0.0, 1.0]), np.array([1e4, 1.0]), 1.0)
    assert_close(sizes, [0.01, 1])


def test_a_size_that_grows_for_ever_is_put_back():
    assert_orders(look("x", [2]).x_scale, [2], 0.01)


def test_a_tiny_start_grows_though_f_bends_over_it_if_it_moves_f_too_little():
    assert look("1e9*x^2 + (y - 1)^2", [1e-7, 3]).x_scale[0] > 1e-6


def test_a_start_far_below_what_f_can_feel_grows_in_few_probes():
    function = Recorded(lambda x: (x[0] - 1) ** 2)
    assert look(function, [1e-90]).x_scale[0] >= 1e-10
    assert function.calls < 2 * np.log(1e80) / np.log(100)


def test_a_zero_in_a_narrow_box_takes_the_width_for_its_size():
    formula = Formula("(x - 1)^2 + (y - 1)^2")
    box = as_box([(0, 1e-6), (None, None)], 2, ())
    evaluator = Evaluator(Calls(Functions(formula)), np.array([0.0, 3.0]), box)
    evaluator.value(evaluator.start)
    with np.errstate(all="ignore"):
        assert_orders(from_probes(evaluator).x_scale, [1e-6, 3], 0.01)


def test_a_variable_that_f_ignores_is_not_probed_far_out():
    function = Recorded(lambda x: (x[1] - 1) ** 2)
    look(function, [2, 3])
    assert np.abs(function.points).max() < 1e3


def test_a_variable_with_a_gradient_of_exactly_zero_is_left_alone():
    assert_orders(look("(x^3*y - 1)^2 + (y - 1)^2", [1e-4, 0], "fg").x_scale[0], 1e-4, 0.01)


def test_the_rounding_of_a_large_constant_is_no_bend():
    assert look("1e12 + (x - 1)^2 + (y - 1)^2", [1e-6, 3]).x_scale[0] > 1e-3
