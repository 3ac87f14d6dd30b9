"""The Gauss–Newton model m(p) = ‖r + J·p‖² of a sum of squares f = r·r, and its minimisers.

With the SVD of the Jacobian J, the model is ‖offset + factor·p‖² plus a constant. That form has no
more rows than there are variables, so the cost of a step does not grow with the number of
residuals r.
"""

import functools
import math

import attrs
import numpy as np

from newton_lab.core.arrays import Array, Vector, every, norm
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.linearisation import Linearisation
from newton_lab.models.box_walk import walk_within
from newton_lab.models.subproblem import least_in_ball

# A singular value below this fraction of the largest would underflow in the search for the damping.
MIN_SINGULAR_VALUE = 1e-100


@attrs.define(eq=False, slots=False)
class GaussNewtonModel:
    """The model at the point `here.x`, for steps that stay within the evaluator's bounds."""

    here: Linearisation
    evaluator: Evaluator
    factor: Array
    offset: Vector

    @staticmethod
    def of(here: Linearisation, evaluator: Evaluator) -> "GaussNewtonModel":
        """Return the model for a linearisation. It is constant if the Jacobian is not finite."""
        if not here.is_finite:
            return GaussNewtonModel(here, evaluator, np.empty((0, here.x.size)), np.empty(0))
        svd = here.svd
        factor = svd.values[:, None] * svd.right * svd.norms
        return GaussNewtonModel(here, evaluator, factor, here.residuals @ svd.left)

    @functools.cached_property
    def full_step(self) -> Vector:
        """Return the Gauss–Newton step, which is limited by the bounds but by no radius."""
        return self.step(self.here.svd.norms)

    def predicted_reduction(self, p: Vector) -> float:
        """Return m(0) − m(p)."""
        change = self.factor @ p
        return float(-change @ (2 * self.offset + change))

    def with_second_order(self, term: Array) -> "GaussNewtonModel":
        """Return the model with JᵀJ + term in place of JᵀJ, or itself if that is not definite."""
        axes = self.here.svd.axes  # in their basis JᵀJ is the identity, so no digits are lost
        matrix = np.eye(len(axes)) + axes @ term @ axes.T
        if not np.isfinite(matrix).all():
            return self
        try:
            lower = np.linalg.cholesky(matrix)
            offset = np.linalg.solve(lower, self.offset)
        except np.linalg.LinAlgError:
            return self
        return attrs.evolve(self, factor=lower.T @ self.factor, offset=offset)

    def step(self, weights: Vector, radius: float = math.inf) -> Vector:
        """Return a step towards the minimiser of m with ‖weights·p‖ ≤ radius.

        Variables that meet a bound on the way stay there. The others are then solved for again,
        since the radius that is left to them calls for another damping.
        """
        x, box, factor = self.here.x, self.evaluator.box, self.factor / weights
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
