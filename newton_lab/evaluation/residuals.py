"""A sum of squares for one run: f is r·r, its gradient 2Jᵀr and its curvature 2JᵀJ."""

import math

import numpy as np
from numpy.typing import NDArray

from newton_lab.core.arrays import EPSILON, Array, Vector, generic_direction, largest, norm, seal
from newton_lab.evaluation.box import Box
from newton_lab.evaluation.cache import Point
from newton_lab.evaluation.differences import (
    CentralDifferences,
    ComplexStepDifferences,
    Differences,
)
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.jacobians import ForwardThenCentral, Stencil
from newton_lab.evaluation.linearisation import Linearisation, column_lengths
from newton_lab.evaluation.noise import measure_noise
from newton_lab.evaluation.operator import Curvature
from newton_lab.evaluation.residual_calls import ResidualCalls
from newton_lab.evaluation.scaling import SMALL_START_EFFECT

# The residuals of this many points are kept: a step's origin and its latest trials.
KEPT_RESIDUALS = 4
# The curvature that JᵀJ leaves out is probed where the residuals have moved by this part of their
# length, or x by this part of its size if that is nearer.
PROBE = 1e-2
# It is minor below this part of JᵀJ. A saddle needs all of JᵀJ, in one direction of the mix.
MINOR = 0.15
# A variable is large only by a shift, as a date is, if its magnitude moves the residuals over this
# many times as far as the others' do. Only a part of it is then its scale, and no less than this.
SHIFTED, LEAST_SHARE = 10.0, 1e-9
# Forward and central differences of clean residuals agree within this part.
AGREED = 1e-4
# Noise is worth wider differences if it is this many times what they were made for.
NOISIER = 100.0


