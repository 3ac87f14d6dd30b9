"""The trust region of Levenberg and Marquardt's method, and the model that is minimised within it.

f = r·r has the Hessian 2(JᵀJ + S), where J is the Jacobian of the residuals r and S = Σ rᵢ∇²rᵢ.
Where r stays large, S is estimated by the secant update of Dennis, Gay and Welsch. The shape of the
region and its first radius are this library's own choices.

A variable's scale is its typical magnitude, which is usually |x|. Its effect is the change of r
over that distance: the scale times the norm of its column of J.
"""

import math

import attrs
import numpy as np

from newton_lab.core.arrays import Array, Vector, largest, norm, seal
from newton_lab.evaluation.box import Box
from newton_lab.evaluation.linearisation import Linearisation
from newton_lab.models.gauss_newton import GaussNewtonModel

# A variable's effect counts as at least this fraction of the largest. Otherwise one that hardly
# changes r could take steps of any length.
MIN_RELATIVE_EFFECT = 1e-3
# A Gauss–Newton step longer than x shows a far start. The first radius is then this fraction of x.
FAR_START_RADIUS = 0.25
# If some variables start at zero and others do not, the scale of the former is this fraction of
# their `natural_scales`. Those are inverse to the column norms, which may be small by chance.
ZERO_START_SCALE = 0.03
# The residuals are large if a step leaves this fraction of f, which is Fletcher and Xu's test.
LARGE_RESIDUAL_FRACTION = 0.8
# x may be diverging if a step leaves this fraction of f.
DIVERGING_F_FRACTION = 0.99
# Divergence is suspected anew each time that a variable has grown by this factor.
DIVERGENCE_STRIDE = 4.0


@attrs.define(eq=False)
class TrustRegion:
    """The steps p with ‖weights·p‖ ≤ radius that stay within the bounds, `box`.

    `first_scale` holds the variables' scales where the region began. `second_order` estimates S,
    and was last updated at the linearisation `measured`.
    """

    box: Box
    first_scale: Vector
    weights: Vector
    radius: float
    measured: Linearisation
    second_order: Array
    uses_second_order: bool = False
    _suspicious_growth: float = DIVERGENCE_STRIDE

    @staticmethod
    def around(model: GaussNewtonModel) -> "TrustRegion":
        """Return the first trust region at the model's point x.

        The radius is the weighted norm of x, or that of the scales if x is 0. It is reduced by the
        factor `FAR_START_RADIUS` if the Gauss–Newton step is longer.
        """
        here, x = model.here, model.here.x
        natural, magnitudes = here.natural_scales(), _magnitudes(model)
        at_zero = np.where(np.isfinite(natural), natural, 1.0) * (
            ZERO_START_SCALE if x.any() else 1.0
        )
        weights = _weights(here, scale := np.where(x == 0, at_zero, magnitudes))
        radius = norm(weights * magnitudes) or norm(weights * scale)
        if norm(weights * model.step(weights)) > radius:
            radius *= FAR_START_RADIUS
        return TrustRegion(
            model.evaluator.box, scale, weights, radius, here, np.zeros((x.size, x.size))
        )

    def step(self, model: GaussNewtonModel) -> tuple[Vector, float]:
        """Return the model's minimiser within the region, and its predicted reduction."""
        if self.uses_second_order:  # S is passed in the model's axes, on which JᵀJ is the identity
            model = model.with_second_order(model.axes.dot(self.second_order).dot(model.axes.T))
        p = seal(model.step(self.weights, self.radius))  # the evaluator then remembers x + p
        return p, model.predicted_reduction(p)

    def length(self, p: Vector) -> float:
        """Return the length of p in the norm that the radius limits."""
        return norm(self.weights * p)

    def is_diverging(self, before: Linearisation, after: Linearisation) -> bool:
        """Return whether f hardly fell over the step while a variable grew past a threshold.

        Growth is |x| over `first_scale`. The threshold starts at `DIVERGENCE_STRIDE`, and each
        answer of True raises it to that multiple of the present growth.
        """
        growth = largest(after.x / self.first_scale)
        if (
            found := growth > self._suspicious_growth
            and after.fun > DIVERGING_F_FRACTION * before.fun
        ):
            self._suspicious_growth = DIVERGENCE_STRIDE * growth
        return found

    def learn(self, model: GaussNewtonModel) -> None:
        """Update the weights and S from a newly measured Jacobian.

        S is used in the next step if r is large, and S predicted the curvature along the last
        step better than zero did.
        """
        before, after, self.measured = self.measured, model.here, model.here
        if not after.is_finite:
            return
        self.weights = _weights(after, np.maximum(self.first_scale, _magnitudes(model)))
        s, y = after.x - before.x, after.gradient - before.gradient
        target = after.gradient / 2 - after.residuals.dot(before.jacobian)  # S·s should equal this
        product = self.second_order.dot(s)
        actual, predicted = float(s.dot(target)), float(s.dot(product))
        is_large = after.fun > LARGE_RESIDUAL_FRACTION * before.fun
        self.uses_second_order = is_large and abs(actual - predicted) < abs(actual)
        if not (sy := float(s.dot(y))) > 0:
            return
        sizing, y = min(1.0, abs(actual / predicted)) if predicted else 1.0, y / sy
        half = (target - sizing * product - (actual - sizing * predicted) / 2 * y)[:, None] * y
        if math.isfinite(norm(half.ravel())):
            self.second_order = sizing * self.second_order + half + half.T


def _magnitudes(model: GaussNewtonModel) -> Vector:
    """Return the lesser of |x| and the evaluator's `x_scale` for each variable.

    The latter is smaller if a variable is large only because its origin is far, as a year is.
    """
    return np.minimum(np.abs(model.here.x), model.evaluator.x_scale(model.here.x))


def _weights(here: Linearisation, scale: Vector) -> Vector:
    """Return the geometric mean of two sets of weights: 1/scale, and Marquardt's column norms.

    Neither depends on units. The first alone holds back a variable that has far to go, and the
    second alone lets one that hardly matters jump to where f no longer depends on it. The result
    is normalised so that the variable of largest effect has the weight 1/scale.
    """
    effects = here.norms * scale
    relative = np.maximum(effects / (largest(effects) or 1.0), MIN_RELATIVE_EFFECT)
    return np.asarray(np.sqrt(relative) / scale)
