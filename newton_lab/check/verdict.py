"""Is x a local minimiser? docs/results.md gives the rules; all evidence is measured at x."""

import attrs
import numpy as np

from newton_lab.check import bounds, messages, subspace
from newton_lab.check.examination import Examination
from newton_lab.check.explanation import explain, level, way_down
from newton_lab.check.finding import Finding, Guide
from newton_lab.check.gauge import ABOVE_ROUNDING, Gauge
from newton_lab.check.rays import FarTest, generic_texture
from newton_lab.core.arrays import Vector, every
from newton_lab.core.status import Status
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.models.frame import restricted
from newton_lab.models.measure import Quadratic, Source

# Newton's step gains twice its promise on a straight f, and this much at a tenth of the curvature.
UNBENT = 1.9


def examine(evaluator: Evaluator, x: Vector, eps: float, guide: Guide) -> Finding:
    """The end check."""
    exam = Examination(Gauge.at(evaluator, x, eps, guide))
    if exam.guide.is_noisy:
        exam.learn_noise()
    found = _rough_at_once(exam) if exam.guide.is_rough and exam.site.free.any() else None
    while found is None:
        found = _in_free_variables(exam)
        if found and found.verdict.status is Status.CONVERGED and not every(exam.site.free):
            found = found if found.is_rough else _at_bounds(exam, found)
    gauge, lower = exam.gauge, found.lower
    if lower is not None and gauge.has_lost_digits() and (noise := gauge.pit_at(lower)):
        moved = exam.site.moved_by((lower - gauge.x)[None])
        return exam.finding(messages.brink(noise, exam.site.evaluator.named(moved)))
    return found


def _rough_at_once(exam: Examination) -> Finding | None:
    """A descent that was in trouble may stand on a kink, where a model is a waste."""
    if exam.gauge.is_very_noisy or not (shape := generic_texture(exam.site)).is_rough:
        return None
    if shape.may_be_noise and exam.learn_noise():
        return _rough_at_once(exam)
    return exam.rough(shape)


def _in_free_variables(exam: Examination) -> Finding | None:
    gauge, site = exam.gauge, exam.site
    if not site.free.any():
        return exam.finding(messages.corner())
    if not (is_whole := subspace.is_whole(site, exam.guide)):
        axes = subspace.suspect_axes(site, exam.guide)
    else:
        axes = site.coordinates() if exam.axes is None else restricted(exam.axes, ~site.free)
    for latest in exam.models(axes):
        if not gauge.is_done(latest) and (found := exam.newton_step_gains(latest)):
            return _unless_overstated(exam, latest, found)
    if (model := exam.model) is None:
        return explain(exam, generic_texture(site), None)
    test = gauge.far_test(model)
    if gauge.is_done(model, is_parabola=True) and _is_parabola(exam, model, test):
        return exam.parabolic(model)
    if _may_sharpen(exam, model) and (found := exam.newton_step_gains(model)):
        return _unless_overstated(exam, model, found)
    if is_whole and not every(test.in_reach) and exam.learn_sizes(test):
        return None
    return explain(exam, test.texture(), test)


def _unless_overstated(exam: Examination, model: Quadratic, found: Finding) -> Finding | None:
    """The steps of a Hessian that is far too large all gain, and would creep on for ever."""
    site = exam.site
    if site.source is not Source.HESSIAN or found.lower is None or not model.is_definite:
        return found
    gain = site.fun - site.evaluator.value(found.lower)
    return exam.distrust() if gain > UNBENT * model.decrease else found


def _may_sharpen(exam: Examination, model: Quadratic) -> bool:
    """The test must reach past the model's minimum, so a step nearer lets it be made closer by.

    Where f tends to zero that would never end.
    """
    site, guide = exam.site, exam.guide
    if site.source is not Source.HESSIAN or guide.is_enough is None or guide.is_vanishing:
        return False
    return model.is_definite and model.decrease > ABOVE_ROUNDING * site.noise


def _is_parabola(exam: Examination, model: Quadratic, test: FarTest) -> bool:
    """Derivatives hold at x itself, so their model may also be tested closer by."""
    gauge, is_exact = exam.gauge, exam.site.source is Source.HESSIAN
    while not (test.holds and (gauge is exam.gauge or is_exact or test.holds_on_longest)):
        if not (gauge.source and (closer := gauge.closer(model))):
            return False
        gauge, test = closer, closer.far_test(attrs.evolve(model, rise=0.0))
    return True


def _at_bounds(exam: Examination, found: Finding) -> Finding | None:
    """x is a minimum in the free variables, so it remains to ask the others."""
    gauge, site, model = exam.gauge, exam.site, exam.model
    holds = bounds.holds(gauge, model.decrease if model else 0.0)
    if (lower := bounds.snapped(gauge, holds)) is not None and exam.guide.is_enough:
        return exam.finding(messages.still_falling(0.0, float(site.lengths(lower - site.x))), lower)
    if not bounds.is_borne_out(site, holds):
        return None if exam.learn_noise() else exam.distrust()
    axes = np.empty((0, site.x.size)) if model is None else model.firm(site.sizes).axes
    margin = gauge.margin_beside(model) if model else gauge.margin
    seen = bounds.look_inward(gauge, holds, axes, margin)
    if seen.lower:
        return way_down(exam, seen.lower, site.rise)
    is_constant = model is None and not holds.firm.any()
    return level(exam, seen, is_constant) if seen.level else found
