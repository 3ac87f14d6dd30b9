"""A first look at f, to learn the size of each variable and the curvature along it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from newton_lab.check.derivatives import FIRST_STEP
from newton_lab.check.gauge import ABOVE_ROUNDING
from newton_lab.core.arrays import EPSILON, Mask, Vector, generic_direction, largest
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.noise import measure_noise
from newton_lab.evaluation.stencils import beside, parabolas
from newton_lab.solver.default.tuning import Tuning

# The step of a probe, relative to a size: long, so that noise and an offset in f matter little.
PROBE = 1e-3
# A size that is too small grows by this factor; by the second while it is nearly zero.
GROWTH, FAST_GROWTH = 30.0, 1e4
# It grows to this many times the start, or the second if other variables move f and it does not.
MOST_GROWTH, MOST_IDLE_GROWTH = 1e12, 10.0
# Below ZERO a start says nothing of size; below NEARLY_ZERO it counts only if f depends on it.
ZERO, NEARLY_ZERO = 1e-100, 1e-10
# A size is too small if f's bend over it is under this part of its slope. A trust region copes
# with far worse sizes than BFGS does, so with a Hessian fewer probes are worth their cost.
STRAIGHT, STRAIGHT_WITH_HESSIAN = 1e-3, 1e-7
# A start this small stands for zero unless it moves f by this part of what there is to gain.
TINY, FELT = 1e-6, 1e-4
# The size 1 that a zero gets is too large if f bends this many times more than there is to gain.
TOO_BENT = 1e3
# It then shrinks by a factor in this range, at most so many times.
SHRINKING, MOST_SHRINKINGS = (1e-3, 0.1), 20
# In the first matrix each variable counts as if it had this part of the steepest slope, and bends
# count by this part where few were measured: BFGS mends a G that is too large quickly.
SHARED = 0.03


class FirstLook(NamedTuple):
    """f is guessed to rise by t²/2 at t·spans. `gradient` is there if it came with the look."""

    sizes: Vector
    spans: Vector
    gradient: Vector | None = None
    noise: float = 0.0


def look_at_many(x: Vector, gradient: Vector, curvatures: Vector | None) -> FirstLook:
    """No probes: one size for all, unless the gradient bears out the start's magnitudes."""
    sizes, known = np.full(x.size, largest(x) or 1.0), (x != 0) & (gradient != 0)
    slopes, starts = np.log(np.abs(gradient[known])), np.log(np.abs(x[known]))
    if known.any() and (slopes + starts).var() < Tuning.BORNE_OUT * slopes.var():
        sizes = np.where(x != 0, np.abs(x), np.exp(starts.mean()))
    if curvatures is not None and (curvatures > 0).all():
        return FirstLook(sizes, curvatures**-0.5, gradient)
    steepest = largest(gradient * sizes) or 1.0
    return FirstLook(sizes, Tuning.FIRST_MOVE * sizes / np.sqrt(steepest), gradient)


def look_at_few(evaluator: Evaluator, has_hessian: bool) -> FirstLook:
    """Without a gradient, one more value shows whether f is too noisy for plain differences."""
    survey, x, fun = _Survey(evaluator, has_hessian), evaluator.start, evaluator.start_fun
    look = FirstLook(survey.sizes, survey.spans())
    if evaluator.has_gradient:
        return look
    gradient, least = survey.slopes / look.sizes, ABOVE_ROUNDING * EPSILON * abs(fun)
    move = evaluator.box.inward(x, FIRST_STEP * generic_direction(x.size) * look.sizes)
    mismatch = abs(beside(evaluator, x, move[None])[0] - fun - gradient @ move)
    is_suspect = mismatch > least + PROBE * largest(gradient * move)
    if is_suspect and (noise := measure_noise(evaluator, x, look.sizes).level) > least:
        return look._replace(noise=noise)
    return look._replace(gradient=gradient)


def resized(first: Vector, x: Vector, curvatures: Vector, gain: float) -> Vector:
    """Forget a start value that proved far too large, given the Hessian's diagonal.

    A variable's typical size becomes that at which it bends f as much as any other does now.
    """
    if not (bend := max(largest(curvatures * x * x), min(1.0, gain))) > 0:
        return first
    least = Tuning.LEAST_SHRINKING * first
    return np.fmin(first, np.maximum(np.sqrt(bend / np.abs(curvatures)), least))


