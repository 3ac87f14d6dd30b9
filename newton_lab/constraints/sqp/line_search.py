"""Search along an SQP step for a point that lowers the merit function

    f(x) + penalty·‖violations(x) / weights‖.

Near a solution a good full step can raise the merit function, which is the Maratos effect. Two
remedies are used: the step is compared with the worst of the last few points, and a rejected full
step gets a second-order correction before it is shortened.

`values` is the vector (f, c₀, c₁, …). A direction is relaxed if it misses the linearised
constraints. Its multipliers belong to the constraints divided by `point.units`.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from newton_lab.constraints.linearisation import Linearisation
from newton_lab.constraints.sqp.subproblem import Direction, Subproblem
from newton_lab.core.arrays import EPSILON, Vector, largest, norm

# A step is compared with the worst of this many latest points.
MERIT_MEMORY = 3
# It must achieve this fraction of its predicted reduction, which is Armijo's condition.
MERIT_ARMIJO_FRACTION = 1e-4
# The penalty is so large that f may use up only this fraction of the gain in feasibility.
MAX_OBJECTIVE_SHARE = 0.7
# A weight shrinks by at most this factor in a step, since a gradient may vanish at one point.
MAX_WEIGHT_SHRINKAGE = 2.0
# A weight is at least this fraction of the violation, so that no constraint hides all others.
MIN_WEIGHT_OVER_VIOLATION = 1e-3
# A rejected step is shortened to between these fractions of itself.
MERIT_BACKTRACKING_RANGE = (0.1, 0.5)
# The search gives up below this fraction of the full step.
MIN_MERIT_ALPHA = 1e-6
# It also gives up below this relative length, at which the rounding of x takes over.
MIN_MERIT_STEP = 1e-12


class Arrival(NamedTuple):
    """An accepted point, at the fraction alpha of the full step."""

    x: Vector
    alpha: float


class Merit:
    """The merit function of one descent. Its weights follow the constraints' gradients."""

    def __init__(self, point: Linearisation) -> None:
        self._problem, self._penalty = point.problem, 0.0
        self._recent: deque[Vector] = deque(maxlen=MERIT_MEMORY)
        self.weights = np.zeros(point.problem.count)
        self.reweigh(point)

    def reweigh(self, point: Linearisation) -> None:
        """Take the weights from a new point."""
        floor = MIN_WEIGHT_OVER_VIOLATION * self._problem.violations(point.values)
        floor = np.maximum(floor, self.weights / MAX_WEIGHT_SHRINKAGE)
        weights = np.maximum(point.gradient_lengths, floor)
        self.weights = np.where(weights > 0, weights, 1.0)

    def violation(self, values: Vector) -> float:
        """Return the weighted norm of the violations."""
        return norm(self._problem.violations(values) / self.weights)

    def search(
        self, point: Linearisation, direction: Direction, subproblem: Subproblem
    ) -> Arrival | None:
        """Return a point along the direction that lowers the merit function enough, or None."""
        self._adjust_penalty(point, direction)
        self._recent.append(point.values)
        step, here, rounding = direction.step, self._at(point.values), 4 * EPSILON * abs(point.fun)
        predicted = here - self._at(point.predicted(step))
        reference, alpha = max(map(self._at, self._recent)) + rounding, 1.0
        shortest = max(MIN_MERIT_ALPHA, MIN_MERIT_STEP / (largest(step) or MIN_MERIT_STEP))
        while predicted > -rounding and alpha > shortest:
            x = point.moved(alpha * step)
            values = self._problem.values(x)
            enough = reference - MERIT_ARMIJO_FRACTION * alpha * predicted
            if self._at(values) <= enough:
                return Arrival(x, alpha)
            if alpha == 1 and (found := self._corrected(point, direction, subproblem, enough)):
                return found
            # This is the minimiser of the parabola through the two values and the predicted slope.
            excess = self._at(values) - here + alpha * predicted
            fraction = alpha * predicted / (2 * excess) if excess > 0 else 0.0
            alpha *= float(np.clip(fraction, *MERIT_BACKTRACKING_RANGE))
        return None

    def _at(self, values: Vector) -> float:
        """Return the merit function for these values, or +inf if one of them is not finite."""
        merit = float(values[0]) + self._penalty * self.violation(values)
        return merit if math.isfinite(merit) else math.inf

    def _adjust_penalty(self, point: Linearisation, direction: Direction) -> None:
        """Make the step one of descent. A needless penalty decays by halves, as Powell's does."""
        step, count = direction.step, self.weights.size
        gain = self.violation(point.values) - self.violation(point.predicted(step))
        rise = float(point.gradient @ step) + direction.curvature / 2
        if direction.is_relaxed:  # then the multipliers mean nothing
            least = largest(point.gradient) or 1.0
        else:
            least = norm(direction.multipliers[:count] * self.weights / point.units[:count])
        needed = max(least, rise / (MAX_OBJECTIVE_SHARE * gain) if gain > 0 else 0.0)
        self._penalty = max(needed, (self._penalty + needed) / 2)

    def _corrected(
        self, point: Linearisation, direction: Direction, subproblem: Subproblem, enough: float
    ) -> Arrival | None:
        """Return the full step with a second-order correction, if its merit is low `enough`.

        The programme is solved again with the error that the linearisation made over the step.
        """
        step = direction.step
        values = self._problem.values(point.moved(step))
        if direction.is_relaxed or not MIN_MERIT_STEP < self.violation(values) < math.inf:
            return None
        error = values - point.predicted(step)
        again = subproblem.solve(point.values + error, direction.multipliers)
        if again is None or norm(again.step - step) > norm(step) / 2:
            return None
        if self._at(point.predicted(again.step) + error) > enough:
            return None
        x = point.moved(again.step)
        return Arrival(x, 1.0) if self._at(self._problem.values(x)) <= enough else None
