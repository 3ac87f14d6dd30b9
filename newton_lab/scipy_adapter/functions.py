"""The caller's functions in the form that a method takes. They pickle if the caller's do."""

import inspect
from collections.abc import Callable, Mapping

import attrs

from newton_lab.core.arrays import Vector
from newton_lab.core.steps import Step


class RunIsOver(Exception):
    """An answer was wanted that the run had not computed."""


class CurvatureFailed(Exception):
    """The caller's `hess` or `hessp` raised this exception's cause."""

    def __init__(self, option: str) -> None:
        super().__init__(option)
        self.option = option


@attrs.define(eq=False)
class Bound:
    """A function with SciPy's `args`. Once closed it is never called again."""

    function: Callable[..., object]
    args: tuple[object, ...] = ()
    _is_closed: bool = attrs.field(default=False, init=False)

    def __call__(self, *points: Vector) -> object:
        if self._is_closed:
            raise RunIsOver
        return self.function(*points, *self.args)

    def close(self) -> None:
        self._is_closed = True


@attrs.frozen
class _Pair:
    fun: Callable[..., object]
    jac: Callable[..., object]

    def __call__(self, *arguments: object) -> object:
        return self.fun(*arguments), self.jac(*arguments)


@attrs.frozen
class _Dispensable:
    """Tells a failure of the Hessian, which the run can do without, from one of f."""

    option: str
    function: Callable[..., object]

    def __call__(self, *arguments: object) -> object:
        try:
            answer = self.function(*arguments)
        except Exception as error:
            raise CurvatureFailed(self.option) from error
        if hasattr(answer, "matvec") and hasattr(answer, "shape"):  # it does its work later
            from scipy.sparse.linalg import LinearOperator

            times = _Dispensable(self.option, answer.matvec)
            return LinearOperator(answer.shape, times, dtype=float)  # type: ignore[arg-type, type-var]
        return answer


def our_functions(
    own: Mapping[str, object],
    fun: Callable[..., object],
    args: tuple[object, ...],
    derivatives: tuple[object, object, object],
) -> tuple[Bound, dict[str, object]]:
    """f and the options for its derivatives. The caller's win, unless `own` has None for them.

    A derivative that is not callable names an approximation, and we have our own.
    """
    jac, hess, hessp = derivatives
    unwanted = {name for name, value in own.items() if value is None}
    options: dict[str, object] = {}
    if callable(jac) and "gradient" not in unwanted:
        if type(fun).__name__ == "MemoizeJac" and getattr(jac, "__self__", None) is fun:
            # SciPy has split the f of jac=True in two; a call of either half is a call of f.
            fun, options["gradient"] = _Pair(fun, jac), True
        else:
            options["gradient"] = Bound(jac, args)
    elif callable(gradient := own.get("gradient")):
        options["gradient"] = Bound(gradient)
    for name, given in (("hessian", hess), ("hessian_product", hessp)):
        if callable(given) and not unwanted & {"hessian", name}:
            options[name] = _Dispensable(name, Bound(given, args))
    return Bound(fun, args), options


def optimize_result(**fields: object) -> Mapping[str, object]:
    from scipy.optimize import OptimizeResult

    return OptimizeResult(fields)  # type: ignore[call-arg]


def our_callback(callback: Callable[..., object]) -> Callable[[Step], None]:
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # a built-in without a signature
        wants_result = False

    def call(step: Step) -> None:
        if wants_result:
            callback(intermediate_result=optimize_result(x=step.x.copy(), fun=step.fun))
        else:
            callback(step.x.copy())

    return call
