"""A function with everything that is known about it."""

from collections.abc import Callable, Iterable

import attrs

from newton_lab.core.arrays import Array, Vector, VectorLike
from newton_lab.core.validation import as_point


def _as_points(points: Iterable[VectorLike]) -> tuple[Vector, ...]:
    return tuple(as_point(point, "a problem's point") for point in points)


@attrs.frozen(eq=False, kw_only=True)
class Problem:
    """A test function. Calling it gives f(x); `minima` are local minimisers."""

    name: str
    formula: str
    function: Callable[[Vector], float] = attrs.field(repr=False)
    gradient: Callable[[Vector], Vector] = attrs.field(repr=False)
    hessian: Callable[[Vector], Array] = attrs.field(repr=False)
    starts: tuple[Vector, ...] = attrs.field(converter=_as_points, repr=False)
    minima: tuple[Vector, ...] = attrs.field(converter=_as_points, repr=False)

    @property
    def start(self) -> Vector:
        """The usual start."""
        return self.starts[0]

    @property
    def size(self) -> int:
        """The number of variables."""
        return self.start.size

    def __call__(self, x: Vector) -> float:
        return self.function(x)
