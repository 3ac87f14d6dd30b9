"""The sizes of the variables, as far as the start tells them."""

from collections.abc import Callable

import numpy as np

from newton_lab.core.arrays import Vector

# A start below this may be a quantity in small units, or a stand-in for zero; f decides.
SMALL_START = 0.01
# It is a quantity if doubling it changes f by this part.
FELT = 1e-4
# Asking f about each small start costs one evaluation, too many for a long point.
MOST_SMALL_STARTS = 200


def typical_sizes(start: Vector, fun_after: Callable[[Vector], float]) -> Vector:
    """1, except for a small start value that matters. `fun_after(step)` is f(start + step)."""
    typical = np.ones(start.size)
    small = (start * (np.abs(start) < SMALL_START)).nonzero()[0]
    if 0 < small.size <= MOST_SMALL_STARTS:
        fun = fun_after(np.zeros(start.size))
        for i in small:
            step = np.where(np.arange(start.size) == i, start, 0.0)
            if abs(fun_after(step) - fun) > FELT * abs(fun) > 0:
                typical[i] = abs(start[i])
    return typical
