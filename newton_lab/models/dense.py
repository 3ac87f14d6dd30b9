"""The inverse Hessian of BFGS as a product (Brodlie, Gourlay and Greenstadt 1973)."""

import math

import numpy as np

from newton_lab.core.arrays import EPSILON, Array, Vector
from newton_lab.evaluation.box import Box
from newton_lab.evaluation.iterate import Iterate

# The lean towards SR1 goes at most this many times as far as from DFP to BFGS.
MOST_LEAN = 100.0
# A step to a bound is longer by this part, so that rounding cannot leave it short.
PAST_ROUNDING = 8 * EPSILON


class DenseModel:
    """G = rootᵀ·root, which stays positive definite and holds twice the digits of G itself.

    With fewer rows than variables, its steps keep to the span of those rows. BFGS mends a G that
    is too large much faster than one that is too small, so there it `leans` towards SR1.
    """

    def __init__(self, root: Array, leans: bool = True) -> None:
        self.root, self._leans = root, leans
        self._mix: Vector | None = None

    @property
    def diagonal(self) -> Vector:
        return np.asarray((self.root * self.root).sum(axis=0))

    def times(self, vector: Vector) -> Vector:
        """G·vector."""
        product: Vector = self.root.dot(vector).dot(self.root)
        return product

    def step(self, here: Iterate, box: Box) -> Vector:
        self._mix = -self.root.dot(here.gradient)
        step: Vector = self._mix.dot(self.root)
        if box.bounds is None:
            return step
        self._mix = None  # the search may bend the step along a bound
        return self._within(step, here, box)

    def update(self, s: Vector, y: Vector) -> None:
        """Learn that the move s, along the last step, changed the gradient by y."""
        sy, mix = float(s.dot(y)), self._mix
        if not 0 < sy < math.inf:
            return
        if mix is None:
            scale = np.sqrt(self.diagonal) + (self.diagonal == 0)
            mix = np.linalg.lstsq((self.root / scale).T, s / scale, rcond=None)[0]
        image, square = self.root.dot(y), float(mix.dot(mix))
        if not (0 < (ygy := float(image.dot(image))) < math.inf and 0 < square < math.inf):
            return
        root = self.root + (mix / math.sqrt(square) / math.sqrt(sy) - image / sy)[:, None] * s
        if self._leans and ygy < sy:
            across = image - mix * (image.dot(mix) / square)
            if (square := float(across.dot(across))) > 0:
                stretch = math.sqrt(1 + min(ygy / (sy - ygy), MOST_LEAN) * (square / ygy))
                root += ((stretch - 1) / square * across)[:, None] * across.dot(root)
        if math.isfinite(root.sum()):  # the curvature of an f near underflow has no inverse
            self.root = root

    def _within(self, goal: Vector, here: Iterate, box: Box) -> Vector:
        """Go towards the model's minimum; hold each variable that meets a bound, and turn."""
        (below, above), root = box.gaps(here.x), self.root
        step, held = np.zeros(goal.size), box.held(here.x, here.gradient)
        meeting = np.flatnonzero(held & root.any(axis=0)).tolist()
        while True:
            for i in meeting:
                column, held[i] = root[:, i], True
                if (square := column.dot(column)) > EPSILON**2 * self.root[:, i].dot(
                    self.root[:, i]
                ):
                    turn = column.dot(root) / square
                    goal, root = goal + (step[i] - goal[i]) * turn, root - np.outer(column, turn)
            rest = np.where(held, 0.0, goal - step)
            parts = np.where(rest == 0, math.inf, (np.where(rest > 0, above, -below) - step) / rest)
            if not parts[i := int(parts.argmin())] < 1:
                return step + rest
            step += max(parts[i], 0.0) * rest
            step[i], meeting = (above[i] if rest[i] > 0 else -below[i]) * (1 + PAST_ROUNDING), [i]
