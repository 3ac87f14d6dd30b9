"""Decide what a point x is when f does not match the quadratic model that was measured there.

The possible causes are noise, a kink or jump, a wrong derivative from the user, or a smooth f that
is not quadratic: a saddle, an asymptote, a set of minimisers, or a minimum of higher order such as
x⁴. The last kind is decided by the profile of f, its least value over the other directions, along
each direction in which the model failed. These rules are ours.

The outcome for x is `Accepted`, `Rejected`, a `LowerPoint` to continue from, or a request to
`Remeasure` with other tolerances. Distances are relative to the variables' scales. On the model's
axes a curvature of 1 is clearly positive, and −1 clearly negative.

A `Tolerances` holds x and f(x), and has these members:

- `with_noise` gives the tolerances for the measured noise of f;
- `is_near(model)` says that the model's minimiser is as good as x, and `is_converged(model)` that
  the run would not step to it either;
- `f_scale` and `f_range` are magnitudes of f, and the second stays positive where f tends to zero;
- `source` is the user's highest derivative that is still trusted, or `VALUES` if there is none.
"""

import math

import attrs
import numpy as np

from newton_lab.check import messages
from newton_lab.check.cancellation import has_lost_digits
from newton_lab.check.derivatives import DERIVATIVE_TOLERANCE, find_wrong_gradient
from newton_lab.check.nonsmooth import check_nonsmooth
from newton_lab.check.outcome import Accepted, CheckResult, LowerPoint, Outcome, Rejected, Remeasure
from newton_lab.check.profile import CLEAR_RISE, ProfilePoint, ProfileSummary, follow_profiles
from newton_lab.check.smoothness import Smoothness
from newton_lab.check.stairs import allow_for_noise
from newton_lab.check.subspace import can_measure_all
from newton_lab.check.tolerances import (
    MIN_X_TOLERANCE,
    RELATIVE_F_TOLERANCE,
    RELATIVE_TARGET_CHANGE,
    Tolerances,
)
from newton_lab.check.validation import ModelValidation
from newton_lab.core.arrays import Array, largest
from newton_lab.core.status import Verdict
from newton_lab.models.check_point import MIN_COMPONENT, STEP_RATIO, Source
from newton_lab.models.quadratic import QuadraticModel

# Newton's step is tried at these fractions of its length.
NEWTON_TRIALS = (1, 1 / 4, 1 / 16)
# A trial succeeds if it achieves this fraction of the predicted reduction.
MIN_REDUCTION_RATIO = 0.1
# If the noise exceeds this fraction of f's range, a direction that looks flat may hide any slope.
MAX_FLAT_NOISE = 1e-4
# Over a tenth of the distance, f falls a tenth as far on a slope and a hundredth at a saddle.
SLOPE_THRESHOLD = 0.05


def diagnose(
    tolerances: Tolerances,
    smoothness: Smoothness,
    model: QuadraticModel | None = None,
    validation: ModelValidation | None = None,
) -> Outcome:
    """Return the outcome for a model that failed its validation, or could not be measured."""
    if smoothness.is_nonsmooth and (smoothness.may_be_noise or model is None):
        if again := allow_for_noise(tolerances):
            return again
        tolerances = tolerances.with_noise
    is_hidden = smoothness.is_nonsmooth and tolerances.is_very_noisy
    if model and validation and (smoothness is Smoothness.SMOOTH or is_hidden):
        return _by_profiles(tolerances, model, validation)
    if smoothness.is_nonsmooth:
        return check_nonsmooth(tolerances, model, smoothness)
    if tolerances.source > Source.VALUES:
        return distrust(tolerances, model)
    return check_nonsmooth(tolerances, model, Smoothness.DOMAIN_BOUNDARY)


def try_newton(tolerances: Tolerances, model: QuadraticModel) -> LowerPoint | None:
    """Return a lower point along Newton's step, or None if f does not fall as predicted."""
    point, convex = tolerances.point, model.convexified(tolerances.x_scale)
    step, predicted = convex.step, convex.predicted_reduction
    distance = float(point.lengths(step))
    alphas = [part / max(1.0, distance) for part in NEWTON_TRIALS]
    # The last trial lies within the steps that the model was measured with.
    alphas[-1] = min(alphas[-1], math.sqrt(model.measured_change / (predicted or math.inf)))
    for alpha in alphas:
        lower = point.evaluator.box.move(point.x, alpha * step)
        least = max(point.noise, MIN_REDUCTION_RATIO * alpha * predicted)
        if point.fun - point.evaluator.value(lower) > least and (lower != point.x).any():
            verdict = messages.short_of_minimum(distance, predicted)
            return LowerPoint(verdict, tolerances, model, lower)
    return None


