"""`nl.fit`: its values and errors, the forms of its input, and its messages."""

import functools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import newton_lab as nl
from tests.fitting.samples import ERR, START, S, V, fit_rate, line, rate


@pytest.mark.parametrize("sigma", [None, ERR, 0.2], ids=["estimated", "each", "scalar"])
def test_values_and_errors_are_those_of_curve_fit(sigma):
    each = None if sigma is None else np.broadcast_to(sigma, S.shape)
    values, covariance = optimize.curve_fit(
        rate, S, V, [5, 5], each, absolute_sigma=sigma is not None, xtol=1e-14, ftol=1e-14
    )
    fit, errors = fit_rate(sigma=sigma), np.sqrt(covariance.diagonal())
    assert isinstance(fit, nl.FitResult) and fit.success
    assert fit.values == pytest.approx(dict(zip(START, values, strict=True)), rel=1e-6)
    assert fit.errors == pytest.approx(dict(zip(START, errors, strict=True)), rel=1e-5)
    assert fit.correlation == pytest.approx(covariance / np.outer(errors, errors), rel=1e-5)
    residuals = (V - rate(S, *values)) / (1 if sigma is None else sigma)
    assert fit.residuals == pytest.approx(residuals, abs=1e-5)
    assert fit.reduced_chi_square == pytest.approx(residuals @ residuals / 8)


def test_a_weighted_mean_has_its_closed_form():
    fit, weights = nl.fit(lambda x, mean: mean, S, V, {"mean": 0}, sigma=ERR), ERR**-2
    assert fit.values["mean"] == pytest.approx(weights @ V / weights.sum())
    assert fit.errors["mean"] == pytest.approx(weights.sum() ** -0.5)


def test_errors_in_x_give_yorks_line_through_pearsons_data():
    x = [0, 0.9, 1.8, 2.6, 3.3, 4.4, 5.2, 6.1, 6.5, 7.4]
    y = [5.9, 5.4, 4.4, 4.6, 3.5, 3.7, 2.8, 2.8, 2.4, 1.5]
    x_sigma = np.array([1000, 1000, 500, 800, 200, 80, 60, 20, 1.8, 1]) ** -0.5
    sigma = np.array([1, 1.8, 4, 8, 20, 20, 70, 70, 100, 500]) ** -0.5
    fit = nl.fit(line, x, y, {"slope": 0, "intercept": 1}, sigma=sigma, x_sigma=x_sigma)
    assert fit.values == pytest.approx({"slope": -0.480533, "intercept": 5.479910}, abs=2e-6)
    assert fit.errors == pytest.approx({"slope": 0.057985, "intercept": 0.294971}, abs=2e-6)
    assert fit.fun == pytest.approx(11.866353, abs=1e-6)


def test_equal_errors_in_every_column_give_the_plane_of_total_least_squares():
    points = np.random.default_rng(0).normal(size=(30, 3)) @ [[1, 0, 2], [0, 1, -1], [0, 0, 0.1]]
    normal = np.linalg.svd(points)[2][-1]
    for x_sigma in (0.1, [0.1, 0.1], np.full((30, 2), 0.1)):
        fit = nl.fit(
            lambda x, a, b: x @ [a, b],
            points[:, :2],
            points[:, 2],
            {"a": 1, "b": 1},
            sigma=0.1,
            x_sigma=x_sigma,
        )
        assert fit.x == pytest.approx(-normal[:2] / normal[2], rel=1e-6)


def test_errors_in_x_work_at_the_edge_of_the_domain_and_may_be_zero():
    x, x_sigma = np.arange(5.0), [0.01, 0, 0.01, 0.01, 0.01]
    fit = nl.fit(lambda x, a: a * x**1.5, x, 2 * x**1.5, {"a": 1}, sigma=0.1, x_sigma=x_sigma)
    assert fit.success and fit.values["a"] == pytest.approx(2)


def test_a_fixed_parameter_and_a_default_stay_as_they_are():
    shape = S / (7 + S)
    for fit in (
        nl.fit(rate, S, V, {"km": 7, "vmax": 1}, fixed=["km"]),
        nl.fit(rate, S, V, {"km": 7, "vmax": 1}, fixed="km"),
        nl.fit(functools.partial(rate, km=7), S, V, {"vmax": 1}),
        nl.fit(lambda s, **p: rate(s, **p), S, V, {"km": 7, "vmax": 1}, bounds={"km": (7, 7)}),
    ):
        assert fit.values["vmax"] == pytest.approx(shape @ V / (shape @ shape))
        assert fit.errors.get("km", 0) == 0 and fit.degrees_of_freedom == 9


def test_a_robust_loss_is_that_of_scipy_in_units_of_sigma():
    y = V + 4 * (S == 4)
    peer = optimize.least_squares(
        lambda p: (rate(S, *p) - y) / ERR, [5, 5], loss="cauchy", f_scale=2, ftol=1e-14, xtol=1e-14
    )
    fit = nl.fit(rate, S, y, START, sigma=ERR, loss="cauchy", loss_scale=2)
    assert fit.x == pytest.approx(peer.x, rel=1e-5)
    assert "The cauchy loss has the scale 2, which 1 of the 10 residuals exceeds." in str(fit)


A, B = np.random.default_rng(1).normal(size=(2, 12))


