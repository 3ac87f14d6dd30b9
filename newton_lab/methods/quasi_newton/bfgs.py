import attrs

from newton_lab.core.arrays import Vector
from newton_lab.core.matrix import FullMatrix
from newton_lab.methods.quasi_newton.base import AbstractQuasiNewtonMethod
from newton_lab.search.line import LineSearch
from newton_lab.search.names import as_line_search
from newton_lab.search.wolfe import StrongWolfe


@attrs.define(slots=False, eq=False)
class BfgsMethod(AbstractQuasiNewtonMethod):
    """BFGS: G + (1 + yᵀGy/sᵀy)·ssᵀ/(sᵀy) − (s·yᵀG + Gy·sᵀ)/(sᵀy), with s = Δx and y = Δg.

    That is G + s·uᵀ + u·sᵀ for one vector u, at O(n²). It tolerates a rough line search, and is
    the first choice for a smooth f of up to some hundred variables.
    """

    line_search: LineSearch = attrs.field(
        default=StrongWolfe(), kw_only=True, converter=as_line_search
    )

    def generate_g(
        self, prev_x: Vector, prev_w: Vector, prev_g: FullMatrix, prev_dx: Vector, next_w: Vector
    ) -> FullMatrix:
        s, y = prev_dx, prev_w - next_w
        v, sy = prev_g @ y, s.dot(y)
        u = ((1 + v.dot(y) / sy) / 2 * s - v) / sy
        return prev_g.plus_symmetric_outer(s, u)
