"""Gauss elimination with the largest pivot of each column."""

import numpy as np

from newton_lab.core.arrays import Array, Vector

# Up to this size plain floats beat NumPy's cost per call, and round alike on every machine,
# which the published tables need.
TINY_SIZE = 8
# Columns eliminated between updates of the rest; at n = 1,000, 32 and 128 are 25% slower or more.
BLOCK_SIZE = 64


def solve(matrix: Array, rhs: Vector, threshold: float) -> Vector | None:
    """Solve matrix·x = rhs; None if a pivot is below `threshold` or x is not finite."""
    augmented = np.column_stack([matrix, rhs])
    with np.errstate(all="ignore"):
        solver = _solve_tiny if len(rhs) <= TINY_SIZE else _solve_blocked
        solution = solver(augmented, threshold)
    return solution if solution is not None and np.isfinite(solution).all() else None


def _is_usable(pivot: float, threshold: float) -> bool:
    return pivot != 0 and threshold <= abs(pivot) < np.inf


def _solve_tiny(augmented: Array, threshold: float) -> Vector | None:
    rows: list[list[float]] = augmented.tolist()
    size = len(rows)
    for k in range(size):
        magnitudes = [abs(row[k]) for row in rows[k:]]
        best = k + magnitudes.index(max(magnitudes))
        rows[k], rows[best] = rows[best], rows[k]
        if not _is_usable(rows[k][k], threshold):
            return None
        for i in range(k + 1, size):
            factor = rows[i][k] / rows[k][k]
            rows[i] = [a - factor * b for a, b in zip(rows[i], rows[k], strict=True)]
    solution = [0.0] * size
    for i in reversed(range(size)):
        rest = rows[i][size]
        for j in range(i + 1, size):
            rest -= rows[i][j] * solution[j]
        solution[i] = rest / rows[i][i]
    return np.array(solution)


def _solve_blocked(a: Array, threshold: float) -> Vector | None:
    """Crout's order inside a block of columns, then one matrix product for all the rest."""
    size = len(a)
    for first in range(0, size, BLOCK_SIZE):
        end = min(first + BLOCK_SIZE, size)
        for k in range(first, end):
            column = a[k:, k] - a[k:, first:k] @ a[first:k, k]
            best = int(np.abs(column).argmax())
            if not _is_usable(column[best], threshold):
                return None
            a[k:, k] = column
            a[[k, k + best], first:] = a[[k + best, k], first:]
            a[k + 1 :, k] /= a[k, k]
            a[k, k + 1 :] -= a[k, first:k] @ a[first:k, k + 1 :]
        a[end:, end:] -= a[end:, first:end] @ a[first:end, end:]
    solution = a[:, size].copy()
    for i in reversed(range(size)):
        solution[i] = (solution[i] - a[i, i + 1 : size] @ solution[i + 1 :]) / a[i, i]
    return solution
