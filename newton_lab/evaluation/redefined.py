"""The evaluator for a minimisation method whose subclass overrides `function`.

The override defines f for the whole run, so line searches, differences, the best point and the
final test for a minimiser must all get their values from it, and not from the function that the
user passed. `is_probe` marks a point that only serves a measurement, such as a finite difference.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from newton_lab.core.arrays import Array, Vector
from newton_lab.evaluation.answers import as_value
from newton_lab.evaluation.calls import Calls
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.operator import Curvature


class RedefinedEvaluator(Evaluator):
    """An evaluator that takes every value of f from an overriding `function`.

    The override is called anew for each value, since it may change during a run. It usually calls
    the user's function through `given`, which does the counting and the caching.

    `keeps_derivatives` says that the supplied gradient and Hessian are still those of f. If it is
    False, this evaluator reports that it has none, and the final test uses values alone.
    `has_curvature` says that there is a Hessian or a function for its products.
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
        """Return the override's value at x, or +inf if that is not finite."""
        return self._call_override(x, is_probe=False)

    def values(self, points: Array) -> Vector:
        """Return the override's value at each row. It takes one point at a time."""
        return np.array([self._call_override(x, is_probe=True) for x in points], dtype=np.float64)

    def complex_values(self, points: NDArray[np.complex128]) -> NDArray[np.complex128]:
        """Return the override's value at each complex row, for complex-step differences."""
        values = np.array([self._function(x) for x in points])
        if values.dtype.kind != "c":
            raise TypeError("complex-step differences need `function` to keep the imaginary part")
        return values

    def gradient(self, x: Vector, is_probe: bool = False) -> Vector:
        """Return the supplied gradient at x, which the override does not change."""
        return self._given.gradient(x, is_probe)

    def curvature(self, x: Vector) -> Curvature:
        """Return the supplied Hessian at x, which the override does not change."""
        return self._given.curvature(x)

    def _call_override(self, x: Vector, is_probe: bool) -> float:
        """Return the override's value at x, and note it in the cache and as a best point."""
        self.check_clock()
        point = self.cache.find(x, is_probe)
        at_start = point is self.cache.first
        return self._keep(point, as_value(self._function(point.x), at_start))
