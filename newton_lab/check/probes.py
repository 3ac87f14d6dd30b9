"""Looking at f itself, where a quadratic model cannot be trusted."""

import enum
import math

import attrs
import numpy as np

from newton_lab.core.arrays import Vector, generic_direction, largest
from newton_lab.evaluation.objective import Objective

# A walk multiplies its length by this, up to FARTHEST times the size of x.
GROWTH, FARTHEST = 30.0, 50.0


class Shape(enum.Enum):
    """What f does along a ray."""

    FALLS = enum.auto()
    RISES = enum.auto()
    LEVEL = enum.auto()
    UNDEFINED = enum.auto()


@attrs.frozen(eq=False)
class Ray:
    """A walk's finding: f left its level at `length` along `direction`, or fell as far as that."""

    shape: Shape
    length: float
    direction: Vector


def walk(objective: Objective, x: Vector, direction: Vector, first: float, margin: float) -> Ray:
    """Follow x + t·direction from t = `first` until f has changed by more than `margin`."""
    fun, level, length = objective.value(x), 0.0, first
    while abs(change := objective.value(x + length * direction) - fun) <= margin:
        if length >= FARTHEST:
            return Ray(Shape.LEVEL, length, direction)
        level, length = length, GROWTH * length
    # After a long level stretch a valley may lie just before the wall, and be stepped over.
    for _ in range(12 if level > 0.01 and change > GROWTH**4 * margin else 0):
        if change < 0:
            break
        middle = (level + length) / 2
        if abs(between := objective.value(x + middle * direction) - fun) <= margin:
            level = middle
        else:
            length, change = middle, between
    if change > 0:
        return Ray(Shape.RISES if change < math.inf else Shape.UNDEFINED, length, direction)
    while length < FARTHEST:
        if not (further := objective.value(x + 2 * length * direction) - fun) < change:
            break
        length, change = 2 * length, further
    return Ray(Shape.FALLS, length, direction)


def falls_at_once(objective: Objective, x: Vector, ray: Ray) -> bool:
    """Whether f falls along the ray from a slope, rather than from a stationary point."""
    fun = objective.value(x)
    near, far = (fun - objective.value(x + length * ray.direction) for length in (1e-4, 1e-3))
    # Where f does not move at all so near, x is on a shelf: no saddle either.
    return near >= 0.05 * far


def is_one_sided(objective: Objective, x: Vector, rays: list[Ray], margin: float) -> bool:
    """Whether f is level far out in one sense only, as when it merely nears its least value."""
    length = max(ray.length for ray in rays)
    if length < 0.05 or any(ray.shape is Shape.UNDEFINED for ray in rays):
        return False
    fun, length = objective.value(x), max(length, 1.0)
    low, high = sorted(objective.value(x + length * ray.direction) - fun for ray in rays)
    return high > max(1e6 * max(low, margin), 1e-12 * (objective.start_fun - fun))


def poll(
    objective: Objective, x: Vector, axes: Vector, nearest: float, margin: float
) -> Vector | None:
    """A point lower than x by `margin`, sought along many directions at several distances."""
    fun, sizes = objective.value(x), objective.sizes(x)
    generic = [generic_direction(x.size, k) * sizes for k in range(min(2 * x.size, 40))]
    coordinates = np.diag(sizes) if x.size <= 200 else ()
    for direction in [*axes, *coordinates, *generic]:
        unit = direction / largest(direction / sizes)
        for length in (nearest, -nearest, 30 * nearest, -30 * nearest):
            if objective.value(point := x + length * unit) < fun - margin:
                return point
    return None
