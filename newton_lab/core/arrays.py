"""Array types, and the few array helpers that every layer needs."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import SupportsFloat, TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Array: TypeAlias = NDArray[np.float64]
"""An array of two dimensions, where `Vector` has one."""
Mask: TypeAlias = NDArray[np.bool_]
VectorLike: TypeAlias = float | Sequence[float] | NDArray[np.floating] | NDArray[np.integer]
MatrixLike: TypeAlias = Sequence[VectorLike] | NDArray[np.floating] | NDArray[np.integer]
Function: TypeAlias = Callable[[Vector], SupportsFloat | tuple[SupportsFloat, VectorLike]]
Gradient: TypeAlias = Callable[[Vector], VectorLike]
HessianProduct: TypeAlias = Callable[[Vector, Vector], VectorLike]

EPSILON = 2.0**-52
FLOAT = np.dtype(np.float64)


def seal(array: Vector) -> Vector:
    """Make an array that nobody else holds read-only, so that it can be shared without copies."""
    array.setflags(False)  # type: ignore[call-arg]  # by position it takes half the time
    return array


def sealed(values: VectorLike) -> Vector:
    """The values as a read-only array: itself if it is one already, else a copy."""
    is_own = type(values) is np.ndarray and values.base is None and values.dtype is FLOAT
    if is_own and not values.flags.writeable:  # type: ignore[union-attr]
        return values  # type: ignore[return-value]
    return seal(np.array(values, dtype=np.float64))


def norm(vector: Vector) -> float:
    """The Euclidean length, at a third of the cost of `numpy.linalg.norm` on short vectors."""
    return math.sqrt(vector.dot(vector))


def largest(array: Array) -> float:
    """The largest magnitude among the entries, at a third of the cost of `max` on short vectors."""
    magnitudes = np.abs(array)
    return float(magnitudes.item(magnitudes.argmax()))


def every(mask: Mask) -> bool:
    """Whether all entries are true, at a quarter of the cost of `all` on short vectors."""
    return bool(np.count_nonzero(mask) == mask.size)


def symmetric(matrix: Array) -> Array:
    return (matrix + matrix.T) / 2


@functools.lru_cache(maxsize=2)
def generic_direction(size: int, variant: int = 0) -> Vector:
    """A fixed vector that shares no symmetry with any problem; entries are 0.5 to 1 in magnitude.

    It does the work of a random direction while runs stay repeatable.
    """
    index = np.arange(1.0 + variant * size, 1.0 + (variant + 1) * size)
    magnitudes, signs = index * (math.sqrt(5) - 1) / 2, index * index * math.sqrt(2)
    magnitudes -= np.floor(magnitudes)
    signs -= np.floor(signs)
    return seal(np.copysign((1 + magnitudes) / 2, 0.5 - signs))
