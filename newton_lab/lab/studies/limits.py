"""The bounds of runs as a table, which pictures and starts are cut to, and their constraints."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from typing import cast

import numpy as np

from newton_lab.constraints.constraint import Constraint, as_constraints
from newton_lab.core.arrays import Array, MatrixLike
from newton_lab.core.validation import real_array
from newton_lab.evaluation.box import Bounds, as_box
from newton_lab.methods.constrained.base import AbstractConstrainedMethod
from newton_lab.run.method import IterativeMethod
from newton_lab.run.namespace import has_own_option
from newton_lab.solver.names import method_class, option_names

# A method that does not take one of these must refuse it, and is never run without it.
LIMITING_OPTIONS = ("bounds", "constraints")


def limits_of(bounds: Bounds | None, size: int) -> Array:
    """A row (low, high) for each variable, infinite where there is no limit."""
    sides = as_box(bounds, size).bounds
    return np.tile([-np.inf, np.inf], (size, 1)) if sides is None else np.column_stack(sides)


def enclosing(each: Iterable[Bounds | None], size: int) -> Array | None:
    """The least bounds that hold all of these; None if that is all of space."""
    tables = np.array([limits_of(bounds, size) for bounds in each])
    limits = np.column_stack([tables[..., 0].min(axis=0), tables[..., 1].max(axis=0)])
    return limits if np.isfinite(limits).any() else None


def library_bounds(
    method: str | type[IterativeMethod] | None, options: Mapping[str, object]
) -> Bounds | None:
    """Return the option `bounds`, or None if the method's class gives it a meaning of its own."""
    is_own = isinstance(method, type) and has_own_option(method, "bounds")
    return None if is_own else cast(Bounds | None, options.get("bounds"))


def has_own_constraints(method: str | type[IterativeMethod] | None) -> bool:
    """Return whether a user's class gives the option `constraints` a meaning of its own."""
    cls = method_class(method)
    return "constraints" in option_names(cls) and not issubclass(cls, AbstractConstrainedMethod)


def library_constraints(
    method: str | type[IterativeMethod] | None, options: Mapping[str, object]
) -> tuple[Constraint, ...]:
    """Return the option `constraints`, or none if it is not the library's."""
    if "constraints" not in options or has_own_constraints(method):
        return ()
    with contextlib.suppress(TypeError, ValueError):  # a class may take it among **options
        return as_constraints(options["constraints"])  # type: ignore[arg-type]
    return ()


def reusable(options: Mapping[str, object]) -> dict[str, object]:
    """Return options for many runs: the first would use up bounds given as `zip(low, high)`."""
    return {
        name: list(value) if name in LIMITING_OPTIONS and isinstance(value, Iterator) else value
        for name, value in options.items()
    }


def as_region(box: MatrixLike, size: int | None = None) -> Array:
    bounds = np.atleast_2d(real_array(box, "box"))
    if bounds.shape[1:] != (2,) or not (np.isfinite(bounds).all() and (np.diff(bounds) > 0).all()):
        raise ValueError(f"box must be a finite (low, high) with low < high a variable, got {box}")
    if size is not None and len(bounds) != size:
        raise ValueError(f"box must have a (low, high) for each of {size} variables, got {box}")
    return bounds


def allowed_part(view: Array, limits: Array) -> Array:
    """The part of the view in which f may be called."""
    if (view[:, 0] > limits[:, 1]).any() or (view[:, 1] < limits[:, 0]).any():
        raise ValueError(f"the box {view.tolist()} lies outside the bounds")
    return np.clip(view, limits[:, :1], limits[:, 1:])
