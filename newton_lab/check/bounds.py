"""Test the variables that lie on a bound, once x is known to be a minimiser in the others.

By the KKT conditions, f must not fall as such a variable moves into the box. Its multiplier is the
derivative of f in that direction. A bound is strongly active if the multiplier is clearly positive,
and nothing more is needed. Otherwise it is weakly active, and second order decides: either f is
convex in all free and weakly active variables together, or the profile of f (its least value over
the other variables) is followed into the box from each such bound. The thresholds are ours.

Derivatives here are taken in x / x_scale, where `x_scale` holds the typical magnitude of each
variable. `f_scale` is the lesser of |f(x)| and the run's total reduction of f.

`target_change` is the quadratic term of f over a finite difference, which is
`target_multiple`²/2. The axes of a measured model are scaled to a curvature of 1. `hints` holds
what the run that led to x has learnt, such as whether f seems to tend to zero.
"""

import math
from typing import NamedTuple

import numpy as np

from newton_lab.check import diagnosis, messages, subspace
from newton_lab.check.outcome import Accepted, LowerPoint, Outcome, Remeasure
from newton_lab.check.profile import Profile, ProfileSummary, Trend
from newton_lab.check.tolerances import ON_BOUND, Tolerances
from newton_lab.core.arrays import Array, Vector, every, generic_direction, norm
from newton_lab.evaluation.noise import CLEAR_OF_NOISE, SIGNIFICANCE
from newton_lab.evaluation.scaling import MIN_DIFFERENCE_STEP
from newton_lab.evaluation.stencils import axis_differences, axis_steps
from newton_lab.models.check_point import FIRST_DIFFERENCE_STEP, CheckPoint
from newton_lab.models.measure import measure
from newton_lab.models.quadratic import QuadraticModel

# A multiplier is clear above this fraction of f_scale. Against a negative curvature of f_scale, f
# then rises by more than its tolerance before it falls.
MIN_MULTIPLIER = 1e-5
# The remaining error in the free variables reaches a multiplier through cross terms of the Hessian,
# which are taken to come from curvatures of up to this many times f_scale.
MAX_COUPLING = 1e4
# Without a gradient, one model of this many weakly active bounds is cheaper than their profiles.
MIN_JOINT_BOUNDS = 3
# That model is measured this far inside the box, which leaves room for differences of values.
INSIDE_BY_VALUES = 2e-3
# Differences of the gradient are shorter, and need only this much room.
INSIDE_BY_GRADIENTS = 5e-5
# More weakly active bounds than this are not followed one by one.
MAX_SEPARATE_BOUNDS = 40


class ActiveSet(NamedTuple):
    """The first and second derivative of f in each variable on a bound, or 0 where unknown.

    `strong` and `weak` hold ±x_scale, pointing into the box, for the variables whose bound is
    strongly or weakly active, and 0 for all others.
    """

    derivatives: Vector
    curvatures: Vector
    strong: Vector
    weak: Vector


def check_bounds(accepted: Accepted) -> Outcome:
    """Return `accepted` if f rises into the box from every bound, or else what was found instead.

    That is a lower point, a request to measure again, or the rejection of a wrong gradient. Where f
    is flat, x is accepted as one of a set of minimisers or rejected as a plateau.
    """
    tolerances, point, model = accepted.tolerances, accepted.point, accepted.model
    if every(point.free):
        return accepted
    active = _active_set(tolerances, model.predicted_reduction if model else 0.0)
    if (lower := _onto_bounds(point, active)) is not None and tolerances.hints.can_continue:
        verdict = messages.still_falling(0.0, float(point.lengths(lower - point.x)))
        return LowerPoint(verdict, tolerances, model, lower)
    inside, expected = _just_inside(point, active)
    if active.strong.any() and (change := point.evaluator.value(inside) - point.fun) < expected:
        if point.gradient:
            return diagnosis.distrust(tolerances, model)
        if tolerances.underrates_noise:
            return Remeasure.for_noise(tolerances)
        verdict = messages.still_falling(-change, float(point.lengths(inside - point.x)))
        return LowerPoint(verdict, tolerances, model, inside)
    found = _follow_weak_bounds(tolerances, active, model)
    if found.lower:
        return diagnosis.judge_lower(tolerances, model, found.lower, point.target_change)
    if found.flat:
        may_be_constant = model is None and not active.strong.any()
        return diagnosis.judge_flat(tolerances, model, found, may_be_constant)
    return accepted


