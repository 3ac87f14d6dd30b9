"""The Gauss–Newton method for f = r·r, where J is the Jacobian of the residuals r."""

from newton_lab.core.arrays import Array, Vector
from newton_lab.methods.least_squares.base import AbstractLeastSquaresMethod


class GaussNewtonMethod(AbstractLeastSquaresMethod):
    """The direction p minimises ‖r + J·p‖, and the step length is backtracked (Hartley 1961).

    The step length is halved until Armijo's condition holds. If J is rank deficient, p is the
    shortest minimiser after the columns of J are scaled to norm 1.

    One step solves a linear fit. Convergence is quadratic where the residuals vanish, and slower
    the larger they stay. From afar, or where J is nearly singular, p can be useless.
    """

    def get_fit_direction(self, jacobian: Array, residuals: Vector) -> Vector:
        """Return the Gauss–Newton step, kept within any bounds."""
        return self.__nl_descent__.model_for(jacobian, residuals).full_step.copy()
