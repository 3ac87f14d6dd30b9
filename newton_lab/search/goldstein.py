import math

import attrs

from newton_lab.core.arrays import EPSILON
from newton_lab.search.line import Line, LineSearch


@attrs.frozen(kw_only=True)
class Goldstein(LineSearch):
    """An alpha that gains between `low` and `high` of what the slope at 0 promises.

    The minimum of a parabola gains a half. Trials cost one value of f and no gradient, which
    suits differences. It looks downhill only, and little further than four times the guess.
    """

    low: float
    high: float

    def find_step(self, line: Line) -> float:
        fun, slope, alpha = line.value(0), line.slope(0), line.guess
        best, best_fun, too_long, bisections = 0.0, fun, math.inf, 0
        for _ in range(20):
            if not -slope * alpha > EPSILON * abs(fun):
                break
            value = line.value(alpha)
            share = (value - fun) / (slope * alpha)
            to_vertex = 0.5 / (1 - share) if share < 1 else math.inf
            if share > 1e-4 and value < best_fun:
                best, best_fun = alpha, value
                if share < self.low:
                    return min(alpha, alpha * to_vertex, key=line.value)
                if share <= self.high or alpha >= 4 * line.guess:
                    break
            else:
                too_long = alpha
            if too_long == math.inf:
                alpha *= min(to_vertex, 4)
            elif best == 0:
                alpha *= min(max(to_vertex, 0.1), 0.5)
            elif bisections == 6 or too_long < 2.1 * best:
                break
            else:
                alpha, bisections = math.sqrt(best * too_long), bisections + 1
        return best
