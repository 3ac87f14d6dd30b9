"""The inverse Hessian of BFGS as a product (Brodlie, Gourlay and Greenstadt 1973)."""

import math

import numpy as np

from newton_lab.core.arrays import Array, Vector, norm
from newton_lab.evaluation.iterate import Iterate

LEAN = 100
ENLARGE = 1


class DenseModel:
    """G = rootᵀ·root, which stays positive definite and holds twice the digits of G itself.

    With fewer rows than variables, its steps keep to the span of those rows.
    """

    def __init__(self, root: Array, leans: bool = True) -> None:
        self.leans = leans
        self.root = root
        self._mix = np.zeros(len(root))

    def times(self, vector: Vector) -> Vector:
        """G·vector."""
        product: Vector = self.root.dot(vector).dot(self.root)
        return product

    def step(self, here: Iterate) -> Vector:
        self._mix = -self.root.dot(here.gradient)
        step: Vector = self._mix.dot(self.root)
        return step

    def update(self, s: Vector, y: Vector) -> None:
        """Learn that the move s, along the last step, changed the gradient by y."""
        sy, mix = float(s.dot(y)), self._mix
        if not 0 < sy < math.inf:
            return
        image, root = self.root.dot(y), self.root
        # BFGS mends a G that is too large much faster than one that is too small (Al-Baali 1998).
        if 0 < (ygy := float(image.dot(image))) < sy:
            factor = math.sqrt(min(sy / ygy, ENLARGE))
            root, image = root * factor, image * factor
        weights = mix / (norm(mix) * math.sqrt(sy)) - image / sy
        if math.isfinite(weights.dot(weights) * 0 + weights[0]) or np.isfinite(weights).all():
            self.root = root + weights[:, None] * s
            if LEAN and 0 < ygy < sy and self.leans:
                u = image - mix * (image.dot(mix) / mix.dot(mix))
                if (square := u.dot(u)) > 0:
                    stretch = math.sqrt(1 + min(ygy / (sy - ygy), LEAN) * square / ygy)
                    self.root += ((stretch - 1) / square * u)[:, None] * u.dot(self.root)
