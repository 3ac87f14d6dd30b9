"""Recognise a spurious minimum that rounding has made.

Where the terms of f cancel, as in (exp(t) − 1)/t near t = 0, its values scatter far more than
elsewhere, and a descent settles on one that happens to be low. The sign of this is noise that has
grown by orders of magnitude since the start of the run. This rule is ours.

A `Tolerances` holds the point x under test, with f and its noise there.
"""

from newton_lab.check import messages
from newton_lab.check.outcome import CheckResult, Rejected
from newton_lab.check.tolerances import Tolerances
from newton_lab.evaluation.noise import (
    CLEAR_OF_NOISE,
    SAME_NOISE_FACTOR,
    SIGNIFICANCE,
    measure_noise,
    rounding_error,
)


def has_lost_digits(tolerances: Tolerances) -> bool:
    """Return whether f is far noisier at x than at the start, beyond any growth of |f| itself."""
    evaluator, hints, noise = tolerances.evaluator, tolerances.hints, tolerances.point.noise
    start, fun = hints.start, tolerances.fun
    if start is None or noise <= CLEAR_OF_NOISE * rounding_error(fun):
        return False
    x_scale = evaluator.x_scale(start)
    start_noise = hints.start_noise or measure_noise(evaluator, start, x_scale).level
    growth = max(1.0, abs(fun / (evaluator.value(start) or fun or 1)))
    return noise > CLEAR_OF_NOISE * growth * start_noise


def check_lower_point(result: CheckResult) -> CheckResult:
    """Return the result, or a rejection if the point that it found below x is lower only by noise.

    The noise must have grown from the start to x, and again from x to that point. The rejection
    names the variables in which the two points differ.
    """
    point, lower = result.point, result.lower
    if lower is None or not has_lost_digits(result.tolerances):
        return result
    evaluator, harmless = point.evaluator, SAME_NOISE_FACTOR * point.noise
    noise = measure_noise(evaluator, lower, point.x_scale, harmless).level
    if not (noise > harmless and point.fun - evaluator.value(lower) < SIGNIFICANCE * noise):
        return result
    moved = evaluator.named(point.moved_by((lower - point.x)[None]))
    return Rejected(messages.cancellation_ahead(noise, moved), result.tolerances, result.model)
