"""Is x a local minimiser? docs/results.md gives the rules; all evidence is measured at x."""

import functools
import math

import attrs
import numpy as np

from newton_lab.check import bounds, messages, subspace
from newton_lab.check.derivatives import LEEWAY, find_wrong_gradient
from newton_lab.check.finding import Finding, Guide
from newton_lab.check.gauge import ABOVE_ROUNDING, NEAR_ENOUGH, Gauge
from newton_lab.check.profile import CLEARLY, Outlook, Stop, outlook
from newton_lab.check.rays import FURTHER, FarTest, Texture, generic_texture
from newton_lab.check.restart import restarts
from newton_lab.check.sizes import felt_sizes
from newton_lab.core.arrays import Vector, every
from newton_lab.core.status import Status, Verdict
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.models.dense import DenseModel
from newton_lab.models.frame import restricted
from newton_lab.models.measure import FIT, Quadratic, Site, Source, measure

# Newton's step is tried at these parts of itself, and counts if it gains this part of its promise.
TRIED_PARTS, KEPT_PROMISE = (1, 1 / 4, 1 / 16), 0.1
# Where noise is over this part of the relief, a level stretch may be any slope.
BLURRED = 1e-4
# Over ten times the distance a slope falls ten times as far, and a saddle a hundred.
SLOPE_SHARE = 0.05


def examine(evaluator: Evaluator, x: Vector, eps: float, guide: Guide) -> Finding:
    """The end check."""
    return _Examination(Gauge.at(evaluator, x, eps, guide)).run()


