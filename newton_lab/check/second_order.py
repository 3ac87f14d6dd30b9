"""Test the second-order sufficient conditions at x, in the variables that are not on a bound.

A quadratic model m(p) = f + gᵀp + pᵀHp/2 is measured at x. The point is accepted when

1. H is positive definite,
2. Newton's step −H⁻¹g, or the reduction of f that it predicts, is within the tolerances, and
3. m predicts f to within 20% at points beyond its own minimiser (validation.py).

The third test is ours. It rejects inflections, kinks and wrong derivatives, which all fit a
parabola at a single step size. If 2 fails, Newton's step is tried, to give the run a lower point.
If f is too flat for 3 along a principal axis of H, the scales of the variables are corrected first.
What remains unexplained goes to diagnosis.py. With many variables the model spans only a few
directions.

`source` is the highest derivative from the user that is trusted: VALUES < GRADIENT < HESSIAN.
"""

from collections.abc import Iterator

import attrs

from newton_lab.check import diagnosis, messages, subspace
from newton_lab.check.outcome import Accepted, LowerPoint, Outcome, Remeasure
from newton_lab.check.rescale import enlarged_scales
from newton_lab.check.smoothness import generic_smoothness
from newton_lab.check.tolerances import Tolerances
from newton_lab.check.validation import ModelValidation
from newton_lab.core.arrays import every
from newton_lab.evaluation.noise import CLEAR_OF_NOISE
from newton_lab.models.check_point import Source
from newton_lab.models.measure import measure
from newton_lab.models.principal_axes import restricted
from newton_lab.models.quadratic import QuadraticModel

# Newton's step achieves this multiple of its predicted reduction if H is ten times too large.
MAX_REDUCTION_RATIO = 1.9


def check_free_variables(tolerances: Tolerances) -> Outcome:
    """Return whether x is accepted or rejected, or a lower point, or a request to measure again."""
    point, model = tolerances.point, None
    if not point.free.any():
        return Accepted(messages.no_free_variables(), tolerances)
    for model in _models(tolerances):
        if not tolerances.is_converged(model) and (step := diagnosis.try_newton(tolerances, model)):
            return _unless_hessian_is_too_large(step, model)
    if model is None:  # the smoothness of f is then judged along one fixed direction
        return diagnosis.diagnose(tolerances, generic_smoothness(point))
    validation = _validation(tolerances, model)
    if tolerances.is_converged(model, is_accurate=True) and _is_valid(
        tolerances, model, validation
    ):
        return diagnosis.accept_model(tolerances, model)
    if _wants_closer_point(tolerances, model) and (step := diagnosis.try_newton(tolerances, model)):
        return _unless_hessian_is_too_large(step, model)
    is_full = subspace.can_measure_all(point, tolerances.hints)
    if is_full and not tolerances.is_rescaled and not every(validation.is_testable):
        x_scale = enlarged_scales(validation)
        tolerances = attrs.evolve(tolerances, x_scale=x_scale, is_rescaled=True)
        if (x_scale > point.x_scale).any():
            return Remeasure(tolerances.with_axes(None), "f hardly changed over a variable's scale")
    return diagnosis.diagnose(tolerances, validation.smoothness(), model, validation)


def _models(tolerances: Tolerances) -> Iterator[QuadraticModel]:
    """Return ever more accurate models of f at x, which start from what the run has guessed.

    The Hessian is not measured again on the first `known_axes` of the guessed axes.
    """
    point, hints = tolerances.point, tolerances.hints
    if not subspace.can_measure_all(point, hints):
        return measure(point, subspace.critical_axes(point, hints))
    axes = point.coordinate_axes() if hints.axes is None else restricted(hints.axes, ~point.free)
    is_first = tolerances.noise is None and not tolerances.is_rescaled
    return measure(point, axes, hints.gradient if is_first else None, hints.known_axes)


def _validation(tolerances: Tolerances, model: QuadraticModel) -> ModelValidation:
    """Return the comparison of the model with f. It evaluates f only when it is asked.

    They are compared where the model has risen by `validation_change`. That lies beyond the
    differences that measured it, over which it rises by its `measured_change`.
    """
    principal = model.on_principal_axes(tolerances.x_scale)
    return ModelValidation(tolerances.point, principal, tolerances.validation_change(model))


def _is_valid(tolerances: Tolerances, model: QuadraticModel, validation: ModelValidation) -> bool:
    """Return whether the model predicts f, at the usual distance or else nearer to x.

    Only a model from the user's derivatives may be tested nearer, since it holds at x itself. A
    model from values is an average over its steps. The `finer` tolerances have shorter steps. There
    a model from gradients must also hold along its longest axis, that of least curvature.
    """
    if validation.holds:
        return True
    is_exact, local = tolerances.source is Source.HESSIAN, attrs.evolve(model, measured_change=0.0)
    while tolerances.source > Source.VALUES and (finer := tolerances.finer(model)):
        tolerances, validation = finer, _validation(finer, local)
        if validation.holds and (is_exact or validation.holds_on_longest_axis):
            return True
    return False


def _wants_closer_point(tolerances: Tolerances, model: QuadraticModel) -> bool:
    """Return whether the run should take Newton's step, even if x is close enough already.

    Validation must reach beyond the model's minimiser, so from a closer x it can be made at a
    shorter distance, where an exact Hessian must pass. Where f tends to zero this would never end.
    """
    point, hints = tolerances.point, tolerances.hints
    if point.source is not Source.HESSIAN or not hints.can_continue or hints.tends_to_zero:
        return False
    return model.is_definite and model.predicted_reduction > CLEAR_OF_NOISE * point.noise


def _unless_hessian_is_too_large(step: LowerPoint, model: QuadraticModel) -> Outcome:
    """Return the step, or a request to measure without the user's Hessian if f fell far more.

    With a Hessian that is far too large every step succeeds, and the run would creep for ever.
    """
    point = step.point
    if point.source is not Source.HESSIAN or not model.is_definite:
        return step
    reduction = point.fun - point.evaluator.value(step.lower)
    is_too_large = reduction > MAX_REDUCTION_RATIO * model.predicted_reduction
    return diagnosis.distrust(step.tolerances, model) if is_too_large else step
