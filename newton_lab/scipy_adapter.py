"""Our methods as the `method=` of `scipy.optimize.minimize`."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Mapping, Sized

import attrs
import numpy as np

from newton_lab.core.arrays import Function, Vector
from newton_lab.core.extras import require_extra
from newton_lab.core.result import Result
from newton_lab.core.status import Status
from newton_lab.core.steps import Step
from newton_lab.methods.options import with_common_options
from newton_lab.run.method import IterativeMethod
from newton_lab.run.stop import GradientNorm
from newton_lab.solver.minimize import build_method
from newton_lab.solver.names import method_class, option_names, require_options

_OUR_NAMES = {"tol": "eps", "maxiter": "max_iterations", "maxfev": "max_evaluations"}
_OUR_NAMES["maxfun"] = "max_evaluations"
# SciPy's codes, as its BFGS uses them; 2 stands for every other failure.
_CODES = {
    Status.CONVERGED: 0,
    Status.MAX_ITERATIONS: 1,
    Status.MAX_EVALUATIONS: 1,
    Status.MAX_SECONDS: 1,
    Status.NON_FINITE: 3,
    Status.CALLBACK: 99,
}


@with_common_options
def scipy_method(
    method: str | type[IterativeMethod] | None = None, **options: object
) -> Callable[..., Mapping[str, object]]:
    """A `method=` for `scipy.optimize.minimize` that runs one of ours, with these options.

    `tol` becomes `eps`, and `gtol` a `GradientNorm` stop rule. Bounds and constraints are refused.
    """
    require_extra("scipy", "scipy")
    cls = method_class(method)
    require_options(cls, options)
    return _Adapter(cls, options)


@attrs.frozen(eq=False)
class _Adapter:
    cls: type[IterativeMethod]
    options: dict[str, object]

    def __call__(
        self,
        fun: Callable[..., float],
        x0: Vector,
        args: tuple[object, ...] = (),
        jac: Callable[..., Vector] | None = None,
        hess: object = None,
        hessp: object = None,
        bounds: object = None,
        constraints: object = (),
        callback: Callable[..., object] | None = None,
        disp: bool = False,
        **scipy_options: object,
    ) -> Mapping[str, object]:
        has_constraints = len(constraints) if isinstance(constraints, Sized) else constraints
        if bounds is not None or has_constraints:
            raise ValueError(
                "newton_lab minimises without bounds or constraints. Use one of SciPy's methods "
                "for them, or remove them by a change of variables."
            )
        options = self.options | self._translated(scipy_options | {"hessp": hessp})
        function: Function = lambda x: fun(x, *args)  # noqa: E731
        if callable(jac) and getattr(jac, "__self__", None) is fun:
            # SciPy has split the f of jac=True in two; a call of either half is a call of f.
            function, options["gradient"] = lambda x: (fun(x, *args), jac(x, *args)), True
        elif callable(jac):
            options["gradient"] = lambda x: jac(x, *args)
        if callable(hess):  # otherwise it names an approximation, and we have our own
            options["hessian"] = lambda x: _dense(hess(x, *args))
        if callback is not None:
            options["callback"] = _our_callback(callback)
        result = build_method(self.cls, function, x0, **options).run()
        if disp:
            print(result)
        return _as_optimize_result(result)

    def _translated(self, scipy_options: dict[str, object]) -> dict[str, object]:
        from scipy.optimize import OptimizeWarning

        options: dict[str, object] = {}
        for name, value in scipy_options.items():
            if value is None:
                continue
            if name in _OUR_NAMES:
                is_whole = name != "tol" and isinstance(value, float) and value.is_integer()
                options[_OUR_NAMES[name]] = int(value) if is_whole else value  # type: ignore[call-overload]
            elif name == "gtol":
                options["stop"] = GradientNorm(value)  # type: ignore[arg-type]
            elif name != "eps" and name in option_names(self.cls):  # SciPy's eps is a step
                options[name] = value
            else:
                message = f"Unknown solver options: newton_lab does not use {name!r}"
                warnings.warn(message, OptimizeWarning, stacklevel=4)
        return options


def _dense(matrix: object) -> object:
    """SciPy lets a Hessian be sparse, or a linear operator."""
    shape = getattr(matrix, "shape", ())
    is_lazy = hasattr(matrix, "toarray") or hasattr(matrix, "matvec")
    return matrix @ np.eye(shape[1]) if is_lazy else matrix  # type: ignore[operator, misc]


def _our_callback(callback: Callable[..., object]) -> Callable[[Step], None]:
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # a built-in without a signature
        wants_result = False

    def call(step: Step) -> None:
        if wants_result:
            callback(intermediate_result=_optimize_result(x=step.x.copy(), fun=step.fun))
        else:
            callback(step.x.copy())

    return call


def _as_optimize_result(result: Result) -> Mapping[str, object]:
    return _optimize_result(
        x=result.x,
        fun=result.fun,
        success=result.success,
        status=_CODES.get(result.status, 2),
        message=result.message,
        nit=result.iterations,
        nfev=result.function_evaluations,
        njev=result.gradient_evaluations,
        nhev=result.hessian_evaluations,
        point_kind=result.point_kind,
    )


def _optimize_result(**fields: object) -> Mapping[str, object]:
    from scipy.optimize import OptimizeResult

    return OptimizeResult(fields)  # type: ignore[call-arg]