class ResidualEvaluator(Evaluator):
    """It also owns the run's Jacobians, and how precisely differences take them."""

    is_never_negative = True

    def __init__(self, calls: ResidualCalls, start: Vector, box: Box, rule: Differences) -> None:
        super().__init__(calls, start, box)
        self._source, self._rule = calls, rule
        self.has_gradient = self.has_hessian = self.has_curvature = True
        self.has_jacobian = calls.has_jacobian
        self.is_exact = calls.has_jacobian or isinstance(rule, ComplexStepDifferences)
        self.is_central = isinstance(rule, CentralDifferences)
        self.precision = EPSILON
        self._recent: dict[bytes, Vector] = {}
        self._best = np.empty(0)
        self._latest: Linearisation | None = None
        self._probed: tuple[Linearisation, bool] | None = None
        self._first_sizes = np.where(start == 0, 1.0, np.abs(start))
        self._caps = np.where(start == 0, math.inf, 1.0)  # a far start is no size for the answer
        self.shares = np.ones(start.size)
        self._floors, self._is_sized = self._first_sizes, False

    @property
    def length(self) -> int:
        """The number of residuals."""
        return self._source.length

    def known_residuals(self, x: Vector) -> Vector | None:
        if self._latest is not None and np.array_equal(self._latest.x, x):
            return self._latest.residuals
        is_best = self._best.size and np.array_equal(self.best_x, x)
        return self._best if is_best else self._recent.get(x.tobytes())

    def residuals(self, x: Vector) -> Vector:
        known = self.known_residuals(x)
        return self.residuals_at(x[None])[0] if known is None else known

    def residuals_at(self, points: Array) -> list[Vector]:
        """A vector for each row, in one batch where the user asked for that."""
        return self._measure([self.cache.find(x, is_probe=True) for x in points])

    def linearised(self, x: Vector) -> Linearisation:
        if (latest := self._latest) is None or not np.array_equal(latest.x, x):
            latest = self._latest = self._linearise(self.cache.find(x).x, self.is_central)
            self.cache.latest.gradient = None  # it may have come from coarser differences
            self._learn_sizes(latest)
        return latest

    def gradient(self, x: Vector, is_probe: bool = False) -> Vector:
        point = self.cache.find(x, is_probe)
        if self._latest is not None and np.array_equal(self._latest.x, x):
            point.gradient = seal(self._latest.gradient)
        if point.gradient is None:
            point.gradient = seal(self._linearise(point.x, self.is_central).gradient)
        return point.gradient

    def curvature(self, x: Vector) -> Curvature:
        """2JᵀJ, or NaN where that is no evidence of f's curvature."""
        jacobian = self.linearised(x).jacobian
        factor = 2.0 if self.is_nearly_linear(x) else math.nan
        return Curvature.of_array(factor * (jacobian.T @ jacobian))

    def is_nearly_linear(self, x: Vector) -> bool:
        """Whether S = Σ rᵢ∇²rᵢ is minor beside JᵀJ, by one more Jacobian.

        That gives S·v whole. In vᵀSv, which values give, a saddle's two curvatures can cancel.
        """
        here = self.linearised(x)
        if self._probed is None or self._probed[0] is not here:
            self._probed = here, here.is_finite and self._is_bend_minor(here)
        return self._probed[1]

    def x_scale(self, x: Vector) -> Vector:
        return np.maximum(np.abs(x), np.minimum(self._first_sizes, self._caps))

    def difference_sizes(self, x: Vector) -> Vector:
        """The magnitudes; near zero, what moves the residuals as much as their other terms do."""
        return np.maximum(np.abs(x), self._floors)

    def sharpen(self, x: Vector) -> bool:
        """Go over to central differences; say whether that is a change."""
        if self.is_central or not self._may_adapt:
            return False
        forward = self.linearised(x)
        self.is_central, self._latest = True, None
        gaps = column_lengths(self.linearised(x).jacobian - forward.jacobian)
        if (gaps > AGREED * forward.lengths).any():
            self.allow_for_noise(x)
        return True

    def allow_for_noise(self, x: Vector) -> bool:
        """Measure the residuals' noise; say whether differences have been widened for it."""
        here = self.linearised(x)
        if not (self._may_adapt and here.is_finite and here.fun):
            return False
        noise = measure_noise(self, x, self.difference_sizes(x) * self.shares).level
        precision = EPSILON * noise / here.rounding
        if not NOISIER * self.precision < precision < 1:
            return False
        self.precision, self.is_central, self._latest = precision, True, None
        return True

    def complex_values(self, points: NDArray[np.complex128]) -> NDArray[np.complex128]:
        return np.array([(self._source.complex_residuals(x) ** 2).sum() for x in points])

    @property
    def _may_adapt(self) -> bool:
        return isinstance(self._rule, ForwardThenCentral) and not self.has_jacobian

    def _linearise(self, x: Vector, is_central: bool) -> Linearisation:
        residuals, sizes, fixed = self.residuals(x), self.difference_sizes(x), self._rule.step
        if self.has_jacobian:
            here = Linearisation(x, residuals, self._supplied(x))
            # Differences stand in for a slope that is infinite or 0/0, as a root's is at zero.
            if here.is_finite or not math.isfinite(here.fun):
                return here
        elif self.is_exact:
            h = 1e-20 * sizes if fixed is None else np.full(x.size, fixed)
            columns = [self._source.complex_residuals(x + 1j * step).imag for step in np.diag(h)]
            return Linearisation(x, residuals, seal(np.transpose(columns) / h))
        power = 1 / 3 if is_central else 1 / 2  # it balances rounding against truncation
        part = self.precision**power
        steps = (
            part * sizes * self.shares ** (1 - power)
            if fixed is None
            else np.full(x.size, float(fixed))
        )
        stencil = Stencil(self.residuals_at, self.box, x, residuals)
        matrix = stencil.jacobian(steps, is_central, may_widen=fixed is None)
        return Linearisation(x, residuals, seal(matrix), self.precision / part)

    def _supplied(self, x: Vector) -> Array:
        matrix = self._source.jacobian(x, x is self.start)
        matrix[:, self.box.widths(x) == 0] = 0  # a fixed variable's may be anything
        return seal(matrix)

    def _learn_sizes(self, here: Linearisation) -> None:
        if not here.is_finite:
            return
        with np.errstate(all="ignore"):
            natural = norm(here.terms) / here.lengths
        if not self._is_sized:  # a start that the residuals hardly feel stands in for zero
            is_zero = (self.start == 0) | (
                np.abs(self.start) < np.minimum(SMALL_START_EFFECT * natural, 1.0)
            )
            is_zero &= np.isfinite(natural) & (natural > 0)
            guess = np.minimum(
                natural, np.maximum(SMALL_START_EFFECT * natural * (self.start == 0), 1.0)
            )
            self._first_sizes = np.where(is_zero, guess, self._first_sizes)
            self._is_sized = True
        self._floors = np.fmin(np.where(natural > 0, PROBE * natural, np.inf), self._first_sizes)
        effects = here.lengths * np.abs(here.x)
        usual = np.sort(effects)[(effects.size - 1) // 2] * (effects.size > 1)
        most = SHIFTED * max(usual, math.sqrt(self.start_fun))
        self.shares = (
            np.maximum(most / np.maximum(effects, most), LEAST_SHARE) if most else self.shares
        )

    def _is_bend_minor(self, here: Linearisation) -> bool:
        x, sizes = here.x, self.x_scale(here.x)
        free = self.box.clearance(x) > 0
        if not (here.fun and free.any()):
            return True
        axes, move = here.factors_in(free).axes, np.zeros(x.size)
        if not len(axes):
            return False
        move[free] = generic_direction(len(axes)) @ axes
        length = PROBE * min(math.sqrt(here.fun), 1 / largest(move / sizes))
        length = min(length, self.box.room(x, move[None])[0])
        there = self.box.move(x, length * move)
        jacobian = (
            self._supplied(there)
            if self.has_jacobian
            else self._linearise(there, self.precision > EPSILON).jacobian
        )
        bend = here.residuals @ jacobian - here.gradient / 2
        return bool(np.abs(axes @ bend[free]).sum() <= MINOR * length)

    def _fill(self, wanted: list[Point]) -> None:
        most = 2 * self.start.size  # no more memory at once than a Jacobian takes
        for begin in range(0, len(wanted), most):
            self._measure(wanted[begin : begin + most])

    def _evaluate(self, point: Point) -> float:
        self._measure([point])
        assert point.fun is not None
        return point.fun

    def _measure(self, points: list[Point]) -> list[Vector]:
        found: list[Vector] = []
        while rest := points[len(found) :]:
            rest = rest[: self._source.affordable(len(rest) if self._source.takes_batches else 1)]
            rows = np.array([point.x for point in rest])
            answers = self._source.residuals(rows, rest[0] is self.cache.first)
            for point, residuals in zip(rest, answers, strict=False):
                self._remember(point, residuals)
            found += answers
        return found

    def _remember(self, point: Point, residuals: Vector) -> None:
        self._keep(point, float(residuals @ residuals))
        if self.best_x is point.x:
            self._best = residuals
        self._recent[point.x.tobytes()] = residuals
        if len(self._recent) > KEPT_RESIDUALS:
            del self._recent[next(iter(self._recent))]
