from collections.abc import Iterator

import attrs

from newton_lab.core import validation
from newton_lab.core.arrays import Vector
from newton_lab.core.steps import Step
from newton_lab.methods.gradient.base import AbstractGradientMethod
from newton_lab.search.backtracking import Backtracking
from newton_lab.search.line import LineSearch


@attrs.define(slots=False, eq=False)
class ConstantStepMethod(AbstractGradientMethod):
    """x ← x − step·g, where the step is halved for good whenever f fails to decrease.

    One evaluation of f an iteration, and slow unless the step suits f.
    """

    step: float = attrs.field(default=1.0, kw_only=True, validator=validation.positive)
    line_search: LineSearch = attrs.field(init=False, repr=False)

    @line_search.default
    def __halving(self) -> LineSearch:
        return Backtracking(step=self.step, c=0)

    def iterate(self) -> Iterator[Step]:
        self.line_search = self.__halving()
        return super().iterate()

    def get_alpha(self, xk: Vector, pk: Vector) -> float:
        alpha = super().get_alpha(xk, pk)
        if alpha:
            self.line_search = Backtracking(step=abs(alpha), c=0)
        return alpha
