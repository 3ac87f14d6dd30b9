"""The typical sizes of the variables, as a run learns them."""

import numpy as np

from newton_lab.core.arrays import Vector, largest


def resized(first: Vector, x: Vector, curvatures: Vector, gain: float) -> Vector:
    """Forget a start value that proved far too large, given the Hessian's diagonal.

    A variable's typical size becomes that at which it bends f as much as any other does now.
    """
    bend = max(largest(curvatures * x * x), min(1.0, gain))
    if not bend > 0:
        return first
    return np.fmin(first, np.maximum(np.sqrt(bend / np.abs(curvatures)), 1e-100 * first))
