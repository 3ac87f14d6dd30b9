"""Testing a local model against f, at points well beyond the steps that it was measured with."""

import numpy as np

from newton_lab.core.arrays import Vector, generic_direction, largest
from newton_lab.evaluation.objective import Objective
from newton_lab.models.local import LocalModel


class Trial:
    """How far f rises above the model's tangent at one point, and how far the model does."""

    def __init__(
        self, objective: Objective, model: LocalModel, weights: Vector, length: float
    ) -> None:
        self._objective, self._model, self._length = objective, model, length
        self._weights = weights = weights * (length / largest(weights @ model.axes / model.sizes))
        self._fun = objective.value(model.x)
        rise = objective.value(model.x + weights @ model.axes) - self._fun
        self._actual = rise - float(model.slopes @ weights)
        self._expected = float(model.curvatures @ weights**2) / 2

    @staticmethod
    def along_soft_axes(objective: Objective, model: LocalModel) -> "Trial":
        """Past the model's minimum, with every axis adding about as much to f."""
        weights = np.copysign(generic_direction(len(model.axes)), -model.slopes)
        return Trial(objective, model, weights / np.sqrt(model.firm_curvatures), 1e-3)

    @staticmethod
    def along_stiff_axes(objective: Objective, model: LocalModel) -> "Trial":
        """Equally far in every direction, so that the stiffest decide."""
        length = min(0.1, max(1e-4, 30 * model.shortest_step))
        weights = generic_direction(len(model.axes)) / model.lengths
        if len(model.axes) == model.x.size:  # then each axis may be mostly the softest one
            turn, spans, _ = np.linalg.svd(model.axes / model.sizes)
            weights = turn @ (generic_direction(model.x.size) / np.maximum(spans, 1e-16 * spans[0]))
        return Trial(objective, model, weights, length)

    @property
    def _mismatch(self) -> float:
        return abs(self._actual - self._expected)

    @property
    def agrees(self) -> bool:
        return self._mismatch <= 0.2 * abs(self._expected) + 1e-14 * abs(self._fun)

    def shows_wrong_slope(self) -> bool:
        """An error in the slope shrinks with the distance, one in the curvature much faster."""
        nearer = Trial(self._objective, self._model, self._weights, self._length / 100)
        return nearer._mismatch > 0.003 * self._mismatch

    def shows_roughness(self, margin: float) -> bool:
        """Across a kink or a ripple the model rises far faster than f."""
        return abs(self._actual) < 0.3 * abs(self._expected) and abs(self._expected) > margin
