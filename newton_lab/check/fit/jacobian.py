"""Test the user's Jacobian J against the residuals r.

J is first compared with one or two evaluations of r along a fixed pseudo-random direction. If it
fails there, a column is called wrong only if central differences with two steps agree with each
other and not with it. Steps are relative to the variables' scales, which are their typical
magnitudes. The thresholds are this library's own.

`term_sizes` is |J|·|x| + |r|, to which the rounding error of r is relative. `may_widen=False` keeps
a difference from lengthening its step where r hardly changes.
"""

import numpy as np

from newton_lab.check.derivatives import DERIVATIVE_TOLERANCE, ERROR_SAFETY
from newton_lab.core.arrays import EPSILON, Array, Vector, generic_direction, largest, norm
from newton_lab.core.status import CutShort, Status
from newton_lab.evaluation.linearisation import Linearisation, column_norms
from newton_lab.evaluation.residuals import ResidualEvaluator
from newton_lab.evaluation.scaling import SUSPICION_STEP

# The two steps of the central differences. They are wide enough for an r that is computed in single
# precision, or by an iteration that stops at a tolerance.
JACOBIAN_TEST_STEPS = (1e-3, 1.3e-4)


def require_right_jacobian(evaluator: ResidualEvaluator, x: Vector) -> None:
    """Raise `CutShort`, which ends the run, if reliable differences contradict J at x."""
    here, scale = evaluator.linearised(x), evaluator.x_scale(x)
    if not (here.is_finite and _is_suspect(evaluator, here, scale)):
        return
    jac = evaluator.stencil(x).jacobian
    coarse, fine = (jac(h * scale, is_central=True, may_widen=False) for h in JACOBIAN_TEST_STEPS)
    norms, steps, length = column_norms(fine), JACOBIAN_TEST_STEPS[1] * scale, norm(here.residuals)
    errors = column_norms(coarse - fine) + EPSILON * length / steps
    allowed = DERIVATIVE_TOLERANCE * norms + ERROR_SAFETY * errors
    excess = np.nan_to_num(column_norms(here.jacobian - fine), nan=np.inf) / allowed
    # Where r did not change at all, rounding may have swallowed the step, unless J predicts much.
    predicts_change = here.norms * steps > DERIVATIVE_TOLERANCE * length
    is_reliable = ERROR_SAFETY * errors <= np.where(norms > 0, norms, here.norms * predicts_change)
    excess = np.nan_to_num(np.where(is_reliable, excess, 0.0))
    if excess[j := int(excess.argmax())] > 1:
        raise CutShort(Status.WRONG_GRADIENT, _complaint(here.jacobian, fine, j))


def _is_suspect(evaluator: ResidualEvaluator, here: Linearisation, scale: Vector) -> bool:
    """Return whether J fails to predict the change of r over a short step.

    The step is weighted so that each variable changes r by about as much. A misfit is excused if a
    second evaluation, at half the step, shows that it comes from the curvature of r.
    """
    # These are the changes of r if each variable moves by its scale.
    changes, box = here.norms * scale, evaluator.box
    least = changes[changes > 0].min(initial=largest(changes))
    weights = np.where(changes > 0, np.maximum(least / changes, DERIVATIVE_TOLERANCE), 1.0)
    step = ERROR_SAFETY * SUSPICION_STEP * generic_direction(scale.size) * scale * weights
    step = box.inward(here.x, step)
    allowed = DERIVATIVE_TOLERANCE / ERROR_SAFETY * largest(here.norms * step)
    allowed += ERROR_SAFETY * EPSILON * norm(here.term_sizes)

    def misfit(fraction: float) -> Vector:
        """Return r less its linear model, after this fraction of the step."""
        there = box.move(here.x, fraction * step)
        return evaluator.residuals(there) - here.residuals - here.jacobian @ (there - here.x)

    # The quadratic term of r is a quarter as large at half the step, and so drops out.
    return not (norm(whole := misfit(1)) <= allowed or norm(4 * misfit(0.5) - whole) <= allowed)


def _complaint(given: Array, measured: Array, j: int) -> str:
    """Return the message that names the worst entry of column j, and any likely cause."""
    i = int(np.abs(given[:, j] - measured[:, j]).argmax())
    mistakes = {"It is transposed. ": given.T, "It has the wrong sign. ": -given}
    causes = [
        cause
        for cause, corrected in mistakes.items()
        if corrected.shape == measured.shape
        and largest(corrected - measured) <= DERIVATIVE_TOLERANCE * largest(given)
    ]
    return (
        f"The Jacobian disagrees with the residuals: row {i}, column {j} (counting from 0) is "
        f"{given[i, j]:.6g}, but differences give {measured[i, j]:.6g}. {''.join(causes[:1])}"
        "Correct it, or leave `jacobian` out; check_gradient=False lets it pass."
    )
