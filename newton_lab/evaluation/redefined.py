"""f as a subclass's `function` defines it."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from newton_lab.core.arrays import Array, Vector
from newton_lab.evaluation.answers import as_value
from newton_lab.evaluation.calls import Calls
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.operator import Curvature


class RedefinedEvaluator(Evaluator):
    """Every value comes from the override, which may in turn ask the `given` evaluator.

    The override is asked anew each time, as it may change during a run; `given` does the saving.
    `keeps_derivatives` says that the supplied ones are still meant as those of f.
    """

    def __init__(
        self,
        calls: Calls,
        given: Evaluator,
        function: Callable[..., object],
        keeps_derivatives: bool,
    ) -> None:
        super().__init__(calls, given.start, given.box)
        self._given, self._function = given, function
        self.has_gradient &= keeps_derivatives
        self.has_hessian &= keeps_derivatives
        self.has_curvature &= keeps_derivatives

    def value(self, x: Vector) -> float:
        return self._ask(x, is_probe=False)

    def values(self, points: Array) -> Vector:
        return np.array([self._ask(x, is_probe=True) for x in points], dtype=np.float64)

    def complex_values(self, points: NDArray[np.complex128]) -> NDArray[np.complex128]:
        values = np.array([self._function(x) for x in points])
        if values.dtype.kind != "c":
            raise TypeError("complex-step differences need `function` to keep the imaginary part")
        return values

    def gradient(self, x: Vector, is_probe: bool = False) -> Vector:
        return self._given.gradient(x, is_probe)

    def curvature(self, x: Vector) -> Curvature:
        return self._given.curvature(x)

    def _ask(self, x: Vector, is_probe: bool) -> float:
        self.check_clock()
        point = self.cache.find(x, is_probe)
        at_start = point is self.cache.first
        return self._keep(point, as_value(self._function(point.x), at_start))
