from typing import Protocol, runtime_checkable

from newton_lab.core.arrays import Vector
from newton_lab.core.matrix import FullMatrix


@runtime_checkable
class NewtonMethod(Protocol):
    """The report's interface: a method that steps from x to x + alpha·p."""

    def minimize(self) -> Vector:
        """Run the method and return the point that it ends at."""
        ...

    def get_alpha(self, xk: Vector, pk: Vector) -> float:
        """The multiple of `pk` to move from `xk` by."""
        return 1.0

    def get_direction(
        self, hesse_matrix: FullMatrix, gradient: Vector, eps: float, default_p: Vector
    ) -> Vector:
        """The solution of H·p = −g, or `default_p` if a pivot is below `eps`."""
        p = hesse_matrix.gauss(-gradient, eps)
        return default_p if p is None else p
