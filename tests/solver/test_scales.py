"""Easy problems whose variables have scales that the start does not show."""

import numpy as np
import pytest
from scipy.special import xlogy

import newton_lab as nl
from tests.check.landscapes import both_tracks
from tests.helpers import Recorded


def given(track, gradient):
    return {"gradient": gradient} if track == "fg" else {}


@both_tracks
@pytest.mark.parametrize("start", [1e4, 1e8, 1e11])
def test_a_minimum_far_below_the_start_is_not_taken_for_the_bound(start, track):
    result = nl.minimize(
        lambda x: x[0] - 5 * np.log(x[0]),
        [start],
        bounds=[(1e-12, None)],
        **given(track, lambda x: 1 - 5 / x),
    )
    assert result.success and result.x[0] == pytest.approx(5, rel=1e-4)


@pytest.mark.parametrize("gap", [1e-3, 1e-5, 1e-7])
def test_a_minimum_just_inside_a_bound_is_not_stepped_over(gap):
    low, width = 3e5, gap * 3e5 / 100
    result = nl.minimize(
        lambda x: np.hypot(1, (x[0] - low * (1 + gap)) / width), [3.5e5], bounds=[(low, 4e5)]
    )
    assert result.success and result.fun == pytest.approx(1, abs=1e-6)


@both_tracks
def test_a_saddle_in_a_corner_is_left_along_the_diagonal(track):
    result = nl.minimize(
        lambda x: 2 + x @ x - 4 * x[0] * x[1] + (x @ x) ** 2,
        [0, 0],
        bounds=[(0, None)] * 2,
        **given(track, lambda x: 2 * x - 4 * x[::-1] + 4 * (x @ x) * x),
    )
    assert result.success and result.x == pytest.approx([0.5, 0.5], rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_many_poisson_means_of_different_magnitudes_are_all_found(seed):
    means = 10 ** np.random.default_rng(seed).uniform(-3, 3, 100)
    result = nl.minimize(
        lambda x: np.sum(x - means * np.log(x)),
        np.ones(100),
        gradient=lambda x: 1 - means / x,
        bounds=[(1e-9, None)] * 100,
    )
    assert result.success and result.fun == pytest.approx(means @ (1 - np.log(means)), rel=1e-6)


def test_an_infinite_gradient_on_a_bound_does_not_hold_a_variable():
    wanted = np.array([1e-3, 2.0, 50.0])
    result = nl.minimize(
        lambda x: np.sum(xlogy(x, x / wanted) - x),
        np.zeros(3),
        gradient=lambda x: np.log(x / wanted),
        bounds=[(0, None)] * 3,
    )
    assert result.success and result.x == pytest.approx(wanted, rel=1e-2)


@pytest.mark.parametrize("method", [None, "bfgs"])
@pytest.mark.parametrize("seed", range(4))
def test_a_position_in_map_coordinates_is_found_to_a_millimetre(seed, method):
    rng = np.random.default_rng(seed)
    place = np.array([4.1e5, 6.2e6]) + rng.uniform(0, 1e3, 2)
    stations = place + rng.normal(0, 40, (6, 2))
    ranges = np.linalg.norm(stations - place, axis=1)

    def misfit(x):
        return 3 + np.sum((np.linalg.norm(stations - x, axis=1) - ranges) ** 2)

    result = nl.minimize(misfit, place + rng.normal(0, 5, 2), method=method)
    assert result.success and "noise" not in result.message
    assert result.x == pytest.approx(place, abs=1e-3, rel=0)


def test_a_narrow_well_at_a_date_is_analysed_on_its_own_scale():
    date = 1.7e9

    def well(t):
        return -np.exp(-(((t[0] - date) / 600) ** 2) / 2)

    assert nl.minimize(well, [date + 500]).x[0] == pytest.approx(date, abs=0.1)
    found = nl.analyze(well, [date])
    assert found.point_kind is nl.PointKind.MINIMUM
    assert found.eigenvalues == pytest.approx([600**-2], rel=0.02)


def test_a_log_rate_that_falls_is_not_probed_far_uphill():
    f = Recorded(lambda x: (x[0] - 1) ** 2 + np.exp(min(x[1], 500)) + 1)
    assert not nl.minimize(f, [0, -2]).success
    assert max(x[1] for x in f.points) < 50


def test_a_faint_slope_is_followed_until_it_matters():
    result = nl.minimize(lambda x: 1e3 + (x[0] - 1) ** 2 * 1e3 + 1e-16 * (x[1] - 1e7) ** 2, [0, 1])
    assert result.success and result.fun < 1e3 + 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_many_poisson_means_are_found_by_values_too(seed):
    rng = np.random.default_rng(seed)
    counts = rng.poisson(10 ** rng.uniform(-1, 3, 80))

    def loss(x):
        return np.sum(x - counts * np.log(x))

    result = nl.minimize(loss, np.ones(80), bounds=[(1e-3, None)] * 80, max_evaluations=200_000)
    assert result.success and result.fun == pytest.approx(loss(np.maximum(counts, 1e-3)), rel=1e-7)
