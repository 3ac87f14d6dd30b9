from collections.abc import Iterator

import attrs

from newton_lab.core.arrays import Vector, seal, sealed
from newton_lab.core.steps import Step
from newton_lab.run.method import IterativeMethod
from newton_lab.search.brent import BrentSearch
from newton_lab.search.line import Line, LineSearch, repeat_guess
from newton_lab.search.names import as_line_search


@attrs.define(slots=False, eq=False)
class AbstractGradientMethod(IterativeMethod):
    """x ← x + get_alpha(x, p)·p. The first p is −g; `next_direction` gives the others."""

    line_search: LineSearch = attrs.field(
        default=BrentSearch(), kw_only=True, converter=as_line_search
    )

    def next_direction(self, gradient: Vector, prev_gradient: Vector, prev_step: Step) -> Vector:
        """The direction to take after `prev_step`; by default the antigradient."""
        return -gradient

    def get_alpha(self, xk: Vector, pk: Vector) -> float:
        """The multiple of `pk` to move from `xk` by."""
        return self.line_search.find_step(Line(self, xk, pk, self.__nl_guess_alpha__(xk, pk)))

    def iterate(self) -> Iterator[Step]:
        x, gradient = self.start_point, self.gradient(self.start_point)
        p = seal(-gradient)
        while True:
            step = self.step_along(x, p, self.get_alpha(x, p))
            yield step
            x, prev_gradient, gradient = step.x, gradient, self.gradient(step.x)
            p = sealed(self.next_direction(gradient, prev_gradient, step))

    def __nl_guess_alpha__(self, xk: Vector, pk: Vector) -> float:
        """Return the first alpha for the line search to try."""
        return repeat_guess(self, xk, pk)
