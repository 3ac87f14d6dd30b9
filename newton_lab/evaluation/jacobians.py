"""Estimate the Jacobian J of the residuals r by finite differences that stay within the bounds.

Column i comes from one or two difference quotients (r(x + h·e_i) − r(x))/h, where e_i is the unit
vector of variable i. Two quotients are extrapolated to h = 0, which is a central difference if
their steps are opposite. Beside a bound both steps go inward, and the error is still of order h².
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from newton_lab.core.arrays import EPSILON, Array, Vector, norm
from newton_lab.evaluation.box import Box
from newton_lab.evaluation.differences import ForwardDifferences
from newton_lab.evaluation.linearisation import column_norms
from newton_lab.evaluation.stencils import axis_steps, three_point_offsets

# A step is too short if it changes r by less than this fraction of ‖r‖, which leaves four digits.
MIN_RESIDUAL_CHANGE = 1e4 * EPSILON
# A step that is too short is widened by this factor.
WIDENING_FACTOR = 1e3
# A step is widened at most this many times.
MAX_WIDENINGS = 5
# A widened step stays below this fraction of max(|x|, 1), unless the variable is 0 and so suggests
# no magnitude.
MAX_WIDENED_STEP = 0.02


@attrs.frozen(kw_only=True)
class ForwardThenCentral(ForwardDifferences):
    """Forward differences, which a fit replaces by central ones if they prove too inaccurate.

    The class only marks that choice. `ResidualEvaluator` makes the switch.
    """


class JacobianStencil(NamedTuple):
    """Differences about x, where r is `residuals`. `evaluate` returns r for each row of points."""

    evaluate: Callable[[Array], Array]
    box: Box
    x: Vector
    residuals: Vector

    def jacobian(self, steps: Vector, is_central: bool, may_widen: bool = True) -> Array:
        """Return J from differences with these steps, widened where r changes too little.

        The column of a variable with equal bounds is 0. A column is not finite if r is undefined on
        both sides of x.
        """
        x, least = self.x, MIN_RESIDUAL_CHANGE * norm(self.residuals)
        rows = np.zeros((x.size, self.residuals.size))
        axes = np.arange(x.size) if self.box.bounds is None else self.box.movable(x)
        for _ in range(1 + MAX_WIDENINGS * may_widen):
            rows[axes], norms = self._derivatives(axes, steps, is_central)
            if not (axes := axes[norms * steps[axes] <= least]).size:
                break
            steps = WIDENING_FACTOR * steps
            axes = axes[((x == 0) | (steps <= MAX_WIDENED_STEP * np.maximum(np.abs(x), 1)))[axes]]
        return rows.T

    def _derivatives(
        self, axes: NDArray[np.intp], steps: Vector, is_central: bool
    ) -> tuple[Array, Vector]:
        """Return r's derivative by each variable axes[k] as row k, and the norms of those rows.

        The quotients q1 and q2, with the steps h1 and h2, are extrapolated to a step of 0. If one
        is not finite, the other serves alone. Forward differences take q2 only in that case.
        """
        if is_central:
            h1, h2 = three_point_offsets(self.box, self.x, axes, steps[axes]) * steps[axes]
        else:
            h2 = -(h1 := self.box.inward(self.x, steps)[axes])
        rows, h1 = self._quotients(axes, h1)
        if math.isfinite((norms := column_norms(rows.T)).dot(norms)) and not is_central:
            return rows, norms
        is_finite = np.isfinite(norms)
        again = ~is_finite | is_central
        (q2, h2), h1, q1 = self._quotients(axes[again], h2[again]), h1[again], rows[again]
        both, one = (h2 * q1 - h1 * q2) / (h2 - h1), np.where(is_finite[again, None], q1, q2)
        rows[again] = np.where(np.isfinite(column_norms(both.T))[:, None], both, one)
        return rows, column_norms(rows.T)

    def _quotients(self, axes: NDArray[np.intp], h: Vector) -> tuple[Array, Array]:
        """Return a row of quotients for each variable axes[k], and a column of the steps taken."""
        points = self.box.move(self.x, axis_steps(self.x.size, axes, h))
        rounded = np.add.reduce(points - self.x, axis=1, keepdims=True)
        return (self.evaluate(points) - self.residuals) / rounded, rounded