def _active_set(tolerances: Tolerances, predicted_reduction: float) -> ActiveSet:
    """Return the strong and weak bounds. The free variables still predict this reduction of f."""
    point, hints, h = tolerances.point, tolerances.hints, FIRST_DIFFERENCE_STEP
    below, above = point.evaluator.box.gaps(point.x)
    axes = np.flatnonzero(~point.free & (below + above > 0))
    derivatives, curvatures = np.zeros((2, point.x.size))
    has_room = ~point.free & (np.maximum(below, above) > ON_BOUND * point.x_scale)
    if point.gradient:
        derivatives[axes] = point.gradient(point.x)[axes] * point.x_scale[axes]
    else:
        first, second = axis_differences(point.evaluator, point.x, axes, h * point.x_scale[axes])
        derivatives[axes], curvatures[axes] = first / h, second / h**2
        curvatures[~(has_room & np.isfinite(curvatures))] = 0
        # A derivative that the curvature dwarfs, or undoes within the step, may be an error.
        error = np.maximum(-h * curvatures, MIN_MULTIPLIER * curvatures)
        derivatives[np.abs(derivatives) < error] = 0
    inward = np.where(above >= below, 1.0, -1.0) * has_room
    f_scale = max(tolerances.f_scale, abs(hints.total_reduction) * hints.tends_to_zero)
    coupling = math.sqrt(MAX_COUPLING * predicted_reduction * f_scale)
    noise = 0 if point.gradient else SIGNIFICANCE**2 * point.noise / h
    is_strong = inward * derivatives > MIN_MULTIPLIER * f_scale + coupling + noise
    steps = inward * point.x_scale
    return ActiveSet(derivatives, curvatures, steps * is_strong, steps * ~is_strong)


def _onto_bounds(point: CheckPoint, active: ActiveSet) -> Vector | None:
    """Return x with each nearly active variable exactly on the bound towards which f falls.

    Such a variable is within `ON_BOUND` of its bound. The answer is None if that changes nothing or
    raises f.
    """
    box, value = point.evaluator.box, point.evaluator.value
    below, above = box.gaps(point.x)
    gaps = np.where(active.derivatives < 0, above, -below)
    is_near = (active.derivatives != 0) & (np.abs(gaps) <= ON_BOUND * point.x_scale)
    x = box.move(point.x, np.where(is_near, 2 * gaps, 0.0))
    return x if (x != point.x).any() and value(x) <= value(point.x) else None


def _just_inside(point: CheckPoint, active: ActiveSet) -> tuple[Vector, float]:
    """Return a point inside the box, and the least change of f there that confirms the multipliers.

    Each strongly active variable is moved so far that it should add the same amount to f. A
    multiplier from differences may have stepped over a minimum, and is refuted only if f falls.
    """
    parts = np.minimum(point.target_change / np.abs(active.derivatives), FIRST_DIFFERENCE_STEP)
    x = point.evaluator.box.move(point.x, np.where(active.strong == 0, 0.0, parts) * active.strong)
    terms = np.abs(np.where(x == point.x, 0.0, (x - point.x) / point.x_scale * active.derivatives))
    rise = terms[np.isfinite(terms)].sum() if point.gradient else 0.0
    return x, float(rise - point.target_change / 2)


