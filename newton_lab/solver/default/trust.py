"""The descent when there is a Hessian: a trust region in scaled variables."""

from collections.abc import Callable

import numpy as np

from newton_lab.core.arrays import EPSILON, Array, Vector, largest, norm, seal
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.iterate import Iterate
from newton_lab.models.subproblem import eigenbasis, least_in_ball
from newton_lab.solver.default.sizes import resized


class TrustDescent:
    """It stands at `here`; Newton's step from there is `p`, and would gain `promise`."""

    def __init__(
        self,
        evaluator: Evaluator,
        gradient: Callable[[Vector], Vector],
        hessian: Callable[[Vector], Array],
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
            if not promised > EPSILON * abs(here.fun):
                return None
            x = self._evaluator.along(here.x, p, 1.0)
            ratio = (here.fun - self._evaluator.value(x)) / promised
            self._resize(ratio, length)
            if ratio > 0:
                self._last = here.x, self._matrix
                self._stand(x)
                return 1.0, p
            if largest(p / here.sizes) < EPSILON:
                return None

    def _stand(self, x: Vector) -> None:
        evaluator = self._evaluator
        fun, gradient, matrix = evaluator.value(x), self._gradient(x), self._hessian(x)
        typical = resized(self._typical, x, matrix.diagonal(), evaluator.start_fun - fun)
        sizes = np.maximum(np.abs(x), typical)
        self.here, self._matrix = Iterate(x, fun, gradient, sizes), matrix
        # Midway between the sizes and the lengths over which the variables change f equally.
        effects = (np.abs(matrix.diagonal()) * sizes + np.abs(gradient)) * sizes
        units = self._units = sizes * np.fmin((effects.max() / effects) ** 0.25, 300)
        self._curvatures, self._axes = eigenbasis(matrix * units * units[:, None])
        self._slopes = (units * gradient) @ self._axes
        firm = np.maximum(np.abs(self._curvatures), EPSILON * largest(self._curvatures))
        self.p = units * (self._axes @ (-self._slopes / firm))
        self.promise = -float(self.p @ gradient) / 2
        self.length = largest(self.p / sizes)

    def _step(self) -> tuple[Vector, float, float]:
        """The step within the radius, what the model gains by it, and its scaled length."""
        curvatures, slopes, axes = self._curvatures, self._slopes, self._axes
        firm = curvatures
        # Negative curvature would draw every step to the edge; it is needed only on a saddle.
        if curvatures[0] < 0 and abs(slopes[0]) > 1e-8 * norm(slopes):
            order = np.abs(curvatures).argsort()
            curvatures, slopes, axes = curvatures[order], slopes[order], axes[:, order]
            firm = np.abs(curvatures)
        z = least_in_ball(firm, slopes, self._radius)
        promised, p = -float(z @ (slopes + curvatures * z / 2)), self._units * (axes @ z)
        if self._last is not None and 1:
            # Chebyshev's correction. The last Hessian gives the third derivative along the last step.
            units = self._units
            s = (self.here.x - self._last[0]) / units
            if abs(along := (p / units) @ s) > 0.5 * norm(s) * norm(z):
                third = along / (s @ s) * ((self._matrix - self._last[1]) @ p)
                shift = max(0.0, -float(z @ (slopes + firm * z) / (z @ z)))
                correction = -((units * third) @ axes) / (firm + shift) / 2
                if norm(correction) < norm(z):
                    p = p + units * (axes @ correction)
        return seal(p), promised, norm(z)

    def _resize(self, ratio: float, length: float) -> None:
        if not ratio >= 0.25:
            self._radius = min(self._radius, length) / (2 if ratio > 0 else 4)
        else:
            # A model that is right to eight digits is f itself, a quadratic.
            growth = 1000 if abs(ratio - 1) < 1e-8 else 2 if ratio > 0.9 else 0
            self._radius = max(self._radius, growth * length)
