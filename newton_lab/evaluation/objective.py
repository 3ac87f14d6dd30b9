"""The view of an evaluator that the end check and the default work through."""

import numpy as np

from newton_lab.core.arrays import Array, Vector, sealed
from newton_lab.evaluation.differences import CENTRAL, Differences, gradient_at, hessian_at
from newton_lab.evaluation.evaluator import Evaluator


class Objective:
    """An evaluator, with sizes and a rule for differences that its holder may change."""

    def __init__(self, evaluator: Evaluator, differences: Differences = CENTRAL) -> None:
        self.evaluator, self.differences = evaluator, differences
        self.value, self.values, self.box = evaluator.value, evaluator.values, evaluator.box
        self.start, self.typical = evaluator.start, None
        self.has_gradient, self.has_hessian = evaluator.has_gradient, evaluator.has_hessian

    start_fun = property(lambda self: self.evaluator.start_fun)
    best_fun = property(lambda self: self.evaluator.best_fun)

    def gradient(self, x: Vector) -> Vector:
        if self.has_gradient or (
            getattr(self.differences, "frame", None) is None and not self._has(x)
        ):
            return gradient_at(self.evaluator, x, self.differences)
        return self.evaluator.remembered_gradient(
            x, self, lambda x: self.differences._gradient(self, x)
        )

    def _has(self, x):
        return (self.evaluator._cache.find(x).estimate or [0])[0] is self

    def hessian(self, x: Vector) -> Array:
        return hessian_at(self.evaluator, x, self.differences)

    def set_gradient(self, x: Vector, gradient: Vector) -> None:
        self.evaluator._cache.find(x).estimate = self, sealed(gradient)

    def sizes(self, x: Vector) -> Vector:
        return (
            self.evaluator.sizes(x) if self.typical is None else np.maximum(np.abs(x), self.typical)
        )
