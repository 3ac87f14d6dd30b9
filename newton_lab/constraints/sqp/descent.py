"""Descend by sequential quadratic programming until a point is worth testing.

Each iteration solves a quadratic programme (subproblem.py), searches along its step
(line_search.py), and updates the Hessian of the Lagrangian (hessian.py). A box around x limits the
step. It grows after a full step and shrinks after a shortened one. The descent proves nothing about
its last point: that is left to the test for a minimiser in check/verdict.py.

Lengths are relative to the variables' scales, and eps is the user's tolerance on x in those terms.
An origin is far if a variable is large only by an offset, as a date is (far_origin.py).
"""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from newton_lab.constraints.far_origin import is_origin_suspect, measured_scales
from newton_lab.constraints.linearisation import Linearisation
from newton_lab.constraints.problem import Problem
from newton_lab.constraints.scaling import (
    DIFFERENCE_DERIVATIVE_ERROR,
    initial_scaling,
    scales_at,
)
from newton_lab.constraints.sqp.hessian import Hessian
from newton_lab.constraints.sqp.line_search import MIN_MERIT_STEP, Arrival, Merit
from newton_lab.constraints.sqp.subproblem import NORMAL_STEP_FRACTION, Direction, Subproblem
from newton_lab.core.arrays import Vector, largest
from newton_lab.evaluation.scaling import Scaling

# The descent ends with a step of this many times eps. Convergence is superlinear, so the error
# that such a step leaves is about eps.
LAST_STEP_FACTOR = 30.0
# That step must also change f by less than this many times eps, relative to the run's reduction of
# f. A step may be short beside |x| only because the origin is far away.
SHORT_STEP_REDUCTION = 1.0
# A step of any length is the last if it changes f by a relative eps² times this.
LAST_REDUCTION_FACTOR = 100.0
# Within this relative distance of the constraints, a Newton correction is expected to meet them.
NEARLY_FEASIBLE = 1e-4
# Removing violations raises f by their product with the multipliers, or twice that at a cusp. This
# factor covers both.
RESTORATION_FACTOR = 3.0
# The violation is stationary if a step of relative length 1 would remove less of it than this.
# While no step has had to be shortened, the square of this applies: the limits may just be far.
STATIONARY_VIOLATION = 1e-6
# A step is slow if it removes less than this fraction of the violation.
SLOW_RESTORATION = 1e-3
# The descent gives up after this many slow steps in a row.
MAX_SLOW_RESTORATIONS = 20
# The descent ends after this many steps in a row that are as short as a last one.
MAX_SHORT_STEPS = 8
# A descent is interrupted for a check after this many steps, plus as many for each ten variables.
MAX_UNCHECKED_STEPS = 200
# A step that had to be shortened below this fraction casts doubt on the scales.
MIN_UNSUSPICIOUS_ALPHA = 1e-3
# The radius grows to this many times a full step. It shrinks by at most this factor, or by its
# square after a relaxed programme.
SQP_RADIUS_FACTOR = 3.0
# A variable that moves by this fraction of the radius is held by it, and not by a bound.
AT_RADIUS = 1 - 1e-9
# The radius stays between these relative lengths.
SQP_RADIUS_RANGE = (1e-8, 100.0)
# A variable that has grown to this many times its first scale is running off to infinity.
RUNAWAY_GROWTH = 1e10
# An infeasible run gets this far, since only a feasible one shows that f is unbounded.
INFEASIBLE_RUNAWAY_GROWTH = 1e20


