"""Choose the typical magnitude of each variable from f and all the constraints.

As without constraints, a variable's scale is its distance from an origin, or else a typical
magnitude if that is larger (evaluation/scaling.py). Here that magnitude is estimated at the start,
and shrinks if the functions' own values do. far_origin.py moves the origins.

The magnitude of a function is the larger of its value and its largest term |xⱼ·∂/∂xⱼ|. A variable
matters to the function over the length magnitude / |∂/∂xⱼ|. These rules are ours.
"""

import math

import numpy as np

from newton_lab.constraints.linearisation import Linearisation
from newton_lab.constraints.problem import Problem
from newton_lab.core.arrays import Array, Mask, Vector, generic_direction
from newton_lab.evaluation.scaling import Scaling

# A start says nothing of its scale if its term is below this part of every function's magnitude.
NEGLIGIBLE_START_TERM = 0.01
# A length from slopes is believed up to this many times the first guess, which is |x| or else 1.
# A longer one may only mean that the start is nearly stationary, so the curvature is measured too.
MAX_SCALE_FROM_SLOPES = 10.0
# The curvature is measured over this fraction of the guessed scales.
CURVATURE_PROBE_STEP = 0.01
# One such probe corrects a guess by at most this factor.
MAX_PROBE_CORRECTION = 1e3
# A correction by more than this factor is confirmed by another probe.
MAX_UNCONFIRMED_CORRECTION = 100.0
# No more probes are made than this.
MAX_CURVATURE_PROBES = 3
# A change of a derivative below this fraction of the function's magnitude is an error of rounding.
SUPPLIED_DERIVATIVE_ERROR = 1e-13
# For forward differences the fraction is this.
DIFFERENCE_DERIVATIVE_ERROR = 1e-6
# Fewer variables than this cannot show that they share a unit.
MIN_POOLED_VARIABLES = 12
# They do if half of their scales lie within this factor of the median. For the ratio of two normal
# variables the factor is 2.4.
MAX_CHANCE_SPREAD = 4.0
# A variable that is further than this factor from the median keeps its own scale even then.
MAX_POOLED_RATIO = 100.0
# The typical magnitude is at most this many times the longest length over which x matters.
MAX_TYPICAL_OVER_LENGTH = 10.0
# It shrinks to no less than this fraction of its first value, or of 1 if that is less.
MIN_TYPICAL_FRACTION = 1e-8
# A function has vanished if its magnitude is below this fraction of its change over one scale.
VANISHED_MAGNITUDE = 1e-10


