"""The logarithmic barrier method: minimise f − weight·Σ ln(slack) for shrinking weights.

A slack is the distance of an inequality's value from a limit. The points stay strictly inside the
inequalities, with slacks of about weight / multiplier. An equality has no inside, so as in Fiacco
and McCormick's method it gets the quadratic penalty violation² / (2·weight).
"""

import math

import numpy as np

from newton_lab.core.arrays import Vector
from newton_lab.solver.penalty.base import AbstractPenaltyMethod
from newton_lab.solver.penalty.inner import InnerRuns


class LogBarrierMethod(AbstractPenaltyMethod):
    """The interior penalty −weight·Σ ln(slack), with a weight that shrinks tenfold.

    From a start that is not strictly inside the inequalities, it first looks for a point that is.
    """

    def penalty(self, values: Vector, weight: float, multipliers: Vector) -> tuple[float, Vector]:
        """Return the barrier, which is +inf outside the inequalities, and its gradient."""
        low, high = self.limits
        excess = self.excess(values) * (low == high)
        slacks = np.where(low < high, [values - low, high - values], math.inf)
        if not (slacks > 0).all():
            return math.inf, np.zeros(values.size)
        term = excess @ excess / (2 * weight) - weight * np.log(slacks[slacks < math.inf]).sum()
        return float(term), excess / weight - weight / slacks[0] + weight / slacks[1]

    def next_weight(self, weight: float, violation: float, previous_violation: float) -> float:
        """Return a tenth of the weight."""
        return weight / 10

    def __nl_first_point__(self, runs: InnerRuns) -> Vector | None:
        """Return a point strictly inside the inequalities, or None if none was found."""
        return runs.interior_point()
