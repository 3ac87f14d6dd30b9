"""The covariance of a fit, and the result that carries it."""

import contextlib
import math

import attrs
import numpy as np

from newton_lab.core.arrays import Array, Mask
from newton_lab.core.fit import FitResult
from newton_lab.core.result import Result
from newton_lab.core.status import CutShort, Status, spelled
from newton_lab.evaluation.linearisation import Linearisation
from newton_lab.evaluation.residuals import ResidualEvaluator


def as_fit(
    result: Result,
    evaluator: ResidualEvaluator,
    last: Linearisation | None,
    known_deviations: bool,
    names: tuple[str, ...],
) -> FitResult:
    """`last` is the linearisation that was checked, if x is no more than a last step from it."""
    x, here = result.x, _linearised(result, evaluator, last)
    below, above = evaluator.box.gaps(x)
    free, is_fixed = np.minimum(below, above) > 0, below + above == 0
    covariance, rank, remark = np.full((x.size, x.size), math.nan), int(free.sum()), ""
    if here.is_finite and result.status in (Status.CONVERGED, Status.PLATEAU):
        inverse, is_null, rank = _inverse(here, free)
        spare = here.residuals.size - rank
        variance = 1.0 if known_deviations else result.fun / spare if spare else math.nan
        covariance[np.ix_(free, free)] = variance * inverse
        covariance[is_fixed] = covariance[:, is_fixed] = 0.0
        is_named = np.array([name in result.undetermined for name in names or range(x.size)])
        lost = is_null | (is_named & ~is_fixed)
        covariance[lost] = covariance[:, lost] = math.nan
        covariance[lost, lost] = math.inf
        if (lost & ~is_named).any():
            result = attrs.evolve(result, undetermined=evaluator.named(lost))
            remark = f" To first order {spelled(result.undetermined)} not determined."
    values, jacobians, _ = evaluator.counts
    result = attrs.evolve(
        result,
        message=result.message + remark,
        function_evaluations=values,
        gradient_evaluations=jacobians,
    )
    return FitResult(
        **attrs.asdict(result, recurse=False),
        residuals=here.residuals.copy(),
        jacobian=here.jacobian.copy(),
        covariance=covariance,
        degrees_of_freedom=max(here.residuals.size - rank, 0),
        names=names,
    )


def _linearised(
    result: Result, evaluator: ResidualEvaluator, last: Linearisation | None
) -> Linearisation:
    """As much as is known at x, or as the budgets still allow."""
    x, residuals = result.x, evaluator.known_residuals(result.x)
    with contextlib.suppress(CutShort):
        residuals = evaluator.residuals(x)
        if last is not None and residuals is not None and not evaluator.has_jacobian:
            return attrs.evolve(last, x=x, residuals=residuals)
        if math.isfinite(result.fun) and (result.success or evaluator.has_jacobian):
            return evaluator.linearised(x)
    residuals = np.full(evaluator.length, math.nan) if residuals is None else residuals
    return Linearisation(x, residuals, np.full((residuals.size, x.size), math.nan))


def _inverse(here: Linearisation, free: Mask) -> tuple[Array, Mask, int]:
    """(JᵀJ)⁻¹ in the free variables, those that J does not determine, and its rank."""
    factors, is_null = here.factors_in(free), np.zeros(free.size, dtype=bool)
    is_null[free] = factors.undetermined(here.error)
    return factors.axes.T @ factors.axes, is_null, factors.values.size
