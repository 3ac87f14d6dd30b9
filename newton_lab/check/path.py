"""Test whether a point x that was accepted on weak evidence lies on the way to infinity.

A loss such as the logistic loss of separable classes has no minimiser. It falls for ever along a
ray, until it is flat to rounding, and x then looks like one of a set of minimisers. But the run
has come along that ray, so f stays flat where the straight line from the start through x goes on.
Beyond a true set of minimisers it rises again. This test is ours.
"""

from newton_lab.check import messages
from newton_lab.check.outcome import Accepted, CheckResult, Rejected
from newton_lab.check.profile import PROFILE_LAST_LOOK, PROFILE_REACH
from newton_lab.core.arrays import EPSILON
from newton_lab.evaluation.noise import CLEAR_OF_NOISE


def check_path(result: CheckResult) -> CheckResult:
    """Return the result, or a plateau if f stays flat on the line from the start beyond x."""
    point, hints = result.point, result.tolerances.hints
    if not isinstance(result, Accepted) or result.verdict.is_sharp or hints.start is None:
        return result
    path, rounding = point.x - hints.start, CLEAR_OF_NOISE * EPSILON * hints.total_reduction
    flat = max(result.tolerances.f_tolerance, rounding * (abs(point.fun) < rounding))
    if not (hints.total_reduction > CLEAR_OF_NOISE * flat and path.any()):
        return result
    for multiple in (PROFILE_REACH, PROFILE_LAST_LOOK / min(1.0, float(point.lengths(path)))):
        is_inside = (point.evaluator.box.clearance(x := point.x + multiple * path) >= 0).all()
        if not is_inside or abs(point.evaluator.value(x) - point.fun) > flat:
            return result
    if not point.evaluator.value(hints.start) > point.fun + flat:  # f did not fall along the line
        return result
    verdict = messages.plateau(point.fun, point.evaluator.named(point.moved_by(path[None])))
    return Rejected(verdict, result.tolerances, result.model)
