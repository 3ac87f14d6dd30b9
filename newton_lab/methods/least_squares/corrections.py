"""Correct a Levenberg–Marquardt step p for the curvature of the residuals r.

The step minimises the linear model ‖r + J·p‖ within a trust region, where J is the Jacobian of r.
Two functions add a correction to that step, and two propose in its place a step that may leave the
region. The caller keeps a proposal only if it lowers f = r·r. The forms given here are this
library's own.

The Gauss–Newton `model` is ‖offset + factor·p‖² plus a constant, and `model.here` holds x, r and J.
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
# The discriminant of the tensor step's quadratic equation is raised to at least this, so that the
# step stops short of a double root, where J is singular.
MIN_TENSOR_DISCRIMINANT = 0.01
# A second-order correction is trusted up to this fraction of the step's length.
MAX_CORRECTION_LENGTH = 0.5
# r is linear in a variable if its slopes over two long steps agree to within this fraction.
LINEAR_SLOPE_TOLERANCE = 1e-3


def tensor_step(
    region: TrustRegion, model: GaussNewtonModel, p: Vector, previous: Linearisation
) -> Vector | None:
    """Return p plus a correction for the curvature of r along the last step, or else None.

    As in tensor methods the model is r + J·p + c·t². Here t is p's component along the step s back
    to the `previous` iterate, and c makes the model exact there.

    None is returned if p is damped, already uses an estimate of Σ rᵢ∇²rᵢ, or is not nearly parallel
    to s. It is also returned if the correction is longer than p or leaves the bounds.
    """
    s, p_length = previous.x - (here := model.here).x, region.length(p)
    if region.uses_second_order or p_length > UNDAMPED_LENGTH * region.radius:
        return None
    length = region.length(s) or math.nan  # a step that underflows shows no curvature
    dual = region.weights**2 * s / length**2  # t is dual·p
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
    region: TrustRegion, model: GaussNewtonModel, p: Vector, r_trial: Vector
) -> Vector | None:
    """Return p plus a second-order correction, or else None. `r_trial` is r(x + p).

    The correction cancels the amount by which `r_trial` missed the linear model, and has the
    damping that p had. It is used only if it is short, and is expected to raise the ratio of the
    actual to the predicted reduction above `POOR_STEP_RATIO`.
    """
    here, factor, weights = model.here, model.factor, region.weights
    misfit = (r_trial - here.residuals - here.jacobian @ p) @ model.svd.left
    damping = max(-(model.offset + factor @ p) @ factor @ p, 0.0) / np.square(region.length(p))
    if not np.isfinite(misfit.sum() + damping):
        return None
    free, change = ~region.box.held(here.x, here.gradient), np.zeros(p.size)
    matrix = np.vstack([factor / weights, math.sqrt(damping) * np.eye(p.size)])[:, free]
    change[free] = np.linalg.lstsq(matrix, np.append(-misfit, 0 * p), rcond=None)[0] / weights[free]
    r_new = r_trial + here.jacobian @ change
    is_enough = here.fun - r_new @ r_new > POOR_STEP_RATIO * model.predicted_reduction(p)
    is_short = region.length(change) <= MAX_CORRECTION_LENGTH * region.length(p)
    return p + change if is_enough and is_short else None


def amplitude_steps(
    evaluator: ResidualEvaluator, model: GaussNewtonModel
) -> Iterator[tuple[Vector, float]]:
    """Yield at most one step that scales up the fitted function, with its predicted reduction.

    This is for a fitted function that is far smaller than the data. Ordinary steps would move its
    nonlinear variables the wrong way: they widen a low peak, for example, since covering more data
    lowers f faster than matching their shape. The amplitudes are the variables in which r is
    linear, as equal slopes over two long steps show. All are multiplied by the one factor that
    lowers f most.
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
    if (term := slopes.dot(amplitudes)).any():
        p = evaluator.box.move(x, -here.residuals.dot(term) / term.dot(term) * amplitudes) - x
        # If most of f remains, the fitted function's shape is too wrong to tell its size.
        if 2 * (f_new := norm(here.residuals + slopes.dot(p)) ** 2) < here.fun:
            yield p, here.fun - f_new


def steps_through_infinity(
    region: TrustRegion, model: GaussNewtonModel
) -> Iterator[tuple[Vector, float]]:
    """Yield steps that change the sign of diverging variables, each with its predicted reduction.

    Where a variable x diverges, f behaves like a + b/x, which goes on falling as 1/x passes through
    zero. If the Gauss–Newton step adds t·x, the same step in the variable 1/x leads to x/(1 − t).
    For t > 2 that is of the other sign, and smaller than x in magnitude.

    Steps are yielded only if t > 2 for the `leader`, the variable with the largest t among those
    that have grown by `DIVERGENCE_STRIDE` since the region began. All variables with more than half
    of its t count as diverging. The first step uses the leader's t, reduced if the leader would end
    below its first scale. The second uses t = 2, which takes the leader to −x.
    """
    x, step = model.here.x, model.full_step
    growth, multiples = np.abs(x) / region.first_scale, np.where(x == 0, 0.0, step / x)
    leader = int((grown := multiples * (growth > DIVERGENCE_STRIDE)).argmax())
    if not (t_max := grown[leader]) > 2:
        return
    is_diverging = multiples > t_max / 2
    for t in (min(t_max, 1 + growth[leader]), 2.0):
        end = x + step * t / t_max * np.where(is_diverging, 1 / (1 - t), 1.0)
        yield end - x, (predicted := model.predicted_reduction(step * t / t_max))
        # r may depend only on the magnitude of one of them, which then keeps its sign.
        for i in np.flatnonzero(is_diverging) if is_diverging.sum() > 1 else ():
            yield np.where(np.arange(x.size) == i, -end, end) - x, predicted
