"""Conjugate gradients on a Hessian that is known only by its products."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from newton_lab.core.arrays import Vector

Operator = Callable[[Vector], Vector]


class Solution(NamedTuple):
    """`x` solves H·x = rhs as far as was asked. `falling`, if met, has no upward curvature."""

    x: Vector
    falling: Vector | None = None


def conjugate_gradients(
    times: Operator, rhs: Vector, tolerance: float, most: int, inverse: Operator | None = None
) -> Solution:
    """Until the residual has shrunk by `tolerance`, measured by the preconditioner `inverse`."""
    x, residual = np.zeros(rhs.size), rhs.copy()
    direction = inverse(residual) if inverse else rhs.copy()
    square = first = float(residual.dot(direction))
    for _ in range(most if 0 < first < np.inf else 0):
        image = times(direction)
        if not (bend := float(direction.dot(image))) > 0:
            return Solution(x, direction)
        x += square / bend * direction
        residual -= square / bend * image
        guess = inverse(residual) if inverse else residual
        square, previous = float(residual.dot(guess)), square
        if not square > tolerance**2 * first:
            break
        direction = guess + square / previous * direction
    return Solution(x)
