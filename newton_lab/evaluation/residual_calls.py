"""Call the user's residuals and Jacobian: count the calls and check the returned values.

`at_start` says that x is the starting point, where an overflow or a domain error is raised. At any
other point it gives values of NaN. A call beyond the limits on evaluations or time ends the run.
"""

import functools
import math
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from newton_lab.core.arrays import FLOAT, Array, MatrixLike, Vector, VectorLike, seal
from newton_lab.evaluation.answers import Undefined, as_real, ask
from newton_lab.evaluation.calls import Budget, Calls, Functions

Residuals: TypeAlias = Callable[[Vector], VectorLike | MatrixLike]
Jacobian: TypeAlias = Callable[[Vector], VectorLike | MatrixLike]


class ResidualCalls(Calls):
    """The calls of a fit. `length` is the number of residuals, which the first call fixes.

    A call of the Jacobian counts as one of the gradient.
    """

    def __init__(self, functions: Functions, jacobian: Jacobian | None, budget: Budget) -> None:
        super().__init__(functions, budget)
        self._jacobian, self.has_jacobian = jacobian, jacobian is not None
        self.length = 0

    def residuals(self, x: Vector, at_start: bool) -> Vector:
        """Return the residuals at x."""
        self._spend(1)
        if self.functions.vectorized:
            return self._rows(x[None], at_start)[0]
        return self._as_residuals(ask(self.functions.function, at_start, x.copy()), at_start)

    def each(self, points: Array) -> Iterator[Vector]:
        """Yield the residuals at each row of points, none of which counts as the start.

        They are evaluated in batches if the user chose vectorized or parallel calls.
        """
        while self.takes_batches and len(points) > 1:
            self._spend(count := self.affordable(len(points)))
            if self.functions.vectorized:
                yield from self._rows(points[:count], at_start=False)
            else:
                function = functools.partial(ask, self.functions.function, False)
                answers = self._map(function, points[:count].copy())
                self.function_count -= count - len(answers)  # the time ran out before the others
                yield from (self._as_residuals(answer, at_start=False) for answer in answers)
                count = len(answers)
            points = points[count:]
        for x in points:
            yield self.residuals(x, at_start=False)

    def complex_residuals(self, point: NDArray[np.complex128]) -> NDArray[np.complex128]:
        """Return the residuals at a complex point, for complex-step differences."""
        self._spend(1)
        function: Callable[..., object] = self.functions.function
        answer = np.ravel(np.asarray(function(point[None] if self.functions.vectorized else point)))
        if answer.dtype.kind != "c":
            raise TypeError(
                "complex-step differences need residuals that compute with complex numbers, but "
                "they were real at a complex point"
            )
        return answer

    def jacobian(self, x: Vector, length: int, at_start: bool) -> Array:
        """Return a dense copy of the user's Jacobian at x, checked to have `length` rows."""
        assert self._jacobian is not None
        self.check_clock()
        self.gradient_count += 1
        answer, shape = self._ask(self._jacobian, at_start, x), (length, x.size)
        if type(answer) is np.ndarray and answer.dtype is FLOAT and answer.shape == shape:
            return answer.copy("K")
        if isinstance(answer, Undefined):
            return np.full(shape, math.nan)
        dense = answer.toarray() if hasattr(answer, "toarray") else answer
        matrix = as_real(dense, "jacobian", at_start)
        if matrix.ndim < 2 and 1 in shape and matrix.size == math.prod(shape):
            return matrix.reshape(shape)
        if matrix.shape != shape:
            cause = "; it is transposed" if matrix.shape == shape[::-1] else ""
            raise ValueError(
                "jacobian must have a row for each residual and a column for each variable: "
                f"expected shape {shape}, got {matrix.shape}{cause}"
            )
        return matrix

    def _rows(self, points: Array, at_start: bool) -> list[Vector]:
        """Return the residuals at each row of points, from one call of a vectorized function."""
        answer, count = self._ask(self.functions.function, at_start, points), len(points)
        if isinstance(answer, Undefined):
            return [self._as_residuals(answer, at_start)] * count
        table = as_real(answer, "residuals", at_start=False)
        if table.ndim != 2 or len(table) != count:
            raise ValueError(
                "with vectorized=True, residuals gets one point a row and must return one vector "
                f"a row: expected shape ({count}, {self.length or 'm'}), got {table.shape}"
            )
        return [self._as_residuals(row, at_start) for row in table]

    def _as_residuals(self, answer: object, at_start: bool) -> Vector:
        """Return the user's value as a read-only vector, or raise an error that names the fault."""
        is_plain = type(answer) is np.ndarray and answer.dtype is FLOAT
        if is_plain and answer.shape == (self.length or None,):  # type: ignore[attr-defined]
            return seal(answer.copy())  # type: ignore[attr-defined]
        if isinstance(self._noted(answer), Undefined):  # the first error's text is kept
            return seal(np.full(self.length or 1, math.nan))
        if answer is None:
            raise TypeError(
                "residuals must return a vector, but returned None; is `return` missing?"
            )
        vector = as_real(answer, "residuals", at_start)
        if vector.ndim == 0 and self.length and not np.isfinite(vector):
            return seal(np.full(self.length, math.nan))  # one NaN or infinity says "undefined"
        if vector.ndim != 1:
            advice = (
                "flatten it, if broadcasting did not make it by mistake"
                if vector.ndim
                else "return the terms before they are squared and summed, or use minimize"
            )
            got = f"an array of shape {vector.shape}" if vector.ndim else "one number"
            raise ValueError(f"residuals must return a vector, but returned {got}; {advice}")
        if not vector.size:
            raise ValueError("residuals returned an empty vector: there is nothing to fit")
        if self.length not in (0, vector.size):
            raise ValueError(
                f"residuals changed their length from {self.length} to {vector.size}; return one "
                "for each observation at every x"
            )
        self.length = vector.size
        return seal(vector)
