"""A first look at f, to learn the size of each variable and the curvature along it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from newton_lab.core.arrays import EPSILON, Vector, generic_direction, largest
from newton_lab.evaluation.differences import central_change, gradient_at
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.noise import measure_noise

# The step of a probe, relative to a size: long, so that noise and an offset in f matter little.
PROBE = 1e-3
GROWTH = 30.0
# Below ZERO a start says nothing of size; below NEARLY_ZERO it counts only if f depends on it.
ZERO, NEARLY_ZERO = 1e-100, 1e-10
# A size is too small if f's bend over it is under this part of its slope. A trust region copes
# with far worse sizes than BFGS does, so with a Hessian fewer probes are worth their cost.
STRAIGHT, STRAIGHT_WITH_HESSIAN = 1e-3, 1e-7


class FirstLook(NamedTuple):
    sizes: Vector
    spans: Vector
    gradient: Vector | None
    noise: float


def first_look(ev, gradient, is_dense) -> FirstLook:
    x = ev.start
    if not is_dense:
        g = gradient(x) if gradient else gradient_at(ev, x)
        sizes = np.full(x.size, largest(x) or 1.0)
        both = (x != 0) & (g != 0)
        spans = sizes
        if both.any() and np.log(np.abs(g * x)[both]).var() < 0.25 * np.log(np.abs(g[both])).var():
            spans = sizes = np.where(x != 0, np.abs(x), np.exp(np.log(np.abs(x[both])).mean()))
        return FirstLook(sizes, spans / np.sqrt(largest(g * spans) or 1.0) * 0.5, g, 0.0)
    survey = Survey(ev)
    if gradient:
        return FirstLook(survey.sizes, survey.root(), None, 0.0)
    move = 1e-7 * generic_direction(x.size) * survey.sizes
    mismatch = abs(ev.value(ev.box.move(x, move)) - ev.start_fun - survey.gradient @ move)
    if mismatch > 1e3 * EPSILON * abs(ev.start_fun) + 1e-3 * largest(survey.gradient * move):
        noise = measure_noise(ev, x, survey.sizes).level
        if noise > 1e3 * EPSILON * abs(ev.start_fun):
            return FirstLook(survey.sizes, survey.root(), None, noise)
    return FirstLook(survey.sizes, survey.root(), survey.gradient, 0.0)


class Survey:
    """The start value of a variable is taken for its size, unless f says otherwise.

    Over one size, f changes by `_slopes` to first order and by `_bends`/2 to second order.
    """

    def __init__(self, objective: Evaluator) -> None:
        x, calls = objective.start, objective
        self._objective, self._x, self._fun = objective, x, objective.value(x)
        self._sizes = np.where(np.abs(x) < ZERO, 1.0, np.abs(x))
        self._slopes, self._bends = np.zeros((2, x.size))
        axes = np.arange(x.size)
        if calls.has_gradient and not calls.has_hessian:
            # Only a variable whose size is in doubt is worth an evaluation.
            self._slopes = objective.gradient(x) * self._sizes
            self._bends = effects = np.abs(self._slopes)
            is_weak = (effects <= STRAIGHT * effects.max()) & (effects > 0)
            axes = np.flatnonzero(is_weak | (np.abs(x) < STRAIGHT))
        self._measure(axes)
        self._shrink_zeros()
        # Where a tiny start hardly moves f, its bend may be noise: ask again over half of its size.
        raw = np.abs(self._slopes) + PROBE * self._bends
        faint = np.flatnonzero((self._sizes < STRAIGHT) & (raw < STRAIGHT * raw.max()) & (x != 0))
        first, second = self._both_ways(faint, self._sizes[faint] / 2)
        self._slopes[faint], self._bends[faint] = 2 * first, 4 * second
        self._grow_small()
        self._slopes, self._bends = np.nan_to_num([self._slopes, self._bends], posinf=0, neginf=0)
        self.sizes, self.gradient = self._sizes, self._slopes / self._sizes

    def root(self) -> Vector:
        slopes = np.abs(self._slopes)
        share = 0.03 if self._objective.has_gradient else 1.0
        stiffness = slopes + 0.03 * slopes.max() + share * self._bends
        if not stiffness.any():
            return self._sizes
        return self._sizes / np.sqrt(np.maximum(stiffness, 1e-8 * stiffness.max()))

    @property
    def _worth(self) -> float:
        """The most that f seems to gain by one variable moving within its size."""
        slopes = np.abs(self._slopes)
        gains = np.where(self._bends > slopes, slopes * (slopes / self._bends), slopes)
        return float(np.max(gains, where=np.isfinite(gains), initial=0))

    def _along(self, axes: NDArray[np.intp], steps: Vector) -> Vector:
        points = np.repeat(self._x[None], axes.size, axis=0)
        points[np.arange(axes.size), axes] += steps
        return self._objective.values(points)

    def _both_ways(self, axes: NDArray[np.intp], steps: Vector) -> tuple[Vector, Vector]:
        """The first difference, and the magnitude of the second."""
        up, down = self._along(np.tile(axes, 2), np.concatenate([steps, -steps])).reshape(
            2, axes.size
        )
        second = (up - self._fun) + (down - self._fun)
        return central_change(self._fun, up, down), self._above_rounding(second)

    def _above_rounding(self, second: Vector) -> Vector:
        return np.where(np.abs(second) < 8 * EPSILON * abs(self._fun), 0.0, np.abs(second))

    def _measure(self, axes: NDArray[np.intp]) -> None:
        objective, sizes = self._objective, self._sizes[axes]
        if not objective.has_gradient:
            first, second = self._both_ways(axes, PROBE * sizes)
            self._slopes[axes], self._bends[axes] = first / PROBE, second / PROBE**2
            return
        slopes = self._slopes[axes] = objective.gradient(self._x)[axes] * sizes
        if objective.has_hessian:
            self._bends[axes] = np.abs(objective.hessian(self._x).diagonal()[axes]) * sizes**2
        else:
            excess = self._along(axes, PROBE * sizes) - self._fun - PROBE * slopes
            self._bends[axes] = self._above_rounding(2 * excess) / PROBE**2

    def _shrink_zeros(self) -> None:
        """A zero has no size. 1 is too much if f bends far more over it than there is to gain."""
        is_open = np.abs(self._x) < ZERO
        for _ in range(20):
            bends, worth = self._bends.copy(), self._worth or abs(self._fun)
            is_too_large = np.isinf(bends) | ((bends > 1e3 * worth) & (worth > 0))
            if not (axes := np.flatnonzero(is_open & is_too_large)).size:
                return
            factors = np.clip(np.sqrt(10 * worth / bends[axes]), 1e-3, 0.1)
            self._sizes[axes] *= factors
            self._measure(axes)
            # A bend that does not shrink with the step was noise.
            is_noise = self._bends[axes] > bends[axes] * factors
            self._sizes[axes[is_noise]] /= factors[is_noise]
            is_open[axes[is_noise]] = False
            self._measure(axes[is_noise])

    def _grow_small(self) -> None:
        """A start that is nearly zero shows as an f that is straight, or level, far beyond it."""
        calls, first = self._objective, self._sizes.copy()
        straight = STRAIGHT_WITH_HESSIAN if calls.has_hessian and calls.has_gradient else STRAIGHT
        is_open = np.ones(first.size, dtype=bool)
        if calls.has_gradient:
            # An exact zero is no failure to see: f does not depend on the variable yet.
            is_open = (first < NEARLY_ZERO) | (self._slopes != 0) | (self._bends != 0)
        while True:
            least = straight * np.maximum(
                np.abs(self._slopes),
                np.where(self._sizes < 1e-3 * STRAIGHT, 0.1, straight) * self._worth,
            )
            if not (axes := np.flatnonzero(is_open & (self._bends <= least))).size:
                break
            is_open[axes] = self._grow_once(axes, first[axes])
        self._measure(np.flatnonzero(self._sizes != first))

    def _grow_once(self, axes: NDArray[np.intp], first: Vector) -> NDArray[np.bool_]:
        """Enlarge these sizes where f allows it, and say where it did."""
        worth, slopes = self._worth, self._slopes[axes]
        is_level = (self._bends[axes] == 0) & (np.abs(slopes) <= EPSILON * abs(self._fun))
        growth = np.where(is_level & (self._sizes[axes] < NEARLY_ZERO), 1e4, GROWTH)
        sizes, expected = self._sizes[axes] * growth, slopes * growth
        change, bends = self._both_ways(axes, sizes)
        bends += np.where(is_level, 0.0, np.abs(change - expected))
        is_wall = ~np.isfinite(bends)
        is_wall |= (worth > 0) & (bends > GROWTH * np.maximum(worth, np.abs(expected)))
        # Where no other variable moves f either, it is worth looking much further.
        is_idle = is_level & (bends == 0) & (change == 0) & (worth > 0)
        is_endless = sizes > np.where(is_idle, 10, 1e12) * np.maximum(first, 1)
        grows = ~is_wall & ~is_endless
        self._sizes[axes[grows]], self._slopes[axes[grows]] = sizes[grows], change[grows]
        self._bends[axes[grows]] = bends[grows]
        endless, restored = axes[is_endless], np.where(first < NEARLY_ZERO, 1.0, first)[is_endless]
        self._slopes[endless] *= restored / self._sizes[endless]
        self._sizes[endless] = restored
        return np.asarray(grows)
