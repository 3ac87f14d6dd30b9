"""How much of f's value is noise, after Moré and Wild (2011).

They read it off a table of differences; this fits a parabola to unevenly spaced values, which
needs fewer of them and cannot fall into step with a periodic jitter.
"""

import numpy as np

from newton_lab.core.arrays import EPSILON, Vector, generic_direction, largest, norm
from newton_lab.evaluation.objective import Objective

_OFFSETS = np.array([0.0, -1.0, -0.37, 0.29, 0.71, 1.13])
# Projects values at the offsets on to what no parabola can explain.
_RESIDUAL = np.linalg.svd(np.vander(_OFFSETS, 3))[0][:, 3:].T
# Relative to x. The wider ones are for an f that moves in stairs, as in single precision.
_SPACINGS = (1e-8, 1e-6, 1e-4, 1e-2)


def measure_noise(objective: Objective, x: Vector) -> float:
    """The standard deviation of f about a smooth curve near x; at least its rounding."""
    fun = objective.value(x)
    rounding = max(EPSILON * abs(fun) / 2, 1e-300)
    for spacing in _SPACINGS:
        if (noise := _scatter(objective, x, spacing)) is not None:
            # So much may be one jump between the samples; a closer look then misses it.
            if noise > 1e-6 * (abs(fun) + abs(objective.start_fun - fun)):
                noise = min(noise, _scatter(objective, x, spacing / 1000) or noise)
            return max(rounding, noise)
    return rounding


def _scatter(objective: Objective, x: Vector, spacing: float) -> float | None:
    """None if f hardly moves at this spacing, and 0 if it is not finite."""
    direction = spacing * generic_direction(x.size) * objective.sizes(x)
    values = objective.values(x + np.outer(_OFFSETS[1:], direction))
    changes = np.concatenate([[0.0], values - objective.value(x)])
    if not np.isfinite(changes).all():
        return 0.0
    if len(set(changes.tolist())) <= 3:
        return None
    unit = largest(changes)  # squares of the raw changes could overflow
    return unit * norm(_RESIDUAL @ changes / unit) / 3**0.5
