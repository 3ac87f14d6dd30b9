"""Give each variable a scale: the size of a change that is large for that variable.

Finite differences, first steps and tolerances on x are all fractions of these scales. A variable's
scale is usually |x|. That is too small near zero, where a typical magnitude takes its place. It is
too large for a date or a map coordinate, which is large only because its origin is far away. Such
a variable is measured from a nearer origin. Both corrections are found from f, by rules of our own.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from newton_lab.core.arrays import EPSILON, Array, Vector

# A step must move some variable by this fraction of |x|, so that rounding alters the step by 0.1%.
MIN_DIFFERENCE_STEP = 1e3 * EPSILON
# The relative step of a single difference that looks for steepness, noise or a wrong derivative.
SUSPICION_STEP = 1e-7
# A value below this is treated as zero. Its square is still a number.
EFFECTIVE_ZERO = 1e-100
# A start below this may be a quantity in small units, or a stand-in for zero; f decides.
SMALL_START = 0.01
# A change of f by this fraction is more than noise or a negligible term would make.
SMALL_START_EFFECT = 1e-4
# Up to this many variables are each tested by evaluations of their own.
MAX_PROBED_VARIABLES = 100
# An origin is far away if f stops being quadratic within this fraction of |x|.
FAR_ORIGIN = 0.03
# f is not quadratic where it misses a parabola by this fraction of its change.
MAX_MISFIT = 0.2
# Noise seldom reaches this fraction of a quantity, so a change below it may be only noise.
CLEAR_CHANGE = 0.01
# In a search outward from a point, each step is this many times the last.
STRIDE = 4.0

# A function that returns f(start + step) − f(start), or NaN if that point is outside the bounds.
Change: TypeAlias = Callable[[Vector], float]


class Scaling(NamedTuple):
    """A variable's scale is its distance from `origin`, or else `typical` if that is larger."""

    origin: Vector
    typical: Vector

    @staticmethod
    def around(x: Vector, x_scale: Vector) -> "Scaling":
        """Return the scaling with these scales at x. An origin is 0 unless that is too far away."""
        return Scaling(np.where(x_scale < np.abs(x), x - np.copysign(x_scale, x), 0.0), x_scale)

    def at(self, x: Vector) -> Vector:
        """Return the scale of each variable at x."""
        return np.maximum(np.abs(x - self.origin), self.typical)

    def rescaled(self, x: Vector, x_scale: Vector) -> "Scaling":
        """Return a scaling with these scales at x, changing only the variables that need it."""
        return Scaling(*np.where(x_scale == self.at(x), self, Scaling.around(x, x_scale)))


def min_lengths(x: Vector, x_scale: Vector, directions: Array) -> Vector:
    """Return the length of the shortest step along each row that survives the rounding of x.

    The length of a step is the largest change of a variable in it, divided by its scale.
    """
    moves, coarse = np.abs(directions), np.maximum(x_scale, np.abs(x))
    ratios = (moves / x_scale).max(axis=-1) / (moves / coarse).max(axis=-1)
    return np.asarray(MIN_DIFFERENCE_STEP * np.fmax(ratios, 1.0))


def typical_magnitudes(start: Vector, fun: float, change: Change) -> Vector:
    """Return 1 for each variable, or |start| if that is small and doubling it changes f.

    All are 1 if `fun`, f at the start, is zero, or if there are too many small starts to probe.
    """
    typical = np.ones(start.size)
    small = (start * (np.abs(start) < SMALL_START)).nonzero()[0]
    for i in small if small.size <= MAX_PROBED_VARIABLES else ():
        if abs(change(start * (np.arange(start.size) == i))) > SMALL_START_EFFECT * abs(fun) > 0:
            typical[i] = abs(start[i])
    return typical


def local_scales(step: Vector, fun: float, slope: float, change: Change) -> Vector:
    """Return the scale of each variable whose origin is far away, and infinity for the others.

    Each |stepᵢ| is about |startᵢ|. `fun` is f at the start, and `slope` estimates its derivative
    along the step. f is probed only if it would change by its own magnitude within FAR_ORIGIN times
    the step, and then from near to far, because a user's f may fail far from the start.
    Too many variables to probe one by one are all given the same fraction of their starts.
    """
    scales = np.full(step.size, math.inf)
    if not abs(slope) * FAR_ORIGIN > abs(fun) > 0:
        return scales
    if not abs(change(MIN_DIFFERENCE_STEP * step)) < CLEAR_CHANGE * abs(slope) * SUSPICION_STEP:
        return scales  # the change does not shrink with the step, so it was noise or a jump
    first = max(SMALL_START_EFFECT * abs(fun / slope), MIN_DIFFERENCE_STEP)
    length, reached = _end_of_parabola(step, first, fun, math.inf, change)
    if length == math.inf or step.size > MAX_PROBED_VARIABLES:
        return np.where(step == 0, scales, length * np.abs(step))
    first, most = max(length / STRIDE**3, MIN_DIFFERENCE_STEP), max(abs(fun), reached)
    for i in step.nonzero()[0]:
        axis = step * (np.arange(step.size) == i)
        scales[i] = abs(step[i]) * _end_of_parabola(axis, first, fun, most, change)[0]
    return scales


def _end_of_parabola(
    step: Vector, t: float, fun: float, most: float, change: Change
) -> tuple[float, float]:
    """Return the multiple of `step` at which f leaves a parabola or has changed by `most`.

    Both directions are tried, at multiples that grow from t. The multiple is infinite if none below
    FAR_ORIGIN is found. Otherwise the second number is f's largest change before it.
    """
    nearer = near = np.full(2, math.nan)
    while t < FAR_ORIGIN:
        here = np.array([change(t * step), change(-t * step)])
        here[np.isinf(here)] = math.nan  # the edge of f's domain is no scale
        if np.isnan(here).all():
            break
        on_parabola = (STRIDE + STRIDE**2) * near - STRIDE**3 * nearer
        before = np.nanmax([0, *abs(near)])
        size = np.nanmax([before, *abs(here), CLEAR_CHANGE * abs(fun)])
        if size > most or (abs(here - on_parabola) > MAX_MISFIT * size).any():
            return t, float(before)
        nearer, near, t = near, here, STRIDE * t
    return math.inf, 0.0
