from collections.abc import Iterator

import attrs
import numpy as np

from newton_lab.core import validation
from newton_lab.core.arrays import Vector, seal
from newton_lab.core.steps import Step
from newton_lab.methods.gradient.base import AbstractGradientMethod
from newton_lab.models.lbfgs import Lbfgs
from newton_lab.search.line import LineSearch, first_guess
from newton_lab.search.names import as_line_search
from newton_lab.search.wolfe import StrongWolfe


@attrs.define(slots=False, eq=False)
class LbfgsMethod(AbstractGradientMethod):
    """Limited-memory BFGS: p = −G·g, where G is γI after the last `memory` BFGS updates.

    γ = sᵀy/yᵀy of the newest pair. Time and memory are O(memory·n): the choice for large n.
    """

    line_search: LineSearch = attrs.field(
        default=StrongWolfe(), kw_only=True, converter=as_line_search
    )
    memory: int = attrs.field(default=10, kw_only=True, validator=validation.count)
    __pairs: Lbfgs | None = attrs.field(default=None, init=False, repr=False)

    def iterate(self) -> Iterator[Step]:
        self.__pairs = None
        return super().iterate()

    def next_direction(self, gradient: Vector, prev_gradient: Vector, prev_step: Step) -> Vector:
        if prev_step.alpha == 0:  # the line search failed, so start afresh
            self.__pairs = None
            return -gradient
        if self.__pairs is None:
            self.__pairs = Lbfgs(np.ones(self.size), self.memory)
        self.__pairs.update(prev_step.alpha * prev_step.p, gradient - prev_gradient)
        return seal(self.__pairs.times(-gradient))

    def __nl_guess_alpha__(self, xk: Vector, pk: Vector) -> float:
        return 1.0 if self.__pairs and self.__pairs.count else first_guess(xk, pk)
