"""The variables that stand on a bound: does it hold them?"""

import math
from typing import NamedTuple

import numpy as np

from newton_lab.check import subspace
from newton_lab.check.gauge import ON_BOUND, Gauge
from newton_lab.check.profile import Outlook, Profile, Trend
from newton_lab.check.rays import SIGNIFICANT
from newton_lab.core.arrays import Array, Vector, generic_direction, norm
from newton_lab.evaluation.stencils import axis_steps, parabolas
from newton_lab.models.frame import SHORTEST_STEP
from newton_lab.models.measure import FIRST_STEP, Site, measure

# A slope is clear if it would change f by this part of its height over a size: against a curvature
# of that height, it then puts up a barrier that is not negligible.
CLEAR = 1e-5
# The last error in the free variables shows in it too, by a curvature of up to this many heights.
STIFFEST = 1e4
# From this many unclear variables on, one model of them all is cheaper than a profile for each.
LEAST_JOINT = 3
# Their curvature is measured this part of a size inside, which leaves room for the steps of
# values, and for the shorter ones of a gradient.
INSIDE, INSIDE_WITH_GRADIENT = 2e-3, 5e-5
# With more unclear variables than this, they are not followed one by one.
MOST_ALONE = 40


class Holds(NamedTuple):
    """Slopes and bends over a size, and moves of a size away from the bounds; 0 where unknown."""

    slopes: Vector
    bends: Vector
    firm: Vector
    unclear: Vector


def holds(gauge: Gauge, decrease: float) -> Holds:
    """`decrease` is what the free variables have still to gain."""
    site, (below, above) = gauge.site, gauge.evaluator.box.gaps(gauge.x)
    axes = np.flatnonzero(~site.free & (below + above > 0))
    slopes, bends = np.zeros((2, site.x.size))
    has_room = ~site.free & (np.maximum(below, above) > ON_BOUND * site.sizes)
    if site.gradient:
        slopes[axes] = site.gradient(site.x)[axes] * site.sizes[axes]
    else:
        first, second = parabolas(site.evaluator, site.x, axes, FIRST_STEP * site.sizes[axes])
        slopes[axes], bends[axes] = first / FIRST_STEP, second / FIRST_STEP**2
        bends[~(has_room & np.isfinite(bends))] = 0
        # A slope that the bend undoes within the step, or dwarfs, may be the difference's error.
        slopes[np.abs(slopes) < np.maximum(-FIRST_STEP * bends, CLEAR * bends)] = 0
    inward = np.where(above >= below, 1.0, -1.0) * has_room
    height = max(gauge.height, abs(gauge.guide.gain) * gauge.guide.is_vanishing)
    noise = 0 if site.gradient else SIGNIFICANT**2 * site.noise / FIRST_STEP
    is_firm = inward * slopes > CLEAR * height + math.sqrt(STIFFEST * decrease * height) + noise
    return Holds(slopes, bends, inward * site.sizes * is_firm, inward * site.sizes * ~is_firm)


def snapped(gauge: Gauge, found: Holds) -> Vector | None:
    """x with each variable on the bound that it leans against, if that is another, lower point."""
    site, box = gauge.site, gauge.evaluator.box
    below, above = box.gaps(site.x)
    gaps = np.where(found.slopes < 0, above, -below)
    leans = (found.slopes != 0) & (np.abs(gaps) <= ON_BOUND * site.sizes)
    x, value = box.move(site.x, np.where(leans, 2 * gaps, 0.0)), gauge.evaluator.value
    return x if (x != site.x).any() and value(x) <= value(site.x) else None


def is_borne_out(site: Site, found: Holds) -> bool:
    """One value: f must rise inward as a supplied gradient says, each variable adding alike."""
    if not (site.gradient and found.firm.any()):
        return True
    parts = np.where(found.firm == 0, 0.0, np.minimum(site.rise / np.abs(found.slopes), FIRST_STEP))
    x = site.evaluator.box.move(site.x, parts * found.firm)
    terms = np.abs(np.where(x == site.x, 0.0, (x - site.x) / site.sizes * found.slopes))
    expected = terms[np.isfinite(terms)].sum() - site.rise / 2
    return bool(site.evaluator.value(x) - site.fun >= expected)


def look_inward(gauge: Gauge, found: Holds, free_axes: Array, margin: float) -> Outlook:
    """The profile away from each bound that has no clear slope, where a saddle can hide."""
    site, axes = gauge.site, np.flatnonzero(found.unclear)
    parts = np.clip(site.rise / np.abs(found.slopes), SHORTEST_STEP, FIRST_STEP)
    if axes.size > MOST_ALONE or not subspace.is_whole(site, gauge.guide):
        ways = [(move, free_axes) for move in _jointly(gauge, found)]
    else:
        spans = site.sizes / np.sqrt(np.maximum(2 * site.rise / FIRST_STEP**2, found.bends))
        rows = axis_steps(site.x.size, axes, (np.sign(found.unclear) * spans)[axes])
        all_axes = np.vstack([free_axes, rows])
        if axes.size >= LEAST_JOINT and _is_convex(gauge, found, all_axes, margin):
            return Outlook()
        moves = axis_steps(site.x.size, axes, (parts * found.unclear)[axes])
        ways = [
            (move, np.vstack([free_axes, np.delete(rows, k, 0)])) for k, move in enumerate(moves)
        ]
    level = []
    for move, others in ways:
        stop = Profile(gauge, others, others, margin).side(move)
        if stop.trend is Trend.FALLS:
            return Outlook(lower=stop)
        if stop.trend.is_level:
            level.append(stop.x - site.x)
    return Outlook(level=tuple(level))


def _inside(site: Site, found: Holds) -> Site:
    box, depth = site.evaluator.box, INSIDE_WITH_GRADIENT if site.gradient else INSIDE
    depths = depth * np.abs(generic_direction(site.x.size))
    x = box.move(site.x, box.inward(site.x, depths * found.unclear, 2))
    return site._replace(x=x, fun=site.evaluator.value(x), free=site.free | (found.unclear != 0))


def _is_convex(gauge: Gauge, found: Holds, axes: Array, margin: float) -> bool:
    """Whether f curves upward in all these variables, with nothing to gain down their slopes."""
    model = next(measure(_inside(gauge.site, found), axes), None)
    if model is None or not model.is_definite:
        return False
    downhill = np.where(found.unclear * found.slopes < 0, found.slopes / gauge.sizes, 0.0)
    return norm(model.axes @ downhill) ** 2 / 2 <= margin


def _jointly(gauge: Gauge, found: Holds) -> list[Vector]:
    """Down the slopes; and both ways along the softest direction, sought from just inside."""
    site, box = gauge.site, gauge.evaluator.box
    if not found.unclear.any():
        return []
    slopes = np.minimum(np.sign(found.unclear) * found.slopes, 0.0)
    soft = subspace.softest(_inside(site, found), gauge.guide, found.unclear != 0)
    step = FIRST_STEP / site.lengths(soft) * soft
    ways = [box.move(site.x, sense * step) - site.x for sense in (1, -1)]
    if slopes.any():
        multiple = min(site.rise / (slopes @ slopes), FIRST_STEP / -slopes.min())
        ways.insert(0, -slopes * found.unclear * multiple)
    return [move for move in ways if site.lengths(move) > 0]
