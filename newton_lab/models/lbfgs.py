"""Limited-memory BFGS in compact form, on a diagonal that can learn the units of the variables.

The inverse Hessian G is a diagonal matrix D after the BFGS updates of the last pairs s = Δx and
y = Δg, where g is the gradient. Let S and Y hold the pairs as columns, and let R be the upper
triangle of SᵀY with the pairs in order of age. Then the two loops of L-BFGS are the products

    u = R⁻¹Sᵀg,   r = D·(g − Y·u),   G·g = r + S·R⁻ᵀ(diag(sᵀy)·u − Yᵀr),

in which D is free to change from step to step. The textbook's D is sᵀy/yᵀy times the identity.

The other rule for D is ours. Its entries are √(Σs²/Σy²) over recent pairs, which is exact for a
separable quadratic. Coupled variables make these ratios scatter even where all units agree, so
their logarithms are shrunk towards those of the caller's first guess at D, as in James and Stein's
estimator.
"""

import math

import numpy as np

from newton_lab.core.arrays import Mask, Vector
from newton_lab.evaluation.box import Box
from newton_lab.models.model import Iterate

# The stored steps hold about this many numbers, so that they stay in the processor's cache.
LBFGS_STORED_NUMBERS = 300_000
# At least this many pairs are stored, however many variables there are.
MIN_LBFGS_PAIRS = 10
# At most this many pairs are stored, since the work with R⁻¹ grows with their square.
MAX_LBFGS_PAIRS = 600
# In the sums that give D, each pair has this weight beside the next newer one.
DIAGONAL_DECAY = 0.7
# Coupling alone gives the logarithms of D's entries about this variance.
COUPLING_VARIANCE = 0.8


class Lbfgs:
    """The inverse Hessian G. `diagonal` is D, which starts as the caller's guess `step_scale`².

    With a `memory` it is the textbook's, on that many pairs. Otherwise it chooses the number of
    pairs by the size, and learns each entry of D. `count` is the number of updates so far.
    """

    def __init__(self, step_scale: Vector, memory: int | None = None) -> None:
        size, self._learns_diagonal = step_scale.size, memory is None
        memory = memory or min(MAX_LBFGS_PAIRS, max(MIN_LBFGS_PAIRS, LBFGS_STORED_NUMBERS // size))
        self._s, self._y = np.empty((2, memory, size))
        self._r_inverse, self._sy = np.empty((memory, memory)), np.empty(memory)
        self.count = 0
        self._first_diagonal = self.diagonal = step_scale * step_scale
        self._sum_ss, self._sum_yy = np.zeros((2, size))
        self._active: Mask | None = None  # the variables that the last step kept on a bound

    def times(self, vector: Vector) -> Vector:
        """Return G·vector. Once a pair is stored, D counts as 0 for variables kept on a bound."""
        if not (m := min(self.count, len(self._sy))):
            return self.diagonal * vector
        s, y, r_inverse = self._s[:m], self._y[:m], self._r_inverse[:m, :m]
        u = r_inverse @ s.dot(vector)
        r: Vector = u.dot(y)
        np.subtract(vector, r, out=r)
        r *= self.diagonal
        if self._active is not None:
            r[self._active] = 0
        r += ((self._sy[:m] * u - y.dot(r)) @ r_inverse).dot(s)
        return r

    def step(self, here: Iterate, box: Box) -> Vector:
        """Return −G·gradient, with 0 for each variable that it would push out through its bound."""
        if box.bounds is None:
            return self.times(-here.gradient)
        active = self._active = box.held(here.x, here.gradient)
        step = self.times(np.where(active, 0.0, -here.gradient))
        step[active | box.held(here.x, -step)] = 0
        return step

    def update(self, s: Vector, y: Vector) -> None:
        """Store the pair (s, y) in place of the oldest, unless its curvature is not positive."""
        if not 0 < (sy := float(s.dot(y))) < math.inf:
            return
        if self._active is not None:  # a bound's multiplier absorbs the change of its derivative
            y = np.where(s == 0, 0.0, y)
        k, m = self.count % len(self._sy), min(self.count + 1, len(self._sy))
        self._s[k], self._y[k], self._sy[k], self.count = s, y, sy, self.count + 1
        # Dropping the oldest pair clears a row of R⁻¹, and the new one adds a column.
        r_inverse = self._r_inverse[:m, :m]
        r_inverse[k] = r_inverse[:, k] = 0
        r_inverse[:, k] = r_inverse @ self._s[:m].dot(y) / -sy
        r_inverse[k, k] = 1 / sy
        if self._learns_diagonal:  # in this order of operations a tiny y does not underflow
            self._update_diagonal(s * (1 / sy) * s, y * (1 / sy) * y)
        elif 0 < (yy := float(y.dot(y))) < math.inf:
            self.diagonal = np.array([sy / yy])

    def _update_diagonal(self, ss: Vector, yy: Vector) -> None:
        """Set D from the new pair's s²/sᵀy and y²/sᵀy, and scale it so that yᵀDy = sᵀy."""
        self._sum_ss *= DIAGONAL_DECAY
        self._sum_ss += ss
        self._sum_yy *= DIAGONAL_DECAY
        self._sum_yy += yy
        logs = self._sum_ss / self._first_diagonal
        logs /= self._sum_yy
        logs /= self._first_diagonal
        if not math.isfinite(total := np.log(logs, out=logs).sum()):
            known = np.isfinite(logs)
            logs[~known] = logs[known].mean() if known.any() else 0.0
            total = logs.sum()
        logs -= total / logs.size
        variance = float(logs.dot(logs)) / logs.size / 4  # these are the logarithms of squares
        diagonal = self._first_diagonal
        if variance > COUPLING_VARIANCE:
            logs *= (1 - (COUPLING_VARIANCE / variance) ** 2) / 2
            diagonal = np.multiply(np.exp(logs, out=logs), diagonal, out=logs)
        self.diagonal = diagonal / yy.dot(diagonal)
