"""The first-order model of f and the constraints at a point, in scaled variables.

A step d is measured in the variables' scales, so it moves x by d·x_scale. Each constraint is
divided by the length of its gradient with respect to d. Its violation is then, to first order, the
relative distance of x from it, whatever the units of the variables and of the constraint.

A constraint and a bound are both called a row: the m constraints come first, then the n variables.
"""

import functools

import attrs
import numpy as np

from newton_lab.constraints.problem import Problem
from newton_lab.core.arrays import EPSILON, Array, Mask, Vector

# A step that ends within this fraction of a variable's scale from a bound ends on the bound.
SNAP_TO_BOUND = 1e-13
# A constraint's value c may be wrong by this many roundings of |c| + Σ|xⱼ·∂c/∂xⱼ|.
CONSTRAINT_ROUNDINGS = 4.0
# A row within this relative distance of a limit is active.
ACTIVE_DISTANCE = 1e-6
# A move from the start confirms a scale of up to this many times its length. A longer scale may
# only mean that x is large, as a date is, and must not loosen the tolerance on the constraints.
CONFIRMED_OVER_TRAVEL = 100.0
# This fraction of a scale needs no confirmation, so that a run may start at its answer.
MIN_CONFIRMED_FRACTION = 1e-4


@attrs.frozen(eq=False, slots=False)
class Linearisation:
    """The values (f, c) and their derivatives at x, where the variables have the scales x_scale."""

    problem: Problem
    x: Vector
    values: Vector
    derivatives: Array
    x_scale: Vector

    @property
    def fun(self) -> float:
        """Return f(x)."""
        return float(self.values[0])

    @functools.cached_property
    def gradient(self) -> Vector:
        """Return the gradient of f with respect to the scaled variables."""
        return np.asarray(self.derivatives[0] * self.x_scale)

    @functools.cached_property
    def gradient_lengths(self) -> Vector:
        """Return the change of each constraint over a step of relative length 1 across it."""
        return np.asarray(np.linalg.norm(self.derivatives[1:] * self.x_scale, axis=1))

    @functools.cached_property
    def units(self) -> Vector:
        """Return what each row is divided by.

        A constraint without a gradient is divided by its violation, or by 1 if it is met.
        """
        violations, lengths = self.problem.violations(self.values), self.gradient_lengths
        fallback = np.where(violations > 0, violations, 1.0)
        return np.concatenate([np.where(lengths > 0, lengths, fallback), self.x_scale])

    @functools.cached_property
    def normals(self) -> Array:
        """Return the gradients of the constraints with respect to d, each of length 1 or 0."""
        return self.derivatives[1:] * self.x_scale / self.units[: self.problem.count, None]

    @functools.cached_property
    def distances(self) -> Vector:
        """Return the relative distance by which x misses each constraint, or 0 if it is met."""
        return self.problem.violations(self.values) / self.units[: self.problem.count]

    @property
    def infeasibility(self) -> float:
        """Return the largest relative distance by which x misses a constraint."""
        return float(self.distances.max(initial=0))

    @functools.cached_property
    def rounding_errors(self) -> Vector:
        """Return the error that rounding x and the result may leave in each constraint."""
        terms = np.abs(self.derivatives[1:]) @ np.abs(self.x) + np.abs(self.values[1:])
        return np.asarray(CONSTRAINT_ROUNDINGS * EPSILON * terms)

    @functools.cached_property
    def confirmed_scale(self) -> Vector:
        """Return the scales, shortened for variables that have moved little from the start."""
        travel = CONFIRMED_OVER_TRAVEL * np.abs(self.x - self.problem.start)
        return np.clip(travel, MIN_CONFIRMED_FRACTION * self.x_scale, self.x_scale)

    @functools.cached_property
    def tolerances(self) -> Vector:
        """Return the largest violation at which each constraint counts as met, in its own units."""
        return self.change_over(self.problem.feasibility_tolerance)

    def change_over(self, distance: float) -> Vector:
        """Return each constraint's change over `distance`·`confirmed_scale`, plus its rounding."""
        lengths = np.linalg.norm(self.derivatives[1:] * self.confirmed_scale, axis=1)
        return np.asarray(distance * lengths + self.rounding_errors)

    @functools.cached_property
    def gaps(self) -> Vector:
        """Return each row's relative distance from its nearer limit, which is negative outside."""
        low, high = self.room(self.values)
        return np.asarray(np.minimum(-low, high))

    def are_met(self, values: Vector) -> Mask:
        """Return which constraints are met by these values, which were taken at or near x."""
        return self.problem.violations(values) <= self.tolerances

    @property
    def is_feasible(self) -> bool:
        """Return whether x meets all the constraints."""
        return bool(self.are_met(self.values).all())

    def room(self, values: Vector) -> Array:
        """Return the lower and upper limits on each row's change, given these values at x."""
        return np.asarray((self.problem.limits - np.append(values[1:], self.x)) / self.units)

    def predicted(self, step: Vector) -> Vector:
        """Return the values after a step, to first order."""
        return self.values + self.derivatives @ (step * self.x_scale)

    def moved(self, step: Vector) -> Vector:
        """Return the point after a step, exactly on each bound that the step reaches."""
        x, near = self.x + step * self.x_scale, SNAP_TO_BOUND * self.x_scale
        low, high = self.problem.limits[:, self.problem.count :]
        return np.where(x <= low + near, low, np.where(x >= high - near, high, x))
