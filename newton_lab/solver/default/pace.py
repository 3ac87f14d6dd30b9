"""When a descent hands over to the check."""

import math
from collections import deque

from newton_lab.check.gauge import NEAR_ENOUGH
from newton_lab.core.arrays import EPSILON, Vector
from newton_lab.solver.default.tuning import Tuning


def is_enough(eps: float, length: float, gain: float, fun: float, fallen: float) -> bool:
    """Whether a step of this relative length, which would gain so much, is negligible.

    A short step is not enough, since x may be large only by a shift: the gain must be small beside
    the fall so far, and beside f. Where f tends to zero 1 stands in for it, since from afar any
    polynomial looks like a singular bowl; that only ever adds accuracy.
    """
    height = abs(fun)
    if gain <= max(2 * EPSILON * height, Tuning.NO_GAIN * eps**2 * min(height, fallen)):
        return True
    unit = max(height, 1.0) if gain > Tuning.VANISHING * height else height
    unit = fallen if length <= Tuning.NO_STEP * eps else min(fallen, unit)
    longest = max(eps, min(Tuning.LAST_STEP * eps, NEAR_ENOUGH))
    return gain <= Tuning.AIM * eps**2 * unit and length <= longest


class Window:
    """The last stretch of a descent with a limited memory."""

    def __init__(self, x: Vector) -> None:
        self._values: list[float] = []
        self._marks, self._since_mark = deque([x], 2), 0

    @property
    def earlier(self) -> Vector:
        """Where x was one to two windows ago."""
        return self._marks[0]

    def gain_up_to(self, x: Vector, fun: float) -> float:
        """Note the next point, and say how much f has fallen over the window that it ends."""
        width = int(Tuning.WINDOW + Tuning.WINDOW_SHARE * len(self._values))
        self._values.append(fun)
        self._since_mark += 1
        if self._since_mark > width:
            self._marks.append(x)
            self._since_mark = 0
        return self._values[-1 - width] - fun if len(self._values) > width else math.inf
