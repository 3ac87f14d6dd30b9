"""The walk within the bounds: its answers, its cost and its clock."""

import numpy as np
import pytest
import scipy.optimize

import newton_lab as nl
from newton_lab.evaluation.calls import Calls


def nonnegative_fit(size, **options):
    rng = np.random.default_rng(1)
    matrix, target = rng.normal(size=(2 * size, size)), rng.normal(size=2 * size)
    fit = nl.least_squares(
        lambda x: matrix @ x - target, np.ones(size), lambda x: matrix, (0, np.inf), **options
    )
    return fit, scipy.optimize.nnls(matrix, target)[0]


def test_the_number_of_factorisations_does_not_grow_with_the_bounds_met(monkeypatch):
    svd, calls = np.linalg.svd, []
    monkeypatch.setattr(np.linalg, "svd", lambda *a, **k: calls.append(1) or svd(*a, **k))
    fit, expected = nonnegative_fit(160)
    assert fit.success and fit.x == pytest.approx(expected, abs=1e-9)
    assert len(calls) < 30 < 60 < len(fit.at_lower)


def test_the_clock_is_read_at_each_bound(monkeypatch):
    readings = []
    monkeypatch.setattr(Calls, "check_clock", lambda _: readings.append(1))
    fit, _ = nonnegative_fit(160, max_iterations=1)
    assert len(readings) > len(fit.at_lower) > 40


@pytest.mark.parametrize("method", ["levenberg-marquardt", "gauss-newton"])
@pytest.mark.parametrize("rows", [3, 7, 20])
@pytest.mark.parametrize("seed", range(4))
def test_a_singular_linear_fit_reaches_the_least_value_in_the_box(method, rows, seed):
    rng = np.random.default_rng(seed)
    matrix, target = rng.normal(size=(rows, 7)), 3 * rng.normal(size=rows)
    matrix[:, 0] = 2 * matrix[:, 1]
    least = 2 * scipy.optimize.lsq_linear(matrix, target, (-0.4, 0.6), method="bvls").cost
    fit = nl.least_squares(
        lambda x: matrix @ x - target, np.full(7, 0.1), bounds=(-0.4, 0.6), method=method
    )
    assert fit.success and fit.fun == pytest.approx(least, rel=1e-7, abs=1e-12)
