"""Evaluate f and the user's derivatives for one run, with a cache and the best point so far."""

import functools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from newton_lab.core.arrays import FLOAT, Array, Mask, Vector, generic_direction, largest, seal
from newton_lab.core.status import Variables, own_names
from newton_lab.evaluation.box import EVERYWHERE, Box
from newton_lab.evaluation.cache import Cache, Point
from newton_lab.evaluation.calls import Calls
from newton_lab.evaluation.operator import Curvature
from newton_lab.evaluation.scaling import SUSPICION_STEP, Scaling, local_scales, typical_magnitudes


class Evaluator:
    """The function f to minimise, as the solvers see it. Where f is not finite, its value is +inf.

    `box` holds the bounds, and `best_x` is the lowest point evaluated so far. `has_curvature` says
    that the user gave a Hessian or products with it. A subclass sets `is_never_negative` if f is a
    sum of squares. A probe is a point of a finite-difference stencil, which is cached apart from
    the iterates.
    """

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
        self._last_move: tuple[Vector, Vector, float, Vector] | None = None
        self._hessian: tuple[Point, object, Array] | None = None

    @property
    def counts(self) -> tuple[int, int, int]:
        """Return the numbers of calls of f, of the gradient and of the Hessian so far."""
        calls = self._calls
        return calls.function_count, calls.gradient_count, calls.hessian_count

    @property
    def first_error(self) -> str:
        """Return the text of the first exception that was read as "f is undefined", or ""."""
        return self._calls.first_error

    def value(self, x: Vector) -> float:
        """Return f(x), or +inf where f is not finite."""
        point = self.cache.find(x)
        return self._evaluate(point) if point.fun is None else point.fun

    def is_undefined(self, x: Vector) -> bool:
        """Return whether f is NaN at x or raised there, as opposed to returning an infinity."""
        self.value(x)
        return self.cache.find(x).is_undefined

    def named(self, chosen: Mask) -> Variables:
        """Return the names of the chosen variables, or their indices if f has no names for them."""
        indices = np.flatnonzero(chosen).tolist()
        names = own_names(self._calls.functions.function, chosen.size)
        return tuple(names[i] for i in indices) if names else tuple(indices)

    def values(self, points: Array) -> Vector:
        """Return f at each row, in one batch if the user asked for batches."""
        known = [self.cache.find(x, is_probe=True) for x in points]
        self._fill(list({id(point): point for point in known if point.fun is None}.values()))
        return np.array([point.fun for point in known], dtype=np.float64)

    def complex_values(self, points: NDArray[np.complex128]) -> NDArray[np.complex128]:
        """Return f at each row of complex points. These values are not cached."""
        return self._calls.complex_values(points)

    def gradient(self, x: Vector, is_probe: bool = False) -> Vector:
        """Return the user's gradient at x."""
        point = self.cache.find(x, is_probe)
        if point.gradient is None and self._calls.returns_gradient:
            self._evaluate(point)
        if point.gradient is None:
            point.gradient = self._calls.gradient(point.x, point is self.cache.first)
        return point.gradient

    def curvature(self, x: Vector) -> Curvature:
        """Return the user's Hessian at x, or their products with it, as an operator."""
        point = self.cache.find(x)
        if self._curvature is None or self._curvature[0] is not point:
            self._curvature = point, self._calls.curvature(point.x, point is self.cache.first)
        return self._curvature[1]

    def hessian(self, x: Vector) -> Array:
        """Return the user's Hessian at x as a dense array."""
        return self.curvature(x).dense()

    def remembered_gradient(
        self, x: Vector, rule: object, estimate: Callable[[Vector], Vector]
    ) -> Vector:
        """Return `estimate(x)`, from the cache if this difference rule has been applied at x."""
        point = self.cache.find(x)
        if point.estimate is None or point.estimate[0] != rule:
            point.estimate = rule, seal(estimate(point.x))
        return point.estimate[1]

    def remembered_hessian(
        self, x: Vector, rule: object, estimate: Callable[[Vector], Array]
    ) -> Array:
        """Return `estimate(x)`, from the cache if the last Hessian had the same x and rule."""
        point, last = self.cache.find(x), self._hessian
        if last is None or last[0] is not point or last[1] != rule:
            last = self._hessian = point, rule, seal(estimate(point.x))
        return last[2]

    def along(self, x: Vector, p: Vector, alpha: float) -> Vector:
        """Return x + alpha·p, projected onto the bounds.

        The last answer is kept, since a line search has usually just asked for the same point.
        """
        if not alpha:
            return x
        last = self._last_move
        if last is not None and last[0] is x and last[1] is p and last[2] == alpha:
            return last[3]
        arrival = seal(self.box.move(x, p if alpha == 1 else alpha * p))
        if not (x.flags.writeable or p.flags.writeable):
            self._last_move = x, p, alpha, arrival
        return arrival

    def x_scale(self, x: Vector) -> Vector:
        """Return the scale of each variable at x, of which steps and tolerances are fractions.

        It is usually |x|. Near zero it is a typical magnitude, and for a variable with a large
        offset it is the distance from a nearer origin. Both are found from f around the start.
        """
        return self._scaling.at(x)

    @functools.cached_property
    def local_scales(self) -> Vector:
        """Return the scale of each variable with a large offset, and infinity for the others.

        Such a variable, a calendar year for example, is far larger than the distance from the start
        over which f stays a parabola. That distance is its scale. f's slope at the start comes from
        the gradient, or else from one difference of the relative length SUSPICION_STEP.
        """
        x, fun = self.start, self.value(self.start)
        step = self.box.inward(x, generic_direction(x.size) * np.abs(x), SUSPICION_STEP)
        if self.has_gradient:
            slope = largest(np.where(step == 0, 0.0, self.gradient(x)) * step)
        else:
            slope = self._change(SUSPICION_STEP * step) / SUSPICION_STEP
        return local_scales(step, fun, slope, self._change)

    @functools.cached_property
    def _scaling(self) -> Scaling:
        """Return the origins and typical magnitudes from which `x_scale` is computed."""
        x, local = self.start, self.local_scales
        typical = typical_magnitudes(x, self.value(x), self._change)
        return Scaling(Scaling.around(x, local).origin, np.minimum(typical, local))

    def _change(self, step: Vector) -> float:
        """Return f(start + step) − f(start), or NaN if that point is outside the bounds."""
        if (self.box.clearance(x := self.start + step) < 0).any():
            return math.nan
        return float(self.values(x[None])[0]) - self.value(self.start)

    def as_point(self, x: Vector) -> Vector:
        """Return the argument of a user's call as a float array, checked to have x's shape."""
        if type(x) is not np.ndarray or x.dtype is not FLOAT:
            x = np.array(x, dtype=np.float64, ndmin=1)
        if x.shape != self.shape:
            raise ValueError(f"a point must have shape {self.shape}, got {x.shape}")
        return x

    def _fill(self, wanted: list[Point]) -> None:
        """Evaluate f at these cache entries, in batches if the user asked for batches."""
        while wanted and self._calls.takes_batches:
            count = self._calls.affordable(len(wanted))
            values = self._calls.values(np.array([point.x for point in wanted[:count]]))
            for point, fun in zip(wanted, values.tolist(), strict=False):
                self._keep(point, fun)
            wanted = wanted[values.size :]
        for point in wanted:
            self._evaluate(point)

    def _evaluate(self, point: Point) -> float:
        """Return f at a cache entry after calling the user's function and storing its answer."""
        fun, gradient = self._calls.value(point.x, point is self.cache.first)
        if gradient is not None:
            point.gradient = gradient
        return self._keep(point, fun)

    def _keep(self, point: Point, fun: float) -> float:
        """Return the value as stored in the cache entry, and update the best point."""
        if point is self.cache.first:
            self.start_fun = fun
        if not math.isfinite(fun):
            self.saw_minus_infinity |= fun < 0
            point.is_undefined, fun = math.isnan(fun), math.inf
        elif fun < self.best_fun:
            self.best_x, self.best_fun = point.x, fun
        point.fun = fun
        return fun
