"""Decide when the iteration of a least-squares fit has converged, and whether J was accurate.

It has converged when the Gauss–Newton step, the minimiser p of ‖r + J·p‖, changes no variable by
more than the relative accuracy `eps`. Here r are the residuals and J is their Jacobian. A
variable's scale is its typical magnitude, which is usually |x| but does not vanish with x. At a
root, variables that tend to zero are set to exactly zero.

Of the linearisation `model.here`, `error` is the relative error of J, and `term_sizes` is
|J|·|x| + |r|, to which the rounding error of r is relative. `natural_scales` gives the change of
each variable that would move r by that much.
"""

import numpy as np

from newton_lab.check.fit.root import LEFT_AT_SIMPLE_ROOT
from newton_lab.core.arrays import EPSILON, Vector, every, largest, norm
from newton_lab.evaluation.linearisation import ROUNDING_MARGIN, column_norms
from newton_lab.evaluation.residuals import ResidualEvaluator
from newton_lab.models.gauss_newton import GaussNewtonModel

# A variable may be tending to zero if its step exceeds this fraction of |x|. The step is then
# compared with the variable's scale, since it would never become small beside |x|.
VANISHING_VARIABLE_STEP = 0.05
# The error of differences may shift the minimiser by this fraction of eps.
MAX_MINIMISER_SHIFT = 0.3
# The error of differences may change the standard errors by this fraction.
MAX_COVARIANCE_ERROR = 1e-4


def has_converged(model: GaussNewtonModel, eps: float) -> bool:
    """Return whether the model's step is within eps, or changes r only by its rounding."""
    here, step = model.here, model.full_step
    if every((lengths := np.abs(step)) <= eps * model.evaluator.x_scale(here.x)):
        magnitudes = np.abs(here.x)
        may_vanish = lengths > VANISHING_VARIABLE_STEP * magnitudes
        if every(may_vanish | (lengths <= eps * magnitudes)):
            return True
    change = np.abs(here.jacobian.dot(step))
    return every(change <= ROUNDING_MARGIN * EPSILON * here.term_sizes)


def root_with_zeros(
    evaluator: ResidualEvaluator, model: GaussNewtonModel, eps: float
) -> Vector | None:
    """Return x + p with the variables that tend to zero set to exactly zero, or else None.

    The point is returned only if p is negligible, and ‖r‖ falls by the factor
    `LEFT_AT_SIMPLE_ROOT` or to its rounding error.

    Rounding ends the approach to any other number, but that to zero would go on until underflow.
    Besides, in a term such as a·exp(b·t), only an a of exactly zero shows that b is undetermined.
    """
    here, step, magnitudes = model.here, model.full_step, np.abs(model.here.x)
    small = eps * evaluator.start_scale
    if every(is_large := magnitudes > small) or (np.abs(step) > small + eps * magnitudes).any():
        return None
    rounding = (ROUNDING_MARGIN * EPSILON * norm(here.term_sizes)) ** 2
    moves = np.abs(step) + ROUNDING_MARGIN * EPSILON * here.natural_scales()
    vanishes = ~is_large & (moves > VANISHING_VARIABLE_STEP * magnitudes)
    if not here.x[vanishes].any() or 2 * model.predicted_reduction(step) + rounding < here.fun:
        return None
    x = evaluator.box.move(here.x, np.where(vanishes, -here.x, step))
    return x if evaluator.value(x) <= LEFT_AT_SIMPLE_ROOT**2 * here.fun + rounding else None


def is_jacobian_too_coarse(
    evaluator: ResidualEvaluator, model: GaussNewtonModel, eps: float
) -> bool:
    """Return whether a J from differences is too inaccurate for a converged x or its covariance.

    An error E in J shifts the minimiser by (JᵀJ)⁻¹Eᵀr, and changes the covariance by about the
    relative error of J over its least singular value. The answer is also True if r does not vanish
    and seems nonlinear. It is False if there are no more residuals than variables.
    """
    here = model.here
    if evaluator.is_exact or here.residuals.size <= here.x.size:
        return False
    svd, scale = here.svd, evaluator.x_scale(here.x)
    # This estimates Eᵀr, the error of the gradient.
    g_error = here.error * (norm(here.term_sizes * here.residuals) / scale + np.abs(here.gradient))
    shift = column_norms(svd.axes.T.dot(svd.axes) * g_error[:, None])
    spoils_covariance = here.error > MAX_COVARIANCE_ERROR * svd.values.min(initial=1.0)
    if spoils_covariance or largest(shift / scale) > MAX_MINIMISER_SHIFT * eps:
        return True
    # Unless r vanishes, the final test for a minimiser measures the curvature of r from changes of
    # J. What seems to be curvature may then be only the error of J.
    is_nonzero = 2 * model.predicted_reduction(model.full_step) < here.fun - here.rounding
    return is_nonzero and not evaluator.is_nearly_linear(here.x)
