from abc import abstractmethod
from collections.abc import Iterator

import attrs
import numpy as np

from newton_lab.core import validation
from newton_lab.core.arrays import Vector
from newton_lab.core.steps import Step
from newton_lab.methods.gradient.base import AbstractGradientMethod
from newton_lab.search.line import Line, LineSearch, parabola_guess
from newton_lab.search.names import as_line_search
from newton_lab.search.wolfe import StrongWolfe


@attrs.define(slots=False, eq=False)
class AbstractConjugateGradientMethod(AbstractGradientMethod):
    """p ← −g + β·p, with β from `get_beta`: n exact steps solve a quadratic, in O(n) memory.

    β is 0 every `restart` iterations: n by default, None for never. It is 0 also where p would
    lead uphill, unless `reset_uphill` is off. `details["beta"]` of a step is the β that formed its
    p. The default search is inexact, but its first trial is the line's minimum if f is quadratic.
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
    # The β of the next step's direction, or None if an override has made that in its own way.
    __beta: float | None = attrs.field(default=None, init=False, repr=False)

    @abstractmethod
    def get_beta(self, gradient: Vector, prev_gradient: Vector, prev_p: Vector) -> float:
        """The share of the last direction in the next."""

    def next_direction(self, gradient: Vector, prev_gradient: Vector, prev_step: Step) -> Vector:
        self.__beta = 0.0
        if prev_step.alpha == 0 or (self.restart and len(self.steps) % self.restart == 0):
            return -gradient
        beta = self.get_beta(gradient, prev_gradient, prev_step.p)
        p, updates = beta * prev_step.p - gradient, self.__nl_state__.updates
        if self.reset_uphill and not p.dot(gradient) < 0:
            updates.add("get_beta", "led uphill" if np.isfinite(p).all() else "not finite")
            return -gradient
        updates.add("get_beta", "")
        self.__beta = beta
        return p

    def iterate(self) -> Iterator[Step]:
        self.__beta = 0.0
        for step in super().iterate():
            beta, self.__beta = self.__beta, None
            details = {"beta": np.ravel(beta), **step.details} if beta is not None else None
            yield attrs.evolve(step, details=details) if details else step

    def __nl_guess_alpha__(self, xk: Vector, pk: Vector) -> float:
        guess = super().__nl_guess_alpha__(xk, pk)
        # Directions stay conjugate only after exact steps, and Wolfe's search keeps a good guess.
        is_inexact = isinstance(self.line_search, StrongWolfe)
        return parabola_guess(Line(self, xk, pk, guess)) if is_inexact else guess
