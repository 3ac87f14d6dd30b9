"""Curves with noise, and their fits by SciPy from the true parameters."""

import numpy as np
import pytest
import scipy.optimize

T = np.linspace(0.1, 4, 40)


def line(p, t=T):
    return p[0] + p[1] * t


def decay(p, t=T):
    return p[0] * np.exp(-p[1] * t) + p[2]


def peak(p, t=T):
    return p[0] * np.exp(-(((t - p[1]) / p[2]) ** 2) / 2)


def saturation(p, t=T):
    return p[0] * t / (p[1] + t)


def observed(model, truth, seed=0):
    """The model's values with a noise of 2% of the largest."""
    clean = model(np.array(truth, dtype=float))
    return clean + np.random.default_rng(seed).normal(0, 0.02 * np.abs(clean).max(), clean.size)


def expected_fit(residuals, truth):
    """The minimiser beside the truth and its standard errors, for variables of order 1."""
    best = scipy.optimize.least_squares(residuals, truth, "cs", ftol=1e-15, xtol=1e-15, gtol=None)
    variance = 2 * best.cost / (best.fun.size - best.x.size)
    return best.x, np.sqrt(variance * np.linalg.inv(best.jac.T @ best.jac).diagonal())


def assert_fitted(fit, expected, unit=1.0, origin=0.0, within=0.01):
    """The fit is a success within this fraction of an error, and so are its errors."""
    x, errors = expected
    assert fit.success and not fit.undetermined, fit.message
    assert (np.abs(np.abs((fit.x - origin) / unit) - np.abs(x)) <= within * errors).all()
    assert fit.standard_errors / unit == pytest.approx(errors, rel=within)