def distrust(tolerances: Tolerances, model: QuadraticModel | None) -> Outcome:
    """Return a request to measure again without the highest derivative that is still trusted.

    If f proves noisy, the request is to allow for that instead. If the user's gradient is provably
    wrong, a rejection is returned.
    """
    if again := allow_for_noise(tolerances):
        return again
    tolerances = tolerances.with_noise
    evaluator, x, source = tolerances.evaluator, tolerances.x, tolerances.source
    is_tested = source is Source.GRADIENT and tolerances.hints.checks_gradient
    # Where the gradient vanishes any error is large beside it, so only its effect on x counts.
    limits = tolerances.x_scale, DERIVATIVE_TOLERANCE
    if is_tested and (complaint := find_wrong_gradient(evaluator, x, *limits)):
        return Rejected(messages.wrong_gradient(complaint), tolerances, model)
    has_lower = source is Source.HESSIAN and evaluator.has_gradient
    lower = Source.GRADIENT if has_lower else Source.VALUES
    return Remeasure(attrs.evolve(tolerances, source=lower), "a derivative does not describe f")


def accept_model(tolerances: Tolerances, model: QuadraticModel) -> CheckResult:
    """Return a success for a valid model's minimiser x, or a rejection if x is due to rounding."""
    distance = float(tolerances.point.lengths(model.step))
    verdict = messages.minimum(distance, model.predicted_reduction)
    return _accept(verdict, tolerances, model)


def judge_flat(
    tolerances: Tolerances,
    model: QuadraticModel | None,
    found: ProfileSummary,
    may_be_constant: bool,
) -> CheckResult:
    """Return a success if x lies in a set of minimisers, or a rejection if it lies on a plateau.

    It is a plateau if f may still fall along the flat directions that were `found`.
    `may_be_constant` says that f was not seen to rise in any direction.
    """
    point = tolerances.point
    moved = point.moved_by(np.array(found.asymptotes or found.flat))
    is_constant = may_be_constant and moved.all() and not tolerances.hints.total_reduction
    is_blurred = tolerances.is_noisy and point.noise > MAX_FLAT_NOISE * tolerances.f_range
    variables = point.evaluator.named(moved)
    if found.asymptotes or is_constant or is_blurred:
        verdict = messages.plateau(point.evaluator.value(point.x), variables)
        return Rejected(verdict, tolerances, model)
    return _accept(messages.set_of_minima(variables), tolerances, model)


def judge_lower(
    tolerances: Tolerances, model: QuadraticModel | None, lower: ProfilePoint, change: float
) -> Outcome:
    """Return the lower point, with the verdict that x is on a slope, a saddle or a maximum.

    `change` is the change of f that the probes were sized for. If the fall is not far larger and f
    proves noisy, a request to measure again is returned instead.
    """
    fall = -lower.change
    if fall < STEP_RATIO**2 * change:
        if tolerances.underrates_noise:
            return Remeasure.for_noise(tolerances)
        tolerances = tolerances.with_noise
    point, verdict = tolerances.point, messages.still_falling(fall, lower.distance)
    is_far = model and point.lengths(model.step) > tolerances.x_tolerance
    if not (tolerances.hints.can_continue or is_far):  # only a final verdict needs the exact kind
        unit = (lower.x - point.x) / point.lengths(lower.x - point.x)
        steps = np.outer([MIN_X_TOLERANCE, 10 * MIN_X_TOLERANCE], unit)
        (near, far), (_, behind) = -point.changes(steps)
        if not near >= SLOPE_THRESHOLD * far >= 0:
            is_concave = model and (model.curvatures == -1).sum() == point.x.size
            is_maximum = is_concave and behind >= -tolerances.f_tolerance
            verdict = messages.maximum(fall) if is_maximum else messages.saddle(fall)
    return LowerPoint(verdict, tolerances, model, lower.x)


def _by_profiles(
    tolerances: Tolerances, model: QuadraticModel, validation: ModelValidation
) -> Outcome:
    """Return the outcome for a smooth f, from its profiles along the axes that failed."""
    # Differences of values mistake the bend of a valley for curvature. Shorter ones err less.
    if model.is_definite and tolerances.source is Source.VALUES:
        lengths = tolerances.point.lengths(stiffest_first := validation.model.axes[::-1])
        # Axes that are far shorter than the longest need not be measured again.
        stiff = int((lengths < MIN_COMPONENT * lengths.max()).sum())
        if again := _closer_look(tolerances, model, stiffest_first, stiff):
            return again
        tolerances = tolerances.with_noise
    point, significant = tolerances.point, tolerances.significant_decrease(model)
    # Where f(x) is as good as zero, longer steps are needed to tell a rise from none.
    is_zero = abs(tolerances.fun) < CLEAR_RISE / 2 * significant and not tolerances.is_noisy
    axes = validation.sorted_axes(3 * CLEAR_RISE * significant * is_zero)
    if not len(axes.doubtful):
        step = (
            None
            if tolerances.is_converged(model, is_accurate=True)
            else try_newton(tolerances, model)
        )
        judge = accept_model if tolerances.is_near(model) else _judge_false_prediction
        return step or judge(tolerances, model)
    if axes.valid.predicted_reduction <= RELATIVE_TARGET_CHANGE * tolerances.f_scale:
        significant = max(significant, tolerances.significant_decrease(axes.valid))
    found = follow_profiles(tolerances, axes, significant, is_zero)
    if found.barrier is not None:  # a profile met a jump of f, or the edge of its domain
        is_undefined = point.evaluator.is_undefined(found.barrier)
        smoothness = Smoothness.DOMAIN_BOUNDARY if is_undefined else Smoothness.BARRIER
        return check_nonsmooth(tolerances, model, smoothness)
    if found.lower:
        return judge_lower(tolerances, model, found.lower, validation.change)
    if found.flat or found.asymptotes:
        are_long = point.lengths(axes.doubtful) > point.max_lengths(axes.doubtful) / 2
        return judge_flat(
            tolerances, model, found, not len(axes.valid.axes) and bool(are_long.all())
        )
    return _judge_rising(tolerances, model, significant)


