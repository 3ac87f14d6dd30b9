from newton_lab.core.arrays import Array, Vector
from newton_lab.methods.least_squares.base import AbstractLeastSquaresMethod
from newton_lab.methods.least_squares.subproblem import Subproblem


class GaussNewtonMethod(AbstractLeastSquaresMethod):
    """p is the shortest minimiser of ‖r + J·p‖, and alpha is halved until f falls (Hartley 1961).

    One step solves a linear fit. Convergence is quadratic where the residuals vanish, and slower
    the larger they stay. From afar, or where J is nearly singular, p can be useless.
    """

    def get_fit_direction(self, jacobian: Array, residuals: Vector) -> Vector:
        here = self._as_model(jacobian, residuals)
        return Subproblem.of(here).step(self._fit.box, here.factors.lengths)
