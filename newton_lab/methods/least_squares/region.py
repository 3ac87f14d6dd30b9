"""What Levenberg and Marquardt's method learns from its trials."""

import math

import attrs
import numpy as np

from newton_lab.core.arrays import Array, Vector, largest, norm
from newton_lab.evaluation.box import Box
from newton_lab.evaluation.linearisation import Linearisation
from newton_lab.methods.least_squares.subproblem import Subproblem

# The radius shrinks if a step gains less than the first part of its promise, and grows above the
# second, to these multiples of the step.
POOR, GOOD, SHRINK, GROW = 0.25, 0.75, 0.35, 2.0
# A variable's effect counts as at least this part of the largest, or an idle one would run off.
LEAST_EFFECT = 1e-3
# A first step longer than x shows the start to be far, and is cut to this part of x.
FIRST_CUT = 0.25
# Beside variables that have a size, one at zero gets this part of what would change the residuals
# wholly, since a slope that happens to be small overstates that.
AT_ZERO = 0.03
# The residuals are large if a step leaves this part of f (Fletcher and Xu 1987).
LARGE = 0.8
# x may be running off if a step leaves this part of f, each time that it has grown by this factor.
LEVEL, FAR = 0.99, 4.0


@attrs.define(eq=False)
class Region:
    """Steps keep to ‖weights·p‖ ≤ radius. `curvature` estimates Σ rᵢ∇²rᵢ, which JᵀJ lacks."""

    box: Box
    first_sizes: Vector
    weights: Vector
    radius: float
    curvature: Array
    is_curved: bool = False
    far: float = FAR

    @staticmethod
    def around(here: Linearisation, box: Box) -> "Region":
        """The first step may be as long as x, or may change the residuals wholly if x is zero."""
        natural = norm(here.terms) / np.where(here.lengths > 0, here.lengths, math.inf)
        sizes = np.where(here.x == 0, np.where(natural > 0, natural, 1.0), np.abs(here.x))
        if here.x.any():
            sizes = np.where(here.x == 0, AT_ZERO * sizes, sizes)
        weights = _weights(here, sizes)
        radius = norm(weights * here.x) or norm(weights * sizes)
        if norm(weights * Subproblem.of(here).step(box, weights)) > radius:
            radius *= FIRST_CUT
        return Region(box, sizes, weights, radius, np.zeros((sizes.size, sizes.size)))

    def model(self, here: Linearisation) -> Subproblem:
        plain = Subproblem.of(here)
        return plain.with_curvature(here.factors, self.curvature) if self.is_curved else plain

    def length(self, p: Vector) -> float:
        return norm(self.weights * p)

    def resize(self, p: Vector, ratio: float) -> None:
        """`ratio` is the part of its promise that p gained."""
        if not ratio > POOR:
            self.radius = SHRINK * min(self.radius, self.length(p))
        elif ratio > GOOD:
            self.radius = max(self.radius, GROW * self.length(p))

    def has_run_further(self, before: Linearisation, after: Linearisation) -> bool:
        growth = largest(after.x / self.first_sizes)
        if is_further := growth > self.far and after.fun > LEVEL * before.fun:
            self.far = FAR * growth
        return is_further

    def learn(self, before: Linearisation, after: Linearisation) -> None:
        """The secant update of Dennis, Gay and Welsch (1981), used if it foretold f better."""
        is_slow = after.fun > LARGE * before.fun
        self.weights = _weights(after, np.maximum(self.first_sizes, np.abs(after.x)))
        s, y = after.x - before.x, (after.gradient - before.gradient) / 2
        target = after.gradient / 2 - after.residuals @ before.jacobian
        seen, foretold = float(s @ target), float(s @ self.curvature @ s)
        self.is_curved = is_slow and abs(seen - foretold) < abs(seen)
        if not (sy := float(s @ y)) > 0:
            return
        curvature = self.curvature * (min(1.0, abs(seen / foretold)) if foretold else 1.0)
        miss, y = target - curvature @ s, y / sy
        curvature += np.outer(miss, y) + np.outer(y, miss) - (miss @ s) * np.outer(y, y)
        if np.isfinite(curvature).all():
            self.curvature = curvature


def _weights(here: Linearisation, sizes: Vector) -> Vector:
    """The geometric mean of two scalings: by the sizes, and Marquardt's by J's columns.

    Neither depends on units. The first holds back a variable that has far to go, and the second
    lets one that hardly matters leap onto a plateau.
    """
    effects = here.lengths * sizes
    return np.asarray(np.sqrt(np.maximum(effects / (effects.max() or 1.0), LEAST_EFFECT)) / sizes)
