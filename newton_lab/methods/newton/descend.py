from newton_lab.core.arrays import Vector
from newton_lab.core.matrix import FullMatrix
from newton_lab.methods.newton.one_direction import OneDirectionNewtonMethod


class DescendMethod(OneDirectionNewtonMethod):
    """Newton's direction with a line search, but the antigradient where pᵀg > 0.

    Every direction leads downhill. The safest of the report's Newton methods.
    """

    def get_direction(
        self, hesse_matrix: FullMatrix, gradient: Vector, eps: float, default_p: Vector
    ) -> Vector:
        p = super().get_direction(hesse_matrix, gradient, eps, default_p)
        return -gradient if p @ gradient > 0 else p
