"""Measuring the local model, from the best derivatives that there are."""

import numpy as np

from newton_lab.core.arrays import EPSILON, Array, Vector, largest, symmetric
from newton_lab.evaluation.objective import Objective
from newton_lab.evaluation.stencils import either_side
from newton_lab.models.local import Frame, LocalModel

# A second difference is aimed at this many times the noise. Less drowns the curvature; more
# makes steps so long that they climb the wall of a narrow curved valley.
SIGNAL = 1e4
# Bounds on a difference step, relative to the sizes of the variables.
SHORTEST_STEP, LONGEST_STEP = 1e-13, 0.25
# Each pass along the last one's axes resolves three more digits of the condition number, or more.
MOST_PASSES = 4


def from_hessian(objective: Objective, x: Vector) -> LocalModel | None:
    sizes, hessian = objective.sizes(x), objective.hessian(x)
    matrix = symmetric(hessian) * sizes * sizes[:, None]
    slopes = objective.gradient(x) * sizes
    floor = max(1e-30 * largest(matrix), 1e-8 * largest(slopes), 1e-300)
    error = 4 * EPSILON * x.size
    return LocalModel.diagonalize(x, sizes, np.diag(sizes), slopes, matrix, floor, error)


def from_gradients(objective: Objective, x: Vector, frame: Frame, passes: int) -> LocalModel | None:
    """One gradient a direction; the asymmetry of the resulting matrix shows its error."""
    gradient, model = objective.gradient(x), None
    for _ in range(passes):
        steps = np.full(x.size, 1e-7)
        if frame.curvatures is not None:
            steps = np.maximum(steps * np.sqrt(frame.curvatures.min() / frame.curvatures), 1e-10)
        directions = frame.directions * steps[:, None]
        changes = np.array([_gradient_change(objective, x, gradient, d) for d in directions])
        matrix, slopes = changes @ directions.T, directions @ gradient
        asymmetry = np.abs(matrix - matrix.T)
        floor = max(1e-16 * largest(matrix), 1e-14 * largest(slopes), 1e-300)
        floors = np.maximum(floor, asymmetry.max(axis=1))
        unit = np.sqrt(np.maximum(np.abs(matrix.diagonal()), floors))
        error = min(0.5, max(1e-5, 2 * largest(asymmetry / unit / unit[:, None])))
        model = LocalModel.diagonalize(
            x, frame.sizes, directions, slopes, symmetric(matrix), floors, error
        )
        if model is None or _is_resolved(model):
            break
        frame = model.frame()
    return model


def from_values(
    objective: Objective, x: Vector, frame: Frame, noise: float, passes: int
) -> LocalModel | None:
    """n(n + 3)/2 values a pass, with each step chosen from the noise (Shi et al. 2022)."""
    fun, model, signal = objective.value(x), None, SIGNAL * noise
    i, j = np.triu_indices(x.size, 1)
    for _ in range(passes):
        steps, up, down = fitted_steps(objective, x, frame, signal)
        directions = frame.directions * steps[:, None]
        matrix = np.diag((up - fun) + (down - fun))
        corners = objective.values(x + directions[i] + directions[j])
        crossed = (corners - up[i]) - (up[j] - fun)
        is_rounding = np.abs(crossed) < 4 * EPSILON * np.abs(corners - fun)
        matrix[i, j] = matrix[j, i] = np.where(is_rounding, 0.0, crossed)
        # On a slope, the values at the steps' ends carry more rounding than f(x) does.
        floor = max(signal, SIGNAL * EPSILON * largest(up - down)) / 10
        error = 40 * x.size**0.5 / SIGNAL * floor / max(floor, np.abs(matrix.diagonal()).min())
        model = LocalModel.diagonalize(
            x, frame.sizes, directions, (up - down) / 2, matrix, floor, error, steps.min()
        )
        # A direction that is flat over the longest step has nothing more to show.
        if model is None or _is_resolved(model, flat=int(np.sum(steps == LONGEST_STEP))):
            break
        frame = model.frame()
    return model


def fitted_steps(
    objective: Objective, x: Vector, frame: Frame, signal: float
) -> tuple[Vector, Vector, Vector]:
    """Steps along the frame whose second differences are near `signal`, and f at both ends."""
    fun, directions, size = objective.value(x), frame.directions, x.size
    steps = np.full(size, 1e-5) if frame.curvatures is None else np.sqrt(signal / frame.curvatures)
    steps = np.clip(steps, SHORTEST_STEP, 1e-2)
    too_short, too_long = np.zeros(size), np.full(size, np.inf)
    up, down, pending = np.empty(size), np.empty(size), np.arange(size)
    for rounds_left in reversed(range(10)):
        moves = directions[pending] * steps[pending, None]
        up[pending], down[pending] = either_side(objective, x, moves)
        ratio = np.abs((up - fun) + (down - fun)) / signal
        short = (ratio < 0.1) & (steps < LONGEST_STEP)
        # A step under 1e-7 of x cannot be too long to be accurate, unless it leaves the domain.
        long = ((ratio > 100) & (steps > 1e-7)) | (np.isinf(ratio) & (steps > SHORTEST_STEP))
        pending = np.flatnonzero(short | long)
        if not (pending.size and rounds_left):
            break
        too_short, too_long = np.where(short, steps, too_short), np.where(long, steps, too_long)
        wanted = steps * np.clip(ratio**-0.5, 1e-3, 1e2)
        overshoots = (wanted <= too_short) | (wanted >= too_long)
        wanted = np.where(overshoots, np.sqrt(too_short * too_long), wanted)
        steps[pending] = np.clip(wanted[pending], SHORTEST_STEP, LONGEST_STEP)
    return steps, up, down


def _gradient_change(objective: Objective, x: Vector, gradient: Vector, move: Vector) -> Array:
    change = objective.gradient(x + move) - gradient
    return change if np.isfinite(change).all() else gradient - objective.gradient(x - move)


def _is_resolved(model: LocalModel, flat: int = 0) -> bool:
    return int(np.sum(np.abs(model.curvatures) < 3 * model.error)) <= flat
