"""L-BFGS with a long memory, on a diagonal that learns the units of the variables."""

import math

import numpy as np

from newton_lab.core.arrays import Mask, Vector
from newton_lab.evaluation.box import Box
from newton_lab.evaluation.iterate import Iterate

# The steps that are kept hold about this many numbers, so that they stay in the processor's cache.
NUMBERS, FEWEST_PAIRS, MOST_PAIRS = 300_000, 10, 600
# In the diagonal, each pair weighs this much beside the next.
FADING = 0.7
# The logarithms of the diagonal scatter with this variance by coupling alone, which would only
# spread the spectrum. Above it they are shrunk, ever less, as in James and Stein's estimator.
SCATTER = 0.8


class LongMemory:
    """G is a diagonal D after the BFGS updates of the last pairs s = Δx, y = Δg.

    With R the upper triangle of SᵀY in order of age, u = R⁻¹Sᵀg and r = D·(g − Y·u),
    G·g = r + S·R⁻ᵀ(diag(sᵀy)·u − Yᵀr): the two loops of L-BFGS as products, in which D is free
    to change. `spans` are the roots of the D that it starts from, and towards which it is shrunk.
    """

    def __init__(self, spans: Vector) -> None:
        room = min(MOST_PAIRS, max(FEWEST_PAIRS, NUMBERS // spans.size))
        self._s, self._y = np.empty((2, room, spans.size))
        self._r_inverse, self._sy = np.empty((room, room)), np.empty(room)
        self._count = 0
        self._prior = self.diagonal = spans * spans
        self._moved, self._changed = np.zeros((2, spans.size))
        self._held: Mask | None = None

    def times(self, vector: Vector) -> Vector:
        """G·vector."""
        if not (m := min(self._count, len(self._sy))):
            return self.diagonal * vector
        s, y, r_inverse = self._s[:m], self._y[:m], self._r_inverse[:m, :m]
        u = r_inverse @ s.dot(vector)
        r: Vector = u.dot(y)
        np.subtract(vector, r, out=r)
        r *= self.diagonal
        if self._held is not None:
            r[self._held] = 0
        r += ((self._sy[:m] * u - y.dot(r)) @ r_inverse).dot(s)
        return r

    def step(self, here: Iterate, box: Box) -> Vector:
        if box.bounds is None:
            return self.times(-here.gradient)
        held = self._held = box.held(here.x, here.gradient)
        step = self.times(np.where(held, 0.0, -here.gradient))
        step[held | box.held(here.x, -step)] = 0
        return step

    def update(self, s: Vector, y: Vector) -> None:
        if not 0 < (sy := float(s.dot(y))) < math.inf:
            return
        if self._held is not None:  # what holds a variable takes up the change of its slope
            y = np.where(s == 0, 0.0, y)
        k, m = self._count % len(self._sy), min(self._count + 1, len(self._sy))
        self._s[k], self._y[k], self._sy[k], self._count = s, y, sy, self._count + 1
        # Dropping the oldest pair clears a row of R⁻¹, and the new one adds a column.
        r_inverse = self._r_inverse[:m, :m]
        r_inverse[k] = r_inverse[:, k] = 0
        r_inverse[:, k] = r_inverse @ self._s[:m].dot(y) / -sy
        r_inverse[k, k] = 1 / sy
        self._learn_units(s / sy * s, y / sy * y)  # in this order a tiny y does not underflow

    def _learn_units(self, moved: Vector, changed: Vector) -> None:
        """D = √(Σs²/Σy²), which is exact for a separable quadratic; then scaled to fit sᵀy."""
        self._moved *= FADING
        self._moved += moved
        self._changed *= FADING
        self._changed += changed
        logs = np.sqrt(self._moved)
        logs /= np.sqrt(self._changed)
        logs /= self._prior
        if not math.isfinite(total := np.log(logs, out=logs).sum()):
            known = np.isfinite(logs)
            logs[~known] = logs[known].mean() if known.any() else 0.0
            total = logs.sum()
        logs -= total / logs.size
        variance = float(logs.dot(logs)) / logs.size
        diagonal = self._prior
        if variance > SCATTER:
            logs *= 1 - (SCATTER / variance) ** 2
            diagonal = np.multiply(np.exp(logs, out=logs), diagonal, out=logs)
        self.diagonal = diagonal / changed.dot(diagonal)
