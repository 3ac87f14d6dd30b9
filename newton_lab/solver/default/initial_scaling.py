"""Estimate at the start the scale of each variable, and a first diagonal inverse Hessian.

A variable's scale is its typical magnitude. The starting value is taken for it, unless f says
otherwise. A start of zero gets the scale 1, which shrinks if f curves too sharply over it. A tiny
start may stand for zero, so its scale grows while f is linear or constant over it.

Derivatives here are taken in x / x_scale. Over one scale a variable changes f by its `derivative`
to first order, and by half its `curvature` to second. These rules are ours.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from newton_lab.check.derivatives import suspicion_step
from newton_lab.core.arrays import EPSILON, Mask, Vector, generic_direction, largest
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.noise import CLEAR_OF_NOISE, measure_noise
from newton_lab.evaluation.scaling import EFFECTIVE_ZERO, SMALL_START_EFFECT
from newton_lab.evaluation.stencils import axis_differences, values_after

# The relative step of a probe. It is long, so that noise and a constant in f matter little.
PROBE_STEP = 1e-3
# A scale that is too small grows by this factor.
SCALE_GROWTH = 30.0
# While the scale is below NEARLY_ZERO it grows by this factor.
FAST_SCALE_GROWTH = 1e4
# A scale that has grown to this many times max(|start|, 1) is given up, since f is linear for ever.
MAX_SCALE_GROWTH = 1e12
# The limit is this if other variables change f and this one does not.
MAX_IDLE_SCALE_GROWTH = 10.0
# A start below this may be the rounding error of a zero.
NEARLY_ZERO = 1e-10
# A scale below this keeps growing even if f curves over it, unless that curvature matters to f.
TINY_START = 1e-6
# A scale is too small if the curvature over it is below this fraction of the derivative. The same
# fraction marks a small start, a weak variable beside the strongest, and a scale far within bounds.
LINEAR_FRACTION = 1e-3
# A trust region copes with far worse scales than BFGS, so with a Hessian the fraction is this.
LINEAR_FRACTION_WITH_HESSIAN = 1e-7
# The scale of a zero start is too large if its curvature is this many times the attainable
# reduction of f.
MAX_CURVATURE_RATIO = 1e3
# It then shrinks by a factor in this range.
SCALE_SHRINKING = (1e-3, 0.1)
# It shrinks at most this often.
MAX_SCALE_SHRINKINGS = 20
# In the first Hessian each variable gets this fraction of the steepest derivative as curvature,
# and roughly known curvatures count by this fraction. BFGS soon mends a Hessian that is too small.
SHARED_CURVATURE = 0.03
# With many variables, the first step moves none by more than the square of this times its scale.
FIRST_STEP_FRACTION = 0.5
# Their starts are scales if scaling by them leaves this fraction of the variance of log |gradient|.
MAX_UNEXPLAINED_VARIANCE = 0.25


class InitialScaling(NamedTuple):
    """The scales, and a guess `step_scale` at 1/√Hᵢᵢ for the Hessian H.

    `gradient` and the standard deviation `noise` of f are given if they were found on the way.
    """

    x_scale: Vector
    step_scale: Vector
    gradient: Vector | None = None
    noise: float = 0.0


def from_gradient(
    x: Vector, local: Vector, gradient: Vector, hessian_diagonal: Vector | None
) -> InitialScaling:
    """Return the scaling for many variables, without evaluating f.

    All variables get one scale, unless the gradient is about inversely proportional to the start.
    None gets more than its `local` scale. That is finite for a variable such as a date, whose
    value is far larger than the distance over which f changes.
    """
    x_scale, known = np.full(x.size, largest(x) or 1.0), (x != 0) & (gradient != 0)
    slopes, starts = np.log(np.abs(gradient[known])), np.log(np.abs(x[known]))
    if known.any() and (slopes + starts).var() < MAX_UNEXPLAINED_VARIANCE * slopes.var():
        x_scale = np.where(x != 0, np.abs(x), np.exp(starts.mean()))
    x_scale = np.minimum(x_scale, local)
    if hessian_diagonal is not None and (hessian_diagonal > 0).all():
        return InitialScaling(x_scale, hessian_diagonal**-0.5, gradient)
    steepest = largest(gradient * x_scale) or 1.0
    return InitialScaling(x_scale, FIRST_STEP_FRACTION * x_scale / np.sqrt(steepest), gradient)


def from_probes(evaluator: Evaluator) -> InitialScaling:
    """Return the scaling for few variables, from probes of f along each.

    Without the user's gradient, one more value, a short step away, shows whether f is too noisy for
    plain differences. The result then holds the noise, and otherwise the gradient.
    """
    probes, x, fun = _Probes(evaluator), evaluator.start, evaluator.start_fun
    scaling = InitialScaling(probes.x_scale, probes.step_scale())
    if evaluator.has_gradient:
        return scaling
    gradient, least = probes.derivatives / scaling.x_scale, CLEAR_OF_NOISE * EPSILON * abs(fun)
    step = suspicion_step(evaluator, x, scaling.x_scale)
    mismatch = abs(values_after(evaluator, x, step[None])[0] - fun - gradient @ step)
    is_suspect = mismatch > least + PROBE_STEP * largest(gradient * step)
    if is_suspect and (noise := measure_noise(evaluator, x, scaling.x_scale).level) > least:
        return scaling._replace(noise=noise)
    return scaling._replace(gradient=gradient)


def reduced_scales(first: Vector, x: Vector, hessian_diagonal: Vector, total: float) -> Vector:
    """Return the `first` scales, reduced where the start has proved far too large.

    Each scale is cut to the length L for which |Hᵢᵢ|·L² equals one number for all variables. That
    number is the largest |Hᵢᵢ|·xᵢ², or min(`total`, 1) if that is larger. `total` is the reduction
    of f since the start.
    """
    if not (change := max(largest(hessian_diagonal * x * x), min(1.0, total))) > 0:
        return first
    lengths = np.sqrt(change / np.abs(hessian_diagonal))
    return np.fmin(first, np.maximum(lengths, EFFECTIVE_ZERO * first))


class _Probes:
    """The scales `x_scale`, and f's `derivatives` over them. Making the object probes f."""

    def __init__(self, evaluator: Evaluator) -> None:
        x, self._evaluator, self._fun = evaluator.start, evaluator, evaluator.start_fun
        self._x, self._has_hessian = x, evaluator.has_hessian and evaluator.has_gradient
        self._widths = evaluator.box.widths(x)
        unit = np.fmin(1.0, np.where(self._widths, self._widths, 1))
        self._is_zero = self._starts_at_zero(unit)
        self.x_scale = np.where(self._is_zero, unit, np.minimum(np.abs(x), evaluator.local_scales))
        self.derivatives, self._curvatures = np.zeros((2, x.size))
        is_asked = self._widths > 0
        if evaluator.has_gradient and not evaluator.has_hessian:
            # Only a variable whose scale is in doubt is worth an evaluation.
            self.derivatives = np.where(is_asked, evaluator.gradient(x) * self.x_scale, 0.0)
            self._curvatures = effects = np.abs(self.derivatives)
            is_weak = (effects <= LINEAR_FRACTION * effects.max()) & (effects > 0)
            is_asked &= is_weak | (np.abs(x) < LINEAR_FRACTION) | self._is_zero
        self._measure(np.flatnonzero(is_asked))
        self._shrink_zeros()
        self._remeasure_faint()
        self._grow_small()
        both = np.nan_to_num([self.derivatives, self._curvatures], posinf=0, neginf=0)
        self.derivatives, self._curvatures = both

    def step_scale(self) -> Vector:
        """Return 1/√Hᵢᵢ for a diagonal H whose Newton step moves no variable beyond its scale."""
        slopes = np.abs(self.derivatives)
        weight = SHARED_CURVATURE if self._evaluator.has_gradient else 1.0
        curvatures = slopes + SHARED_CURVATURE * slopes.max() + weight * self._curvatures
        least = EPSILON**0.5 * curvatures.max() or 1.0
        return np.asarray(self.x_scale / np.sqrt(np.maximum(curvatures, least)))

    @property
    def _attainable(self) -> float:
        """Return the largest reduction of f that one variable seems to offer within its scale."""
        slopes = np.abs(self.derivatives)
        gains = np.where(self._curvatures > slopes, slopes * (slopes / self._curvatures), slopes)
        return float(np.max(gains, where=np.isfinite(gains), initial=0))

    def _starts_at_zero(self, unit: Vector) -> Mask:
        """Return which starts say nothing about their variable's scale.

        They are zeros, small values on a bound of a variable that is bounded on both sides, and
        tiny values whose effect is lost in the rounding of f.
        """
        evaluator, x = self._evaluator, self._x
        is_on_bound = (evaluator.box.clearance(x) == 0) & np.isfinite(self._widths)
        is_zero: Mask = (np.abs(x) < EFFECTIVE_ZERO) | (is_on_bound & (np.abs(x) < unit))
        if evaluator.has_gradient:
            is_lost = np.abs(evaluator.gradient(x) * x) < 8 * EPSILON * abs(self._fun)
            is_zero |= is_lost & (np.abs(x) < NEARLY_ZERO) & (evaluator.gradient(x) != 0)
        return is_zero

    def _differences(self, axes: NDArray[np.intp], steps: Vector) -> tuple[Vector, Vector]:
        """Return f's first difference, and the magnitude of its second or 0 if that is rounding."""
        if not axes.size:
            return steps, steps
        first, second = axis_differences(self._evaluator, self._x, axes, steps)
        return first, np.where(np.abs(second) < 8 * EPSILON * abs(self._fun), 0.0, np.abs(second))

    def _measure(self, axes: NDArray[np.intp]) -> None:
        """Set the derivative and the curvature of these variables, for their present scales."""
        evaluator, x, x_scale = self._evaluator, self._x, self.x_scale[axes]
        if not axes.size:
            return
        if not evaluator.has_gradient:
            first, second = self._differences(axes, PROBE_STEP * x_scale)
            self.derivatives[axes] = first / PROBE_STEP
            self._curvatures[axes] = second / PROBE_STEP**2
            return
        slopes = self.derivatives[axes] = evaluator.gradient(x)[axes] * x_scale
        if self._has_hessian:
            self._curvatures[axes] = np.abs(evaluator.hessian(x).diagonal()[axes]) * x_scale**2
            return
        # One gradient serves all the axes. Coupling blurs their curvatures, but only the order of
        # magnitude matters.
        weights = np.isin(np.arange(x.size), axes) * np.abs(generic_direction(x.size))
        step = evaluator.box.inward(x, PROBE_STEP * weights * self.x_scale)
        change = evaluator.gradient(evaluator.box.move(x, step), True)[axes] * x_scale - slopes
        change[np.abs(change) < 8 * EPSILON * np.abs(slopes)] = 0
        curvatures = np.abs(change * x_scale / step[axes])
        self._curvatures[axes] = np.where(np.isnan(curvatures), np.inf, curvatures)

    def _shrink_zeros(self) -> None:
        """Shrink the scale of each zero start until f's curvature over it is moderate."""
        is_open = self._is_zero & ~(np.isinf(self.derivatives) & self._evaluator.has_gradient)
        # At a stationary start nearly nothing is attainable, but a probe must still change f.
        least = CLEAR_OF_NOISE * EPSILON * abs(self._fun) / PROBE_STEP**2
        for _ in range(MAX_SCALE_SHRINKINGS):
            before = self._curvatures.copy()
            attainable = max(self._attainable, least) if self._attainable else abs(self._fun)
            is_sharp = (before > MAX_CURVATURE_RATIO * attainable) & (attainable > 0)
            if not (axes := np.flatnonzero(is_open & (is_sharp | np.isinf(before)))).size:
                return
            wanted = np.sqrt(attainable / before[axes] / SCALE_SHRINKING[1])
            factors = np.clip(wanted, *SCALE_SHRINKING)
            self.x_scale[axes] *= factors
            self._measure(axes)
            # A curvature that does not shrink with the step was noise.
            is_noise = self._curvatures[axes] > before[axes] * factors
            self.x_scale[axes[is_noise]] /= factors[is_noise]
            is_open[axes[is_noise]] = False
            self._measure(axes[is_noise])

    def _remeasure_faint(self) -> None:
        """Measure over half its scale each small start whose probe may have shown only noise."""
        effects = np.abs(self.derivatives) + PROBE_STEP * self._curvatures
        is_small = (self.x_scale < LINEAR_FRACTION) & (self._x != 0)
        faint = np.flatnonzero(is_small & (effects < LINEAR_FRACTION * effects.max()))
        first, second = self._differences(faint, self.x_scale[faint] / 2)
        self.derivatives[faint], self._curvatures[faint] = 2 * first, 4 * second

    def _grow_small(self) -> None:
        """Enlarge each scale for as long as f is linear or constant over it."""
        first = self.x_scale.copy()
        linear = LINEAR_FRACTION_WITH_HESSIAN if self._has_hessian else LINEAR_FRACTION
        is_open = ~self._evaluator.box.held(self._x, self.derivatives)
        while True:
            # The curvature is judged against the derivative, or this share of the attainable
            # reduction if that is larger.
            share = np.where(
                self.x_scale < TINY_START, SMALL_START_EFFECT / LINEAR_FRACTION, linear
            )
            is_open &= self._widths * LINEAR_FRACTION > self.x_scale  # narrow bounds limit it
            least = linear * np.maximum(np.abs(self.derivatives), share * self._attainable)
            if not (axes := np.flatnonzero(is_open & (self._curvatures <= least))).size:
                break
            is_open[axes] = self._grow_once(axes, first[axes])
        self._measure(np.flatnonzero(self.x_scale != first))

    def _grow_once(self, axes: NDArray[np.intp], first: Vector) -> Mask:
        """Enlarge these scales by one factor where f allows it, and return where it did.

        A scale that reaches its limit goes back to its `first` value, or to 1 if that is nearly 0.
        """
        attainable, slopes, before = self._attainable, self.derivatives[axes], self.x_scale[axes]
        is_flat = (self._curvatures[axes] == 0) & (np.abs(slopes) <= EPSILON * abs(self._fun))
        growth = np.where(before < NEARLY_ZERO, FAST_SCALE_GROWTH, SCALE_GROWTH)
        x_scale = np.minimum(before * growth, self._widths[axes])
        expected, (change, second) = slopes * x_scale / before, self._differences(axes, x_scale)
        second += np.where(is_flat, 0.0, np.abs(change - expected))
        is_steep = second > SCALE_GROWTH * np.maximum(attainable, np.abs(expected))
        is_blocked = (is_steep & (attainable > 0)) | ~np.isfinite(second)
        is_idle = is_flat & (second == 0) & (change == 0) & (attainable > 0)
        limit = np.where(is_idle, MAX_IDLE_SCALE_GROWTH, MAX_SCALE_GROWTH) * np.maximum(first, 1)
        grows = ~is_blocked & ~(is_endless := x_scale > limit)
        self.x_scale[axes[grows]], self.derivatives[axes[grows]] = x_scale[grows], change[grows]
        self._curvatures[axes[grows]] = second[grows]
        endless, restored = axes[is_endless], np.where(first < NEARLY_ZERO, 1.0, first)[is_endless]
        self.derivatives[endless] *= restored / self.x_scale[endless]
        self.x_scale[endless] = restored
        return np.asarray(grows)
