"""Correct a Levenberg–Marquardt step p for the curvature of the residuals r.

The step minimises the linear model ‖r + J·p‖ within a trust region, where J is the Jacobian of r.
Two functions bend that step, and two propose a leap beyond the region in its place. The caller
keeps a proposal only if it lowers f = r·r. The forms given here are ours.
"""

import functools
import math
from collections.abc import Iterator

import numpy as np

from newton_lab.core.arrays import EPSILON, Vector, every, norm
from newton_lab.evaluation.linearisation import ROUNDING_MARGIN, Linearisation, column_norms
from newton_lab.evaluation.residuals import ResidualEvaluator
from newton_lab.evaluation.scaling import MAX_MISFIT, MAX_PROBED_VARIABLES
from newton_lab.methods.least_squares.trust_region import DIVERGENCE_STRIDE, TrustRegion
from newton_lab.models.gauss_newton import GaussNewtonModel
from newton_lab.models.subproblem import POOR_STEP_RATIO

# A step is undamped if it is shorter than this fraction of the radius.
UNDAMPED_LENGTH = 0.99
# The curvature along the last step serves for the next if the cosine between them is above this.
MIN_TENSOR_COSINE = 0.95
# The discriminant is at least this, so a step stops short of a double root, where J is singular.
MIN_TENSOR_DISCRIMINANT = 0.01
# A second-order correction is trusted up to this fraction of the step's length.
MAX_CORRECTION_LENGTH = 0.5
# r is linear in a variable if its slopes over two long steps agree to within this fraction.
LINEAR_SLOPE_TOLERANCE = 1e-3


def tensor_step(
    region: TrustRegion, model: GaussNewtonModel, p: Vector, previous: Linearisation
) -> Vector | None:
    """Return an undamped p corrected for the curvature along the last step, or else None.

    As in tensor methods the model is r + J·p + c·t². Here t is p's component along the step back
    to the `previous` iterate, and c makes the model exact there.
    """
    s, p_length = previous.x - (here := model.here).x, region.length(p)
    if region.uses_second_order or p_length > UNDAMPED_LENGTH * region.radius:
        return None
    length = region.length(s) or math.nan  # a step that underflows shows no curvature
    dual = region.weights**2 * s / length**2
    if abs(a := float(dual.dot(p))) * length < MIN_TENSOR_COSINE * p_length:
        return None
    c = previous.residuals - here.residuals - here.jacobian.dot(s)
    change = -c.dot(model.svd.left).dot(model.svd.axes)  # the step is p + change·t²
    if not (b := float(dual.dot(change))):  # so t = a + b·t²
        return None
    t = 2 * a / (1 + math.sqrt(max(1 - 4 * a * b, MIN_TENSOR_DISCRIMINANT)))
    change *= (t - a) / b
    is_inside = every(region.box.move(here.x, step := p + change) == here.x + step)
    return step if is_inside and region.length(change) <= p_length else None


def second_order_step(
    region: TrustRegion, model: GaussNewtonModel, p: Vector, arrival: Vector
) -> Vector | None:
    """Return a poor step p corrected by the residuals `arrival` at x + p, or else None.

    The correction cancels the amount by which they missed the linear model, and has the damping
    that p had. It is returned if it is short, and is predicted to make p a fair step.
    """
    here, factor, weights = model.here, model.factor, region.weights
    misfit = (arrival - here.residuals - here.jacobian @ p) @ model.svd.left
    damping = max(-(model.offset + factor @ p) @ factor @ p, 0.0) / np.square(region.length(p))
    if not np.isfinite(misfit.sum() + damping):
        return None
    free, change = ~region.box.held(here.x, here.gradient), np.zeros(p.size)
    matrix = np.vstack([factor / weights, math.sqrt(damping) * np.eye(p.size)])[:, free]
    change[free] = np.linalg.lstsq(matrix, np.append(-misfit, 0 * p), rcond=None)[0] / weights[free]
    left = arrival + here.jacobian @ change
    is_fair = here.fun - left @ left > POOR_STEP_RATIO * model.predicted_reduction(p)
    is_short = region.length(change) <= MAX_CORRECTION_LENGTH * region.length(p)
    return p + change if is_fair and is_short else None


def amplitude_steps(
    evaluator: ResidualEvaluator, model: GaussNewtonModel
) -> Iterator[tuple[Vector, float]]:
    """Yield a step that scales up a model which is far too small, with its predicted reduction.

    Such a model gains more from spreading over all the data than from taking their shape, so that
    ordinary steps would send its nonlinear variables astray. The variables in which r is linear
    have equal slopes over two long steps. They are multiplied by the factor that lowers f most.
    """
    here, x, scale = model.here, model.here.x, evaluator.x_scale(model.here.x)
    is_small = 2 * norm(here.norms * np.minimum(np.abs(x), scale)) < math.sqrt(here.fun)
    if not (is_small and x.any() and x.size <= MAX_PROBED_VARIABLES):
        return
    secants = functools.partial(evaluator.stencil(x).jacobian, is_central=False, may_widen=False)
    far, near = secants(scale), here.jacobian if evaluator.is_exact else secants(scale / 2)
    norms, rounding = column_norms(far), ROUNDING_MARGIN * EPSILON * math.sqrt(here.fun) / scale
    allowed = np.minimum(LINEAR_SLOPE_TOLERANCE * norms + rounding, MAX_MISFIT * norms)
    is_linear = column_norms(far - near) < allowed
    slopes, amplitudes = np.where(is_linear, far, 0.0), x * is_linear
    if (unit := slopes.dot(amplitudes)).any():
        p = evaluator.box.move(x, -here.residuals.dot(unit) / unit.dot(unit) * amplitudes) - x
        # If the scaled model leaves most of f, its shape is too wrong to say anything of its size.
        if 2 * (left := norm(here.residuals + slopes.dot(p)) ** 2) < here.fun:
            yield p, here.fun - left


def steps_through_infinity(
    region: TrustRegion, model: GaussNewtonModel
) -> Iterator[tuple[Vector, float]]:
    """Yield steps that change the sign of diverging variables, each with its predicted reduction.

    On an asymptote f = a + b/x, which goes on falling as 1/x passes through zero. Where the
    Gauss–Newton step adds t·x, the same step in the variable 1/x leads to x/(1 − t). Steps are
    yielded only if t > 2 for a variable that has grown, so that they end no further out than −x.
    """
    x, step = model.here.x, model.full_step
    growth, multiples = np.abs(x) / region.first_scale, np.where(x == 0, 0.0, step / x)
    leader = int((multiples * (growth > DIVERGENCE_STRIDE)).argmax())
    if not (most := multiples[leader]) > 2:
        return
    is_diverging = multiples > most / 2
    for t in (min(most, 1 + growth[leader]), 2.0):
        end = x + step * t / most * np.where(is_diverging, 1 / (1 - t), 1.0)
        yield end - x, (predicted := model.predicted_reduction(step * t / most))
        # One of them may act by its magnitude, as a radius does, and then keeps its sign.
        for i in np.flatnonzero(is_diverging) if is_diverging.sum() > 1 else ():
            yield np.where(np.arange(x.size) == i, -end, end) - x, predicted
