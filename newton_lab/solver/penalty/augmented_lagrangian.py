"""The augmented Lagrangian method, or method of multipliers, of Hestenes, Powell and Rockafellar.

It is a quadratic penalty on constraints that are shifted by multipliers / weight. For an equality
that is f − λ·c + weight·c²/2, up to a constant. Each inner run improves the multipliers λ, so the
points converge while the weight stays moderate. Prefer it to a plain penalty or a barrier.
"""

import math

from newton_lab.core.arrays import Vector
from newton_lab.solver.penalty.base import AbstractPenaltyMethod


class AugmentedLagrangianMethod(AbstractPenaltyMethod):
    """A shifted quadratic penalty, whose weight grows only if the violation falls too slowly."""

    def penalty(self, values: Vector, weight: float, multipliers: Vector) -> tuple[float, Vector]:
        """Return weight·‖violations of the shifted values‖²/2, and its gradient."""
        excess = self.excess(values - multipliers / weight)
        return weight * float(excess @ excess) / 2, weight * excess

    def next_weight(self, weight: float, violation: float, previous_violation: float) -> float:
        """Return the same weight if the violation fell to a quarter, and else ten times as much.

        An infinite violation marks an inner run that diverged, and is no base for a comparison.
        """
        return weight if violation <= previous_violation / 4 < math.inf else 10 * weight
