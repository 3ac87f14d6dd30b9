"""`hess_inv` for many variables. This module needs SciPy, so it is imported where it is used."""

import functools
import math
import pickle
from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator

from newton_lab.core.arrays import Array, Vector
from newton_lab.core.executors import attempt


class InverseHessian(LinearOperator):
    """A symmetric operator, with the `todense` that callers of L-BFGS-B know."""

    def __init__(self, times: Callable[[Vector], Vector], size: int) -> None:
        super().__init__(np.dtype(np.float64), (size, size))  # type: ignore[call-arg]
        self._times = times

    def _matvec(self, v: Array) -> Vector:
        return np.array(self._times(np.array(v, dtype=np.float64).ravel()))

    def _adjoint(self) -> "InverseHessian":
        return self

    def __reduce__(self) -> tuple[object, ...]:
        """A model may hold the user's functions, which must not keep a result from being saved."""
        can_pickle = isinstance(attempt(pickle.dumps, self._times), bytes)
        times = self._times if can_pickle else functools.partial(np.multiply, math.nan)
        return InverseHessian, (times, self.shape[0])

    def todense(self) -> Array:
        return np.array([self._matvec(axis) for axis in np.eye(self.shape[0])])
