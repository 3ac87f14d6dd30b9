"""Bounds on the variables: the box low ≤ x ≤ high, and the forms in which users give it.

Every step and every probe makes its point with `Box.move`, which projects onto the box. Bounds
therefore enter the solvers in one place, and f is never evaluated outside them.
"""

import math
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, Protocol, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from newton_lab.core.arrays import Array, Mask, Vector, seal
from newton_lab.core.caller import levels_to_user
from newton_lab.core.validation import real_array


class _HasLimits(Protocol):
    @property
    def lb(self) -> ArrayLike: ...
    @property
    def ub(self) -> ArrayLike: ...


Bounds: TypeAlias = Iterable[Sequence[float | None] | Vector | float | None] | _HasLimits
"""A (low, high) for each variable, SciPy's (lows, highs), or an object with `lb` and `ub`."""

_Limits: TypeAlias = tuple[Vector, Vector]


@attrs.frozen(eq=False)
class Box:
    """The set of points that satisfy the bounds.

    `bounds` holds the lower and the upper limits, which may be infinite. It is None if no limit
    is finite, and the box is then all of space.
    """

    bounds: tuple[Vector, Vector] | None = None

    def move(self, x: Array, step: Array) -> Array:
        """Return the projection of x + step onto the box. In a matrix, each row is projected."""
        point = x + step
        if self.bounds is not None:
            np.minimum(np.maximum(point, self.bounds[0], out=point), self.bounds[1], out=point)
        return point

    def gaps(self, x: Vector) -> tuple[Vector, Vector]:
        """Return the distances x − low and high − x of each variable from its two bounds."""
        if self.bounds is None:
            return (unlimited := np.full(x.size, math.inf)), unlimited
        return x - self.bounds[0], self.bounds[1] - x

    def clearance(self, x: Vector) -> Vector:
        """Return each variable's distance from its nearer bound, which is negative outside."""
        return np.asarray(np.minimum(*self.gaps(x)))

    def widths(self, x: Vector) -> Vector:
        """Return high − low for each variable, which is 0 for a fixed one."""
        return np.asarray(np.add(*self.gaps(x)))

    def inward(self, x: Vector, step: Vector, multiple: float = 1.0) -> Vector:
        """Return a step s like `step` for which x + multiple·s lies in the box.

        A component that would leave the box is turned towards the farther bound, and is shortened
        if it does not fit there either. One-sided differences take their steps this way.
        """
        if self.bounds is None:
            return step
        below, above = (gap / multiple for gap in self.gaps(x))
        fits, length = (-below <= step) & (step <= above), np.abs(step)
        turned = np.where(above >= below, np.minimum(length, above), -np.minimum(length, below))
        return np.where(fits, step, turned)

    def room(self, x: Vector, moves: Array) -> Vector:
        """Return for each row d of `moves` the largest t for which x ± t·d both lie in the box."""
        if self.bounds is None:
            return np.full(len(moves), math.inf)
        multiples = np.where(moves == 0, math.inf, self.clearance(x) / np.abs(moves))
        return np.asarray(multiples.min(axis=1))

    def centred(self, x: Vector, reach: Vector) -> tuple[Vector, Vector]:
        """Return the centre c nearest to x, and the half-widths h, of a stencil c ± h in the box.

        h is `reach`, cut to half the width of the box where the box is narrower.
        """
        if self.bounds is None:
            return x, reach
        below, above = self.gaps(x)
        reach = np.minimum(reach, (below + above) / 2)
        return self.move(x, np.clip(0.0, reach - below, above - reach)), reach

    def held(self, x: Vector, gradient: Vector) -> Mask:
        """Return the mask of the active bounds that a step along −gradient would not leave.

        These are the variables on a bound whose multiplier has the right sign, or is zero or NaN.
        """
        low, high = self.bounds or (-math.inf, math.inf)
        return np.asarray(((x == low) & ~(gradient < 0)) | ((x == high) & ~(gradient > 0)))

    def movable(self, x: Vector) -> NDArray[np.intp]:
        """Return the indices of the variables that are not fixed by low = high."""
        return np.flatnonzero(self.widths(x))


# The box of a problem without bounds.
EVERYWHERE = Box()


def as_box(bounds: Bounds | None, size: int, names: Sequence[str] = ()) -> Box:
    """Return the box that the user's `bounds` describe for `size` variables.

    Raises `ValueError` if a variable's limits hold no point. `names` are the variables' names for
    that message.
    """
    if bounds is None:
        return EVERYWHERE
    (low, high), other_reading = _read_limits(bounds, size)
    if (wrong := np.flatnonzero(~(low <= high) | (low == math.inf) | (high == -math.inf))).size:
        i = int(wrong[0])
        cause = "must not be NaN" if np.isnan([low[i], high[i]]).any() else "hold no point"
        raise ValueError(
            f"the bounds of {names[i] if names else f'variable {i}'} {cause}: got ({low[i]}, "
            f"{high[i]}). Give (low, high) with low ≤ high, and None for no limit."
            + (f" {_both_readings((low, high), other_reading, names)}" if other_reading else "")
        )
    if other_reading:
        message = _both_readings((low, high), other_reading, names)
        warnings.warn(message, stacklevel=levels_to_user())
    # `seal` makes the limits read-only, so that they can be shared.
    return Box((seal(low), seal(high))) if np.isfinite([low, high]).any() else EVERYWHERE


