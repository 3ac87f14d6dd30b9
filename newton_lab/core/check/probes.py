"""Looking at f itself, where a quadratic model cannot be trusted."""

import enum
import math

import attrs

from newton_lab.core.arrays import Vector, generic_direction, largest
from newton_lab.core.objective import Objective

# A walk multiplies its length by this, up to FARTHEST times the size of x.
GROWTH, FARTHEST = 6.0, 100.0


class Shape(enum.Enum):
    """What f does along a ray."""

    FALLS = enum.auto()
    RISES = enum.auto()
    LEVEL = enum.auto()
    UNDEFINED = enum.auto()


@attrs.frozen(eq=False)
class Ray:
    """A walk's finding: `length` is where f left its level, `end` the point reached."""

    shape: Shape
    length: float
    end: Vector


def walk(objective: Objective, x: Vector, direction: Vector, first: float, margin: float) -> Ray:
    """Follow x + t·direction from t = `first` until f has changed by more than `margin`."""
    fun, level, length = objective.value(x), 0.0, first
    while abs(change := objective.value(x + length * direction) - fun) <= margin:
        if length >= FARTHEST:
            return Ray(Shape.LEVEL, length, x)
        level, length = length, GROWTH * length
    # After a long level stretch a valley may lie just before the wall, and be stepped over.
    for _ in range(12 if level > 0.01 else 0):
        if change < 0:
            break
        middle = (level + length) / 2
        if abs(between := objective.value(x + middle * direction) - fun) <= margin:
            level = middle
        else:
            length, change = middle, between
    if change > 0:
        return Ray(Shape.RISES if change < math.inf else Shape.UNDEFINED, length, x)
    while length < FARTHEST:
        if not (further := objective.value(x + 2 * length * direction) - fun) < change:
            break
        length, change = 2 * length, further
    return Ray(Shape.FALLS, length, x + length * direction)


def poll(
    objective: Objective, x: Vector, axes: Vector, nearest: float, margin: float
) -> Vector | None:
    """A point lower than x by `margin`, sought along many directions at several distances."""
    fun, sizes = objective.value(x), objective.sizes(x)
    generic = [generic_direction(x.size, k) * sizes for k in range(min(2 * x.size, 40))]
    for direction in [*axes, *generic]:
        unit = direction / largest(direction / sizes)
        for length in (nearest, -nearest, 30 * nearest, -30 * nearest):
            if objective.value(point := x + length * unit) < fun - margin:
                return point
    return None
