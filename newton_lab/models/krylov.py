"""Solve H·x = b by preconditioned conjugate gradients, where H is known only by its products."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from newton_lab.core.arrays import Vector

Operator = Callable[[Vector], Vector]


class Solution(NamedTuple):
    """The last iterate `x`, and a direction d with dᵀHd ≤ 0 if meeting one ended the solve."""

    x: Vector
    negative_curvature: Vector | None = None


def conjugate_gradients(
    times: Operator, b: Vector, tolerance: float, max_products: int, inverse: Operator | None = None
) -> Solution:
    """Return the solution once the residual has shrunk by `tolerance`, or the products are spent.

    `times(v)` is H·v. `inverse` is the preconditioner, an approximation of H⁻¹, which also gives
    the norm in which the residual is measured.
    """
    x, residual = np.zeros(b.size), b.copy()
    direction = inverse(residual) if inverse else b.copy()
    square = first = float(residual.dot(direction))
    for _ in range(max_products if 0 < first < np.inf else 0):
        product = times(direction)
        if not (curvature := float(direction.dot(product))) > 0:
            return Solution(x, direction)
        x += square / curvature * direction
        residual -= square / curvature * product
        preconditioned = inverse(residual) if inverse else residual
        square, previous = float(residual.dot(preconditioned)), square
        if not square > tolerance**2 * first:
            break
        direction = preconditioned + square / previous * direction
    return Solution(x)
