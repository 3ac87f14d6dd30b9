"""Measure the scales of the variables at x, where the run's own may be wrong.

A run confirms a variable's scale by moving it over a good part of that length. If it has not, the
scale may be too long, because the origin is far away. And a scale that has shrunk with the
functions' values may be too short to show f curving downward. Such variables are moved in growing
steps until f or a constraint stops being quadratic, and that length becomes their scale. They are
first moved all together, which usually shows that nothing is wrong. The rule is ours.
"""

import numpy as np

from newton_lab.constraints.linearisation import Linearisation
from newton_lab.constraints.scaling import MAX_QUADRATIC_TERM, Scaling, cut_to_curvature
from newton_lab.core.arrays import EPSILON, Mask, Vector, generic_direction

# A walk evaluates the functions at these fractions of the longest possible scale.
WALK_FRACTIONS = (1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1)
# A function has stopped being quadratic when its second difference changes by this fraction.
MAX_CURVATURE_CHANGE = 0.5
# A second difference is believed above this many roundings of the function's terms.
CURVATURE_ROUNDINGS = 1e3
# Scales are replaced only if one of them changes by more than this factor.
MIN_RESCALING = 5.0
# Differences are tested over this relative length.
SOUNDNESS_STEP = 1e-4
# They are sound if they predict each constraint to this fraction of that length.
SOUNDNESS_TOLERANCE = 0.01


def are_differences_sound(point: Linearisation) -> bool:
    """Return whether the constraints' derivatives are supplied, or hold far beyond their steps."""
    problem, x = point.problem, point.x
    if problem.is_supplied[1:].all() or (point.confirmed_scale == point.x_scale).all():
        return True
    step = problem.box.inward(x, SOUNDNESS_STEP * generic_direction(x.size) * point.x_scale)
    errors = problem.values(problem.box.move(x, step)) - point.predicted(step / point.x_scale)
    allowed = SOUNDNESS_TOLERANCE * SOUNDNESS_STEP * point.units[: problem.count]
    return bool((np.abs(errors[1:]) <= allowed).all())


def measured_scales(point: Linearisation, scaling: Scaling) -> Vector | None:
    """Return new scales for the point, or None if its own are confirmed."""
    box, x = point.problem.box, point.x
    longest = np.maximum(np.abs(x), scaling.first)
    is_doubted = (point.confirmed_scale < longest / 2) & (box.widths(x) > 0)
    if not is_doubted.any():
        return None
    x_scale, slopes = np.where(is_doubted, longest, point.x_scale), np.abs(point.derivatives[1:])
    if is_doubted.sum() == 1 or not _is_mild(point, x_scale, is_doubted):
        curvatures = np.zeros(slopes.shape)
        for axis in np.flatnonzero(is_doubted):
            fraction, found = _walk(point, longest * (np.arange(x.size) == axis))
            x_scale[axis], curvatures[:, axis] = (
                fraction * longest[axis],
                found / longest[axis] ** 2,
            )
        x_scale = cut_to_curvature(x_scale, slopes, curvatures, np.zeros(len(slopes)))
        x_scale = np.maximum(x_scale, WALK_FRACTIONS[1] * longest)
    ratios = x_scale / point.x_scale
    return x_scale if np.maximum(ratios, 1 / ratios).max() > MIN_RESCALING else None


def _is_mild(point: Linearisation, x_scale: Vector, chosen: Mask) -> bool:
    """Return whether one walk in all the chosen variables bears their scales out."""
    fraction, curvatures = _walk(point, x_scale * chosen * generic_direction(x_scale.size))
    linear = np.abs(point.derivatives[1:]) @ x_scale
    return fraction == 1 and bool((curvatures <= MAX_QUADRATIC_TERM * linear).all())


def _walk(point: Linearisation, step: Vector) -> tuple[float, Vector]:
    """Return the fraction of a step that serves as a scale, and the constraints' curvatures.

    That fraction is the first at which some function is no longer quadratic, or else 1.
    """
    problem, x = point.problem, point.x
    step = problem.box.inward(x, step, WALK_FRACTIONS[-1])
    terms = np.abs(point.values) + np.abs(point.derivatives) @ np.abs(x)
    curvatures, last = np.zeros(point.values.size), None
    for t in WALK_FRACTIONS:
        values = problem.values(problem.box.move(x, t * step))
        slopes = (values - point.values) / t
        if last is not None:
            found = 2 * np.abs(slopes - last[1]) / (t - last[0])
            error = CURVATURE_ROUNDINGS * EPSILON * (terms + np.abs(values)) / (t * last[0])
            has_changed = np.abs(found - curvatures) > MAX_CURVATURE_CHANGE * curvatures + error
            if not np.isfinite(values).all() or (has_changed & (curvatures > 0)).any():
                return t, curvatures[1:]
            curvatures = np.where(found > error, found, 0.0)
        last = t, slopes
    return 1.0, curvatures[1:]
