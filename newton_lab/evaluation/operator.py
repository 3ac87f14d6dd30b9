"""Give one interface to a Hessian that is an array, a sparse matrix or a linear operator."""

from collections.abc import Callable

import numpy as np

from newton_lab.core.arrays import Array, Vector, seal
from newton_lab.core.validation import require_dense_size
from newton_lab.evaluation.answers import as_derivative


class Curvature:
    """A Hessian H of `size` variables, as an operator: calling it with v returns H·v.

    `array` is the matrix if the user returned a dense array, and None otherwise.
    """

    def __init__(
        self,
        size: int,
        times: Callable[[Vector], Vector],
        array: Array | None = None,
        diagonal: Callable[[], Vector] | None = None,
    ) -> None:
        self._size, self._times, self.array, self._diagonal = size, times, array, diagonal
        self._dense = array

    @staticmethod
    def of_array(array: Array) -> "Curvature":
        """Return the operator of a dense matrix."""
        return Curvature(len(array), array.dot, array, array.diagonal)

    @staticmethod
    def of_answer(answer: object, size: int, at_start: bool) -> "Curvature":
        """Return the operator for what the user's `hessian` function returned.

        SciPy's sparse matrices and operators are recognised by their methods, so that SciPy need
        not be imported. `at_start` says that this is the starting point, where complex entries are
        an error and not NaN.
        """
        is_sparse = hasattr(answer, "toarray")
        if not (is_sparse or hasattr(answer, "matvec")):
            return Curvature.of_array(as_derivative(answer, (size, size), "hessian", at_start))
        if (shape := tuple(getattr(answer, "shape", (size, size)))) != (size, size):
            raise ValueError(f"hessian must have shape {(size, size)}, but has shape {shape}")
        matrix = answer.tocsr(copy=True) if hasattr(answer, "tocsr") else answer
        multiply = getattr(matrix, "matvec", None) or getattr(matrix, "__matmul__")  # noqa: B009

        def times(v: Vector) -> Vector:
            """Return the product with v, checked and copied."""
            return as_derivative(
                np.ravel(multiply(v.copy())), (size,), "a product with hessian", False
            )

        return Curvature(size, times, None, getattr(matrix, "diagonal", None))

    def __call__(self, v: Vector) -> Vector:
        """Return H·v."""
        return self._times(v)

    def diagonal(self) -> Vector | None:
        """Return the diagonal of H, or None if H is known only by its products."""
        return None if self._diagonal is None else np.asarray(self._diagonal(), dtype=np.float64)

    def dense(self) -> Array:
        """Return H as a dense array, built from n products the first time if need be."""
        if self._dense is None:
            require_dense_size("a Hessian made dense", self._size)
            self._dense = seal(np.array([self(axis) for axis in np.eye(self._size)]).T.copy())
        return self._dense
