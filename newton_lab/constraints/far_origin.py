"""Find the variables whose origin is far away, and measure their scales.

A variable's scale is usually |x|, or near zero a typical magnitude (scaling.py). But a date is
large only because of its origin, and the functions change their character over a tiny part of it.
The typical magnitude may be too long as well.

A run confirms a scale by moving its variable over a good part of that length. Any other variable
can be tested by a walk, which moves it in growing steps. Its scale is cut, that is shortened, to
where f or a constraint stops being quadratic, or a constraint's curvature dwarfs its slope. A first
walk moves all such variables together, and usually shows that nothing is wrong. The rule is ours.
"""

import numpy as np

from newton_lab.constraints.linearisation import CONFIRMED_OVER_TRAVEL, Linearisation
from newton_lab.constraints.scaling import least_positive
from newton_lab.core.arrays import EPSILON, Array, Mask, Vector, generic_direction, largest
from newton_lab.evaluation.scaling import FAR_ORIGIN, Scaling

# A walk evaluates the functions at these fractions of the longest possible scale.
WALK_FRACTIONS = (1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1)
# A function has stopped being quadratic when its second difference changes by this fraction.
MAX_CURVATURE_CHANGE = 0.5
# A second difference is believed above this many roundings of |value| + Σ|xⱼ·∂/∂xⱼ|.
CURVATURE_ROUNDINGS = 1e3
# Over one scale, a constraint's quadratic term may be this many times its linear terms.
MAX_QUADRATIC_TERM = 10.0
# Each repetition of a cut halves the digits by which a scale is too long, so this many suffice.
MAX_CUTS = 4
# A scale that is |x| is cut to no less than this fraction, which leaves half of the digits.
MIN_CUT_OF_X = 1e-8
# A typical magnitude has been estimated from the functions, and is cut to no less than this.
MIN_CUT_OF_TYPICAL = 1e-3
# A run that has changed f by less than this fraction may have begun at its answer.
MIN_CHANGE_OF_F = 1e-8
# Scales are replaced only if one of them changes by more than this factor.
MIN_RESCALING = 5.0


def is_origin_suspect(point: Linearisation) -> bool:
    """Return whether f would change by its own value within the fraction FAR_ORIGIN of |x|."""
    return FAR_ORIGIN * largest(point.derivatives[0] * point.x) > abs(point.fun) > 0


def may_be_far(point: Linearisation, scaling: Scaling) -> Mask:
    """Return the variables that have never moved far enough to show that their origin is near.

    Once one origin is known to be far, its terms may have inflated the scale of any variable.
    """
    sizes = point.x_scale if scaling.origin.any() else np.minimum(point.x_scale, np.abs(point.x))
    return CONFIRMED_OVER_TRAVEL * point.problem.travel < sizes / 2


def measured_scales(point: Linearisation, scaling: Scaling, may_walk: bool) -> Vector | None:
    """Return new scales for the point, or None if they would differ little from its own.

    Unconfirmed scales are cut by walks if `may_walk`, and then by the distance that the run moved.
    Walks should cut the scales only once: where a gradient vanishes, each would cut them further.
    """
    problem, x, longest = point.problem, point.x, scaling.at(point.x)
    is_doubted = (point.confirmed_scale < longest / 2) & (problem.box.widths(x) > 0)
    x_scale = np.where(is_doubted, longest, point.x_scale)
    is_scaled_by_x = np.abs(x) > longest / 2
    # A run that has moved with supplied derivatives needs a walk only for a scale that is |x|.
    is_exact_run = problem.is_supplied.all() and problem.travel.any()
    may_walk &= bool((is_doubted & is_scaled_by_x).any() or not is_exact_run)
    count = is_doubted.sum() * may_walk
    if count == 1 or (count and not _is_mild(point, x_scale, is_doubted)):
        slopes = np.abs(point.derivatives[1:])
        curvatures = np.zeros(slopes.shape)
        for axis in np.flatnonzero(is_doubted):
            fraction, found = _walk(point, longest * (np.arange(x.size) == axis))
            x_scale[axis], curvatures[:, axis] = (
                fraction * longest[axis],
                found / longest[axis] ** 2,
            )
        least = np.where(is_scaled_by_x, MIN_CUT_OF_X, MIN_CUT_OF_TYPICAL) * longest
        x_scale = np.maximum(_cut_to_curvature(x_scale, slopes, curvatures), least)
    start_fun = problem.evaluator.start_fun
    has_f_changed = abs(point.fun - start_fun) > MIN_CHANGE_OF_F * abs(start_fun)
    if has_f_changed or scaling.origin.any() or (x_scale < np.abs(x)).any():
        # No walk shows the far origin of a variable in which the constraints are linear and f is
        # quadratic. Its travel does, unless the run merely began at its answer.
        travel = np.maximum(CONFIRMED_OVER_TRAVEL * problem.travel, point.confirmed_scale)
        x_scale = np.where(
            may_be_far(point, scaling) & (problem.travel > 0), np.minimum(x_scale, travel), x_scale
        )
    ratios = x_scale / point.x_scale
    return x_scale if np.maximum(ratios, 1 / ratios).max() > MIN_RESCALING else None


def _cut_to_curvature(x_scale: Vector, slopes: Array, curvatures: Array) -> Vector:
    """Return scales over which no constraint's quadratic term dwarfs its linear terms.

    The matrices hold magnitudes, with a row for each constraint and a column for each variable. A
    cut shortens the linear terms too, so it is repeated.
    """
    for _ in range(MAX_CUTS):
        linear = (slopes @ x_scale)[:, None]
        x_scale = np.minimum(
            x_scale, least_positive(np.sqrt(MAX_QUADRATIC_TERM * linear / curvatures))
        )
    return x_scale


def _is_mild(point: Linearisation, x_scale: Vector, chosen: Mask) -> bool:
    """Return whether one walk in all the chosen variables bears their scales out."""
    fraction, curvatures = _walk(point, x_scale * chosen * generic_direction(x_scale.size))
    linear = np.abs(point.derivatives[1:]) @ x_scale
    return fraction == 1 and bool((curvatures <= MAX_QUADRATIC_TERM * linear).all())


def _walk(point: Linearisation, step: Vector) -> tuple[float, Vector]:
    """Return the fraction of a step that serves as a scale, and the constraints' curvatures.

    The fraction is the first t at which some function of x + t·step is no longer quadratic, or else
    1. The curvatures are the magnitudes of the second derivatives in t. Noise never gives a steady
    curvature, so a change counts only after two steps that agreed.
    """
    problem, x = point.problem, point.x
    step = problem.box.inward(x, step, multiple=WALK_FRACTIONS[-1])
    terms = np.abs(point.values) + np.abs(point.derivatives) @ np.abs(x)
    curvatures, was_steady, last = np.zeros(terms.size), np.zeros(terms.size, dtype=bool), None
    for t in WALK_FRACTIONS:
        values = problem.values(problem.box.move(x, t * step))
        slopes = (values - point.values) / t
        if last is not None:
            found = 2 * np.abs(slopes - last[1]) / (t - last[0])
            error = CURVATURE_ROUNDINGS * EPSILON * (terms + np.abs(values)) / (t * last[0])
            is_steady = np.abs(found - curvatures) <= MAX_CURVATURE_CHANGE * curvatures + error
            if (was_steady & ~is_steady).any() or not np.isfinite(values).all():
                return t, curvatures[1:]
            was_steady = is_steady & (curvatures > 0)
            curvatures = np.where(found > error, found, 0.0)
        last = t, slopes
    return 1.0, curvatures[1:]
