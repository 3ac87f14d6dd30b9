"""The inverse Hessian of L-BFGS in compact form (Byrd, Nocedal and Schnabel 1994, eq. 3.1)."""

import numpy as np

from newton_lab.core.arrays import Vector


class LimitedMemory:
    """The last pairs s = Δx, y = Δg in one ring buffer, which each direction reads twice.

    With R the upper triangle of SᵀY in order of age and D its diagonal,
    G·g = γg + S·R⁻ᵀ((D + γYᵀY)u − γYᵀg) − γY·u, where u = R⁻¹Sᵀg.
    R⁻¹ is kept, not R: dropping the oldest pair clears a row, and a new pair adds a column.
    """

    def __init__(self, size: int, memory: int) -> None:
        self._pairs = np.zeros((2 * memory, size))
        self._r_inverse, self._yy = np.zeros((2, memory, memory))
        self._sy = np.zeros(memory)
        self._projections = np.zeros(2 * memory)
        self._weights = np.zeros(2 * memory)
        self._slot = 0
        self.gamma: float | None = None

    def direction(self, alpha: float, p: Vector, gradient: Vector, prev_gradient: Vector) -> Vector:
        """Learn from the step alpha·p, then return −G·gradient."""
        m, k, r_inverse = len(self._sy), self._slot, self._r_inverse
        s = np.multiply(p, alpha, self._pairs[k])
        y = np.subtract(gradient, prev_gradient, self._pairs[m + k])
        sy, yy = float(s.dot(y)), float(y.dot(y))
        projections = self._pairs.dot(gradient)
        r_inverse[k] = 0
        if sy > 0 and 0 < yy < np.inf:
            # The older pairs' products with y are differences of products that we need anyway.
            with_y = projections - self._projections
            with_y[k], with_y[m + k] = 0, yy
            r_inverse[:, k] = r_inverse.dot(with_y[:m]) / -sy
            r_inverse[k, k], self._sy[k] = 1 / sy, sy
            self._yy[k] = self._yy[:, k] = with_y[m:]
            self.gamma, self._slot = sy / yy, (k + 1) % m
        self._projections = projections
        gamma, u = self.gamma or 1.0, r_inverse.dot(projections[:m])
        inner = gamma * (projections[m:] - self._yy.dot(u)) - self._sy * u
        inner.dot(r_inverse, self._weights[:m])
        np.multiply(u, gamma, self._weights[m:])
        direction: Vector = self._weights.dot(self._pairs)
        direction -= gamma * gradient
        return direction
