"""The check of a supplied Jacobian against the residuals.

One evaluation raises a suspicion. A column is accused only if differences over several steps
agree with each other and not with it.
"""

import numpy as np

from newton_lab.check.derivatives import DERIVATIVE_TOLERANCE, ERROR_SAFETY, SUSPICION_STEP
from newton_lab.core.arrays import EPSILON, Array, Vector, generic_direction, largest, norm
from newton_lab.core.status import CutShort, Status
from newton_lab.evaluation.jacobians import Stencil
from newton_lab.evaluation.linearisation import Linearisation, column_lengths
from newton_lab.evaluation.residuals import ResidualEvaluator

# Steps relative to the sizes: wide enough for single precision, and for a solver's tolerance.
STEPS = (1e-3, 1.3e-4)


def require_right_jacobian(evaluator: ResidualEvaluator, x: Vector) -> None:
    """Ends the run with the entry that is furthest off, if one is."""
    here = evaluator.linearised(x)
    if not here.is_finite:
        return
    sizes = evaluator.difference_sizes(x) * evaluator.shares
    if not _is_suspect(evaluator, here, sizes):
        return
    stencil = Stencil(evaluator.residuals_at, evaluator.box, x, here.residuals)
    coarse, fine = (stencil.jacobian(part * sizes, True, may_widen=False) for part in STEPS)
    lengths = column_lengths(fine)
    doubt = column_lengths(coarse - fine) + EPSILON * norm(here.residuals) / (STEPS[1] * sizes)
    allowed = DERIVATIVE_TOLERANCE * lengths + ERROR_SAFETY * doubt
    excess = np.nan_to_num(column_lengths(here.jacobian - fine), nan=np.inf) / allowed
    # Residuals that do not move at all may only have lost the step in their rounding.
    is_moved = (lengths > 0) | (
        here.lengths * sizes * STEPS[1] > DERIVATIVE_TOLERANCE * norm(here.residuals)
    )
    excess = np.where(is_moved & (doubt <= lengths / ERROR_SAFETY + ~(lengths > 0)), excess, 0.0)
    if excess[j := int(np.nan_to_num(excess).argmax())] > 1:
        raise CutShort(Status.WRONG_GRADIENT, _complaint(here.jacobian, fine, j))


def _is_suspect(evaluator: ResidualEvaluator, here: Linearisation, sizes: Vector) -> bool:
    """Each variable is moved so that it changes the residuals about as much as any other."""
    effects = here.lengths * sizes
    least = effects[effects > 0].min(initial=largest(effects))
    shares = np.where(effects > 0, np.maximum(least / effects, DERIVATIVE_TOLERANCE), 1.0)
    box, move = (
        evaluator.box,
        ERROR_SAFETY * SUSPICION_STEP * generic_direction(sizes.size) * sizes * shares,
    )
    move = box.inward(here.x, move)
    allowed = DERIVATIVE_TOLERANCE / ERROR_SAFETY * largest(
        here.lengths * move
    ) + ERROR_SAFETY * EPSILON * norm(here.terms)

    def miss(part: float) -> Vector:
        there = box.move(here.x, part * move)
        return evaluator.residuals(there) - here.residuals - here.jacobian @ (there - here.x)

    # What bends the residuals is a quarter as much at half the move, and so drops out.
    return not (norm(whole := miss(1)) <= allowed or norm(4 * miss(0.5) - whole) <= allowed)


def _complaint(given: Array, measured: Array, j: int) -> str:
    i = int(np.abs(given[:, j] - measured[:, j]).argmax())
    likely = {"It is transposed. ": given.T, "It has the wrong sign. ": -given}
    causes = [
        cause
        for cause, mended in likely.items()
        if mended.shape == measured.shape
        and largest(mended - measured) <= DERIVATIVE_TOLERANCE * largest(given)
    ]
    return (
        f"The Jacobian disagrees with the residuals: row {i}, column {j} (counting from 0) is "
        f"{given[i, j]:.6g}, but differences give {measured[i, j]:.6g}. {''.join(causes[:1])}"
        "Correct it, or leave `jacobian` out; check_gradient=False lets it pass."
    )
