"""The certificate at a kink: a fresh descent from nearby comes back, and finds nothing lower."""

import functools
import math
from typing import NamedTuple

import numpy as np

from newton_lab.check.gauge import MOST_FALL, Gauge
from newton_lab.check.rays import FURTHER
from newton_lab.core.arrays import Vector, generic_direction
from newton_lab.evaluation.stencils import axis_steps
from newton_lab.models.dense import DenseModel
from newton_lab.models.descent import Descent, Terrain
from newton_lab.models.long_memory import LongMemory
from newton_lab.models.measure import Site
from newton_lab.models.step_rules import weak_wolfe

# A restart begins this part of x's size away, or nearer if that is higher than the run has been.
AWAY = 0.01
# At a kink digits are dear. A gain is negligible below this part of f's height; or where f tends
# to zero, below the second part of its rise on the way out, or the third of the run's fall. Both
# are capped, since a steep penalty or a far start would make any gain look small.
NEGLIGIBLE, OF_EXCESS, OF_FALL = 1e-6, 1e-7, 1e-10
# A restart has come back if it ends within this many negligible gains of x: BFGS at a kink, and a
# simplex, which comes to rest anywhere along a wall.
BACK, BACK_AT_WALL = 10.0, 1e3
# Two with each kind of descent; if none of them comes back, more will not.
MOST_RESTARTS = 4
# At a kink BFGS gains a digit in a few steps for each variable; this allows for a dozen digits.
STEPS_PER_VARIABLE, MORE_STEPS = 50, 100
# A way down is doubled while f falls: from the least that a restart resolves to x's size.
MOST_DOUBLINGS = 20
# Its matrix finds a faint slope along a crease only when the kink is resolved more finely.
DEEPER = 10.0
# That matrix begins far too large, since BFGS shrinks one in a step and is slow to stretch it along
# a crease. So a trial that is too long is cut by this factor, and not halved.
CUT = 4.0
# Beyond this size it takes the long memory, and no more steps.
MOST_DENSE = 200


class Restarts(NamedTuple):
    """The lowest point met, which `is_better` if it is below x by more than `margin`."""

    lowest: Vector
    is_better: bool
    has_returned: bool
    margin: float


def restarts(gauge: Gauge, is_kink: bool) -> Restarts:
    """BFGS follows a kink. Along a wall only the guide's search by values can slide."""
    site, search, value = gauge.site, gauge.guide.search, gauge.evaluator.value
    floor = OF_FALL * min(gauge.guide.gain, 1.0)
    floor *= abs(site.fun) <= BACK * floor
    for variant in range(MOST_RESTARTS):
        start = _away(gauge, variant)
        excess = abs(value(start) - site.fun)
        small = max(
            gauge.margin, NEGLIGIBLE * gauge.height, OF_EXCESS * min(excess, MOST_FALL), floor
        )
        if search and not (is_kink and (site.gradient or variant % 2 == 0)):
            end = search(start, site.sizes, small)
        else:
            end = _descend(site, start, excess or small, small)
        margin = BACK * small if is_kink else small
        has_returned = value(end) <= site.fun + (BACK if is_kink else BACK_AT_WALL) * small
        if search and not is_kink and value(end) > site.fun - margin:
            end = search(_by_coordinates(site), site.sizes, small)
        is_near = gauge.guide.is_enough is None and site.lengths(end - site.x) <= gauge.tolerance
        if (is_better := value(end) < site.fun - margin and not is_near) or has_returned:
            lowest = _onward(site, end) if is_better else min(site.x, end, key=value)
            return Restarts(lowest, is_better, has_returned, margin)
    return Restarts(site.x, False, False, margin)


def _onward(site: Site, end: Vector) -> Vector:
    """Both points lie in the crease, so the line through them follows it."""
    evaluator = site.evaluator
    for _ in range(MOST_DOUBLINGS):
        further = evaluator.box.move(end, end - site.x)
        if not evaluator.value(further) < evaluator.value(end):
            break
        end = further
    return end


def _by_coordinates(site: Site) -> Vector:
    """A simplex collapses in a corner. Most walls stand on one variable, so each is tried alone."""
    evaluator, x = site.evaluator, site.x
    for move in axis_steps(x.size, axes := evaluator.box.movable(x), AWAY * site.sizes[axes]):
        for _ in range(MOST_DOUBLINGS):
            trial = min(*evaluator.box.move(x, np.array([move, -move])), key=evaluator.value)
            if evaluator.value(trial) < evaluator.value(x):
                x, move = trial.copy(), 2 * move
            elif site.lengths(move := move / FURTHER) < NEGLIGIBLE:
                break
    return x


def _away(gauge: Gauge, variant: int) -> Vector:
    evaluator, x = gauge.evaluator, gauge.x
    step = AWAY * generic_direction(x.size, variant) * gauge.sizes
    ceiling = gauge.fun + (max(gauge.guide.gain, gauge.height) or math.inf)
    for part in (1, -1, AWAY, -AWAY, AWAY**2, -(AWAY**2)):
        point = evaluator.box.move(x, evaluator.box.inward(x, part * step))
        if evaluator.value(point) < ceiling:
            return point
    return point if evaluator.value(point) < math.inf else x


def _descend(site: Site, x: Vector, excess: float, small: float) -> Vector:
    """BFGS with a weak Wolfe search in the plain variables, until it twice gains little."""
    terrain = Terrain(site.evaluator, site.gradient, site.sizes, is_smooth=False)
    spans = (site.lengths(x - site.x) / AWAY or 1.0) * site.sizes / math.sqrt(excess)
    axes = site.evaluator.box.movable(x)
    root = axis_steps(x.size, axes, spans[axes]) if x.size <= MOST_DENSE else None
    model = LongMemory(spans) if root is None else DenseModel(root, False)
    descent, idle = Descent(terrain, model, functools.partial(weak_wolfe, cut=CUT), x), 0
    for _ in range(MORE_STEPS + STEPS_PER_VARIABLE * min(x.size, MOST_DENSE)):
        idle = idle + 1 if descent.promise < small / DEEPER else 0
        if idle == 2 or descent.advance() is None:
            break
    return descent.here.x
