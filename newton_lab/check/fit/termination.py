"""Decide when the descent of a least-squares fit has converged, and whether J was accurate enough.

The descent has converged when the Gauss–Newton step, the minimiser p of ‖r + J·p‖, changes no
variable by more than the relative accuracy `eps`. Here r are the residuals and J is their Jacobian.
"""

import numpy as np

from newton_lab.core.arrays import EPSILON, every, largest, norm
from newton_lab.evaluation.linearisation import ROUNDING_MARGIN
from newton_lab.evaluation.residuals import ResidualEvaluator
from newton_lab.models.gauss_newton import GaussNewtonModel

# A variable whose step exceeds this fraction of it may be tending to zero. The step is then
# compared with the variable's scale, since it would never become small beside the variable itself.
VANISHING_VARIABLE_STEP = 0.05
# The error of differences may shift the minimiser by this fraction of eps.
MAX_MINIMISER_SHIFT = 0.3
# It may change the standard errors by this fraction.
MAX_COVARIANCE_ERROR = 1e-4


def has_converged(evaluator: ResidualEvaluator, model: GaussNewtonModel, eps: float) -> bool:
    """Return whether the Gauss–Newton step is within eps, or changes r only by its rounding."""
    here, step = model.here, model.full_step
    lengths, magnitudes = np.abs(step), np.abs(here.x)
    may_vanish = lengths > VANISHING_VARIABLE_STEP * magnitudes
    scale = np.where(may_vanish, evaluator.x_scale(here.x), magnitudes)
    if every(lengths <= eps * (scale * evaluator.scaling.origin_factors)):
        return True
    return every(np.abs(here.jacobian @ step) <= ROUNDING_MARGIN * EPSILON * here.term_sizes)


def is_jacobian_too_coarse(
    evaluator: ResidualEvaluator, model: GaussNewtonModel, eps: float
) -> bool:
    """Return whether the error of a J from differences spoils a converged x or its covariance.

    An error E in J shifts the minimiser by (JᵀJ)⁻¹Eᵀr, and changes the covariance by about the
    relative error of J over its least singular value.
    """
    here = model.here
    if evaluator.is_exact or here.residuals.size <= here.x.size:
        return False
    svd, scale = here.svd, evaluator.scaling.difference_scale(here.x)
    tilt = here.error * (norm(here.term_sizes * here.residuals) / scale + np.abs(here.gradient))
    shift = np.linalg.norm(svd.axes.T @ svd.axes * tilt, axis=1)
    spoils_covariance = here.error > MAX_COVARIANCE_ERROR * svd.values.min(initial=1.0)
    if spoils_covariance or largest(shift / scale) > MAX_MINIMISER_SHIFT * eps:
        return True
    # Noise in J looks like curvature of r. Unless r vanishes, the end check measures that anyway.
    remains = 2 * model.predicted_reduction(model.full_step) < here.fun - here.rounding
    return remains and not evaluator.is_nearly_linear(here.x)