class _Examination:
    """One check. A stage ends in a finding; or in None, with a better gauge to try again."""

    def __init__(self, gauge: Gauge) -> None:
        self._gauge, self._guide, self._axes = gauge, gauge.guide, gauge.guide.axes
        self._model: Quadratic | None = None
        self._knows_sizes = False

    @property
    def _site(self) -> Site:
        return self._gauge.site

    def run(self) -> Finding:
        if self._guide.is_noisy:
            self._learn_noise()
        found = self._rough_at_once() if self._guide.is_rough and self._site.free.any() else None
        while found is None:
            found = self._in_free_variables()
            if found and found.verdict.status is Status.CONVERGED and not every(self._site.free):
                found = found if found.is_rough else self._at_bounds(found)
        gauge, lower = self._gauge, found.lower
        if lower is not None and gauge.has_lost_digits() and (noise := gauge.pit_at(lower)):
            moved = self._site.moved_by((lower - gauge.x)[None])
            return self._finding(messages.brink(noise, self._site.evaluator.named(moved)))
        return found

    def _rough_at_once(self) -> Finding | None:
        """A descent that was in trouble may stand on a kink, where a model is a waste."""
        if self._gauge.is_very_noisy or not (shape := generic_texture(self._site)).is_rough:
            return None
        if shape.may_be_noise and self._learn_noise():
            return self._rough_at_once()
        return self._rough(shape)

    def _in_free_variables(self) -> Finding | None:
        gauge, site, self._model = self._gauge, self._site, None
        if not site.free.any():
            return self._finding(messages.corner())
        if not (is_whole := subspace.is_whole(site, self._guide)):
            axes = subspace.suspect_axes(site, self._guide)
        else:
            axes = site.coordinates() if self._axes is None else restricted(self._axes, ~site.free)
        for self._model in measure(site, axes):
            if not gauge.is_done(self._model) and (found := self._newton_step_gains(self._model)):
                return found
        if (model := self._model) is None:
            return self._explain(generic_texture(site), None)
        test = gauge.far_test(model)
        if gauge.is_done(model, is_parabola=True) and self._is_parabola(model, test):
            return self._parabolic(model)
        if self._may_sharpen(model) and (found := self._newton_step_gains(model)):
            return found
        if is_whole and not every(test.in_reach) and self._learn_sizes(test):
            return None
        return self._explain(test.texture(), test)

    def _may_sharpen(self, model: Quadratic) -> bool:
        """The test must reach past the model's minimum, so a step nearer lets it be made closer by.

        Where f tends to zero that would never end.
        """
        site, guide = self._site, self._guide
        if site.source is not Source.HESSIAN or guide.is_enough is None or guide.is_vanishing:
            return False
        return model.is_definite and model.decrease > ABOVE_ROUNDING * site.noise

    def _newton_step_gains(self, model: Quadratic) -> Finding | None:
        site, firm = self._site, model.firm(self._site.sizes)
        step, promise = firm.step, firm.decrease
        distance = float(site.lengths(step))
        alphas = [part / max(1.0, distance) for part in TRIED_PARTS]
        # The last trial lies within the steps that the model was measured with.
        alphas[-1] = min(alphas[-1], math.sqrt(model.rise / (promise or math.inf)))
        for alpha in alphas:
            lower = site.evaluator.box.move(site.x, alpha * step)
            gain = site.fun - site.evaluator.value(lower)
            if gain > max(site.noise, KEPT_PROMISE * alpha * promise) and (lower != site.x).any():
                return self._finding(messages.short_of_minimum(distance, promise), lower)
        return None

    def _is_parabola(self, model: Quadratic, test: FarTest) -> bool:
        """Derivatives hold at x itself, so their model may also be tested closer by."""
        gauge, is_exact = self._gauge, self._site.source is Source.HESSIAN
        while not (test.holds and (gauge is self._gauge or is_exact or test.holds_on_longest)):
            if not (gauge.source and (closer := gauge.closer(model))):
                return False
            gauge, test = closer, closer.far_test(attrs.evolve(model, rise=0.0))
        return True

    def _explain(self, shape: Texture, test: FarTest | None) -> Finding | None:
        """Why f is not the model's parabola: noise, a kink, a wrong derivative, or its shape."""
        if (shape.may_be_noise or test is None) and self._learn_noise():
            return None
        if test and (shape is Texture.SMOOTH or (shape.is_rough and self._gauge.is_very_noisy)):
            return self._profiles(test)
        if shape.is_rough:
            return self._rough(shape)
        return self._distrust() if self._site.source else self._rough(Texture.EDGE)

    def _learn_noise(self) -> bool:
        """Measure the noise, once; say whether what was measured before is spoilt by it."""
        before = self._gauge
        self._gauge = before.with_noise()
        return self._site.rise > 2 * before.site.rise or self._gauge.margin > FIT * before.margin

    def _learn_sizes(self, test: FarTest) -> bool:
        """Enlarge the sizes over which f hardly changes, once; say whether there were any."""
        if self._knows_sizes:
            return False
        self._knows_sizes, sizes = True, felt_sizes(test)
        if have_grown := bool((sizes > self._site.sizes).any()):
            self._gauge, self._axes = attrs.evolve(self._gauge, sizes=sizes), None
        return have_grown

    def _distrust(self) -> Finding | None:
        """Go without the best derivative, which does not describe f; or accuse it."""
        site = self._site
        is_on_trial = site.source is Source.GRADIENT and self._guide.doubts_gradient
        # Where the slope vanishes any error is large beside it, so only its effect on x counts.
        if is_on_trial and (
            complaint := find_wrong_gradient(site.evaluator, site.x, site.sizes, LEEWAY)
        ):
            return self._finding(messages.wrong_gradient(complaint))
        keeps_gradient = site.source is Source.HESSIAN and site.evaluator.has_gradient
        self._gauge = attrs.evolve(self._gauge, source=Source(keeps_gradient))
        return None

    def _rough(self, shape: Texture) -> Finding:
        lowest, is_better, has_returned, margin = restarts(self._gauge, shape.is_kink)
        if is_better:
            verdict = messages.rough_slope(self._site.fun - self._site.evaluator.value(lowest))
        elif shape is Texture.EDGE or (shape is Texture.WALL and not self._guide.search):
            verdict = messages.at_edge(shape is Texture.WALL)
        else:
            verdict = messages.rough_minimum(margin) if has_returned else messages.unconfirmed()
        return self._finding(verdict, None if lowest is self._site.x else lowest, is_rough=True)

    def _profiles(self, test: FarTest) -> Finding | None:
        model = self._model
        assert model is not None
        if model.is_definite and not self._site.source:
            # Values see a valley's bend as curvature, and less of it from closer by.
            if self._learn_noise():
                return None
            if closer := self._gauge.closer(model):
                self._gauge, self._axes = closer, test.model.axes
                return None
        gauge, margin = self._gauge, self._gauge.margin_beside(model)
        is_vanishing = abs(gauge.fun) < CLEARLY / 2 * margin and not gauge.is_noisy
        doubts = test.doubts(3 * CLEARLY * margin * is_vanishing)
        if not len(doubts.moves):
            found = None if gauge.is_done(model, True) else self._newton_step_gains(model)
            return found or (self._parabolic(model) if gauge.is_near(model) else self._unsure())
        seen = outlook(gauge, doubts, margin, is_vanishing)
        if seen.wall is not None:
            return self._rough(
                Texture.EDGE if gauge.evaluator.is_undefined(seen.wall) else Texture.WALL
            )
        if seen.lower:
            return self._way_down(seen.lower, test.rise)
        if seen.level or seen.one_sided:
            return self._level(seen, is_constant=not len(doubts.firm))
        return self._rises_every_way(model, margin)

    def _rises_every_way(self, model: Quadratic, margin: float) -> Finding | None:
        """If the model bends down, that is noise, or the profiles have stepped over a well."""
        bends_down = (model.bends == -1).any() and not self._guide.is_vanishing
        if bends_down and self._learn_noise():
            return None
        gauge = self._gauge
        if bends_down and (closer := gauge.closer(model)):
            self._gauge = closer
            return None
        if bends_down and self._site.source:
            return self._distrust()
        if gauge.is_near(model):
            return self._success(messages.flat_bottom(margin))
        return self._unsure()

    def _level(self, seen: Outlook, is_constant: bool) -> Finding:
        """A set of minima, unless f may as well be falling along it."""
        gauge, site = self._gauge, self._site
        moved = site.moved_by(np.array(seen.one_sided or seen.level))
        is_constant &= bool(moved.all()) and not self._guide.gain
        is_blurred = gauge.is_noisy and site.noise > BLURRED * gauge.relief
        variables = site.evaluator.named(moved)
        if seen.one_sided or is_constant or is_blurred:
            return self._finding(messages.plateau(site.evaluator.value(site.x), variables))
        return self._success(messages.set_of_minima(variables))

    def _unsure(self) -> Finding | None:
        """The model promises a gain that is not to be found."""
        if self._learn_noise():
            return None
        if self._gauge.is_noisy:
            return self._success(messages.minimum_within_noise(self._site.noise))
        if self._site.source:
            return self._distrust()
        found = self._rough(Texture.KINK)
        return (
            self._finding(messages.unconfirmed())
            if found.verdict.status is Status.CONVERGED
            else found
        )

    def _at_bounds(self, found: Finding) -> Finding | None:
        """x is a minimum in the free variables, so it remains to ask the others."""
        gauge, site, model = self._gauge, self._site, self._model
        holds = bounds.holds(gauge, model.decrease if model else 0.0)
        if (lower := bounds.snapped(gauge, holds)) is not None and self._guide.is_enough:
            return self._finding(
                messages.still_falling(0.0, float(site.lengths(lower - site.x))), lower
            )
        if not bounds.is_borne_out(site, holds):
            return None if self._learn_noise() else self._distrust()
        axes = np.empty((0, site.x.size)) if model is None else model.firm(site.sizes).axes
        seen = bounds.look_inward(
            gauge, holds, axes, gauge.margin_beside(model) if model else gauge.margin
        )
        if seen.lower:
            return self._way_down(seen.lower, site.rise)
        return (
            self._level(seen, is_constant=model is None and not holds.firm.any())
            if seen.level
            else found
        )

    def _way_down(self, stop: Stop, rise: float) -> Finding | None:
        if -stop.change < FURTHER**2 * rise and self._learn_noise():
            return None
        site, model = self._site, self._model
        unit = (stop.x - site.x) / site.lengths(stop.x - site.x)
        (near, far), (_, behind) = -site.changes(np.outer([NEAR_ENOUGH, 10 * NEAR_ENOUGH], unit))
        if (
            model and site.lengths(model.step) > self._gauge.tolerance
        ) or near >= SLOPE_SHARE * far >= 0:
            return self._finding(messages.still_falling(-stop.change, stop.distance), stop.x)
        is_top = (
            model and (model.bends == -1).sum() == site.x.size and behind >= -self._gauge.margin
        )
        return self._finding(
            (messages.maximum if is_top else messages.saddle)(-stop.change), stop.x
        )

    def _parabolic(self, model: Quadratic) -> Finding:
        return self._success(
            messages.minimum(float(self._site.lengths(model.step)), model.decrease)
        )

    def _success(self, verdict: Verdict) -> Finding:
        if self._gauge.is_very_noisy and self._gauge.has_lost_digits():
            return self._finding(messages.pit(self._site.noise))
        if self._gauge.is_noisy and not verdict.undetermined:
            verdict = messages.minimum_within_noise(self._site.noise)
        return self._finding(verdict)

    def _finding(
        self, verdict: Verdict, lower: Vector | None = None, is_rough: bool = False
    ) -> Finding:
        site, model, noise = self._site, self._model, self._gauge.noise or 0.0
        best = self._guide.model
        if model and model.is_definite and len(model.axes) == site.free.sum():
            best = DenseModel(model.axes)
        gradient = functools.partial(model.gradient_near, site) if model else None
        verdict = verdict._replace(inverse=best.times if best else None, gradient=gradient)
        return Finding(
            site=site,
            verdict=verdict,
            noise=noise,
            model=model,
            lower=lower,
            is_rough=is_rough,
        )
