"""Is x a local minimiser? docs/results.md gives the rules; all evidence is measured at x."""

import math

import attrs
import numpy as np

from newton_lab.check import messages, subspace
from newton_lab.check.derivatives import find_wrong_gradient
from newton_lab.check.finding import Finding, Guide
from newton_lab.check.gauge import Gauge
from newton_lab.check.profile import Stop, outlook
from newton_lab.check.rays import FarTest, Texture, felt_sizes, generic_texture
from newton_lab.check.restart import restarts
from newton_lab.core.arrays import Array, Vector
from newton_lab.core.status import Status, Verdict
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.models.measure import Quadratic, Site, Source, measure

# A step counts if it gains this part of what the model promised for it.
KEPT_PROMISE = 0.1


def examine(evaluator: Evaluator, x: Vector, eps: float, guide: Guide) -> Finding:
    """The end check."""
    return _Examination(Gauge.at(evaluator, x, eps, guide)).run()


class _Examination:
    """One check. Each attempt ends in a finding, or in a better `gauge` and another attempt."""

    def __init__(self, gauge: Gauge) -> None:
        self._gauge, self._guide = gauge, gauge.guide
        self._axes: Array | None = gauge.guide.axes
        self._model: Quadratic | None = None
        self._knows_sizes = False

    @property
    def _site(self) -> Site:
        return self._gauge.site

    @property
    def _is_whole(self) -> bool:
        return self._guide.is_whole or subspace.is_whole(self._site)

    def run(self) -> Finding:
        if self._guide.is_noisy:
            self._learn_noise()
        found = self._rough_at_once() if self._guide.is_rough else None
        while found is None:
            found = self._attempt()
        return found

    def _rough_at_once(self) -> Finding | None:
        """A descent that was in trouble may stand on a kink, where a model is a waste."""
        if self._gauge.is_very_noisy:
            return None
        shape = generic_texture(self._site)
        if shape.is_rough and shape is not Texture.KINK and self._learn_noise():
            return self._rough_at_once()
        return self._rough(shape) if shape.is_rough else None

    def _attempt(self) -> Finding | None:
        site, self._model = self._site, None
        if not self._is_whole:
            self._axes = subspace.suspect_axes(site, self._guide, True)
        for self._model in measure(site, site.coordinates() if self._axes is None else self._axes):
            is_open = (
                self._guide.is_enough
                and not self._model.is_definite
                and self._model.held_to(site.sizes).newton()[1]
                > 64 * self._model.rise + self._gauge.margin_beside(self._model)
            )
            if (is_open or not self._gauge.is_near(self._model, False)) and (
                found := self._newton_step_gains(self._model)
            ):
                return found
        if (model := self._model) is None:
            return self._explain(generic_texture(site), None)
        test = self._gauge.far_test(model)
        if self._gauge.is_near(model) and self._is_parabola(model, test):
            return self._parabolic(model)
        if not test.in_reach.all() and self._is_whole and self._learn_sizes(test):
            return None
        return self._explain(test.texture(), test)

    def _is_parabola(self, model: Quadratic, test: FarTest) -> bool:
        """Derivatives hold at x itself, so their model may also be tested closer by."""
        gauge = self._gauge
        while not test.holds():
            if not (gauge.source and (closer := gauge.closer(model))):
                return False
            gauge, test = closer, closer.far_test(model._replace(rise=0.0))
        return True

    def _explain(self, shape: Texture, test: FarTest | None) -> Finding | None:
        """Why f is not the model's parabola: noise, a kink, a wrong derivative, or its own shape."""
        if shape is Texture.SMOOTH and test:
            return self._profiles(test)
        if shape not in (Texture.KINK, Texture.OTHER_BEND) and self._learn_noise():
            return None
        if shape.is_rough:
            return (
                self._profiles(test) if test and self._gauge.is_very_noisy else self._rough(shape)
            )
        return self._distrust() if self._site.source else self._rough(Texture.EDGE)

    def _learn_noise(self) -> bool:
        """Measure the noise, once; say whether what was measured before is spoilt by it."""
        before = self._gauge
        self._gauge = before.with_noise()
        return self._site.rise > 2 * before.site.rise or self._gauge.margin > 10 * before.margin

    def _learn_sizes(self, test: FarTest) -> bool:
        """Enlarge the sizes over which f hardly changes, once; say whether there were any."""
        if self._knows_sizes:
            return False
        self._knows_sizes, site = True, self._site
        if ((sizes := felt_sizes(test)) == site.sizes).all():
            return False
        self._gauge = attrs.evolve(self._gauge, sizes=sizes)
        self._axes = test.model.axes if (sizes / site.sizes).max() < 1e3 else None
        return True

    def _distrust(self) -> Finding | None:
        """Go without the best derivative, which does not describe f; or accuse it."""
        site = self._site
        if site.source is Source.GRADIENT and self._guide.doubts_gradient:
            if complaint := find_wrong_gradient(site.evaluator, site.x, site.sizes):
                return self._finding(messages.wrong_gradient(complaint))
        keeps_gradient = site.source is Source.HESSIAN and site.evaluator.has_gradient
        self._gauge = attrs.evolve(self._gauge, source=Source(keeps_gradient))
        return None

    def _newton_step_gains(self, model: Quadratic) -> Finding | None:
        site = self._site
        step, promise = model.newton() if model.is_definite else model.held_to(site.sizes).newton()
        if not promise > 0:
            return None
        distance = float(site.lengths(step))
        longest, measured = 1 / max(1.0, distance), math.sqrt(model.rise / promise)
        for alpha in (longest, longest / 4, min(longest / 16, measured)):
            lower = site.evaluator.box.move(site.x, alpha * step)
            gain = site.fun - site.evaluator.value(lower)
            if gain > max(site.noise, KEPT_PROMISE * alpha * promise) and (lower != site.x).any():
                return self._finding(messages.short_of_minimum(distance, promise), lower)
        return None

    def _parabolic(self, model: Quadratic) -> Finding:
        step, decrease = model.newton()
        return self._success(messages.minimum(float(self._site.lengths(step)), decrease))

    def _rough(self, shape: Texture) -> Finding:
        lowest, is_better, has_returned, margin = restarts(self._gauge, shape.is_kink)
        lower = None if lowest is self._site.x else lowest
        if is_better:
            verdict = messages.rough_slope(self._site.fun - self._site.evaluator.value(lowest))
        elif shape is Texture.EDGE or (shape is Texture.WALL and not self._guide.search):
            verdict = messages.at_edge()
        else:
            verdict = messages.rough_minimum(margin) if has_returned else messages.unconfirmed()
        return self._finding(verdict, lower, is_rough=True)

    def _profiles(self, test: FarTest) -> Finding | None:
        gauge, model = self._gauge, self._model
        assert model is not None
        if model.is_definite and not gauge.source:
            if self._learn_noise():
                return None
            if closer := self._gauge.closer(model):
                self._gauge, self._axes = closer, test.model.axes
                return None
        margin = gauge.margin_beside(model)
        is_vanishing = abs(gauge.fun) < 50 * margin and not gauge.is_noisy
        doubts = test.doubts(300 * margin * is_vanishing)
        if not len(doubts.moves):
            found = None if gauge.is_near(model) else self._newton_step_gains(model)
            return found or (
                self._parabolic(model) if gauge.is_near(model, False, False) else self._unsure()
            )
        lower, wall, level, one_sided = outlook(self._gauge, doubts, margin, is_vanishing)
        if wall is not None:
            return self._rough(Texture.EDGE if gauge.evaluator.is_undefined(wall) else Texture.WALL)
        # A fall or a level stretch means nothing until the noise is known.
        if lower and -lower.change < 64 * test.rise and self._learn_noise():
            return None
        if lower:
            return self._way_down(model, lower)
        is_constant = (
            len(doubts.moves) == gauge.x.size
            and len(level) >= max(2, gauge.x.size)
            and not gauge.guide.gain
        )
        has_run_off = (
            bool(level)
            and self._guide.origin is not None
            and (
                (
                    np.abs(np.array(level)) / gauge.sizes
                    > 0.01 * self._site.lengths(np.array(level))[:, None]
                )
                & (np.abs(gauge.x) > 1e6 * gauge.evaluator.sizes(gauge.origin))
            ).any()
        )
        if (
            one_sided
            or is_constant
            or has_run_off
            or (level and self._gauge.site.noise > 1e-4 * self._gauge.relief > 0)
        ):
            return self._finding(
                messages.plateau(gauge.fun, self._site.moved_by(np.array(one_sided or level)))
            )
        if level:
            return self._success(messages.set_of_minima(self._site.moved_by(np.array(level))))
        return (
            self._success(messages.flat_bottom(margin))
            if gauge.is_near(model, False, False)
            else self._unsure()
        )

    def _unsure(self) -> Finding | None:
        """The model promises a gain that is not to be found."""
        if self._learn_noise():
            return None
        if self._gauge.is_noisy:
            return self._success(messages.minimum_within_noise(self._site.noise))
        if self._site.source:
            return self._distrust()
        found = self._rough(Texture.KINK)
        if found.verdict.status is Status.CONVERGED:
            return self._finding(messages.unconfirmed())
        return found

    def _success(self, verdict: Verdict) -> Finding:
        if self._gauge.is_in_pit():
            return self._finding(messages.pit(self._site.noise))
        if self._gauge.is_noisy and not verdict.undetermined:
            verdict = messages.minimum_within_noise(self._site.noise)
        return self._finding(verdict)

    def _way_down(self, model: Quadratic, stop: Stop) -> Finding:
        site = self._site
        unit = (stop.x - site.x) / site.lengths(stop.x - site.x)
        (near, far), (_, behind) = -site.changes(np.outer([1e-4, 1e-3], unit))
        if site.lengths(model.newton()[0]) > self._gauge.tolerance or near >= 0.05 * far >= 0:
            return self._finding(messages.still_falling(-stop.change, stop.distance), stop.x)
        is_top = (
            (model.bends == -1).all()
            and len(model.axes) == stop.x.size
            and behind >= -self._gauge.margin
        )
        return self._finding(
            (messages.maximum if is_top else messages.saddle)(-stop.change), stop.x
        )

    def _finding(
        self, verdict: Verdict, lower: Vector | None = None, is_rough: bool = False
    ) -> Finding:
        gauge = self._gauge
        return Finding(
            site=gauge.site,
            verdict=verdict,
            noise=gauge.noise or 0.0,
            is_noisy=gauge.is_noisy,
            model=self._model,
            lower=lower,
            is_rough=is_rough,
        )
