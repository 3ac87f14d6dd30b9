"""The end check: test whether x is a local minimiser of f, from measurements taken at x.

Steps and tolerances are fractions of each variable's scale, which is its typical magnitude. A
variable beside a bound is first given its distance from it as its scale, if f changes over that
distance. If f falls without limit there, x is rejected. The noise of f is measured when
`with_noise` is first read. The stages that follow are

1. a screen for kinks, if the run had trouble that a kink would explain (nonsmooth.py);
2. the second-order conditions in the variables that are not on a bound (second_order.py);
3. the multipliers and the curvature of the variables that are on a bound (bounds.py);
4. with too many variables for a Hessian, a search down the partial derivatives (coordinates.py);
5. unless a model held in all variables, a test that x is not on its way to infinity (path.py);
6. a test that a lower point, if one was met, is not an artefact of rounding (cancellation.py).

Stages 2 and 3 may find that their own tolerances were wrong, and ask to start again. That ends,
because the noise and the scales are measured once each, a derivative once distrusted stays so, and
steps can only be shortened down to the noise.
"""

import functools

import attrs

from newton_lab.check import messages
from newton_lab.check.bounds import check_bounds
from newton_lab.check.cancellation import check_lower_point
from newton_lab.check.coordinates import search_coordinates
from newton_lab.check.hints import Hints
from newton_lab.check.nonsmooth import KINK_RETURN_FACTOR, RESTART_RESOLUTION, screen_for_kinks
from newton_lab.check.outcome import Accepted, CheckResult, LowerPoint, Rejected, Remeasure
from newton_lab.check.path import check_path
from newton_lab.check.rescale import with_gaps_as_scales
from newton_lab.check.second_order import check_free_variables
from newton_lab.check.subspace import can_measure_all
from newton_lab.check.tolerances import Tolerances
from newton_lab.core.arrays import Vector
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.scaling import EFFECTIVE_ZERO, STRIDE
from newton_lab.models.bfgs import FactoredBfgs


def examine(evaluator: Evaluator, x: Vector, eps: float, hints: Hints) -> CheckResult:
    """Return the result of the end check at x, for the relative accuracy `eps` in x."""
    tolerances = with_gaps_as_scales(first := Tolerances.at(evaluator, x, eps, hints))
    gaps = tolerances.x_scale[tolerances.x_scale < first.x_scale]
    if gaps.size and (evaluator.saw_minus_infinity or gaps.min() < EFFECTIVE_ZERO):
        return Rejected(messages.at_pole(), first)  # f falls without limit towards a bound
    outcome = screen_for_kinks(tolerances.with_noise if hints.is_noisy else tolerances)
    while isinstance(outcome, Remeasure):
        outcome = check_free_variables(outcome.tolerances)
        if isinstance(outcome, Accepted) and not outcome.is_nonsmooth:
            outcome = check_bounds(outcome)
    return _with_derivatives(check_lower_point(check_path(_by_coordinates(outcome))))


def _by_coordinates(result: CheckResult) -> CheckResult:
    """Return the result, or a lower point along the coordinates if no full Hessian was measured.

    The point must be lower by more than the stages before could resolve (`significant_decrease`),
    and by enough to matter to the user (`clear_change`). The search's first steps aim at STRIDE
    times that amount.
    """
    tolerances, point = result.tolerances, result.point
    all_free = point._replace(free=point.evaluator.box.widths(point.x) > 0)
    if isinstance(result, LowerPoint) or can_measure_all(all_free, tolerances.hints):
        return result
    least = max(tolerances.significant_decrease(result.model), tolerances.clear_change)
    lower = search_coordinates(point, STRIDE * least)
    if result.is_nonsmooth:  # the screen for kinks resolves f only to this coarser tolerance
        least = max(least, KINK_RETURN_FACTOR * RESTART_RESOLUTION * tolerances.f_scale)
    fall = point.fun - point.evaluator.value(lower)
    if not (fall > least and fall > tolerances.with_noise.f_tolerance):
        return result
    verdict = messages.still_falling(fall, float(point.lengths(lower - point.x)))
    return LowerPoint(verdict, tolerances, result.model, lower)


def _with_derivatives(result: CheckResult) -> CheckResult:
    """Return the result, whose verdict gains functions for the gradient and for H⁻¹·v."""
    point, model, inverse = result.point, result.model, result.tolerances.hints.inverse_hessian
    if model and model.is_definite and len(model.axes) == point.free.sum():
        inverse = FactoredBfgs(model.axes)
    gradient = functools.partial(model.gradient_near, point) if model else None
    verdict = result.verdict._replace(inverse=inverse.times if inverse else None, gradient=gradient)
    return attrs.evolve(result, verdict=verdict)
