"""How much of f's value is noise: what third differences leave of it (Moré and Wild 2011).

Unlike theirs, the points are unevenly spaced, so that they cannot fall into step with a periodic
jitter; they lie to one side of x, which may be a kink; and the median counts, so that one jump
between them does not.
"""

import functools
from typing import NamedTuple

import numpy as np

from newton_lab.core.arrays import EPSILON, Array, Vector, generic_direction
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.stencils import batches, beside

# Ten points give seven third differences, of which one jump spoils only three.
_OFFSETS = np.cumsum(np.abs(generic_direction(10))) / 8
# The first span of the points, relative to the sizes; the widest; and the narrowest.
FIRST_SPAN, WIDEST, NARROWEST = 1e-5, 0.3, 1e-13
# From one span to the next noise stays, while a kink's share changes 30-fold and a cubic's more.
SPAN_FACTOR, SAME_NOISE = 30.0, 6.0
# The median magnitude of a standard normal variable.
_MEDIAN = 0.6745
# Above the numbers that have lost digits to underflow.
TINY = 1e-300


class Noise(NamedTuple):
    """The standard deviation of f about a smooth curve, and the value of that curve at x."""

    level: float
    smooth: float


def rounding(fun: float) -> float:
    """The least noise that a value can have."""
    return max(EPSILON * abs(fun) / 2, TINY)


def measure_noise(evaluator: Evaluator, x: Vector, sizes: Vector, harmless: float = 0.0) -> Noise:
    """The noise near x, or f's rounding if that is more. Below `harmless` it is not confirmed."""
    fun, span = evaluator.value(x), FIRST_SPAN
    least = rounding(fun)
    direction = evaluator.box.inward(x, generic_direction(x.size) * sizes, WIDEST)
    values = _sample(evaluator, x, span * direction)
    if _are_tied(values):
        while _are_tied(values) and span * SPAN_FACTOR <= WIDEST:
            span *= SPAN_FACTOR
            values = _sample(evaluator, x, span * direction)
        # f moves in stairs, and what exceeds the lowest of them is its shape.
        stairs = np.diff(np.unique(values[np.isfinite(values)]))
        stair = float(stairs.min()) if stairs.size else 0.0
        return Noise(max(least, min(max(_scatter(values), stair / 4), stair)), fun)
    noise = _scatter(values)
    while noise > max(harmless, SAME_NOISE * least) and span > NARROWEST:
        span /= SPAN_FACTOR
        values = _sample(evaluator, x, span * direction)
        if _are_tied(values):
            break
        if (closer := _scatter(values)) > noise / SAME_NOISE and closer < np.inf:
            # A descent ends on a lucky value, so the neighbours say more of f than f(x) does.
            is_level = np.ptp(values) < SAME_NOISE * (noise + closer)
            return Noise((noise + closer) / 2, max(fun, float(values.mean())) if is_level else fun)
        if closer < noise / SPAN_FACTOR**2:  # smooth at this span, so one more would show little
            span /= SPAN_FACTOR
        noise = closer
    return Noise(max(least, noise) if noise < np.inf else least, fun)


def _sample(evaluator: Evaluator, x: Vector, span: Vector) -> Vector:
    parts = batches(evaluator, _OFFSETS.size)
    return np.concatenate([beside(evaluator, x, np.outer(_OFFSETS[part], span)) for part in parts])


def _are_tied(values: Vector) -> bool:
    return bool(np.isfinite(values).all()) and 2 * len(set(values.tolist())) <= values.size


def _scatter(values: Vector) -> float:
    if not np.isfinite(values).all():
        return np.inf
    differences = np.sort(np.abs(_third_differences() @ (values - values[0])))
    return float(differences[differences.size // 2]) / _MEDIAN


@functools.cache
def _third_differences() -> Array:
    """A row for each four neighbours: weights of length 1 that give 0 on any parabola."""
    rows = np.zeros((_OFFSETS.size - 3, _OFFSETS.size))
    for i, row in enumerate(rows):
        row[i : i + 4] = np.linalg.svd(np.vander(_OFFSETS[i : i + 4], 3))[0][:, 3]
    return rows
