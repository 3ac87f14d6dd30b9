"""Keep the inverse Hessian of BFGS as a product G = FᵀF.

F has only the square root of G's condition number, and keeps G positive definite under rounding.
A step s is a combination Fᵀc of its rows. If s changes the gradient by y, the BFGS update of G is a
change of F of rank one:

    F ← F + (c / (‖c‖·√(sᵀy)) − Fy / sᵀy)·sᵀ.

BFGS corrects a G that is too large much faster than one that is too small. So where G has proved
too small (yᵀGy < sᵀy), a second change of rank one moves the update along Broyden's family towards
the symmetric rank-one (SR1) update. That choice within the family is ours.
"""

import contextlib
import math

import numpy as np

from newton_lab.core.arrays import Array, Vector
from newton_lab.evaluation.box import Box
from newton_lab.models.box_walk import walk_within
from newton_lab.models.model import Iterate

# The move from BFGS towards SR1 is at most this many times the distance from DFP to BFGS.
MAX_SR1_WEIGHT = 100.0


class FactoredBfgs:
    """G = factorᵀ·factor. With fewer rows than variables, steps stay in the span of the rows."""

    def __init__(self, factor: Array, towards_sr1: bool = True) -> None:
        self.factor, self._towards_sr1 = factor, towards_sr1
        self._coefficients: Vector | None = None  # c of the last step, where it is known

    @property
    def diagonal(self) -> Vector:
        """Return the diagonal of G."""
        return np.asarray((self.factor * self.factor).sum(axis=0))

    def times(self, vector: Vector) -> Vector:
        """Return G·vector."""
        product: Vector = self.factor.dot(vector).dot(self.factor)
        return product

    def step(self, here: Iterate, box: Box) -> Vector:
        """Return the step −G·gradient, or with bounds a step that stays within them."""
        self._coefficients = -self.factor.dot(here.gradient)
        step: Vector = self._coefficients.dot(self.factor)
        if box.bounds is None:
            return step
        self._coefficients = None  # the line search may project the step onto a bound
        held = box.held(here.x, here.gradient)  # the variables that stay on their bounds
        return walk_within(box.gaps(here.x), np.zeros(step.size), held, step, self.factor)[0]

    def update(self, s: Vector, y: Vector) -> None:
        """Update G, given that s, a multiple of the last step, changed the gradient by y.

        The update is skipped unless sᵀy is positive.
        """
        sy, c = float(s.dot(y)), self._coefficients
        if not 0 < sy < math.inf:
            return
        if c is None:
            c = self._combination(s)
        fy, cc = self.factor.dot(y), float(c.dot(c))
        if not (0 < (ygy := float(fy.dot(fy))) < math.inf and 0 < cc < math.inf):
            return
        factor = self.factor + (c / math.sqrt(cc) / math.sqrt(sy) - fy / sy)[:, None] * s
        if self._towards_sr1 and ygy < sy:
            w = fy - c * (fy.dot(c) / cc)  # the part of Fy that is orthogonal to c
            if (ww := float(w.dot(w))) > 0:
                stretch = math.sqrt(1 + min(ygy / (sy - ygy), MAX_SR1_WEIGHT) * (ww / ygy))
                factor += ((stretch - 1) / ww * w)[:, None] * w.dot(factor)
        if math.isfinite(factor.sum()):  # the curvature of an f near underflow has no inverse
            self.factor = factor

    def _combination(self, s: Vector) -> Vector:
        """Return the c for which Fᵀc = s."""
        scale = np.sqrt(diagonal := self.diagonal) + (diagonal == 0)
        matrix = (self.factor / scale).T
        if len(self.factor) == s.size:  # elimination takes a tenth of the time
            with contextlib.suppress(np.linalg.LinAlgError):
                return np.asarray(np.linalg.solve(matrix, s / scale))
        return np.asarray(np.linalg.lstsq(matrix, s / scale, rcond=None)[0])
