"""Evaluate a sum of squares f = r·r for one run, and keep the recent vectors of residuals r."""

import numpy as np
from numpy.typing import NDArray

from newton_lab.core.arrays import Array, Vector, seal
from newton_lab.evaluation.box import Box
from newton_lab.evaluation.cache import Point
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.jacobians import JacobianStencil
from newton_lab.evaluation.residual_calls import ResidualCalls

# The residuals of this many recent points are kept, which covers the trials of one step.
CACHED_RESIDUALS = 5


class ResidualValues(Evaluator):
    """The evaluator of a fit, without its derivatives.

    `calls` counts the calls of the user's functions. r comes from `residual_source`, which is
    `calls` too. A user's subclass of a least-squares method may compute r in its own way, and the
    method then replaces that source.
    """

    is_never_negative = True

    def __init__(self, calls: ResidualCalls, start: Vector, box: Box) -> None:
        super().__init__(calls, start, box)
        self.calls = self.residual_source = calls
        self._recent: dict[bytes, Vector] = {}
        self._best: Vector | None = None  # the residuals at best_x

    def known_residuals(self, x: Vector) -> Vector | None:
        """Return r(x) if it is still stored, and otherwise None."""
        key = x.tobytes()
        return self._best if key == self.best_x.tobytes() else self._recent.get(key)

    def residuals(self, x: Vector) -> Vector:
        """Return r(x), which is evaluated only if it is not stored."""
        if (known := self.known_residuals(x)) is not None:
            return known
        self._evaluate(self.cache.find(x))
        return self._recent[x.tobytes()]

    def residuals_at(self, points: Array) -> Array:
        """Return a row of residuals for each row of points. Only a new best point is stored."""
        rows = np.empty((len(points), self.residual_source.length))
        for i, residuals in enumerate(self.residual_source.each(points)):
            rows[i] = residuals
            if residuals.dot(residuals) < self.best_fun:
                self._store(Point(seal(points[i].copy())), residuals)
        return rows

    def stencil(self, x: Vector) -> JacobianStencil:
        """Return the object that estimates the Jacobian at x by finite differences of r."""
        return JacobianStencil(self.residuals_at, self.box, x, self.residuals(x))

    def complex_values(self, points: NDArray[np.complex128]) -> NDArray[np.complex128]:
        """Return f at each row of complex points, for complex-step differences."""
        return np.array([(self.residual_source.complex_residuals(x) ** 2).sum() for x in points])

    def _fill(self, wanted: list[Point]) -> None:
        """Evaluate f at these cache entries, in no more memory than a Jacobian takes."""
        for begin in range(0, len(wanted), most := 2 * self.start.size):
            points = np.array([point.x for point in wanted[begin : begin + most]])
            for i, residuals in enumerate(self.residual_source.each(points)):
                self._store(wanted[begin + i], residuals)

    def _evaluate(self, point: Point) -> float:
        """Return f at a cache entry, after evaluating the residuals there."""
        residuals = self.residual_source.residuals(point.x, point is self.cache.first)
        self._recent[point.x.tobytes()] = residuals
        if len(self._recent) > CACHED_RESIDUALS:
            del self._recent[next(iter(self._recent))]
        return self._store(point, residuals)

    def _store(self, point: Point, residuals: Vector) -> float:
        """Return f for these residuals, and cache it. They are kept too if f is the best so far."""
        fun = self._keep(point, float(residuals.dot(residuals)))
        if self.best_x is point.x:
            self._best = residuals
        return fun
