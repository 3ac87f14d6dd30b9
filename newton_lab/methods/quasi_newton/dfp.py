from newton_lab.core.arrays import Vector
from newton_lab.core.matrix import FullMatrix
from newton_lab.methods.quasi_newton.base import AbstractQuasiNewtonMethod


class DavidonFletcherPowellMethod(AbstractQuasiNewtonMethod):
    """DFP: G + ssᵀ/(sᵀy) − (Gy)(Gy)ᵀ/(yᵀGy), with s = Δx and y = Δg.

    It needs an accurate line search; with one it takes the same steps as BFGS.
    """

    def generate_g(
        self, prev_x: Vector, prev_w: Vector, prev_g: FullMatrix, prev_dx: Vector, next_w: Vector
    ) -> FullMatrix:
        s, y = prev_dx, prev_w - next_w
        v = prev_g @ y
        return prev_g + FullMatrix.outer(s, s) / (s @ y) - FullMatrix.outer(v, v) / (v @ y)
