"""Where x may go."""

import math
from collections.abc import Iterable, Sequence
from typing import Protocol, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from newton_lab.core.arrays import Array, Mask, Vector, seal
from newton_lab.core.validation import real_array


class _HasLimits(Protocol):
    @property
    def lb(self) -> ArrayLike: ...
    @property
    def ub(self) -> ArrayLike: ...


Bounds: TypeAlias = Iterable[Sequence[float | None] | Vector] | _HasLimits
"""A (low, high) for each variable, or an object with `lb` and `ub`, as SciPy's `Bounds`."""


@attrs.frozen(eq=False)
class Box:
    """The bounds, and the one operation that moves a point. Without bounds it is all of space."""

    bounds: tuple[Vector, Vector] | None = None

    def move(self, x: Array, step: Array) -> Array:
        """The point of the box nearest to x + step; a point a row if either has rows."""
        point = x + step
        if self.bounds is not None:
            np.minimum(np.maximum(point, self.bounds[0], out=point), self.bounds[1], out=point)
        return point

    def gaps(self, x: Vector) -> tuple[Vector, Vector]:
        """How far each variable can go down, and up."""
        if self.bounds is None:
            return (everywhere := np.full(x.size, math.inf)), everywhere
        return x - self.bounds[0], self.bounds[1] - x

    def clearance(self, x: Vector) -> Vector:
        """How far each variable is from its nearer bound; negative outside the box."""
        return np.asarray(np.minimum(*self.gaps(x)))

    def widths(self, x: Vector) -> Vector:
        """How far each variable's bounds are apart; 0 for a fixed one."""
        return np.asarray(np.add(*self.gaps(x)))

    def inward(self, x: Vector, step: Vector, multiple: float = 1.0) -> Vector:
        """The step, with each part turned round or cut so that this multiple of it stays inside."""
        if self.bounds is None:
            return step
        below, above = (gap / multiple for gap in self.gaps(x))
        fits, length = (-below <= step) & (step <= above), np.abs(step)
        wider = np.where(above >= below, np.minimum(length, above), -np.minimum(length, below))
        return np.where(fits, step, wider)

    def room(self, x: Vector, moves: Array) -> Vector:
        """How many times each row fits into the box in both senses."""
        if self.bounds is None:
            return np.full(len(moves), math.inf)
        times = np.where(moves == 0, math.inf, self.clearance(x) / np.abs(moves))
        return np.asarray(times.min(axis=1))

    def centred(self, x: Vector, reach: Vector) -> tuple[Vector, Vector]:
        """The point nearest to x with room for `reach` on both sides, which is cut if need be."""
        if self.bounds is None:
            return x, reach
        below, above = self.gaps(x)
        reach = np.minimum(reach, (below + above) / 2)
        return self.move(x, np.clip(0.0, reach - below, above - reach)), reach

    def held(self, x: Vector, gradient: Vector) -> Mask:
        """The variables that stand on a bound which their slope does not lead away from."""
        below, above = self.gaps(x)
        return np.asarray(((below == 0) & ~(gradient < 0)) | ((above == 0) & ~(gradient > 0)))

    def movable(self, x: Vector) -> NDArray[np.intp]:
        """The indices of the variables that are not fixed."""
        return np.flatnonzero(self.widths(x))


EVERYWHERE = Box()


def as_box(bounds: Bounds | None, size: int, names: Sequence[str] = ()) -> Box:
    """Raises with the variable's name if the bounds hold no point."""
    if bounds is None:
        return EVERYWHERE
    low, high = _sides(bounds, size)
    if (wrong := np.flatnonzero(~(low <= high) | (low == math.inf) | (high == -math.inf))).size:
        i = int(wrong[0])
        cause = "must not be NaN" if np.isnan([low[i], high[i]]).any() else "hold no point"
        raise ValueError(
            f"the bounds of {names[i] if names else f'variable {i}'} {cause}: got ({low[i]}, "
            f"{high[i]}). Give (low, high) with low ≤ high, and None for no limit."
        )
    return Box((seal(low), seal(high))) if np.isfinite([low, high]).any() else EVERYWHERE


def _sides(bounds: Bounds, size: int) -> tuple[Vector, Vector]:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        sides = [np.ravel(side) for side in (bounds.lb, bounds.ub)]
        sides = [np.repeat(side, size) if side.size == 1 else side for side in sides]
        shape = (max(sides, key=lambda side: side.size != size).size, 2)
    elif isinstance(bounds, Iterable) and not isinstance(bounds, str):
        table = bounds if isinstance(bounds, np.ndarray) else np.array([*bounds], dtype=object)
        table = table[None] if table.shape == (2,) and size == 1 else table
        sides, shape = list(table.T), table.shape
    else:
        raise TypeError(f"bounds must be (low, high) pairs, or have lb and ub, got {bounds!r:.60}")
    if shape != (size, 2):
        got = f"{shape[0]}" if shape[1:] == (2,) else f"{bounds!r:.60}"
        raise ValueError(f"bounds must have a (low, high) for each of {size} variables, got {got}")
    return _filled(sides[0], -math.inf), _filled(sides[1], math.inf)


def _filled(side: Array, limit: float) -> Vector:
    values = [limit if value is None else value for value in side] if side.dtype == object else side
    return real_array(values, "bounds")
