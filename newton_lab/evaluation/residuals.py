"""Evaluate the derivatives of a sum of squares f = r·r, from the Jacobian J of the residuals r.

The gradient of f is 2Jᵀr. Its Hessian is 2(JᵀJ + S), where S = Σ rᵢ∇²rᵢ is the second-order term
that Gauss–Newton methods leave out. Without a Jacobian from the user, J comes from forward
differences. They become central when the solver asks for more accuracy, and wider if r is noisy.

A variable's scale is the length to which its difference steps and tolerances are relative. It is
the distance from the variable's origin, or a typical magnitude if that is larger. The origin is 0,
unless 0 is far away beside the distance over which the variable matters, as it is for a date.

In a `Linearisation`, `error` is the relative error of J's columns and `rounding` the rounding error
of f. Each row of `svd.axes` is a step v with ‖J·v‖ = 1. `natural_scales` gives for each variable
the distance over which r changes by the size of its own terms.
"""

import math

import numpy as np

from newton_lab.core.arrays import EPSILON, Array, Vector, generic_direction, largest, seal
from newton_lab.evaluation.box import Box
from newton_lab.evaluation.differences import (
    CentralDifferences,
    ComplexStepDifferences,
    Differences,
)
from newton_lab.evaluation.jacobians import ForwardThenCentral
from newton_lab.evaluation.linearisation import RANK_MARGIN, Linearisation, column_norms
from newton_lab.evaluation.operator import Curvature
from newton_lab.evaluation.residual_calls import ResidualCalls
from newton_lab.evaluation.residual_noise import noise_of_squares
from newton_lab.evaluation.residual_scaling import far_origin_scales, typical_at_start
from newton_lab.evaluation.residual_values import ResidualValues
from newton_lab.evaluation.scaling import Scaling

# S is measured over a step that changes r by this fraction of ‖r‖, or x by this fraction of its
# scale if that is shorter.
SECOND_ORDER_STEP = 1e-2
# S is small below this fraction of JᵀJ. At a saddle it outweighs JᵀJ in some direction.
SMALL_SECOND_ORDER_TERM = 0.15
# If forward and central differences disagree by more than this fraction, r is noisy or a
# variable's scale is too large.
DIFFERENCES_AGREEMENT = 1e-4
# Differences are widened if the noise is this many times what their steps were chosen for.
NOISE_WORTH_WIDENING = 100.0


