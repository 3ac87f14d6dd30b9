"""Evaluate a sum of squares f = r·r for one run, with the Jacobian J of the residuals r.

The gradient of f is 2Jᵀr. Its Hessian is 2(JᵀJ + S), where S = Σ rᵢ∇²rᵢ is the second-order term
that Gauss–Newton methods leave out. Without a Jacobian from the user, J comes from forward
differences. They become central when the solver asks for more accuracy, and wider if r is noisy.
"""

import math

import numpy as np
from numpy.typing import NDArray

from newton_lab.core.arrays import EPSILON, Array, Vector, generic_direction, largest, seal
from newton_lab.evaluation import differences
from newton_lab.evaluation.box import Box
from newton_lab.evaluation.cache import Point
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.jacobians import ForwardThenCentral, JacobianStencil
from newton_lab.evaluation.linearisation import Linearisation, column_norms
from newton_lab.evaluation.noise import measure_noise
from newton_lab.evaluation.operator import Curvature
from newton_lab.evaluation.residual_calls import ResidualCalls
from newton_lab.evaluation.residual_scaling import ResidualScaling

# The residuals of this many recent points are kept, which covers the trials of one step.
CACHED_RESIDUALS = 4
# S is measured over a step that changes r by this fraction of ‖r‖, or x by this fraction of its
# scale if that is shorter.
SECOND_ORDER_STEP = 1e-2
# S is small below this fraction of JᵀJ. At a saddle it outweighs JᵀJ in some direction.
SMALL_SECOND_ORDER_TERM = 0.15
# If forward and central differences disagree by more than this fraction, r may be noisy.
DIFFERENCES_AGREEMENT = 1e-4
# Differences are widened if the noise is this many times what their steps were chosen for.
NOISE_WORTH_WIDENING = 100.0


