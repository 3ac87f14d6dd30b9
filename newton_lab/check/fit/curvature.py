"""Test the second-order sufficient conditions for f = r·r, from the vector of residuals r.

The Hessian of f is 2(JᵀJ + S), where J is the Jacobian of r and S = Σ rᵢ∇²rᵢ. x is accepted when

1. J has full rank in the free variables,
2. JᵀJ + S is positive definite, where S is measured unless S·v is small for one test vector v,
3. Newton's step is negligible, or the reduction that it predicts is lost in rounding, and
4. r at two points x ± p, well beyond the model's minimiser, agrees with both J and S.

The last test is this library's own. Values of f would also contain the square of r's quadratic
term, which in a narrow curved valley swamps the curvature of f. With r itself that term can be left
out.

A model of f is ‖offset + factor·p‖² plus a constant. The rows of its `axes` are the steps that
change factor·p by one unit vector each, so its quadratic term is 1 along each.
"""

import math

import numpy as np

from newton_lab.check import messages
from newton_lab.check.derivatives import DERIVATIVE_TOLERANCE, ERROR_SAFETY
from newton_lab.check.fit.termination import has_converged
from newton_lab.check.outcome import Accepted
from newton_lab.check.subspace import MAX_FULL_SIZE_BY_VALUES
from newton_lab.check.tolerances import VALIDATION_NEWTON_STEPS, Tolerances
from newton_lab.core.arrays import EPSILON, every, generic_direction, largest, norm, symmetric
from newton_lab.evaluation.noise import SIGNIFICANCE
from newton_lab.evaluation.residuals import SMALL_SECOND_ORDER_TERM, ResidualEvaluator
from newton_lab.evaluation.scaling import MAX_MISFIT
from newton_lab.models.check_point import MAX_DIFFERENCE_STEP, STEP_RATIO
from newton_lab.models.gauss_newton import GaussNewtonModel
from newton_lab.models.quadratic import QuadraticModel


def newton_model(
    evaluator: ResidualEvaluator, model: GaussNewtonModel, tolerances: Tolerances
) -> GaussNewtonModel | None:
    """Return the model of f with the Hessian 2(JᵀJ + S) if tests 1 and 2 hold, or else None.

    If S is small, that is the given Gauss–Newton model itself. None is also returned if S cannot be
    measured accurately, or if there are too many free variables to measure it.
    """
    here, size = model.here.restricted(free := tolerances.point.free), np.count_nonzero(free)
    # A bound with a zero multiplier may leave its variable in the model, which is then too large.
    if not (0 < size == model.offset.size and every(free == model.axes.any(axis=0))):
        return None
    if here.svd.values.size < size:
        return None
    if evaluator.is_nearly_linear(here.x):
        return model
    if size > MAX_FULL_SIZE_BY_VALUES:
        return None
    products = np.array([evaluator.second_order_product(here, axis) for axis in model.axes])
    term = products.dot(model.axes.T)
    newton = model.with_second_order(symmetric(term))
    # `newton` is `model` itself if JᵀJ + S is not positive definite.
    # The asymmetry of the measured S shows its error, which must be small beside the Hessian.
    basis = newton.axes.dot(model.factor.T)
    error = np.linalg.norm(basis.dot(term - term.T).dot(basis.T))
    return newton if newton is not model and error <= SMALL_SECOND_ORDER_TERM else None


def check_newton_model(
    evaluator: ResidualEvaluator, model: GaussNewtonModel, tolerances: Tolerances
) -> Accepted | None:
    """Return `Accepted` if tests 3 and 4 hold for the model from `newton_model`, or else None.

    None is also returned if x ± p would leave the bounds, or be too far from x for a local test.
    """
    here, reduction = model.here, float(model.offset.dot(model.offset))
    noise = SIGNIFICANCE * here.rounding
    if not (has_converged(model, tolerances.x_tolerance) or reduction <= noise):
        return None
    min_rise = VALIDATION_NEWTON_STEPS**2 * max(reduction, noise)
    # The model's quadratic term is about `rise` over the part of p along each axis. `clean_change`
    # is that term over a difference step for an f without noise.
    rise = max(STEP_RATIO**2 * tolerances.clean_change, min_rise)
    # Each axis gets a weight near ±1, so that an error along any one of them shows. The signs are
    # pseudo-random, and differ from those of the vector v in test 2.
    generic = generic_direction(model.offset.size, 1)
    weights = (np.sign(generic) + generic) / 2 * math.sqrt(rise)
    p = weights.dot(model.axes)
    is_near = largest(p / tolerances.x_scale) <= MAX_DIFFERENCE_STEP
    if not (rise and is_near and evaluator.box.room(here.x, p[None])[0] >= 1):
        return None
    up, down = evaluator.residuals_at(here.x + np.array([p, -p])) - here.residuals
    linear = here.jacobian.dot(p)
    error = (up - down) / 2 - linear
    r_min = here.residuals + here.jacobian.dot(model.full_step)  # r at the model's minimiser
    curvature_error = linear.dot(linear) + r_min.dot(up + down) - weights.dot(weights)
    allowed = DERIVATIVE_TOLERANCE / ERROR_SAFETY if evaluator.has_jacobian else MAX_MISFIT
    misfit = max(abs(curvature_error), 2 * abs(r_min.dot(error))) / largest(weights) ** 2
    if not (misfit <= MAX_MISFIT and norm(error) <= allowed * math.sqrt(rise)):
        return None
    verdict = messages.minimum(largest(model.full_step / tolerances.x_scale), reduction)
    if here.precision > EPSILON:
        verdict = messages.minimum_within_noise(here.rounding)
    axes, gradient = model.axes / math.sqrt(2), model.offset * math.sqrt(2)  # f has 2(JᵀJ + S)
    return Accepted(verdict, tolerances, QuadraticModel(axes, gradient, np.ones(len(axes)), rise))
