from abc import abstractmethod

import attrs

from newton_lab.core import validation
from newton_lab.core.arrays import Vector
from newton_lab.core.steps import Step
from newton_lab.methods.gradient.base import AbstractGradientMethod
from newton_lab.search.line import LineSearch
from newton_lab.search.names import as_line_search
from newton_lab.search.wolfe import StrongWolfe


@attrs.define(slots=False, eq=False)
class AbstractConjugateGradientMethod(AbstractGradientMethod):
    """p ← −g + β·p, with β from `get_beta`: n exact steps solve a quadratic, in O(n) memory.

    β is 0 every `restart` iterations: n by default, None for never. It is 0 also where p would
    lead uphill, unless `reset_uphill` is off.
    """

    # c2 below 1/2 keeps Fletcher–Reeves downhill (Al-Baali 1985).
    line_search: LineSearch = attrs.field(
        default=StrongWolfe(c2=0.1), kw_only=True, converter=as_line_search
    )
    restart: int | None = attrs.field(
        default=attrs.Factory(lambda self: self.size, takes_self=True),
        kw_only=True,
        validator=attrs.validators.optional(validation.count),
    )
    reset_uphill: bool = attrs.field(default=True, kw_only=True, validator=validation.flag)

    @abstractmethod
    def get_beta(self, gradient: Vector, prev_gradient: Vector, prev_p: Vector) -> float:
        """The share of the last direction in the next."""

    def next_direction(self, gradient: Vector, prev_gradient: Vector, prev_step: Step) -> Vector:
        if prev_step.alpha == 0 or (self.restart and len(self.steps) % self.restart == 0):
            return -gradient
        p = self.get_beta(gradient, prev_gradient, prev_step.p) * prev_step.p - gradient
        return -gradient if self.reset_uphill and not p.dot(gradient) < 0 else p
