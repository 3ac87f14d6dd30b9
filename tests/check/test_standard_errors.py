"""A smooth, isolated minimum has standard errors, and they are right to 1%."""

import numpy as np
import pytest

import newton_lab as nl
from tests.check.landscapes import both_tracks, noisy


def poisson_regression(seed, precision, unit):
    """The negative log-likelihood, its gradient, and the errors from Fisher's information."""
    rng = np.random.default_rng(seed)
    design = np.column_stack([np.ones(200), rng.normal(1, 1, (200, 2))])
    counts = rng.poisson(np.exp(design @ [0.5, 0.3, -0.4]))
    design *= [1, unit, 1 / unit]
    rows, seen = design.astype(precision), counts.astype(precision)

    def function(x):
        linear = rows @ x.astype(precision)
        return np.sum(np.exp(linear) - seen * linear)

    def gradient(x):
        return (np.exp(rows @ x.astype(precision)) - seen) @ rows

    def errors(x):
        return np.sqrt(np.linalg.inv(design.T * np.exp(design @ x) @ design).diagonal())

    return function, gradient, errors


@both_tracks
@pytest.mark.parametrize("unit", [1, 1e4])
@pytest.mark.parametrize("precision", [np.float64, np.float32])
@pytest.mark.parametrize("seed", range(2))
def test_a_poisson_regression_has_the_errors_of_its_information(seed, precision, unit, track):
    function, gradient, errors = poisson_regression(seed, precision, unit)
    gradient = gradient if track == "fg" else None
    result = nl.minimize(function, np.zeros(3), gradient=gradient)
    assert result.success, result.message
    analysis = nl.analyze(function, result.x, gradient=gradient)
    np.testing.assert_allclose(analysis.standard_errors, errors(result.x), rtol=0.01)


def test_a_line_fitted_far_from_the_origin_has_the_errors_of_least_squares():
    years = np.arange(1990.0, 2020)
    seen = 0.3 * years + np.random.default_rng(0).normal(size=years.size)
    line, covariance = np.polyfit(years, seen, 1, cov="unscaled")
    analysis = nl.analyze(lambda x: np.sum((np.polyval(x, years) - seen) ** 2) / 2, line)
    np.testing.assert_allclose(analysis.standard_errors, covariance.diagonal() ** 0.5, rtol=0.01)


def test_noise_does_not_spoil_them():
    function = noisy(lambda x: 100 + np.cosh(10 * (x[0] - 1)) + np.cosh(5 * (x[1] - 2)), 1e-8)
    np.testing.assert_allclose(nl.analyze(function, [1, 2]).standard_errors, [0.1, 0.2], rtol=0.01)
