"""Newton's method in a trust region, for a Hessian H that is small enough to diagonalise.

Each step minimises gᵀp + pᵀHp/2 within an ellipsoid. Its axis for each variable is the geometric
mean of two lengths: the variable's typical magnitude, and the distance over which it changes f as
much as the others do. Two additions are ours. Negative eigenvalues are taken as positive unless the
gradient is orthogonal to their direction, as at a saddle, since they would draw every step to the
boundary. And the step gets Chebyshev's third-order correction, from the last two Hessians.
"""

import numpy as np

from newton_lab.core.arrays import EPSILON, Array, Vector, largest, norm, seal
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.scaling import Scaling
from newton_lab.models.model import Iterate
from newton_lab.models.subproblem import eigenbasis, least_in_ball, next_radius
from newton_lab.solver.default.initial_scaling import reduced_scales
from newton_lab.solver.default.state import Derivatives

# A quantity that is right to this fraction is taken as exact.
EXACT_FRACTION = 1e-8
# If the prediction was exact then f is quadratic, and the radius grows by this further factor.
EXACT_MODEL_GROWTH = 500.0
# An axis of the ellipsoid is at most this many times its variable's typical magnitude.
MAX_AXIS_STRETCH = 300.0


class TrustRegionDescent:
    """A descent that is at the iterate `here`. `scaling` limits the typical magnitudes.

    The full Newton step from there, with all eigenvalues taken as positive, would lower f by
    `predicted_reduction`. `step_length` is the largest change of a variable in it, relative to its
    scale.
    """

    def __init__(
        self, evaluator: Evaluator, derivatives: Derivatives, scaling: Scaling, x: Vector
    ) -> None:
        assert derivatives.hessian is not None
        self._evaluator, self._scaling = evaluator, scaling
        self._gradient, self._hessian = derivatives.gradient, derivatives.hessian
        self._last: tuple[Vector, Array] | None = None  # the iterate before, and its Hessian
        self._move_to(x)
        self._radius = max(1.0, norm((x - scaling.origin) / self._units))

    def advance(self) -> tuple[float, Vector] | None:
        """Take one step and return 1 and that step, or return None if no radius lowers f."""
        here = self.here
        while True:
            p, predicted, length = self._trial()
            if not (predicted > EPSILON * abs(here.fun) and largest(p / here.x_scale) > EPSILON):
                return None
            x = self._evaluator.along(here.x, p, 1.0)
            ratio = (here.fun - self._evaluator.value(x)) / predicted
            length *= EXACT_MODEL_GROWTH if abs(ratio - 1) < EXACT_FRACTION else 1
            self._radius = next_radius(self._radius, length, ratio)
            if ratio > 0:
                self._last = here.x, self._matrix
                self._move_to(x)
                return 1.0, p

    def _move_to(self, x: Vector) -> None:
        """Make x the current iterate, and diagonalise its Hessian in the variables x / units.

        `units` are the ellipsoid's axes at radius 1. A variable's scale is its distance from its
        origin, or else a typical magnitude, which is reduced if the Hessian shows it too large.
        """
        fun, gradient = self._evaluator.value(x), self._gradient(x)
        matrix, total = self._hessian(x).dense(), self._evaluator.start_fun - fun
        origin, most = self._scaling  # `most` holds the largest typical magnitudes
        x_scale = Scaling(origin, reduced_scales(most, x - origin, matrix.diagonal(), total)).at(x)
        self.here, self._matrix = Iterate(x, fun, gradient, x_scale), matrix
        effects = (np.abs(matrix.diagonal()) * x_scale + np.abs(gradient)) * x_scale
        self._units = units = x_scale * np.fmin((effects.max() / effects) ** 0.25, MAX_AXIS_STRETCH)
        self._eigenvalues, self._axes = eigenbasis(matrix * units * units[:, None])
        self._slopes = (units * gradient) @ self._axes
        positive = np.maximum(np.abs(self._eigenvalues), EPSILON * largest(self._eigenvalues))
        step = units * (self._axes @ (-self._slopes / positive))
        self.predicted_reduction = -float(step @ gradient) / 2
        self.step_length = largest(step / x_scale)

    def _trial(self) -> tuple[Vector, float, float]:
        """Return the step for the current radius, its predicted reduction and its scaled length.

        The last two are those before Chebyshev's correction.
        """
        eigenvalues, slopes, axes, units = self._eigenvalues, self._slopes, self._axes, self._units
        used = eigenvalues
        if eigenvalues[0] < 0 and abs(slopes[0]) > EXACT_FRACTION * norm(slopes):
            order = np.abs(eigenvalues).argsort()
            eigenvalues, slopes, axes = eigenvalues[order], slopes[order], axes[:, order]
            used = np.abs(eigenvalues)
        z = least_in_ball(used, slopes, self._radius)
        predicted, p = -float(z @ (slopes + eigenvalues * z / 2)), units * (axes @ z)
        # The third derivative is known along the last step s, and serves within 60° of it.
        s = 0 * p if self._last is None else (self.here.x - self._last[0]) / units
        if self._last is not None and abs(along := (p / units) @ s) > norm(s) * norm(z) / 2:
            third = along / (s @ s) * ((self._matrix - self._last[1]) @ p)
            shift = max(0.0, -float(z @ (slopes + used * z) / (z @ z)))
            correction = -((units * third) @ axes) / (used + shift) / 2
            p = p + units * (axes @ correction) if norm(correction) < norm(z) else p
        return seal(p), predicted, norm(z)
