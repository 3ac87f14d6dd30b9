"""Test the user's gradient and Hessian against finite differences.

A `suspects_` function spends a few evaluations, usually one, and may raise a false alarm. A
`find_wrong_` function then returns a sentence that names a wrong entry, or None. It names one only
if differences with several steps agree with each other and not with the user. The thresholds are
ours.

Steps are relative to `x_scale`, the typical magnitude of each variable.
"""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from newton_lab.core.arrays import EPSILON, Vector, generic_direction, largest
from newton_lab.core.caller import levels_to_user
from newton_lab.core.result import ConvergenceWarning
from newton_lab.evaluation.differences import CENTRAL, gradient_at, hessian_times
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.scaling import SUSPICION_STEP
from newton_lab.evaluation.stencils import values_after

# A derivative within this fraction of the differences is inexact, and not wrong.
DERIVATIVE_TOLERANCE = 0.01
# The fraction is this if f is not smooth to full precision, as with kinks or an inner solver.
LOOSE_DERIVATIVE_TOLERANCE = 0.2
# The steps of the differences that must agree with each other.
AGREEING_STEPS = np.array([1e-4, 1.3e-5, 1.7e-6])
# These steps can acquit a gradient, since f may vary on a far finer scale than |x|.
ACQUITTING_STEPS = (1e-8, 1e-10, 1e-12)
# The spread and the rounding of differences may understate their error by this factor.
ERROR_SAFETY = 10.0
# A term below this fraction of the largest is lost in a sum in single precision.
SINGLE_PRECISION_LOSS = 1e-5
# To tell whether f is smooth to full precision, a polynomial is fitted to it over this distance.
SMOOTH_SPAN = 0.03
# The polynomial has this degree.
SMOOTH_DEGREE = 9
# f is that smooth if the fit leaves no more than this fraction of its change.
SMOOTH_RESIDUAL = 1e-10
# Bisection of the components stops at this many, since a few errors can cancel in a sum.
MAX_SEPARATE_COMPONENTS = 16


class _Derivative(NamedTuple):
    """A derivative along a step, a generous bound on its error, and the second derivative."""

    value: Vector
    error: Vector
    curvature: Vector


def suspects_gradient(evaluator: Evaluator, x: Vector, x_scale: Vector) -> bool:
    """Return whether f differs from what the gradient predicts along one direction.

    One short step clears most gradients. A long one sees past noise, and six more values tell
    whether differences are accurate enough to accuse it.
    """
    fun, step = evaluator.value(x), suspicion_step(evaluator, x, x_scale)
    terms = evaluator.gradient(x) * step
    mismatch = evaluator.value(evaluator.box.move(x, step)) - fun - terms.sum()
    if evaluator.has_hessian:
        mismatch -= step @ evaluator.curvature(x)(step) / 2
    fraction = DERIVATIVE_TOLERANCE / ERROR_SAFETY
    if abs(mismatch) <= fraction * largest(terms) + 4 * EPSILON * abs(fun):
        return False
    x, x_scale = _with_room(evaluator, x, x_scale)
    step = generic_direction(x.size) * x_scale
    terms = evaluator.gradient(x) * step
    up, down = values_after(evaluator, x, np.outer([SMOOTH_SPAN, -SMOOTH_SPAN], step))
    if abs((up - down) / (2 * SMOOTH_SPAN) - terms.sum()) <= fraction * largest(terms):
        return False
    return _excess(evaluator, x, step, fraction) > 0


def suspects_hessian(evaluator: Evaluator, x: Vector, x_scale: Vector) -> bool:
    """Return whether the gradient, or else f, changes over one step unlike the Hessian predicts."""
    if not evaluator.has_gradient:
        x, x_scale = _with_room(evaluator, x, x_scale)
        fun, step = evaluator.value(x), AGREEING_STEPS[0] * generic_direction(x.size) * x_scale
        terms = evaluator.hessian(x) * step * step[:, None]
        mismatch = (values_after(evaluator, x, np.array([step, -step])) - fun).sum() - terms.sum()
        tolerated = DERIVATIVE_TOLERANCE / ERROR_SAFETY * largest(terms) + 8 * EPSILON * abs(fun)
        return not abs(mismatch) <= tolerated
    gradient, step = evaluator.gradient(x), suspicion_step(evaluator, x, x_scale)
    terms = evaluator.hessian(x) * step * x_scale[:, None]
    change = (evaluator.gradient(evaluator.box.move(x, step)) - gradient) * x_scale
    allowed = DERIVATIVE_TOLERANCE * np.abs(terms).max(axis=1)
    allowed += SINGLE_PRECISION_LOSS * largest(terms) + 4 * EPSILON * np.abs(gradient) * x_scale
    return not np.all(np.abs(change - terms.sum(axis=1)) <= allowed)


