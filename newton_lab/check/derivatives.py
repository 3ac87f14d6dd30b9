"""Checks of a supplied gradient or Hessian against f.

One evaluation raises a suspicion; only then is the culprit sought. It is accused only if
differences with several steps agree with each other and not with it.
"""

from collections.abc import Callable

import numpy as np

from newton_lab.core.arrays import EPSILON, Vector, generic_direction, largest
from newton_lab.evaluation.differences import gradient_at
from newton_lab.evaluation.objective import Objective

# A derivative within this fraction of the differences is inexact, not wrong.
LEEWAY = 0.01
_STEPS = (1e-4, 1.3e-5, 1.7e-6)


def check_derivatives(objective: Objective, x: Vector) -> tuple[str | None, str | None]:
    """What is wrong with the supplied gradient and with the supplied Hessian, if anything."""
    calls, sizes = objective, objective.sizes(x)
    if not calls.has_gradient:
        is_suspect = calls.has_hessian and not _hessian_predicts_f(objective, x)
        return None, find_wrong_hessian(objective, x) if is_suspect else None
    fun, gradient = objective.value(x), objective.gradient(x)
    move = 1e-7 * generic_direction(x.size) * sizes
    terms = gradient * move
    mismatch = objective.value(x + move) - fun - terms.sum()
    if calls.has_hessian:
        mismatch -= move @ objective.hessian(x) @ move / 2
    is_suspect = not abs(mismatch) <= LEEWAY / 10 * largest(terms) + 4 * EPSILON * abs(fun)
    if is_suspect and (complaint := find_wrong_gradient(objective, x)):
        return complaint, None
    if calls.has_hessian:
        entries = objective.hessian(x) * move * sizes[:, None]
        mismatches = (objective.gradient(x + move) - gradient) * sizes - entries.sum(axis=1)
        allowed = LEEWAY * np.abs(entries).max(axis=1) + 1e-5 * largest(entries)
        if not np.all(np.abs(mismatches) <= allowed + 4 * EPSILON * np.abs(gradient) * sizes):
            return None, find_wrong_hessian(objective, x)
    return None, None


def _hessian_predicts_f(objective: Objective, x: Vector) -> bool:
    fun, move = objective.value(x), 1e-4 * generic_direction(x.size) * objective.sizes(x)
    terms = objective.hessian(x) * move * move[:, None]
    mismatch = (objective.value(x + move) - fun) + (objective.value(x - move) - fun) - terms.sum()
    return bool(abs(mismatch) <= LEEWAY / 10 * largest(terms) + 8 * EPSILON * abs(fun))


def find_wrong_gradient(objective: Objective, x: Vector) -> str | None:
    """Name a wrong component, found by halving the set of suspects: O(log n) evaluations."""
    gradient, sizes = objective.gradient(x), objective.sizes(x)
    weights = generic_direction(x.size) * sizes

    def excess(part: range) -> tuple[float, float]:
        direction = np.zeros(x.size)
        direction[part.start : part.stop] = weights[part.start : part.stop]
        slope, doubt = _slope(lambda point: np.array([objective.value(point)]), x, direction)
        terms = gradient * direction
        if slope[0] == 0 and objective.value(x + _STEPS[0] * direction) == objective.value(x):
            return -1.0, 0.0  # f did not move at all; it may be rounded to fewer digits
        gap = abs(slope[0] - terms.sum()) - LEEWAY * largest(terms) - doubt[0]
        return (float(gap) if np.isfinite(gap) else -1.0), float(slope[0])

    suspects = range(x.size)
    while len(suspects) > 16:
        halves = suspects[: len(suspects) // 2], suspects[len(suspects) // 2 :]
        suspects = max(halves, key=lambda half: excess(half)[0])
    (gap, slope), i = max((excess(range(i, i + 1)), i) for i in suspects)
    if gap <= 0:
        return None
    # Where x is large only by a shift, f's features are far finer than our steps.
    for h in (1e-8, 1e-10, 1e-12):
        move = np.where(np.arange(x.size) == i, h * weights, 0.0)
        finer = (objective.value(x + move) - objective.value(x - move)) / (2 * h)
        if abs(finer - gradient[i] * weights[i]) < 0.1 * gap:
            return None
    return (
        f"The gradient disagrees with f: component {i} (counting from 0) is {gradient[i]:.6g}, "
        f"but differences of f give {slope / weights[i]:.6g}."
    )


def find_wrong_hessian(objective: Objective, x: Vector) -> str | None:
    """Name the entry that differs most from differences of the gradient."""
    hessian, sizes = objective.hessian(x), objective.sizes(x)
    columns = [
        _slope((lambda x: gradient_at(objective.evaluator, x)), x, move) for move in np.diag(sizes)
    ]
    measured, doubt = np.transpose(columns, (1, 2, 0)) * sizes[:, None]
    given = hessian * sizes * sizes[:, None]
    root = np.sqrt(np.abs(measured.diagonal()))
    reference = np.maximum(np.abs(measured), np.outer(root, root)) + 1e-6 * largest(measured)
    gaps = np.nan_to_num(np.abs(measured - given) - LEEWAY * reference - doubt, nan=-1.0)
    gaps[np.isfinite(measured) & ~np.isfinite(given)] = np.inf
    i, j = np.unravel_index(gaps.argmax(), gaps.shape)
    if gaps[i, j] <= 0:
        return None
    return (
        f"The Hessian disagrees with f: component [{i}, {j}] (counting from 0) is "
        f"{hessian[i, j]:.6g}, but differences give {measured[i, j] / sizes[i] / sizes[j]:.6g}."
    )


def _slope(function: Callable[[Vector], Vector], x: Vector, move: Vector) -> tuple[Vector, Vector]:
    """The derivative along `move`, and a generous bound on its error."""
    here = function(x)
    ends = np.array([[function(x + h * move), function(x - h * move)] for h in _STEPS])
    steps = np.array(_STEPS)[:, None]
    slopes = (ends[:, 0] - ends[:, 1]) / (2 * steps)
    # At a kink the two sides differ, and any value between them is a fair derivative.
    kink = np.abs(ends[-1, 0] + ends[-1, 1] - 2 * here) / _STEPS[-1]
    rounding = EPSILON * np.abs(here) / _STEPS[-1]
    spread = np.ptp(slopes, axis=0)
    # Beside a pole or a jump the estimates grow as the step shrinks, and say nothing.
    is_wild = np.abs(slopes[2] - slopes[1]) > np.abs(slopes[1] - slopes[0])
    is_wild &= spread > 0.05 * np.abs(slopes[1]) + 10 * rounding
    return slopes[1], np.where(is_wild, np.inf, 10 * (spread + rounding) + kink)
