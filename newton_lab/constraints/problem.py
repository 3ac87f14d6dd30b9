"""Evaluate f and the constraints c together, with their first derivatives.

    minimise f(x)  subject to  low ≤ c(x) ≤ high, and x within the bounds

Throughout this package `values` is the vector (f, c₀, c₁, …), and `derivatives` is its Jacobian,
whose first row is the gradient of f. One set of finite differences then serves all functions.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from newton_lab.constraints.calls import ConstraintCalls
from newton_lab.core.arrays import EPSILON, Array, Mask, Vector, seal
from newton_lab.evaluation.evaluator import Evaluator

# A point is feasible within this fraction of eps, as a relative distance from each constraint.
FEASIBILITY_FACTOR = 0.01
# Rounding errors in x and in c would not let a finer relative distance be reached.
MIN_FEASIBILITY_TOLERANCE = 1e-12


class Candidate(NamedTuple):
    """A point that a run could return. Of two, the lesser tuple `rank` is the better point.

    `violation` is the largest violation of a constraint, or 0 if the point counts as feasible.
    """

    violation: float
    fun: float
    x: Vector
    values: Vector

    @property
    def rank(self) -> tuple[float, float]:
        return self.violation, self.fun


class Problem:
    """The functions of one run, and the best point that they have been evaluated at.

    `gradient` is the gradient of f, or None if differences are to take its place. `limits` has the
    two rows low and high, each for the constraints and then for the variables. `is_supplied` tells
    for each of the values whether its derivatives need no differences. `travel` is the furthest
    that each variable has been from its start at an SQP iterate, and `path` holds f and x at the
    iterates that were nearly feasible. `eps` is the user's relative tolerance on x. `has_f_varied`
    and `has_been_undefined` speak of all the calls of `values` so far.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        constraints: ConstraintCalls,
        gradient: Callable[[Vector], Vector] | None,
        eps: float,
    ) -> None:
        self.evaluator, self.constraints, self._gradient = evaluator, constraints, gradient
        self.box, self.start, self.eps = evaluator.box, evaluator.start, eps
        self.count = len(constraints.names)
        bounds = self.box.bounds or np.outer([-math.inf, math.inf], np.ones(self.start.size))
        self.limits: Array = np.hstack([constraints.limits, bounds])
        self.is_supplied: Mask = np.append(gradient is not None, constraints.has_jacobian)
        self.feasibility_tolerance = max(FEASIBILITY_FACTOR * eps, MIN_FEASIBILITY_TOLERANCE)
        self.best = Candidate(math.inf, math.inf, self.start, np.empty(0))
        self._latest: tuple[bytes, Vector] = b"", np.empty(0)
        self.has_f_varied = self.has_been_undefined = False
        self.path: list[tuple[float, Vector]] = []
        self.travel = np.zeros(self.start.size)

    def values(self, x: Vector) -> Vector:
        """Return f(x) and c(x) as one vector. f is +inf and c is NaN where they are undefined."""
        if (key := x.tobytes()) == self._latest[0]:  # an iteration asks for its point several times
            return self._latest[1]
        fun = self.evaluator.value(x)
        values = seal(np.concatenate([[fun], self.constraints.values(x)]))
        self._latest = key, values
        self.has_been_undefined |= not math.isfinite(values.sum())
        self.has_f_varied |= fun != self.evaluator.start_fun
        self.offer(x, values, float(self.violations(values).max(initial=0)))
        return values

    def violations(self, values: Vector) -> Vector:
        """Return how far each constraint lies outside its limits, in the user's units."""
        return self.constraints.violations(values[1:])

    def offer(self, x: Vector, values: Vector, violation: float) -> None:
        """Keep x as the best point if it is less infeasible, or as feasible and lower."""
        fun = float(values[0])
        if fun < math.inf and (violation, fun) < self.best.rank:
            self.best = Candidate(violation, fun, seal(x.copy()), values)

    def supplied_derivatives(self, x: Vector) -> Array:
        """Return the derivatives at x, with NaN in the rows that the user gave no function for."""
        derivatives = np.full((1 + self.count, x.size), math.nan)
        if self._gradient is not None:
            derivatives[0] = self._gradient(x)
        derivatives[1:][self.constraints.has_jacobian] = self.constraints.supplied_jacobian(x)
        return derivatives

    def derivatives(self, x: Vector, x_scale: Vector, is_central: bool = False) -> Array:
        """Return the derivatives at x, with differences for all that are missing or not finite.

        An entry is 0 if its variable is fixed, or if no difference is finite either.
        """
        derivatives = self.supplied_derivatives(x)
        derivatives[:, self.box.widths(x) == 0] = 0
        for sign, central in ((1, is_central), (1, False), (-1, False))[not is_central :]:
            is_missing = ~np.isfinite(derivatives)
            if not is_missing.any():
                return derivatives
            scales = sign * x_scale * is_missing.any(axis=0)
            estimates = self.differences(x, scales, central, np.asarray(is_missing.any(axis=1)))
            derivatives[is_missing] = estimates[is_missing]
        return np.where(np.isfinite(derivatives), derivatives, 0.0)

    def differences(self, x: Vector, x_scale: Vector, is_central: bool, wanted: Mask) -> Array:
        """Return the derivatives by differences. Only the `wanted` rows are sure to be filled in.

        The sign of `x_scale` chooses the side of a difference, and a 0 leaves its column NaN.
        Beside a bound both steps of a central difference go inward, which keeps its order.
        """
        # This step balances the error of truncation with that from rounding x.
        rounding = EPSILON * np.fmax(1.0, np.abs(x) / np.where(x_scale, np.abs(x_scale), math.inf))
        steps = self.box.inward(x, rounding ** (1 / (2 + is_central)) * x_scale, 1 + is_central)
        slopes, first = self._slopes(x, steps, wanted)
        if not is_central:
            return slopes
        has_room = self.box.clearance(x) >= np.abs(steps)
        others, second = self._slopes(x, np.where(has_room, -steps, 2 * steps), wanted)
        return (second * slopes - first * others) / (second - first)

    def _slopes(self, x: Vector, steps: Vector, wanted: Mask) -> tuple[Array, Vector]:
        """Return the difference quotients along each axis, and the steps after rounding."""
        taken = self.box.move(x, steps) - x
        axes = np.flatnonzero(taken)
        points = self.box.move(x, np.diag(steps)[axes])
        values = np.full((1 + self.count, x.size), math.nan)
        if axes.size and wanted[0]:
            values[0, axes] = self.evaluator.values(points) - self.evaluator.value(x)
        if axes.size and wanted[1:].any():
            here = self.constraints.values(x)
            for axis, point in zip(axes, points, strict=True):
                self.evaluator.check_clock()
                values[1:, axis] = self.constraints.values(point) - here
        return values / taken, taken
