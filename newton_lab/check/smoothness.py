"""Tell a smooth f from a kink or a jump, by how its second difference grows with the step.

Along a line through x, f(x + h) + f(x − h) − 2f(x) grows like h² or faster if f is smooth, like h
at a kink, and not at all across a jump or in noise. The power is read from steps of h, 8h and 64h,
where h is the step that changes f by the point's `target_change`. This test is ours.

That change is the quadratic term of f over a finite difference.
Lengths are relative: the largest change of a variable, divided by its typical magnitude.
"""

import enum
import math

import numpy as np

from newton_lab.core.arrays import Vector, generic_direction, largest
from newton_lab.evaluation.noise import SIGNIFICANCE
from newton_lab.evaluation.scaling import MAX_MISFIT
from newton_lab.models.check_point import STEP_RATIO, CheckPoint
from newton_lab.models.measure import fitted_steps

# A second difference that grows with a lower power than this shows a kink.
KINK_POWER = 1.5
# One that grows with a lower power than this shows a jump.
JUMP_POWER = 0.5
# The steps 8h and 64h are left out above this length. Further out even a smooth f may grow more
# slowly than h².
MAX_SMOOTHNESS_STEP = 0.02


class Smoothness(enum.Enum):
    """What f is like along a line, at the length of a finite difference."""

    SMOOTH = enum.auto()
    KINK = enum.auto()
    KINK_OR_NOISE = enum.auto()
    BARRIER = enum.auto()
    """f jumps, to a finite value or to infinity."""
    DOMAIN_BOUNDARY = enum.auto()
    """f is NaN or raises an error."""
    WRONG_SLOPE = enum.auto()
    """f is smooth, but its derivative is not that of the user's gradient."""
    WRONG_CURVATURE = enum.auto()
    """f is smooth, but its curvature is not that of the user's Hessian."""

    @property
    def is_kink(self) -> bool:
        """Return whether f seems continuous, with a jump in its derivative."""
        return self in (Smoothness.KINK, Smoothness.KINK_OR_NOISE)

    @property
    def is_nonsmooth(self) -> bool:
        """Return whether f has a kink or a jump, or is not finite."""
        return self.is_kink or self in (Smoothness.BARRIER, Smoothness.DOMAIN_BOUNDARY)

    @property
    def may_be_noise(self) -> bool:
        """Return whether f's noise should be measured before this finding is believed."""
        return self not in (Smoothness.SMOOTH, Smoothness.KINK, Smoothness.WRONG_CURVATURE)


def generic_smoothness(point: CheckPoint) -> Smoothness:
    """Return the smoothness along a fixed direction that moves every variable not on a bound.

    Each component is in proportion to `step_scale`, a guess at 1/√Hᵢᵢ for the Hessian H.
    """
    return smoothness_along(point, generic_direction(point.x.size) * point.step_scale)


def smoothness_along(
    point: CheckPoint, axis: Vector, has_unit_curvature: bool = False
) -> Smoothness:
    """Return the smoothness along `axis`.

    If f is smooth, the user's gradient is compared with its slope.
    `has_unit_curvature` says that the user's Hessian H has axisᵀ·H·axis = 1, which is then tested.
    """
    (step,), changes = fitted_steps(point, axis[None])
    length = float(point.lengths(step))
    longest = min(MAX_SMOOTHNESS_STEP, point.max_lengths(axis[None])[0])
    multiples = [m for m in (STEP_RATIO, STEP_RATIO**2) if m * length <= longest]
    changes = np.hstack([changes, point.changes(np.outer(multiples, step))])
    if not np.isfinite(changes[:, :2]).all():
        ends = point.evaluator.box.move(point.x, np.outer([1, -1, STEP_RATIO, -STEP_RATIO], step))
        is_undefined = any(map(point.evaluator.is_undefined, ends))
        return Smoothness.DOMAIN_BOUNDARY if is_undefined else Smoothness.BARRIER
    even, odd = np.abs(changes[0] + changes[1]) / 2, (changes[0] - changes[1]) / 2
    noise = SIGNIFICANCE * point.noise
    found = _by_powers(np.log(even[1:] / even[:-1])[even[:-1] > noise] / math.log(STEP_RATIO))
    if found is not Smoothness.SMOOTH:
        return found
    if point.gradient and multiples:
        cubic_term = abs(odd[1] / STEP_RATIO - odd[0]) / STEP_RATIO
        given = point.masked(point.gradient(point.x)) @ step
        if not abs(odd[0] - given) <= MAX_MISFIT * even[0] + noise + cubic_term:
            return Smoothness.WRONG_SLOPE
    expected = (length / point.lengths(axis)) ** 2 / 2
    is_wrong = has_unit_curvature and abs(even[0] - expected) > MAX_MISFIT * expected + noise
    return Smoothness.WRONG_CURVATURE if is_wrong else Smoothness.SMOOTH


def _by_powers(powers: Vector) -> Smoothness:
    """Return the smoothness that these powers show, each from one step to eight times that step.

    A first power well above 2 may come from a kink just beyond h, so the second counts too.
    `MAX_MISFIT`, the fraction by which f may miss a parabola, also serves as the powers' tolerance.
    """
    if not powers.size or abs(powers[0] - 2) < MAX_MISFIT / 2 or not powers.min() < KINK_POWER:
        return Smoothness.SMOOTH
    if powers.size > 1 and largest(powers - 1) < MAX_MISFIT:
        return Smoothness.KINK
    return Smoothness.BARRIER if powers.min() < JUMP_POWER else Smoothness.KINK_OR_NOISE
