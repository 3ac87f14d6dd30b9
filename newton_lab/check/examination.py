"""What one end check has learnt, the ways to learn more, and the findings that it can end in."""

import functools
import math
from collections.abc import Iterator

import attrs

from newton_lab.check import messages
from newton_lab.check.derivatives import LEEWAY, find_wrong_gradient
from newton_lab.check.finding import Finding
from newton_lab.check.gauge import Gauge
from newton_lab.check.rays import FarTest, Texture
from newton_lab.check.restart import restarts
from newton_lab.check.sizes import felt_sizes
from newton_lab.core.arrays import Array, Vector
from newton_lab.core.status import Verdict
from newton_lab.models.dense import DenseModel
from newton_lab.models.measure import FIT, Quadratic, Site, Source, measure

# Newton's step is tried at these parts of itself, and counts if it gains this part of its promise.
TRIED_PARTS, KEPT_PROMISE = (1, 1 / 4, 1 / 16), 0.1


class Examination:
    """A stage of the check ends in a finding; or in None, with a better gauge to try again."""

    def __init__(self, gauge: Gauge) -> None:
        self.gauge, self.guide, self.axes = gauge, gauge.guide, gauge.guide.axes
        self.model: Quadratic | None = None
        self._knows_sizes = False

    @property
    def site(self) -> Site:
        return self.gauge.site

    def models(self, axes: Array) -> Iterator[Quadratic]:
        """Ever better ones. Each is `model` from when it is given."""
        self.model = None
        for model in measure(self.site, axes):
            self.model = model
            yield model

    def go_closer(self, model: Quadratic, axes: Array | None) -> bool:
        """Take a finer gauge, and measure next along `axes`; say whether there was one."""
        if closer := self.gauge.closer(model):
            self.gauge, self.axes = closer, axes
        return closer is not None

    def learn_noise(self) -> bool:
        """Measure the noise, once; say whether what was measured before is spoilt by it."""
        before = self.gauge
        self.gauge = before.with_noise()
        return self.site.rise > 2 * before.site.rise or self.gauge.margin > FIT * before.margin

    def learn_sizes(self, test: FarTest) -> bool:
        """Enlarge the sizes over which f hardly changes, once; say whether there were any."""
        if self._knows_sizes:
            return False
        self._knows_sizes, sizes = True, felt_sizes(test)
        if have_grown := bool((sizes > self.site.sizes).any()):
            self.gauge, self.axes = attrs.evolve(self.gauge, sizes=sizes), None
        return have_grown

    def distrust(self) -> Finding | None:
        """Go without the best derivative, which does not describe f; or accuse it."""
        site = self.site
        is_on_trial = site.source is Source.GRADIENT and self.guide.doubts_gradient
        # Where the slope vanishes any error is large beside it, so only its effect on x counts.
        complaint = is_on_trial and find_wrong_gradient(site.evaluator, site.x, site.sizes, LEEWAY)
        if complaint:
            return self.finding(messages.wrong_gradient(complaint))
        keeps_gradient = site.source is Source.HESSIAN and site.evaluator.has_gradient
        self.gauge = attrs.evolve(self.gauge, source=Source(keeps_gradient))
        return None

    def newton_step_gains(self, model: Quadratic) -> Finding | None:
        site, firm = self.site, model.firm(self.site.sizes)
        step, promise = firm.step, firm.decrease
        distance = float(site.lengths(step))
        alphas = [part / max(1.0, distance) for part in TRIED_PARTS]
        # The last trial lies within the steps that the model was measured with.
        alphas[-1] = min(alphas[-1], math.sqrt(model.rise / (promise or math.inf)))
        for alpha in alphas:
            lower = site.evaluator.box.move(site.x, alpha * step)
            gain = site.fun - site.evaluator.value(lower)
            if gain > max(site.noise, KEPT_PROMISE * alpha * promise) and (lower != site.x).any():
                return self.finding(messages.short_of_minimum(distance, promise), lower)
        return None

    def rough(self, shape: Texture) -> Finding:
        lowest, is_better, has_returned, margin = restarts(self.gauge, shape.is_kink)
        if is_better:
            verdict = messages.rough_slope(self.site.fun - self.site.evaluator.value(lowest))
        elif shape is Texture.EDGE or (shape is Texture.WALL and not self.guide.search):
            verdict = messages.at_edge(shape is Texture.WALL)
        else:
            verdict = messages.rough_minimum(margin) if has_returned else messages.unconfirmed()
        return self.finding(verdict, None if lowest is self.site.x else lowest, is_rough=True)

    def parabolic(self, model: Quadratic) -> Finding:
        return self.success(messages.minimum(float(self.site.lengths(model.step)), model.decrease))

    def success(self, verdict: Verdict) -> Finding:
        if self.gauge.is_very_noisy and self.gauge.has_lost_digits():
            return self.finding(messages.pit(self.site.noise))
        if self.gauge.is_noisy and not verdict.undetermined:
            verdict = messages.minimum_within_noise(self.site.noise)
        return self.finding(verdict)

    def finding(
        self, verdict: Verdict, lower: Vector | None = None, is_rough: bool = False
    ) -> Finding:
        site, model, noise = self.site, self.model, self.gauge.noise or 0.0
        best = self.guide.model
        if model and model.is_definite and len(model.axes) == site.free.sum():
            best = DenseModel(model.axes)
        gradient = functools.partial(model.gradient_near, site) if model else None
        verdict = verdict._replace(inverse=best.times if best else None, gradient=gradient)
        return Finding(site, verdict, noise, model, lower, is_rough)
