"""The descent when the user has a Hessian: a trust region."""

import numpy as np

from newton_lab.check.verdict import Evidence, Examination
from newton_lab.core.arrays import Array, Vector, norm
from newton_lab.core.matrix import FullMatrix
from newton_lab.methods.newton.trust_region import TrustRegionNewtonMethod
from newton_lab.models.local import LocalModel
from newton_lab.models.measure import from_hessian
from newton_lab.models.subproblem import eigenbasis, least_in_ball
from newton_lab.solver.default.position import Descending, Ending, Position


class _CurvedTrustRegion(TrustRegionNewtonMethod):
    """A trust region in scaled variables, whose step bends with f's third derivative.

    On CUTEst the bend and the turning over of negative curvature each save about 9%.
    """

    ratio = 0.0
    _last: tuple[Vector, Array] | None = None
    _here: tuple[Vector, Array] | None = None

    def _direction_at(self, x: Vector, hesse_matrix: FullMatrix) -> Vector:
        if self._here is None or self._here[0] is not x:
            self._last, self._here = self._here, (x, np.asarray(hesse_matrix))
        return super()._direction_at(x, hesse_matrix)

    def get_direction(
        self, hesse_matrix: FullMatrix, gradient: Vector, eps: float, default_p: Vector
    ) -> Vector:
        assert self._here is not None
        x, hessian = self._here
        units = _units(self._objective.sizes(x), gradient, hessian)
        curvatures, axes = eigenbasis(hessian * units * units[:, None])
        slopes, firm = (units * gradient) @ axes, curvatures
        # Negative curvature would draw every step to the edge; it is needed only on a saddle.
        if curvatures[0] < 0 and abs(slopes[0]) > 1e-8 * norm(slopes):
            order = np.abs(curvatures).argsort()
            curvatures, slopes, axes = curvatures[order], slopes[order], axes[:, order]
            firm = np.abs(curvatures)
        z = least_in_ball(firm, slopes, self._radius)
        self._promised = -float(z @ (slopes + curvatures * z / 2)), norm(z)
        p = units * (axes @ z)
        if self._last is None:
            return p
        # Chebyshev's correction. The last Hessian gives the third derivative along the last step.
        s = (x - self._last[0]) / units
        if not abs(along := (p / units) @ s) > 0.5 * norm(s) * norm(z):
            return p
        third = along / (s @ s) * ((hessian - self._last[1]) @ p)
        shift = max(0.0, -float(z @ (slopes + firm * z) / (z @ z)))
        correction = -((units * third) @ axes) / (firm + shift) / 2
        return p + units * (axes @ correction) if norm(correction) < norm(z) else p

    def _promise(self, s: Vector, gradient: Vector, hessian: FullMatrix) -> tuple[float, float]:
        return self._promised

    def _next_radius(self, ratio: float, length: float) -> float:
        self.ratio = ratio
        if ratio < 0.25:
            return min(self._radius, length) / (2 if ratio > 0 else 4)
        # A model that is right to eight digits is f itself, a quadratic.
        growth = 1000 if abs(ratio - 1) < 1e-8 else 2 if ratio > 0.9 else 0
        return max(self._radius, growth * length)


def _units(sizes: Vector, gradient: Vector, hessian: Array) -> Vector:
    """Midway between the variables' sizes and the lengths over which they change f equally."""
    effects = (np.abs(hessian.diagonal()) * sizes + np.abs(gradient)) * sizes
    return np.asarray(sizes * np.fmin((effects.max() / effects) ** 0.25, 300))


class NewtonDescent:
    def __init__(self, position: Position, cap: float) -> None:
        self._position, self._objective, self._cap = position, position.objective, cap
        self._evidence = Evidence()

    def descend(self, tolerance: float) -> Descending:
        position, objective = self._position, self._objective
        hessian = objective.hessian(position.x)
        units = _units(position.sizes, objective.gradient(position.x), hessian)
        radius = self._cap * max(1.0, norm(position.x / units))
        method, self._evidence = position.borrow(_CurvedTrustRegion, radius=radius), Evidence()
        for step in position.follow(method, "trust-region"):
            yield step
            earlier, hessian = hessian, objective.hessian(position.x)
            position.resize(hessian.diagonal())
            if (model := from_hessian(objective, position.x)) is None:
                break
            is_convex = model.curvatures[0] >= -1e-5
            if is_convex and position.is_within(tolerance, model.newton_step, model.decrease):
                predicts_f = position.bears_out(step, method.ratio)
                self._evidence = Evidence(model, predicts_f, model.agrees_with(earlier, 1.25))
                return Ending.ARRIVED
        return Ending.STALLED

    def examine(self, ending: Ending) -> Examination:
        position = self._position
        return Examination(self._objective, position.x, position.eps, evidence=self._evidence)

    def learn(self, found: Examination, model: LocalModel) -> None:
        """Nothing: each step has the true Hessian."""
