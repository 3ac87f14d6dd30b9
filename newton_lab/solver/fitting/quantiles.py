"""Quantiles of the normal distribution and of Student's t, without SciPy.

The quantiles of χ² and of F with one degree of freedom in the numerator are their squares.

With t = √ν·tan θ, the density of Student's t with ν degrees of freedom is proportional to
cos^(ν−1) θ. Its tail is integrated by Gauss–Legendre quadrature, and inverted by Newton's method.
"""

import functools
import math
from statistics import NormalDist

import numpy as np

from newton_lab.core.validation import require_real

# The probability that a normal variable lies within one standard deviation of its mean.
ONE_SIGMA = 0.6826894921370859
# The integrand is close to exp(−νθ²/2), so it is negligible where θ√ν exceeds this.
TAIL_CUTOFF = 14.0
# This many nodes integrate that bell to rounding.
QUADRATURE_NODES = 64
# Newton's method needs about as many steps as the tail has factors of e, which is at most 37.
MOST_QUANTILE_STEPS = 60


def as_level(level: object) -> float:
    """Return a confidence level after checking it."""
    if not 0 < (number := require_real("level", level)) < 1:
        raise ValueError(
            f"level must be a probability between 0 and 1, such as 0.95 for 95%; got {level}"
        )
    return number


@functools.lru_cache(maxsize=64)
def two_sided_quantile(level: float, freedom: int | None) -> float:
    """Return the q with P(|T| ≤ q) = level, where T is Student's t, or normal for None."""
    if freedom is None:
        return -NormalDist().inv_cdf((1 - level) / 2)
    if freedom < 1:
        return math.nan
    nodes, weights = np.polynomial.legendre.leggauss(QUADRATURE_NODES)
    top = min(math.pi / 2, TAIL_CUTOFF / math.sqrt(freedom))

    def tail(angle: float) -> float:
        half = (top - angle) / 2
        return half * float(weights @ np.cos(top - half * (1 + nodes)) ** (freedom - 1))

    # The tail is convex and falls, so the iterates rise to the root from 0.
    wanted, angle = (1 - level) * tail(0.0), 0.0
    for _ in range(MOST_QUANTILE_STEPS):
        following = angle + (tail(angle) - wanted) / math.cos(angle) ** (freedom - 1)
        if following <= angle:
            break
        angle = following
    return math.sqrt(freedom) * math.tan(angle)
