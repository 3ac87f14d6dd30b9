"""Estimate the noise in a fit's residuals r: their scatter about a smooth curve.

r is sampled at four evenly spaced points on a line from x, for ever wider spacings. The third
difference of those vectors removes any parabola. It grows with the cube of the spacing where r is
smooth, and in proportion at a kink. Where r is rounded to a few digits, it grows with the square
root until the spacing spans a jump of r. Only noise keeps its size. Each residual is a sample of
its own, so far fewer points are needed than for the noise of f. Estimating noise from differences
of high order is Moré and Wild's idea; the rest is this library's own.
"""

import itertools
import math

import numpy as np

from newton_lab.core.arrays import Vector, generic_direction, norm
from newton_lab.evaluation.jacobians import JacobianStencil
from newton_lab.evaluation.noise import SIGNIFICANCE

# The spacings of the samples, relative to `x_scale`, the typical magnitudes of the variables.
NOISE_SPACINGS = 10.0 ** np.arange(-6, -1)


def noise_of_squares(stencil: JacobianStencil, x_scale: Vector) -> float:
    """Return the standard deviation that the noise in r gives to f = r·r, or 0 if none shows.

    Each spacing gives an estimate. It counts if it is less than twice that of the spacing before,
    and r changes by far more than its noise over the spacing. The largest that counts is returned.
    """
    x, box, residuals = stencil.x, stencil.box, stencil.residuals
    line = box.inward(x, generic_direction(x.size) * x_scale, 3 * NOISE_SPACINGS[-1])
    levels = []
    for spacing in NOISE_SPACINGS:
        changes = stencil.evaluate(box.move(x, np.outer([1, 2, 3], spacing * line))) - residuals
        # The third difference of independent noise has 1 + 9 + 9 + 1 = 20 times its variance.
        noise = np.array([3, -3, 1]).dot(changes) / math.sqrt(20)
        levels.append(
            (2 * norm(noise * residuals), SIGNIFICANCE**2 * norm(noise) < norm(changes[0]))
        )
    # An oscillation far shorter than the spacing also keeps its size, but then hides r's slope.
    pairs = itertools.pairwise(levels)
    return max((b for (a, _), (b, has_slope) in pairs if has_slope and b < 2 * a), default=0.0)
