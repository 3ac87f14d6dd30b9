from collections.abc import Iterator, Sized
from typing import Literal

import attrs
import numpy as np

from newton_lab.core import validation
from newton_lab.core.arrays import Vector, VectorLike, largest
from newton_lab.core.steps import Step
from newton_lab.methods.direct.base import AbstractDirectSearchMethod, unit_vector


def _as_step_sizes(step: float | VectorLike) -> float | Vector:
    """Return one positive step for all the axes, or a vector with one for each."""
    if isinstance(step, str) or not (isinstance(step, Sized) and getattr(step, "ndim", None) != 0):
        return validation.require_positive("step", step)
    sizes = validation.as_point(step, "step")
    validation.require_positive("each step", sizes.min())
    return sizes


@attrs.define(slots=False, eq=False)
class HookeJeevesMethod(AbstractDirectSearchMethod):
    """Exploratory moves along the axes, then a pattern move along their sum (1961).

    Exploration tries ±h, from h = `step` and times `shrink` when no move helps, or searches each
    axis. `step` is one number, or one for each axis. The next exploration starts `pattern_factor`
    whole moves from the last base point, or where a line search says if that is None. A step joins
    two base points. f need not be smooth.
    """

    step: float | Vector = attrs.field(default=1.0, kw_only=True, converter=_as_step_sizes)
    shrink: float = attrs.field(default=0.5, kw_only=True, validator=validation.fraction)
    pattern_factor: float | None = attrs.field(
        default=None, kw_only=True, validator=validation.above_one
    )
    exploration: Literal["probes", "line-search"] = attrs.field(
        default="probes", kw_only=True, validator=validation.one_of("probes", "line-search")
    )

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if (count := np.size(self.step)) not in (1, self.size):
            raise ValueError(f"step must be one number or {self.size}, one an axis, got {count}")

    def iterate(self) -> Iterator[Step]:
        base = pattern = self.start_point
        h, fun = np.full(self.size, self.step), self.function(base)
        while h.max() > 1e-3 * self.eps:
            found = self.__explore(pattern, h)
            p = found - base
            # A move of a rounding error can lower f too, and would be repeated for ever.
            if self.function(found) < fun and largest(p / h) > 1e-3:
                fun = self.function(found)
                yield Step(1.0, found, p, fun)
                further = (
                    self.pattern_factor - 1 if self.pattern_factor else self.get_alpha(found, p)
                )
                base, pattern = found, found + further * p
            elif pattern is base:
                h = h * self.shrink
            else:
                pattern = base

    def __explore(self, x: Vector, h: Vector) -> Vector:
        for index in range(self.size):
            axis = unit_vector(self.size, index)
            if self.exploration == "line-search":
                x = x + self.get_alpha(x, axis) * axis
            else:
                fun, move = self.function(x), h[index] * axis
                x = next((y for y in (x + move, x - move) if self.function(y) < fun), x)
        return x
