from collections.abc import Iterator

import attrs
import numpy as np

from newton_lab.core import validation
from newton_lab.core.arrays import EPSILON, Vector, norm
from newton_lab.core.matrix import FullMatrix
from newton_lab.core.steps import Step
from newton_lab.methods.newton.base import AbstractNewtonMethod
from newton_lab.methods.newton.subproblem import least_in_ball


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
        self._radius = self.radius or max(1.0, norm(x / self._units(x)))
        while self._radius > EPSILON * max(norm(x / self._units(x)), self.eps):
            fun, gradient, hessian = self.function(x), self.gradient(x), self.hesse_matrix(x)
            self._unit = self._units(x)
            p = self._direction_at(x, hessian)
            step = self.step_along(x, p, self.get_alpha(x, p))
            s = step.alpha * p
            promised, gained = -float(s @ (gradient + hessian @ s / 2)), fun - step.fun
            if not promised > 0:
                return
            length = norm(s / self._unit)
            if gained < promised / 4:
                self._radius = min(self._radius, length) / 4
            elif gained > promised * 3 / 4:
                self._radius = max(self._radius, 2 * length)
            if gained > 0:
                yield step
                x = step.x

    def get_direction(
        self, hesse_matrix: FullMatrix, gradient: Vector, eps: float, default_p: Vector
    ) -> Vector:
        unit = self._unit
        hessian = np.asarray(hesse_matrix) * unit * np.reshape(unit, (-1, 1))
        if not np.isfinite(hessian).all():
            hessian = np.zeros_like(hessian)
        curvatures, axes = np.linalg.eigh((hessian + hessian.T) / 2)
        return unit * (axes @ least_in_ball(curvatures, (unit * gradient) @ axes, self._radius))

    _unit: Vector | float = attrs.field(default=1.0, init=False, repr=False)

    def _units(self, x: Vector) -> Vector | float:
        """The unit of each variable in which the region is a ball."""
        return 1.0
