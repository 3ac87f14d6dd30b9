"""Minimise f by Nelder and Mead's simplex, where jumps, kinks or ripples make derivatives useless.

Lengths are relative to `x_scale`, the typical magnitude of each variable.
"""

import itertools

import numpy as np

from newton_lab.check import messages
from newton_lab.check.outcome import CheckResult, LowerPoint
from newton_lab.core.arrays import EPSILON, Array, Vector
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.stencils import axis_steps
from newton_lab.methods.direct.nelder_mead import NelderMeadMethod
from newton_lab.methods.direct.simplex import regular_simplex

# The first simplex has edges of this length, which is wide enough to see past a ripple.
SIMPLEX_EDGE = 0.05
# A simplex collapses against a jump, so a new one, half as wide, is begun up to this many times.
MAX_SIMPLICES = 5
# Each simplex takes at most this many steps for each variable.
SIMPLEX_STEPS_PER_VARIABLE = 200
# Ripples of f that are finer than this length count as noise, and their troughs not as minima.
RIPPLE_LENGTH = 1e-3
# From a trough, f rises over that length by less than this fraction of what its curvature predicts.
RIPPLE_RISE = 0.3


def nelder_mead(evaluator: Evaluator, x: Vector, x_scale: Vector, f_tolerance: float) -> Vector:
    """Return the lowest point found. The search starts anew while it gains over `f_tolerance`."""
    axes = evaluator.box.movable(x)
    for attempt in range(MAX_SIMPLICES):
        lengths = evaluator.box.inward(x, SIMPLEX_EDGE / (-2) ** attempt * x_scale)
        edges = axis_steps(x.size, axes, lengths[axes])
        before, x = x, _one_simplex(evaluator, x, edges, f_tolerance)
        if not evaluator.value(x) < evaluator.value(before) - f_tolerance:
            break
    return x


def check_for_ripples(result: CheckResult) -> CheckResult:
    """Return the accepted result, or a lower point if its minimum is only the trough of a ripple.

    One value tells: in a trough, the curvature of the result's quadratic model does not last.
    Along each of its axes the model rises by t²/2, and it was measured over a rise of
    `target_change`.
    """
    point, model = result.point, result.model
    assert model is not None
    evaluator, stiffest = point.evaluator, model.on_principal_axes(point.x_scale).axes[-1]
    room = evaluator.box.room(point.x, stiffest[None])[0]
    multiple = min(RIPPLE_LENGTH / point.lengths(stiffest), room)
    if not (expected := multiple**2 / 2) > point.target_change / RIPPLE_LENGTH:
        return result  # the model was measured over not much less than this distance
    rise = evaluator.value(evaluator.box.move(point.x, multiple * stiffest)) - point.fun
    if rise > RIPPLE_RISE * expected:
        return result
    lower = nelder_mead(evaluator, point.x, point.x_scale, point.target_change)
    if (reduction := point.fun - evaluator.value(lower)) <= point.target_change:
        return result
    return LowerPoint(messages.nonsmooth_descent(reduction), result.tolerances, model, lower)


def _one_simplex(evaluator: Evaluator, x: Vector, edges: Array, f_tolerance: float) -> Vector:
    """Return the best vertex of one simplex, which moves in the span of the rows of `edges`."""
    best = np.zeros(len(edges))
    method = NelderMeadMethod(
        lambda z: evaluator.value(evaluator.box.move(x, z @ edges)),
        EPSILON,
        best,
        simplex=regular_simplex(best, 1.0),
        adaptive=True,
    )
    for step in itertools.islice(method.iterate(), SIMPLEX_STEPS_PER_VARIABLE * len(edges)):
        best = step.x
        if step.fun_spread < f_tolerance / 10:
            break
    return evaluator.box.move(x, best @ edges)
