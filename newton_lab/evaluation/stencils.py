"""Values of f on the point patterns that differences need, in batches of bounded memory."""

import numpy as np
from numpy.typing import NDArray

from newton_lab.core.arrays import Array, Vector
from newton_lab.evaluation.evaluator import Evaluator

# Numbers in one batch of points: 32 MB where f asked for batches, else 0.5 MB.
VECTORIZED_BATCH, PLAIN_BATCH = 2**22, 2**16


def batches(evaluator: Evaluator, count: int) -> list[slice]:
    numbers = VECTORIZED_BATCH if evaluator.is_vectorized else PLAIN_BATCH
    length = max(1, numbers // evaluator.start.size)
    return [slice(begin, begin + length) for begin in range(0, count, length)]


def axis_steps(size: int, axes: NDArray[np.intp], lengths: Vector) -> Array:
    """A row for each of the axes: a step of its length along it."""
    steps = np.zeros((axes.size, size))
    steps[np.arange(axes.size), axes] = lengths
    return steps


def along_axes(evaluator: Evaluator, x: Vector, steps: Array) -> Array:
    """f(x + h[i]·e_i) for each row h of `steps` and each i."""
    none = np.empty(0, dtype=np.intp)
    return along_pairs(evaluator, x, steps, none, none)[0]


def along_pairs(
    evaluator: Evaluator, x: Vector, steps: Array, i: NDArray[np.intp], j: NDArray[np.intp]
) -> tuple[Array, Array]:
    """For each row h of `steps`: f along each axis, and f(x + h[i]·e_i + h[j]·e_j) by pairs."""
    axes, rows, move = np.arange(x.size), len(steps), evaluator.box.move
    first, second = np.concatenate([axes, i] * rows), np.concatenate([axes, j] * rows)
    first_step = np.concatenate([steps, steps[:, i]], axis=1).ravel()
    second_step = np.concatenate([np.zeros_like(steps), steps[:, j]], axis=1).ravel()
    values = np.empty(first.size)
    for batch in batches(evaluator, first.size):
        points = move(x, axis_steps(x.size, first[batch], first_step[batch]))
        if i.size:  # one after the other: the published tables depend on that rounding
            points = move(points, axis_steps(x.size, second[batch], second_step[batch]))
        values[batch] = evaluator.values(points)
    table = values.reshape(rows, -1)
    return table[:, : x.size], table[:, x.size :]


def parabolas(evaluator: Evaluator, x: Vector, axes: NDArray[np.intp], h: Vector) -> Array:
    """Two rows: f's first and second difference over the step h[k] along each of the axes.

    They are central where the box has room, else both steps go inward; one-sided where f is not
    finite on one side; and 0 for a variable that is fixed.
    """
    fun, (below, above) = evaluator.value(x), (gap[axes] for gap in evaluator.box.gaps(x))
    inward = np.where(above >= below, np.minimum(h, above / 2), -np.minimum(h, below / 2)) / h
    is_central = np.minimum(below, above) >= h
    a, b = np.where(is_central, 1.0, inward), np.where(is_central, -1.0, 2 * inward)
    both, lengths, changes = (
        np.tile(axes, 2),
        np.concatenate([a * h, b * h]),
        np.empty(2 * axes.size),
    )
    for batch in batches(evaluator, both.size):
        changes[batch] = beside(evaluator, x, axis_steps(x.size, both[batch], lengths[batch])) - fun
    near, far = changes[: axes.size] / a, changes[axes.size :] / b
    second = 2 * (near - far) / (a - b)
    first = np.where(
        np.isfinite(second), near - second * a / 2, np.where(np.isfinite(near), near, far)
    )
    return np.where(a == 0, 0.0, [first, np.where(np.isnan(second), np.inf, second)])


def beside(evaluator: Evaluator, x: Vector, moves: Array) -> Vector:
    """f(x + move) for each row of `moves`."""
    return evaluator.values(evaluator.box.move(x, moves))


def either_side(evaluator: Evaluator, x: Vector, moves: Array) -> Array:
    """Two rows: f(x + move) and f(x − move) for each row of `moves`."""
    return beside(evaluator, x, np.concatenate([moves, -moves])).reshape(2, len(moves))
