"""How far to go along a line that leads downhill. Each rule returns 0 if no step helps."""

import math
from typing import Protocol

import attrs

from newton_lab.core.arrays import EPSILON

# Armijo's constant: any real decrease will do.
ENOUGH = 1e-4
# A trial is at most this many times the last, and at least a tenth of it.
GROWTH, DEEPEST_CUT = 4.0, 0.1
# Twenty cuts cross twenty orders of magnitude, or six if they are halvings.
MOST_TRIALS = 20
# Thirty bisections leave a billionth of the interval.
MOST_BISECTIONS = 30


class Ray(Protocol):
    """φ(alpha) = f(x + alpha·p), its slope, and a first alpha to try."""

    guess: float

    def value(self, alpha: float) -> float: ...
    def slope(self, alpha: float) -> float: ...


@attrs.frozen
class Goldstein:
    """An alpha that gains between `low` and `high` of what the slope at 0 promises.

    The minimum of a parabola gains a half. A trial costs one value of f and no gradient.
    """

    low: float
    high: float

    def __call__(self, ray: Ray) -> float:
        fun, slope, alpha = ray.value(0), ray.slope(0), ray.guess
        best, best_fun, too_long = 0.0, fun, math.inf
        for _ in range(MOST_TRIALS):
            if not -slope * alpha > EPSILON * abs(fun):
                break
            value = ray.value(alpha)
            share = (value - fun) / (slope * alpha)
            to_vertex = 0.5 / (1 - share) if share < 1 else math.inf
            if share > ENOUGH and value < best_fun:
                best, best_fun = alpha, value
                if share < self.low:
                    return min(alpha, alpha * to_vertex, key=ray.value)
                if share <= self.high or alpha >= GROWTH * ray.guess:
                    break
            else:
                too_long = alpha
            if too_long == math.inf:
                alpha *= min(to_vertex, GROWTH)
            elif best == 0:
                alpha *= min(max(to_vertex, DEEPEST_CUT), 0.5)
            elif too_long <= 2 * best:
                break
            else:
                alpha = math.sqrt(best * too_long)
        return best


# With a gradient a trial costs as much as an iteration; without one it is cheap beside it.
WITH_GRADIENT, WITHOUT_GRADIENT = Goldstein(0.0, 0.85), Goldstein(0.3, 0.7)


def weak_wolfe(
    ray: Ray, c1: float = ENOUGH, c2: float = 0.5, sense: float = 1.0, cut: float = 2.0
) -> float:
    """φ(alpha) ≤ φ(0) + c1·alpha·φ′(0) and φ′(alpha) ≥ c2·φ′(0), by doubling and bisection.

    It does not interpolate, and so does not land on a kink (Lewis and Overton 2013). If no alpha
    meets both conditions, it gives the longest that met the first. Until one has, a trial is
    divided by `cut`.
    """
    fun, slope = ray.value(0), sense * ray.slope(0)
    low, high, alpha = 0.0, math.inf, ray.guess
    for _ in range(MOST_BISECTIONS):
        if not -slope * alpha > EPSILON * abs(fun):
            break
        if not ray.value(sense * alpha) < fun + c1 * alpha * slope:
            high = alpha
        elif sense * ray.slope(sense * alpha) < c2 * slope:
            low = alpha
        else:
            return sense * alpha
        alpha = min(2 * alpha, (low + high) / (2 if low else cut))
    return sense * low
