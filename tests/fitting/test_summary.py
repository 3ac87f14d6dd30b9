"""How a fit is printed, in text and in a notebook."""

import io
import sys

import numpy as np
import pytest
from statsmodels.sandbox.stats.runs import runstest_1samp

import newton_lab as nl
from newton_lab.solver.fitting.summary import with_error
from tests.fitting.samples import ERR, START, S, V, fit_rate, line, rate


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (15.667968, 7.3123, "15.7 ± 7.3"),
        (1.23456, 0.0996, "1.23 ± 0.10"),
        (12345.6, 1460, "12300 ± 1500"),
        (-0.001, 0.25, "0.00 ± 0.25"),
        (0.0, 2e-9, "(0.0 ± 2.0)e-09"),
        (1.2341e-9, 5.6e-11, "(1.234 ± 0.056)e-09"),
        (-6.022e23, 3e21, "(-6.022 ± 0.030)e+23"),
        (1700000000.123, 0.25, "1700000000.12 ± 0.25"),
        (2.0, 3e-17, "2 ± 3e-17"),
        (2.0, 0.0, "2 ± 0"),
    ],
)
def test_a_value_is_rounded_to_its_error(value, error, text):
    assert with_error(value, error) == text


def test_the_text_has_each_estimate_the_goodness_and_strong_correlations():
    # The figures are those of SciPy's curve_fit, rounded.
    assert str(fit_rate(sigma=ERR)).splitlines()[1:] == [
        "vmax = 9.69 ± 0.65",
        "  km = 7.46 ± 0.87",
        "10 points; χ²/dof = 7.933/8 = 0.992",
        "strong correlations: vmax and km (+0.956)",
    ]
    assert "residual standard deviation = 0.2" in str(fit_rate())


def test_parameters_without_an_error_say_why():
    def model(x, a, b, c, d):
        return (a + b) * x + c + d * x**2

    start = {"a": 1, "b": 1, "c": 0.5, "d": 1}
    fit = nl.fit(model, S, V, start, fixed=["c"], bounds={"d": (0, None)})
    for text in (str(fit), fit._repr_html_()):
        assert text.count("(undetermined)") == 2
        assert "0.5 (fixed)" in text and "0 (at its bound)" in text


def test_only_an_improbable_chi_square_is_remarked_on():
    assert "too large for chance" in str(fit_rate(sigma=ERR / 2))
    assert "too large for chance" not in str(fit_rate(sigma=ERR / 1.3))


def test_a_pattern_in_the_residuals_is_remarked_on_when_the_runs_test_finds_it():
    generator, found = np.random.default_rng(0), []
    for curvature in np.linspace(0, 4, 30):
        x = generator.uniform(-1, 1, 60)
        fit = nl.fit(line, x, generator.normal(curvature * x**2, 0.5), {"slope": 1, "intercept": 0})
        z, _ = runstest_1samp(fit.residuals[np.argsort(x)], cutoff=0)
        found.append("keep their sign" in str(fit))
        assert found[-1] == (z < -3)
    assert found[-1] and not found[0]


def test_exact_data_show_no_pattern():
    s = np.linspace(1, 20, 200)
    assert "keep their sign" not in str(nl.fit(rate, s, rate(s, 10, 7), START))


@pytest.mark.filterwarnings("error")
def test_residuals_that_overflow_are_printed_without_a_warning():
    fit = nl.fit(lambda x, k: np.exp(k * x), [400, 500], [1, 2], {"k": 1})
    assert "the residuals are not finite" in str(fit) and fit.reduced_chi_square == np.inf


def test_a_name_stays_text_in_a_notebook():
    fit = nl.fit(lambda x, **p: p["<b>"] + p["c"] * x, S + 100, V, {"<b>": 0, "c": 1})
    assert "<b>" not in fit._repr_html_() and fit._repr_html_().count("&lt;b&gt;") == 2


def test_a_plain_least_squares_fit_shows_its_errors_in_a_notebook():
    fit = nl.least_squares(lambda b: b - V, [0], known_deviations=True)
    assert "standard errors" in fit._repr_html_() and "0.316" in fit._repr_html_()


def test_it_prints_to_a_stream_that_is_not_utf_8(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    text = str(nl.fit(lambda x, a: a + 0 * x, S, np.ones(10), {"a": 0}, sigma=0.1))
    assert "a = 1.000 +/- 0.032" in text and "chi^2/dof" in text