def _read_limits(bounds: Bounds, size: int) -> tuple[_Limits, _Limits | None]:
    """Return the lower and upper limits, and the other reading if the user may have meant it.

    The form with a pair for each variable is tried first, and then SciPy's (lows, highs). Only a
    2 × 2 table for two variables fits both.
    """
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        if hasattr(bounds, "fun") or hasattr(bounds, "A"):
            raise TypeError(
                f"bounds must limit the variables themselves, but a {type(bounds).__name__} "
                "limits a function of them: it is a constraint, so give it as `constraints`"
            )
        return _from_sides(np.ravel(bounds.lb), np.ravel(bounds.ub), size), None
    if not isinstance(bounds, Iterable) or isinstance(bounds, str):
        raise TypeError(f"bounds must be (low, high) pairs, or have lb and ub, got {bounds!r:.60}")
    if isinstance(bounds, np.ndarray) and bounds.shape == (size, 2) and size != 2:
        lows, highs = np.asarray(bounds).T  # this spares a loop over many variables
        return _from_sides(lows, highs, size), None
    rows: list[Any] = list(np.asarray(bounds) if isinstance(bounds, np.ndarray) else bounds)
    lengths = [len(row) if _is_sequence(row) else None for row in rows]
    if lengths == [2] * size:
        limits = _from_sides([row[0] for row in rows], [row[1] for row in rows], size)
        return limits, _scipy_reading(bounds, rows, limits) if size == 2 else None
    if len(rows) == 2 and all(length in (None, 1, size) for length in lengths):
        return _from_sides(rows[0], rows[1], size), None
    got = len(rows) if set(lengths) <= {2} else f"{bounds!r:.60}"
    raise ValueError(
        f"bounds must have a (low, high) for each of {size} variables, got {got}. SciPy's form "
        f"(lows, highs) serves too, with one number or {size} on each side."
    )


def _scipy_reading(bounds: Bounds, rows: Sequence[object], pairs: _Limits) -> _Limits | None:
    """Return a 2 × 2 table read as (lows, highs), or None if that is unlikely to be meant.

    It is unlikely if it leaves a variable no interval, or is the same as `pairs`. A list of tuples,
    an array and an iterator are the usual ways to write pairs, so they are doubted only where the
    pairs leave nothing to minimise.
    """
    low, high = _from_sides(rows[0], rows[1], 2)
    if not (low < high).all() or np.array_equal((low, high), pairs):
        return None
    is_list_of_tuples = isinstance(bounds, list) and all(isinstance(row, tuple) for row in rows)
    looks_like_pairs = is_list_of_tuples or not isinstance(bounds, list | tuple)
    is_usable = (pairs[0] <= pairs[1]).all() and (pairs[0] < pairs[1]).any()
    return None if looks_like_pairs and is_usable else (low, high)


def _both_readings(pairs: _Limits, sides: _Limits, names: Sequence[str]) -> str:
    """Return the sentences that tell the user how a 2 × 2 table was read, and how else it reads."""
    ours, scipys = (
        " and ".join(
            f"{low:g} ≤ {name} ≤ {high:g}"
            for name, low, high in zip(names or ("x[0]", "x[1]"), *limits, strict=True)
        )
        for limits in (pairs, sides)
    )
    return (
        f"For two variables, bounds is read as a (low, high) for each variable: {ours}. In SciPy's "
        f"form (lows, highs) it would mean {scipys}. To leave no doubt, write a list of tuples, "
        "such as list(zip(lows, highs)), or scipy.optimize.Bounds(lows, highs)."
    )


def _from_sides(lows: Any, highs: Any, size: int) -> _Limits:
    """Return the two sides as vectors of this size. One number serves all, and None is no limit."""
    sides = []
    for side, unlimited in ((lows, -math.inf), (highs, math.inf)):
        if not (isinstance(side, np.ndarray) and side.dtype != object):
            entries = side if _is_sequence(side) else [side]
            side = [unlimited if entry is None else _scalar(entry) for entry in entries]
        limits = real_array(side, "bounds")
        if limits.size not in (1, size):
            raise ValueError(
                f"bounds must have a (low, high) for each of {size} variables, got {limits.size}"
            )
        sides.append(np.resize(limits, size))
    return sides[0], sides[1]


def _is_sequence(value: object) -> bool:
    """Return whether the value holds limits, as opposed to being one."""
    return (
        hasattr(value, "__len__") and not isinstance(value, str) and getattr(value, "ndim", 1) > 0
    )


def _scalar(limit: object) -> object:
    """Return the number in an array of one element, which SciPy takes for a limit too."""
    return limit.item() if isinstance(limit, np.ndarray) and limit.size == 1 else limit