class _Survey:
    """The start value of a variable is taken for its size, unless f says otherwise.

    Over one size, f changes by `slopes` to first order and by `_bends`/2 to second order.
    """

    def __init__(self, evaluator: Evaluator, has_hessian: bool) -> None:
        x, self._evaluator, self._fun = evaluator.start, evaluator, evaluator.start_fun
        self._x, self._has_hessian = x, has_hessian and evaluator.has_gradient
        self._widths = evaluator.box.widths(x)
        # A start on one of two bounds was chosen for that, and says as little of size as a zero.
        unit = np.fmin(1.0, np.where(self._widths, self._widths, 1))
        is_put = (evaluator.box.clearance(x) == 0) & np.isfinite(self._widths)
        self._is_guessed = (np.abs(x) < ZERO) | (is_put & (np.abs(x) < unit))
        if evaluator.has_gradient:  # nor does the residue of a zero, whose effect rounding hides
            is_lost = np.abs(evaluator.gradient(x) * x) < 8 * EPSILON * abs(self._fun)
            self._is_guessed |= is_lost & (np.abs(x) < NEARLY_ZERO) & (evaluator.gradient(x) != 0)
        self.sizes = np.where(self._is_guessed, unit, np.abs(x))
        self.slopes, self._bends = np.zeros((2, x.size))
        is_asked = self._widths > 0
        if evaluator.has_gradient and not has_hessian:
            # Only a variable whose size is in doubt is worth an evaluation.
            self.slopes = np.where(is_asked, evaluator.gradient(x) * self.sizes, 0.0)
            self._bends = effects = np.abs(self.slopes)
            is_weak = (effects <= STRAIGHT * effects.max()) & (effects > 0)
            is_asked &= is_weak | (np.abs(x) < STRAIGHT) | self._is_guessed
        self._measure(np.flatnonzero(is_asked))
        self._shrink_zeros()
        # Where a small start hardly moves f, its bend may be noise: ask again over half its size.
        effects = np.abs(self.slopes) + PROBE * self._bends
        is_small = (self.sizes < STRAIGHT) & (x != 0)
        faint = np.flatnonzero(is_small & (effects < STRAIGHT * effects.max()))
        first, second = self._both_ways(faint, self.sizes[faint] / 2)
        self.slopes[faint], self._bends[faint] = 2 * first, 4 * second
        self._grow_small()
        self.slopes, self._bends = np.nan_to_num([self.slopes, self._bends], posinf=0, neginf=0)

    def spans(self) -> Vector:
        """Those of a diagonal first matrix, whose step moves no variable by more than its size."""
        slopes, share = np.abs(self.slopes), SHARED if self._evaluator.has_gradient else 1.0
        stiffness = slopes + SHARED * slopes.max() + share * self._bends
        least = EPSILON**0.5 * stiffness.max() or 1.0
        return np.asarray(self.sizes / np.sqrt(np.maximum(stiffness, least)))

    @property
    def _worth(self) -> float:
        """The most that f seems to gain by one variable moving within its size."""
        slopes = np.abs(self.slopes)
        gains = np.where(self._bends > slopes, slopes * (slopes / self._bends), slopes)
        return float(np.max(gains, where=np.isfinite(gains), initial=0))

    def _both_ways(self, axes: NDArray[np.intp], steps: Vector) -> tuple[Vector, Vector]:
        """The first difference, and the magnitude of the second."""
        if not axes.size:
            return steps, steps
        first, second = parabolas(self._evaluator, self._x, axes, steps)
        return first, self._above_rounding(second)

    def _above_rounding(self, second: Vector) -> Vector:
        return np.where(np.abs(second) < 8 * EPSILON * abs(self._fun), 0.0, np.abs(second))

    def _measure(self, axes: NDArray[np.intp]) -> None:
        evaluator, x, sizes = self._evaluator, self._x, self.sizes[axes]
        if not axes.size:
            return
        if not evaluator.has_gradient:
            first, second = self._both_ways(axes, PROBE * sizes)
            self.slopes[axes], self._bends[axes] = first / PROBE, second / PROBE**2
            return
        slopes = self.slopes[axes] = evaluator.gradient(x)[axes] * sizes
        if self._has_hessian:
            self._bends[axes] = np.abs(evaluator.hessian(x).diagonal()[axes]) * sizes**2
            return
        # One gradient serves all the axes. Coupling blurs their bends, but only orders matter here.
        asked = np.isin(np.arange(x.size), axes) * np.abs(generic_direction(x.size))
        move = evaluator.box.inward(x, PROBE * asked * self.sizes)
        change = evaluator.gradient(evaluator.box.move(x, move), True)[axes] * sizes - slopes
        change[np.abs(change) < 8 * EPSILON * np.abs(slopes)] = 0
        bends = np.abs(change * sizes / move[axes])
        self._bends[axes] = np.where(np.isnan(bends), np.inf, bends)

    def _shrink_zeros(self) -> None:
        is_open = self._is_guessed & ~(np.isinf(self.slopes) & self._evaluator.has_gradient)
        for _ in range(MOST_SHRINKINGS):
            bends, worth = self._bends.copy(), self._worth or abs(self._fun)
            is_too_large = np.isinf(bends) | ((bends > TOO_BENT * worth) & (worth > 0))
            if not (axes := np.flatnonzero(is_open & is_too_large)).size:
                return
            factors = np.clip(np.sqrt(worth / bends[axes] / SHRINKING[1]), *SHRINKING)
            self.sizes[axes] *= factors
            self._measure(axes)
            # A bend that does not shrink with the step was noise.
            is_noise = self._bends[axes] > bends[axes] * factors
            self.sizes[axes[is_noise]] /= factors[is_noise]
            is_open[axes[is_noise]] = False
            self._measure(axes[is_noise])

    def _grow_small(self) -> None:
        """A start that is nearly zero shows as an f that is straight, or level, far beyond it."""
        first = self.sizes.copy()
        straight = STRAIGHT_WITH_HESSIAN if self._has_hessian else STRAIGHT
        is_open = ~self._evaluator.box.held(self._x, self.slopes)
        while True:
            share = np.where(self.sizes < TINY, FELT / STRAIGHT, straight)
            is_open &= self._widths * STRAIGHT > self.sizes  # else the box is no far cry
            least = straight * np.maximum(np.abs(self.slopes), share * self._worth)
            if not (axes := np.flatnonzero(is_open & (self._bends <= least))).size:
                break
            is_open[axes] = self._grow_once(axes, first[axes])
        self._measure(np.flatnonzero(self.sizes != first))

    def _grow_once(self, axes: NDArray[np.intp], first: Vector) -> Mask:
        """Enlarge these sizes where f allows it, and say where it did."""
        worth, slopes, before = self._worth, self.slopes[axes], self.sizes[axes]
        is_level = (self._bends[axes] == 0) & (np.abs(slopes) <= EPSILON * abs(self._fun))
        growth = np.where(before < NEARLY_ZERO, FAST_GROWTH, GROWTH)
        sizes = np.minimum(before * growth, self._widths[axes])
        expected, (change, bends) = slopes * sizes / before, self._both_ways(axes, sizes)
        bends += np.where(is_level, 0.0, np.abs(change - expected))
        is_steep = (worth > 0) & (bends > GROWTH * np.maximum(worth, np.abs(expected)))
        is_wall = is_steep | ~np.isfinite(bends)
        is_idle = is_level & (bends == 0) & (change == 0) & (worth > 0)
        is_endless = sizes > np.where(is_idle, MOST_IDLE_GROWTH, MOST_GROWTH) * np.maximum(first, 1)
        grows = ~is_wall & ~is_endless
        self.sizes[axes[grows]], self.slopes[axes[grows]] = sizes[grows], change[grows]
        self._bends[axes[grows]] = bends[grows]
        endless, restored = axes[is_endless], np.where(first < NEARLY_ZERO, 1.0, first)[is_endless]
        self.slopes[endless] *= restored / self.sizes[endless]
        self.sizes[endless] = restored
        return np.asarray(grows)
