import numpy as np
import pytest

from newton_lab.evaluation.noise import measure_noise
from tests.check.landscapes import noisy
from tests.helpers import evaluator_of

EPSILON = np.finfo(float).eps


def bowl(x):
    return 1 + x @ x


def noise_of(function, x=(1.0, 2.0)):
    evaluator = evaluator_of(function, x)
    return measure_noise(evaluator, evaluator.start, np.ones(len(x)))


@pytest.mark.parametrize("level", [1e-12, 1e-8, 1e-4, 1e-1])
def test_normal_noise_is_measured_as_its_standard_deviation(level):
    ratios = np.array([noise_of(noisy(bowl, level, seed)).level for seed in range(40)]) / level
    assert 1 / 1.5 < np.median(ratios) < 1.5
    assert np.mean((ratios > 1 / 4) & (ratios < 4)) >= 0.9


@pytest.mark.parametrize("factor", [1e-8, 1, 1e8])
def test_a_clean_function_has_only_its_rounding(factor):
    assert EPSILON / 10 < noise_of(lambda x: factor * bowl(x)).level / (6 * factor) < 10 * EPSILON


@pytest.mark.parametrize("stair", [1e-7, 1e-2])
def test_rounded_values_have_about_the_deviation_of_a_uniform_error(stair):
    level = noise_of(lambda x: stair * np.round(bowl(x) / stair)).level
    assert 1 / 4 < level / (stair / np.sqrt(12)) < 4


@pytest.mark.parametrize(
    "function",
    [
        lambda x: bowl(x) + abs(x[0] - 1),
        lambda x: bowl(x) + abs(abs(x[0] - 1) - 2e-6),
        lambda x: bowl(x) + 1e3 * (abs(x[0] - 1) > 2e-6),
        lambda x: bowl(x) + np.sin(1e4 * x[0]) / 1e4,
    ],
    ids=["kink at x", "kink beside x", "jump", "fine ripple"],
)
def test_the_shape_of_f_is_not_taken_for_noise(function):
    assert noise_of(function).level < 1e-12


def test_an_infinite_wall_beside_x_is_not_taken_for_noise():
    assert noise_of(lambda x: bowl(x) if abs(x[0] - 1) < 1e-7 else np.inf).level < 1e-12


def test_a_lucky_value_at_x_is_replaced_by_that_of_its_neighbours():
    spoilt = noisy(bowl, 1e-3)
    noise = noise_of(lambda x: spoilt(x) if x.any() else 1 - 5e-3, [0.0, 0.0])
    assert noise.smoothed_fun == pytest.approx(1, abs=1.5e-3)
