"""The call that minimises a sum of squared residuals, or a robust loss of them."""

import inspect
from typing import TYPE_CHECKING, Unpack, cast, overload

from newton_lab.core.arrays import Function, VectorLike
from newton_lab.core.fit import FitResult
from newton_lab.core.status import own_names
from newton_lab.core.validation import look_up
from newton_lab.evaluation.box import Bounds
from newton_lab.evaluation.residual_calls import Jacobian, Residuals
from newton_lab.methods.least_squares.base import AbstractLeastSquaresMethod
from newton_lab.methods.least_squares.gauss_newton import GaussNewtonMethod
from newton_lab.methods.least_squares.levenberg_marquardt import LevenbergMarquardtMethod
from newton_lab.solver.minimize import build_method
from newton_lab.solver.robust.errors import robust_result
from newton_lab.solver.robust.losses import as_loss
from newton_lab.solver.robust.residuals import TransformedResiduals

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
    loss: str | None = None,
    loss_scale: float | None = None,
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
def least_squares(  # type: ignore[misc]  # a user's class may have its own option named `loss`
    residuals: Residuals,
    x0: VectorLike,
    jacobian: Jacobian | None = None,
    bounds: Bounds | None = None,
    *,
    method: str | type[AbstractLeastSquaresMethod] | None = None,
    loss: str | None = None,
    loss_scale: float | None = None,
    **options: object,
) -> FitResult:
    """Return a local minimum of the sum of the squares of `residuals(x)`, with standard errors.

    `jacobian(x)` has a row for each residual. `method` is "levenberg-marquardt" (the default),
    "gauss-newton" or a class. `known_deviations=True` says that each residual is already divided
    by its standard deviation. `loss` is "huber", "soft-l1" or "cauchy", which give less weight to
    residuals beyond `loss_scale` (1 by default). `eps`, the budgets, `stop`, `callback`,
    `differences`, `vectorized` and `executor` are as in `minimize`. A failure is a result, not
    an exception.
    """
    if method is None or isinstance(method, str):
        method = look_up("levenberg-marquardt" if method is None else method, _METHODS, "method")
    if not (isinstance(method, type) and issubclass(method, AbstractLeastSquaresMethod)):
        raise TypeError(
            f"method must be a name or a subclass of AbstractLeastSquaresMethod, got {method!r:.60}"
        )
    loss_options = _given(loss=loss, loss_scale=loss_scale)
    # A user's class may have options of these names, and those are its own.
    for name in list(loss_options):
        if name in inspect.signature(method).parameters:
            options[name] = loss_options.pop(name)
    robust_loss = as_loss(**loss_options)
    if robust_loss is None:
        return _run(method, residuals, x0, options | _given(jacobian=jacobian, bounds=bounds))

    transformed = TransformedResiduals(residuals, jacobian, robust_loss, options.get("vectorized"))
    options |= _given(jacobian=None if jacobian is None else transformed.jacobian, bounds=bounds)

    def restored(result: FitResult) -> FitResult:
        names = own_names(residuals, result.x.size)
        return robust_result(result, robust_loss, bool(options.get("known_deviations")), names)

    try:
        result = _run(method, transformed, x0, options)
    except BaseException as error:  # an interrupt, or the user's exception, carries a result too
        if isinstance(partial := getattr(error, "result", None), FitResult):
            vars(error)["result"] = restored(partial)
        raise
    return restored(result)


def _given(**options: object) -> dict[str, object]:
    """Return the options that are not None."""
    return {name: value for name, value in options.items() if value is not None}


def _run(
    method: type[AbstractLeastSquaresMethod],
    residuals: Residuals,
    x0: VectorLike,
    options: dict[str, object],
) -> FitResult:
    return cast(FitResult, build_method(method, cast(Function, residuals), x0, **options).run())
