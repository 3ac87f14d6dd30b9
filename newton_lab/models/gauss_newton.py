"""The Gauss–Newton model m(p) = ‖r + J·p‖² of a sum of squares f = r·r, and its minimisers.

With the SVD of the Jacobian J, the model is ‖offset + factor·p‖² plus a constant. That form has no
more rows than there are variables, so the cost of a step does not grow with the number of
residuals r.
"""

import functools
import math

import attrs
import numpy as np

from newton_lab.core.arrays import Array, Vector, norm
from newton_lab.evaluation.box import Box
from newton_lab.evaluation.linearisation import Linearisation
from newton_lab.models.bfgs import PAST_ROUNDING
from newton_lab.models.subproblem import least_in_ball

# A singular value below this fraction of the largest would underflow in the search for the damping.
MIN_SINGULAR_VALUE = 1e-100


@attrs.define(eq=False, slots=False)
class GaussNewtonModel:
    """The model at the point `here.x`, for steps that stay within the box."""

    here: Linearisation
    box: Box
    factor: Array
    offset: Vector

    @staticmethod
    def of(here: Linearisation, box: Box) -> "GaussNewtonModel":
        """Return the model for a linearisation. It is constant if the Jacobian is not finite."""
        if not here.is_finite:
            return GaussNewtonModel(here, box, np.empty((0, here.x.size)), np.empty(0))
        svd = here.svd
        factor = svd.values[:, None] * svd.right * svd.norms
        return GaussNewtonModel(here, box, factor, here.residuals @ svd.left)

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

        A variable that meets a bound on the way stays there, and the others are solved for again.
        """
        x, factor = self.here.x, self.factor
        below, above = self.box.gaps(x)
        step, held = np.zeros(x.size), self.box.held(x, self.offset @ factor)
        while not held.all():
            used, goal = norm(weights * step * held), step.copy()
            if not (self.offset.size and used < radius):
                break
            matrix, offset = factor[:, ~held] / weights[~held], self.offset + factor @ (step * held)
            left = radius * math.sqrt(1 - (used / radius) ** 2)
            goal[~held] = _least_in_ball(matrix, offset, left) / weights[~held]
            way = goal - step
            parts = np.where(way == 0, math.inf, (np.where(way > 0, above, -below) - step) / way)
            if not parts[i := int(parts.argmin())] < 1:
                return goal
            step += max(parts[i], 0.0) * way
            step[i], held[i] = (above[i] if way[i] > 0 else -below[i]) * (1 + PAST_ROUNDING), True
        return step


def _least_in_ball(matrix: Array, offset: Vector, radius: float) -> Vector:
    """Return the shortest p with ‖p‖ ≤ radius that minimises ‖offset + matrix·p‖."""
    if not np.isfinite(matrix).all():
        return np.zeros(matrix.shape[1])
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    if not (rank := int(np.count_nonzero(values > MIN_SINGULAR_VALUE * values[0]))):
        return np.zeros(matrix.shape[1])
    parts, values = (offset @ left[:, :rank] / values[0])[::-1], (values[:rank] / values[0])[::-1]
    return np.asarray(least_in_ball(values**2, values * parts, radius)[::-1] @ right[:rank])
