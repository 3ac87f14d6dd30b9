"""The scales of the end check: how far f is to rise over a step, and what counts as no change."""

from __future__ import annotations

import functools
import math

import attrs
import numpy as np

from newton_lab.check.finding import Guide
from newton_lab.check.rays import FURTHER, SIGNIFICANT, FarTest
from newton_lab.core.arrays import EPSILON, Vector, every
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.noise import measure_noise, rounding
from newton_lab.models.measure import Quadratic, Site, Source

# x counts as a minimiser within eps of one, or within this: four digits of each variable.
NEAR_ENOUGH = 1e-4
# The height of f is the lesser of |f| and its fall so far. A step is to raise f by this part of it.
# Where f tends to zero, that would drown in the rounding of x, and the second part is taken.
RISE, RISE_IF_VANISHING = 1e-7, 1e-2
# Or by this many times the noise, times √n, if that is more: then eigenvalues are good to a tenth.
OVER_NOISE = 15.0
# A fall by less than this part of the height is no fall.
NEGLIGIBLE = 1e-10
# f is noisy if its noise is over this part of its relief, and this many times its rounding. It is
# very noisy if a kink can no longer be told from it.
NOISY, ABOVE_ROUNDING, VERY_NOISY = 1e-9, 1e3, 1e-5
# Two measurements of the same noise differ by less than this factor.
NOISIER = 10.0
# The relief is the height; or where f tends to zero, this part of its fall.
LEAST_RELIEF = 1e-6
# f has vanished when it has lost all the digits of its fall. A far start makes any polynomial look
# so, and therefore no more of the fall counts than this.
MOST_FALL = 1e3
# The far test lies four Newton steps out, so that an inflection cannot pass for a minimum, and at
# least twice as far as the model's own steps. These are the rises that go with that.
PAST_MINIMUM, PAST_STEPS = 16.0, 4.0
# A coordinate of the minimum is zero if it is within this part of what Newton's step may move it.
AS_ZERO = 0.1
# A variable within this part of its size from a bound leaves no room for differences.
ON_BOUND = 1e-6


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
        height = abs(fun) if guide.origin is None else min(abs(fun), abs(guide.gain))
        fine = height * (RISE_IF_VANISHING if guide.is_vanishing else RISE)
        sizes = evaluator.sizes(x) if guide.sizes is None else guide.sizes
        source = Source(evaluator.has_gradient and guide.source > Source.VALUES)
        if evaluator.has_curvature and guide.source is Source.HESSIAN:
            source = Source.HESSIAN
        return Gauge(evaluator, x, fun, guide, max(eps, NEAR_ENOUGH), height, fine, sizes, source)

    @functools.cached_property
    def site(self) -> Site:
        noise = self.noise or rounding(self.fun)
        rise = max(self.fine, OVER_NOISE * math.sqrt(self.x.size) * noise)
        free = self.evaluator.box.clearance(self.x) > ON_BOUND * self.sizes
        return Site(self.evaluator, self.x, self.fun, self.sizes, free, noise, rise, self.source)

    @property
    def origin(self) -> Vector:
        return 0 * self.x if self.guide.origin is None else self.guide.origin

    @property
    def margin(self) -> float:
        return max(SIGNIFICANT * self.site.noise, NEGLIGIBLE * self.height)

    @property
    def relief(self) -> float:
        return max(self.height, LEAST_RELIEF * abs(self.guide.gain))

    @property
    def is_noisy(self) -> bool:
        return self.site.noise > max(ABOVE_ROUNDING * rounding(self.fun), NOISY * self.relief)

    @property
    def is_very_noisy(self) -> bool:
        return self.is_noisy and self.site.noise > VERY_NOISY * self.relief

    def with_noise(self) -> Gauge:
        if self.noise is not None:
            return self
        noise = measure_noise(self.evaluator, self.x, self.sizes, self.margin / SIGNIFICANT)
        measured = attrs.evolve(self, noise=noise.level)
        return attrs.evolve(measured, fun=noise.smooth) if measured.is_noisy else measured

    def has_lost_digits(self) -> bool:
        """Whether f is far noisier than it was at the start, so that rounding may dig pits."""
        evaluator, origin, noise = self.evaluator, self.guide.origin, self.site.noise
        if origin is None or noise <= ABOVE_ROUNDING * rounding(self.fun):
            return False
        sizes = evaluator.sizes(origin)
        first = self.guide.first_noise or measure_noise(evaluator, origin, sizes).level
        growth = max(1.0, abs(self.fun / (evaluator.value(origin) or self.fun or 1)))
        return noise > ABOVE_ROUNDING * growth * first

    def pit_at(self, lower: Vector) -> float | None:
        """The noise at a point that is lower only because f has lost more digits there."""
        evaluator, harmless = self.evaluator, NOISIER * self.site.noise
        noise = measure_noise(evaluator, lower, self.sizes, harmless).level
        is_pit = noise > harmless and self.fun - evaluator.value(lower) < SIGNIFICANT * noise
        return noise if is_pit else None

    def closer(self, model: Quadratic) -> Gauge | None:
        """A finer gauge that is still above the noise and past the model's minimum, if any."""
        past = model.decrease * PAST_MINIMUM / FURTHER**2
        fine = max(self.fine / FURTHER**4, past, ABOVE_ROUNDING * self.site.noise)
        return attrs.evolve(self, fine=fine) if fine < self.fine / FURTHER else None

    def is_near(self, model: Quadratic, is_parabola: bool = False) -> bool:
        """Whether the model's minimum is as good as x, in f or else in every variable."""
        step, decrease = model.step, model.decrease
        if self._is_noise(decrease) or decrease <= RISE * self.height:
            return True
        sizes = self.sizes
        if is_parabola and decrease > self._vanished:
            # The minimum is well placed, so only a coordinate of zero needs a size from elsewhere.
            doubt = math.sqrt(2 * decrease) * np.linalg.norm(model.axes, axis=0)
            sizes = np.where(np.abs(self.x + step) <= AS_ZERO * doubt, sizes, np.abs(self.x))
        return every(np.abs(step) <= self.tolerance * sizes)

    def is_done(self, model: Quadratic, is_parabola: bool = False) -> bool:
        """The same, and as near as the run aims to come."""
        is_enough, decrease = self.guide.is_enough, model.decrease
        if is_enough and not (self._is_noise(decrease) or is_enough(model.step, decrease)):
            return False
        return self.is_near(model, is_parabola)

    def margin_beside(self, model: Quadratic) -> float:
        """What a near minimum still has to gain must not count as a way down."""
        return self.margin + (2 * model.decrease + self._vanished if self.is_done(model) else 0)

    def far_test(self, model: Quadratic) -> FarTest:
        past = PAST_MINIMUM * model.decrease if self.is_done(model) else 0.0
        rise = max(FURTHER**2 * self.fine, PAST_STEPS * max(model.rise, self.site.rise), past)
        return FarTest(self.site, model.principal(self.sizes), rise)

    def _is_noise(self, gain: float) -> bool:
        return gain <= self.site.noise * (1 if self.is_noisy else SIGNIFICANT)

    @property
    def _vanished(self) -> float:
        return EPSILON * min(abs(self.guide.gain), MOST_FALL)
