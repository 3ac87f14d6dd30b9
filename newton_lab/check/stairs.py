"""Tell whether noise explains why f does not look smooth at x, counting small jumps as noise.

An f that is computed in single precision is a staircase. Add a smooth term in double precision, and
f looks exact along the short line on which noise is usually measured, since that line lies within
one stair. So the noise is measured once more, on a line that crosses many stairs. This test is
ours.
"""

import attrs

from newton_lab.check.outcome import Remeasure
from newton_lab.check.tolerances import Tolerances
from newton_lab.core.arrays import generic_direction
from newton_lab.evaluation.noise import CLEAR_OF_NOISE, measure_noise
from newton_lab.models.measure import fitted_steps

# Jumps below this fraction of |f| are noise. Single precision makes jumps of 1e-7·|f|.
MAX_STAIR_HEIGHT = 1e-6


def allow_for_noise(tolerances: Tolerances) -> Remeasure | None:
    """Return a request to test x again if f has unexpected noise or low stairs, or else None.

    `tolerances.with_noise` gives the tolerances for the noise on the usual short line.
    """
    if tolerances.underrates_noise:
        return Remeasure.for_noise(tolerances)
    point, highest = tolerances.point, MAX_STAIR_HEIGHT * abs(tolerances.fun)
    harmless = max(tolerances.with_noise.f_tolerance, highest / CLEAR_OF_NOISE)
    if not (point.free.any() and highest > harmless) or tolerances.with_noise.is_noisy:
        return None
    # The line is so long that the quadratic term of f over it far exceeds the highest stair.
    axis = generic_direction(point.x.size) * point.step_scale
    (line,), _ = fitted_steps(point._replace(target_change=CLEAR_OF_NOISE * highest), axis[None])
    span = float(point.lengths(line))
    noise = measure_noise(point.evaluator, point.x, point.x_scale, harmless, span).level
    if not harmless < noise <= highest:
        return None
    hints = tolerances.hints._replace(start_noise=noise)  # the start had stairs too
    return Remeasure(attrs.evolve(tolerances, noise=noise, hints=hints), "f has stairs")
