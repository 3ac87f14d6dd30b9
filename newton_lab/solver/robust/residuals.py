"""The user's residuals and Jacobian, transformed so that their sum of squares is a robust loss.

An answer that is no array of numbers is passed on unchanged, so that the solver can explain what
is wrong with it.
"""

from collections.abc import Callable
from typing import cast

import numpy as np

from newton_lab.core.arrays import Array, Vector
from newton_lab.core.validation import real_array, require_callable
from newton_lab.solver.robust.losses import Loss

# The Jacobian needs the residuals at its point, which is nearly always among the last few.
KEPT_POINTS = 4


class TransformedResiduals:
    """A function that returns the transformed residuals r̃(x), with their Jacobian."""

    def __init__(
        self,
        residuals: Callable[[Vector], object],
        jacobian: Callable[[Vector], object] | None,
        loss: Loss,
        vectorized: object,
    ) -> None:
        require_callable("residuals", residuals)
        if jacobian is not None:
            require_callable("jacobian", jacobian)
        self._residuals, self._jacobian, self._loss = residuals, jacobian, loss
        self._is_vectorized = bool(vectorized)
        self._recent: tuple[tuple[bytes, Array], ...] = ()
        self.variables = getattr(residuals, "variables", ())

    def __call__(self, x: Vector) -> Array:
        key = x.tobytes()  # taken first, because the user's function may overwrite x
        answer = self._residuals(x)
        if (residuals := _numbers(answer)) is None:
            return cast(Array, answer)
        if np.iscomplexobj(residuals):  # complex-step differences carry the derivative here
            real, imaginary = residuals.real, residuals.imag
            return self._loss.transformed(real) + 1j * self._loss.slopes(real) * imaginary
        if self._jacobian is not None:
            self._recent = ((key, residuals), *self._recent)[:KEPT_POINTS]
        return self._loss.transformed(residuals)

    def jacobian(self, x: Vector) -> Array:
        """Return the user's Jacobian with each row multiplied by dr̃/dr."""
        assert self._jacobian is not None
        residuals, size = dict(self._recent).get(x.tobytes()), x.size
        if residuals is None:
            residuals = _numbers(self._residuals(np.array([x] if self._is_vectorized else x)))
        answer = self._jacobian(x)
        matrix = _numbers(answer.toarray() if hasattr(answer, "toarray") else answer)
        if matrix is None or residuals is None:
            return cast(Array, answer)
        slopes = self._loss.slopes(residuals.real.ravel())
        if matrix.ndim < 2 and 1 in (slopes.size, size) and matrix.size == slopes.size * size:
            matrix = matrix.reshape(slopes.size, size)
        return matrix * slopes[:, None] if matrix.shape == (slopes.size, size) else matrix


def _numbers(answer: object) -> Array | None:
    """Return the answer as a new real or complex array, or None if it is not made of numbers."""
    try:
        is_complex = np.iscomplexobj(cast(Array, answer))
        return np.array(answer) if is_complex else real_array(answer, "the answer")
    except (TypeError, ValueError):
        return None