class ResidualEvaluator(ResidualValues):
    """The evaluator of a fit. It keeps the latest Jacobian, and takes the scaling from it.

    `has_jacobian` says that J is given, and `is_exact` that it has no truncation error. A given J
    comes from `jacobian_source`, which is `calls` unless the method's class overrides `jacobian`.
    `precision` is the relative error of r, and `start_scale` holds the scales at the start.
    """

    def __init__(self, calls: ResidualCalls, start: Vector, box: Box, rule: Differences) -> None:
        super().__init__(calls, start, box)
        self.has_gradient = self.has_hessian = self.has_curvature = True
        self.jacobian_source = calls
        self.has_jacobian = self.is_exact = calls.has_jacobian
        self.precision, self.start_scale = EPSILON, np.abs(start) + (start == 0)
        self._rule, self._is_central = rule, isinstance(rule, CentralDifferences)
        self._scaling = Scaling(np.zeros(start.size), self.start_scale)
        self._max_typical: Vector | None = None  # the typical magnitudes that the start suggests
        # The remoteness is |x| over the scale. It is above 1 for a far origin, and multiplies the
        # effect of rounding.
        self._remoteness: Vector | float = 1.0
        self._max_remoteness = 1.0
        self._latest: Linearisation | None = None
        self._nearly_linear: tuple[Linearisation, bool] | None = None

    def known_residuals(self, x: Vector) -> Vector | None:
        """Return r(x) if it is still stored, and otherwise None."""
        return latest.residuals if (latest := self._latest_at(x)) else super().known_residuals(x)

    def linearised(self, x: Vector) -> Linearisation:
        """Return r and J at x. They are kept as the latest, and the scales are updated from J."""
        if here := self._latest_at(x):
            return here
        here = self._latest = self._linearise(self.cache.find(x).x)
        self.cache.latest.gradient = None  # it may have come from coarser differences
        if here.is_finite:
            if self._max_typical is None:
                self._max_typical = typical_at_start(here)
                self.start_scale = np.maximum(np.abs(x), self._max_typical)
            typical = np.fmin(self._max_typical, here.natural_scales())
            self._scaling = Scaling(self._scaling.origin, typical)
        return here

    def jacobian_from(
        self, source: ResidualCalls, x: Vector, is_central: bool | None = None
    ) -> Array:
        """Return a new J at x: that of `source` if finite and not dropped, or else differences.

        An `is_central` of None chooses the kind of differences that is now in use. Without a given
        J, `is_exact` is set to whether they are complex steps.
        """
        stencil, rule = self.stencil(x), self._rule
        if self.has_jacobian and source.has_jacobian:
            matrix = source.jacobian(x, stencil.residuals.size, x is self.start)
            if self.box.bounds is not None:
                matrix[:, self.box.widths(x) == 0] = 0  # a fixed variable's column may be anything
            # Differences stand in for a derivative that is infinite or 0/0, as that of √x at 0.
            if math.isfinite(matrix.sum()) or not math.isfinite(stencil.residuals.sum()):
                return seal(matrix)
        else:
            self.is_exact = isinstance(rule, ComplexStepDifferences)
        scale, given = self.x_scale(x), None if rule.step is None else np.full(x.size, rule.step)
        if self.is_exact and isinstance(rule, ComplexStepDifferences):
            steps = 1e-20 * scale if given is None else given
            rows = [self.residual_source.complex_residuals(x + 1j * h).imag for h in np.diag(steps)]
            return seal(np.transpose(rows) / steps)
        is_central = self._is_central if is_central is None else is_central
        power = 1 / 3 if is_central else 1 / 2  # this balances truncation against rounding
        steps = scale * (self.precision * self._remoteness) ** power if given is None else given
        return seal(stencil.jacobian(steps, is_central, may_widen=given is None))

    def gradient(self, x: Vector, is_probe: bool = False) -> Vector:
        """Return 2Jᵀr at x, and leave the latest Jacobian and the scales as they are.

        `is_probe` says that x is only a sample point, which is cached apart from the iterates.
        """
        point = self.cache.find(x, is_probe)
        if (here := self._latest_at(x)) or point.gradient is None:
            point.gradient = seal((here or self._linearise(point.x)).gradient)
        return point.gradient

    def curvature(self, x: Vector) -> Curvature:
        """Return 2JᵀJ as the Hessian of f, or a matrix of NaN if S is too large to be left out."""
        jacobian = self.linearised(x).jacobian
        factor = 2.0 if self.is_nearly_linear(x) else math.nan
        return Curvature.of_array(factor * (jacobian.T @ jacobian))

    def is_nearly_linear(self, x: Vector) -> bool:
        """Return whether S·v is small beside JᵀJ·v, for a v that mixes all the free variables.

        The answer is True without a test if r is zero or no variable is free, and False if J is not
        finite. Values of f would give only vᵀSv, in which the two curvatures of a saddle can
        cancel.
        """
        here = self.linearised(x)
        if self._nearly_linear is None or self._nearly_linear[0] is not here:
            part = here.restricted(free := self.box.clearance(x) > 0)
            is_small = here.is_finite and not (here.fun and free.any())
            if here.is_finite and not is_small and len(axes := part.svd.axes):
                product = self.second_order_product(part, generic_direction(len(axes)).dot(axes))
                is_small = bool(np.abs(axes.dot(product)).sum() <= SMALL_SECOND_ORDER_TERM)
            self._nearly_linear = here, is_small
        return self._nearly_linear[1]

    def second_order_product(self, here: Linearisation, v: Vector) -> Vector:
        """Return S·v from one more Jacobian. `here` is restricted to the free variables.

        ‖J·v‖ must be near 1. S is formed with the residuals at the linear model's minimiser, and
        not those at x: a residual with a large weight can change by its own size within a
        negligible step. The difference step is longer than usual where the error of J would
        otherwise show.
        """
        x, box, sigma_min = here.x, self.box, here.svd.values[-1]
        # A singular value is resolved if it is RANK_MARGIN times the error of J.
        fraction = max(SECOND_ORDER_STEP, math.sqrt(RANK_MARGIN * here.error / sigma_min))
        length = fraction * min(math.sqrt(here.fun), 1 / largest(v / self.x_scale(x)))
        there = box.move(x, (length := min(length, box.room(x, v[None])[0])) * v)
        if self.has_jacobian and self.is_exact:  # then r is not needed there
            jacobian = self.jacobian_source.jacobian(there, here.residuals.size, at_start=False)
        else:
            jacobian = self.jacobian_from(self.jacobian_source, there, self.precision > EPSILON)
        product = here.least_residuals.dot(jacobian - here.jacobian)
        return np.where(box.clearance(x) > 0, product, 0.0) / length

    def find_origins(self, x: Vector) -> bool:
        """Return whether any variable was given a nearer origin, and with it a smaller scale.

        That is done for each variable whose origin is still 0 and proves far away at x.
        """
        here, scaling = self.linearised(x), self._scaling
        if self._max_typical is None or not here.is_finite:
            return False
        scales = far_origin_scales(here, self.stencil(x), scaling.origin == 0)
        if scales is None:
            return False
        self._scaling = scaling.rescaled(x, np.fmin(scales, scaling.at(x)))
        self._max_typical = np.where(scales > 0, scales, self._max_typical)
        self.start_scale = np.fmin(scales, self.start_scale)
        self._remoteness = np.fmax(np.abs(x) / scales, self._remoteness)
        self._max_remoteness = largest(self._remoteness)
        self._latest = here if self.is_exact else None
        return True

    def drop_jacobian(self) -> None:
        """Use differences from now on, in place of the given J."""
        self.has_jacobian, self._latest = False, None

    def switch_to_central(self, x: Vector) -> bool:
        """Return whether this call has switched from forward to central differences.

        It does not if J is exact, if the differences are central already, or if the user chose
        their kind. If the two kinds disagree at x, it also looks for far origins, and then for
        noise.
        """
        if self._is_central or not self._may_adapt:
            return False
        forward = self.linearised(x)
        self._is_central, self._latest = True, None
        gaps = column_norms(self.linearised(x).jacobian - forward.jacobian)
        if (gaps > DIFFERENCES_AGREEMENT * forward.norms).any() and not self.find_origins(x):
            self.widen_for_noise(x)
        return True

    def widen_for_noise(self, x: Vector) -> bool:
        """Return whether this call has widened the difference steps to suit the noise of r at x.

        If so, `precision` is raised to that noise, and the differences are central from now on.
        """
        here = self.linearised(x)
        if not (self._may_adapt and here.is_finite and here.fun):
            return False
        factor = noise_of_squares(self.stencil(x), self.x_scale(x)) / here.rounding
        if not NOISE_WORTH_WIDENING < factor < 1 / self.precision:
            return False
        self.precision, self._is_central, self._latest = factor * self.precision, True, None
        return True

    @property
    def _may_adapt(self) -> bool:
        """Return whether J comes from differences whose kind and steps the user has left open."""
        return isinstance(self._rule, ForwardThenCentral) and not self.is_exact

    def _latest_at(self, x: Vector) -> Linearisation | None:
        """Return the latest linearisation if it is at x."""
        latest = self._latest
        return latest if latest and (latest.x is x or latest.x.tobytes() == x.tobytes()) else None

    def _linearise(self, x: Vector) -> Linearisation:
        """Return r and a new J at x."""
        residuals, matrix = self.residuals(x), self.jacobian_from(self.jacobian_source, x)
        power = 2 / 3 if self._is_central else 1 / 2
        error = EPSILON if self.is_exact else (self.precision * self._max_remoteness) ** power
        return Linearisation(x, residuals, matrix, self.precision, error)
