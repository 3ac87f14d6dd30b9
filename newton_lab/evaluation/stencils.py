"""Evaluate f on the patterns of points (stencils) that finite differences need.

Every point is projected onto the bounds, and large stencils are evaluated in batches of limited
memory. e_i is the unit vector of variable i.
"""

import numpy as np
from numpy.typing import NDArray

from newton_lab.core.arrays import Array, Vector
from newton_lab.evaluation.box import Box
from newton_lab.evaluation.evaluator import Evaluator

# A batch of points for a vectorized f holds at most this many numbers (32 MB).
VECTORIZED_BATCH_NUMBERS = 2**22
# Any other batch holds at most this many (0.5 MB), so that it stays in the processor's cache.
PLAIN_BATCH_NUMBERS = 2**16


def batches(evaluator: Evaluator, count: int) -> list[slice]:
    """Return slices that split `count` points into batches of limited memory."""
    numbers = VECTORIZED_BATCH_NUMBERS if evaluator.is_vectorized else PLAIN_BATCH_NUMBERS
    length = max(1, numbers // evaluator.start.size)
    return [slice(begin, begin + length) for begin in range(0, count, length)]


def axis_steps(size: int, axes: NDArray[np.intp], lengths: Vector) -> Array:
    """Return a matrix whose row k is lengths[k] times the unit vector of variable axes[k]."""
    steps = np.zeros((axes.size, size))
    steps[np.arange(axes.size), axes] = lengths
    return steps


def along_axes(evaluator: Evaluator, x: Vector, axes: NDArray[np.intp], h: Vector) -> Vector:
    """Return f(x + h[k]·e_i) for each variable i = axes[k]."""
    values = np.empty(axes.size)
    for batch in batches(evaluator, axes.size):
        values[batch] = values_after(evaluator, x, axis_steps(x.size, axes[batch], h[batch]))
    return values


def three_point_offsets(
    box: Box, x: Vector, axes: NDArray[np.intp], h: Vector
) -> tuple[Vector, Vector]:
    """Return for each variable axes[k] an a and a b for which x + a·h and x + b·h are feasible.

    They are 1 and −1 if there is room. Otherwise both lead towards the farther bound, and b = 2a.
    """
    below, above = (gap[axes] for gap in box.gaps(x))
    inward = np.where(above >= below, np.minimum(h, above / 2), -np.minimum(h, below / 2)) / h
    is_central = np.minimum(below, above) >= h
    return np.where(is_central, 1.0, inward), np.where(is_central, -1.0, 2 * inward)


def axis_differences(evaluator: Evaluator, x: Vector, axes: NDArray[np.intp], h: Vector) -> Array:
    """Return two rows, f′·h and f″·h², along each variable axes[k] for the step h[k].

    They come from a parabola through x and two more points, which lie on both sides of x if the
    bounds leave room, and otherwise both on the inner side. If f is not finite at one of them, f′·h
    is a one-sided difference and f″·h² is infinite. Both are 0 for a variable that equal bounds
    fix.
    """
    fun, (a, b) = evaluator.value(x), three_point_offsets(evaluator.box, x, axes, h)
    changes = along_axes(evaluator, x, np.tile(axes, 2), np.concatenate([a * h, b * h])) - fun
    near, far = changes[: axes.size] / a, changes[axes.size :] / b
    second = 2 * (near - far) / (a - b)
    first = np.where(
        np.isfinite(second), near - second * a / 2, np.where(np.isfinite(near), near, far)
    )
    return np.where(a == 0, 0.0, [first, np.where(np.isnan(second), np.inf, second)])


def values_after(evaluator: Evaluator, x: Vector, steps: Array) -> Vector:
    """Return f(x + step) for each row of `steps`."""
    return evaluator.values(evaluator.box.move(x, steps))


def values_both_ways(evaluator: Evaluator, x: Vector, steps: Array) -> Array:
    """Return two rows, f(x + step) and f(x − step), for each row of `steps`."""
    return values_after(evaluator, x, np.concatenate([steps, -steps])).reshape(2, len(steps))
