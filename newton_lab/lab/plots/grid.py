"""Values of f over a box."""

import numpy as np

from newton_lab.core.arrays import Array, Function, Vector
from newton_lab.evaluation.calls import Calls, Functions


def ticks(box: Array, count: int) -> list[Vector]:
    """Even values along each side, none of them outside it by rounding."""
    return [np.linspace(low, high, count).clip(low, high) for low, high in box]


def sample(function: Function, *axes: Vector) -> Array:
    """f on the grid, indexed [y, x]; NaN where it is undefined."""
    values = values_at(function, np.stack(np.meshgrid(*axes), axis=-1))
    if np.isnan(values).all():
        raise ValueError("f is not finite anywhere in the box")
    return values


def values_at(function: Function, points: Array) -> Array:
    """f at each point, whose coordinates run along the last axis; NaN where it is undefined."""

    def value_only(x: Vector) -> object:
        answer = function(x)
        return answer[0] if isinstance(answer, tuple) else answer

    calls = Calls(Functions(value_only))  # type: ignore[arg-type]
    values = np.full(points.shape[:-1], np.nan)
    with np.errstate(all="ignore"):
        for index in np.ndindex(values.shape):
            try:
                values[index] = calls.value(points[index], False)[0]
            except ZeroDivisionError:  # a grid is apt to land exactly on a pole
                continue
    return np.where(np.isfinite(values), values, np.nan)
