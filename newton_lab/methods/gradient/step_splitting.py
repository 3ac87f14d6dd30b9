import attrs

from newton_lab.core.arrays import Vector
from newton_lab.methods.gradient.base import AbstractGradientMethod
from newton_lab.search.backtracking import Backtracking
from newton_lab.search.line import LineSearch


@attrs.define(slots=False, eq=False)
class StepSplittingMethod(AbstractGradientMethod):
    """p = −g; each time from `step`, times `shrink`, until f(x − t·g) ≤ f(x) − c·t·‖g‖².

    c = 0 asks for plain decrease. Unlike a constant step, this one can grow again.
    """

    step: float = attrs.field(default=1.0, kw_only=True)
    shrink: float = attrs.field(default=0.5, kw_only=True)
    c: float = attrs.field(default=0.1, kw_only=True)
    line_search: LineSearch = attrs.field(init=False, repr=False)

    @line_search.default
    def __splitting(self) -> LineSearch:
        return Backtracking(step=self.step, shrink=self.shrink, c=self.c)

    def get_alpha(self, xk: Vector, pk: Vector) -> float:
        self.line_search = self.__splitting()  # the options may have been set anew
        return super().get_alpha(xk, pk)
