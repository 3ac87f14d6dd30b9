"""The immutable square matrix that the hooks receive and return."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterator
from typing import Protocol, TypeAlias, overload

import numpy as np

from newton_lab.core import elimination
from newton_lab.core.arrays import Array, MatrixLike, Vector, VectorLike, seal
from newton_lab.core.validation import real_array, require_count

_BAND_NUMBERS = 2**15


class FullMatrix:
    """An immutable square matrix of float64, with its own Gauss elimination."""

    __slots__ = ("_entries",)
    # Makes `vector @ matrix` and `np.float64(2) * matrix` call our reflected operators.
    __array_priority__: float = 100.0

    def __init__(self, entries: MatrixLike | FullMatrix) -> None:
        array = real_array(entries, "the entries of a FullMatrix")
        if array.ndim != 2 or array.shape[0] != array.shape[1] or array.size == 0:
            raise ValueError(f"a FullMatrix must be square and not empty, got shape {array.shape}")
        self._entries = seal(array)

    @staticmethod
    def identity(size: int) -> FullMatrix:
        """The size × size identity matrix."""
        return _adopt(np.eye(require_count("size", size)))

    @staticmethod
    def outer(left: VectorLike, right: VectorLike) -> FullMatrix:
        """The matrix left·rightᵀ."""
        column, row = np.asarray(left, dtype=np.float64), np.asarray(right, dtype=np.float64)
        if column.ndim != 1 or column.shape != row.shape:
            raise ValueError(
                f"outer needs two vectors of one length, got shapes {column.shape} and {row.shape}"
            )
        return _adopt(column[:, None] * row)

    def plus_symmetric_outer(self, a: Vector, b: Vector) -> FullMatrix:
        """This matrix + a·bᵀ + b·aᵀ, as a matrix product."""
        rows = np.array((a, b, a))
        if self._entries.size <= _BAND_NUMBERS:
            return _adopt(rows[:2].T.dot(rows[1:]) + self._entries)
        columns, total = rows[:2].T, np.empty_like(self._entries, order="C")
        # By bands of rows, so that each is still in the cache when the entries are added.
        height = max(1, _BAND_NUMBERS // len(total))
        for top in range(0, len(total), height):
            band = slice(top, top + height)
            product = columns[band].dot(rows[1:], total[band])
            product += self._entries[band]
        return _adopt(total)

    def gauss(self, rhs: VectorLike, eps: float = 0.0) -> Vector | None:
        """Solve matrix·x = rhs. None if a pivot is zero, not finite, or smaller than `eps`."""
        vector = real_array(rhs, "rhs")
        if vector.shape != (len(self),):
            raise ValueError(f"rhs must have shape ({len(self)},), got {vector.shape}")
        return elimination.solve(self._entries, vector, eps)

    @property
    def shape(self) -> tuple[int, int]:
        """(n, n), as for a NumPy array."""
        return len(self), len(self)

    @property
    def T(self) -> FullMatrix:
        """The transpose."""
        return _adopt(self._entries.T)

    def __add__(self, other: FullMatrix | Array) -> FullMatrix:
        return _adopt(self._entries + self._same_shape(other))

    def __radd__(self, other: Array) -> FullMatrix:
        return self + other

    def __sub__(self, other: FullMatrix | Array) -> FullMatrix:
        return _adopt(self._entries - self._same_shape(other))

    def __rsub__(self, other: Array) -> FullMatrix:
        return _adopt(self._same_shape(other) - self._entries)

    def __neg__(self) -> FullMatrix:
        return _adopt(-self._entries)

    # `vector @ vector` is typed as an array, so the factors admit one; it must hold one number.
    def __mul__(self, factor: float | Vector) -> FullMatrix:
        return _adopt(self._entries * _number(factor))

    def __rmul__(self, factor: float | Vector) -> FullMatrix:
        return self * factor

    def __truediv__(self, divisor: float | Vector) -> FullMatrix:
        return _adopt(self._entries / _number(divisor))

    @overload
    def __matmul__(self, other: FullMatrix) -> FullMatrix: ...
    @overload
    def __matmul__(self, other: Vector) -> Vector: ...
    def __matmul__(self, other: FullMatrix | Vector) -> FullMatrix | Vector:
        if isinstance(other, FullMatrix):
            return _adopt(self._entries.dot(other._entries))
        product: Vector = self._entries.dot(other)
        return product

    def __rmatmul__(self, other: Vector) -> Vector:
        product: Vector = np.dot(other, self._entries)
        return product

    @overload
    def __getitem__(self, index: tuple[int, int]) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def __getitem__(self, index: int | slice | tuple[int | slice, int | slice]) -> Vector: ...
    def __getitem__(self, index: int | slice | tuple[int | slice, int | slice]) -> float | Vector:
        return self._entries[index]

    def __len__(self) -> int:
        return len(self._entries)

    def __iter__(self) -> Iterator[Vector]:
        return iter(self._entries)

    def __array__(
        self, dtype: np.dtype[np.float64] | None = None, copy: bool | None = None
    ) -> Array:
        if copy:
            return np.array(self._entries, dtype=dtype)
        # A view of a read-only array cannot be made writeable again.
        return np.asarray(self._entries.view(), dtype=dtype)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FullMatrix) and np.array_equal(self._entries, other._entries)

    def __hash__(self) -> int:
        return hash((self._entries + 0.0).tobytes())  # adding zero turns −0.0 into 0.0

    def __reduce__(self) -> tuple[type[FullMatrix], tuple[Array]]:
        return FullMatrix, (self._entries,)

    def __repr__(self) -> str:
        return f"FullMatrix({np.array2string(self._entries, separator=', ', prefix=' ' * 11)})"

    def _same_shape(self, other: FullMatrix | Array) -> Array:
        entries = (
            np.asarray(other) if isinstance(other, FullMatrix) else real_array(other, "a term")
        )
        if entries.shape != self._entries.shape:
            raise ValueError(f"the shapes {self.shape} and {entries.shape} do not match")
        return entries


class _Sparse(Protocol):
    def toarray(self) -> object: ...


class _Operator(Protocol):
    @property
    def matvec(self) -> Callable[..., object]: ...


Hessian: TypeAlias = Callable[[Vector], MatrixLike | FullMatrix | float | _Sparse | _Operator]


def _adopt(entries: Array) -> FullMatrix:
    """Wrap a new array without the constructor's copy and checks."""
    matrix = object.__new__(FullMatrix)
    matrix._entries = seal(entries)
    return matrix


def _number(value: object) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, numbers.Real):
        raise TypeError("a FullMatrix is multiplied or divided by a number; use @ for a product")
    return float(value)
