"""What a fit says about variables and residuals that carry no information."""

import numpy as np
import pytest

import newton_lab as nl
from tests.fits.samples import T, assert_fitted, decay, expected_fit, observed, peak

TRUTH = [3, 1.3, 0.5]
Y = observed(decay, TRUTH)
EXPECTED = expected_fit(lambda p: decay(p) - Y, TRUTH)


@pytest.mark.parametrize(
    ("residuals", "start", "shape"),
    [
        (peak, [1, 2, 1], (1, 2)),
        (lambda p: decay(p) - 2.0, [1, 1, 1], (1,)),
        (lambda p: decay(p) - 6.1e-7, [1, 1, 1], (1,)),
        (lambda p: decay(p[:3]) + peak(p[3:]) - decay(TRUTH), [2, 1, 1, 0.1, 2, 0.5], (4, 5)),
    ],
)
def test_a_component_of_no_height_has_no_shape(residuals, start, shape):
    fit = nl.least_squares(residuals, start)
    assert fit.fun < 1e-20 and fit.undetermined == shape
    assert np.isinf(fit.standard_errors[list(shape)]).all()


def test_residuals_of_weight_zero_are_no_observations():
    kept = T < 1.5
    fit = nl.least_squares(lambda p: kept * (decay(p) - Y), [1, 1, 1])
    assert_fitted(fit, expected_fit(lambda p: (decay(p) - Y)[kept], TRUTH))
    assert fit.degrees_of_freedom == kept.sum() - 3
    assert f"{(~kept).sum()} residuals of weight zero" in fit.message


def test_a_point_that_is_fitted_exactly_is_an_observation():
    fit = nl.least_squares(lambda p: p[0] - np.array([1.0, 2.0, 3.0]), [2.0])
    assert fit.residuals[1] == 0 and fit.degrees_of_freedom == 2 and "weight" not in fit.message


def test_a_residual_that_is_not_finite_at_the_start_is_named():
    y = np.where(np.isin(np.arange(T.size), [7, 20]), np.nan, Y)
    fit = nl.least_squares(lambda p: decay(p) - y, [1, 1, 1])
    assert fit.status == "non-finite" and "2 are not finite" in fit.message
    assert "row 7 " in fit.message


@pytest.mark.parametrize("loss", [{}, {"loss": "cauchy", "loss_scale": 0.1}])
@pytest.mark.parametrize("highest_rate", [None, 1])
@pytest.mark.parametrize("combine", [np.add, np.multiply])
@pytest.mark.parametrize("seed", range(2))
def test_a_redundant_variable_leaves_the_other_errors_alone(seed, combine, highest_rate, loss):
    y = observed(decay, TRUTH, seed) + 2 * (np.arange(T.size) % 13 == 5)
    bounds = [(None, None), (0, highest_rate), (None, None), (None, None)]
    fit = nl.least_squares(
        lambda p: decay([combine(p[0], p[3]), *p[1:3]]) - y, [1, 1, 1, 2], bounds=bounds, **loss
    )
    plain = nl.least_squares(lambda p: decay(p) - y, [1, 1, 1], bounds=bounds[:3], **loss)
    assert fit.success and fit.undetermined == (0, 3) and np.abs(fit.x).max() < 10
    assert fit.degrees_of_freedom == plain.degrees_of_freedom
    expected = [np.inf, *plain.standard_errors[1:], np.inf]
    assert fit.standard_errors == pytest.approx(expected, rel=1e-3, nan_ok=True)


def test_a_wrong_jacobian_is_reported_at_the_point_that_differences_reach():
    def jacobian(p):
        return np.column_stack([np.exp(-p[1] * T), p[0] * T * np.exp(-p[1] * T), np.ones(T.size)])

    fit = nl.least_squares(lambda p: decay(p) - Y, [1, 1, 1], jacobian)
    assert fit.status == "wrong-gradient" and "column 1" in fit.message
    assert fit.x == pytest.approx(EXPECTED[0], rel=1e-5)
