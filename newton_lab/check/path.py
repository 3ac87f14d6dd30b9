"""Test whether a point x, accepted without a valid Hessian in all variables, is running off.

A loss such as the logistic loss of separable classes has no minimiser. It falls for ever along a
ray, until it is flat to rounding, and x then looks like one of a set of minimisers. But the run
has come along that ray, so f stays flat where the straight line from the start through x goes on.
Beyond a true set of minimisers it rises again.

With too many variables for a Hessian, a few of them may have run off unseen while the others
converged. The line is then continued only in those whose partial derivatives stay zero along it.
These tests are ours.
"""

import numpy as np

from newton_lab.check import messages
from newton_lab.check.outcome import Accepted, CheckResult, Rejected
from newton_lab.check.profile import PROFILE_LAST_LOOK, PROFILE_REACH
from newton_lab.check.subspace import can_measure_all
from newton_lab.core.arrays import EPSILON
from newton_lab.evaluation.noise import CLEAR_OF_NOISE


def check_path(result: CheckResult) -> CheckResult:
    """Return the result, or a plateau if f stays flat on the line from the start beyond x."""
    point, hints = result.point, result.tolerances.hints
    has_full_hessian = can_measure_all(point, hints)
    if (
        not isinstance(result, Accepted)
        or hints.start is None
        or (has_full_hessian and result.verdict.has_valid_model)
    ):
        return result
    value, box = point.evaluator.value, point.evaluator.box
    path, rounding = point.x - hints.start, CLEAR_OF_NOISE * EPSILON * hints.total_reduction
    # Where f has vanished, a change counts as flat up to the rounding of its former size.
    flat = max(result.tolerances.f_tolerance, rounding * (abs(point.fun) < rounding))
    if point.gradient and not has_full_hessian:
        below, above = box.gaps(point.x)
        path = path * np.isinf(np.where(path > 0, above, below))  # a bound ahead ends the way
        ahead = box.move(point.x, PROFILE_REACH * path)
        if not value(ahead) < np.inf:
            return result
        path = path * (np.abs(point.gradient(ahead) * path) <= flat)
    if not (
        path.any()
        and (box.clearance(point.x + PROFILE_REACH * path) >= 0).all()
        and value(np.where(path == 0, point.x, hints.start)) - point.fun > CLEAR_OF_NOISE * flat
    ):
        return result
    # The line is tried PROFILE_REACH and PROFILE_LAST_LOOK times the path beyond x. For the second,
    # a short path is stretched until it moves some variable by its typical magnitude.
    for multiple in (PROFILE_REACH, PROFILE_LAST_LOOK / min(1.0, float(point.lengths(path)))):
        x = point.x + multiple * path
        if (box.clearance(x) < 0).any() or abs(value(x) - point.fun) > flat:
            return result
    verdict = messages.plateau(point.fun, point.evaluator.named(point.moved_by(path[None])))
    return Rejected(verdict, result.tolerances, result.model)
