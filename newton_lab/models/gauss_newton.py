"""The Gauss–Newton model m(p) = ‖r + J·p‖² of a sum of squares f = r·r, and its minimisers.

With the SVD of the Jacobian J, the model is ‖offset + factor·p‖² plus a constant. That form has no
more rows than there are variables, so the cost of a step does not grow with the number of
residuals r.
"""

import math

import attrs
import numpy as np

from newton_lab.core.arrays import EPSILON, Array, Vector, every, norm
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.linearisation import RANK_MARGIN, Linearisation, ScaledSvd
from newton_lab.models.box_walk import walk_within
from newton_lab.models.subproblem import least_in_ball

# A singular value below this fraction of the largest would underflow in the search for the
# Levenberg–Marquardt parameter λ, the damping.
MIN_SINGULAR_VALUE = 1e-100


@attrs.define(eq=False, slots=False)
class GaussNewtonModel:
    """The model at the point `here.x`, for steps that stay within the evaluator's bounds.

    `svd` decomposes the part of J that the model uses, with its columns divided by `svd.norms`.
    Row k of `axes` is the step that changes factor·p by the k-th unit vector. `full_step` is the
    model's minimiser, which is limited by the bounds but by no radius.
    """

    here: Linearisation
    evaluator: Evaluator
    svd: ScaledSvd
    factor: Array
    axes: Array
    offset: Vector

    def __attrs_post_init__(self) -> None:
        x, box = self.here.x, self.evaluator.box
        self.full_step: Vector = -self.offset.dot(self.axes)
        if box.bounds is not None and not every(box.clearance(x + self.full_step) >= 0):
            self.full_step = self._step_within_bounds(self.svd.norms, math.inf)

    @staticmethod
    def of(here: Linearisation, evaluator: Evaluator) -> "GaussNewtonModel":
        """Return the model for a linearisation. If J is not finite, it is taken to be zero.

        A variable that the gradient holds on its bound is left out. Singular values near J's
        relative error, `here.error`, are dropped, since they would send x sliding along a redundant
        direction. They are kept if the model with them removes more than half of f, as it does on
        the way to a root.
        """
        box, residuals, reduced = evaluator.box, here.residuals, here
        if box.bounds is not None or not here.is_finite:
            reduced = here.restricted(~box.held(here.x, here.gradient) & here.is_finite)
        margin = RANK_MARGIN if here.error**2 <= EPSILON else 1  # no margin if J has few digits
        if (svd := reduced.full_svd.truncated(margin * here.error)) is not reduced.full_svd:
            whole = reduced.full_svd.truncated(EPSILON)
            svd = whole if 2 * norm(residuals.dot(whole.left)) ** 2 > here.fun else svd
        factor = svd.values[:, None] * svd.right * svd.norms
        return GaussNewtonModel(here, evaluator, svd, factor, svd.axes, residuals.dot(svd.left))

    def predicted_reduction(self, p: Vector) -> float:
        """Return m(0) − m(p)."""
        change = self.factor.dot(p)
        return -float(change.dot(2 * self.offset + change))

    def with_second_order(self, term: Array) -> "GaussNewtonModel":
        """Return the model with JᵀJ + S in place of JᵀJ, or itself if that is not definite.

        `term` is axes·S·axesᵀ. In that basis JᵀJ is the identity, so no digits are lost.
        """
        axes, matrix = self.axes, np.eye(len(term)) + term
        if not math.isfinite(matrix.sum()):
            return self
        try:
            inverse = np.linalg.inv(lower := np.linalg.cholesky(matrix))
        except np.linalg.LinAlgError:
            return self
        parts = lower.T.dot(self.factor), inverse.dot(axes), inverse.dot(self.offset)
        return GaussNewtonModel(self.here, self.evaluator, self.svd, *parts)

    def step(self, weights: Vector, radius: float = math.inf) -> Vector:
        """Return the minimiser of m with ‖weights·p‖ ≤ radius.

        If bounds are in the way, the result is a feasible step that may only approximate it.
        """
        is_unique = self.offset.size == weights.size or self.offset.size == self.axes.any(0).sum()
        if is_unique and norm(weights * self.full_step) <= radius:
            return self.full_step
        return self._step_within_bounds(weights, radius)

    def _step_within_bounds(self, weights: Vector, radius: float) -> Vector:
        """Return a feasible step with ‖weights·p‖ ≤ radius that minimises m, or nearly does.

        As in an active-set method, the step moves from x towards the minimiser, and variables that
        meet a bound on the way stay there. The others are then solved for again, since the radius
        that is left to them calls for another damping.
        """
        x, box, factor = self.here.x, self.evaluator.box, self.factor / weights
        if box.bounds is None and self.offset.size and math.isfinite(factor.sum()):
            return _damped(factor, self.offset, radius)[0] / weights
        step, held = np.zeros(x.size), box.held(x, self.offset @ factor)
        while (length := norm(weights * step)) < radius:
            free, fixed = ~held, weights * step * held
            left = radius * math.sqrt(1 - (norm(fixed) / radius) ** 2)
            inverse = np.zeros((min(self.offset.size, int(free.sum())), x.size))
            if not (inverse.size and np.isfinite(factor).all()):
                return step
            fixed[free], inverse[:, free] = _damped(
                factor[:, free], self.offset + factor @ fixed, left
            )
            step, held = walk_within(
                box.gaps(x),
                step,
                held,
                fixed / weights,
                inverse / weights,
                self.evaluator.check_clock,
            )
            if every(held != free):
                return step
        return step * (radius / length) if length > radius else step


def _damped(matrix: Array, offset: Vector, radius: float) -> tuple[Vector, Array]:
    """Return the shortest p with ‖p‖ ≤ radius that minimises ‖offset + matrix·p‖, and a factor F.

    p solves the normal equations with matrixᵀ·matrix + λI for some damping λ ≥ 0, and FᵀF is a
    multiple of the inverse of that matrix.
    """
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    is_kept, unit = values > MIN_SINGULAR_VALUE * values[0], values[0] or 1.0
    squares = np.where(is_kept, (values / unit) ** 2, 1.0)
    gradient = is_kept * values / unit * (offset @ left / unit)
    z = least_in_ball(squares[::-1], gradient[::-1], radius)[::-1]
    damping = max(0.0, -float(z @ (gradient + squares * z))) / (float(z @ z) or 1.0)
    return z @ right, right * (is_kept / np.sqrt(squares + damping))[:, None]