def _follow_weak_bounds(
    tolerances: Tolerances, active: ActiveSet, model: QuadraticModel | None
) -> ProfileSummary:
    """Return a lower point or the flat steps that lead into the box from weakly active bounds.

    `model` describes f in the free variables.
    """
    point, axes, h = tolerances.point, np.flatnonzero(active.weak), FIRST_DIFFERENCE_STEP
    free_axes = model.convexified(point.x_scale).axes if model else np.empty((0, point.x.size))
    significant = tolerances.significant_decrease(model)
    if axes.size > MAX_SEPARATE_BOUNDS or not subspace.can_measure_all(point, tolerances.hints):
        profiles = [(step, free_axes) for step in _joint_steps(tolerances, active)]
    else:
        curvatures = np.maximum(2 * point.target_change / h**2, active.curvatures)
        step_scale = np.sign(active.weak) * (point.x_scale / np.sqrt(curvatures))
        rows = axis_steps(point.x.size, axes, step_scale[axes])
        known = len(free_axes) if model and model.is_definite else 0
        is_cheaper = axes.size >= (1 if point.gradient else MIN_JOINT_BOUNDS)
        if is_cheaper and _is_convex(
            point, active, np.vstack([free_axes, rows]), known, significant
        ):
            return ProfileSummary()
        # A longer first step than these could pass over a minimum just inside the box.
        parts = np.minimum(point.target_change / np.abs(active.derivatives), h)
        parts = np.minimum(parts, point.target_multiple / np.sqrt(curvatures))
        parts = np.maximum(parts, CLEAR_OF_NOISE * MIN_DIFFERENCE_STEP)
        steps = axis_steps(point.x.size, axes, (parts * active.weak)[axes])
        profiles = [(s, np.vstack([free_axes, np.delete(rows, k, 0)])) for k, s in enumerate(steps)]
    flat = []
    for step, others in profiles:
        # f is minimised over all the other axes, even where the straight line is flat.
        end = Profile(tolerances, others, valid=others, significant=significant).follow(step)
        if end.trend is Trend.FALLS:
            return ProfileSummary(lower=end)
        if end.trend.is_flat:
            flat.append(end.x - point.x)
    return ProfileSummary(flat=tuple(flat))


def _inside(point: CheckPoint, active: ActiveSet) -> CheckPoint:
    """Return a point just inside the box, at which the weakly active variables are free too."""
    box, depth = point.evaluator.box, INSIDE_BY_GRADIENTS if point.gradient else INSIDE_BY_VALUES
    depths = depth * np.abs(generic_direction(point.x.size))
    x = box.move(point.x, box.inward(point.x, depths * active.weak, multiple=2))
    return point._replace(x=x, fun=point.evaluator.value(x), free=point.free | (active.weak != 0))


def _is_convex(
    point: CheckPoint, active: ActiveSet, axes: Array, known: int, significant: float
) -> bool:
    """Return whether f is convex along the axes, and negative multipliers can gain only little.

    The Hessian on the first `known` axes has been measured already.
    """
    model = next(measure(_inside(point, active), axes, known=known), None)
    if model is None or not model.is_definite:
        return False
    downhill = np.where(active.weak * active.derivatives < 0, active.derivatives / point.x_scale, 0)
    return norm(model.axes @ downhill) ** 2 / 2 <= significant


def _joint_steps(tolerances: Tolerances, active: ActiveSet) -> list[Vector]:
    """Return up to three steps that each move many weakly active variables at once.

    One follows the negative multipliers. Two go either way along a direction of low curvature.
    """
    point, box, h = tolerances.point, tolerances.evaluator.box, FIRST_DIFFERENCE_STEP
    if not active.weak.any():
        return []
    negative = np.minimum(np.sign(active.weak) * active.derivatives, 0.0)
    soft = subspace.low_curvature(_inside(point, active), tolerances.hints, active.weak != 0)
    step = h / point.lengths(soft) * soft
    steps = [box.move(point.x, sign * step) - point.x for sign in (1, -1)]
    if negative.any():
        multiple = min(point.target_change / (negative @ negative), h / -negative.min())
        steps.insert(0, -negative * active.weak * multiple)
    return [step for step in steps if point.lengths(step) > 0]
