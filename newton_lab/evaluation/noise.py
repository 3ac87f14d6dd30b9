"""Estimate the noise of f: the scatter of its values about a smooth curve.

f is sampled at ten points on a short line from x. Third differences of those values remove any
parabola, so their typical magnitude is noise, or else the trace of a kink or a cubic term. The
line is then shortened: noise stays the same, while the other two shrink with the line.

Taking noise from high differences is Moré and Wild's idea. The details are ours. The points are
unevenly spaced, so that they cannot fall into step with a periodic error. They lie on one side of
x, which may be a kink. The median difference counts, so that a single jump does not.
"""

import functools
from typing import NamedTuple

import numpy as np

from newton_lab.core.arrays import EPSILON, Array, Vector, generic_direction
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.scaling import min_lengths
from newton_lab.evaluation.stencils import batches, values_after

# The places of the points along the line. Ten give seven differences; one jump spoils only three.
_OFFSETS = np.cumsum(np.abs(generic_direction(10))) / 8
# The first length of the line, relative to the variables' scales.
FIRST_NOISE_SPAN = 1e-5
# The line grows to at most this relative length while the values on it are tied.
MAX_NOISE_SPAN = 0.3
# The line's length changes by this factor, and so does the trace of a kink.
NOISE_SPAN_FACTOR = 30.0
# Two estimates that differ by less than this factor measure the same noise.
SAME_NOISE_FACTOR = 6.0
# The median magnitude of a standard normal variable.
_NORMAL_MEDIAN = 0.6745
# A number below this may have lost digits to underflow.
UNDERFLOW = 1e-300
# A difference of a few values is significant if it is this many times their noise.
SIGNIFICANCE = 4.0
# A quantity is far above a noise or a rounding error if it is this many times as large.
CLEAR_OF_NOISE = 1e3


class Noise(NamedTuple):
    """`level` is the standard deviation of f's noise, and `smoothed_fun` an estimate of f(x).

    A descent ends on a luckily low value. So where the values beside x differ only by noise, the
    estimate is their mean if that is higher than f(x). Otherwise it is f(x) itself.
    """

    level: float
    smoothed_fun: float


def rounding_error(fun: float) -> float:
    """Return the error of rounding this value to a float, which is the least possible noise."""
    return max(EPSILON * abs(fun) / 2, UNDERFLOW)


def measure_noise(
    evaluator: Evaluator,
    x: Vector,
    x_scale: Vector,
    harmless: float = 0.0,
    span: float = FIRST_NOISE_SPAN,
) -> Noise:
    """Return the noise of f near x, which is at least f's rounding error.

    `x_scale` holds the typical magnitude of each variable. An estimate below `harmless` is
    returned at once, without confirming it on a shorter line. `span` is the first line's relative
    length.
    """
    least = rounding_error(fun := evaluator.value(x))
    direction = evaluator.box.inward(x, generic_direction(x.size) * x_scale, MAX_NOISE_SPAN)
    shortest = float(min_lengths(x, x_scale, direction))  # rounding x would spoil a shorter line
    span = max(span, NOISE_SPAN_FACTOR * shortest)
    values = _sample(evaluator, x, span * direction)
    if _are_tied(values):
        while _are_tied(values) and span * NOISE_SPAN_FACTOR <= MAX_NOISE_SPAN:
            span *= NOISE_SPAN_FACTOR
            values = _sample(evaluator, x, span * direction)
        # f is a staircase, as in single precision. Its noise is at most its smallest jump.
        jumps = np.diff(np.unique(values[np.isfinite(values)]))
        jump = float(jumps.min()) if jumps.size else 0.0
        return Noise(max(least, min(max(_scatter(values), jump / 4), jump)), fun)
    noise = _scatter(values)
    while noise > max(harmless, SAME_NOISE_FACTOR * least) and span > shortest / 2:
        span /= NOISE_SPAN_FACTOR
        values = _sample(evaluator, x, span * direction)
        if _are_tied(values):
            break
        closer = _scatter(values)
        if noise / SAME_NOISE_FACTOR < closer < np.inf and _alternates(values):
            is_flat = np.ptp(values) < SAME_NOISE_FACTOR * (noise + closer)
            return Noise((noise + closer) / 2, max(fun, float(values.mean())) if is_flat else fun)
        if closer < noise / NOISE_SPAN_FACTOR**2:  # f is smooth here, so one length is skipped
            span /= NOISE_SPAN_FACTOR
        noise = closer
    return Noise(max(least, noise) if noise < np.inf else least, fun)


def _sample(evaluator: Evaluator, x: Vector, line: Vector) -> Vector:
    """Return f at the ten points between x and about x + line."""
    steps = (np.outer(_OFFSETS[part], line) for part in batches(evaluator, _OFFSETS.size))
    return np.concatenate([values_after(evaluator, x, part) for part in steps])


def _are_tied(values: Vector) -> bool:
    """Return whether the values are finite and at most half of them are distinct."""
    return bool(np.isfinite(values).all()) and 2 * len(set(values.tolist())) <= values.size


def _alternates(values: Vector) -> bool:
    """Return whether the third differences have both signs, as Moré and Wild ask of noise.

    Those of a logarithm beside its pole also keep their size on a shorter line, but have one sign.
    """
    differences = _third_differences() @ (values - values[0])
    return bool(differences.min() < 0 < differences.max())


def _scatter(values: Vector) -> float:
    """Return the standard deviation that the median third difference implies, or infinity."""
    if not np.isfinite(values).all():
        return np.inf
    differences = np.sort(np.abs(_third_differences() @ (values - values[0])))
    return float(differences[differences.size // 2]) / _NORMAL_MEDIAN


@functools.cache
def _third_differences() -> Array:
    """Return a row of weights for each four neighbours; it has norm 1 and gives 0 on a parabola."""
    rows = np.zeros((_OFFSETS.size - 3, _OFFSETS.size))
    for i, row in enumerate(rows):
        row[i : i + 4] = np.linalg.svd(np.vander(_OFFSETS[i : i + 4], 3))[0][:, 3]
        row *= np.sign(row[i])
    return rows
