from collections.abc import Iterator

import attrs
import numpy as np

from newton_lab.core import validation
from newton_lab.core.arrays import EPSILON, Vector, norm
from newton_lab.core.matrix import FullMatrix
from newton_lab.core.steps import Step
from newton_lab.methods.newton.base import AbstractNewtonMethod
from newton_lab.models.subproblem import eigenbasis, least_in_ball


@attrs.define(slots=False, eq=False)
class TrustRegionNewtonMethod(AbstractNewtonMethod):
    """p minimises gᵀp + pᵀHp/2 within a radius, which follows how well that model predicted f.

    Nocedal and Wright's algorithm 4.1; a rejected trial is no iteration. It uses negative
    curvature, so it leaves saddles and maxima. The best choice when the Hessian is at hand.
    `radius` is the first radius, by default the length of the start or 1.
    """

    radius: float | None = attrs.field(default=None, kw_only=True, validator=validation.positive)
    _radius: float = attrs.field(default=1.0, init=False, repr=False)

    def iterate(self) -> Iterator[Step]:
        x = self.start_point
        self._radius = self.radius or max(1.0, norm(x))
        shortest = 1e-8 * self.eps * min(1.0, self._radius)
        while self._radius > shortest:
            fun, hesse_matrix = self.function(x), self.hesse_matrix(x)
            p = self.__nl_direction_at__(x, hesse_matrix)
            alpha = self.get_alpha(x, p)
            promised, length = self._promise(alpha * p, self.gradient(x), hesse_matrix)
            if not promised > 0:
                return
            step = self.step_along(x, p, alpha)
            gained = fun - step.fun
            self._radius = self._next_radius(gained / promised, length)
            if gained > 0:
                yield step
                x = step.x
            elif promised < EPSILON * abs(fun):
                return

    def get_direction(
        self, hesse_matrix: FullMatrix, gradient: Vector, eps: float, default_p: Vector
    ) -> Vector:
        curvatures, axes = eigenbasis(np.asarray(hesse_matrix))
        return axes @ least_in_ball(curvatures, gradient @ axes, self._radius)

    def _next_radius(self, ratio: float, length: float) -> float:
        if ratio < 0.25:
            return min(self._radius, length) / 4
        return max(self._radius, 2 * length) if ratio > 0.75 else self._radius

    def _promise(self, s: Vector, gradient: Vector, hessian: FullMatrix) -> tuple[float, float]:
        """What the model gains by the step s, and the length of s."""
        return -float(s @ (gradient + hessian @ s / 2)), norm(s)
