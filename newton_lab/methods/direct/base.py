import attrs
import numpy as np

from newton_lab.core.arrays import Array, Vector, largest, norm, seal
from newton_lab.core.steps import Step
from newton_lab.run.method import IterativeMethod
from newton_lab.search.brent import BrentSearch
from newton_lab.search.line import Line, LineSearch
from newton_lab.search.names import as_line_search


@attrs.define(slots=False, eq=False)
class AbstractDirectSearchMethod(IterativeMethod):
    """The base of the methods that search along chosen directions, forwards and backwards."""

    line_search: LineSearch = attrs.field(
        default=BrentSearch(), kw_only=True, converter=as_line_search
    )

    def get_alpha(self, xk: Vector, pk: Vector) -> float:
        """The multiple of `pk` to move from `xk` by."""
        last_move = abs(self.steps[-1].alpha) * norm(self.steps[-1].p) if self.steps else 0.0
        move = last_move or 0.1 * max(1.0, largest(xk))
        return self.line_search.find_step(Line(self, xk, pk, move / (norm(pk) or 1.0)))


def unit_vector(size: int, index: int) -> Vector:
    """Return the direction of the coordinate axis with this index."""
    axis = np.zeros(size)
    axis[index] = 1
    return seal(axis)


def line_searches(method: AbstractDirectSearchMethod, x: Vector, directions: Array) -> list[Step]:
    """Return the steps of one line search along each row, each from where the last one ended."""
    steps = []
    for direction in directions:
        steps.append(method.step_along(x, direction, method.get_alpha(x, direction)))
        x = steps[-1].x
    return steps
