"""The quadratic penalty method: minimise f + weight·‖violations‖²/2 for growing weights.

Its points approach the feasible set from outside, with violations of about multiplier / weight. The
inner problems become ill-conditioned as the weight grows, which the augmented Lagrangian avoids.
"""

from newton_lab.core.arrays import Vector
from newton_lab.solver.penalty.base import AbstractPenaltyMethod


class QuadraticPenaltyMethod(AbstractPenaltyMethod):
    """The exterior penalty weight·‖violations‖²/2, with a weight that grows tenfold."""

    def penalty(self, values: Vector, weight: float, multipliers: Vector) -> tuple[float, Vector]:
        """Return weight·‖violations‖²/2, and its gradient."""
        excess = self.excess(values)
        return weight * float(excess @ excess) / 2, weight * excess

    def next_weight(self, weight: float, violation: float, previous_violation: float) -> float:
        """Return ten times the weight."""
        return 10 * weight
