"""Estimate the noise in a fit's residuals r: their scatter about a smooth curve.

r is sampled at four evenly spaced points on a line from x, for ever wider spacings. The third
difference of those vectors removes any parabola. It grows with the cube of the spacing where r is
smooth, in proportion at a kink, and with the square root while the spacing is below the stairs of
a rounded r. Only noise keeps its size. Each residual is a sample of its own, so far fewer points
are needed than for the noise of f. High differences are Moré and Wild's idea; the rest is ours.
"""

import itertools
import math

import numpy as np

from newton_lab.core.arrays import Vector, generic_direction, norm
from newton_lab.evaluation.jacobians import JacobianStencil
from newton_lab.evaluation.noise import SIGNIFICANCE

# The spacings, relative to the variables' scales.
NOISE_SPACINGS = 10.0 ** np.arange(-6, -1)


def noise_of_squares(stencil: JacobianStencil, x_scale: Vector) -> float:
    """Return the standard deviation that the noise in r gives to f = r·r, or 0 if none shows."""
    x, box, residuals = stencil.x, stencil.box, stencil.residuals
    line = box.inward(x, generic_direction(x.size) * x_scale, 3 * NOISE_SPACINGS[-1])
    levels = []
    for spacing in NOISE_SPACINGS:
        changes = stencil.evaluate(box.move(x, np.outer([1, 2, 3], spacing * line))) - residuals
        noise = np.array([3, -3, 1]).dot(changes) / math.sqrt(20)
        levels.append(
            (2 * norm(noise * residuals), SIGNIFICANCE**2 * norm(noise) < norm(changes[0]))
        )
    # A wave that is far shorter than the spacing also keeps its size, but then hides r's slope.
    pairs = itertools.pairwise(levels)
    return max((b for (a, _), (b, has_slope) in pairs if has_slope and b < 2 * a), default=0.0)
