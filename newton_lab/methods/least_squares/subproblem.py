"""The linear least-squares problem of one step, within a radius and the box."""

import math
from typing import NamedTuple

import numpy as np

from newton_lab.core.arrays import Array, Vector, norm
from newton_lab.evaluation.box import Box
from newton_lab.evaluation.linearisation import Factors, Linearisation
from newton_lab.models.bfgs import PAST_ROUNDING
from newton_lab.models.subproblem import least_in_ball

# A singular value below this part of the largest would underflow in the search for the damping.
NEGLIGIBLE = 1e-100


class Subproblem(NamedTuple):
    """‖rest + root·p‖², which is ‖r + J·p‖² less a constant, in no more rows than variables."""

    x: Vector
    root: Array
    rest: Vector

    @staticmethod
    def of(here: Linearisation) -> "Subproblem":
        return Subproblem(here.x, here.factors.root, here.residuals @ here.factors.left)

    def gain(self, p: Vector) -> float:
        """By how much the model falls over p."""
        change = self.root @ p
        return float(-change @ (2 * self.rest + change))

    def with_curvature(self, factors: Factors, curvature: Array) -> "Subproblem":
        """With JᵀJ + curvature, formed on axes where JᵀJ is I; itself if that is not definite."""
        axes = factors.axes
        matrix = np.eye(len(axes)) + axes @ curvature @ axes.T
        if not np.isfinite(matrix).all():
            return self
        try:
            lower = np.linalg.cholesky(matrix)
            return Subproblem(self.x, lower.T @ self.root, np.linalg.solve(lower, self.rest))
        except np.linalg.LinAlgError:
            return self

    def step(self, box: Box, weights: Vector, radius: float = math.inf) -> Vector:
        """Go towards the least point with ‖weights·p‖ ≤ radius; hold what meets a bound; turn."""
        below, above = box.gaps(self.x)
        step, held = np.zeros(self.x.size), box.held(self.x, self.rest @ self.root)
        while not held.all():
            used, goal = norm(weights * step * held), step.copy()
            if not (self.rest.size and used < radius):
                break
            goal[~held] = (
                _least(
                    self.root[:, ~held] / weights[~held],
                    self.rest + self.root @ (step * held),
                    radius * math.sqrt(1 - (used / radius) ** 2),
                )
                / weights[~held]
            )
            way = goal - step
            parts = np.where(way == 0, math.inf, (np.where(way > 0, above, -below) - step) / way)
            if not parts[i := int(parts.argmin())] < 1:
                return goal
            step += max(parts[i], 0.0) * way
            step[i], held[i] = (above[i] if way[i] > 0 else -below[i]) * (1 + PAST_ROUNDING), True
        return step


def _least(matrix: Array, rest: Vector, radius: float) -> Vector:
    """The shortest p with ‖p‖ ≤ radius that minimises ‖rest + matrix·p‖."""
    if not np.isfinite(matrix).all():
        return np.zeros(matrix.shape[1])
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    if not (rank := int(np.count_nonzero(values > NEGLIGIBLE * values[0]))):
        return np.zeros(matrix.shape[1])
    parts, values = (rest @ left[:, :rank] / values[0])[::-1], (values[:rank] / values[0])[::-1]
    return np.asarray(least_in_ball(values**2, values * parts, radius)[::-1] @ right[:rank])
