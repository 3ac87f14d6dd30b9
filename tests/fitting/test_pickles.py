"""A fit can be stored, with or without its model."""

import copy
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

import newton_lab as nl
from tests.fitting import samples
from tests.fitting.samples import ERR, START, S, V, fit_rate, line, rate

# This file stands for users' stored fits. Never write it again.
STORED = Path(__file__).with_name("curve_fit_format_1.pickle")


def reopened(fit):
    return pickle.loads(pickle.dumps(fit))


def assert_same_numbers(copied, fit):
    assert str(copied) == str(fit) and copied.values == fit.values and copied.errors == fit.errors
    assert (copied.correlation == fit.correlation).all()
    assert (copied.residuals == fit.residuals).all()


def test_a_fit_keeps_its_numbers_and_its_model():
    fit = fit_rate(sigma=ERR, x_sigma=0.05, loss="huber", bounds={"km": (0, None)})
    copied = reopened(reopened(fit))
    assert_same_numbers(copied, fit)
    assert copied.interval("km") == fit.interval("km") and copied.band(2) == fit.band(2)


def test_a_model_that_cannot_be_pickled_is_left_out_and_what_needs_it_says_so():
    fit = nl.fit(lambda s, vmax, km: rate(s, vmax, km), S, V, START)
    copied = reopened(fit)
    assert_same_numbers(copied, fit)
    for call in (lambda: copied.predict(1), lambda: copied.band(1), lambda: copied.interval("km")):
        with pytest.raises(RuntimeError, match="could not be pickled"):
            call()
    assert copy.deepcopy(fit).predict(1) == copy.copy(fit).predict(1) == fit.predict(1)


def test_a_fit_opens_where_its_model_is_missing_or_has_changed(monkeypatch):
    fit = fit_rate()
    stored = pickle.dumps(fit)
    monkeypatch.delattr(samples, "rate")
    assert_same_numbers(pickle.loads(stored), fit)
    with pytest.raises(RuntimeError, match="this program lacks"):
        pickle.loads(stored).predict(1)
    monkeypatch.setattr(samples, "rate", lambda s, vmax, km: line(s, vmax, km), raising=False)
    with pytest.raises(RuntimeError, match="has changed"):
        pickle.loads(stored).predict(1)


def test_the_stored_sample_opens_whole():
    """It is the fit of `rate` with sigma=ERR, row 0 masked, km ≥ 0 and a Huber loss of scale 3."""
    fit = pickle.loads(STORED.read_bytes())
    values, covariance = optimize.curve_fit(rate, S[1:], V[1:], [5, 5], ERR[1:], True)
    assert type(fit) is nl.CurveFitResult and list(fit.values) == ["vmax", "km"]
    assert fit.x == pytest.approx(values, rel=1e-5)
    assert fit.standard_errors == pytest.approx(np.sqrt(covariance.diagonal()), rel=1e-3)
    assert fit.predict(S) == pytest.approx(rate(S, *values), rel=1e-5)
    low, high = fit.interval("km")
    assert (high - low) / 2 == pytest.approx(fit.errors["km"], rel=0.02)
    assert "1 masked point (row 0)" in str(fit) and "huber" in fit._repr_html_()