@pytest.mark.parametrize(
    ("model", "x", "point"),
    [
        (lambda x, a, b: a * x[:, 0] + b * x[:, 1], np.column_stack([A, B]), [1, 10]),
        (lambda x, a, b: a * x[0] + b * x[1], np.array([A, B]), [1, 10]),
        (lambda x, a, b: a * x[0] + b * x[1], (A, list(B)), (1, 10)),
        (lambda x, a, b: a * x["p"] + b * x["q"], {"p": A, "q": B}, {"q": 10, "p": 1}),
        (
            lambda x, a, b: a * x["p"] + b * x["q"],
            pd.DataFrame({"p": A, "q": B}),
            {"p": 1, "q": 10},
        ),
    ],
    ids=["rows", "columns", "tuple", "mapping", "frame"],
)
def test_x_may_have_several_columns(model, x, point):
    fit = nl.fit(model, x, 2 * A - 3 * B, {"a": 0, "b": 0})
    assert fit.predict(x) == pytest.approx(2 * A - 3 * B)
    assert fit.predict(point) == pytest.approx(-28)


def test_predict_keeps_the_shape_of_x():
    fit = fit_rate()
    grid = np.arange(6.0).reshape(2, 3)
    assert fit.predict(grid) == pytest.approx(rate(grid, **fit.values))
    assert type(fit.predict(2)) is float and fit.predict([]).shape == (0,)


def test_masked_points_are_left_out_and_counted():
    y = np.ma.masked_invalid(np.where(S == 2, np.nan, V))
    sigma = np.ma.masked_equal(np.where(S == 8, 0, ERR), 0)
    fit = nl.fit(rate, np.ma.masked_equal(S, 20), y, START, sigma=sigma)
    kept = ~np.isin(S, [2, 8, 20])
    expected, _ = optimize.curve_fit(rate, S[kept], V[kept], [5, 5], ERR[kept])
    assert fit.x == pytest.approx(expected, rel=1e-5) and fit.residuals.size == 7
    assert "Left out: 3 masked points (rows 2, 6 and 9)." in str(fit)


def test_later_changes_to_the_data_do_not_reach_the_result():
    y = V.copy()
    fit = nl.fit(rate, S, y, START)
    before = fit.interval("km")
    y[:] = 0
    assert fit.interval("km") == before


def test_an_undefined_start_is_a_result_that_names_the_point():
    fit = nl.fit(rate, S, V, {"vmax": 1, "km": -2})
    assert fit.status == "non-finite" and "at 1 of the 10 points, first at s = 2." in fit.message
    assert np.isnan([*fit.interval("km"), *fit.band(1.0)]).all()


def spoiled(values, rows, value):
    return np.where(np.isin(np.arange(len(values)), rows), value, values)


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"y": spoiled(V, [3, 7], math.nan)}, ValueError, "y is NaN or infinite in rows 3 and 7"),
        ({"x": spoiled(S, [0], math.inf)}, ValueError, "x is NaN or infinite in row 0"),
        ({"x": (S, spoiled(S, [4], math.nan))}, ValueError, "column 1 of x is NaN .* row 4"),
        ({"sigma": spoiled(ERR, [2], 0)}, ValueError, "sigma is not positive in row 2"),
        ({"sigma": -1}, ValueError, "not positive in rows 0, 1, 2, 3, 4 and 5 more"),
        (
            {"sigma": 1, "x_sigma": spoiled(ERR, [1], -1)},
            ValueError,
            "x_sigma is negative in row 1",
        ),
        ({"x_sigma": 1}, ValueError, "x_sigma needs sigma"),
        ({"x": S[:8]}, ValueError, "x has 8 rows and y has 10: x lacks rows 8 and 9"),
        ({"sigma": [*ERR, 1]}, ValueError, "sigma has 11 rows and y has 10: y lacks row 10"),
        ({"sigma": np.eye(10)}, ValueError, "sigma must have one number for each point"),
        ({"x": np.ones((9, 2))}, ValueError, "column 0 of x has 9 rows and y has 10"),
        ({"x": [], "y": []}, ValueError, "nothing to fit"),
        ({"y": np.ma.masked_all(10)}, ValueError, "all points are masked"),
        ({"y": ["a"] * 10}, TypeError, "y must be real numbers"),
        ({"start": {"vmax": 1, "Km": 1}}, ValueError, "'Km' in start. The parameters are vmax, km"),
        ({"start": {"vmax": 1}}, ValueError, "no value for km. The parameters are vmax, km"),
        ({"start": [5, 5]}, TypeError, r"dictionary .* \(vmax, km\)"),
        ({"start": {"vmax": 1, "km": math.nan}}, ValueError, "the start of km must be finite"),
        ({"fixed": ["kn"]}, ValueError, "'kn' in fixed. The parameters are vmax, km"),
        ({"fixed": {"km": 3}}, TypeError, "fixed lists names only"),
        ({"fixed": ["km"], "bounds": {"km": (0, 1)}}, ValueError, "outside its bounds"),
        ({"bounds": {"k": (0, 1)}}, ValueError, "'k' in bounds. The parameters are vmax, km"),
        ({"bounds": {"km": (2, 1)}}, ValueError, "the bounds of km must be"),
        ({"bounds": {"km": 0}}, ValueError, "must be a pair"),
        ({"bounds": [(0, 1), (0, 1)]}, TypeError, "bounds must be a dictionary"),
        ({"model": lambda x, *p: x}, TypeError, "its parameters by name"),
        ({"model": lambda x, vmax, km: x[1:]}, ValueError, "one value for each of the 10 points"),
    ],
)
def test_bad_input_is_refused_with_its_cause(changes, error, words):
    with pytest.raises(error, match=words):
        nl.fit(**{"model": rate, "x": S, "y": V, "start": START} | changes)
