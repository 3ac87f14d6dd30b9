"""Fits in users' units, from users' starts, and with users' rounding."""

import numpy as np
import pytest

import newton_lab as nl
from tests.fits.samples import (
    T,
    assert_fitted,
    decay,
    expected_fit,
    line,
    observed,
    peak,
    saturation,
)

# A model, its true parameters, and which of them carry the unit of the data.
CURVES = [
    (line, [3, 0.5], [1, 1]),
    (decay, [3, 1.3, 0.5], [1, 0, 1]),
    (peak, [4, 1.6, 0.8], [1, 0, 0]),
    (saturation, [4, 0.8], [1, 0]),
]


@pytest.mark.parametrize("bounds", [None, (0, np.inf)])
@pytest.mark.parametrize("unit", [1e-13, 1e-8, 3.0, 30.0, 1e5, 1e11])
@pytest.mark.parametrize(("model", "truth", "powers"), CURVES)
def test_a_start_of_ones_serves_data_of_any_size(model, truth, powers, unit, bounds):
    y = observed(model, truth)
    fit = nl.least_squares(lambda p: model(p) - unit * y, np.ones(len(truth)), bounds=bounds)
    assert_fitted(fit, expected_fit(lambda p: model(p) - y, truth), unit ** np.array(powers))


@pytest.mark.parametrize("seed", range(3))
def test_a_tiny_amplitude_and_a_tiny_time_constant_from_ones_give_no_false_success(seed):
    y = observed(lambda p: p[0] * np.exp(-T / p[1]), [3, 0.8], seed)
    fit = nl.least_squares(lambda p: p[0] * np.exp(-2e-7 * T / p[1]) - 1e-9 * y, [1, 1])
    if fit.success:
        expected = expected_fit(lambda p: p[0] * np.exp(-T / p[1]) - y, [3, 0.8])
        assert_fitted(fit, expected, np.array([1e-9, 2e-7]))


def test_scaling_a_small_model_up_leaves_its_rate_near_the_start():
    y, rates = 1e6 * observed(decay, [3, 1.3, 0.5]), []
    assert nl.least_squares(lambda p: rates.append(p[1]) or decay(p) - y, [1, 1, 1]).success
    assert min(rates) > 0 and max(rates) < 4


@pytest.mark.parametrize("height", [1.0, 1e4])
@pytest.mark.parametrize("date", [2e3, 6e4, 1.7e9, 1e11])
def test_a_peak_may_lie_at_a_far_date(date, height):
    t = (date + T) - date
    y, origin = observed(peak, [4, 1.6, 0.8]), np.array([0, date, 0])
    fit = nl.least_squares(lambda p: peak(p, date + T) - height * y, [1, date + 1.2, 1])
    expected = expected_fit(lambda p: peak(p, t) - y, [4, 1.6, 0.8])
    assert_fitted(fit, expected, np.array([height, 1, 1]), origin)


@pytest.mark.parametrize("has_jacobian", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_a_position_in_map_coordinates_is_found_to_a_fraction_of_its_error(seed, has_jacobian):
    rng, corner = np.random.default_rng(seed), np.array([4.2e5, 6.1e6])
    beacons = rng.uniform(-1, 1, (8, 2))
    ranges = np.hypot(*beacons.T) + rng.normal(0, 0.002, 8)

    def residuals(p):
        return np.sqrt(((p - beacons) ** 2).sum(axis=1)) - ranges

    def jacobian(p):
        return (p - corner - beacons) / (residuals(p - corner) + ranges)[:, None]

    fit = nl.least_squares(
        lambda p: residuals(p - corner), corner + 0.1, jacobian if has_jacobian else None
    )
    assert_fitted(fit, expected_fit(residuals, [0, 0]), origin=corner)


@pytest.mark.parametrize(
    "coarse",
    [
        lambda values: np.round(values, 4),
        lambda values: np.round(values, 6),
        lambda values: (values + 1e3).astype(np.float32).astype(float) - 1e3,
    ],
)
@pytest.mark.parametrize("seed", range(4))
def test_a_coarsely_computed_model_is_fitted_with_errors(seed, coarse):
    y = observed(decay, [3, 1.3, 0.5], seed)
    fit = nl.least_squares(lambda p: coarse(decay(p)) - y, [1, 1, 1])
    assert_fitted(fit, expected_fit(lambda p: decay(p) - y, [3, 1.3, 0.5]), within=0.1)


def test_a_root_at_zero_is_reached_without_going_on_to_underflow():
    """Powell's singular function, whose J has rank 2 at its root."""

    def residuals(x):
        return [x[0] + 10 * x[1], x[2] - x[3], (x[1] - 2 * x[2]) ** 2, (x[0] - x[3]) ** 2]

    fit = nl.least_squares(residuals, [3, -1, 0, 1])
    assert fit.success and np.abs(fit.x).max() < 1e-5 and fit.iterations < 60


@pytest.mark.parametrize("unit", [1e14, 1e15, 1e16])
def test_an_offset_that_is_lost_in_rounding_beside_a_bound_is_not_called_undetermined(unit):
    y = observed(line, [3, 0.5])
    fit = nl.least_squares(lambda p: line(p) - unit * y, [1, unit], bounds=(0, np.inf))
    assert_fitted(fit, expected_fit(lambda p: line(p) - y, [3, 0.5]), unit)


@pytest.mark.parametrize("unit", [1e-14, 1.0, 1e14])
def test_a_column_for_an_unused_variable_is_named_in_any_units(unit):
    fit = nl.least_squares(
        lambda p: unit * np.array([p[0] - 1, p[0] - 2]),
        [3, 1],
        lambda p: unit * np.array([[1.0, 1e4], [1.0, 0.0]]),
    )
    assert fit.status == "wrong-gradient"