def _judge_rising(tolerances: Tolerances, model: QuadraticModel, significant: float) -> Outcome:
    """Return the outcome where every profile rises: a minimum of higher order, if x is near it.

    Negative curvature in the model then shows noise, a narrow well between x and the probes, or a
    wrong derivative. `significant` is the least decrease of f that would have refuted x.
    """
    if (model.curvatures == -1).any() and not tolerances.hints.tends_to_zero:
        if again := _closer_look(tolerances, model, tolerances.hints.axes):
            return again
        tolerances = tolerances.with_noise
        if tolerances.source > Source.VALUES:
            return distrust(tolerances, model)
    if not tolerances.is_near(model):
        return _judge_false_prediction(tolerances, model)
    return _accept(messages.higher_order_minimum(significant), tolerances, model)


def _judge_false_prediction(tolerances: Tolerances, model: QuadraticModel) -> Outcome:
    """Return the outcome where the model predicts a reduction of f that no step achieves."""
    if tolerances.underrates_noise:
        return Remeasure.for_noise(tolerances)
    tolerances = tolerances.with_noise
    if tolerances.is_noisy:
        return _accept(messages.minimum_within_noise(tolerances.point.noise), tolerances, model)
    if tolerances.source > Source.VALUES:
        return distrust(tolerances, model)
    result = check_nonsmooth(tolerances, model, Smoothness.KINK)  # only to look for a lower point
    is_claimed = isinstance(result, Accepted)
    return Rejected(messages.unconfirmed(), tolerances, model) if is_claimed else result


def _closer_look(
    tolerances: Tolerances, model: QuadraticModel, axes: Array | None, known: int = 0
) -> Remeasure | None:
    """Return a request to allow for noise, or else to measure along `axes` with shorter steps.

    The first `known` axes are kept as measured. The answer is None if the noise is as assumed and
    the steps cannot be shortened.
    """
    if tolerances.underrates_noise:
        return Remeasure.for_noise(tolerances)
    finer = tolerances.with_noise.finer(model)
    return (
        Remeasure(finer.with_axes(axes, known), "the steps may have been too long")
        if finer
        else None
    )


def _accept(verdict: Verdict, tolerances: Tolerances, model: QuadraticModel | None) -> CheckResult:
    """Return a success that mentions any noise, or a rejection if the minimum is due to rounding.

    Terms of f that have grown and cancel also mark a valley that leads to infinity, too narrow for
    its profile to be found. So a growth of the noise since the start refutes a minimum that is very
    noisy, and one without a valid model at which a variable has grown large.
    """
    if not verdict.has_valid_model and _is_steep(tolerances):
        return Rejected(messages.unconfirmed(), tolerances, model)
    evaluator, is_weak = tolerances.evaluator, tolerances.is_very_noisy
    if not (is_weak or verdict.has_valid_model):  # the scales at the start may cost evaluations
        is_weak = largest(tolerances.x_scale / evaluator.x_scale(evaluator.start)) > STEP_RATIO
    if is_weak and has_lost_digits(tolerances):
        return Rejected(messages.spurious_minimum(tolerances.point.noise), tolerances, model)
    if tolerances.is_noisy and not verdict.undetermined:  # a list of flat variables is kept
        verdict = messages.minimum_within_noise(tolerances.point.noise)
    return Accepted(verdict, tolerances, model)


def _is_steep(tolerances: Tolerances) -> bool:
    """Return whether only a few directions were tested, and the gradient is far from zero.

    f then changes by more than its own magnitude over some variable's value, to first order. x may
    lie in a narrow valley whose floor none of those directions follows. An f that has all but
    vanished is exempt, since any gradient is large beside it.
    """
    point, hints = tolerances.point, tolerances.hints
    if not point.gradient or can_measure_all(point, hints):
        return False
    effects = point.masked(point.gradient(point.x)) * (point.x - point.scaling.origin)
    return largest(effects) > abs(point.fun) > RELATIVE_F_TOLERANCE * hints.total_reduction
