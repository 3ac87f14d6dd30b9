"""Estimate the Jacobian J of the residuals r by finite differences that stay within the bounds.

Column i comes from one or two difference quotients (r(x + h·e_i) − r(x))/h, where e_i is the unit
vector of variable i. Two quotients are extrapolated to h = 0, which is a central difference if
their steps are opposite. Beside a bound both steps go inward, and the error is still of order h².
"""

from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np

from newton_lab.core.arrays import EPSILON, Array, Vector, norm
from newton_lab.evaluation.box import Box
from newton_lab.evaluation.differences import ForwardDifferences
from newton_lab.evaluation.linearisation import column_norms
from newton_lab.evaluation.stencils import axis_steps

# A step is too short if it changes r by less than this fraction of ‖r‖, which leaves four digits.
MIN_RESIDUAL_CHANGE = 1e4 * EPSILON
# Such a step is widened by this factor.
WIDENING_FACTOR = 1e3
# It is widened at most this many times.
MAX_WIDENINGS = 5
# It stays below this fraction of max(|x|, 1), unless the variable is 0 and so suggests no scale.
MAX_WIDENED_STEP = 0.02


@attrs.frozen(kw_only=True)
class ForwardThenCentral(ForwardDifferences):
    """Forward differences, and central ones where those cannot place the minimum."""


class JacobianStencil(NamedTuple):
    """Differences about x, where r is `residuals`. `evaluate` returns r at each row of points."""

    evaluate: Callable[[Array], list[Vector]]
    box: Box
    x: Vector
    residuals: Vector

    def jacobian(self, steps: Vector, is_central: bool, may_widen: bool = True) -> Array:
        """Return J from differences with these steps, widened where rounding would swallow them.

        The column of a variable with equal bounds is 0. It is NaN if r is undefined on both sides.
        """
        x, steps = self.x, steps.copy()
        matrix = np.zeros((self.residuals.size, x.size), order="F")
        pending, least = self.box.movable(x), MIN_RESIDUAL_CHANGE * norm(self.residuals)
        widest = np.where(x == 0, np.inf, MAX_WIDENED_STEP * np.maximum(np.abs(x), 1))
        for _ in range(1 + MAX_WIDENINGS * may_widen):
            self._fill(matrix, pending.tolist(), steps, is_central)
            is_short = (column_norms(matrix) * steps <= least) & (WIDENING_FACTOR * steps <= widest)
            if not (pending := pending[is_short[pending]]).size:
                break
            steps[pending] *= WIDENING_FACTOR
        return matrix

    def _fill(self, matrix: Array, columns: list[int], steps: Vector, is_central: bool) -> None:
        """Write the differences for these variables into their columns of the matrix."""
        first = self.box.inward(self.x, steps, 1 + is_central)
        second = np.where(self.box.clearance(self.x) >= steps, -first, 2 * first)
        moves = [(i, side[i]) for i in columns for side in (first, second)[: 1 + is_central]]
        quotients = self._quotients(moves)
        for i in columns:
            found = [pair for pair in (quotients.pop(0) for _ in range(1 + is_central)) if pair[0]]
            if not found and not is_central:
                found = [pair for pair in self._quotients([(i, -first[i])]) if pair[0]]
            if len(found) == 2 and found[0][0] != found[1][0]:
                (a, near), (b, far) = found
                matrix[:, i] = (b * near - a * far) / (b - a)
            else:
                matrix[:, i] = found[0][1] if found else np.nan

    def _quotients(self, moves: list[tuple[int, float]]) -> list[tuple[float, Vector]]:
        """Return for each (variable, step) the step as rounded, and the difference quotient.

        The step is given as 0 where the quotient is not finite.
        """
        axes, lengths = np.array([i for i, _ in moves], np.intp), np.array([h for _, h in moves])
        points = self.box.move(self.x, axis_steps(self.x.size, axes, lengths))
        answers, quotients = self.evaluate(points), []
        for h in (points - self.x).sum(axis=1):
            quotient = (answers.pop(0) - self.residuals) / h
            quotients.append((float(h) if np.isfinite(quotient @ quotient) else 0.0, quotient))
        return quotients
