"""Revise the optimality test of a fit whose residuals r have a rank-deficient Jacobian J.

The test for a general f follows the directions in which f = r·r is flat, to tell a set of
minimisers from a valley in which f falls for ever. In a fit those directions are the null space of
J, and r itself stays the same along the set. These rules are this library's own.
"""

import math

import attrs
import numpy as np

from newton_lab.check import messages
from newton_lab.check.outcome import Accepted, CheckResult, LowerPoint, Rejected
from newton_lab.check.rescale import RESCALE_MULTIPLES
from newton_lab.check.tolerances import Tolerances
from newton_lab.core.arrays import Array, Mask, Vector, norm
from newton_lab.evaluation.linearisation import Linearisation
from newton_lab.evaluation.residuals import ResidualEvaluator

# Broyden's method takes at most this many steps back to a set of minimisers.
MAX_RESTORING_STEPS = 20


def with_null_space(evaluator: ResidualEvaluator, result: Accepted) -> CheckResult:
    """Return the accepted `result`, confirmed or overturned by the null space of J.

    It becomes a `LowerPoint` if a long step of variables with zero columns lowers f. It becomes
    `Rejected` if f is positive and flat and J is zero, or if the null space couples variables with
    a far origin. Such a variable, a date for example, is larger than its scale, the distance over
    which it matters. Otherwise x stays accepted, and J tells which variables are undetermined.
    """
    verdict, tolerances = result.verdict, result.tolerances
    x, free = tolerances.x, tolerances.point.free
    if not (here := evaluator.linearised(x)).is_finite:
        return result
    if here.fun and verdict.undetermined and not here.norms.any():  # no variable changes r
        return Rejected(messages.plateau(tolerances.fun, verdict.undetermined), tolerances)
    in_null = here.restricted(free).null_space_variables() & free
    if (lower := _beyond_rounding(tolerances, in_null & (here.norms == 0))) is not None:
        fall = tolerances.fun - tolerances.evaluator.value(lower)
        verdict = messages.still_falling(fall, float(tolerances.point.lengths(lower - x)))
        return LowerPoint(verdict, tolerances, lower=lower)
    # Variables with a far origin that compensate for each other make a valley far longer than their
    # scales. Test steps of that length leave the valley, and shorter ones show no slope.
    coarse = here.restricted(free).coarsened()
    is_far = (here.norms > 0) & (evaluator.x_scale(x) < np.abs(x)) & free
    if np.count_nonzero(is_far & coarse.null_space_variables()) > 1:
        return Rejected(messages.unconfirmed(), tolerances)
    if not (verdict.undetermined and in_null.any()):
        return result
    # J shows more exactly than a path along the set which of the free variables take part.
    in_null |= ~free & np.isin(evaluator.named(np.full(x.size, True)), verdict.undetermined)
    return attrs.evolve(result, verdict=messages.set_of_minima(evaluator.named(in_null)))


def _beyond_rounding(tolerances: Tolerances, zero_columns: Mask) -> Vector | None:
    """Return a point with a lower f that long steps of the `zero_columns` reach, or else None.

    A column of J is also zero if the variable is so small that its term is lost in rounding. The
    test for a general f finds that by steps both ways, for which a bound may leave no room. So only
    variables that have a bound are moved here.
    """
    evaluator, x = tolerances.evaluator, tolerances.x
    step = tolerances.x_scale * (zero_columns & (evaluator.box.clearance(x) < math.inf))
    for multiple in RESCALE_MULTIPLES if step.any() else ():
        trial = evaluator.box.move(x, evaluator.box.inward(x, multiple * step))
        if not abs(change := evaluator.value(trial) - tolerances.fun) <= tolerances.f_tolerance:
            return trial if change < 0 else None
    return None


def restore_residuals(
    evaluator: ResidualEvaluator, here: Linearisation, x: Vector, axes: Array, goal: float
) -> Vector:
    """Return the point nearest in r to `here` that Broyden's method reaches from x.

    The steps are combinations of the rows of `axes`, and x itself is returned if none helps. They
    stop when r·r is at most `goal`, or when one fails to bring r nearer to `here.residuals`.
    Broyden's method needs one evaluation a step, where minimising f would need a Jacobian.
    """
    slopes, gap = here.jacobian.dot(axes.T), evaluator.residuals(x) - here.residuals
    for _ in range(MAX_RESTORING_STEPS):
        if evaluator.value(x) <= goal or not np.isfinite(slopes.sum() + gap.sum()):
            break
        z = np.linalg.lstsq(slopes, -gap, rcond=None)[0]
        trial = evaluator.box.move(x, z.dot(axes))
        if not norm(new_gap := evaluator.residuals(trial) - here.residuals) < norm(gap):
            break
        slopes += np.outer(new_gap - gap - slopes.dot(z), z / z.dot(z))
        x, gap = trial, new_gap
    return x
