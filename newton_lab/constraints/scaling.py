"""Choose the scale of each variable from f and all the constraints.

A variable's scale is |x|, with two exceptions. Near zero it is a typical magnitude, which is
estimated at the start and shrinks if the functions' own values do. And it is cut where the
functions curve so sharply that |x| can only be large because the origin is far away.

The magnitude of a function is the larger of its value and its largest term |xⱼ·∂/∂xⱼ|. A variable
matters to the function over the length magnitude / |∂/∂xⱼ|. These rules are ours.
"""

import math
from typing import NamedTuple

import numpy as np

from newton_lab.constraints.linearisation import Linearisation
from newton_lab.constraints.problem import Problem
from newton_lab.core.arrays import Array, Mask, Vector, generic_direction, largest

# A start stands for zero if its term is below this fraction of the magnitude of every function.
NEGLIGIBLE_START_TERM = 0.01
# A length from slopes is believed up to this many times the first guess. A longer one may only
# mean that the start is near a stationary point, so the curvature is measured as well.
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
# The typical magnitude is at most this many times the longest length over which x matters.
MAX_TYPICAL_OVER_LENGTH = 10.0
# It shrinks to no less than this fraction of its first value.
MIN_TYPICAL_FRACTION = 1e-6
# Over one scale, a function's quadratic term may be this many times its linear terms.
MAX_QUADRATIC_TERM = 100.0
# Each repetition of a cut halves the digits by which a scale is too long, so this many suffice.
MAX_CUTS = 4
# A scale is cut to no less than this fraction, which leaves differences above the rounding of x.
MIN_CUT_FRACTION = 1e-6
# A cut scale grows back to this many times the length of a step in its variable.
CEILING_OVER_STEP = 10.0
# A step measures a curvature if the trapezoidal rule holds to this fraction of its quadratic term.
TRAPEZOID_TOLERANCE = 0.1


class Scaling(NamedTuple):
    """`first` holds the scales at the start. Later ones lie between `floor` and `ceiling`."""

    first: Vector
    ceiling: Vector
    floor: Vector

    def at(self, x: Vector, values: Vector, derivatives: Array) -> Vector:
        """Return the scales at a point with these values and derivatives."""
        lengths = _magnitudes(x, values, derivatives) / np.abs(derivatives)
        longest = np.where(derivatives != 0, lengths, 0.0).max(axis=0)
        typical = np.where(longest > 0, MAX_TYPICAL_OVER_LENGTH * longest, math.inf)
        typical = np.clip(typical, self.floor, self.first)
        return self.limited(x, typical)

    def limited(self, x: Vector, typical: Vector) -> Vector:
        """Return the larger of |x| and a typical magnitude, cut to the ceiling."""
        uncut = np.maximum(np.abs(x), typical)
        return np.clip(self.ceiling, MIN_CUT_FRACTION * uncut, uncut)

    def after_step(
        self, before: Linearisation, x: Vector, values: Vector, derivatives: Array
    ) -> "Scaling":
        """Return the scaling with the ceiling that the change of the derivatives calls for.

        Noise and kinks change derivatives too, but they fail the trapezoidal rule.
        """
        move, change = x - before.x, derivatives - before.derivatives
        error = values - before.values - (derivatives + before.derivatives) @ move / 2
        is_smooth = np.abs(error) < TRAPEZOID_TOLERANCE * np.abs(change @ move)
        length = largest(move / before.x_scale)
        curvatures = np.abs(change[is_smooth]) / (length * before.x_scale)
        slopes = np.maximum(np.abs(derivatives), np.abs(before.derivatives))[is_smooth]
        # Near a minimiser f has no slope, and its reduction so far takes that place.
        floors = np.zeros(values.size)
        floors[0] = abs(values[0] - before.problem.evaluator.start_fun)
        allowed = cut_to_curvature(before.x_scale, slopes, curvatures, floors[is_smooth])
        allowed[allowed == before.x_scale] = math.inf
        recovered = np.maximum(self.ceiling, CEILING_OVER_STEP * np.abs(move))
        return self._replace(ceiling=np.minimum(allowed, recovered))


