"""Add what the Jacobian J of the residuals r shows to the end check of a fit with a singular J.

The end check for a general f follows the directions in which f = r·r is flat, to tell a set of
minimisers from an asymptote. In a fit those directions are the null space of J, and r itself stays
the same along the set. These rules are ours.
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
    """Return the success with the undetermined variables that J names, or its refutation."""
    verdict, tolerances = result.verdict, result.tolerances
    x, free = tolerances.x, tolerances.point.free
    if not (here := evaluator.linearised(x)).is_finite:
        return result
    if here.fun and verdict.undetermined and not here.norms.any():  # no variable changes r
        return Rejected(messages.plateau(tolerances.fun, verdict.undetermined), tolerances)
    moves = here.restricted(free).null_space_variables() & free
    if (lower := _beyond_rounding(tolerances, moves & (here.norms == 0))) is not None:
        fall = tolerances.fun - tolerances.evaluator.value(lower)
        verdict = messages.still_falling(fall, float(tolerances.point.lengths(lower - x)))
        return LowerPoint(verdict, tolerances, lower=lower)
    # Variables with a far origin that trade off make a valley far longer than their scales.
    # Probes of that length miss its floor, and shorter ones miss its slope.
    trades = here.restricted(free).coarsened()
    is_far = (here.norms > 0) & (evaluator.x_scale(x) < np.abs(x)) & free
    if np.count_nonzero(is_far & trades.null_space_variables()) > 1:
        return Rejected(messages.unconfirmed(), tolerances)
    if not (verdict.undetermined and moves.any()):
        return result
    # J shows more exactly than a path along the set which of the free variables take part.
    moves |= ~free & np.isin(evaluator.named(np.full(x.size, True)), verdict.undetermined)
    return attrs.evolve(result, verdict=messages.set_of_minima(evaluator.named(moves)))


def _beyond_rounding(tolerances: Tolerances, idle: Mask) -> Vector | None:
    """Return a lower point that long steps of the `idle` variables reach, or else None.

    A column of J is also zero if the variable is so small that its term is lost in rounding. The
    general check finds that by steps both ways, for which a bound may leave no room.
    """
    evaluator, x = tolerances.evaluator, tolerances.x
    step = tolerances.x_scale * (idle & (evaluator.box.clearance(x) < math.inf))
    for multiple in RESCALE_MULTIPLES if step.any() else ():
        trial = evaluator.box.move(x, evaluator.box.inward(x, multiple * step))
        if not abs(change := evaluator.value(trial) - tolerances.fun) <= tolerances.f_tolerance:
            return trial if change < 0 else None
    return None


def restore_residuals(
    evaluator: ResidualEvaluator, here: Linearisation, x: Vector, axes: Array, goal: float
) -> Vector:
    """Return a point, reached from x along the rows `axes`, where r is nearly what it is `here`.

    Broyden's method needs one evaluation a step, where minimising f would need a Jacobian. It
    stops when r·r is below `goal`, or when a step fails to narrow the gap.
    """
    slopes, gap = here.jacobian.dot(axes.T), evaluator.residuals(x) - here.residuals
    for _ in range(MAX_RESTORING_STEPS):
        if evaluator.value(x) <= goal or not np.isfinite(slopes.sum() + gap.sum()):
            break
        z = np.linalg.lstsq(slopes, -gap, rcond=None)[0]
        trial = evaluator.box.move(x, z.dot(axes))
        if not norm(left := evaluator.residuals(trial) - here.residuals) < norm(gap):
            break
        slopes += np.outer(left - gap - slopes.dot(z), z / z.dot(z))
        x, gap = trial, left
    return x
