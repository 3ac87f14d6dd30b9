"""Confidence intervals of the parameters, and the confidence band of the curve.

The band is f(x) ± q·√(gᵀCg), where g holds the derivatives of f(x) by the parameters, C is their
covariance, and q is a quantile. It is computed as the length of g's image under a factor of C,
which keeps its digits when the parameters are strongly correlated. The factor also serves where
some parameters are undetermined and C is infinite, since the curve may be determined all the same.
"""

import functools
import math

import attrs
import numpy as np

from newton_lab.core.arrays import EPSILON, Array, Vector
from newton_lab.core.fit import FitResult
from newton_lab.core.status import Status
from newton_lab.solver.ellipsoid import ellipsoid_of
from newton_lab.solver.fitting.problem import LEAST_RELATIVE_STEP, Problem
from newton_lab.solver.fitting.profile import Profile
from newton_lab.solver.fitting.quantiles import as_level, two_sided_quantile
from newton_lab.solver.robust.errors import Scatter, scatter_of

# The step for ∂f/∂parameter is this part of the parameter's error with the others held fixed.
BAND_DIFFERENCE_STEP = 1e-2
# The curve is undetermined at an x where this part of g lies in the null space of the Jacobian.
UNDETERMINED_CURVE_SHARE = 1e-3
# If the scatter is below this part of the data, rounding hides the shape of the profile. The
# model is then linear across the interval, to far better than that.
LEAST_PROFILED_SCATTER = 1e6 * EPSILON


@attrs.frozen(slots=False)
class Uncertainty:
    """The uncertainty of one fit to one problem."""

    problem: Problem
    fit: FitResult

    def interval(self, name: str, level: float) -> tuple[float, float]:
        """Return the confidence interval of a parameter from the profile."""
        parameters, quantile = self.problem.parameters, self._quantile(level)
        index = parameters.index(name)
        value, error = float(self.fit.x[index]), float(self.fit.standard_errors[index])
        low, high = float(parameters.lower[index]), float(parameters.upper[index])
        if low == high:
            return low, high
        if not self._is_known:
            return math.nan, math.nan
        if self._scatter.unit_rise <= self._least_rise:
            reach = 0.0 if math.isnan(error) else quantile * error
            return max(value - reach, low), min(value + reach, high)
        step = error if math.isfinite(error) else float(self._conditional_errors[index])
        profile = Profile(self.problem, self.fit, index, self._scatter.unit_rise, quantile)
        return profile.interval(quantile * step)

    def half_width(self, columns: Array, level: float) -> Vector:
        """Return half the width of the confidence band at each point."""
        quantile = self._quantile(level)
        if not self._is_known:
            return np.full(columns.shape[1], math.nan)
        ellipsoid = ellipsoid_of(self.fit, self.problem.parameters.names)
        with np.errstate(all="ignore"):
            gradients = self._gradients(columns, np.flatnonzero(ellipsoid.is_free).tolist())
            lengths = np.linalg.norm(gradients @ ellipsoid.axes.T, axis=1)
            scaled = gradients / ellipsoid.column_norms
            unknown = np.linalg.norm(scaled @ ellipsoid.null_directions.T, axis=1)
            is_open = unknown > UNDETERMINED_CURVE_SHARE * np.linalg.norm(scaled, axis=1)
        return np.where(is_open, math.inf, quantile * math.sqrt(self._scatter.variance) * lengths)

    @property
    def _is_known(self) -> bool:
        is_at_rest = self.fit.success or self.fit.status is Status.PLATEAU
        is_measured = bool(np.isfinite(self.fit.jacobian).all())
        return is_at_rest and is_measured and math.isfinite(self._scatter.variance)

    @functools.cached_property
    def _scatter(self) -> Scatter:
        return scatter_of(self.fit, self.problem.loss, self.problem.data.sigma is not None)

    @property
    def _least_rise(self) -> float:
        """Return the least unit rise that stands clear of the rounding in the residuals."""
        return LEAST_PROFILED_SCATTER**2 * float(np.mean(self.problem.data.weighted_y**2))

    @functools.cached_property
    def _conditional_errors(self) -> Vector:
        """Return each parameter's error with the others held fixed, or its size if it has none."""
        with np.errstate(all="ignore"):
            deviation = math.sqrt(max(self._scatter.variance, self._least_rise))
            errors = deviation / np.linalg.norm(self.fit.jacobian, axis=0)
        sizes = np.where(self.fit.x == 0, 1.0, np.abs(self.fit.x))
        return np.where((errors > 0) & (errors < math.inf), errors, sizes)

    def _quantile(self, level: float) -> float:
        is_estimated = self.problem.data.sigma is None
        freedom = self.fit.degrees_of_freedom if is_estimated else None
        return two_sided_quantile(as_level(level), freedom)

    def _gradients(self, columns: Array, indices: list[int]) -> Array:
        """Return ∂f/∂parameter for some parameters, by central differences within the bounds."""
        problem, best = self.problem, self.fit.x
        if (exact := problem.exact_derivatives(columns, best)) is not None:
            return exact[:, indices]
        gradients = np.empty((columns.shape[1], len(indices)))
        for place, index in enumerate(indices):
            error, size = self._conditional_errors[index], abs(best[index])
            step = max(BAND_DIFFERENCE_STEP * error, LEAST_RELATIVE_STEP * size)
            below, above = best.copy(), best.copy()
            below[index] = max(best[index] - step, problem.parameters.lower[index])
            above[index] = min(best[index] + step, problem.parameters.upper[index])
            rise = problem.curve(columns, above) - problem.curve(columns, below)
            gradients[:, place] = rise / (above[index] - below[index])
        return gradients
