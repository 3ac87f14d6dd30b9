"""Correct a Levenberg–Marquardt step p for the curvature of the residuals r.

The step minimises the linear model ‖r + J·p‖ within a trust region, where J is the Jacobian of r.
Each correction uses only values of r that are known already, and the caller keeps it only if it
lowers f = r·r. The forms given here are ours.
"""

import math
from collections.abc import Iterator

import numpy as np

from newton_lab.core.arrays import Vector
from newton_lab.evaluation.linearisation import Linearisation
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


def tensor_step(
    region: TrustRegion, here: Linearisation, p: Vector, previous: Linearisation
) -> Vector | None:
    """Return an undamped p corrected for the curvature along the last step, or else None.

    As in tensor methods the model is r + J·p + c·t². Here t is p's component along the step back
    to the `previous` iterate, and c makes the model exact there.
    """
    s = previous.x - here.x
    is_damped = region.length(p) > UNDAMPED_LENGTH * region.radius
    if region.uses_second_order or not s.any() or is_damped:
        return None
    c = previous.residuals - here.residuals - here.jacobian @ s
    change = -(c @ here.svd.left) @ here.svd.axes  # the step is p + change·t²
    dual = region.weights**2 * s / region.length(s) ** 2
    a, b = float(dual @ p), float(dual @ change)  # so t = a + b·t²
    if abs(a) * region.length(s) < MIN_TENSOR_COSINE * region.length(p) or not b:
        return None
    t = 2 * a / (1 + math.sqrt(max(1 - 4 * a * b, MIN_TENSOR_DISCRIMINANT)))
    change *= (t - a) / b
    is_inside = (region.box.move(here.x, p + change) == here.x + (p + change)).all()
    return p + change if is_inside and region.length(change) <= region.length(p) else None


def second_order_step(
    region: TrustRegion, model: GaussNewtonModel, p: Vector, arrival: Vector
) -> Vector | None:
    """Return a poor step p corrected by the residuals `arrival` at x + p, or else None.

    The correction cancels the amount by which they missed the linear model, and has the damping
    that p had. It is returned if it is short, and is predicted to make p a fair step.
    """
    here, factor, weights = model.here, model.factor, region.weights
    misfit = (arrival - here.residuals - here.jacobian @ p) @ here.svd.left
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
