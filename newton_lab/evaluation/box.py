"""Where x may go."""

import attrs
import numpy as np

from newton_lab.core.arrays import Array, Vector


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

    def inward(self, x: Vector, step: Vector, multiple: float = 1.0) -> Vector:
        """The step, with each part turned round or cut so that this multiple of it stays inside."""
        if self.bounds is None:
            return step
        below, above = (x - self.bounds[0]) / multiple, (self.bounds[1] - x) / multiple
        fits, length = (-below <= step) & (step <= above), np.abs(step)
        wider = np.where(above >= below, np.minimum(length, above), -np.minimum(length, below))
        return np.where(fits, step, wider)


EVERYWHERE = Box()
