"""Estimate the covariance s²(JᵀJ)⁻¹ of a fit's variables, and build the result that carries it.

J is the Jacobian of the residuals r, in the variables that are not on a bound. The variance s² is
r·r over the degrees of freedom, which are the number of observations less the rank of J. A residual
that is zero and depends on no variable has the weight zero, and is no observation. A variable that
takes part in J's null space is undetermined, and its variance is infinite.
"""

import contextlib
import math

import attrs
import numpy as np

from newton_lab.core.arrays import EPSILON, Vector, norm
from newton_lab.core.fit import FitResult
from newton_lab.core.result import Result
from newton_lab.core.status import CutShort, Status, spelled
from newton_lab.core.text import counted
from newton_lab.evaluation.linearisation import Linearisation
from newton_lab.evaluation.residuals import ResidualEvaluator

# If a user's subclass of the method has redefined the objective f, the covariance is given only for
# an x within this many standard errors of the minimiser of r·r.
MAX_REDEFINED_DISTANCE = 0.01


def with_covariance(
    result: Result,
    evaluator: ResidualEvaluator,
    checked: Linearisation | None,
    known_deviations: bool,
    names: tuple[str, ...],
) -> FitResult:
    """Return the result as a `FitResult`, with r, J and the covariance at its x.

    The covariance is NaN unless the run converged or ended on a plateau, where f is flat. The row
    and column of a variable are 0 if its bounds are equal, and NaN if it is otherwise on a bound or
    is undetermined. The message gains remarks on undetermined variables and on unusable residuals.

    `checked` is the linearisation at which optimality was tested, at most one short step from x.
    With `known_deviations`, s² is 1. `names` are the variables' names, if they have any.
    """
    x, here = result.x, _final_linearisation(result, evaluator, checked)
    free, is_fixed = evaluator.box.clearance(x) > 0, evaluator.box.widths(x) == 0
    covariance, rank = np.full((x.size, x.size), math.nan), int(np.count_nonzero(free))
    fields = attrs.asdict(result, recurse=False)
    count = int(np.count_nonzero((here.residuals != 0) | here.jacobian.any(axis=1)))
    if here.is_finite and result.status in (Status.CONVERGED, Status.PLATEAU):
        model = here.restricted(free)
        if result.undetermined and here.error > EPSILON:
            # f was found flat, so a tiny singular value is more likely an error of differences.
            # J therefore counts as no more accurate than forward differences.
            model = model.coarsened()
        dof = count - (rank := model.svd.values.size)
        variance = 1.0 if known_deviations else here.fun / dof if dof else math.nan
        distance = norm(here.residuals.dot(model.svd.left)) / math.sqrt(variance or math.inf)
        if result.fun != here.fun and distance > MAX_REDEFINED_DISTANCE:
            variance = math.nan
            fields["message"] += " There are no standard errors, as x does not minimise r·r."
        covariance = variance * model.svd.axes.T.dot(model.svd.axes)
        if rank < x.size or result.undetermined:
            is_named = np.isin(evaluator.named(np.full(x.size, True)), result.undetermined)
            unknown = (is_named & ~is_fixed) | (model.null_space_variables() & free)
            for chosen, mark in (~free, math.nan), (is_fixed, 0.0), (unknown, math.nan):
                covariance[chosen] = covariance[:, chosen] = mark
            covariance[unknown, unknown] = math.inf
            if (unknown & ~is_named).any():
                fields["undetermined"] = variables = evaluator.named(unknown)
                fields["message"] += f" To first order {spelled(variables)} not determined."
    fields["message"] += _remark_on_rows(result, here.residuals, count)
    fields["function_evaluations"], fields["gradient_evaluations"], _ = evaluator.counts
    return FitResult(
        **fields,
        residuals=here.residuals.copy(),
        jacobian=here.jacobian.copy(),
        covariance=covariance,
        degrees_of_freedom=max(count - rank, 0),
        names=names,
    )


def _remark_on_rows(result: Result, residuals: Vector, count: int) -> str:
    """Return a sentence on residuals that are not finite or have the weight zero, or else "".

    `count` is the number of observations, which leaves out the residuals of weight zero.
    """
    if (
        result.status is Status.NON_FINITE
        and (rows := np.flatnonzero(~np.isfinite(residuals))).size
    ):
        return (
            f" Of the {residuals.size} residuals, {rows.size} {'is' if rows.size == 1 else 'are'} "
            f"not finite; the first is in row {rows[0]} (counting from 0)."
        )
    if count == residuals.size or not count:
        return ""
    left_out = counted(residuals.size - count, "residual")
    return f" The degrees of freedom leave out {left_out} of weight zero (0, with no derivative)."


def _final_linearisation(
    result: Result, evaluator: ResidualEvaluator, checked: Linearisation | None
) -> Linearisation:
    """Return r and J for the result's x, with NaN where the limits on calls or time forbid them.

    A J from differences is taken over from `checked`, although that may be one short step from x.
    Without `checked`, J is NaN if f is not finite, or if a failed run would need new differences.
    """
    x, residuals = result.x, evaluator.known_residuals(result.x)
    with contextlib.suppress(CutShort):
        residuals = evaluator.residuals(x)
        if checked is not None and not evaluator.has_jacobian:
            return (
                checked
                if checked.residuals is residuals
                else attrs.evolve(checked, x=x, residuals=residuals)
            )
        if math.isfinite(result.fun) and (result.success or evaluator.has_jacobian):
            return evaluator.linearised(x)
    residuals = (
        np.full(evaluator.residual_source.length, math.nan) if residuals is None else residuals
    )
    return Linearisation(x, residuals, np.full((residuals.size, x.size), math.nan))