def suspicion_step(evaluator: Evaluator, x: Vector, x_scale: Vector) -> Vector:
    """Return a short step in a fixed pseudo-random direction that stays within the bounds."""
    step = generic_direction(x.size) * x_scale
    return SUSPICION_STEP * evaluator.box.inward(x, step, SUSPICION_STEP)


def find_wrong_product(evaluator: Evaluator, x: Vector, x_scale: Vector) -> str | None:
    """Return a complaint about one product with a Hessian too large to test entry by entry."""
    x, x_scale = _with_room(evaluator, x, x_scale)
    step = generic_direction(x.size) * x_scale
    given = evaluator.curvature(x)(step) * x_scale
    rough = hessian_times(evaluator, x, CENTRAL, step, SUSPICION_STEP) * x_scale
    if largest(rough - given) <= DERIVATIVE_TOLERANCE * largest(given):
        return None
    measured, error, _ = np.array(_derivative(evaluator, evaluator.gradient, x, step)) * x_scale
    gaps = np.abs(measured - given) - DERIVATIVE_TOLERANCE * largest(measured) - error
    if not gaps[i := int(np.nan_to_num(gaps, nan=-1.0).argmax())] > 0:
        return None
    return (
        f"The Hessian disagrees with f: component {i} (counting from 0) of a product with it is "
        f"{given[i] / x_scale[i]:.6g}, but differences give {measured[i] / x_scale[i]:.6g}."
    )


