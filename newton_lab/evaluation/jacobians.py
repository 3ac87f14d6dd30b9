"""A Jacobian by differences of the residuals."""

from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np

from newton_lab.core.arrays import EPSILON, Array, Vector, norm
from newton_lab.evaluation.box import Box
from newton_lab.evaluation.differences import ForwardDifferences
from newton_lab.evaluation.linearisation import column_lengths
from newton_lab.evaluation.stencils import axis_steps

# A step is lost if it changes the residuals by less than this part of their length: four digits
# of the change are left. It is then widened by this factor, at most so many times.
LOST, WIDENING, MOST_WIDENINGS = 1e4 * EPSILON, 1e3, 5
# But not beyond this part of the variable or of 1, unless the variable is 0 and has no size.
WIDEST = 0.02


@attrs.frozen(kw_only=True)
class ForwardThenCentral(ForwardDifferences):
    """Forward differences, and central ones where those cannot place the minimum."""


class Stencil(NamedTuple):
    """Where differences are taken. `ask` gives the residuals at each row of points."""

    ask: Callable[[Array], list[Vector]]
    box: Box
    x: Vector
    residuals: Vector

    def jacobian(self, steps: Vector, is_central: bool, may_widen: bool = True) -> Array:
        """A fixed variable's column is 0, and one that is undefined on both sides NaN."""
        x, steps = self.x, steps.copy()
        matrix = np.zeros((self.residuals.size, x.size), order="F")
        pending, least = self.box.movable(x), LOST * norm(self.residuals)
        widest = np.where(x == 0, np.inf, WIDEST * np.maximum(np.abs(x), 1))
        for _ in range(1 + MOST_WIDENINGS * may_widen):
            self._fill(matrix, pending.tolist(), steps, is_central)
            is_lost = (column_lengths(matrix) * steps <= least) & (WIDENING * steps <= widest)
            if not (pending := pending[is_lost[pending]]).size:
                break
            steps[pending] *= WIDENING
        return matrix

    def _fill(self, matrix: Array, axes: list[int], steps: Vector, is_central: bool) -> None:
        """Beside a bound both steps of a central difference go inward, and keep its order."""
        first = self.box.inward(self.x, steps, 1 + is_central)
        second = np.where(self.box.clearance(self.x) >= steps, -first, 2 * first)
        ends = [(i, side[i]) for i in axes for side in (first, second)[: 1 + is_central]]
        slopes = self._slopes(ends)
        for i in axes:
            found = [pair for pair in (slopes.pop(0) for _ in range(1 + is_central)) if pair[0]]
            if not found and not is_central:
                found = [pair for pair in self._slopes([(i, -first[i])]) if pair[0]]
            if len(found) == 2 and found[0][0] != found[1][0]:
                (a, near), (b, far) = found
                matrix[:, i] = (b * near - a * far) / (b - a)
            else:
                matrix[:, i] = found[0][1] if found else np.nan

    def _slopes(self, ends: list[tuple[int, float]]) -> list[tuple[float, Vector]]:
        """For each axis and step: the step really taken, or 0 if it failed, and the slope."""
        axes, lengths = np.array([i for i, _ in ends], np.intp), np.array([h for _, h in ends])
        points = self.box.move(self.x, axis_steps(self.x.size, axes, lengths))
        answers, slopes = self.ask(points), []
        for h in (points - self.x).sum(axis=1):
            slope = (answers.pop(0) - self.residuals) / h
            slopes.append((float(h) if np.isfinite(slope @ slope) else 0.0, slope))
        return slopes
