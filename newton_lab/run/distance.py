"""Measure how far from a minimum the user's stop rule has ended a run.

The length of one Newton step is a poor estimate: in a curved valley it can be many times too short,
and it exists beside an inflection too. So we follow the lower points that the end check finds,
which are mostly Newton steps, until the check accepts one as a minimiser. The rule is ours.
"""

from typing import NamedTuple

from newton_lab.check.hints import Hints
from newton_lab.check.outcome import Accepted, LowerPoint
from newton_lab.check.verdict import examine
from newton_lab.core.arrays import Vector, norm
from newton_lab.core.status import Status
from newton_lab.evaluation.evaluator import Evaluator

# A minimum is near if it lies within this fraction of the distance that the run has come, or of the
# norm of the variables' scales.
NEAR_FRACTION = 0.5
# A minimum is near only if this many Newton steps lead to it.
MAX_STEPS_TO_MINIMUM = 20
# The minimum is located to this fraction of its distance, since only one digit is reported.
DISTANCE_ACCURACY = 0.05
# The measurement may cost as many evaluations as the run did, or this many if that is more.
MIN_DISTANCE_BUDGET = 1000


class NearbyMinimum(NamedTuple):
    """The distance ‖x − x*‖ to a minimiser x*, and the reduction f(x) − f(x*)."""

    distance: float
    reduction: float


def find_nearby_minimum(evaluator: Evaluator, x: Vector, eps: float) -> NearbyMinimum | None:
    """Return how far x is from the minimum that Newton's steps lead to, or None if none is near."""
    fun, scale, spent = evaluator.value(x), norm(evaluator.x_scale(x)), sum(evaluator.counts)
    reach = NEAR_FRACTION * max(scale, norm(x - evaluator.start))
    point, move = x, 0 * x
    for _ in range(MAX_STEPS_TO_MINIMUM):
        distance, value = norm(point - x), evaluator.value(point)
        cost = sum(evaluator.counts) - spent
        if distance > reach or cost > max(spent, MIN_DISTANCE_BUDGET):
            break
        hints = Hints(evaluator.start, evaluator.start_fun - value, recent_move=move)
        result = examine(evaluator, point, max(eps, DISTANCE_ACCURACY * distance / scale), hints)
        if isinstance(result, Accepted) and distance:
            return NearbyMinimum(distance, fun - value)
        if not (isinstance(result, LowerPoint) and result.verdict.status is Status.STALLED):
            break
        point, move = result.lower, result.lower - point
    return None
