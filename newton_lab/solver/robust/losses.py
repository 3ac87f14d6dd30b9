"""The robust losses, with the definitions of SciPy's `least_squares`.

A loss with the scale c replaces each square r² by c²ρ(z), where z = (r/c)²:

    huber      ρ(z) = z up to z = 1, and 2√z − 1 beyond
    soft-l1    ρ(z) = 2(√(1 + z) − 1)
    cauchy     ρ(z) = ln(1 + z)

The transformed residual r̃ = sign(r)·c·√ρ(z) has the square c²ρ(z) and a continuous derivative.
So an ordinary least-squares method, applied to r̃, minimises the loss.
"""

from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np

from newton_lab.core.arrays import EPSILON, Vector
from newton_lab.core.validation import look_up, require_positive


class _Rho(NamedTuple):
    """The function ρ(z), its inverse, ρ′(z), and the derivative ρ′ + 2zρ″ of the influence."""

    value: Callable[[Vector], Vector]
    inverse: Callable[[Vector], Vector]
    derivative: Callable[[Vector], Vector]
    curvature: Callable[[Vector], Vector]


_RHO = {
    "huber": _Rho(
        lambda z: np.where(z <= 1, z, 2 * np.sqrt(z) - 1),
        lambda rho: np.where(rho <= 1, rho, (rho + 1) ** 2 / 4),
        lambda z: 1 / np.sqrt(np.maximum(z, 1)),
        lambda z: np.where(z <= 1, 1.0, 0.0),
    ),
    "soft-l1": _Rho(
        lambda z: 2 * z / (np.sqrt(1 + z) + 1),  # this form does not cancel at small z
        lambda rho: rho + rho**2 / 4,
        lambda z: 1 / np.sqrt(1 + z),
        lambda z: (1 + z) ** -1.5,
    ),
    "cauchy": _Rho(np.log1p, np.expm1, lambda z: 1 / (1 + z), lambda z: (1 - z) / (1 + z) ** 2),
}


@attrs.frozen
class Loss:
    """One of the robust losses, with its scale c in the units of the residuals."""

    name: str
    scale: float

    def transformed(self, residuals: Vector) -> Vector:
        """Return the transformed residuals r̃, whose sum of squares is the loss."""
        return residuals * self._shrinkage(residuals)

    def restored(self, transformed: Vector) -> Vector:
        """Return the residuals r that have these transformed residuals."""
        rho = self._z(transformed)
        return transformed * np.sqrt(_RHO[self.name].inverse(rho) / rho)

    def slopes(self, residuals: Vector) -> Vector:
        """Return dr̃/dr for each residual, which is the factor for its row of the Jacobian."""
        return _RHO[self.name].derivative(self._z(residuals)) / self._shrinkage(residuals)

    def influence(self, residuals: Vector) -> Vector:
        """Return the influence function ψ(r) = r·ρ′(z), which is half the loss's derivative."""
        return residuals * _RHO[self.name].derivative(self._z(residuals))

    def curvature(self, residuals: Vector) -> Vector:
        """Return ψ′(r), the derivative of the influence function."""
        return _RHO[self.name].curvature(self._z(residuals))

    def _shrinkage(self, residuals: Vector) -> Vector:
        z = self._z(residuals)
        return np.sqrt(_RHO[self.name].value(z) / z)

    def _z(self, residuals: Vector) -> Vector:
        # Below the floor ρ(z)/z is 1 to rounding, and the floor avoids 0/0.
        return np.maximum((residuals / self.scale) ** 2, EPSILON**2)


def as_loss(loss: object = None, loss_scale: object = 1.0) -> Loss | None:
    """Return the loss that the arguments name, or None for plain least squares."""
    scale = require_positive("loss_scale", loss_scale)
    if loss is None:
        return None
    if not isinstance(loss, str):
        raise TypeError(f"loss must be one of the names {', '.join(_RHO)}; got {loss!r:.60}")
    name = look_up(loss, {name: name for name in ("linear", *_RHO)}, "loss")
    return None if name == "linear" else Loss(name, scale)
