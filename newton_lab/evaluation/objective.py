"""f and its derivatives as methods see them: never computed twice, with the best point kept."""

import math
from typing import TYPE_CHECKING

import numpy as np

from newton_lab.core.arrays import FLOAT, Array, Vector, seal, sealed
from newton_lab.evaluation.calls import Calls

if TYPE_CHECKING:
    from newton_lab.evaluation.differences import Differences

# Longer points are looked up by a sample of this many coordinates, then compared in full.
KEY_LENGTH = 64
# Remembered points hold about this many numbers in all, but are 3 to 256 in number.
REMEMBERED_NUMBERS = 2**16
# A start below this may be a quantity in small units, or a stand-in for zero; f decides.
SMALL_START = 0.01
# Asking f about each small start costs one evaluation, too many for a long point.
MOST_SMALL_STARTS = 200


class Point:
    """What is known at one x."""

    __slots__ = ("fun", "gradient", "x")

    def __init__(self, x: Vector) -> None:
        self.x = x
        self.fun: float | None = None
        self.gradient: Vector | None = None


class Objective:
    """Values and derivatives of f. Where f is NaN or infinite its value here is +inf."""

    def __init__(self, calls: Calls, start: Vector, differences: "Differences") -> None:
        self.calls, self.start, self.differences = calls, start, differences
        self.best_x, self.best_fun = start, math.inf
        self.start_fun = math.nan
        self.saw_minus_infinity = False
        self.typical: Vector | None = None
        self._stride = -(-start.size // KEY_LENGTH)
        self._capacity = min(256, max(3, REMEMBERED_NUMBERS // start.size))
        self._first = self._latest = Point(start)
        self._points = {start[:: self._stride].tobytes(): self._first}
        self._last_move: tuple[Vector, Vector, float, Vector] | None = None
        self._hessian: tuple[Point, Array] | None = None

    def value(self, x: Vector) -> float:
        point = self._latest if x is self._latest.x else self._find(x)
        return self._evaluate(point) if point.fun is None else point.fun

    def gradient(self, x: Vector) -> Vector:
        point = self._latest if x is self._latest.x else self._find(x)
        if point.gradient is None and self.calls.returns_gradient:
            self._evaluate(point)
        if point.gradient is None:
            if self.calls.has_gradient:
                point.gradient = self.calls.gradient(point.x, point is self._first)
            else:
                point.gradient = seal(self.differences._gradient(self, point.x))
        return point.gradient

    def hessian(self, x: Vector) -> Array:
        point = self._find(x)
        if self._hessian is None or self._hessian[0] is not point:
            if self.calls.has_hessian:
                matrix = self.calls.hessian(point.x, point is self._first)
            elif self.calls.has_gradient:
                matrix = self.differences._hessian_from_gradient(self, point.x)
            else:
                matrix = self.differences._hessian(self, point.x)
            self._hessian = point, seal(matrix)
        return self._hessian[1]

    def values(self, points: Array) -> Vector:
        """f at each row, in one batch where the user asked for that."""
        if not self.calls.takes_batches:
            return np.array([self.value(x) for x in points], dtype=np.float64)
        known = [self._find(x) for x in points]
        wanted = list({id(point): point for point in known if point.fun is None}.values())
        while wanted:
            count = self.calls.affordable(len(wanted))
            batch, wanted = wanted[:count], wanted[count:]
            values = self.calls.values(np.array([point.x for point in batch]))
            for point, fun in zip(batch, values.tolist(), strict=True):
                self._keep(point, fun)
        return np.array([point.fun for point in known], dtype=np.float64)

    def along(self, x: Vector, p: Vector, alpha: float) -> Vector:
        """x + alpha·p. A line search has usually just been there, and the sum is worth saving."""
        if alpha == 0:
            return x
        last = self._last_move
        if last is not None and last[0] is x and last[1] is p and last[2] == alpha:
            return last[3]
        arrival = seal(x + p if alpha == 1 else x + alpha * p)
        if not (x.flags.writeable or p.flags.writeable):
            self._last_move = x, p, alpha, arrival
        return arrival

    def set_gradient(self, x: Vector, gradient: Vector) -> None:
        """Replace the difference gradient at x by a better estimate."""
        self._find(x).gradient = sealed(gradient)

    def sizes(self, x: Vector) -> Vector:
        """The size of each variable: its magnitude, or its typical one where it is near zero."""
        if self.typical is None:
            self.typical = self._typical_sizes()
        return np.maximum(np.abs(x), self.typical)

    def _typical_sizes(self) -> Vector:
        """1, except for a small start value that matters: doubling it changes f by 0.01%."""
        start, typical = self.start, np.ones(self.start.size)
        small = np.flatnonzero((np.abs(start) < SMALL_START) & (start != 0))
        if 0 < small.size <= MOST_SMALL_STARTS:
            fun = self.value(start)
            for i in small:
                doubled = start.copy()
                doubled[i] *= 2
                if abs(self.value(doubled) - fun) > 1e-4 * abs(fun) > 0:
                    typical[i] = abs(start[i])
        return typical

    def _find(self, x: Vector) -> Point:
        if x is self._first.x:
            return self._first
        if type(x) is not np.ndarray or x.dtype is not FLOAT:
            x = np.array(x, dtype=np.float64, ndmin=1)
        if x.shape != self.start.shape:
            raise ValueError(f"a point must have shape {self.start.shape}, got {x.shape}")
        whole = self._stride == 1
        key = x.tobytes() if whole else x[:: self._stride].tobytes()
        point = self._points.get(key)
        if point is None or not (whole or point.x is x or np.array_equal(point.x, x)):
            point = self._points[key] = Point(sealed(x))
            if len(self._points) > self._capacity:
                del self._points[next(iter(self._points))]
        self._latest = point
        return point

    def _evaluate(self, point: Point) -> float:
        at_start = point is self._first
        fun, gradient = self.calls.value(point.x, at_start)
        if gradient is not None:
            point.gradient = gradient
        if at_start:
            self.start_fun = fun
        return self._keep(point, fun)

    def _keep(self, point: Point, fun: float) -> float:
        if not math.isfinite(fun):
            self.saw_minus_infinity |= fun < 0
            fun = math.inf
        elif fun < self.best_fun:
            self.best_x, self.best_fun = point.x, fun
        point.fun = fun
        return fun
