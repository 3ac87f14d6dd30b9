"""Results and analyses name the variables that run off or are not determined."""

import numpy as np
import pytest

import newton_lab as nl
from newton_lab.lab import Formula
from tests.check.landscapes import both_tracks, solve, supplied, verdict_at
from tests.helpers import assert_close

PRODUCT = "1 + (a*b - 2)^2 + (c - 1)^2"


@both_tracks
@pytest.mark.parametrize("method", [None, "bfgs"])
def test_the_factors_of_a_product_are_named(method, track):
    result = solve(PRODUCT, [1, 3, 0], track, method=method)
    assert result.success, result.message
    assert result.undetermined == ("a", "b")
    assert "a and b are not determined" in result.message


def test_a_plain_function_has_its_variables_named_by_index():
    result = nl.minimize(lambda x: np.cosh(x[0] - 1) + np.cosh(x[2]), [3, 3, 3])
    assert result.success, result.message
    assert result.undetermined == (1,)
    assert "x[1] is not determined" in result.message


@both_tracks
def test_a_variable_that_runs_along_an_asymptote_is_named(track):
    result = solve("1 + (a - 1)^2 + exp(-b)", [3, 0], track)
    assert (result.status, result.undetermined) == ("plateau", ("b",))
    assert "b is" in result.message


@both_tracks
def test_a_variable_that_takes_f_down_without_bound_is_named(track):
    result = solve("(a - 1)^2 - b", [3, 0], track)
    assert (result.status, result.undetermined) == ("unbounded", ("b",))
    assert "b is running off" in result.message


@both_tracks
@pytest.mark.parametrize("text", ["1 + (a - 1)^2 + (b - a)^2", "1 + (a - 1)^2 + (b - a)^4"])
def test_an_isolated_minimum_names_none(text, track):
    result = solve(text, [3, 0], track)
    assert result.success, result.message
    assert result.undetermined == ()


@pytest.mark.parametrize("track", ["f", "fg", "fgh"])
@pytest.mark.parametrize(
    ("text", "x", "names", "words"),
    [
        (PRODUCT, [1, 2, 1], ("a", "b"), "a and b are not determined"),
        ("1 + (a - 1)^2 + exp(-b)", [1, 50], ("b",), "b is not determined"),
    ],
)
def test_an_analysis_names_them_and_gives_no_standard_errors(text, x, names, words, track):
    formula = Formula(text)
    analysis = nl.analyze(formula, x, **supplied(formula, track))
    assert analysis.undetermined == names
    assert words in str(analysis)
    with pytest.raises(ValueError, match=words):
        _ = analysis.standard_errors


def test_an_analysis_of_an_isolated_minimum_names_none():
    analysis = nl.analyze(Formula("1 + (a - 1)^2/2 + 2*(b - 3)^2"), [1, 3])
    assert analysis.undetermined == ()
    assert_close(analysis.standard_errors, [1, 0.5], 1e-4)


@both_tracks
def test_a_ring_of_exact_fits_is_not_isolated(track):
    assert solve("(x^2 + y^2 - 1)^2", [1, 2], track).undetermined == ("x", "y")
    assert verdict_at("(x*y - 1)^2", [2, 0.5], track).undetermined == ("x", "y")


@pytest.mark.parametrize("seed", range(12))
def test_points_that_can_slide_and_turn_together_lie_in_a_set_of_minima(seed):
    def springs(x):
        points = x.reshape(3, 3)
        return 1 + np.sum((np.linalg.norm(points - np.roll(points, 1, 0), axis=1) - 1) ** 2)

    result = nl.minimize(springs, np.random.default_rng(seed).normal(size=9))
    assert result.success and len(result.undetermined) > 3
