"""Estimate the covariance s²(JᵀJ)⁻¹ of a fit's variables, and build the result that carries it.

J is the Jacobian of the residuals r, in the variables that are not on a bound. The variance s² is
r·r over the degrees of freedom, which are the number of residuals less the rank of J. A variable
that takes part in J's null space is undetermined, and its variance is infinite.
"""

import contextlib
import math

import attrs
import numpy as np

from newton_lab.core.arrays import Mask
from newton_lab.core.fit import FitResult
from newton_lab.core.result import Result
from newton_lab.core.status import CutShort, Status, spelled
from newton_lab.evaluation.linearisation import RANK_MARGIN, Linearisation, ScaledSvd, column_norms
from newton_lab.evaluation.residuals import ResidualEvaluator

# A variable's component in the null space counts if J's error cannot explain it. What that error
# explains is taken to lie in this range.
NULL_COMPONENT_RANGE = (1e-7, 1e-2)


def with_covariance(
    result: Result,
    evaluator: ResidualEvaluator,
    checked: Linearisation | None,
    known_deviations: bool,
    names: tuple[str, ...],
) -> FitResult:
    """Return the result as a `FitResult`, with a covariance if x is a minimum or on a plateau.

    `checked` is the linearisation at which the end check ran, at most one short step from x. With
    `known_deviations`, s² is 1. `names` are the variables' names, if they have any.
    """
    x, here = result.x, _final_linearisation(result, evaluator, checked)
    free, is_fixed = evaluator.box.clearance(x) > 0, evaluator.box.widths(x) == 0
    covariance, rank = np.full((x.size, x.size), math.nan), int(free.sum())
    fields = attrs.asdict(result, recurse=False)
    if here.is_finite and result.status in (Status.CONVERGED, Status.PLATEAU):
        svd = here.trusted_svd(free)
        spare = here.residuals.size - (rank := svd.values.size)
        variance = 1.0 if known_deviations else result.fun / spare if spare else math.nan
        covariance[np.ix_(free, free)] = variance * (svd.axes.T @ svd.axes)
        covariance[is_fixed] = covariance[:, is_fixed] = 0.0
        is_named = np.array([name in result.undetermined for name in names or range(x.size)])
        unknown = is_named & ~is_fixed
        unknown[free] |= _is_in_null_space(svd, here.error)
        covariance[unknown] = covariance[:, unknown] = math.nan
        covariance[unknown, unknown] = math.inf
        if (unknown & ~is_named).any():
            fields["undetermined"] = evaluator.named(unknown)
            fields["message"] += (
                f" To first order {spelled(fields['undetermined'])} not determined."
            )
    fields["function_evaluations"], fields["gradient_evaluations"], _ = evaluator.counts
    return FitResult(
        **fields,
        residuals=here.residuals.copy(),
        jacobian=here.jacobian.copy(),
        covariance=covariance,
        degrees_of_freedom=max(here.residuals.size - rank, 0),
        names=names,
    )


def _final_linearisation(
    result: Result, evaluator: ResidualEvaluator, checked: Linearisation | None
) -> Linearisation:
    """Return r and J at the result's x, with NaN for what the budgets no longer allow.

    Differences are not taken again for the sake of one short step, nor for a failed run.
    """
    x, residuals = result.x, evaluator.known_residuals(result.x)
    with contextlib.suppress(CutShort):
        residuals = evaluator.residuals(x)
        if checked is not None and not evaluator.has_jacobian:
            return attrs.evolve(checked, x=x, residuals=residuals)
        if math.isfinite(result.fun) and (result.success or evaluator.has_jacobian):
            return evaluator.linearised(x)
    residuals = np.full(evaluator.source.length, math.nan) if residuals is None else residuals
    return Linearisation(x, residuals, np.full((residuals.size, x.size), math.nan))


def _is_in_null_space(svd: ScaledSvd, error: float) -> Mask:
    """Return which variables take part in the null space of a J with this relative error."""
    components = column_norms(np.eye(svd.norms.size) - svd.right.T @ svd.right)
    explained = RANK_MARGIN * error / svd.values.min(initial=1.0)
    return np.asarray(components > np.clip(explained, *NULL_COMPONENT_RANGE))
