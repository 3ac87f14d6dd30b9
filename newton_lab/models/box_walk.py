"""Walk towards the minimiser of a convex quadratic model without leaving the bounds.

The walk goes straight towards the minimiser until a variable meets a bound. That variable is held
there, and the walk turns towards the minimiser over the others. The model falls all the way. No
bound is released again, which is left to the solver's next iteration.

The inverse Hessian is given as G = FᵀF. Holding variable i projects column i out of the factor F,
and moves the minimiser along column i of G. So each bound costs one update of rank one.
"""

import math
from collections.abc import Callable

import numpy as np

from newton_lab.core.arrays import EPSILON, Array, Mask, Vector

# A step to a bound is longer by this fraction, so that rounding cannot leave it short.
PAST_ROUNDING = 8 * EPSILON


def walk_within(
    gaps: tuple[Vector, Vector],
    step: Vector,
    held: Mask,
    minimiser: Vector,
    factor: Array,
    check_clock: Callable[[], None] = lambda: None,
) -> tuple[Vector, Mask]:
    """Return the step from x at which the walk ends, and the variables that are held there.

    `gaps` are the distances from x to its lower and upper bounds. The walk starts at x + step with
    the variables `held` on their bounds, and the model is least at x + minimiser.
    """
    (below, above), step, held, rest = gaps, step.copy(), held.copy(), factor
    least = EPSILON**2 * np.einsum("ij,ij->j", factor, factor)  # a shorter column is rounding
    meeting = (held & (least > 0)).nonzero()[0].tolist()
    while True:
        for i in meeting:
            check_clock()
            column, held[i] = rest[:, i], True
            if (square := column.dot(column)) > least[i]:
                turn = column.dot(rest) / square
                minimiser = minimiser + (step[i] - minimiser[i]) * turn
                rest = rest - column[:, None] * turn
        way = np.where(held, 0.0, minimiser - step)
        fractions = np.where(way == 0, math.inf, (np.where(way > 0, above, -below) - step) / way)
        if not fractions[i := int(fractions.argmin())] < 1:
            return step + way, held
        step += max(fractions[i], 0.0) * way
        step[i], meeting = (above[i] if way[i] > 0 else -below[i]) * (1 + PAST_ROUNDING), [i]