class ResidualEvaluator(Evaluator):
    """The evaluator of a fit. Besides f it keeps recent residuals and the latest Jacobian.

    `has_jacobian` says that the user gave J, and `is_exact` that J has no truncation error.
    `precision` is the relative error of r for which the difference steps are chosen.
    """

    is_never_negative = True

    def __init__(
        self, calls: ResidualCalls, start: Vector, box: Box, rule: differences.Differences
    ) -> None:
        super().__init__(calls, start, box)
        self.source, self._rule, self.has_jacobian = calls, rule, calls.has_jacobian
        self.has_gradient = self.has_hessian = self.has_curvature = True
        self.is_exact = self.has_jacobian or isinstance(rule, differences.ComplexStepDifferences)
        self._is_central = isinstance(rule, differences.CentralDifferences)
        self._may_adapt = isinstance(rule, ForwardThenCentral) and not self.has_jacobian
        self.scaling, self.precision = ResidualScaling(start), EPSILON
        self._measured_error = 0.0
        self._recent: dict[bytes, Vector] = {}
        self._best: Vector | None = None  # the residuals at best_x
        self._latest: Linearisation | None = None
        self._nearly_linear: tuple[Linearisation, bool] | None = None

    def known_residuals(self, x: Vector) -> Vector | None:
        """Return r(x) if it is still stored, and otherwise None."""
        if self._latest is not None and np.array_equal(self._latest.x, x):
            return self._latest.residuals
        return self._best if np.array_equal(self.best_x, x) else self._recent.get(x.tobytes())

    def residuals(self, x: Vector) -> Vector:
        """Return r(x), which is evaluated only if it is not stored."""
        known = self.known_residuals(x)
        return self.residuals_at(x[None])[0] if known is None else known

    def residuals_at(self, points: Array) -> list[Vector]:
        """Return r at each row, in one batch if the user asked for batches."""
        return self._measure([self.cache.find(x, is_probe=True) for x in points])

    def linearised(self, x: Vector) -> Linearisation:
        """Return r and J at x. They are kept as the latest, and the scales are updated from J."""
        if (latest := self._latest) is None or not np.array_equal(latest.x, x):
            latest = self._latest = self._linearise(self.cache.find(x).x, self._is_central)
            self.cache.latest.gradient = None  # it may have come from coarser differences
            if latest.is_finite:
                self.scaling.learn(latest, self.start_fun)
        return latest

    def gradient(self, x: Vector, is_probe: bool = False) -> Vector:
        """Return 2Jᵀr at x, and leave the latest Jacobian and the scales as they are."""
        point = self.cache.find(x, is_probe)
        if self._latest is not None and np.array_equal(self._latest.x, x):
            point.gradient = seal(self._latest.gradient)
        if point.gradient is None:
            point.gradient = seal(self._linearise(point.x, self._is_central).gradient)
        return point.gradient

    def curvature(self, x: Vector) -> Curvature:
        """Return 2JᵀJ as the Hessian of f, or NaN if S is too large to be left out."""
        jacobian = self.linearised(x).jacobian
        factor = 2.0 if self.is_nearly_linear(x) else math.nan
        return Curvature.of_array(factor * (jacobian.T @ jacobian))

    def is_nearly_linear(self, x: Vector) -> bool:
        """Return whether S is small beside JᵀJ. The first call at x costs one more Jacobian."""
        here = self.linearised(x)
        if self._nearly_linear is None or self._nearly_linear[0] is not here:
            self._nearly_linear = here, here.is_finite and self._is_second_order_term_small(here)
        return self._nearly_linear[1]

    def x_scale(self, x: Vector) -> Vector:
        """Return the scale of each variable, to which tolerances on x are relative."""
        return self.scaling.x_scale(x)

    def switch_to_central(self, x: Vector) -> bool:
        """Return whether forward differences were in use; from now on they are central."""
        if self._is_central or not self._may_adapt:
            return False
        forward = self.linearised(x)
        self._is_central, self._latest = True, None
        central = self.linearised(x)
        gaps = column_norms(central.jacobian - forward.jacobian)
        gap = largest(np.nan_to_num(gaps / np.maximum(central.norms, forward.norms)))
        # The gap is the error of forward differences, and that of central ones is its power 4/3.
        central.error = self._measured_error = max(
            central.error, min(gap, DIFFERENCES_AGREEMENT) ** (4 / 3)
        )
        if gap > DIFFERENCES_AGREEMENT:
            self.widen_for_noise(x)
        return True

    def widen_for_noise(self, x: Vector) -> bool:
        """Return whether the noise of f, measured at x, has made the difference steps wider."""
        here, scaling = self.linearised(x), self.scaling
        if not (self._may_adapt and here.is_finite and here.fun):
            return False
        noise = measure_noise(self, x, scaling.difference_scale(x) * scaling.origin_factors).level
        precision = EPSILON * noise / here.rounding
        if not NOISE_WORTH_WIDENING * self.precision < precision < 1:
            return False
        self.precision, self._is_central, self._latest = precision, True, None
        return True

    def complex_values(self, points: NDArray[np.complex128]) -> NDArray[np.complex128]:
        """Return f at each row of complex points, for complex-step differences."""
        return np.array([(self.source.complex_residuals(x) ** 2).sum() for x in points])

    def _linearise(self, x: Vector, is_central: bool) -> Linearisation:
        """Return r and a new J at x: the user's if it is finite, and otherwise differences."""
        residuals, scale = self.residuals(x), self.scaling.difference_scale(x)
        fixed = None if self._rule.step is None else np.full(x.size, float(self._rule.step))
        if self.has_jacobian:
            here = Linearisation(x, residuals, self._supplied_jacobian(x))
            # Differences stand in for a derivative that is infinite or 0/0, as that of √x at 0.
            if here.is_finite or not math.isfinite(here.fun):
                return here
        elif self.is_exact:
            h = 1e-20 * scale if fixed is None else fixed
            columns = [self.source.complex_residuals(x + 1j * step).imag for step in np.diag(h)]
            return Linearisation(x, residuals, seal(np.transpose(columns) / h))
        power = 1 / 3 if is_central else 1 / 2  # this balances rounding against truncation
        relative = self.precision**power
        steps = relative * scale * self.scaling.origin_factors ** (1 - power)
        stencil = JacobianStencil(self.residuals_at, self.box, x, residuals)
        matrix = stencil.jacobian(steps if fixed is None else fixed, is_central, fixed is None)
        return Linearisation(
            x, residuals, seal(matrix), max(self.precision / relative, self._measured_error)
        )

    def _supplied_jacobian(self, x: Vector) -> Array:
        """Return the user's J, with zeros in the column of a variable that equal bounds fix."""
        matrix = self.source.jacobian(x, x is self.start)
        matrix[:, self.box.widths(x) == 0] = 0
        return seal(matrix)

    def _is_second_order_term_small(self, here: Linearisation) -> bool:
        """Return whether S·v is small beside JᵀJ·v, for a v that mixes all the free variables.

        A second Jacobian, at x + v, gives the whole vector S·v. Values of f would give only vᵀSv,
        in which the two curvatures of a saddle can cancel.
        """
        x, free = here.x, self.box.clearance(here.x) > 0
        if not (here.fun and free.any()):
            return True
        axes, v = here.trusted_svd(free).axes, np.zeros(x.size)
        if not len(axes):
            return False
        v[free] = generic_direction(len(axes)) @ axes
        length = SECOND_ORDER_STEP * min(math.sqrt(here.fun), 1 / largest(v / self.x_scale(x)))
        length = min(length, self.box.room(x, v[None])[0])
        there = self.box.move(x, length * v)
        if self.has_jacobian:
            jacobian = self._supplied_jacobian(there)
        else:
            jacobian = self._linearise(there, self.precision > EPSILON).jacobian
        product = here.residuals @ jacobian - here.gradient / 2
        return bool(np.abs(axes @ product[free]).sum() <= SMALL_SECOND_ORDER_TERM * length)

    def _fill(self, wanted: list[Point]) -> None:
        """Evaluate f at these cache entries, in no more memory than a Jacobian takes."""
        most = 2 * self.start.size
        for begin in range(0, len(wanted), most):
            self._measure(wanted[begin : begin + most])

    def _evaluate(self, point: Point) -> float:
        """Return f at a cache entry, after evaluating the residuals there."""
        self._measure([point])
        assert point.fun is not None
        return point.fun

    def _measure(self, points: list[Point]) -> list[Vector]:
        """Return r at each cache entry from the user's function, and store r and f."""
        found: list[Vector] = []
        while rest := points[len(found) :]:
            rest = rest[: self.source.affordable(len(rest) if self.source.takes_batches else 1)]
            rows = np.array([point.x for point in rest])
            answers = self.source.residuals(rows, rest[0] is self.cache.first)
            for point, residuals in zip(rest, answers, strict=False):
                self._keep(point, float(residuals @ residuals))
                if self.best_x is point.x:
                    self._best = residuals
                self._recent[point.x.tobytes()] = residuals
                if len(self._recent) > CACHED_RESIDUALS:
                    del self._recent[next(iter(self._recent))]
            found += answers
        return found
