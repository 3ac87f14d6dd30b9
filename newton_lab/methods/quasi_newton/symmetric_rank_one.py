from newton_lab.core.arrays import Vector, norm
from newton_lab.core.matrix import FullMatrix
from newton_lab.methods.quasi_newton.base import AbstractQuasiNewtonMethod


class PowellMethod(AbstractQuasiNewtonMethod):
    """The symmetric rank-one update: G + vvᵀ/(vᵀy), with v = s − Gy, s = Δx and y = Δg.

    The report calls it Powell's method. G may become indefinite, so it can follow a true Hessian
    more closely than BFGS does. SciPy's "Powell" is `ConjugateDirectionsMethod`.
    """

    def generate_g(
        self, prev_x: Vector, prev_w: Vector, prev_g: FullMatrix, prev_dx: Vector, next_w: Vector
    ) -> FullMatrix:
        y = prev_w - next_w
        v = prev_dx - prev_g @ y
        return prev_g + FullMatrix.outer(v, v) / (v @ y)

    def can_update(self, g: FullMatrix, s: Vector, y: Vector) -> bool:
        v = s - g @ y
        return bool(abs(v @ y) > self.skip_threshold * norm(v) * norm(y))


class SymmetricRankOneMethod(PowellMethod):
    """SR1: the same update under its usual name. Lectures also call it Broyden's method."""
