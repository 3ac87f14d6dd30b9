import functools
import math
from collections.abc import Iterator

import attrs

from newton_lab.core.arrays import Vector, norm, seal
from newton_lab.core.matrix import FullMatrix
from newton_lab.core.steps import Step
from newton_lab.evaluation.differences import hessian_times
from newton_lab.methods.newton.one_direction import OneDirectionNewtonMethod
from newton_lab.models.krylov import Operator, conjugate_gradients
from newton_lab.run.method import overrides
from newton_lab.search.line import LineSearch
from newton_lab.search.names import as_line_search
from newton_lab.search.wolfe import StrongWolfe


@attrs.define(slots=False, eq=False)
class NewtonCgMethod(OneDirectionNewtonMethod):
    """Truncated Newton: conjugate gradients solve H·p = −g roughly, from products H·v alone.

    Nocedal and Wright's algorithm 7.1, with the residual cut to min(½, √(‖g‖/‖g₀‖)) of ‖g‖ so
    that f's scale does not matter. The products come from `hessian_product`, a Hessian of any kind,
    or differences of the gradient. The Newton method for large n: no matrix is formed, unless
    `hesse_matrix` or `get_direction` is overridden.
    """

    is_dense = False

    line_search: LineSearch = attrs.field(
        default=StrongWolfe(), kw_only=True, converter=as_line_search
    )

    def iterate(self) -> Iterator[Step]:
        if overrides(self, "hesse_matrix") or overrides(self, "get_direction", NewtonCgMethod):
            yield from super().iterate()
        x = self.start_point
        while True:
            times = functools.partial(
                hessian_times, self.__nl_state__.derivatives, x, self.differences
            )
            p = seal(self.__truncated(times, self.gradient(x)))
            yield (step := self.step_along(x, p, self.get_alpha(x, p)))
            x = step.x

    def get_direction(
        self, hesse_matrix: FullMatrix, gradient: Vector, eps: float, default_p: Vector
    ) -> Vector:
        return self.__truncated(lambda v: hesse_matrix @ v, gradient)

    def __truncated(self, times: Operator, gradient: Vector) -> Vector:
        forcing = min(0.5, math.sqrt(norm(gradient) / (norm(self.gradient(self.start_point)) or 1)))
        # n products would do without rounding. Negative curvature ends the solve early.
        p = conjugate_gradients(times, -gradient, forcing, 2 * self.size).x
        return p if p.any() else -gradient
