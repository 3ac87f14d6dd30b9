"""Compare a quadratic model of f with f itself, further from x than the model was measured.

The model is given on principal axes, the longest first, and predicts a rise of t²/2 at t times an
axis whose curvature is 1. f is evaluated on both sides of x, at the t for which that rise equals
`change`. The even and the odd part of f must both match. One pair of values tests all axes at once,
along a sum of them; only if that fails is each axis tested alone. This test is ours.

Lengths are relative: the largest change of a variable, divided by its typical magnitude. A point
allows steps up to its `max_lengths`, which keep near x and within the bounds. Its `target_change`
is the quadratic term of f that its differences are sized for.
"""

import functools
import math
from typing import NamedTuple

import attrs
import numpy as np

from newton_lab.check.smoothness import Smoothness, generic_smoothness, smoothness_along
from newton_lab.core.arrays import Array, Mask, Vector, every, generic_direction, largest, norm
from newton_lab.evaluation.scaling import MAX_MISFIT
from newton_lab.models.check_point import MIN_COMPONENT, STEP_RATIO, CheckPoint, Source
from newton_lab.models.measure import fitted_steps
from newton_lab.models.quadratic import QuadraticModel

# A step along a doubtful axis may change f by up to this many times the wanted amount.
MAX_DOUBTFUL_OVERSHOOT = 1e3


class SortedAxes(NamedTuple):
    """The model's axes, divided into those along which it predicts f and the doubtful rest.

    `valid` is the model on the former. `doubtful` holds a step along each other axis, towards the
    side where f is lower. Over it the even part of f is about `change`, or else it is the longest
    allowed step. The methods return axes as rows, and divide these steps by √(2·change) for that.
    """

    valid: QuadraticModel
    doubtful: Array
    change: float

    def orthogonal_to(self, step: Vector, x_scale: Vector) -> Array:
        """Return the valid axes, and the combinations of doubtful ones orthogonal to `step`."""
        overlaps = (self.doubtful / x_scale) @ (step / x_scale)
        rest = np.linalg.svd(overlaps[None])[2][1:] @ self.doubtful / math.sqrt(2 * self.change)
        return np.vstack([self.valid.axes, rest])

    def stiffer_than(self, step: Vector, x_scale: Vector) -> Array:
        """Return the valid axes, and the doubtful ones whose steps are far shorter than `step`."""
        lengths = np.abs(self.doubtful / x_scale).max(axis=1)
        short = self.doubtful[lengths < MIN_COMPONENT * largest(step / x_scale)]
        return np.vstack([self.valid.axes, short / math.sqrt(2 * self.change)])


@attrs.frozen(eq=False, slots=False)
class ModelValidation:
    """The comparison at one point. f is evaluated only when a member needs it."""

    point: CheckPoint
    model: QuadraticModel
    change: float

    @functools.cached_property
    def is_testable(self) -> Mask:
        """Return which axes curve upward enough to reach `change` within the longest allowed step.

        If any direction lacks curvature, the longest axis is not testable. It lies near that
        direction, and its curvature may come only from the small angle between the two.
        """
        axes, is_curved = self.model.axes, self.model.curvatures > 1 - MAX_MISFIT
        is_curved[0] &= math.isclose(self.model.curvatures.min(), 1)
        lengths = self.point.lengths(axes) * math.sqrt(2 * self.change)
        return (lengths <= self.point.max_lengths(axes)) & is_curved

    @property
    def holds(self) -> bool:
        """Return whether every axis is testable, and the model predicts f along their sum."""
        return every(self.is_testable) and self._holds_jointly

    @property
    def holds_on_longest_axis(self) -> bool:
        """Return whether the model predicts f along its axis of least curvature.

        In a curved valley the errors along several axes can cancel in their sum, but not here.
        """
        weights = np.eye(1, len(self.model.axes)) * math.sqrt(2 * self.change)
        return bool(self._fits(weights, self.point.changes(weights @ self.model.axes))[0])

    def smoothness(self) -> Smoothness:
        """Return what f is like along the directions in which the model may have failed."""
        point = self.point
        found = Smoothness.SMOOTH if self.is_testable.all() else generic_smoothness(point)
        if found is not Smoothness.SMOOTH or not self.is_testable.any() or self._holds_jointly:
            return found
        near = point._replace(target_change=max(point.target_change, self.change / STEP_RATIO**2))
        axis = self._joint_weights @ self.model.axes / norm(self._joint_weights)
        return smoothness_along(near, axis, has_unit_curvature=point.source is Source.HESSIAN)

    def sorted_axes(self, least_change: float) -> SortedAxes:
        """Return the valid and the doubtful axes, tested at a rise of at least `least_change`.

        An axis is tested alone unless it has passed as a part of the sum.
        """
        axes, change = self.model.axes, max(self.change, least_change)
        asked = np.flatnonzero(~self.is_testable | (not self._holds_jointly))
        point = self.point._replace(target_change=change)
        flat = _flat_steps(point, axes[asked], self.is_testable[asked])
        steps, changes = flat or fitted_steps(point, axes[asked], MAX_DOUBTFUL_OVERSHOOT)
        multiples = point.lengths(steps) / point.lengths(axes[asked])
        fits = self._fits(np.eye(len(axes))[asked] * multiples[:, None], changes)
        fails = ~(fits & self.is_testable[asked])
        downhill = np.where(changes[0] <= changes[1], 1.0, -1.0)[:, None] * steps
        lowest_first = np.argsort(changes.min(axis=0)[fails])
        valid = self.model.part(~np.isin(np.arange(len(axes)), asked[fails]))
        valid = attrs.evolve(valid, curvatures=np.ones(len(valid.axes)))
        return SortedAxes(valid, downhill[fails][lowest_first], change)

    @functools.cached_property
    def _joint_weights(self) -> Vector:
        """Return a weight near ±1 for each testable axis, so that each one shows in their sum."""
        generic = generic_direction(len(self.model.axes))
        return (np.sign(generic) + generic) / 2 * self.is_testable

    @functools.cached_property
    def _holds_jointly(self) -> bool:
        """Return whether the sum of the testable axes fits the box, and the model holds on it."""
        weights = self._joint_weights[None] * math.sqrt(2 * self.change)
        step = weights @ self.model.axes
        if not weights.any() or self.point.evaluator.box.room(self.point.x, step)[0] < 1:
            return False
        return bool(self._fits(weights, self.point.changes(step))[0])

    def _fits(self, weights: Array, changes: Array) -> Mask:
        """Return for each row of weights on the axes whether f's two changes match the model."""
        squares, (up, down) = weights * weights, changes
        even = (up + down) / 2 - squares @ self.model.curvatures / 2
        odd = (up - down) / 2 - weights @ self.model.gradient
        allowed = MAX_MISFIT * squares.max(axis=1) / 2
        return np.asarray(np.maximum(np.abs(even), np.abs(odd)) <= allowed)


def _flat_steps(point: CheckPoint, axes: Array, is_testable: Mask) -> tuple[Array, Array] | None:
    """Return the longest steps along the axes and zero changes, if f is flat along their sum.

    This spares a test of each of many flat axes. The answer is None if f is not flat, if there are
    fewer than three axes, or if one is testable.
    """
    if len(axes) <= 2 or is_testable.any():
        return None
    steps = axes * (point.max_lengths(axes) / point.lengths(axes))[:, None]
    mean = generic_direction(len(axes))[None] @ steps / len(axes)
    is_flat = largest(point.changes(mean)) * len(axes) ** 2 < point.target_change
    return (steps, np.zeros((2, len(axes)))) if is_flat else None
