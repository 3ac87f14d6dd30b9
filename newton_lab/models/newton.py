"""Newton's step from a supplied Hessian of many variables."""

from collections.abc import Callable

import numpy as np

from newton_lab.core.arrays import Array, Vector
from newton_lab.evaluation.iterate import Iterate
from newton_lab.evaluation.operator import Curvature
from newton_lab.models.krylov import Operator, conjugate_gradients
from newton_lab.models.long_memory import LongMemory

# Up to this size an array is factorised; that takes about a second at the limit.
MOST_FACTORISED = 3000
# Products cost no evaluations, so a step is solved for to this accuracy, in at most so many.
TOLERANCE, MOST_PRODUCTS = 1e-4, 500


class NewtonModel:
    """It solves by elimination or by conjugate gradients; `memory` steers where H does not curve."""

    def __init__(self, curvature: Callable[[Vector], Curvature], memory: LongMemory) -> None:
        self._curvature, self._memory = curvature, memory
        self.times: Operator = memory.times

    @property
    def diagonal(self) -> Vector:
        return self._memory.diagonal

    def step(self, here: Iterate) -> Vector:
        hessian = self._curvature(here.x)
        diagonal = hessian.diagonal()
        self.times = self._memory.times
        if diagonal is not None and (diagonal > 0).all():
            self.times = lambda v: v / diagonal
            if hessian.array is not None and _is_definite(hessian.array):
                return np.linalg.solve(hessian.array, -here.gradient)
        step = conjugate_gradients(hessian, -here.gradient, TOLERANCE, MOST_PRODUCTS, self.times).x
        return step if step.any() else self._memory.step(here)

    def update(self, s: Vector, y: Vector) -> None:
        self._memory.update(s, y)


def _is_definite(matrix: Array) -> bool:
    if len(matrix) > MOST_FACTORISED:
        return False
    try:
        pivots = np.linalg.cholesky(matrix).diagonal() ** 2
    except np.linalg.LinAlgError:
        return False
    return bool((pivots > 1e-14 * matrix.diagonal()).all())
