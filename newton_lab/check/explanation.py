"""Why f is not the model's parabola, and what that says of x."""

import numpy as np

from newton_lab.check import messages
from newton_lab.check.examination import Examination
from newton_lab.check.finding import Finding
from newton_lab.check.gauge import NEAR_ENOUGH
from newton_lab.check.profile import CLEARLY, Outlook, Stop, outlook
from newton_lab.check.rays import FURTHER, FarTest, Texture
from newton_lab.core.status import Status
from newton_lab.models.measure import Quadratic

# Where noise is over this part of the relief, a level stretch may be any slope.
BLURRED = 1e-4
# Over ten times the distance a slope falls ten times as far, and a saddle a hundred.
SLOPE_SHARE = 0.05


def explain(exam: Examination, shape: Texture, test: FarTest | None) -> Finding | None:
    """Why f is not the model's parabola: noise, a kink, a wrong derivative, or its shape."""
    if (shape.may_be_noise or test is None) and exam.learn_noise():
        return None
    if test and (shape is Texture.SMOOTH or (shape.is_rough and exam.gauge.is_very_noisy)):
        return _profiles(exam, test)
    if shape.is_rough:
        return exam.rough(shape)
    return exam.distrust() if exam.site.source else exam.rough(Texture.EDGE)


def _profiles(exam: Examination, test: FarTest) -> Finding | None:
    model = exam.model
    assert model is not None
    # Values see a valley's bend as curvature, and less of it from closer by.
    may_be_bend = model.is_definite and not exam.site.source
    if may_be_bend and (exam.learn_noise() or exam.go_closer(model, test.model.axes)):
        return None
    gauge, margin = exam.gauge, exam.gauge.margin_beside(model)
    is_vanishing = abs(gauge.fun) < CLEARLY / 2 * margin and not gauge.is_noisy
    doubts = test.doubts(3 * CLEARLY * margin * is_vanishing)
    if not len(doubts.moves):
        found = None if gauge.is_done(model, True) else exam.newton_step_gains(model)
        return found or (exam.parabolic(model) if gauge.is_near(model) else _unsure(exam))
    seen = outlook(gauge, doubts, margin, is_vanishing)
    if seen.wall is not None:
        return exam.rough(Texture.EDGE if gauge.evaluator.is_undefined(seen.wall) else Texture.WALL)
    if seen.lower:
        return way_down(exam, seen.lower, test.rise)
    if seen.level or seen.one_sided:
        are_long = exam.site.lengths(doubts.moves) > exam.site.longest(doubts.moves) / 2
        return level(exam, seen, is_constant=not len(doubts.firm) and bool(are_long.all()))
    return _rises_every_way(exam, model, margin)


def _rises_every_way(exam: Examination, model: Quadratic, margin: float) -> Finding | None:
    """A model that bends down shows noise, a well that was stepped over, or a bad derivative."""
    bends_down = (model.bends == -1).any() and not exam.guide.is_vanishing
    if bends_down and (exam.learn_noise() or exam.go_closer(model, exam.axes)):
        return None
    if bends_down and exam.site.source:
        return exam.distrust()
    is_near = exam.gauge.is_near(model)
    return exam.success(messages.flat_bottom(margin)) if is_near else _unsure(exam)


def level(exam: Examination, seen: Outlook, is_constant: bool) -> Finding:
    """A set of minima, unless f may as well be falling along it."""
    gauge, site = exam.gauge, exam.site
    moved = site.moved_by(np.array(seen.one_sided or seen.level))
    is_constant &= bool(moved.all()) and not exam.guide.gain
    is_blurred = gauge.is_noisy and site.noise > BLURRED * gauge.relief
    variables = site.evaluator.named(moved)
    if seen.one_sided or is_constant or is_blurred:
        return exam.finding(messages.plateau(site.evaluator.value(site.x), variables))
    return exam.success(messages.set_of_minima(variables))


def _unsure(exam: Examination) -> Finding | None:
    """The model promises a gain that is not to be found."""
    if exam.learn_noise():
        return None
    if exam.gauge.is_noisy:
        return exam.success(messages.minimum_within_noise(exam.site.noise))
    if exam.site.source:
        return exam.distrust()
    found = exam.rough(Texture.KINK)
    is_claimed = found.verdict.status is Status.CONVERGED
    return exam.finding(messages.unconfirmed()) if is_claimed else found


def way_down(exam: Examination, stop: Stop, rise: float) -> Finding | None:
    """A slope, a saddle or a maximum; unless so slight a fall turns out to be noise."""
    if -stop.change < FURTHER**2 * rise and exam.learn_noise():
        return None
    site, model = exam.site, exam.model
    falling = exam.finding(messages.still_falling(-stop.change, stop.distance), stop.x)
    # A run that goes on from there needs no name for this point.
    if exam.guide.is_enough or (model and site.lengths(model.step) > exam.gauge.tolerance):
        return falling
    unit = (stop.x - site.x) / site.lengths(stop.x - site.x)
    (near, far), (_, behind) = -site.changes(np.outer([NEAR_ENOUGH, 10 * NEAR_ENOUGH], unit))
    if near >= SLOPE_SHARE * far >= 0:
        return falling
    is_top = model and (model.bends == -1).sum() == site.x.size and behind >= -exam.gauge.margin
    return exam.finding((messages.maximum if is_top else messages.saddle)(-stop.change), stop.x)
