"""The statement of a constraint, in our form or in one of SciPy's."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Protocol, SupportsFloat, TypeAlias

import attrs
import numpy as np

from newton_lab.core import validation
from newton_lab.core.arrays import Array, MatrixLike, Vector, VectorLike, seal
from newton_lab.core.caller import levels_to_user


class _SparseMatrix(Protocol):
    def toarray(self) -> object: ...


@attrs.frozen(eq=False)
class Constraint:
    """The condition low ≤ function(x) ≤ high, which is an equality where `low == high`.

    `function` returns a number or a vector. A limit is a number, or a vector with an entry for each
    value; None or an infinity sets no limit. `jacobian` returns a row for each value, and
    differences take its place if it is left out. Messages and results use `name`.
    """

    function: Callable[[Vector], SupportsFloat | VectorLike]
    low: VectorLike | None = None
    high: VectorLike | None = None
    jacobian: Callable[[Vector], VectorLike | MatrixLike | _SparseMatrix] | None = attrs.field(
        default=None, validator=validation.callable_value
    )
    name: str | None = None

    def __attrs_post_init__(self) -> None:
        validation.require_callable("the function of a constraint", self.function)
        if not isinstance(self.name, str | None):
            raise TypeError(f"the name of a constraint must be text, got {self.name!r:.60}")
        if self.low is None and self.high is None:
            raise ValueError(
                "a constraint needs `low`, `high` or both: give high=0 for function(x) ≤ 0, or "
                "low=0 and high=0 for an equality"
            )
        limits_of(self)


def limits_of(constraint: Constraint) -> Array:
    """Return two rows, the lower and the upper limits. Raise an error for an empty interval."""
    low, high = (
        np.atleast_1d(validation.real_array(no_limit if limit is None else limit, name))
        for name, limit, no_limit in [
            ("low", constraint.low, -math.inf),
            ("high", constraint.high, math.inf),
        ]
    )
    subject = f"the limits of {constraint.name or 'a constraint'}"
    if max(low.ndim, high.ndim) > 1 or (low.size != high.size and 1 not in (low.size, high.size)):
        raise ValueError(
            f"{subject} must be numbers or vectors of one length, got the shapes {low.shape} and "
            f"{high.shape}"
        )
    low, high = np.broadcast_arrays(low, high)
    if (wrong := np.flatnonzero(~(low <= high) | (low == math.inf) | (high == -math.inf))).size:
        raise ValueError(
            f"{subject} hold no value: got low={low[wrong[0]]} and high={high[wrong[0]]}. Give "
            "low ≤ high, and None for no limit."
        )
    return np.array([low, high])


@attrs.frozen(eq=False)
class LinearMap:
    """The function x ↦ matrix·x of a linear constraint."""

    matrix: Array

    def __call__(self, x: Vector) -> Vector:
        if x.size != self.matrix.shape[1]:
            raise ValueError(
                f"the matrix of a linear constraint must have a column for each of {x.size} "
                f"variables, but has the shape {self.matrix.shape}"
            )
        return self.matrix @ x

    def jacobian(self, x: Vector) -> Array:
        return self.matrix


@attrs.frozen(eq=False)
class _WithArguments:
    """A function with the `args` of SciPy's dictionary. Unlike a closure, it can be pickled."""

    function: Callable[..., Any]
    arguments: tuple[object, ...]

    def __call__(self, x: Vector) -> Any:
        return self.function(x, *self.arguments)


class _SciPyConstraint(Protocol):
    """`NonlinearConstraint` and `LinearConstraint`, recognised without importing SciPy."""

    @property
    def lb(self) -> object: ...
    @property
    def ub(self) -> object: ...


ConstraintLike: TypeAlias = Constraint | _SciPyConstraint | Mapping[str, object]
Constraints: TypeAlias = ConstraintLike | Iterable[ConstraintLike]


def as_constraints(given: Constraints | None) -> tuple[Constraint, ...]:
    """Return one constraint or several, in any of the accepted forms, as `Constraint`s."""
    if given is None:
        return ()
    if isinstance(given, Mapping | str) or not isinstance(given, Iterable):
        return (_as_constraint(given),)
    return tuple(map(_as_constraint, given))


def _as_constraint(given: Any) -> Constraint:
    if isinstance(given, Constraint):
        return given
    if isinstance(given, Mapping):
        return _from_dictionary(given)
    if not (hasattr(given, "lb") and (hasattr(given, "fun") or hasattr(given, "A"))):
        raise TypeError(
            "a constraint must be a Constraint(function, low, high), or SciPy's "
            f"NonlinearConstraint, LinearConstraint or dictionary, got {given!r:.60}"
        )
    if np.any(getattr(given, "keep_feasible", False)):
        warnings.warn(
            "keep_feasible is ignored: functions may be called where a constraint is not met. Only "
            "`bounds` are never left.",
            stacklevel=levels_to_user(),
        )
    if hasattr(given, "fun"):
        # SciPy's `jac` may also name a rule of differences.
        return Constraint(given.fun, given.lb, given.ub, given.jac if callable(given.jac) else None)
    dense = given.A.toarray() if hasattr(given.A, "toarray") else given.A
    linear = LinearMap(seal(np.atleast_2d(validation.real_array(dense, "a constraint's matrix"))))
    return Constraint(linear, given.lb, given.ub, linear.jacobian)


def _from_dictionary(given: Mapping[str, Any]) -> Constraint:
    """Return SciPy's {"type": "eq" or "ineq", "fun": ...}, which means fun = 0 or fun ≥ 0."""
    if unknown := [key for key in given if key not in ("type", "fun", "jac", "args")]:
        raise ValueError(
            f"a constraint's dictionary takes 'type', 'fun', 'jac' and 'args', got {unknown[0]!r}"
        )
    kind = str(given.get("type")).lower()
    if kind not in ("eq", "ineq"):
        raise ValueError(
            f"the 'type' of a constraint must be 'eq' or 'ineq', got {given.get('type')!r:.60}"
        )
    validation.require_callable("the 'fun' of a constraint", given.get("fun"))
    arguments, jacobian = tuple(given.get("args", ())), given.get("jac")
    return Constraint(
        _WithArguments(given["fun"], arguments),
        low=0.0,
        high=0.0 if kind == "eq" else None,
        jacobian=_WithArguments(jacobian, arguments) if callable(jacobian) else None,
    )
