"""The observed order of convergence of a run.

A step's gain is the logarithm of the factor by which it cut the error. Gains are constant in
linear convergence, grow in superlinear convergence, and double in quadratic convergence.
"""

import math
from typing import Literal

import attrs
import numpy as np

from newton_lab.core.arrays import Vector, VectorLike, norm
from newton_lab.core.steps import Steps
from newton_lab.core.validation import as_point

# Errors below this part of x's size, some hundred units in the last place, are rounding.
_ROUNDING = 1e-13
# An error still at _FULL_SIZE of the largest would shrink by _FULL_SIZE² in a step of order 3.
# A fall by _COLLAPSE is beyond that, yet within the accuracy of differences and line searches.
_FULL_SIZE, _COLLAPSE = 1e-2, 1e-6
# Gains within this factor of each other are one rate: order 1.1 would pass it in three steps.
_STEADY = 1.25
# Any two gains fit some order, so a third is the least that can bear it out.
_FEWEST_GAINS = 3
# Uneven gains are averaged over quarters of the run, each of at least two pairs of steps.
_FEWEST_UNEVEN_GAINS = 16
# Between the secant method's 1.62 and Newton's 2.
_NEARLY_TWO = 1.75
# Gains that grow by this factor have left the band of _STEADY with room to spare.
_GROWTH = 1.4
_SUBLINEAR_GAIN = 3.0
_DIGIT = math.log(10)


@attrs.frozen
class ConvergenceOrder:
    """How the errors fell at the end of a run: about e ← ratio·e^order, or at once if "finite"."""

    kind: Literal["unknown", "sublinear", "linear", "superlinear", "quadratic", "finite"]
    order: float = math.nan
    ratio: float = math.nan

    def __str__(self) -> str:
        return f"linear ({self.ratio:.3g})" if self.kind == "linear" else self.kind


_UNKNOWN = ConvergenceOrder("unknown")


def convergence_order(steps: Steps, *, minimum: VectorLike | None = None) -> ConvergenceOrder:
    """Classify the end of a run, from the distances to `minimum` or else from the step lengths.

    It is "finite" if a step of full size arrived, and "unknown" if too few steps bear out an
    order, or if the errors did not fall.
    """
    errors, size = steps.lengths, max(norm(steps.points[-1]), 1e-3 * norm(steps.start))
    # A method that holds several points can pause without having arrived.
    doubt = steps[-1].x_spread if steps else 0.0
    if minimum is not None:
        point = as_point(minimum, "minimum")
        if point.shape != steps.start.shape:
            raise ValueError(f"minimum must have shape {steps.start.shape}, got {point.shape}")
        if steps.is_complete:
            errors, doubt = np.linalg.norm(steps.points - point, axis=1), 0.0
    if _collapses(errors, size, doubt):
        return ConvergenceOrder("finite", math.inf, 0.0)
    depths = _depths(errors[errors > _ROUNDING * size])
    if depths.size <= _FEWEST_GAINS or depths[-1] - depths[0] < 1:
        return _UNKNOWN
    return _steady(depths) or _quadratic(depths) or _superlinear(depths) or _on_average(depths)


def _collapses(errors: Vector, size: float, doubt: float) -> bool:
    """Whether next to nothing is left after the last error of full size."""
    (full,) = np.nonzero(errors > max(_FULL_SIZE * errors.max(initial=0), _COLLAPSE * size))
    if not full.size or full[-1] == errors.size - 1:
        return False
    return bool(errors[full[-1] + 1 :].max(initial=doubt) <= _COLLAPSE * errors[full[-1]])


def _depths(errors: Vector) -> Vector:
    """The logarithm of how far each error is below the largest, until rounding takes over."""
    if errors.size:
        errors = errors[: int(errors.argmin()) + 1]
    depths: Vector = np.log(errors.max(initial=0) / errors)
    gains = np.diff(depths)
    # A gain of two digits that then halves has run into the noise of f.
    while gains.size > 2 and gains[-2] > 2 * _DIGIT and gains[-1] < gains[-2] / 2:
        gains, depths = gains[:-1], depths[:-1]
    return depths


def _steady(depths: Vector) -> ConvergenceOrder | None:
    """No faster than linear, if the last gains agree: singly, or in pairs where the path zigzags.

    Three can agree by chance, so a rate needs a fourth. They must also cut the error by e, since
    the small gains of a sublinear run look steady from close by.
    """
    for stride in (1, 2):
        gains = -np.diff(depths[::-stride][: _FEWEST_GAINS + 2])
        if gains.size >= _FEWEST_GAINS and _agree(gains[:_FEWEST_GAINS]):
            average = _on_average(depths)
            is_rate = gains.size > _FEWEST_GAINS and _agree(gains) and gains.sum() > stride
            is_needed = average.kind == "unknown" and is_rate
            return _linear(float(gains.mean()) / stride) if is_needed else average
    return None


def _agree(gains: Vector) -> bool:
    return bool(0 < gains.max() <= _STEADY * gains.min())


def _quadratic(depths: Vector) -> ConvergenceOrder | None:
    """Two steps have squared the error twice, after one that at least halved it."""
    first, second, last = np.diff(depths[-4:])
    order = math.sqrt(depths[-1] / max(depths[-3], 1.0))
    doubles = last > min(_NEARLY_TWO * second, _NEARLY_TWO**2 * first) and last > _STEADY * second
    if order >= _NEARLY_TWO and doubles and min(first, second) > math.log(2) and last > _DIGIT:
        return ConvergenceOrder("quadratic", order, math.exp(-last))
    return None


def _superlinear(depths: Vector) -> ConvergenceOrder | None:
    """The gains grow from pair to pair of the last six steps, up to about a digit a step."""
    # Each error counts as the largest from there on, so that a chance short step gains nothing.
    secured = np.minimum.accumulate(depths[::-1])
    last, *earlier = -np.diff(secured[::2][: _FEWEST_GAINS + 1]) / 2
    if not earlier or last < _DIGIT or last < _GROWTH * np.mean(earlier):
        return None
    if not last > earlier[0] >= earlier[-1] or earlier[0] < math.log(2):
        return None
    return ConvergenceOrder("superlinear", math.sqrt(last / earlier[0]), math.exp(-last))


def _on_average(depths: Vector) -> ConvergenceOrder:
    """The rate over the second half of a long run, if both of its quarters bear it out."""
    gains = np.diff(depths)
    if gains.size < _FEWEST_UNEVEN_GAINS:
        return _UNKNOWN
    quarter = gains.size // 8 * 2
    second, third, fourth = gains[-3 * quarter :].reshape(3, quarter).mean(axis=1)
    rate = float(third + fourth) / 2
    if not 0 < max(third, fourth) < _GROWTH**2 * min(third, fourth):
        return _UNKNOWN
    # Errors like k^(−a) gain a/k a step: the rate halves from the second quarter to the second
    # half, which gains a·ln 2 in all. That is under _SUBLINEAR_GAIN for any a up to 4.
    if _STEADY * rate < second and 2 * quarter * rate < _SUBLINEAR_GAIN:
        is_clear = _GROWTH * rate < second and gains.size >= 2 * _FEWEST_UNEVEN_GAINS
        return ConvergenceOrder("sublinear", 1.0, math.exp(-rate)) if is_clear else _UNKNOWN
    return _linear(rate)


def _linear(rate: float) -> ConvergenceOrder:
    return ConvergenceOrder("linear", 1.0, math.exp(-rate))
