"""The certificate at a kink: a fresh descent from nearby comes back, and finds nothing lower."""

from typing import NamedTuple

import numpy as np

from newton_lab.check.gauge import Gauge
from newton_lab.core.arrays import Vector, generic_direction
from newton_lab.models.dense import DenseModel
from newton_lab.models.descent import Descent, Terrain
from newton_lab.models.measure import Site
from newton_lab.models.step_rules import weak_wolfe

# A restart begins this part of x's size away, or nearer if that is higher than the run has been.
AWAY = 0.01
# At a kink digits are dear: a fall by less than this part of f's height is no fall.
NEGLIGIBLE = 1e-6
# A restart has come back if it ends within this many times that.
BACK = 10
# Two with each kind of descent; if none of them comes back, more will not.
MOST_RESTARTS = 4
# At a kink BFGS gains a digit in a few steps for each variable; this allows for a dozen digits.
STEPS_PER_VARIABLE, MORE_STEPS = 50, 100


class Restarts(NamedTuple):
    """The lowest point met, which `is_better` if it is clearly below x."""

    lowest: Vector
    is_better: bool
    has_returned: bool
    margin: float


def restarts(gauge: Gauge, is_kink: bool) -> Restarts:
    """BFGS follows a kink. Along a wall only the guide's search by values can slide."""
    site, search, value = gauge.site, gauge.guide.search, gauge.evaluator.value
    for variant in range(MOST_RESTARTS):
        start = _away(gauge, variant)
        excess = abs(value(start) - site.fun)
        margin = max(gauge.margin, NEGLIGIBLE * max(gauge.height, 0.1 * excess))
        if search and not is_kink:
            end = search(start, site.sizes, margin)
            has_returned = value(end) <= site.fun + 1e3 * margin
            if value(end) > site.fun - margin:
                end = search(site.x, site.sizes, margin)
        else:
            is_direct = search and variant % 2 and not site.source
            end = (
                search(start, site.sizes, margin)
                if is_direct
                else _descend(site, start, excess or margin, margin)
            )
            has_returned = is_kink and value(end) <= site.fun + BACK * margin
        is_near = gauge.guide.is_enough is None and site.lengths(end - site.x) <= gauge.tolerance
        is_better = value(end) < site.fun - (BACK if is_kink else 1) * margin and not is_near
        if is_better or has_returned:
            return Restarts(min(site.x, end, key=value), is_better, has_returned, BACK * margin)
    return Restarts(site.x, False, False, margin)


def _away(gauge: Gauge, variant: int) -> Vector:
    evaluator, x = gauge.evaluator, gauge.x
    step = AWAY * generic_direction(x.size, variant) * gauge.sizes
    ceiling = gauge.fun + (max(gauge.guide.gain or 0, gauge.height) or np.inf)
    for part in (1, -1, AWAY, -AWAY, AWAY**2, -(AWAY**2)):
        point = evaluator.box.move(x, evaluator.box.inward(x, part * step))
        if evaluator.value(point) < ceiling:
            return point
    return point if evaluator.value(point) < np.inf else x


def _descend(site: Site, x: Vector, excess: float, margin: float) -> Vector:
    """BFGS with a weak Wolfe search in the plain variables, until it has stopped gaining."""
    evaluator = site.evaluator
    gradient = evaluator.gradient if site.source and evaluator.has_gradient else None
    terrain = Terrain(evaluator, gradient, site.sizes, is_smooth=False)
    model = DenseModel(
        np.diag(1 * (site.lengths(x - site.x) or AWAY) * site.sizes / excess**0.5), False
    )
    descent, idle = Descent(terrain, model, weak_wolfe, x), 0
    for _ in range(MORE_STEPS + STEPS_PER_VARIABLE * x.size):
        idle = idle + 1 if descent.promise < 0.1 * margin else 0
        if idle > 1 or descent.advance() is None:
            break
    return descent.here.x
