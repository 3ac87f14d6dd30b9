"""Every hook of a fit is honoured, and an interrupted fit leaves a fit."""

import numpy as np
import pytest

import newton_lab as nl
from tests.fits.samples import T, assert_fitted, decay, expected_fit, observed

TRUTH, START = [3, 1.3, 0.5], [1, 1, 1]
Y = observed(decay, TRUTH)
WEIGHTS = np.linspace(1, 5, T.size)
BASES = pytest.mark.parametrize("base", [nl.LevenbergMarquardtMethod, nl.GaussNewtonMethod])


def residuals(p):
    return decay(p) - Y


def jacobian(p):
    return np.column_stack([np.exp(-p[1] * T), -p[0] * T * np.exp(-p[1] * T), np.ones(T.size)])


PLAIN = expected_fit(residuals, TRUTH)
WEIGHTED = expected_fit(lambda p: WEIGHTS * residuals(p), TRUTH)


@BASES
@pytest.mark.parametrize("options", [{}, {"differences": "complex-step"}, {"vectorized": True}])
def test_an_override_of_the_residuals_defines_the_fit(base, options):
    calls = []

    class Weighted(base):
        def residuals(self, x):
            return WEIGHTS * super().residuals(x)

    def counted(p):
        calls.append(p)
        return [residuals(row) for row in p] if p.ndim == 2 else residuals(p)

    fit = nl.least_squares(counted, START, method=Weighted, **options)
    assert_fitted(fit, WEIGHTED)
    assert fit.residuals == pytest.approx(WEIGHTS * residuals(fit.x))
    assert fit.function_evaluations == len(calls)


@BASES
@pytest.mark.parametrize("given", [None, jacobian])
def test_an_override_may_add_residuals_and_rows_of_the_jacobian(base, given):
    class Ridge(base):
        def residuals(self, x):
            return np.append(super().residuals(x), 0.1 * x)

        if given:

            def jacobian(self, x):
                return np.vstack([given(x), 0.1 * np.eye(3)])

    fit = nl.least_squares(residuals, START, method=Ridge)
    assert_fitted(fit, expected_fit(lambda p: np.append(residuals(p), 0.1 * p), TRUTH))


@BASES
def test_an_override_of_the_jacobian_replaces_differences_and_is_checked(base):
    class Exact(base):
        def jacobian(self, x):
            return jacobian(x)

    class Wrong(base):
        def jacobian(self, x):
            return jacobian(x) * [1, 2, 1]

    fit = nl.least_squares(residuals, START, method=Exact)
    assert_fitted(fit, PLAIN)
    given = nl.least_squares(residuals, START, jacobian, method=base)
    assert np.array_equal(fit.steps.points, given.steps.points)
    wrong = nl.least_squares(residuals, START, method=Wrong)
    assert wrong.status == "wrong-gradient" and wrong.x == pytest.approx(PLAIN[0], rel=1e-5)


@BASES
@pytest.mark.parametrize("given", [None, jacobian])
def test_an_override_that_passes_the_jacobian_on_is_asked_at_every_iterate(base, given):
    seen = []

    class Watched(base):
        def jacobian(self, x):
            seen.append(x.tolist())
            return super().jacobian(x)

    fit = nl.least_squares(residuals, START, given, method=Watched)
    assert_fitted(fit, PLAIN)
    assert all(x in seen for x in fit.steps.points.tolist())


def test_an_override_of_the_residuals_exposes_a_jacobian_that_it_has_outdated():
    class Weighted(nl.LevenbergMarquardtMethod):
        def residuals(self, x):
            return WEIGHTS * super().residuals(x)

    assert nl.least_squares(residuals, START, jacobian, method=Weighted).status == "wrong-gradient"


@BASES
@pytest.mark.parametrize(("factor", "constant"), [(1, 0), (1, 5), (3, 0)])
def test_an_override_of_the_function_with_the_same_minimiser_keeps_the_errors(
    base, factor, constant
):
    class Changed(base):
        def function(self, x):
            return factor * super().function(x) + constant

    fit = nl.least_squares(residuals, START, method=Changed)
    assert_fitted(fit, PLAIN)
    assert fit.fun == pytest.approx(factor * fit.residuals @ fit.residuals + constant)


@BASES
def test_an_override_of_the_function_that_moves_the_minimiser_gets_no_errors(base):
    class Penalised(base):
        def function(self, x):
            return super().function(x) + 0.01 * x @ x

    fit = nl.least_squares(residuals, START, method=Penalised)
    expected, _ = expected_fit(lambda p: np.append(residuals(p), 0.1 * p), TRUTH)
    assert fit.success and fit.x == pytest.approx(expected, rel=1e-3)
    assert np.isnan(fit.standard_errors).all() and "no standard errors" in fit.message


def test_the_budget_holds_for_an_override_that_replaces_the_residuals():
    class Replaced(nl.LevenbergMarquardtMethod):
        def residuals(self, x):
            return residuals(x)

    fit = nl.least_squares(lambda p: p, START, method=Replaced, max_evaluations=6)
    assert fit.status == "max-evaluations"


@pytest.mark.parametrize("error", [RuntimeError, KeyboardInterrupt])
def test_an_interrupted_fit_leaves_its_best_point_as_a_fit(error):
    seen = []

    def fragile(p):
        if len(seen) == 9:
            raise error
        seen.append(residuals(p))
        return seen[-1]

    with pytest.raises(error) as caught:
        nl.least_squares(fragile, START)
    fit = caught.value.result
    assert isinstance(fit, nl.FitResult) and fit.status == "interrupted"
    assert fit.fun == min(r @ r for r in seen) == fit.residuals @ fit.residuals


@BASES
def test_a_hook_may_change_the_direction_that_it_is_handed(base):
    class Shortened(base):
        def get_fit_direction(self, jacobian, residuals):
            p = super().get_fit_direction(jacobian, residuals)
            p *= 0.9
            return p

    assert_fitted(nl.least_squares(residuals, START, method=Shortened), PLAIN)
