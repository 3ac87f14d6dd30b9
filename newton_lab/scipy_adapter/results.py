"""A run's outcome as SciPy's `OptimizeResult`."""

import contextlib
import math
from collections.abc import Callable, Mapping

import numpy as np

from newton_lab.core.arrays import Vector, symmetric
from newton_lab.core.result import Result
from newton_lab.core.status import CutShort, Status
from newton_lab.run.measured import Measured
from newton_lab.run.method import IterativeMethod
from newton_lab.scipy_adapter.functions import RunIsOver, optimize_result
from newton_lab.scipy_adapter.options import LargestSlope

# Beyond this many variables `hess_inv` is an operator.
MOST_DENSE = 200
# SciPy's codes, as its BFGS uses them.
_OTHER_FAILURE = 2
_CODES = {
    Status.CONVERGED: 0,
    Status.MAX_ITERATIONS: 1,
    Status.MAX_EVALUATIONS: 1,
    Status.MAX_SECONDS: 1,
    Status.NON_FINITE: 3,
    Status.CALLBACK: 99,
}


def as_optimize_result(
    result: Result, method: IterativeMethod, measured: Measured | None
) -> Mapping[str, object]:
    """The user's functions must be closed, so that nothing is evaluated for it."""
    with np.errstate(all="ignore"):
        jac = _gradient(result.x, measured)
        hess_inv = _as_matrix(_inverse(method, measured), result.x.size)
    code, message, rule = _CODES.get(result.status, _OTHER_FAILURE), result.message, method.stop
    slope = rule.slope(result.x, jac) if isinstance(rule, LargestSlope) else math.nan
    if result.success and isinstance(rule, LargestSlope) and slope > rule.gtol:
        code = _OTHER_FAILURE
        message = f"The gradient is {slope:.3g}, which is above gtol. {message}"
    under_constraints = {
        "constraints": result.constraints,
        "maxcv": max((constraint.violation for constraint in result.constraints), default=0.0),
    }
    return optimize_result(
        x=result.x,
        fun=result.fun,
        jac=jac,
        hess_inv=hess_inv,
        success=code == 0,
        status=code,
        message=message,
        nit=result.iterations,
        nfev=result.function_evaluations,
        njev=result.gradient_evaluations,
        nhev=result.hessian_evaluations,
        point_kind=result.point_kind,
        **(under_constraints if result.constraints else {}),
    )


def _gradient(x: Vector, measured: Measured | None) -> Vector:
    sources = (measured.gradient, measured.verdict.gradient) if measured else ()
    for gradient in filter(None, sources):
        with contextlib.suppress(RunIsOver, CutShort):
            return gradient(x).copy()
    return _unknown(x)


def _inverse(method: IterativeMethod, measured: Measured | None) -> Callable[[Vector], Vector]:
    if measured is not None and measured.verdict.inverse is not None:
        return measured.verdict.inverse
    own = getattr(method, "inverse_hessian", None)
    return _unknown if own is None else own.__matmul__


def _unknown(v: Vector) -> Vector:
    return np.full(v.size, math.nan)


def _as_matrix(times: Callable[[Vector], Vector], size: int) -> object:
    if size <= MOST_DENSE:
        return symmetric(np.array([times(axis) for axis in np.eye(size)]))
    from newton_lab.scipy_adapter.operator import InverseHessian

    return InverseHessian(times, size)
