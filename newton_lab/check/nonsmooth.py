"""Test a point x at which f has a kink or a jump, by restarting a descent from nearby.

No model of f holds there. So x is accepted if a fresh descent from a perturbed point comes back to
about f(x), and finds nothing significantly lower. At a kink the descent is BFGS with a weak Wolfe
search, which Lewis and Overton found to work well on nonsmooth functions. Without a gradient it
alternates with a direct search. At a barrier, where f jumps up, only a direct search can slide
along it. Using restarts as evidence is our own rule.

Lengths are relative to `x_scale`, the typical magnitude of each variable. `f_scale` is the lesser
of |f(x)| and the run's total reduction of f. `hints` holds what the run that led to x has learnt,
and its direct search if it has one.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from newton_lab.check import messages
from newton_lab.check.outcome import Accepted, CheckResult, LowerPoint, Outcome, Rejected, Remeasure
from newton_lab.check.smoothness import Smoothness, generic_smoothness
from newton_lab.check.stairs import allow_for_noise
from newton_lab.check.tolerances import (
    MAX_COUNTED_REDUCTION,
    RELATIVE_F_TOLERANCE,
    RELATIVE_TARGET_CHANGE,
    Tolerances,
)
from newton_lab.core.arrays import Vector, every, generic_direction
from newton_lab.evaluation.scaling import STRIDE
from newton_lab.evaluation.stencils import axis_steps, values_after
from newton_lab.models.bfgs import FactoredBfgs
from newton_lab.models.check_point import STEP_RATIO, CheckPoint
from newton_lab.models.descent import Descent, Oracle
from newton_lab.models.lbfgs import Lbfgs
from newton_lab.models.quadratic import QuadraticModel
from newton_lab.models.step_rules import weak_wolfe

# A restart begins this far from x, or nearer if f is higher there than at the run's start.
RESTART_DISTANCE = 0.01
# Each digit costs many steps at a kink, so a restart resolves f only to this fraction of f_scale.
RESTART_RESOLUTION = 1e-6
# BFGS has come back if it ends within this many times the resolution above f(x).
KINK_RETURN_FACTOR = 10.0
# A direct search comes to rest anywhere along a barrier, so it is allowed this many times.
BARRIER_RETURN_FACTOR = 1e3
# If this many restarts do not come back, more will not.
MAX_RESTARTS = 4
# BFGS takes at most this many steps for each variable, which allows for a dozen digits.
RESTART_STEPS_PER_VARIABLE = 50
# A successful step is doubled at most this often, from the resolution up to x_scale.
MAX_DOUBLINGS = 20
# The first inverse Hessian is far too large on purpose, so a failed trial is cut by this factor.
RESTART_BACKTRACKING = 4.0
# With more variables than this a restart uses L-BFGS, and its budget of steps stops growing.
MAX_DENSE_RESTART_SIZE = 200


class Restarts(NamedTuple):
    """`lowest` is x, or a point below it that the last restart led to.

    It `is_lower` if it is below x by more than `significant`. If the run will not resume after this
    test, a point within its tolerance on x is not lower. `has_returned` says that a restart came
    back to about f(x).
    """

    lowest: Vector
    is_lower: bool
    has_returned: bool
    significant: float


def screen_for_kinks(tolerances: Tolerances) -> Outcome:
    """Return the result for a nonsmooth x if the run suspects one, or else ask for a model of f.

    The screen takes a few values, where a model at a kink would waste up to n².
    """
    point, smoothness = tolerances.point, Smoothness.SMOOTH
    if tolerances.hints.may_be_nonsmooth and point.free.any() and not tolerances.is_very_noisy:
        smoothness = generic_smoothness(point)
    if not smoothness.is_nonsmooth:
        return Remeasure(tolerances, "no model of f has been measured yet")
    if smoothness.may_be_noise:
        if noisier := allow_for_noise(tolerances):  # f has more noise than was assumed
            return screen_for_kinks(noisier.tolerances)
        tolerances = tolerances.with_noise
    return check_nonsmooth(tolerances, None, smoothness)


def check_nonsmooth(
    tolerances: Tolerances, model: QuadraticModel | None, smoothness: Smoothness
) -> CheckResult:
    """Return the result of restarts around x. `model` is only passed on in it.

    A point beside which f is undefined is never accepted, since f may be lower on that boundary.
    """
    lowest, is_lower, has_returned, significant = restarts(tolerances, smoothness.is_kink)
    is_barrier = smoothness is Smoothness.BARRIER
    kind: type[CheckResult] = Rejected
    if is_lower:
        reduction = tolerances.fun - tolerances.evaluator.value(lowest)
        kind, verdict = LowerPoint, messages.nonsmooth_descent(reduction)
    elif not (smoothness.is_kink or (is_barrier and tolerances.hints.direct_search)):
        verdict = messages.at_domain_boundary(is_barrier)
    elif is_at_pole(tolerances, significant):
        verdict = messages.at_pole()
    elif has_returned:
        kind, verdict = Accepted, messages.nonsmooth_minimum(significant)
    else:
        verdict = messages.unconfirmed()
    return kind(
        verdict, tolerances, model, None if lowest is tolerances.x else lowest, is_nonsmooth=True
    )


def restarts(tolerances: Tolerances, is_kink: bool) -> Restarts:
    """Return what the restarts found. They end as soon as one comes back or finds a lower point."""
    point, hints, value = tolerances.point, tolerances.hints, tolerances.evaluator.value
    search = hints.direct_search
    for attempt in range(MAX_RESTARTS):
        start = _perturbed(tolerances, attempt)
        excess = abs(value(start) - point.fun)
        resolution = _resolution(tolerances, excess)
        if search and not is_kink:
            end = search(_coordinate_search(point), point.x_scale, resolution)
            if not value(end) < point.fun - resolution:
                end = search(start, point.x_scale, resolution)
        elif search and not point.gradient and attempt % 2:
            end = search(start, point.x_scale, resolution)
        else:
            end = _descend(point, start, excess or resolution, resolution)
        significant = KINK_RETURN_FACTOR * resolution if is_kink else resolution
        allowed = significant if is_kink else BARRIER_RETURN_FACTOR * resolution
        has_returned = value(end) <= point.fun + allowed
        is_near = point.lengths(end - point.x) <= tolerances.x_tolerance and not hints.can_continue
        if (is_lower := value(end) < point.fun - significant and not is_near) or has_returned:
            lowest = _extrapolated(point, end) if is_lower else min(point.x, end, key=value)
            return Restarts(lowest, is_lower, has_returned, significant)
    return Restarts(point.x, False, False, significant)


def is_at_pole(tolerances: Tolerances, significant: float) -> bool:
    """Return whether f falls without limit towards x, as log s does towards s = 0.

    At a minimum f is continuous from some side, so its change vanishes with the step. At a pole it
    hardly shrinks when the step is cut to the shortest that rounding allows.
    """
    point, start = tolerances.point, tolerances.hints.start
    generic = generic_direction(point.x.size) * point.x_scale
    ways = np.array(
        [
            generic,
            -generic,
            *([] if start is None or every(start == point.x) else [start - point.x]),
        ]
    )
    steps = ways * (point.min_lengths(ways) / point.lengths(ways))[:, None]
    near = values_after(point.evaluator, point.x, steps) - point.fun
    if not significant < near.min() < math.inf:
        return False
    far = values_after(point.evaluator, point.x, STRIDE**4 * steps) - point.fun
    return bool(((near > far / STRIDE) & (far > near + significant))[near.argmin()])


def _resolution(tolerances: Tolerances, excess: float) -> float:
    """Return the least change of f that a restart from `excess` above f(x) tries to resolve.

    Where f tends to zero f_scale does too, so the excess and the total reduction set floors. Both
    are capped, since a steep penalty or a far start would make any change look small.
    `RELATIVE_TARGET_CHANGE` is the fraction of a change of f that finite differences aim to
    resolve. A smaller gain is not worth having.
    """
    of_total = RELATIVE_F_TOLERANCE * min(tolerances.hints.total_reduction, 1.0)
    return max(
        tolerances.f_tolerance,
        RESTART_RESOLUTION * tolerances.f_scale,
        RELATIVE_TARGET_CHANGE * min(excess, MAX_COUNTED_REDUCTION),
        of_total if abs(tolerances.fun) <= KINK_RETURN_FACTOR * of_total else 0.0,
    )


def _perturbed(tolerances: Tolerances, attempt: int) -> Vector:
    """Return the start of a restart, in a direction that differs for each attempt."""
    evaluator, x, near = tolerances.evaluator, tolerances.x, RESTART_DISTANCE
    step = near * generic_direction(x.size, attempt) * tolerances.x_scale
    allowed = max(tolerances.hints.total_reduction, tolerances.f_scale) or math.inf
    for part in (1, -1, near, -near, near**2, -(near**2)):
        start = evaluator.box.move(x, evaluator.box.inward(x, part * step))
        if evaluator.value(start) < tolerances.fun + allowed:
            return start
    return start if evaluator.value(start) < math.inf else x


def _descend(point: CheckPoint, start: Vector, excess: float, resolution: float) -> Vector:
    """Return where BFGS ends, from a start at which f differs from f(x) by about `excess`.

    It stops when two steps in a row predict far less than the resolution. A faint slope along a
    kink shows in the BFGS matrix only once the kink itself is resolved that finely.
    """
    oracle = Oracle(point.evaluator, point.gradient, point.scaling, is_smooth=False)
    reach = point.lengths(start - point.x) / RESTART_DISTANCE or 1.0
    step_scale, axes = reach * point.x_scale / math.sqrt(excess), point.evaluator.box.movable(start)
    model: FactoredBfgs | Lbfgs
    if start.size <= MAX_DENSE_RESTART_SIZE:
        model = FactoredBfgs(axis_steps(start.size, axes, step_scale[axes]), towards_sr1=False)
    else:
        model = Lbfgs(step_scale)
    search = functools.partial(weak_wolfe, cut=RESTART_BACKTRACKING)
    descent, idle = Descent(oracle, model, search, start), 0
    for _ in range(RESTART_STEPS_PER_VARIABLE * (2 + min(start.size, MAX_DENSE_RESTART_SIZE))):
        idle = idle + 1 if descent.predicted_reduction < resolution / KINK_RETURN_FACTOR else 0
        if idle == 2 or descent.advance() is None:
            break
    return descent.here.x


def _extrapolated(point: CheckPoint, end: Vector) -> Vector:
    """Return the lowest point found by doubling the step from x to `end`.

    Both points lie on the kink, so the line through them tends to follow it.
    """
    evaluator = point.evaluator
    for _ in range(MAX_DOUBLINGS):
        further = evaluator.box.move(end, end - point.x)
        if not evaluator.value(further) < evaluator.value(end):
            break
        end = further
    return end


def _coordinate_search(point: CheckPoint) -> Vector:
    """Return the lowest point found by moving one variable at a time.

    A simplex collapses where barriers meet, but most barriers limit a single variable.
    """
    evaluator, x, axes = point.evaluator, point.x, point.evaluator.box.movable(point.x)
    for step in axis_steps(x.size, axes, RESTART_DISTANCE * point.x_scale[axes]):
        for _ in range(MAX_DOUBLINGS):
            trial = min(*evaluator.box.move(x, np.array([step, -step])), key=evaluator.value)
            if evaluator.value(trial) < evaluator.value(x):
                x, step = trial.copy(), 2 * step
            elif point.lengths(step := step / STEP_RATIO) < RESTART_RESOLUTION:
                break
    return x
