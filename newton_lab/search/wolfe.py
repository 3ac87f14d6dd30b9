import math

import attrs

from newton_lab.core import validation
from newton_lab.search.line import Line, LineSearch

# Values of f within this fraction of each other may differ by rounding alone.
ROUNDING = 1e-14
MOST_TRIALS = 60


@attrs.frozen(kw_only=True)
class StrongWolfe(LineSearch):
    """An alpha with φ(alpha) ≤ φ(0) + c1·alpha·φ′(0) and |φ′(alpha)| ≤ c2·|φ′(0)|.

    Nocedal and Wright's algorithms 3.5 and 3.6 in one loop, with these departures: where the
    change of f drowns in rounding, φ′(alpha) ≤ (2·c1 − 1)·φ′(0) replaces the first condition
    (Hager and Zhang 2005); along an uphill direction it steps backwards; and if no alpha meets
    both conditions, as at a kink, it returns the lowest point found.
    """

    __nl_name__ = "strong-wolfe"

    c1: float = attrs.field(default=1e-4, validator=validation.fraction)
    c2: float = attrs.field(default=0.9, validator=validation.fraction)

    def __attrs_post_init__(self) -> None:
        validation.require_below("c1", self.c1, "c2", self.c2)

    def find_step(self, line: Line) -> float:
        fun, slope = line.value(0), line.slope(0)
        if not 0 < abs(slope) < math.inf:
            return 0.0
        best, best_fun, best_slope = 0.0, fun, slope
        # The far end of an interval that holds a good alpha, once there is one.
        end = end_fun = end_slope = math.nan
        alpha = math.copysign(line.guess, -slope)
        for _ in range(MOST_TRIALS):
            value = line.value(alpha)
            drowned = abs(value - fun) <= ROUNDING * abs(fun)
            lower = drowned or best_fun > value <= fun + self.c1 * alpha * slope
            new_slope = line.slope(alpha) if lower else math.nan
            if not math.isfinite(new_slope) or (drowned and new_slope / slope < 2 * self.c1 - 1):
                end, end_fun, end_slope = alpha, value, new_slope
            elif abs(new_slope) <= self.c2 * abs(slope):
                return alpha
            else:
                if new_slope * (alpha - best) > 0:
                    end, end_fun, end_slope = best, best_fun, best_slope
                best, best_fun, best_slope = alpha, value, new_slope
            if math.isnan(end):
                alpha *= 4
            elif abs(end - best) <= line.resolution:
                break
            else:
                span = end - best
                alpha = best + span * _part(end_fun - best_fun, best_slope * span, end_slope * span)
        return best if best_fun < fun else 0.0


def _part(change: float, first_slope: float, last_slope: float) -> float:
    """Where in [0, 1] the interpolating cubic is least; a parabola if `last_slope` is NaN."""
    cubic = first_slope + last_slope - 2 * change if math.isfinite(last_slope) else 0.0
    square = change - first_slope - cubic
    discriminant = square * square - 3 * cubic * first_slope
    denominator = square + math.sqrt(discriminant) if discriminant >= 0 else math.nan
    # Staying off both ends shrinks the interval by a tenth at least.
    return min(0.9, max(0.1, -first_slope / denominator)) if denominator > 0 else 0.5
