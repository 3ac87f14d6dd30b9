"""The descent for many variables: L-BFGS, and no n × n matrix."""

import numpy as np

from newton_lab.check.verdict import Examination
from newton_lab.core.arrays import largest
from newton_lab.methods.gradient.lbfgs import LbfgsMethod
from newton_lab.models.local import LocalModel
from newton_lab.search.line import LineSearch
from newton_lab.solver.default.position import Descending, Ending, Position


class LimitedMemoryDescent:
    def __init__(self, position: Position, search: LineSearch | None) -> None:
        self._position, self._options = position, {"line_search": search} if search else {}
        self._is_sized = False

    def descend(self, tolerance: float) -> Descending:
        position, before = self._position, self._position.fun
        for step in position.follow(position.borrow(LbfgsMethod, **self._options), "lbfgs"):
            yield step
            if not self._is_sized:
                # The first step shows the units of a start that is zero.
                objective, self._is_sized = position.objective, True
                extent = max(largest(objective.start), largest(step.x))
                objective.typical = np.minimum(
                    objective.sizes(objective.start), max(extent, 1e-100)
                )
            # On a slow descent the last step says little of the way that is left.
            if position.is_within(tolerance / 100, step.alpha * step.p, before - step.fun):
                return Ending.ARRIVED
            before = step.fun
        return Ending.STALLED

    def examine(self, ending: Ending) -> Examination:
        return Examination(self._position.objective, self._position.x, self._position.eps)

    def learn(self, found: Examination, model: LocalModel) -> None:
        """Nothing: a model of two axes is no start for a matrix."""
