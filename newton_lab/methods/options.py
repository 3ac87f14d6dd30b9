"""The types of the options, for type checkers and editors. A test keeps them complete."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Concatenate, ParamSpec, TypeVar, cast

F = TypeVar("F", bound=Callable[..., object])
P = ParamSpec("P")
T = TypeVar("T")

if TYPE_CHECKING:
    from concurrent.futures import Executor
    from typing import Any, Literal, NoReturn, Protocol, TypeAlias, TypedDict

    import numpy as np

    from newton_lab.constraints.constraint import Constraints
    from newton_lab.core.arrays import Gradient, HessianProduct, MatrixLike, VectorLike
    from newton_lab.core.executors import DaskClient
    from newton_lab.core.matrix import FullMatrix, Hessian
    from newton_lab.core.steps import Step
    from newton_lab.evaluation.box import Bounds
    from newton_lab.evaluation.differences import Differences
    from newton_lab.run.method import IterativeMethod
    from newton_lab.run.stop import StopRule
    from newton_lab.search.line import LineSearch

    Flag: TypeAlias = bool | np.bool_
    Count: TypeAlias = int | np.integer
    Real: TypeAlias = float | np.floating | np.integer

    class RunOptions(TypedDict, total=False):
        """What `minimize` and `least_squares` share."""

        eps: Real
        check_gradient: Flag
        differences: Differences | str
        vectorized: Flag
        executor: Executor | DaskClient | None
        stop: StopRule | None
        max_iterations: Count | None
        max_evaluations: Count | None
        max_seconds: Real | None
        callback: Callable[[Step], object] | None
        uncounted_steps: Count
        pivot_threshold: Real | None

    class FitOptions(RunOptions, total=False):
        """The options of `least_squares` with a method that has a name."""

        known_deviations: Flag

    class Options(RunOptions, total=False):
        """Every option of a method that has a name; other keywords are errors."""

        gradient: Gradient | bool | None
        hessian: Hessian | None
        hessian_product: HessianProduct | None
        bounds: Bounds | None
        constraints: Constraints | None
        line_search: LineSearch | type[LineSearch] | str | None

        adaptive: Flag
        c: Real
        contraction: Real | None
        damping: Real | None
        edge: Real
        expansion: Real | None
        exploration: Literal["probes", "line-search"] | str
        first_matrix: FullMatrix | MatrixLike | None
        inner: type[IterativeMethod] | str
        inner_options: Mapping[str, object] | None
        memory: Count
        momentum: Real | None
        pattern_factor: Real | None
        radius: Real | None
        reflection: Real
        reset_uphill: Flag
        restart: Count | None
        rotation: Literal["gram-schmidt", "palmer"] | str
        seed: Count
        shrink: Real | None
        simplex: MatrixLike | None
        skip_threshold: Real
        step: Real | VectorLike
        weight: Real

    class CommonOptions(Protocol):
        """The options that most methods take, in a call where other keywords pass.

        A TypedDict cannot say that in mypy. `NoReturn` adds nothing to a union of results.
        """

        __name__: str

        def __call__(
            self,
            *arguments: object,
            eps: Real = ...,
            gradient: Gradient | bool | None = ...,
            hessian: Hessian | None = ...,
            hessian_product: HessianProduct | None = ...,
            bounds: Bounds | None = ...,
            check_gradient: Flag = ...,
            differences: Differences | str = ...,
            vectorized: Flag = ...,
            executor: Executor | DaskClient | None = ...,
            stop: StopRule | None = ...,
            max_iterations: Count | None = ...,
            max_evaluations: Count | None = ...,
            max_seconds: Real | None = ...,
            callback: Callable[[Step], object] | None = ...,
            uncounted_steps: Count = ...,
            line_search: LineSearch | type[LineSearch] | str | None = ...,
            **others: object,
        ) -> NoReturn: ...

    class Constructor(Protocol[P]):
        """A class method that returns an instance, as it is read from its class."""

        def __get__(self, instance: object, owner: type[T]) -> Callable[P, T] | CommonOptions: ...


def with_common_options(function: F) -> "F | CommonOptions":
    """The function itself. A checker holds a call of a union to both of its signatures."""
    return function


def constructor_with_common_options(
    method: "Callable[Concatenate[Any, P], object]",
) -> "Constructor[P]":
    """The same for a class method, since mypy does not bind `cls` in a union."""
    return cast("Constructor[P]", method)
