"""Newton's step from a supplied Hessian, for a line search."""

from collections.abc import Callable

import numpy as np

from newton_lab.core.arrays import EPSILON, Array, Vector, largest, symmetric
from newton_lab.evaluation.box import Box
from newton_lab.evaluation.iterate import Iterate
from newton_lab.evaluation.operator import Curvature
from newton_lab.models.dense import DenseModel
from newton_lab.models.krylov import conjugate_gradients
from newton_lab.models.long_memory import LongMemory
from newton_lab.models.measure import diagonalised

# Up to these sizes an array is diagonalised, and factorised, in about the time that L-BFGS takes
# for the iterations that this saves on a cheap f. A larger one does not pay.
MOST_DIAGONALISED, MOST_FACTORISED = 60, 1000
# Products with a matrix cost no evaluations, so a step is solved for to this accuracy, in at most
# so many.
TOLERANCE, MOST_PRODUCTS = 1e-4, 500
# If the search takes less than this part of a solve's step, H misleads: the memory takes the next.
MISLED = 1e-3


class NewtonModel:
    """It solves by elimination or conjugate gradients; `memory` steers where H does not curve."""

    def __init__(self, curvature: Callable[[Vector], Curvature], memory: LongMemory) -> None:
        self._curvature, self._memory = curvature, memory
        self._jacobi: Vector | None = None
        self._reach, self._has_misled = 0.0, False

    @property
    def diagonal(self) -> Vector:
        return self._memory.diagonal if self._jacobi is None else self._jacobi

    def times(self, vector: Vector) -> Vector:
        """A cheap stand-in for H⁻¹·vector."""
        return self._memory.times(vector) if self._jacobi is None else self._jacobi * vector

    def step(self, here: Iterate, box: Box) -> Vector:
        fallback, self._reach = self._memory.step(here, box), 0.0
        if self._has_misled:
            return fallback
        hessian = self._curvature(here.x)
        diagonal = hessian.diagonal()
        self._jacobi = 1 / diagonal if diagonal is not None and (diagonal > 0).all() else None
        if here.x.size <= MOST_DIAGONALISED:
            step = _from_axes(hessian.dense(), here, box)
        else:
            free = (~box.held(here.x, here.gradient)).astype(np.float64)
            step = self._solved(hessian, here.gradient, free)
            step[box.held(here.x, -step)] = 0
            self._reach = largest(box.move(here.x, step) - here.x)
        return step if step.dot(here.gradient) < 0 else fallback

    def update(self, s: Vector, y: Vector) -> None:
        self._memory.update(s, y)
        self._has_misled = largest(s) < MISLED * self._reach

    def _solved(self, hessian: Curvature, gradient: Vector, free: Vector) -> Vector:
        if hessian.array is not None and self._jacobi is not None:
            roots = np.sqrt(self._jacobi) * free
            matrix = hessian.array * roots * roots[:, None] + np.diag(1 - free)
            if _is_definite(matrix):
                return np.asarray(roots * np.linalg.solve(matrix, -roots * gradient))
        return conjugate_gradients(
            lambda v: free * hessian(v),
            -free * gradient,
            TOLERANCE,
            MOST_PRODUCTS,
            lambda v: free * self.times(v),
        ).x


def _from_axes(hessian: Array, here: Iterate, box: Box) -> Vector:
    """Negative curvature is turned over. Variables on a bound stay out, lest theirs spoil it."""
    moves = np.diag(here.sizes)[~box.held(here.x, here.gradient)]
    matrix, slopes = symmetric(moves @ hessian @ moves.T), moves @ here.gradient
    if not slopes.any():
        return 0 * here.x
    model = diagonalised(moves, slopes, matrix, EPSILON * largest(slopes), EPSILON * len(moves), 0)
    return 0 * here.x if model is None else DenseModel(model.firm(here.sizes).axes).step(here, box)


def _is_definite(matrix: Array) -> bool:
    """For a matrix with a unit diagonal."""
    try:
        return bool(np.linalg.cholesky(matrix).diagonal().min() ** 2 > EPSILON * len(matrix))
    except np.linalg.LinAlgError:
        return False
