"""Inexact line searches on φ(alpha) = f(x + alpha·p), for a direction p that leads downhill.

Each returns a step length alpha, which is 0 if no trial lowered f enough for Armijo's condition.
"""

import math
from typing import Protocol

import attrs

from newton_lab.core.arrays import EPSILON

# Armijo's condition: a step must achieve this fraction of the reduction −alpha·φ′(0).
ARMIJO = 1e-4
# A trial of the Goldstein search is at most this many times the one before.
MAX_TRIAL_GROWTH = 4.0
# It is at least this fraction of the one before.
MIN_TRIAL_FRACTION = 0.1
# This many trials cross twenty orders of magnitude, or six if each is half of the last.
MAX_GOLDSTEIN_TRIALS = 20
# This many bisections leave a billionth of the interval.
MAX_WOLFE_TRIALS = 30


class Ray(Protocol):
    """The function φ along the direction, and a first alpha to try, `guess`."""

    guess: float

    def value(self, alpha: float) -> float:
        """Return φ(alpha)."""

    def slope(self, alpha: float) -> float:
        """Return φ′(alpha)."""


@attrs.frozen
class Goldstein:
    """A search for low ≤ (φ(alpha) − φ(0)) / (alpha·φ′(0)) ≤ high, by values alone.

    That ratio is 1/2 at the minimum of a parabola, above it for a shorter step and below it for a
    longer one.
    """

    low: float
    high: float

    def __call__(self, ray: Ray) -> float:
        """Return the first alpha that meets the conditions, or else the best that was tried.

        A step that lowers f but is too long is shortened once. One that is too short is accepted
        once it is at least MAX_TRIAL_GROWTH times the guess.
        """
        fun, slope, alpha = ray.value(0), ray.slope(0), ray.guess
        best, best_fun, too_long = 0.0, fun, math.inf
        for _ in range(MAX_GOLDSTEIN_TRIALS):
            if not -slope * alpha > EPSILON * abs(fun):
                break
            value = ray.value(alpha)
            ratio = (value - fun) / (slope * alpha)
            # The parabola with φ(0), φ′(0) and φ(alpha) has its minimum at this multiple of alpha.
            to_vertex = 0.5 / (1 - ratio) if ratio < 1 else math.inf
            if ratio > ARMIJO and value < best_fun:
                best, best_fun = alpha, value
                if ratio < self.low:
                    return min(alpha, alpha * to_vertex, key=ray.value)
                if ratio <= self.high or alpha >= MAX_TRIAL_GROWTH * ray.guess:
                    break
            else:
                too_long = alpha
            if too_long == math.inf:
                alpha *= min(to_vertex, MAX_TRIAL_GROWTH)
            elif best == 0:
                alpha *= min(max(to_vertex, MIN_TRIAL_FRACTION), 0.5)
            elif too_long <= 2 * best:
                break
            else:
                alpha = math.sqrt(best * too_long)
        return best


# With the user's gradient a trial costs as much as an iteration, so nearly any step is accepted.
LOOSE_SEARCH = Goldstein(0.0, 0.85)
# Beside a finite-difference gradient a trial is cheap, so a more exact search pays.
TIGHT_SEARCH = Goldstein(0.3, 0.7)


def weak_wolfe(
    ray: Ray, c1: float = ARMIJO, c2: float = 0.5, sign: float = 1.0, cut: float = 2.0
) -> float:
    """Return an alpha with φ(alpha) ≤ φ(0) + c1·alpha·φ′(0) and φ′(alpha) ≥ c2·φ′(0).

    The search doubles and bisects, as Lewis and Overton's does. It does not interpolate, and so
    does not land on a kink. If no trial meets both conditions, the longest that met the first is
    returned. Until one has, each trial is the last divided by `cut`. With a `sign` of −1 the search
    runs along −p, and alpha is negative.
    """
    fun, slope = ray.value(0), sign * ray.slope(0)
    low, high, alpha = 0.0, math.inf, ray.guess
    for _ in range(MAX_WOLFE_TRIALS):
        if not -slope * alpha > EPSILON * abs(fun):
            break
        if not ray.value(sign * alpha) < fun + c1 * alpha * slope:
            high = alpha
        elif sign * ray.slope(sign * alpha) < c2 * slope:
            low = alpha
        else:
            return sign * alpha
        alpha = min(2 * alpha, (low + high) / (2 if low else cut))
    return sign * low
