"""The principal axes of a model, and differences along them."""

from typing import NamedTuple

import numpy as np

from newton_lab.core.arrays import EPSILON, Array, Vector
from newton_lab.evaluation.differences import central_change
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.stencils import beside, either_side

# A step shorter than this part of x is changed by over a thousandth when it is rounded.
SHORTEST_STEP = 1e3 * EPSILON


class Frame(NamedTuple):
    """Directions, one a row, that are orthonormal in the variables divided by `sizes`.

    The model rises by t²/2 at t·spans[i] along direction i. Along these axes each difference can
    have the step that suits it; along x's own, the error grows with the condition number.
    """

    sizes: Vector
    units: Array
    spans: Vector

    @staticmethod
    def of(root: Array, sizes: Vector) -> "Frame":
        """For the inverse Hessian rootᵀ·root."""
        _, spans, units = np.linalg.svd(root / sizes, full_matrices=False)
        return Frame(sizes, units, np.maximum(spans, EPSILON * spans[0]))

    @property
    def axes(self) -> Array:
        return self.units * self.sizes * self.spans[:, None]

    def gradient(self, evaluator: Evaluator, x: Vector, steps: Vector, is_central: bool) -> Vector:
        """Differences with these steps, which are relative to the sizes."""
        fun, moves = evaluator.value(x), self.units * self.sizes * steps[:, None]
        if is_central:
            changes = central_change(fun, *either_side(evaluator, x, moves))
        else:
            changes = beside(evaluator, x, moves) - fun
            if (outside := np.isinf(changes)).any():
                changes[outside] = fun - beside(evaluator, x, -moves[outside])
        return (changes / steps) @ self.units / self.sizes
