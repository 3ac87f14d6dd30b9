"""Decide when a descent has come so near a minimiser that the point should be tested.

`eps` is the relative accuracy wanted in x. Near a minimiser f is quadratic, so that corresponds to
a relative accuracy of eps² in f. A short step alone proves nothing, since x may be large only
because its origin is far away. So the predicted reduction of f must be small too, beside both |f|
and the total reduction since the start. The thresholds are ours.
"""

import math
from collections import deque

from newton_lab.check.tolerances import MIN_X_TOLERANCE
from newton_lab.core.arrays import EPSILON, Vector

# A short step is negligible if it reduces f by a relative eps² times this. x is then within about
# 30·eps of the minimiser, and the Newton step that ends the run squares that error.
REDUCTION_TOLERANCE_FACTOR = 1e3
# For the same reason, a step counts as short up to this many times eps. A step longer than eps must
# also be within MIN_X_TOLERANCE, the finest tolerance on x of the test that follows.
STEP_TOLERANCE_FACTOR = 80.0
# A step of any length is negligible if it reduces f by a relative eps² times this.
TINY_REDUCTION_FACTOR = 0.1
# Where f tends to zero, a step below this fraction of eps is judged by the total reduction alone.
TINY_STEP_FACTOR = 1e-3
# f seems to tend to zero if the next step is predicted to remove this fraction of it.
TOWARDS_ZERO = 0.01
# The window of recent iterations holds at least this many.
MIN_WINDOW = 3
# It also holds this fraction of all iterations, since a long descent is a slow one.
WINDOW_FRACTION = 0.05


def is_negligible(eps: float, length: float, reduction: float, fun: float, total: float) -> bool:
    """Return whether a step of this relative length and predicted reduction of f is negligible.

    `fun` is f before the step, and `total` its reduction since the start. Where f tends to zero, no
    reduction is small beside |f|, so it is compared with `total`. A far start would make that too
    loose, so unless the step is tiny it is compared with max(|f|, 1) as well.
    """
    magnitude = abs(fun)
    tiny = TINY_REDUCTION_FACTOR * eps**2 * min(magnitude, total)
    if reduction <= max(2 * EPSILON * magnitude, tiny):
        return True
    unit = magnitude
    if reduction > TOWARDS_ZERO * magnitude:
        unit = total if length <= TINY_STEP_FACTOR * eps else max(magnitude, 1.0)
    longest = max(eps, min(STEP_TOLERANCE_FACTOR * eps, MIN_X_TOLERANCE))
    return reduction <= REDUCTION_TOLERANCE_FACTOR * eps**2 * min(total, unit) and length <= longest


class Window:
    """The recent iterations of a descent that began at x."""

    def __init__(self, x: Vector) -> None:
        self._values: list[float] = []
        self._marks, self._since_mark = deque([x], 2), 0

    @property
    def earlier_x(self) -> Vector:
        """Return the iterate of one to two windows ago, or the first one."""
        return self._marks[0]

    def reduction_up_to(self, x: Vector, fun: float) -> float:
        """Record an iterate, and return f's reduction over the window, or inf until it is full."""
        width = int(MIN_WINDOW + WINDOW_FRACTION * len(self._values))
        self._values.append(fun)
        self._since_mark += 1
        if self._since_mark > width:
            self._marks.append(x)
            self._since_mark = 0
        return self._values[-1 - width] - fun if len(self._values) > width else math.inf
