"""Confidence intervals from the profile of a fit's objective.

The profile P(t) is the least objective with one parameter fixed at t and the others fitted again.
In units of its rise at one standard error, its root

    τ(t) = √((P(t) − P_min) / unit rise)

is the distance from the best value in standard errors if the model is linear, and nearly so
otherwise (Bates and Watts). An end of the interval is where τ equals a quantile: of the normal
distribution for the χ² test, and of Student's t for the F-test. The search steps outward until τ
exceeds the quantile, and then solves for the crossing by the Illinois method.
"""

import math
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import attrs
import numpy as np

from newton_lab.core.arrays import Vector
from newton_lab.core.caller import levels_to_user
from newton_lab.core.fit import FitResult
from newton_lab.core.result import ConvergenceWarning
from newton_lab.core.status import Status
from newton_lab.evaluation.answers import ask
from newton_lab.solver.fitting.problem import Problem

# An end is found when τ is within this part of the quantile.
PROFILE_TOLERANCE = 1e-6
# The accuracy of the other parameters at each point. In a narrow valley the default leaves more
# of the objective than that tolerance allows.
PROFILE_EPS = 1e-9
# A side is open if τ stays below the quantile out to this multiple of the first step or of the
# parameter's value. Farther out, cancellation between parameters would pass for a rise.
OPEN_SIDE_FACTOR = 1e6
# Each step outward multiplies the distance from the best value by this.
PROFILE_STEP_GROWTH = 2.0
# Before a step crosses zero, the profile is tried at this part of the best value. Many models
# degenerate at zero, and fit well again on the far side of that peak of the profile.
NEAR_ZERO_FACTOR = 1e-6
# The search for a crossing ends after this many fits. Only a jump of the profile takes so many.
MOST_CROSSING_FITS = 60
# A profile that falls below the fit by this part of the unit rise has found a better fit.
BETTER_FIT_RISE = 1e-2


class _Point(NamedTuple):
    """A point of the profile: all parameters, τ, and whether the other parameters were fitted."""

    values: Vector
    tau: float
    is_fitted: bool


@attrs.define
class Profile:
    """The profile of one parameter, and the search for where its root reaches `quantile`."""

    problem: Problem
    fit: FitResult
    index: int
    unit_rise: float
    quantile: float
    _lowest_rise: float = attrs.field(default=-BETTER_FIT_RISE, init=False)
    _better: Vector | None = attrs.field(default=None, init=False)

    def interval(self, first_step: float) -> tuple[float, float]:
        """Return the two ends. `first_step` is a guess at their distance from the best value."""
        parameters = self.problem.parameters
        low = self._end(-first_step, float(parameters.lower[self.index]))
        high = self._end(first_step, float(parameters.upper[self.index]))
        if self._better is not None:
            better = dict(zip(parameters.names, self._better.tolist(), strict=True))
            self._warn(f"belongs to a local minimum only. Fit again from the better start {better}")
        return low, high

    def _end(self, first_step: float, bound: float) -> float:
        before = inside = _Point(self.fit.x, 0.0, is_fitted=True)
        for value in self._outward(first_step, bound):
            point = self._at(value, before, inside)
            if point.tau >= self.quantile * (1 - PROFILE_TOLERANCE):
                before, inside, is_end = inside, *self._crossing(inside, point)
                if is_end:
                    return float(inside.values[self.index])
            else:
                before, inside = inside, point
        return bound

    def _outward(self, step: float, bound: float) -> Iterator[float]:
        """Yield values ever farther from the best one, up to the bound if it is within reach."""
        last = best = float(self.fit.x[self.index])
        reach = OPEN_SIDE_FACTOR * max(abs(step), abs(best))
        while last != bound and abs(step) <= reach:
            value = best + step if abs(step) < abs(bound - best) else bound
            if np.sign(last) == np.sign(best) != np.sign(value):
                yield NEAR_ZERO_FACTOR * last
            yield value
            last, step = value, step * PROFILE_STEP_GROWTH

    def _crossing(self, inside: _Point, outside: _Point) -> tuple[_Point, bool]:
        """Return the point where τ reaches the quantile or jumps over it, and True.

        A fit from a distant start may have overrated the outer point. Then return that point,
        fitted from nearby, and False.
        """
        quantile, point, was_inside = self.quantile, outside, False
        below, above = quantile - inside.tau, outside.tau - quantile
        for _ in range(MOST_CROSSING_FITS):
            if abs(point.tau - quantile) <= PROFILE_TOLERANCE * quantile:
                if not point.is_fitted:
                    self._warn("may be too narrow, because the fit at one end did not converge")
                return point, True
            near, far = float(inside.values[self.index]), float(outside.values[self.index])
            # Far above the quantile τ is far from linear, and bisection does better.
            part = below / (below + above) if above < quantile else 0.5
            if (value := near + part * (far - near)) in (near, far):
                break
            point = self._at(value, outside, inside)
            # An end that stays twice in a row loses half its weight, or it would stay for ever.
            if point.tau < quantile:
                inside, below, above = point, quantile - point.tau, above / (1 + was_inside)
            else:
                outside, above, below = point, point.tau - quantile, below / (2 - was_inside)
            was_inside = point.tau < quantile
        again = self._at(float(outside.values[self.index]), inside, inside)
        return again, again.tau >= quantile

    def _at(self, value: float, other: _Point, inside: _Point) -> _Point:
        """Return the point at `value`, fitted from `inside` or from the line through two points."""
        lower, upper = self.problem.parameters.lower.copy(), self.problem.parameters.upper.copy()
        lower[self.index] = upper[self.index] = value
        move = self._tangent(other, inside) * (value - inside.values[self.index])
        starts = np.clip([inside.values, inside.values + move], lower, upper)
        objectives = [self._objective(start) for start in starts]
        values, objective = starts[int(np.argmin(objectives))], min(objectives)
        is_fitted, varies = True, lower < upper
        if objective < math.inf and varies.any():
            result = self.problem.solve(values, varies, PROFILE_EPS)
            values[varies], objective = result.x, result.fun
            is_fitted = result.success or result.status is Status.PLATEAU
        rise = (objective - self.fit.fun) / self.unit_rise
        if rise < self._lowest_rise:
            self._lowest_rise, self._better = rise, values
        return _Point(values, math.sqrt(max(rise, 0.0)), is_fitted)

    def _tangent(self, other: _Point, inside: _Point) -> Vector:
        """Return how the parameters move with this one: by two points, or by the covariance."""
        move = other.values - inside.values
        if not move[self.index]:
            move = np.nan_to_num(self.fit.covariance[self.index], posinf=0.0)
        return move / move[self.index] if move[self.index] else np.zeros(move.size)

    def _objective(self, values: Vector) -> float:
        """Return the objective, or infinity outside the model's domain."""
        objective = ask(self.problem.objective, False, values)
        return objective if isinstance(objective, float) and objective < math.inf else math.inf

    def _warn(self, fault: str) -> None:
        message = f"The interval of {self.problem.parameters.names[self.index]} {fault}."
        warnings.warn(message, ConvergenceWarning, stacklevel=levels_to_user())
