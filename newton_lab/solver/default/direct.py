"""The default's search by values alone, for walls, kinks and ripples."""

import itertools

import numpy as np

from newton_lab.check import messages
from newton_lab.check.finding import Finding
from newton_lab.core.arrays import EPSILON, Vector
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.stencils import axis_steps
from newton_lab.methods.direct.nelder_mead import NelderMeadMethod
from newton_lab.methods.direct.simplex import regular_simplex
from newton_lab.solver.default.tuning import Tuning


def by_simplex(evaluator: Evaluator, x: Vector, sizes: Vector, small: float) -> Vector:
    """Nelder–Mead in units of the sizes, begun anew while it gains more than `small`."""
    axes = evaluator.box.movable(x)
    for attempt in range(Tuning.MOST_SIMPLICES):
        edges = evaluator.box.inward(x, Tuning.EDGE / (-2) ** attempt * sizes)
        before, x = x, _one_simplex(evaluator, x, axis_steps(x.size, axes, edges[axes]), small)
        if not evaluator.value(x) < evaluator.value(before) - small:
            break
    return x


def past_ripples(finding: Finding) -> Finding:
    """A fine ripple's trough is a true minimum, and not the one that was wanted."""
    site, model = finding.site, finding.model
    assert model is not None
    evaluator, stiffest = site.evaluator, model.principal(site.sizes).axes[-1]
    room = evaluator.box.room(site.x, stiffest[None])[0]
    multiple = min(Tuning.RIPPLE_LENGTH / site.lengths(stiffest), room)
    if not (expected := multiple**2 / 2) > site.rise / Tuning.RIPPLE_LENGTH:
        return finding  # the check has looked so far
    rise = evaluator.value(evaluator.box.move(site.x, multiple * stiffest)) - site.fun
    if rise > Tuning.RIPPLE_SHARE * expected:
        return finding
    lower = by_simplex(evaluator, site.x, site.sizes, site.rise)
    if (gain := site.fun - evaluator.value(lower)) <= site.rise:
        return finding
    return finding._replace(lower=lower, verdict=messages.rough_slope(gain))


def _one_simplex(evaluator: Evaluator, x: Vector, edges: Vector, small: float) -> Vector:
    best = np.zeros(len(edges))
    method = NelderMeadMethod(
        lambda z: evaluator.value(evaluator.box.move(x, z @ edges)),
        EPSILON,
        best,
        simplex=regular_simplex(best, 1.0),
        adaptive=True,
    )
    for step in itertools.islice(method.iterate(), Tuning.SIMPLEX_STEPS * len(edges)):
        best = step.x
        if step.fun_spread < small / 10:
            break
    return evaluator.box.move(x, best @ edges)
