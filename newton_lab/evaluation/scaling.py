"""Estimate the typical magnitude of each variable from the starting point."""

from collections.abc import Callable

import numpy as np

from newton_lab.core.arrays import Vector

# A start below this may be a quantity in small units, or a stand-in for zero; f decides.
SMALL_START = 0.01
# It is a quantity if doubling it changes f by this fraction.
SMALL_START_EFFECT = 1e-4
# Asking f about a small start costs one evaluation, so at most this many are asked about.
MAX_SMALL_STARTS = 200


def typical_magnitudes(start: Vector, fun_after: Callable[[Vector], float]) -> Vector:
    """Return 1 for each variable, or |start| if that is small and f depends on it.

    `fun_after(step)` is f(start + step).
    """
    typical = np.ones(start.size)
    small = (start * (np.abs(start) < SMALL_START)).nonzero()[0]
    if 0 < small.size <= MAX_SMALL_STARTS:
        fun = fun_after(np.zeros(start.size))
        for i in small:
            step = np.where(np.arange(start.size) == i, start, 0.0)
            if abs(fun_after(step) - fun) > SMALL_START_EFFECT * abs(fun) > 0:
                typical[i] = abs(start[i])
    return typical
