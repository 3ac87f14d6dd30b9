"""A smooth, isolated minimum has standard errors, and they are right to 1%."""

import numpy as np
import pytest

import newton_lab as nl
from newton_lab.lab import Formula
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


@pytest.mark.filterwarnings("ignore:::statsmodels")
def test_an_arima_model_with_a_tiny_variance_has_the_errors_that_statsmodels_gives():
    macrodata = pytest.importorskip("statsmodels.datasets.macrodata")
    sarimax = pytest.importorskip("statsmodels.tsa.statespace.sarimax")
    series = np.log(macrodata.load_pandas().data["realgdp"].to_numpy())
    model = sarimax.SARIMAX(series, order=(1, 1, 1), trend="c")
    result = nl.minimize(lambda x: -model.loglike(x), model.start_params)
    assert result.success, result.message
    approximate = model.smooth(result.x, cov_type="approx").bse  # rounding moves it by 1.2%
    numdiff = pytest.importorskip("statsmodels.tools.numdiff")
    hessian = numdiff.approx_hess3(result.x, model.loglike, epsilon=0.03 * approximate)
    central = np.sqrt(np.linalg.inv(-hessian).diagonal())
    # The filter's switch to its steady state leaves jumps of 8e-6 in f, all about the minimum.
    offsets = 1e-4 * approximate * np.random.default_rng(0).normal(size=(2, 4))
    for point in result.x, *(result.x + offsets):
        errors = nl.analyze(lambda x: -model.loglike(x), point).standard_errors
        np.testing.assert_allclose(errors, approximate, rtol=0.02)
        np.testing.assert_allclose(errors, central, rtol=0.005)


def test_a_wrong_hessian_is_named_and_not_used():
    f = Formula("1 + (a - 1)^2/2 + 2*(b - 3)^2")
    with pytest.warns(nl.ConvergenceWarning, match="Hessian disagrees"):
        found = nl.analyze(f, [1, 3], gradient=f.gradient, hessian=lambda x: np.diag([4.0, 16.0]))
    np.testing.assert_allclose(found.standard_errors, [1, 0.5], rtol=1e-4)


def test_a_kink_has_none_and_is_named_as_the_cause():
    with pytest.raises(ValueError, match="kink"):
        _ = nl.analyze(lambda x: abs(x[0] - 1) + x[1] ** 2, [1, 0]).standard_errors
