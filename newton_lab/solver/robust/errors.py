"""The covariance of a fit with a robust loss.

For the influence function ψ, an M-estimator has the asymptotic covariance

    E[ψ²] / E[ψ′]² · (JᵀJ)⁻¹.

If the scatter is estimated, the expectations are means over the residuals, with Huber's correction
for small samples (the covariance that statsmodels' `RLM` calls H1). Two rules are our own:

- If the deviations are known, the expectations are taken over the standard normal distribution,
  and only the outliers enter with their own values.
- If the scale of the loss is far below the scatter, few residuals lie where ψ rises, and the fit
  itself has put them there. Then ψ′ is replaced by the slope of a secant of ψ.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from newton_lab.core.arrays import Vector
from newton_lab.core.fit import FitResult
from newton_lab.solver.ellipsoid import ellipsoid_of
from newton_lab.solver.robust.losses import Loss

# A residual beyond this many standard deviations is an outlier. Of normal ones, 1 in 16,000 is.
OUTLIER_DEVIATIONS = 4.0
# The standard deviation of a normal distribution is this multiple of its median absolute value.
DEVIATION_PER_MEDIAN = 1.4826
# E[ψ′] is averaged over at least this many standard deviations times n^(−1/3) on either side.
# That is the usual rate for the bandwidth of the density in the errors of a median regression.
SECANT_BANDWIDTH_FACTOR = 2.0


class Scatter(NamedTuple):
    """How the scatter of the data carries over to the variables and to the objective."""

    variance: float
    """The factor s² in the covariance s²(JᵀJ)⁻¹."""
    unit_rise: float
    """The rise of the profile of `fun` at one standard error from the minimum."""


def scatter_of(result: FitResult, loss: Loss | None, known_deviations: bool) -> Scatter:
    """Return the scatter of a fit with or without a loss. It is NaN if there is no estimate."""
    # A residual of weight zero is zero, with a row of zeros in J, and says nothing of the scatter.
    residuals = result.residuals[(result.residuals != 0) | result.jacobian.any(axis=1)]
    freedom = result.degrees_of_freedom
    if not (known_deviations or freedom):
        return Scatter(math.nan, math.nan)
    if loss is None:
        variance = 1.0 if known_deviations else result.fun / freedom
        return Scatter(variance, variance)
    if known_deviations:
        square, slope = _moments_for_known_deviations(residuals, loss)
    else:
        square, slope = _estimated_moments(residuals, loss, freedom)
    return Scatter(square / slope**2, square / slope) if slope > 0 else Scatter(math.nan, math.nan)


def _estimated_moments(residuals: Vector, loss: Loss, freedom: int) -> tuple[float, float]:
    """Return the estimates of E[ψ²], with Huber's correction, and of E[ψ′]."""
    deviation = DEVIATION_PER_MEDIAN * float(np.median(np.abs(residuals)))
    reach = SECANT_BANDWIDTH_FACTOR * deviation / residuals.size ** (1 / 3) - loss.scale
    slopes = loss.curvature(residuals)
    if reach > 0:
        rises = loss.influence(residuals + reach) - loss.influence(residuals - reach)
        slopes = rises / (2 * reach)
    correction = 1 + (1 - freedom / residuals.size) * slopes.var() / slopes.mean() ** 2
    square = correction**2 * np.sum(loss.influence(residuals) ** 2) / freedom
    return float(square), float(slopes.mean())


def _moments_for_known_deviations(residuals: Vector, loss: Loss) -> tuple[float, float]:
    """Return E[ψ²] and E[ψ′] for a mixture of standard normal residuals and the outliers."""
    grid = np.linspace(-8, 8, 4001)
    weights, influence = np.exp(-(grid**2) / 2), loss.influence(grid)
    normal_square = np.average(influence**2, weights=weights)
    normal_slope = np.average(grid * influence, weights=weights)  # E[ψ′] = E[rψ], by parts
    is_outlier = np.abs(residuals) > OUTLIER_DEVIATIONS
    squares = np.where(is_outlier, loss.influence(residuals) ** 2, normal_square)
    slopes = np.where(is_outlier, loss.curvature(residuals), normal_slope)
    return float(squares.mean()), float(slopes.mean())


def robust_result(
    result: FitResult, loss: Loss, known_deviations: bool, names: Sequence[str]
) -> FitResult:
    """Return the result for the user's residuals, given the result for the transformed ones."""
    with np.errstate(all="ignore"):
        residuals = loss.restored(result.residuals)
        jacobian = result.jacobian / loss.slopes(residuals)[:, None]
        result = attrs.evolve(result, residuals=residuals, jacobian=jacobian, loss=loss.name)
        # The entries for undetermined variables and for those on a bound stay as they are.
        covariance, has_error = result.covariance.copy(), np.isfinite(result.covariance)
        if has_error.any():
            ellipsoid = ellipsoid_of(result, names)
            variance = scatter_of(result, loss, known_deviations).variance
            free = np.ix_(ellipsoid.is_free, ellipsoid.is_free)
            covariance[free] = np.where(
                has_error[free], variance * ellipsoid.axes.T @ ellipsoid.axes, covariance[free]
            )
    return attrs.evolve(result, covariance=covariance)
