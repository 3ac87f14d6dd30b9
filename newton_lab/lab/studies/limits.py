"""The bounds of runs as a table, which is what pictures and starts are cut to."""

from collections.abc import Iterable, Iterator, Mapping
from typing import cast

import numpy as np

from newton_lab.core.arrays import Array, MatrixLike
from newton_lab.core.validation import real_array
from newton_lab.evaluation.box import Bounds, as_box
from newton_lab.run.method import IterativeMethod
from newton_lab.run.namespace import has_own_option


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


def reusable(options: Mapping[str, object]) -> dict[str, object]:
    """Options for many runs: the first would use up bounds given as `zip(low, high)`."""
    bounds = options.get("bounds")
    return {**options, "bounds": list(bounds)} if isinstance(bounds, Iterator) else dict(options)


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