def scales_at(scaling: Scaling, x: Vector, values: Vector, derivatives: Array) -> Vector:
    """Return the scales at a point with these values and derivatives.

    Each typical magnitude is limited by the longest length over which its variable matters.
    A function that has vanished, as at a minimiser in the origin, says nothing about any length.
    """
    unit, slopes = np.minimum(scaling.typical, 1.0), np.abs(derivatives)
    magnitudes = _magnitudes(x - scaling.origin, values, derivatives)
    has_vanished = _has_vanished(magnitudes, derivatives, unit)
    lengths = np.where(has_vanished, unit, MAX_TYPICAL_OVER_LENGTH * magnitudes / slopes)
    longest = np.where(slopes > 0, lengths, 0.0).max(axis=0)
    shrinkage = np.where(longest > 0, np.minimum(longest / scaling.typical, 1.0), 1.0)
    # A slope may be small by chance, so no variable lags far behind the median shrinkage.
    ceiling = MAX_TYPICAL_OVER_LENGTH * np.sort(shrinkage)[x.size // 2]
    typical = scaling.typical * np.minimum(shrinkage, ceiling)
    return Scaling(scaling.origin, np.maximum(typical, MIN_TYPICAL_FRACTION * unit)).at(x)


def initial_scaling(problem: Problem, x: Vector) -> tuple[Scaling, Array]:
    """Return the scaling at a starting point, and the derivatives that were measured for it."""
    widths = problem.box.widths(x)
    scale = np.where(x != 0, np.abs(x), np.where((widths > 0) & (widths < 1), widths, 1.0))
    values, derivatives = problem.values(x).copy(), problem.derivatives(x, scale)
    # What matters of a constraint is its distance from a limit, and not its value.
    values[1:] = np.abs(problem.constraints.limits - values[1:]).min(axis=0)
    magnitudes = _magnitudes(x, np.where(values < math.inf, values, 0.0), derivatives)
    magnitudes[_has_vanished(magnitudes, derivatives, scale * (x == 0))] = 0
    is_negligible = np.abs(derivatives * x) <= NEGLIGIBLE_START_TERM * magnitudes
    needs_scale = is_negligible.all(axis=0) & (widths > 0)
    lengths, magnitudes = _lengths_from_slopes(magnitudes, derivatives)
    lengths = np.minimum(lengths, widths)
    is_believed = needs_scale & (lengths < MAX_SCALE_FROM_SLOPES * scale)
    scale = np.where(is_believed, np.maximum(lengths, np.abs(x)), scale)
    needs_scale &= ~is_believed
    start = Linearisation(problem, x, values, derivatives, scale)
    for _ in range(MAX_CURVATURE_PROBES):
        if not needs_scale.any():
            break
        found = np.minimum(lengths, _lengths_from_curvature(start, scale, needs_scale, magnitudes))
        factors = np.clip(found / scale, 1 / MAX_PROBE_CORRECTION, MAX_PROBE_CORRECTION)
        factors = np.where(needs_scale & (found < math.inf), factors, 1.0)
        scale = np.maximum(factors * scale, np.abs(x))
        needs_scale &= np.maximum(factors, 1 / factors) > MAX_UNCONFIRMED_CORRECTION
    return Scaling(np.zeros(x.size), _pooled(scale)), derivatives


def _pooled(scale: Vector) -> Vector:
    """Return the scales, with their median for all that seem to differ from it only by chance.

    Many variables usually share a unit. Each one's start or slope is then a poor estimate of it,
    and the first Hessian would be needlessly ill-conditioned.
    """
    middle = np.exp(np.median(np.log(scale)))
    ratios = np.maximum(scale / middle, middle / scale)
    if scale.size < MIN_POOLED_VARIABLES or np.median(ratios) > MAX_CHANCE_SPREAD:
        return scale
    return np.where(ratios < MAX_POOLED_RATIO, middle, scale)


def _magnitudes(x: Vector, values: Vector, derivatives: Array) -> Array:
    """Return the magnitude of each function, as a column."""
    return np.asarray(np.maximum(np.abs(values), np.abs(derivatives * x).max(axis=1))[:, None])


def _has_vanished(magnitudes: Array, derivatives: Array, lengths: Vector) -> Mask:
    """Return which magnitudes are as nothing beside their function's change over these lengths."""
    return np.asarray(magnitudes < VANISHED_MAGNITUDE * (np.abs(derivatives) @ lengths)[:, None])


def least_positive(lengths: Array) -> Vector:
    """Return the least positive entry of each column, or infinity if it has none."""
    return np.asarray(np.where(lengths > 0, lengths, math.inf).min(axis=0, initial=math.inf))


def _lengths_from_slopes(magnitudes: Array, derivatives: Array) -> tuple[Vector, Array]:
    """Return the shortest length over which each variable matters, and the completed magnitudes.

    A function that is zero at the start gets its magnitude from the variables that have a length,
    and passes it on to its other variables. Each of those takes the longest length that it gets.
    """
    slopes = np.abs(derivatives)
    lengths = least_positive(magnitudes / slopes)
    for _ in range(2):
        terms = slopes * np.where(lengths < math.inf, lengths, 0.0)
        magnitudes = np.where(magnitudes > 0, magnitudes, terms.max(axis=1, keepdims=True))
        # A coefficient that is a rounded zero gives a tiny length, so the longest is taken here.
        passed = np.where(slopes > 0, magnitudes / slopes, 0.0).max(axis=0)
        lengths = np.where((lengths < math.inf) | (passed == 0), lengths, passed)
    return lengths, magnitudes


def _lengths_from_curvature(
    start: Linearisation, scale: Vector, chosen: Mask, magnitudes: Array
) -> Vector:
    """Return the lengths over which a quadratic term reaches its function's magnitude."""
    problem, x = start.problem, start.x
    step = CURVATURE_PROBE_STEP * generic_direction(x.size) * scale * chosen
    probe = problem.box.move(x, problem.box.inward(x, step))
    if not np.isfinite(problem.values(probe)).all():
        return CURVATURE_PROBE_STEP * scale
    change = np.abs(problem.derivatives(probe, scale) - start.derivatives)
    error = np.where(problem.is_supplied, SUPPLIED_DERIVATIVE_ERROR, DIFFERENCE_DERIVATIVE_ERROR)
    change[change * scale < error[:, None] * magnitudes] = 0
    return np.sqrt(least_positive(magnitudes * np.abs(probe - x) / change))
