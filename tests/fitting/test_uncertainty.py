"""Confidence intervals and bands, against closed forms, other libraries and simulation."""

import math

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

import newton_lab as nl
from newton_lab.solver.fitting.quantiles import ONE_SIGMA, two_sided_quantile
from tests.fitting.samples import ERR, START, S, V, fit_rate, line, rate

FLAT = {"slope": 0, "intercept": 0}


@pytest.mark.parametrize("freedom", [None, 1, 2, 3, 10, 79, 80, 1000, 10**6])
def test_the_quantiles_are_those_of_scipy(freedom):
    law = stats.norm() if freedom is None else stats.t(freedom)
    for level in (0.01, ONE_SIGMA, 0.95, 0.999999):
        expected = law.isf((1 - level) / 2)
        assert two_sided_quantile(level, freedom) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("origin", [0, 2000])
def test_a_line_has_the_intervals_and_the_band_of_statsmodels(origin):
    x, grid = S + origin, np.linspace(-5, 30, 8) + origin
    peer, fit = sm.OLS(V, sm.add_constant(x)).fit(), nl.fit(line, x, V, FLAT)
    intervals = [fit.interval(name, 0.95) for name in ("intercept", "slope")]
    assert np.array(intervals) == pytest.approx(peer.conf_int(0.05), rel=1e-5)
    band = peer.get_prediction(sm.add_constant(grid)).conf_int(alpha=0.05)
    assert np.transpose(fit.band(grid, 0.95)) == pytest.approx(band, abs=1e-4)


def test_the_level_defaults_to_one_sigma():
    fit = nl.fit(line, S, V, FLAT, sigma=ERR)
    value, error = fit.values["intercept"], fit.errors["intercept"]
    assert fit.interval("intercept") == pytest.approx((value - error, value + error), rel=1e-5)
    assert fit.band(0) == pytest.approx((value - error, value + error), rel=1e-5)


def test_an_interval_follows_a_change_of_parameter():
    """The profile is invariant, so a rate 1/τ must have the reciprocal of a slope's interval."""
    low, high = nl.fit(line, S, V, FLAT).interval("slope", 0.99)
    fit = nl.fit(lambda x, tau, c: x / tau + c, S, V, {"tau": 1, "c": 0})
    assert fit.interval("tau", 0.99) == pytest.approx((1 / high, 1 / low), rel=1e-5)


def test_the_intervals_by_the_f_test_are_those_of_lmfit():
    lmfit = pytest.importorskip("lmfit")
    peer = lmfit.Model(rate).fit(V, s=S, **START).conf_interval(sigmas=[0.95])
    fit = fit_rate()
    for name, ((_, low), _, (_, high)) in peer.items():
        assert fit.interval(name, 0.95) == pytest.approx((low, high), rel=1e-4)


def profile_of_km(km, y, sigma):
    """The model is linear in vmax, so the profile has a closed form."""
    shape, y = S / (km + S) / sigma, y / sigma
    return y @ y - (shape @ y) ** 2 / (shape @ shape)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_the_interval_by_chi_square_is_where_the_exact_profile_rises_so_far(unit):
    fit = nl.fit(rate, S * unit, V, {"vmax": 5, "km": 5 * unit}, sigma=ERR)
    rises = [profile_of_km(end / unit, V, ERR) - fit.fun for end in fit.interval("km", 0.95)]
    assert rises == pytest.approx([stats.chi2.ppf(0.95, 1)] * 2, rel=1e-5)


@pytest.mark.parametrize("km", [150, 1e4, -200], ids=["finite", "huge", "runs-off"])
def test_a_side_that_the_data_leave_open_is_infinite(km):
    y = rate(S, km / 15, km) + 0.05 * np.sin(S**2)
    positive = {"km": (0, None), "vmax": (0, None)}
    fit = nl.fit(rate, S, y, START, sigma=0.15, bounds=positive)
    low = optimize.brentq(lambda km: profile_of_km(km, y, 0.15) - fit.fun - 3.841459, 1, 1e3)
    assert fit.interval("km", 0.95) == pytest.approx((low, math.inf), rel=1e-4)


def test_an_interval_does_not_leap_over_the_peak_at_zero():
    y = rate(S, 10, 150)
    fit = nl.fit(rate, S, y, START, sigma=0.5)
    assert fit.errors["km"] > 3 * fit.values["km"] > 0
    low, high = fit.interval("km")
    assert low > 0 and high == math.inf
    assert profile_of_km(low, y, 0.5) - fit.fun == pytest.approx(1, rel=1e-4)


