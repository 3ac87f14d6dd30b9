"""The simplex of Nelder and Mead's method."""

import bisect
import math
from collections.abc import Callable, Iterable

import numpy as np

from newton_lab.core.arrays import Array, Vector, norm, seal, sealed


def regular_simplex(x: Vector, edge: float) -> Array:
    """The n + 1 vertices, x first, of a simplex whose edges all have this length."""
    n, root = x.size, math.sqrt(x.size + 1)
    offsets = np.full((n, n), root - 1) + n * np.eye(n)
    return np.vstack([x, x + edge * offsets / (n * math.sqrt(2))])


class Simplex:
    """Vertices and their values, kept in order from best to worst."""

    def __init__(self, function: Callable[[Vector], float], vertices: Iterable[Vector]) -> None:
        pairs = sorted(((function(v), v) for v in map(sealed, vertices)), key=lambda pair: pair[0])
        self.values = [value for value, _ in pairs]
        self.vertices = [vertex for _, vertex in pairs]
        self._others = np.array(len(pairs) - 1.0)  # NumPy divides by an array in half the time
        self._sum_anew()

    def centre(self) -> Vector:
        """The centroid of all but the worst vertex."""
        centre: Vector = self._sum / self._others
        return centre

    def replace_worst(self, vertex: Vector, value: float) -> None:
        del self.values[-1], self.vertices[-1]
        rank = bisect.bisect_right(self.values, value)
        self.values.insert(rank, value)
        self.vertices.insert(rank, seal(vertex))
        self._age += 1
        if self._age > len(self.values):  # or rounding would pile up in the running sum
            self._sum_anew()
        elif vertex is not self.vertices[-1]:
            self._sum += vertex - self.vertices[-1]

    def size(self, enough: float) -> float:
        """The longest edge from the best vertex; or that to the worst, if over `enough`."""
        length = norm(self.vertices[-1] - self.vertices[0])
        if length > enough:
            return length
        return max(norm(vertex - self.vertices[0]) for vertex in self.vertices)

    def _sum_anew(self) -> None:
        self._sum: Vector = np.add.reduce(self.vertices[:-1])
        self._age = 0
