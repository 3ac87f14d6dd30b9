"""Tell whether noise explains why f does not look smooth at x, counting small jumps as noise.

A loss in single precision is a staircase. Add a smooth term in double precision, and f looks exact
along any line that is short enough to measure noise on. Its stairs are found by bisection instead:
across a jump, the change of f does not shrink with the interval. This test is ours.
"""

import attrs

from newton_lab.check.outcome import Remeasure
from newton_lab.check.tolerances import Tolerances
from newton_lab.core.arrays import generic_direction
from newton_lab.evaluation.scaling import MAX_MISFIT
from newton_lab.models.measure import fitted_steps

# A jump below this fraction of |f| is noise. Single precision makes jumps of about a tenth of it.
MAX_STAIR_HEIGHT = 1e-6
# A change of f is a jump if it has outlasted this many bisections.
STAIR_BISECTIONS = 5


def allow_for_noise(tolerances: Tolerances) -> Remeasure | None:
    """Return a request to start again if f is noisier than the tolerances assume, and else None."""
    if tolerances.underrates_noise:
        return Remeasure.for_noise(tolerances)
    if height := _stair_height(tolerances.with_noise):
        return Remeasure(attrs.evolve(tolerances, noise=height / 2), "f is a staircase")
    return None


def _stair_height(tolerances: Tolerances) -> float:
    """Return the height of a small jump near x that exceeds the tolerance on f, or else 0."""
    point, value = tolerances.point, tolerances.evaluator.value
    most = MAX_STAIR_HEIGHT * abs(point.fun)
    if not (point.free.any() and most > tolerances.f_tolerance):
        return 0.0
    axis = generic_direction(point.x.size) * point.step_scale
    (step,), _ = fitted_steps(point._replace(target_change=most), axis[None])
    a, b, heights = point.x, point.x + step, [0.0] * STAIR_BISECTIONS
    while tolerances.f_tolerance < (height := abs(value(b) - value(a))) < float("inf"):
        if abs(heights[-STAIR_BISECTIONS] - height) < MAX_MISFIT * height:
            return height if height <= most else 0.0
        heights.append(height)
        middle = (a + b) / 2
        is_in_first = abs(value(middle) - value(a)) > abs(value(b) - value(middle))
        a, b = (a, middle) if is_in_first else (middle, b)
    return 0.0
