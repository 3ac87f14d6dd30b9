"""f and its supplied derivatives for one run: never computed twice, with the best point kept."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from newton_lab.core.arrays import FLOAT, Array, Mask, Vector, seal
from newton_lab.core.status import Variables, own_names
from newton_lab.evaluation.box import EVERYWHERE, Box
from newton_lab.evaluation.cache import Cache, Point
from newton_lab.evaluation.calls import Calls
from newton_lab.evaluation.operator import Curvature
from newton_lab.evaluation.scale import typical_sizes


class Evaluator:
    """Owns a run's counts, budgets, cache and best point. Where f is not finite, it gives +inf."""

    is_never_negative = False

    def __init__(self, calls: Calls, start: Vector, box: Box = EVERYWHERE) -> None:
        self._calls, self.start, self.shape, self.box = calls, start, start.shape, box
        self.check_clock = calls.check_clock
        self.has_gradient = bool(calls.returns_gradient or callable(calls.functions.gradient))
        self.has_hessian = calls.functions.hessian is not None
        self.has_curvature = self.has_hessian or calls.functions.hessian_product is not None
        self._curvature: tuple[Point, Curvature] | None = None
        self.is_vectorized = calls.functions.vectorized
        self.best_x, self.best_fun = start, math.inf
        self.start_fun = math.nan
        self.saw_minus_infinity = False
        self.cache = Cache(start)
        self._typical: Vector | None = None
        self._last_move: tuple[Vector, Vector, float, Vector] | None = None
        self._hessian: tuple[Point, object, Array] | None = None

    @property
    def counts(self) -> tuple[int, int, int]:
        """The calls of f, of the gradient and of the Hessian so far."""
        calls = self._calls
        return calls.function_count, calls.gradient_count, calls.hessian_count

    @property
    def first_error(self) -> str:
        """The first exception that was taken to mean "undefined here", if there was one."""
        return self._calls.first_error

    def value(self, x: Vector) -> float:
        point = self.cache.find(x)
        return self._evaluate(point) if point.fun is None else point.fun

    def is_undefined(self, x: Vector) -> bool:
        """Whether f is NaN at x or raised, as opposed to returning an infinity."""
        self.value(x)
        return self.cache.find(x).is_undefined

    def named(self, chosen: Mask) -> Variables:
        indices = np.flatnonzero(chosen).tolist()
        names = own_names(self._calls.functions.function, chosen.size)
        return tuple(names[i] for i in indices) if names else tuple(indices)

    def values(self, points: Array) -> Vector:
        """f at each row, in one batch where the user asked for that."""
        known = [self.cache.find(x, is_probe=True) for x in points]
        self._fill(list({id(point): point for point in known if point.fun is None}.values()))
        return np.array([point.fun for point in known], dtype=np.float64)

    def complex_values(self, points: NDArray[np.complex128]) -> NDArray[np.complex128]:
        return self._calls.complex_values(points)

    def gradient(self, x: Vector, is_probe: bool = False) -> Vector:
        """The supplied gradient."""
        point = self.cache.find(x, is_probe)
        if point.gradient is None and self._calls.returns_gradient:
            self._evaluate(point)
        if point.gradient is None:
            point.gradient = self._calls.gradient(point.x, point is self.cache.first)
        return point.gradient

    def curvature(self, x: Vector) -> Curvature:
        """The supplied Hessian, or else the supplied products with it."""
        point = self.cache.find(x)
        if self._curvature is None or self._curvature[0] is not point:
            self._curvature = point, self._calls.curvature(point.x, point is self.cache.first)
        return self._curvature[1]

    def hessian(self, x: Vector) -> Array:
        return self.curvature(x).dense()

    def remembered_gradient(
        self, x: Vector, rule: object, estimate: Callable[[Vector], Vector]
    ) -> Vector:
        """`estimate(x)`, unless this rule has been applied at x before."""
        point = self.cache.find(x)
        if point.estimate is None or point.estimate[0] != rule:
            point.estimate = rule, seal(estimate(point.x))
        return point.estimate[1]

    def remembered_hessian(
        self, x: Vector, rule: object, estimate: Callable[[Vector], Array]
    ) -> Array:
        """The same for a matrix, of which only the last is kept."""
        point, last = self.cache.find(x), self._hessian
        if last is None or last[0] is not point or last[1] != rule:
            last = self._hessian = point, rule, seal(estimate(point.x))
        return last[2]

    def along(self, x: Vector, p: Vector, alpha: float) -> Vector:
        """x moved by alpha·p. A line search has usually just been there, which saves the sum."""
        if not alpha:
            return x
        last = self._last_move
        if last is not None and last[0] is x and last[1] is p and last[2] == alpha:
            return last[3]
        arrival = seal(self.box.move(x, p if alpha == 1 else alpha * p))
        if not (x.flags.writeable or p.flags.writeable):
            self._last_move = x, p, alpha, arrival
        return arrival

    def sizes(self, x: Vector) -> Vector:
        """The size of each variable: its magnitude, or its typical one where it is near zero."""
        if self._typical is None:
            start = self.start
            self._typical = typical_sizes(start, lambda s: self.value(self.box.move(start, s)))
        return np.maximum(np.abs(x), self._typical)

    def as_point(self, x: Vector) -> Vector:
        """What a hook passed for a point, as an array of the right kind."""
        if type(x) is not np.ndarray or x.dtype is not FLOAT:
            x = np.array(x, dtype=np.float64, ndmin=1)
        if x.shape != self.shape:
            raise ValueError(f"a point must have shape {self.shape}, got {x.shape}")
        return x

    def _fill(self, wanted: list[Point]) -> None:
        while wanted and self._calls.takes_batches:
            count = self._calls.affordable(len(wanted))
            values = self._calls.values(np.array([point.x for point in wanted[:count]]))
            for point, fun in zip(wanted, values.tolist(), strict=False):
                self._keep(point, fun)
            wanted = wanted[values.size :]
        for point in wanted:
            self._evaluate(point)

    def _evaluate(self, point: Point) -> float:
        fun, gradient = self._calls.value(point.x, point is self.cache.first)
        if gradient is not None:
            point.gradient = gradient
        return self._keep(point, fun)

    def _keep(self, point: Point, fun: float) -> float:
        if point is self.cache.first:
            self.start_fun = fun
        if not math.isfinite(fun):
            self.saw_minus_infinity |= fun < 0
            point.is_undefined, fun = math.isnan(fun), math.inf
        elif fun < self.best_fun:
            self.best_x, self.best_fun = point.x, fun
        point.fun = fun
        return fun
