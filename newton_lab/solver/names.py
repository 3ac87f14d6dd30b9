"""The names that `method=` takes."""

import dataclasses
import inspect
from collections.abc import Iterable, Mapping
from types import MappingProxyType

from newton_lab.core.validation import look_up, suggest
from newton_lab.methods.constrained.sqp import SqpMethod
from newton_lab.run.method import IterativeMethod
from newton_lab.run.namespace import how_to_declare, undeclared_option
from newton_lab.solver.hints import METHOD_SYNONYMS, advice_on_scipy_keyword, is_undeclared_option
from newton_lab.solver.penalty.augmented_lagrangian import AugmentedLagrangianMethod
from newton_lab.solver.penalty.log_barrier import LogBarrierMethod
from newton_lab.solver.penalty.quadratic import QuadraticPenaltyMethod
from newton_lab.solver.unconstrained import METHODS as METHODS

# These are not in the public `METHODS`, since programs loop over that with no constraints at hand.
CONSTRAINED_METHODS: Mapping[str, type[IterativeMethod]] = MappingProxyType(
    {
        "sqp": SqpMethod,
        "quadratic-penalty": QuadraticPenaltyMethod,
        "log-barrier": LogBarrierMethod,
        "augmented-lagrangian": AugmentedLagrangianMethod,
    }
)
ALL_METHODS: Mapping[str, type[IterativeMethod]] = MappingProxyType(
    {**METHODS, **CONSTRAINED_METHODS}
)


def method_class(method: str | type[IterativeMethod] | None) -> type[IterativeMethod]:
    if method is None or isinstance(method, str):
        name = "default" if method is None else method
        if name == "gauss-newton":
            raise ValueError(
                "method 'gauss-newton' needs the residuals, and not their sum of squares: call "
                "least_squares(residuals, x0, method='gauss-newton')"
            )
        return look_up(name, ALL_METHODS, "method", METHOD_SYNONYMS)
    if not (isinstance(method, type) and issubclass(method, IterativeMethod)):
        raise TypeError(
            f"method must be a name or a subclass of IterativeMethod, got {method!r:.60}"
        )
    if missing := sorted(method.__abstractmethods__):
        raise TypeError(f"method {method.__name__} is abstract: it lacks {', '.join(missing)}")
    return method


def option_names(cls: type) -> list[str]:
    """The keyword options of a method or a line search."""
    names = inspect.signature(cls).parameters
    return [name for name in names if name not in ("function", "start_point")]


def takes_option(cls: type, name: str) -> bool:
    if name in option_names(cls):
        return True
    return any(p.kind is p.VAR_KEYWORD for p in inspect.signature(cls).parameters.values())


def require_options(cls: type, names: Iterable[str]) -> None:
    """Raise a `TypeError` that names the cure if the class does not take one of these options."""
    for name in names:
        if takes_option(cls, name):
            continue
        require_no_dataclass(cls)
        if is_undeclared_option(cls, name):
            raise TypeError(undeclared_option(cls, name))
        known = option_names(cls)
        advice = advice_on_scipy_keyword(name, known) or suggest(name, known)
        raise TypeError(f"{cls.__name__} has no option {name!r}. {advice}")


def require_no_dataclass(cls: type) -> None:
    """Raise a `TypeError` if `dataclass` has replaced the constructor that a method inherits."""
    if not (dataclasses.is_dataclass(cls) and issubclass(cls, IterativeMethod)):
        return
    own = [field.name for field in dataclasses.fields(cls)]
    if set(inspect.signature(cls).parameters) <= set(own) and "eps" not in own:
        raise TypeError(
            f"{cls.__name__} is a dataclass, whose constructor lacks the arguments of every "
            f"method. Write @attrs.define in place of @dataclass, and {how_to_declare(*own[:1])}."
        )
