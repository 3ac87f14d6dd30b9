"""Checks of a supplied gradient or Hessian against f.

One evaluation raises a suspicion; only then is the culprit sought. It is accused only if
differences with several steps agree with each other and not with it.
"""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from newton_lab.core.arrays import EPSILON, Vector, generic_direction, largest
from newton_lab.core.caller import levels_to_user
from newton_lab.core.result import ConvergenceWarning
from newton_lab.evaluation.differences import gradient_at
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.stencils import beside

# A derivative within this part of the differences is inexact, not wrong. Where f is not clean
# (single precision, a solver's tolerance, kinks) it is computed otherwise, and may be further.
LEEWAY, WIDE_LEEWAY = 0.01, 0.2
# Steps relative to the sizes: for a suspicion, and for the differences that must agree.
FIRST_STEP, _STEPS = 1e-7, np.array([1e-4, 1.3e-5, 1.7e-6])
# Where x is large only by a shift, f's features are as fine as these.
_FINE_STEPS = (1e-8, 1e-10, 1e-12)
# The spread of those differences, and their rounding, may understate their error this many times.
CAUTION = 10.0
# What is below this part of the largest term is lost in a sum, in single precision.
LOST = 1e-5
# f is clean if, over this part of a size, a polynomial of this degree leaves this part of it.
CLEAN_SPAN, CLEAN_DEGREE, CLEAN_REST = 0.03, 9, 1e-10
# Halving the suspects stops at this many: errors in a few components can cancel in a sum.
FEW = 16


class _Slope(NamedTuple):
    """A derivative along a move, a generous bound on its error, and its own derivative."""

    value: Vector
    doubt: Vector
    bend: Vector


def suspects_gradient(evaluator: Evaluator, x: Vector, sizes: Vector) -> bool:
    fun, move = evaluator.value(x), _first_move(evaluator, x, sizes)
    terms = evaluator.gradient(x) * move
    mismatch = evaluator.value(evaluator.box.move(x, move)) - fun - terms.sum()
    if evaluator.has_hessian:
        mismatch -= move @ evaluator.curvature(x)(move) / 2
    return not abs(mismatch) <= LEEWAY / CAUTION * largest(terms) + 4 * EPSILON * abs(fun)


def suspects_hessian(evaluator: Evaluator, x: Vector, sizes: Vector) -> bool:
    if not evaluator.has_gradient:
        x, sizes = _with_room(evaluator, x, sizes)
        fun, move = evaluator.value(x), _STEPS[0] * generic_direction(x.size) * sizes
        terms = evaluator.hessian(x) * move * move[:, None]
        mismatch = (beside(evaluator, x, np.array([move, -move])) - fun).sum() - terms.sum()
        return not abs(mismatch) <= LEEWAY / CAUTION * largest(terms) + 8 * EPSILON * abs(fun)
    gradient, move = evaluator.gradient(x), _first_move(evaluator, x, sizes)
    terms = evaluator.hessian(x) * move * sizes[:, None]
    change = (evaluator.gradient(evaluator.box.move(x, move)) - gradient) * sizes
    allowed = LEEWAY * np.abs(terms).max(axis=1) + LOST * largest(terms)
    allowed += 4 * EPSILON * np.abs(gradient) * sizes
    return not np.all(np.abs(change - terms.sum(axis=1)) <= allowed)


def find_wrong_products(evaluator: Evaluator, x: Vector, sizes: Vector) -> str | None:
    """For a large Hessian: compare one product with the gradient's change."""
    x, sizes = _with_room(evaluator, x, sizes)
    move = generic_direction(x.size) * sizes
    given, gradient = evaluator.curvature(x)(move) * sizes, evaluator.gradient(x)
    change = evaluator.gradient(evaluator.box.move(x, FIRST_STEP * move), True) - gradient
    if largest(change * sizes / FIRST_STEP - given) <= LEEWAY * largest(given):
        return None
    measured, doubt, _ = (part * sizes for part in _slope(evaluator, evaluator.gradient, x, move))
    gaps = np.nan_to_num(np.abs(measured - given) - LEEWAY * largest(measured) - doubt, nan=-1.0)
    if gaps[i := int(gaps.argmax())] <= 0:
        return None
    return (
        f"The Hessian disagrees with f: component {i} (counting from 0) of a product with it is "
        f"{given[i] / sizes[i]:.6g}, but differences give {measured[i] / sizes[i]:.6g}."
    )


