"""The one call that most users need."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Unpack, overload

from newton_lab.constraints.constraint import as_constraints
from newton_lab.core.arrays import Function, Gradient, VectorLike
from newton_lab.core.matrix import Hessian
from newton_lab.core.result import Result
from newton_lab.core.steps import Step
from newton_lab.core.validation import as_point
from newton_lab.methods.constrained.base import AbstractConstrainedMethod
from newton_lab.methods.constrained.sqp import SqpMethod
from newton_lab.methods.least_squares.base import AbstractLeastSquaresMethod
from newton_lab.run.method import IterativeMethod
from newton_lab.run.stop import StopRule
from newton_lab.solver.default.strategy import DefaultMethod
from newton_lab.solver.names import (
    method_class,
    require_no_dataclass,
    require_options,
    takes_option,
)

if TYPE_CHECKING:
    from newton_lab.methods.options import Options

DEFAULT_EPS = 1e-6


@overload
def minimize(
    function: Function, x0: VectorLike, *, method: str | None = None, **options: "Unpack[Options]"
) -> Result: ...
@overload
def minimize(
    function: Function, x0: VectorLike, *, method: type[IterativeMethod], **options: object
) -> Result: ...
def minimize(  # type: ignore[misc]  # what the overloads let through is validated on arrival
    function: Function,
    x0: VectorLike,
    *,
    method: str | type[IterativeMethod] | None = None,
    eps: float = DEFAULT_EPS,
    gradient: Gradient | bool | None = None,
    hessian: Hessian | None = None,
    stop: StopRule | None = None,
    max_iterations: int | None = None,
    max_evaluations: int | None = None,
    max_seconds: float | None = None,
    callback: Callable[[Step], object] | None = None,
    **options: object,
) -> Result:
    """Find a local minimum of `function`, starting from `x0`.

    `method` is a name from `METHODS` or a class, and `eps` the accuracy wanted in x.
    `gradient=True` means that the function returns (value, gradient). `callback` gets each `Step`
    and may return True to stop. Other options go to the method: `bounds`, `constraints`,
    `hessian_product`, `check_gradient`, `line_search`, `differences`, `vectorized`, `executor` and
    those of its own. A failure is a result, not an exception.
    """
    common = {
        "gradient": gradient,
        "hessian": hessian,
        "stop": stop,
        "max_iterations": max_iterations,
        "max_evaluations": max_evaluations,
        "max_seconds": max_seconds,
        "callback": callback,
    }
    options |= {name: value for name, value in common.items() if value is not None}
    return build_method(method, function, x0, eps=eps, **options).run()


def build_method(
    method: str | type[IterativeMethod] | None,
    function: Function,
    x0: VectorLike,
    **options: object,
) -> IterativeMethod:
    cls, start = method_class(method), as_point(x0, "the start x0")
    eps = options.pop("eps", DEFAULT_EPS)
    cls = choose_class(cls, options)
    try:
        return cls(function, eps, start, **options)  # type: ignore[arg-type]
    except TypeError as error:
        failure = error
    # These give better messages, but are too slow for every call.
    require_no_dataclass(cls)
    require_options(cls, options)
    raise failure


def choose_class(cls: type[IterativeMethod], options: dict[str, object]) -> type[IterativeMethod]:
    """Return the class that runs with these options, and drop an empty `constraints` from them.

    A user's class that has an option of that name gets it unread, whatever it means there.
    """
    if "constraints" not in options or takes_option(cls, "constraints"):
        return cls
    if not (constraints := as_constraints(options.pop("constraints"))):  # type: ignore[arg-type]
        return cls
    options["constraints"] = constraints
    return constrained_class(cls)


def constrained_class(cls: type[IterativeMethod]) -> type[IterativeMethod]:
    """Return the class that stands for `cls` under constraints. Raise an error if none does."""
    if cls is DefaultMethod:
        return SqpMethod
    if issubclass(cls, AbstractLeastSquaresMethod):
        raise ValueError(
            "a least-squares method takes bounds, but no constraints. Give the sum of the squared "
            "residuals to `minimize`, which takes both."
        )
    if not issubclass(cls, AbstractConstrainedMethod):
        raise ValueError(
            f"{cls.__name__} takes no constraints. Leave `method` out, since the default takes "
            "them, or give the class as `inner` to method='augmented-lagrangian'."
        )
    return cls