def cut_to_curvature(x_scale: Vector, slopes: Array, curvatures: Array, floors: Vector) -> Vector:
    """Return scales over which no function's quadratic term dwarfs its linear terms and its floor.

    The matrices hold magnitudes, with a row for each function and a column for each variable. A cut
    shortens the linear terms too, so it is repeated.
    """
    for _ in range(MAX_CUTS):
        linear = slopes @ x_scale + floors
        allowed = _least(np.sqrt(MAX_QUADRATIC_TERM * linear[:, None] / curvatures))
        if (allowed >= x_scale).all():
            break
        x_scale = np.minimum(x_scale, allowed)
    return x_scale


def initial_scaling(problem: Problem, x: Vector) -> tuple[Scaling, Array]:
    """Return the scaling at a starting point, and the derivatives that were measured for it."""
    widths = problem.box.widths(x)
    scale = np.where(x != 0, np.abs(x), np.where((widths > 0) & (widths < 1), widths, 1.0))
    values, derivatives = problem.values(x), problem.derivatives(x, scale)
    # What matters of a constraint is its distance from a limit, and not its value.
    values[1:] = np.abs(problem.constraints.limits - values[1:]).min(axis=0)
    magnitudes = _magnitudes(x, np.where(values < math.inf, values, 0.0), derivatives)
    is_negligible = np.abs(derivatives * x) <= NEGLIGIBLE_START_TERM * magnitudes
    is_unknown = is_negligible.all(axis=0) & (widths > 0)
    lengths, magnitudes = _lengths_from_slopes(magnitudes, derivatives)
    lengths = np.minimum(lengths, widths)
    is_believed = is_unknown & (lengths < MAX_SCALE_FROM_SLOPES * scale)
    scale = np.where(is_believed, np.maximum(lengths, np.abs(x)), scale)
    is_unknown &= ~is_believed
    start = Linearisation(problem, x, values, derivatives, scale)
    for _ in range(MAX_CURVATURE_PROBES):
        if not is_unknown.any():
            break
        found = np.minimum(lengths, _lengths_from_curvature(start, scale, is_unknown, magnitudes))
        factors = np.clip(found / scale, 1 / MAX_PROBE_CORRECTION, MAX_PROBE_CORRECTION)
        factors = np.where(is_unknown & (found < math.inf), factors, 1.0)
        scale = np.maximum(factors * scale, np.abs(x))
        is_unknown &= np.maximum(factors, 1 / factors) > MAX_UNCONFIRMED_CORRECTION
    return Scaling(scale, np.full(x.size, math.inf), MIN_TYPICAL_FRACTION * scale), derivatives


def _magnitudes(x: Vector, values: Vector, derivatives: Array) -> Array:
    """Return the magnitude of each function, as a column."""
    return np.asarray(np.maximum(np.abs(values), np.abs(derivatives * x).max(axis=1))[:, None])


def _least(lengths: Array) -> Vector:
    """Return the least positive entry of each column, or infinity if it has none."""
    return np.asarray(np.where(lengths > 0, lengths, math.inf).min(axis=0, initial=math.inf))


def _lengths_from_slopes(magnitudes: Array, derivatives: Array) -> tuple[Vector, Array]:
    """Return the shortest length over which each variable matters, and the completed magnitudes.

    A function that is zero at the start gets its magnitude from the variables that have a length,
    and passes it on to its other variables.
    """
    slopes = np.abs(derivatives)
    lengths = _least(magnitudes / slopes)
    for _ in range(2):
        terms = slopes * np.where(lengths < math.inf, lengths, 0.0)
        magnitudes = np.where(magnitudes > 0, magnitudes, terms.max(axis=1, keepdims=True))
        lengths = np.where(lengths < math.inf, lengths, _least(magnitudes / slopes))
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
    return np.sqrt(_least(magnitudes * np.abs(probe - x) / change))
