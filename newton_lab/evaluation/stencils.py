"""Values of f on the point patterns that differences need, in batches of bounded memory."""

import numpy as np
from numpy.typing import NDArray

from newton_lab.core.arrays import Array, Vector
from newton_lab.evaluation.objective import Objective

# Numbers in one batch of points: 32 MB where f asked for batches, else 0.5 MB.
VECTORIZED_BATCH, PLAIN_BATCH = 2**22, 2**16


def batches(objective: Objective, count: int) -> list[slice]:
    numbers = VECTORIZED_BATCH if objective.calls.vectorized else PLAIN_BATCH
    length = max(1, numbers // objective.start.size)
    return [slice(begin, begin + length) for begin in range(0, count, length)]


def along_axes(objective: Objective, x: Vector, steps: Array) -> Array:
    """f(x + h[i]·e_i) for each row h of `steps` and each i."""
    none = np.empty(0, dtype=np.intp)
    return along_pairs(objective, x, steps, none, none)[0]


def along_pairs(
    objective: Objective, x: Vector, steps: Array, i: NDArray[np.intp], j: NDArray[np.intp]
) -> tuple[Array, Array]:
    """For each row h of `steps`: f along each axis, and f(x + h[i]·e_i + h[j]·e_j) by pairs."""
    axes, rows = np.arange(x.size), len(steps)
    first, second = np.concatenate([axes, i] * rows), np.concatenate([axes, j] * rows)
    first_step = np.concatenate([steps, steps[:, i]], axis=1).ravel()
    second_step = np.concatenate([np.zeros_like(steps), steps[:, j]], axis=1).ravel()
    values = np.empty(first.size)
    for batch in batches(objective, first.size):
        row = np.arange(first[batch].size)
        points = np.repeat(x[None], row.size, axis=0)
        points[row, first[batch]] += first_step[batch]
        points[row, second[batch]] += second_step[batch]
        values[batch] = objective.values(points)
    table = values.reshape(rows, -1)
    return table[:, : x.size], table[:, x.size :]


def either_side(objective: Objective, x: Vector, moves: Array) -> Array:
    """Two rows: f(x + move) and f(x − move) for each row of `moves`."""
    return objective.values(np.vstack([x + moves, x - moves])).reshape(2, -1)
