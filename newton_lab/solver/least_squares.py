"""The one call for a fit."""

from typing import TYPE_CHECKING, Unpack, cast, overload

from newton_lab.core.arrays import Function, VectorLike
from newton_lab.core.fit import FitResult
from newton_lab.core.validation import look_up
from newton_lab.evaluation.box import Bounds
from newton_lab.evaluation.residual_calls import Jacobian, Residuals
from newton_lab.methods.least_squares.base import AbstractLeastSquaresMethod
from newton_lab.methods.least_squares.gauss_newton import GaussNewtonMethod
from newton_lab.methods.least_squares.levenberg_marquardt import LevenbergMarquardtMethod
from newton_lab.solver.minimize import build_method

if TYPE_CHECKING:
    from newton_lab.methods.options import FitOptions

_METHODS: dict[str, type[AbstractLeastSquaresMethod]] = {
    "levenberg-marquardt": LevenbergMarquardtMethod,
    "gauss-newton": GaussNewtonMethod,
}


@overload
def least_squares(
    residuals: Residuals,
    x0: VectorLike,
    jacobian: Jacobian | None = None,
    bounds: Bounds | None = None,
    *,
    method: str | None = None,
    **options: "Unpack[FitOptions]",
) -> FitResult: ...
@overload
def least_squares(
    residuals: Residuals,
    x0: VectorLike,
    jacobian: Jacobian | None = None,
    bounds: Bounds | None = None,
    *,
    method: type[AbstractLeastSquaresMethod],
    **options: object,
) -> FitResult: ...
def least_squares(
    residuals: Residuals,
    x0: VectorLike,
    jacobian: Jacobian | None = None,
    bounds: Bounds | None = None,
    *,
    method: str | type[AbstractLeastSquaresMethod] | None = None,
    **options: object,
) -> FitResult:
    """Find a local minimum of the sum of the squares of `residuals(x)`, with standard errors.

    `jacobian(x)` has a row for each residual. `method` is "levenberg-marquardt" (the default),
    "gauss-newton" or a class. `known_deviations=True` says that each residual is already divided
    by its standard deviation. `eps`, the budgets, `stop`, `callback`, `differences`, `vectorized`
    and `executor` are as in `minimize`. A failure is a result, not an exception.
    """
    if method is None or isinstance(method, str):
        method = look_up("levenberg-marquardt" if method is None else method, _METHODS, "method")
    if not (isinstance(method, type) and issubclass(method, AbstractLeastSquaresMethod)):
        raise TypeError(
            f"method must be a name or a subclass of AbstractLeastSquaresMethod, got {method!r:.60}"
        )
    given = {"jacobian": jacobian, "bounds": bounds}
    options |= {name: value for name, value in given.items() if value is not None}
    return cast(FitResult, build_method(method, cast(Function, residuals), x0, **options).run())
