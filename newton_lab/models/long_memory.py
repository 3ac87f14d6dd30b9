"""L-BFGS with a long memory, on a diagonal that learns the units of the variables."""

import math

import numpy as np

from newton_lab.core.arrays import Vector
from newton_lab.evaluation.iterate import Iterate

# The pairs hold about this many numbers twice over, which then stay in the processor's cache.
NUMBERS, FEWEST_PAIRS, MOST_PAIRS = 300_000, 10, 600
# In the diagonal, each pair weighs this much beside the next.
FADING = 0.7
# The logarithms of the diagonal scatter with this variance by coupling alone; the rest is units.
SCATTER = 0.3
KEEP = 0.0
GAMMA = 1


class LongMemory:
    """G is a diagonal D after the BFGS updates of the last pairs s = Δx, y = Δg.

    With R the upper triangle of SᵀY in order of age, u = R⁻¹Sᵀg and r = D·(g − Y·u),
    G·g = r + S·R⁻ᵀ(diag(sᵀy)·u − Yᵀr): the two loops of L-BFGS as products, in which D is free
    to change. `units` are the lengths that D starts from, and towards which it is shrunk.
    """

    def __init__(self, units: Vector) -> None:
        room = min(MOST_PAIRS, max(FEWEST_PAIRS, NUMBERS // units.size))
        self._s, self._y = np.empty((2, room, units.size))
        self._r_inverse, self._sy = np.zeros((room, room)), np.zeros(room)
        self._count = 0
        self._prior = self.diagonal = units * units
        self._moved, self._changed = np.zeros((2, units.size))

    def times(self, vector: Vector) -> Vector:
        """G·vector."""
        if not (m := min(self._count, len(self._sy))):
            return self.diagonal * vector
        s, y, r_inverse = self._s[:m], self._y[:m], self._r_inverse[:m, :m]
        u = r_inverse @ s.dot(vector)
        r = u.dot(y)
        np.subtract(vector, r, out=r)
        r *= self.diagonal
        r += ((self._sy[:m] * u - y.dot(r)) @ r_inverse).dot(s)
        return r

    def step(self, here: Iterate) -> Vector:
        return self.times(-here.gradient)

    def update(self, s: Vector, y: Vector) -> None:
        sy = float(s.dot(y))
        if not 0 < sy < math.inf:
            return
        k, m = self._count % len(self._sy), min(self._count + 1, len(self._sy))
        self._s[k], self._y[k], self._sy[k], self._count = s, y, sy, self._count + 1
        # Dropping the oldest pair clears a row of R⁻¹, and the new one adds a column.
        r_inverse = self._r_inverse[:m, :m]
        r_inverse[k] = r_inverse[:, k] = 0
        r_inverse[:, k] = r_inverse @ self._s[:m].dot(y) / -sy
        r_inverse[k, k] = 1 / sy
        self._learn_units(s, y, sy)

    def _learn_units(self, s: Vector, y: Vector, sy: float) -> None:
        """D = √(Σs²/Σy²), which is exact for a separable quadratic."""
        squares = y * y
        self._moved *= FADING
        self._moved += s * s / (sy * self._prior)
        self._changed *= FADING
        self._changed += squares * self._prior / sy
        logs = np.log(self._moved / self._changed)
        if not math.isfinite(total := logs.sum()):
            known = np.isfinite(logs)
            logs[~known] = logs[known].mean() if known.any() else 0.0
            total = logs.sum()
        mean = total / logs.size
        logs -= mean
        variance = float(logs.dot(logs)) / (4 * logs.size)
        logs *= 0.5 * (KEEP or variance / (variance + SCATTER))
        diagonal = np.exp(logs, out=logs)
        diagonal *= self._prior
        diagonal *= (
            sy / squares.dot(diagonal)
            if GAMMA == 1
            else math.exp(mean / 2)
            if GAMMA == 0
            else math.sqrt((s * s / diagonal).sum() / squares.dot(diagonal))
        )
        self.diagonal = diagonal