def find_wrong_gradient(
    evaluator: Evaluator, x: Vector, sizes: Vector, shift: float = LEEWAY**2
) -> str | None:
    """Name a wrong component, found by halving the set of suspects: O(log n) evaluations.

    Its error must also move the slope's zero by more than `shift`, as a part of the size.
    """
    x, sizes = _with_room(evaluator, x, sizes)
    gradient, weights = evaluator.gradient(x), generic_direction(x.size) * sizes

    def along(part: range) -> Vector:
        direction = np.zeros(x.size)
        direction[part.start : part.stop] = weights[part.start : part.stop]
        return direction

    def measured(part: range) -> _Slope:
        return _slope(evaluator, lambda point: np.array([evaluator.value(point)]), x, along(part))

    def excess(part: range) -> float:
        terms, (slope, doubt, _) = gradient * along(part), measured(part)
        gap = abs(slope[0] - terms.sum()) - LEEWAY * largest(terms) - doubt[0]
        return float(gap) if np.isfinite(gap) else -1.0

    suspects = range(x.size)
    while len(suspects) > FEW:
        suspects = max(suspects[: len(suspects) // 2], suspects[len(suspects) // 2 :], key=excess)
    gap, i = max((excess(range(i, i + 1)), i) for i in suspects)
    move, found = along(range(i, i + 1)), measured(range(i, i + 1))
    if gap <= 0 or not _is_guilty(evaluator, x, move, gradient * weights, i, found, shift):
        return None
    return (
        f"The gradient disagrees with f: component {i} (counting from 0) is {gradient[i]:.6g}, "
        f"but differences of f give {found.value[0] / weights[i]:.6g}."
    )


def find_wrong_hessian(evaluator: Evaluator, x: Vector, sizes: Vector) -> str | None:
    """Name the entry that differs most from differences of the gradient."""
    x, sizes = _with_room(evaluator, x, sizes)
    hessian = evaluator.hessian(x)
    columns = [_slope(evaluator, lambda x: gradient_at(evaluator, x), x, m) for m in np.diag(sizes)]
    measured, doubt, _ = np.transpose(columns, (1, 2, 0)) * sizes[:, None]
    given = hessian * sizes * sizes[:, None]
    root = np.sqrt(np.abs(measured.diagonal()))
    reference = np.maximum(np.abs(measured), np.outer(root, root)) + LOST * largest(measured)
    gaps = np.nan_to_num(np.abs(measured - given) - LEEWAY * reference - doubt, nan=-1.0)
    gaps[np.isfinite(measured) & ~np.isfinite(given)] = np.inf
    i, j = np.unravel_index(gaps.argmax(), gaps.shape)
    if gaps[i, j] <= 0:
        return None
    return (
        f"The Hessian disagrees with f: component [{i}, {j}] (counting from 0) is "
        f"{hessian[i, j]:.6g}, but differences give {measured[i, j] / sizes[i] / sizes[j]:.6g}."
    )


def _with_room(evaluator: Evaluator, x: Vector, sizes: Vector) -> tuple[Vector, Vector]:
    """A point near x, and sizes, with which central differences stay within the box."""
    x, reach = evaluator.box.centred(x, CLEAN_SPAN * sizes)
    return x, reach / CLEAN_SPAN


def _first_move(evaluator: Evaluator, x: Vector, sizes: Vector) -> Vector:
    return evaluator.box.inward(x, FIRST_STEP * generic_direction(x.size) * sizes)


def _is_guilty(
    evaluator: Evaluator,
    x: Vector,
    move: Vector,
    terms: Vector,
    i: int,
    found: _Slope,
    shift: float,
) -> bool:
    """A slope that is off by the leeway's part of itself, and that also moves its zero so far."""
    chebyshev = np.polynomial.chebyshev  # loaded on first use
    gap, bend = float(abs(found.value[0] - terms[i])), float(abs(found.bend[0]))
    for h in _FINE_STEPS:
        up, down = beside(evaluator, x, np.array([h * move, -h * move]))
        if abs((up - down) / (2 * h) - terms[i]) < gap / CAUTION:
            return False
    nodes, fun = chebyshev.chebpts2(CLEAN_DEGREE + 6), evaluator.value(x)
    changes = beside(evaluator, x, np.outer(CLEAN_SPAN * nodes, move)) - fun
    if not np.isfinite(changes).all():
        return gap > WIDE_LEEWAY * (largest(terms) + WIDE_LEEWAY * bend)
    rest = changes - chebyshev.chebval(nodes, chebyshev.chebfit(nodes, changes, CLEAN_DEGREE))
    # An adaptive solver is smooth only piecewise, and single precision may not move at all.
    if changes.any() and largest(rest) <= CLEAN_REST * largest(
        changes
    ) + CAUTION**2 * EPSILON * abs(fun):
        return gap > shift * bend + LOST * largest(terms)
    gap = min(gap, float(abs((changes[-1] - changes[0]) / (2 * CLEAN_SPAN) - terms[i])))
    return gap > WIDE_LEEWAY * (largest(terms) + WIDE_LEEWAY * bend) + LOST * abs(fun)


def _slope(
    evaluator: Evaluator, function: Callable[[Vector], Vector], x: Vector, move: Vector
) -> _Slope:
    here, steps = function(x), _STEPS[:, None]
    up, down = (
        np.array([function(point) for point in evaluator.box.move(x, sense * steps * move)])
        for sense in (1, -1)
    )
    slopes, bends = (up - down) / (2 * steps), (up + down - 2 * here) / steps**2
    rounding, spread = EPSILON * np.abs(here) / _STEPS[-1], np.ptp(slopes, axis=0)
    # At a kink the two sides differ, and any value between them is a fair derivative.
    doubt = CAUTION * (spread + rounding) + np.abs(bends[-1]) * _STEPS[-1]
    # Beside a pole or a jump the estimates grow as the step shrinks, and say nothing.
    is_wild = np.abs(slopes[2] - slopes[1]) > np.abs(slopes[1] - slopes[0])
    is_wild &= spread > np.abs(slopes[1]) / (2 * CAUTION) + CAUTION * rounding
    return _Slope(slopes[1], np.where(is_wild, np.inf, doubt), bends[0])


def warn_of_unused(complaint: str) -> None:
    warnings.warn(f"{complaint} It is not used.", ConvergenceWarning, stacklevel=levels_to_user())