def test_a_side_that_a_bound_cuts_is_the_bound():
    low, high = fit_rate(sigma=ERR).interval("km", 0.95)
    cut = fit_rate(sigma=ERR, bounds={"km": (0, high - 0.5)})
    assert cut.interval("km", 0.95) == (pytest.approx(low, rel=1e-5), high - 0.5)
    held = fit_rate(sigma=ERR, bounds={"km": (0, 6)})
    low, high = held.interval("km")
    assert high == 6 and profile_of_km(low, V, ERR) - held.fun == pytest.approx(1, rel=1e-4)
    assert fit_rate(fixed=["km"]).interval("km") == (5, 5)


def test_a_bound_at_which_the_model_is_undefined_is_still_the_end():
    x, y = np.array([0.0, 5, 10, 20]), [0, 0.97, 1.0, 1.01]
    fit = nl.fit(rate, x, y, {"vmax": 1, "km": 1}, sigma=0.1, bounds={"km": (0, None)})
    assert fit.interval("km")[0] == 0


def test_redundant_parameters_are_open_but_leave_the_curve_determined():
    plain = nl.fit(line, S, V, FLAT)
    fit = nl.fit(lambda x, a, b, c: a * b * x + c, S, V, {"a": 1, "b": 2, "c": 0})
    assert fit.interval("a") == (-math.inf, math.inf)
    assert fit.interval("c") == pytest.approx(plain.interval("intercept"), rel=1e-5)
    assert fit.band(3.0) == pytest.approx(plain.band(3.0), rel=1e-5)


def test_the_band_is_infinite_where_the_data_say_nothing():
    fit = nl.fit(lambda x, a, b: np.where(x < 50, a, b), S, V, {"a": 1, "b": 1})
    low, high = fit.band([1, 60])
    assert np.isfinite([low[0], high[0]]).all() and (low[1], high[1]) == (-math.inf, math.inf)


def test_the_band_of_a_curved_model_is_that_of_the_exact_gradient():
    fit, grid = fit_rate(sigma=ERR), np.linspace(0, 40, 9)
    vmax, km = fit.x
    gradients = np.array([grid / (km + grid), -vmax * grid / (km + grid) ** 2])
    half = 1.959964 * np.sqrt(np.einsum("ik,ij,jk->k", gradients, fit.covariance, gradients))
    low, high = fit.band(grid, 0.95)
    assert (high - low) / 2 == pytest.approx(half, rel=1e-4)
    assert (high + low) / 2 == pytest.approx(fit.predict(grid))


def test_the_interval_of_a_robust_fit_agrees_with_its_error_for_many_points():
    rng, x = np.random.default_rng(0), np.linspace(0, 1, 2000)
    fit = nl.fit(line, x, x + rng.standard_t(2, x.size), FLAT, loss="soft-l1")
    low, high = fit.interval("slope")
    assert (high - low) / 2 == pytest.approx(fit.errors["slope"], rel=0.01)


def test_exact_data_give_a_point_and_too_few_give_no_interval():
    exact = nl.fit(rate, S, rate(S, 9, 7), START)
    assert exact.interval("km") == pytest.approx((7, 7)) and np.isfinite(exact.band(1.0)).all()
    assert np.isnan(nl.fit(rate, S[:2], V[:2], START).interval("km")).all()


def test_a_profile_that_finds_a_better_fit_warns():
    def wells(x, a):
        return np.where(x == 0, a**2 - 1, 0.1 * (a - 1))

    fit = nl.fit(wells, [0, 1], [0, 0], {"a": -1}, sigma=[1.5, 0.25])
    assert fit.values["a"] < 0
    with pytest.warns(nl.ConvergenceWarning, match="local minimum only"):
        fit.interval("a")


def test_a_wrong_level_or_name_is_explained():
    with pytest.raises(ValueError, match=r"such as 0\.95 for 95%; got 95"):
        fit_rate().interval("km", 95)
    with pytest.raises(ValueError, match="The parameters are vmax, km"):
        fit_rate().interval("k")


@pytest.mark.slow
def test_95_per_cent_intervals_and_bands_cover_the_truth_in_1000_fits():
    rng, truth, hits = np.random.default_rng(0), rate(S, 10, 15), np.zeros(2)
    for _ in range(1000):
        y = truth + rng.normal(0, 0.5, S.size)
        fit = nl.fit(rate, S, y, START, bounds={"km": (0, None)})
        (low, high), (below, above) = fit.interval("km", 0.95), fit.band(S[5], 0.95)
        hits += [low <= 15 <= high, below <= truth[5] <= above]
    assert ((hits >= 930) & (hits <= 970)).all()
