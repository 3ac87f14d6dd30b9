"""The descent when there is a Hessian of few variables: a trust region in scaled variables."""

from collections.abc import Callable

import numpy as np

from newton_lab.core.arrays import EPSILON, Array, Vector, largest, norm, seal
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.iterate import Iterate
from newton_lab.evaluation.operator import Curvature
from newton_lab.models.subproblem import eigenbasis, least_in_ball
from newton_lab.solver.default.survey import resized
from newton_lab.solver.default.tuning import Tuning


class TrustDescent:
    """It stands at `here`. Newton's step from there has a relative `length`, and a `promise`."""

    def __init__(
        self,
        evaluator: Evaluator,
        gradient: Callable[[Vector], Vector],
        hessian: Callable[[Vector], Curvature],
        typical: Vector,
        x: Vector,
    ) -> None:
        self._evaluator, self._gradient, self._hessian = evaluator, gradient, hessian
        self._typical = typical
        self._last: tuple[Vector, Array] | None = None
        self._stand(x)
        self._radius = max(1.0, norm(x / self._units))

    def advance(self) -> tuple[float, Vector] | None:
        here = self.here
        while True:
            p, promised, length = self._step()
            if not (promised > EPSILON * abs(here.fun) and largest(p / here.sizes) > EPSILON):
                return None
            x = self._evaluator.along(here.x, p, 1.0)
            ratio = (here.fun - self._evaluator.value(x)) / promised
            if not ratio >= Tuning.POOR:
                self._radius = min(self._radius, length) / (2 if ratio > 0 else 4)
            elif ratio > Tuning.GOOD:
                growth = Tuning.LEAP if abs(ratio - 1) < Tuning.EXACT else 2
                self._radius = max(self._radius, growth * length)
            if ratio > 0:
                self._last = here.x, self._matrix
                self._stand(x)
                return 1.0, p

    def _stand(self, x: Vector) -> None:
        fun, gradient = self._evaluator.value(x), self._gradient(x)
        matrix = self._hessian(x).dense()
        gain = self._evaluator.start_fun - fun
        sizes = np.maximum(np.abs(x), resized(self._typical, x, matrix.diagonal(), gain))
        self.here, self._matrix = Iterate(x, fun, gradient, sizes), matrix
        # Midway between the sizes and the lengths over which the variables change f equally.
        effects = (np.abs(matrix.diagonal()) * sizes + np.abs(gradient)) * sizes
        self._units = sizes * np.fmin((effects.max() / effects) ** 0.25, Tuning.MOST_STRETCH)
        self._curvatures, self._axes = eigenbasis(matrix * self._units * self._units[:, None])
        self._slopes = (self._units * gradient) @ self._axes
        firm = np.maximum(np.abs(self._curvatures), EPSILON * largest(self._curvatures))
        step = self._units * (self._axes @ (-self._slopes / firm))
        self.promise, self.length = -float(step @ gradient) / 2, largest(step / sizes)

    def _step(self) -> tuple[Vector, float, float]:
        """The step within the radius, what the model gains by it, and its scaled length."""
        curvatures, slopes, axes, units = self._curvatures, self._slopes, self._axes, self._units
        firm = curvatures
        # Negative curvature would draw every step to the edge; it is needed only on a saddle.
        if curvatures[0] < 0 and abs(slopes[0]) > Tuning.EXACT * norm(slopes):
            order = np.abs(curvatures).argsort()
            curvatures, slopes, axes = curvatures[order], slopes[order], axes[:, order]
            firm = np.abs(curvatures)
        z = least_in_ball(firm, slopes, self._radius)
        promised, p = -float(z @ (slopes + curvatures * z / 2)), units * (axes @ z)
        # Chebyshev's correction: the last Hessian gives the third derivative along the last
        # step, which serves if this one goes the same way to within 60°.
        s = 0 * p if self._last is None else (self.here.x - self._last[0]) / units
        if self._last is not None and abs(along := (p / units) @ s) > norm(s) * norm(z) / 2:
            third = along / (s @ s) * ((self._matrix - self._last[1]) @ p)
            shift = max(0.0, -float(z @ (slopes + firm * z) / (z @ z)))
            correction = -((units * third) @ axes) / (firm + shift) / 2
            p = p + units * (axes @ correction) if norm(correction) < norm(z) else p
        return seal(p), promised, norm(z)