class Descent:
    """The state of one descent.

    `point` is the current iterate, and `hessian` is in the user's variables. `multipliers` are
    those of the last programme that was not relaxed: the constraints' and then the bounds', in the
    user's units.
    `is_relaxed` says that the linearised constraints were inconsistent in the latest programme.
    `steepest` holds the largest magnitude that each entry of the constraints' Jacobian has had.
    `last_change` is the magnitude of the change of f in the last step that needed a search.
    """

    def __init__(
        self, point: Linearisation, scaling: Scaling, radius: float = 1.0, is_central: bool = False
    ) -> None:
        self.problem, self.scaling, self._radius = point.problem, scaling, radius
        self.hessian = Hessian.initial(point, np.minimum(point.x_scale, scaling.typical))
        self.multipliers: Vector = np.zeros(point.units.size)
        self.is_relaxed = self._has_rescaled = self._has_shortened = self._has_cut_scales = False
        self._merit, self._is_central = Merit(point), is_central
        self.last_change = 0.0
        self._least_scale, self.steepest = scaling.typical, np.abs(point.derivatives[1:])
        self._stand_at(point)

    @property
    def growth(self) -> Vector:
        """Return how far each variable has moved, in multiples of its least measured scale."""
        return np.abs(self.point.x - self.problem.start) / self._least_scale

    @property
    def is_running_off(self) -> bool:
        """Return whether a variable has grown beyond any plausible minimiser."""
        is_near = self.point.infeasibility <= NEARLY_FEASIBLE
        limit = RUNAWAY_GROWTH if is_near else INFEASIBLE_RUNAWAY_GROWTH
        return largest(self.growth) > limit

    def steps(self) -> Iterator[float]:
        """Yield the fraction alpha of each step taken, after moving `point`.

        The steps end if they converge, stall, run off or reach their limit, without saying which.
        """
        slow_steps = short_steps = 0
        for _ in range(MAX_UNCHECKED_STEPS * (10 + self.point.x.size) // 10):
            subproblem = Subproblem(self.point, self.hessian, self._radius)
            direction = self._direction(subproblem)
            restored = self._restored_fraction(direction)
            if self.is_running_off:
                return
            is_short = largest(direction.step) <= LAST_STEP_FACTOR * self.problem.eps
            short_steps = short_steps + 1 if is_short and self.point.is_feasible else 0
            if short_steps > MAX_SHORT_STEPS:
                return
            if self._is_last(direction):
                yield from self._take_last(direction.step)
                return
            slow_steps = slow_steps + 1 if restored < SLOW_RESTORATION else 0
            # The step is judged over this relative length; see STATIONARY_VIOLATION.
            reach = min(1.0, self._radius) if self._has_shortened else STATIONARY_VIOLATION
            is_stuck = restored < STATIONARY_VIOLATION * reach or slow_steps > MAX_SLOW_RESTORATIONS
            if not is_stuck and (arrival := self._merit.search(self.point, direction, subproblem)):
                self._advance(arrival, direction)
                yield arrival.alpha
                if not self._has_rescaled and arrival.alpha < MIN_UNSUSPICIOUS_ALPHA:
                    self.rescale()
            elif self.use_central_differences():  # forward ones may be what stops the search
                slow_steps = 0
            else:
                return

    def use_central_differences(self) -> bool:
        """Take central differences from now on, and return whether that changes anything."""
        if self._is_central or self.problem.is_supplied.all():
            return False
        self._is_central = True
        self._stand_at(self._linearised(self.point.x))
        return True

    @property
    def fun_if_feasible(self) -> float:
        """Return a bound on f once the violations are removed, or +inf if they are large."""
        point = self.point
        violations = self.problem.violations(point.values)
        restoration = float(np.abs(self.multipliers[: violations.size]) @ violations)
        is_near = point.infeasibility <= NEARLY_FEASIBLE
        return point.fun + RESTORATION_FACTOR * restoration if is_near else math.inf

    def jump_to(self, x: Vector, radius: float) -> None:
        """Continue from another point, with the same Hessian and at least this radius."""
        self._stand_at(self._linearised(x))
        self._merit, self._radius = Merit(self.point), max(self._radius, radius)

    def rescale(self) -> bool:
        """Return whether measuring the scales changes them. If so, the descent starts afresh."""
        point, self._has_rescaled = self.point, True
        if (x_scale := measured_scales(point, self.scaling, not self._has_cut_scales)) is None:
            return False
        self._has_cut_scales |= bool((x_scale < self.scaling.at(point.x) / 2).any())
        self.scaling = Scaling.around(point.x, x_scale)
        if self.scaling.origin.any():  # far origins had inflated the other variables' scales too
            x_scale = scales_at(self.scaling, point.x, point.values, point.derivatives)
            self.scaling = self.scaling._replace(typical=x_scale)
        self._least_scale = np.minimum(self._least_scale, x_scale)
        derivatives = self.problem.derivatives(point.x, x_scale, self._is_central)
        self._stand_at(attrs.evolve(point, derivatives=derivatives, x_scale=x_scale))
        self.hessian, self._merit = Hessian.initial(point, x_scale), Merit(self.point)
        self._radius = 1.0
        return True

    def restarted(self, x: Vector, radius: float) -> "Descent":
        """Return a new descent from x, with only the scales and kind of differences of this one."""
        return Descent(self._linearised(x), self.scaling, radius, self._is_central)

    def near(self, x: Vector) -> Linearisation:
        """Return the linearisation at an x so near the point that its differences still serve."""
        point, problem = self.point, self.problem
        if (x == point.x).all():
            return point
        supplied = problem.supplied_derivatives(x)
        is_new = np.isfinite(supplied) & (problem.box.widths(x) > 0)
        derivatives = np.where(is_new, supplied, point.derivatives)
        return attrs.evolve(point, x=x, values=problem.values(x), derivatives=derivatives)

    def _direction(self, subproblem: Subproblem) -> Direction:
        """Return the next step, and keep its multipliers if they estimate the true ones."""
        point, count = self.point, self.problem.count
        direction = subproblem.solve(point.values, self.multipliers)
        self.is_relaxed = direction is None
        if direction is None:
            return subproblem.solve_relaxed(self._merit.weights)
        self.multipliers = direction.multipliers / point.units
        is_at_radius = np.abs(direction.step) > AT_RADIUS * self._radius
        self.multipliers[count:][is_at_radius] = 0
        return direction

    def _restored_fraction(self, direction: Direction) -> float:
        """Return the fraction of the violation that the step removes, to first order."""
        point, violation = self.point, self._merit.violation
        if not direction.is_relaxed or point.is_feasible:
            return 1.0
        return 1 - violation(point.predicted(direction.step)) / violation(point.values)

    def _is_last(self, direction: Direction) -> bool:
        """Return whether the step is so short, or gains so little, that it needs no search."""
        point, eps, length = self.point, self.problem.eps, largest(direction.step)
        if direction.is_relaxed and not point.is_feasible:
            return False
        if length > NORMAL_STEP_FRACTION * self._radius or point.infeasibility > NEARLY_FEASIBLE:
            return False
        restoration = float(np.abs(direction.multipliers[: self.problem.count]) @ point.distances)
        change = abs(float(point.gradient @ direction.step)) + restoration
        reduction = abs(point.fun - self.problem.evaluator.start_fun)
        if change <= LAST_REDUCTION_FACTOR * eps**2 * min(abs(point.fun), reduction):
            return True
        is_short = length <= LAST_STEP_FACTOR * eps
        return length <= MIN_MERIT_STEP or (
            is_short and change <= SHORT_STEP_REDUCTION * eps * reduction
        )

    def _take_last(self, step: Vector) -> Iterator[float]:
        """Take the last step and yield 1, unless it is lost in rounding or is long and raises f."""
        x = self.point.moved(step)
        if (x == self.point.x).all() or not np.isfinite(values := self.problem.values(x)).all():
            return
        is_short = largest(step) <= LAST_STEP_FACTOR * self.problem.eps
        if is_short or values[0] <= self.fun_if_feasible:
            self._stand_at(self.near(x))
            yield 1.0

    def _advance(self, arrival: Arrival, direction: Direction) -> None:
        """Move to the accepted point, and update the radius, the scales and the Hessian."""
        before, x, problem = self.point, arrival.x, self.problem
        self.last_change = abs(float(problem.values(x)[0]) - before.fun)
        length = arrival.alpha * largest(direction.step)
        if arrival.alpha == 1:
            radius = max(self._radius, SQP_RADIUS_FACTOR * length)
        else:
            self._has_shortened = True
            radius = max(2 * length, self._radius / SQP_RADIUS_FACTOR ** (1 + direction.is_relaxed))
        self._radius = float(np.clip(radius, *SQP_RADIUS_RANGE))
        after = self._linearised(x)
        if problem.is_supplied.all() or self._is_central or length > DIFFERENCE_DERIVATIVE_ERROR:
            weights = np.append(1.0, -self.multipliers[: problem.count])
            change = weights @ (after.derivatives - before.derivatives)
            self.hessian = self.hessian.updated(x - before.x, change)
        self._stand_at(after)

    def _linearised(self, x: Vector) -> Linearisation:
        """Return the linearisation at x. Its differences use the scales of the current point."""
        problem, scaling = self.problem, self.scaling
        problem.travel = np.maximum(problem.travel, np.abs(x - problem.start))
        values, before = problem.values(x), self.point.x_scale
        x_scale = np.minimum(scaling.at(x), np.maximum(np.abs(x - scaling.origin), before))
        derivatives = problem.derivatives(x, x_scale, self._is_central)
        x_scale = scales_at(scaling, x, values, derivatives)
        return Linearisation(problem, x, values, derivatives, x_scale)

    def _stand_at(self, point: Linearisation) -> None:
        """Make this the current point, and tell the problem of it."""
        self.point, self.steepest = point, np.maximum(self.steepest, np.abs(point.derivatives[1:]))
        self._merit.reweigh(point)
        if point.infeasibility <= NEARLY_FEASIBLE:
            self.problem.path.append((point.fun, point.x))
        if point.is_feasible:
            self.problem.offer(point.x, point.values, 0.0)


def first_descent(problem: Problem) -> Descent:
    """Return a descent that stands at the start, after the scales have been estimated there."""
    x, (scaling, derivatives) = problem.start, initial_scaling(problem, problem.start)
    point = Linearisation(problem, x, problem.values(x), derivatives, scaling.at(x))
    # A radius that cannot reach the linearised constraints makes the first programmes costly.
    descent = Descent(point, scaling, float(np.clip(point.infeasibility, 1, math.sqrt(x.size))))
    if is_origin_suspect(descent.point):
        descent.rescale()
    return descent
