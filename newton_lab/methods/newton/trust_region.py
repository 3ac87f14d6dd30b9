from collections.abc import Iterator

import attrs
import numpy as np

from newton_lab.core import validation
from newton_lab.core.arrays import EPSILON, Vector, norm
from newton_lab.core.matrix import FullMatrix
from newton_lab.core.steps import Step
from newton_lab.methods.newton.base import AbstractNewtonMethod
from newton_lab.models.subproblem import eigenbasis, least_in_ball, next_radius


@attrs.define(slots=False, eq=False)
class TrustRegionNewtonMethod(AbstractNewtonMethod):
    """p minimises gᵀp + pᵀHp/2 within a radius, which follows how well that model predicted f.

    Nocedal and Wright's algorithm 4.1; a rejected trial is no iteration. It uses negative
    curvature, so it leaves saddles and maxima. The best choice when the Hessian is at hand.
    `radius` is the first radius, by default the length of the start or 1.
    """

    radius: float | None = attrs.field(default=None, kw_only=True, validator=validation.positive)
    __radius = 1.0  # the current one

    def iterate(self) -> Iterator[Step]:
        x = self.start_point
        self.__radius = self.radius or max(1.0, norm(x))
        shortest = 1e-8 * self.eps * min(1.0, self.__radius)
        while self.__radius > shortest:
            fun, hesse_matrix = self.function(x), self.hesse_matrix(x)
            p = self.__nl_direction_at__(x, hesse_matrix)
            alpha = self.get_alpha(x, p)
            s = alpha * p
            predicted = -float(s @ (self.gradient(x) + hesse_matrix @ s / 2))
            if not predicted > 0:
                return
            step = self.step_along(x, p, alpha)
            reduction = fun - step.fun
            self.__radius = next_radius(self.__radius, norm(s), reduction / predicted, shrink=0.25)
            if reduction > 0:
                yield step
                x = step.x
            elif predicted < EPSILON * abs(fun):
                return

    def get_direction(
        self, hesse_matrix: FullMatrix, gradient: Vector, eps: float, default_p: Vector
    ) -> Vector:
        curvatures, axes = eigenbasis(np.asarray(hesse_matrix))
        return axes @ least_in_ball(curvatures, gradient @ axes, self.__radius)
