"""The interface between a descent on f and its model of f's curvature."""

from typing import NamedTuple, Protocol

from newton_lab.core.arrays import Vector
from newton_lab.evaluation.box import Box


class Iterate(NamedTuple):
    """A point x of a descent, with f, the gradient and each variable's typical magnitude there."""

    x: Vector
    fun: float
    gradient: Vector
    x_scale: Vector


class InverseHessian(Protocol):
    """An approximation G of the inverse Hessian of f."""

    @property
    def diagonal(self) -> Vector:
        """Return the diagonal of G, or an estimate of it."""

    def times(self, vector: Vector) -> Vector:
        """Return G·vector."""

    def step(self, here: Iterate, box: Box) -> Vector:
        """Return the step −G·gradient, adapted to the bounds in `box`."""

    def update(self, s: Vector, y: Vector) -> None:
        """Improve G, given that the step s changed the gradient by y."""
