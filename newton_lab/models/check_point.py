"""A point at which f is probed by finite steps, and the limits on those steps.

The relative length of a step is the largest change of a variable in it, divided by that variable's
scale. Steps are chosen so that the quadratic term of f reaches a given `target_change` over them.
That makes their lengths independent of the units of x and of f.
"""

import enum
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from newton_lab.core.arrays import Array, Mask, Vector
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.noise import rounding_error
from newton_lab.evaluation.scaling import Scaling, min_lengths
from newton_lab.evaluation.stencils import axis_steps, values_both_ways

# No difference has a greater relative length than this.
MAX_DIFFERENCE_STEP = 0.25
# The first guess at a relative length. If f changes by its own magnitude over one scale, its
# quadratic term is 1e-7 of that over this length, which is the usual target change.
FIRST_DIFFERENCE_STEP = 3e-4
# The error of a gradient's forward difference grows with the step, which is therefore this
# fraction of the step for values.
GRADIENT_STEP_FRACTION = 0.01
# A component below this fraction of a step's length may be only the error of its direction.
MIN_COMPONENT = 0.01
# Where f is compared at several lengths, each is this many times the last.
STEP_RATIO = 8.0


class Source(enum.IntEnum):
    """The highest derivative from the user that is still trusted."""

    VALUES = 0
    GRADIENT = 1
    HESSIAN = 2


class CheckPoint(NamedTuple):
    """The point x, where f has the value `fun` and a noise of standard deviation `noise`.

    `x_scale` holds the typical magnitude of each variable. The `free` variables are those that are
    not on a bound.
    """

    evaluator: Evaluator
    x: Vector
    fun: float
    x_scale: Vector
    free: Mask
    noise: float
    target_change: float
    source: Source

    @property
    def gradient(self) -> Callable[[Vector], Vector] | None:
        """Return the user's gradient function, or None if there is none or it is not trusted."""
        is_trusted = self.source > Source.VALUES and self.evaluator.has_gradient
        return self.evaluator.gradient if is_trusted else None

    @property
    def scaling(self) -> Scaling:
        """Return the rule that gives the scales at other points than x."""
        return Scaling.around(self.x, self.x_scale)

    @property
    def step_scale(self) -> Vector:
        """Return a guess at 1/√Hᵢᵢ for each free variable, where H is the Hessian; else 0."""
        return self.free * self.x_scale * (FIRST_DIFFERENCE_STEP / self.target_multiple)

    @property
    def target_multiple(self) -> float:
        """Return the multiple t of an axis of curvature 1 at which t²/2 is the target change."""
        return math.sqrt(2 * self.target_change)

    def coordinate_axes(self) -> Array:
        """Return a row for each free variable: a step along it of the guessed curvature 1.

        The rows are shortened by GRADIENT_STEP_FRACTION for differences of an accurate gradient.
        """
        is_clean = self.source is Source.GRADIENT and self.noise <= rounding_error(self.fun)
        lengths = self.step_scale * (GRADIENT_STEP_FRACTION if is_clean else 1.0)
        return axis_steps(self.x.size, self.free.nonzero()[0], lengths[self.free])

    def masked(self, array: Array) -> Array:
        """Return the array with 0 for the variables on a bound, whose entries may be infinite."""
        return array if self.evaluator.box.bounds is None else np.where(self.free, array, 0.0)

    def lengths(self, steps: Array) -> Vector:
        """Return the relative length of each row."""
        return np.asarray(np.abs(steps / self.x_scale).max(axis=-1))

    def min_lengths(self, axes: Array) -> Vector:
        """Return the least relative length along each row that survives the rounding of x."""
        return min_lengths(self.x, self.x_scale, axes)

    def max_lengths(self, axes: Array) -> Vector:
        """Return the greatest relative length along each row, so that two steps fit the bounds."""
        if self.evaluator.box.bounds is None:
            return np.full(len(axes), MAX_DIFFERENCE_STEP)
        room = self.evaluator.box.room(self.x, axes) * self.lengths(axes)
        return np.minimum(room / 2, MAX_DIFFERENCE_STEP)

    def moved_by(self, steps: Array) -> Mask:
        """Return which variables have more than a negligible component in any of the rows."""
        least = MIN_COMPONENT * self.lengths(steps)[:, None]
        return np.asarray((np.abs(steps / self.x_scale) > least).any(axis=0))

    def changes(self, steps: Array) -> Array:
        """Return the rows f(x + step) − f(x) and f(x − step) − f(x), a column for each step."""
        return values_both_ways(self.evaluator, self.x, steps) - self.fun
