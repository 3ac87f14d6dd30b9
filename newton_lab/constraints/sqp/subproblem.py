"""Find the step of one SQP iteration.

    minimise gᵀd + dᵀBd/2  subject to the linearised constraints, the bounds and |dⱼ| ≤ radius

If no step meets the linearised constraints, a first programme finds the step of least squared
violation within most of the radius. The limits are relaxed to what that step reaches, and the rest
of the radius is left for lowering f. The idea is that of Byrd and Omojokun's composite step.

A row is a constraint or, after those, a variable. The step d is in multiples of the variables'
scales, and each row is divided by `point.units`, which gives its gradient the length 1.
"""

from typing import NamedTuple

import numpy as np

from newton_lab.constraints.linearisation import Linearisation
from newton_lab.constraints.qp import solve_qp
from newton_lab.constraints.sqp.hessian import Hessian
from newton_lab.core.arrays import Array, Vector, norm

# The step towards feasibility may use this fraction of the radius.
NORMAL_STEP_FRACTION = 0.8
# In that step's programme, a step of the full radius costs this fraction of the violation. That
# makes the programme strictly convex, and hardly changes its least violation.
NORMAL_STEP_DAMPING = 1e-6
# The damping is at least this, so that the programme's condition number leaves some digits.
MIN_NORMAL_STEP_DAMPING = 1e-13


class Direction(NamedTuple):
    """A step in the scaled variables, with a multiplier for each row in the rows' scaled units.

    `curvature` is dᵀBd. `is_relaxed` says that the step misses the linearised constraints.
    """

    step: Vector
    multipliers: Vector
    curvature: float
    is_relaxed: bool


class Subproblem:
    """The quadratic programme at one point, for a Hessian in the user's variables."""

    def __init__(self, point: Linearisation, hessian: Hessian, radius: float) -> None:
        self._point, self._radius = point, radius
        self._matrix, factor = hessian.safely_definite(point)
        self._factor = factor / point.x_scale[:, None]

    def solve(self, values: Vector, guess: Vector | None) -> Direction | None:
        """Return the step if the functions have these values at x, or None if there is none.

        `guess` holds the multipliers of an earlier programme.
        """
        return self._solve(self._limits(values, self._radius), guess, is_relaxed=False)

    def solve_relaxed(self, weights: Vector) -> Direction:
        """Return the step for limits that are relaxed to the least ‖violations / weights‖."""
        point = self._point
        step = self._least_violation_step(weights)
        reached, (low, high) = (
            np.append(point.normals @ step, step),
            self._limits(point.values, self._radius),
        )
        widened = np.array([np.minimum(low, reached), np.maximum(high, reached)])
        found = self._solve(np.where(low == high, reached, widened), None, is_relaxed=True)
        return found or Direction(step, np.zeros(reached.size), self._curvature(step), True)

    def _solve(self, limits: Array, guess: Vector | None, is_relaxed: bool) -> Direction | None:
        found = solve_qp(self._factor, self._point.gradient, self._point.normals, limits, guess)
        if found is None:
            return None
        return Direction(found.step, found.multipliers, self._curvature(found.step), is_relaxed)

    def _curvature(self, step: Vector) -> float:
        move = step * self._point.x_scale
        return float(move @ self._matrix @ move)

    def _limits(self, values: Vector, radius: float) -> Array:
        """Return the limits on each row's change, with the variables' cut to the radius."""
        limits, count = self._point.room(values), self._point.problem.count
        limits[:, count:] = np.clip(limits[:, count:], -radius, radius)
        return limits

    def _least_violation_step(self, weights: Vector) -> Vector:
        """Return the step of least violation, with one elastic variable for each constraint."""
        point, size, count = self._point, self._point.x.size, weights.size
        violation = norm(point.problem.violations(point.values) / weights)
        damping = NORMAL_STEP_DAMPING * min(1.0, violation) / self._radius**2
        damping += MIN_NORMAL_STEP_DAMPING
        no_limits = np.outer([-np.inf, np.inf], np.ones(count))
        found = solve_qp(
            np.diag(np.concatenate([np.full(size, damping**-0.5), np.ones(count)])),
            np.zeros(size + count),
            np.hstack([point.normals, np.diag(weights / point.units[:count])]),
            np.hstack([self._limits(point.values, NORMAL_STEP_FRACTION * self._radius), no_limits]),
        )
        return np.zeros(size) if found is None else found.step[:size]
