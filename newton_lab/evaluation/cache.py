"""The points that a run has been to lately."""

import functools
from collections import deque

import numpy as np
from numpy.typing import NDArray

from newton_lab.core.arrays import Vector, every, sealed

# Up to this length a point's bytes are its key; beyond it a checksum is quicker.
SHORT_POINT = 64
# The points of a store hold about this many numbers in all, and are at most this many.
REMEMBERED_NUMBERS, MOST_POINTS = 2**16, 256
# A line search needs its origin, its best trial and its latest.
LEAST_VISITED = 3
_BITS = np.dtype(np.uint64)


class Point:
    """What is known at one x. `estimate` is a difference gradient, with the rule that made it."""

    __slots__ = ("estimate", "fun", "gradient", "is_undefined", "x")

    def __init__(self, x: Vector) -> None:
        self.x = x
        self.fun: float | None = None
        self.is_undefined = False
        self.gradient: Vector | None = None
        self.estimate: tuple[object, Vector] | None = None


class Cache:
    """Probes have a store of their own, or one stencil would push out the points of the path."""

    def __init__(self, start: Vector) -> None:
        self._weights = None if start.size <= SHORT_POINT else _odd_weights(start.size)
        room = min(MOST_POINTS, max(1, REMEMBERED_NUMBERS // start.size))
        self.first = self.latest = Point(start)
        self._first_key = self._key(start)
        self._visited: dict[object, Point] = {}
        self._probes: dict[object, Point] = {}
        # Each store with its keys by age.
        self._stores: tuple[tuple[dict[object, Point], deque[object]], ...] = (
            (self._visited, deque(maxlen=max(LEAST_VISITED, room))),
            (self._probes, deque(maxlen=room)),
        )

    def find(self, x: Vector, is_probe: bool = False) -> Point:
        """The entry for x, which is new and empty if x is not remembered."""
        if x is self.latest.x:
            return self.latest
        key = x.tobytes() if self._weights is None else self._key(x)
        point = self._visited.get(key) or self._probes.get(key)
        if key == self._first_key:
            point = self.first
        if point is None or not (self._weights is None or point.x is x or every(point.x == x)):
            point = Point(sealed(x))
        store, keys = self._stores[is_probe]
        if key not in store:
            if len(keys) == keys.maxlen:
                del store[keys[0]]
            keys.append(key)
        store[key] = point
        if not is_probe:
            self.latest = point
        return point

    def _key(self, x: Vector) -> object:
        """Every bit of x counts, so that no two neighbours share a key."""
        if self._weights is None:
            return x.tobytes()
        return int(self._weights.dot(np.ascontiguousarray(x).view(_BITS)))


@functools.lru_cache(maxsize=1)
def _odd_weights(size: int) -> NDArray[np.uint64]:
    """Odd numbers with no pattern: multiples of 2⁶⁴/φ, with their high bits folded down."""
    weights = np.arange(1, size + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    weights ^= weights >> np.uint64(29)
    return weights | np.uint64(1)
