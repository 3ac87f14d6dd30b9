"""The scales of the end check: how far f is to rise over a step, and what counts as no change."""

from __future__ import annotations

import functools
import math

import attrs
import numpy as np

from newton_lab.check.finding import Guide
from newton_lab.check.rays import FURTHER, SIGNIFICANT, FarTest
from newton_lab.core.arrays import EPSILON, Vector
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.noise import measure_noise, rounding
from newton_lab.models.measure import Quadratic, Site, Source

# x counts as a minimiser within eps of one, or within this: four digits of each variable.
NEAR_ENOUGH = 1e-4
# The height of f is the lesser of |f| and its fall so far. A step is to raise f by this part of it,
RISE = 1e-7
# or by this many times the noise, times √n, if that is more.
OVER_NOISE = 15.0
# A fall by less than this part of the height is no fall.
NEGLIGIBLE = 1e-10
# f is noisy if its noise is over this part of its height, and far above its rounding. It is very
# noisy if a kink can no longer be told from it.
NOISY, VERY_NOISY, ABOVE_ROUNDING = 1e-9, 1e-5, 1e3
# Where f tends to zero its height says nothing, and this part of its fall stands in.
LEAST_HEIGHT = 1e-6


@attrs.frozen(eq=False, slots=False)
class Gauge:
    """`noise` is None until it has been measured; `fine` is the rise that f's height asks for."""

    evaluator: Evaluator
    x: Vector
    fun: float
    guide: Guide
    tolerance: float
    height: float
    fine: float
    sizes: Vector
    source: Source
    noise: float | None = None

    @staticmethod
    def at(evaluator: Evaluator, x: Vector, eps: float, guide: Guide) -> Gauge:
        fun = evaluator.value(x)
        height = min(abs(fun), math.inf if guide.gain is None else abs(guide.gain))
        fine = height * (1e-2 if guide.is_vanishing else RISE)
        sizes = evaluator.sizes(x) if guide.sizes is None else guide.sizes
        has_hessian = evaluator.has_curvature and guide.source is Source.HESSIAN
        source = Source(2 if has_hessian else evaluator.has_gradient and guide.source > 0)
        return Gauge(evaluator, x, fun, guide, max(eps, NEAR_ENOUGH), height, fine, sizes, source)

    @functools.cached_property
    def site(self) -> Site:
        noise = self.noise or rounding(self.fun)
        rise = max(self.fine, OVER_NOISE * math.sqrt(self.x.size) * noise)
        return Site(self.evaluator, self.x, self.fun, self.sizes, noise, rise, self.source)

    @property
    def origin(self) -> Vector:
        return 0 * self.x if self.guide.origin is None else self.guide.origin

    @property
    def margin(self) -> float:
        return max(SIGNIFICANT * self.site.noise, NEGLIGIBLE * self.height)

    @property
    def relief(self) -> float:
        return max(self.height, LEAST_HEIGHT * abs(self.guide.gain or 0))

    @property
    def is_noisy(self) -> bool:
        return self.site.noise > max(ABOVE_ROUNDING * rounding(self.fun), NOISY * self.relief)

    @property
    def is_very_noisy(self) -> bool:
        return self.is_noisy and self.site.noise > VERY_NOISY * self.relief

    def with_noise(self) -> Gauge:
        if self.noise is not None:
            return self
        noise = measure_noise(
            self.evaluator, self.x, self.sizes, (self.margin + 0 * self._vanished) / SIGNIFICANT
        )
        measured = attrs.evolve(self, noise=noise.level)
        return attrs.evolve(measured, fun=noise.smooth) if measured.is_noisy else measured

    def is_in_pit(self) -> bool:
        """Whether f has lost digits here that it had at the start, so that rounding dug the hole."""
        if self.guide.origin is None or not self.is_very_noisy:
            return False
        evaluator, origin = self.evaluator, self.guide.origin
        before = measure_noise(evaluator, origin, evaluator.sizes(origin)).level
        growth = max(1.0, abs(self.fun / (evaluator.value(origin) or self.fun or 1)))
        return self.site.noise > ABOVE_ROUNDING * growth * before

    def closer(self, model: Quadratic) -> Gauge | None:
        """A finer gauge that is still above the noise and past the model's minimum, if any."""
        fine = max(self.fine / FURTHER**4, model.newton()[1] / 4, ABOVE_ROUNDING * self.site.noise)
        return attrs.evolve(self, fine=fine) if fine < self.fine / FURTHER else None

    def is_near(self, model: Quadratic, is_parabola: bool = True, as_aimed: bool = True) -> bool:
        """Whether the model's minimum is as good as x, in f or else in every variable."""
        step, decrease = model.newton()
        if decrease <= self.site.noise * (1 if self.is_noisy else SIGNIFICANT):
            return True
        if (
            as_aimed
            and self.guide.is_enough is not None
            and not self.guide.is_enough(step, decrease)
        ):
            return False
        if decrease <= RISE * self.height:
            return True
        # A variable that cannot be told from zero has no size but its typical one.
        doubt = np.sqrt(2 * decrease) * np.linalg.norm(model.axes, axis=0)
        is_strict = is_parabola and decrease > self._vanished
        is_zero = np.abs(self.x + step) <= 0.1 * doubt if is_strict else True
        sizes = np.where(is_zero, self.sizes, np.abs(self.x))
        return bool((np.abs(step) <= self.tolerance * sizes).all())

    @property
    def _vanished(self) -> float:
        """Where f tends to zero: all the digits of its fall, and in case that was vast, 1e-13."""
        return EPSILON * min(abs(self.guide.gain or 0), 1e3)

    def margin_beside(self, model: Quadratic) -> float:
        """What a near minimum still has to gain must not count as a way down."""
        if not self.is_near(model, False):
            return self.margin
        return self.margin + 2 * model.newton()[1] + self._vanished

    def far_test(self, model: Quadratic) -> FarTest:
        """It lies past the model's minimum too, so that an inflection cannot pass for one."""
        past = 16 * model.newton()[1] if self.is_near(model, False) else 0.0
        rise = max(FURTHER**2 * self.fine, 4 * max(model.rise, self.site.rise), past)
        return FarTest(self.site, model.principal(self.sizes), rise)
