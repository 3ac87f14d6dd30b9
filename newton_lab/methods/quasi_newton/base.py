import math
from abc import abstractmethod
from collections.abc import Iterator

import attrs
import numpy as np

from newton_lab.core import validation
from newton_lab.core.arrays import MatrixLike, Vector, seal
from newton_lab.core.matrix import FullMatrix
from newton_lab.core.steps import Details, Step, attach, detailed_steps
from newton_lab.methods.newton.one_direction import OneDirectionNewtonMethod
from newton_lab.run.method import overrides
from newton_lab.search.line import repeat_guess


def _as_matrix(entries: FullMatrix | MatrixLike | None) -> FullMatrix | None:
    return entries if entries is None or isinstance(entries, FullMatrix) else FullMatrix(entries)


def _with_matrix(step: Step, g: object) -> Step:
    if isinstance(g, FullMatrix | np.ndarray):
        return attrs.evolve(step, details={"G": g, **step.details})
    return step  # a subclass's G may be any operator with @


@attrs.define(slots=False, eq=False)
class AbstractQuasiNewtonMethod(OneDirectionNewtonMethod):
    """p = G·w, where w is the antigradient and `generate_g` keeps G near the inverse Hessian.

    No Hessian is formed, so `get_direction` is never called. G starts as `first_matrix` or the
    identity, and returns to it every `restart` iterations. An update whose denominator is below
    `skip_threshold` times its terms is skipped (0: never), and an uphill direction resets G unless
    `reset_uphill` is off. `inverse_hessian` is the current G, and `details["G"]` of a step is G
    after that step's update.
    """

    __nl_idle_hooks__ = ("get_direction",)

    first_matrix: FullMatrix | None = attrs.field(default=None, kw_only=True, converter=_as_matrix)
    restart: int | None = attrs.field(default=None, kw_only=True, validator=validation.count)
    skip_threshold: float = attrs.field(
        default=1e-8, kw_only=True, validator=validation.fraction_or_zero
    )
    reset_uphill: bool = attrs.field(default=True, kw_only=True, validator=validation.flag)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        first = self.first_matrix
        if first is not None and (len(first) != self.size or not np.isfinite(first).all()):
            raise ValueError(f"first_matrix must be finite and {self.size} × {self.size}")

    @abstractmethod
    def generate_g(
        self, prev_x: Vector, prev_w: Vector, prev_g: FullMatrix, prev_dx: Vector, next_w: Vector
    ) -> FullMatrix:
        """The G that follows `prev_g` after the step `prev_dx` from `prev_x`."""

    def can_update(self, g: FullMatrix, s: Vector, y: Vector) -> bool:
        """Whether the update is safe for s = Δx and y = Δgradient: here, if sᵀy is clearly > 0."""
        return bool(s.dot(y) > self.skip_threshold * np.abs(s).dot(np.abs(y)))

    def iterate(self) -> Iterator[Step]:
        first = self.first_matrix or FullMatrix.identity(self.size)
        self.inverse_hessian: FullMatrix = (g := first)
        x, w, age = self.start_point, seal(-self.gradient(self.start_point)), 0
        p = seal(g @ w)
        is_fresh, numbers = not overrides(self, "step_along"), self.size**2
        wanted = detailed_steps(numbers, self.callback is not None)
        updates = self.__nl_state__.updates
        while True:
            step = self.step_along(x, p, self.get_alpha(x, p))
            next_w, s, age = seal(-self.gradient(step.x)), step.x - x, age + 1
            earlier, why_discarded = g, "skipped by can_update"
            if not self.skip_threshold or self.can_update(g, s, w - next_w):
                g, why_discarded = self.generate_g(x, w, g, s, next_w), ""
            x, w = step.x, next_w
            descent = w.dot(p := g @ w)
            if self.skip_threshold and not math.isfinite(descent):
                descent, why_discarded = w.dot(p := (g := earlier) @ w), "not finite"
            elif self.reset_uphill and descent <= 0 and w.any():
                why_discarded = why_discarded or "led uphill"
            if step.alpha:
                updates.add("generate_g", why_discarded)
            object.__setattr__(self, "inverse_hessian", g)  # attrs's own is slow
            if (wanted := wanted - 1) < 0:
                yield step
            elif is_fresh and type(g) is FullMatrix:
                yield attach(step, Details({"G": g}, numbers))
            else:
                yield _with_matrix(step, g)
            is_uphill = descent <= 0 or step.alpha == 0
            if age == self.restart or (self.reset_uphill and is_uphill):
                g, age, p = first, 0, first @ w
            seal(p)

    def __nl_guess_alpha__(self, xk: Vector, pk: Vector) -> float:
        if self.first_matrix is not None and not self.steps:
            return 1.0
        return min(1.0, repeat_guess(self, xk, pk))

    @classmethod
    def __nl_report_options__(cls, eps: float, interval: tuple[float, float]) -> dict[str, object]:
        unguarded = {"uncounted_steps": 1, "skip_threshold": 0.0, "reset_uphill": False}
        return super().__nl_report_options__(eps, interval) | unguarded
