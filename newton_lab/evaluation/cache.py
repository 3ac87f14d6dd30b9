"""Remember the values and gradients at recent points, so that none is computed twice."""

import functools
from collections import deque

import numpy as np
from numpy.typing import NDArray

from newton_lab.core.arrays import Vector, every, sealed

# Up to this many variables a point's bytes are its key. Beyond that a checksum is quicker.
MAX_SIZE_KEYED_BY_BYTES = 64
# The points of one store hold at most about this many numbers in all.
MAX_CACHED_NUMBERS = 2**16
# One store holds at most this many points.
MAX_CACHED_POINTS = 256
# At least this many iterates are kept: a line search needs its origin, best trial and last trial.
MIN_CACHED_ITERATES = 3


class Point:
    """What is known at one point x. A member is None until it has been computed.

    `fun` is f(x), and `is_undefined` says that f was NaN or raised there. `gradient` is the user's
    gradient, and `estimate` is a pair of a finite-difference rule and the gradient that it gave.
    """

    __slots__ = ("estimate", "fun", "gradient", "is_undefined", "x")

    def __init__(self, x: Vector) -> None:
        self.x = x
        self.fun: float | None = None
        self.is_undefined = False
        self.gradient: Vector | None = None
        self.estimate: tuple[object, Vector] | None = None


class Cache:
    """Two first-in, first-out stores of points: one for iterates and one for probes.

    A probe is a point of a finite-difference stencil. Probes are stored apart, since one stencil
    would otherwise push out all the iterates. `first` is the starting point, which is never
    dropped, and `latest` is the iterate that was last looked up.
    """

    def __init__(self, start: Vector) -> None:
        self._weights = None if start.size <= MAX_SIZE_KEYED_BY_BYTES else _odd_weights(start.size)
        room = min(MAX_CACHED_POINTS, max(1, MAX_CACHED_NUMBERS // start.size))
        self.first = self.latest = Point(start)
        self._first_key = self._key(start)
        self._visited: dict[object, Point] = {}
        self._probes: dict[object, Point] = {}
        # Each store is paired with a queue of its keys, oldest first.
        self._stores: tuple[tuple[dict[object, Point], deque[object]], ...] = (
            (self._visited, deque(maxlen=max(MIN_CACHED_ITERATES, room))),
            (self._probes, deque(maxlen=room)),
        )

    def find(self, x: Vector, is_probe: bool = False) -> Point:
        """Return the entry for x, which is new and empty if x is not in the cache."""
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
        """Return a dictionary key that depends on every bit of x."""
        if self._weights is None:
            return x.tobytes()
        return int(self._weights.dot(np.ascontiguousarray(x).view(np.uint64)))


@functools.lru_cache(maxsize=1)
def _odd_weights(size: int) -> NDArray[np.uint64]:
    """Return the weights of the checksum: `size` odd 64-bit integers without a pattern.

    They are multiples of 2⁶⁴ over the golden ratio, with their high bits mixed into the low.
    """
    weights = np.arange(1, size + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    weights ^= weights >> np.uint64(29)
    return weights | np.uint64(1)
