"""An exact search takes the first minimum along its ray, whatever its first guess."""

import math

import numpy as np
import pytest
from numpy.polynomial import Polynomial

import newton_lab as nl
from newton_lab.search.names import INTERVAL_SEARCHES
from tests.helpers import assert_solved, exactly
from tests.search.test_search import line_of

GUESSES = [1e-8, 1e-3, 0.3, 1, 7, 1e4, 1e18]


@pytest.mark.parametrize("name", INTERVAL_SEARCHES)
@pytest.mark.parametrize("guess", GUESSES)
@pytest.mark.parametrize("sign", [1, -1])
def test_it_does_not_cross_a_hill_to_an_endless_fall(name, guess, sign):
    ray = Polynomial.fromroots([0.02, 0.05]).integ() * -1
    alpha = INTERVAL_SEARCHES[name]().find_step(line_of(lambda t: ray(sign * t), guess))
    assert alpha == pytest.approx(sign * 0.02, rel=1e-4)


@pytest.mark.parametrize("guess", GUESSES)
@pytest.mark.parametrize("seed", range(10))
def test_it_takes_the_first_of_two_minima_though_the_second_is_lower(guess, seed):
    rng = np.random.default_rng(seed)
    first = 10 ** rng.uniform(-3, 2)
    ray = Polynomial.fromroots(first * np.array([1, rng.uniform(2, 3), rng.uniform(6, 20)])).integ()
    assert nl.BrentSearch().find_step(line_of(ray, guess)) == pytest.approx(first, rel=1e-4)


@pytest.mark.parametrize("guess", GUESSES)
@pytest.mark.parametrize("frequency", [0.1, 3, 40, 1000])
def test_it_stays_in_the_first_period_of_a_wave(guess, frequency):
    alpha = nl.BrentSearch().find_step(line_of(lambda t: -math.sin(frequency * t), guess))
    assert alpha * frequency == pytest.approx(math.pi / 2, rel=1e-4)


def test_it_sees_through_noise_that_hides_the_slope_nearby():
    def noisy(t):
        return (t - 5) ** 2 + 1e-3 * math.sin(1e9 * t)

    assert nl.BrentSearch().find_step(line_of(noisy)) == pytest.approx(5, abs=0.1)


@pytest.mark.parametrize("method", ["steepest-descent", "fletcher-reeves", "polak-ribiere"])
def test_the_cubic_is_solved_from_its_own_start(method):
    cubic = nl.problems.get("cubic")
    assert_solved(exactly(cubic, method), cubic.minima[0])