def find_wrong_gradient(
    evaluator: Evaluator, x: Vector, x_scale: Vector, min_shift: float = DERIVATIVE_TOLERANCE**2
) -> str | None:
    """Return a complaint about a wrong component, or None. Bisection finds it in O(log n) values.

    Its error must exceed the tolerance and the error of the differences. If f is smooth to full
    precision, it must also move the zero of that derivative by more than `min_shift`·x_scale.
    """
    x, x_scale = _with_room(evaluator, x, x_scale)
    gradient, weights = evaluator.gradient(x), generic_direction(x.size) * x_scale

    def along(part: range) -> Vector:
        """Return a direction that moves only these variables."""
        direction = np.zeros(x.size)
        direction[part.start : part.stop] = weights[part.start : part.stop]
        return direction

    def excess(part: range) -> float:
        """Return by how much the gradient's error in these variables exceeds what is allowed."""
        return _excess(evaluator, x, along(part), DERIVATIVE_TOLERANCE)

    suspects = range(x.size)
    while len(suspects) > MAX_SEPARATE_COMPONENTS:
        suspects = max(suspects[: len(suspects) // 2], suspects[len(suspects) // 2 :], key=excess)
    gap, i = max((excess(range(i, i + 1)), i) for i in suspects)
    found = _slope(evaluator, x, step := along(range(i, i + 1)))
    if gap <= 0 or not _is_wrong(evaluator, x, step, gradient * weights, i, found, min_shift):
        return None
    return (
        f"The gradient disagrees with f: component {i} (counting from 0) is {gradient[i]:.6g}, "
        f"but differences of f give {found.value[0] / weights[i]:.6g}."
    )


def find_wrong_hessian(evaluator: Evaluator, x: Vector, x_scale: Vector) -> str | None:
    """Return a complaint about the entry that differs most from differences of the gradient."""
    x, x_scale = _with_room(evaluator, x, x_scale)
    hessian, steps = evaluator.hessian(x), np.diag(x_scale)
    columns = [_derivative(evaluator, lambda x: gradient_at(evaluator, x), x, s) for s in steps]
    measured, error, _ = np.transpose(columns, (1, 2, 0)) * x_scale[:, None]
    given, root = hessian * x_scale * x_scale[:, None], np.sqrt(np.abs(measured.diagonal()))
    reference = np.maximum(np.abs(measured), np.outer(root, root))
    reference += SINGLE_PRECISION_LOSS * largest(measured)
    gaps = np.abs(measured - given) - DERIVATIVE_TOLERANCE * reference - error
    gaps = np.where(np.isfinite(measured) & ~np.isfinite(given), np.inf, gaps)
    i, j = np.unravel_index(np.nan_to_num(gaps, nan=-1.0).argmax(), gaps.shape)
    if not gaps[i, j] > 0:
        return None
    return (
        f"The Hessian disagrees with f: component [{i}, {j}] (counting from 0) is "
        f"{hessian[i, j]:.6g}, but differences give {measured[i, j] / x_scale[i] / x_scale[j]:.6g}."
    )


def warn_of_unused(complaint: str) -> None:
    """Warn the user that the Hessian of this complaint is ignored."""
    warnings.warn(f"{complaint} It is not used.", ConvergenceWarning, stacklevel=levels_to_user())


def _with_room(evaluator: Evaluator, x: Vector, x_scale: Vector) -> tuple[Vector, Vector]:
    """Return a point near x, and scales, with which central differences stay within the bounds."""
    x, reach = evaluator.box.centred(x, SMOOTH_SPAN * x_scale)
    return x, reach / SMOOTH_SPAN


def _excess(evaluator: Evaluator, x: Vector, step: Vector, fraction: float) -> float:
    """Return by how much the gradient's error along a step exceeds this fraction of its terms.

    The error of the differences is allowed too. The answer is negative if they are not finite.
    """
    terms, (value, error, _) = evaluator.gradient(x) * step, _slope(evaluator, x, step)
    gap = abs(value[0] - terms.sum()) - fraction * largest(terms) - error[0]
    return float(gap) if np.isfinite(gap) else -1.0


def _slope(evaluator: Evaluator, x: Vector, step: Vector) -> _Derivative:
    """Return the derivative of f along `step`."""
    return _derivative(evaluator, lambda at: np.array([evaluator.value(at)]), x, step)


def _is_wrong(
    evaluator: Evaluator,
    x: Vector,
    step: Vector,
    terms: Vector,
    i: int,
    found: _Derivative,
    min_shift: float,
) -> bool:
    """Return whether no excuse explains why terms[i] differs from the derivative that was `found`.

    `step` moves variable i alone. `terms` holds the slope of f along each such step, according to
    the user's gradient. The excuses are detail finer than the differences, and an f that is noisy.
    """
    chebyshev, loose = np.polynomial.chebyshev, LOOSE_DERIVATIVE_TOLERANCE
    gap, curvature = float(abs(found.value[0] - terms[i])), float(abs(found.curvature[0]))
    for h in ACQUITTING_STEPS:
        up, down = values_after(evaluator, x, np.array([h * step, -h * step]))
        if abs((up - down) / (2 * h) - terms[i]) < gap / ERROR_SAFETY:
            return False
    nodes, fun = chebyshev.chebpts2(SMOOTH_DEGREE + 6), evaluator.value(x)
    changes = values_after(evaluator, x, np.outer(SMOOTH_SPAN * nodes, step)) - fun
    loosely_allowed = loose * (largest(terms) + loose * curvature)
    if not np.isfinite(changes).all():
        return gap > loosely_allowed
    rest = changes - chebyshev.chebval(nodes, chebyshev.chebfit(nodes, changes, SMOOTH_DEGREE))
    rounding = ERROR_SAFETY**2 * EPSILON * abs(fun)
    # An f in single precision may not change at all, which is no sign of smoothness.
    if changes.any() and largest(rest) <= SMOOTH_RESIDUAL * largest(changes) + rounding:
        return gap > min_shift * curvature + SINGLE_PRECISION_LOSS * largest(terms)
    gap = min(gap, float(abs((changes[-1] - changes[0]) / (2 * SMOOTH_SPAN) - terms[i])))
    return gap > loosely_allowed + SINGLE_PRECISION_LOSS * abs(fun)


def _derivative(
    evaluator: Evaluator, function: Callable[[Vector], Vector], x: Vector, step: Vector
) -> _Derivative:
    """Return the derivative of a vector function along `step`, from three central differences."""
    here, h = function(x), AGREEING_STEPS[:, None]
    up, down = (
        np.array([function(point) for point in evaluator.box.move(x, sign * h * step)])
        for sign in (1, -1)
    )
    first, second = (up - down) / (2 * h), (up + down - 2 * here) / h**2
    rounding, spread = EPSILON * np.abs(here) / AGREEING_STEPS[-1], np.ptp(first, axis=0)
    # At a kink the two sides differ, and any value between them is a fair derivative.
    error = ERROR_SAFETY * (spread + rounding) + np.abs(second[-1]) * AGREEING_STEPS[-1]
    # Beside a pole or a jump the estimates grow as the step shrinks, and say nothing.
    diverges = np.abs(first[2] - first[1]) > np.abs(first[1] - first[0])
    diverges &= spread > np.abs(first[1]) / (2 * ERROR_SAFETY) + ERROR_SAFETY * rounding
    return _Derivative(first[1], np.where(diverges, np.inf, error), second[0])
