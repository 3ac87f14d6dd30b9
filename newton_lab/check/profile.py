"""The profile of f along doubtful directions: its least value over the other ones.

Valleys curve, so a straight line can rise where the floor of the valley does not.
"""

import enum
import math
from typing import NamedTuple

import attrs
import numpy as np

from newton_lab.check.gauge import ABOVE_ROUNDING, NEAR_ENOUGH, Gauge
from newton_lab.check.rays import Doubts
from newton_lab.core.arrays import Array, Vector, generic_direction
from newton_lab.evaluation.noise import TINY
from newton_lab.models.dense import DenseModel
from newton_lab.models.descent import Descent, Terrain
from newton_lab.models.measure import LONGEST_STEP
from newton_lab.models.step_rules import WITH_GRADIENT

# Each stop is this many times as far out as the last, up to half of x's size.
STRIDE, REACH = 4.0, 2 * LONGEST_STEP
# A side that is level so far gets one look this many sizes out. Only a fall is believed there.
BEYOND = 8.0
# These parts are tried of the way back to where x came from, or to where a variable is zero.
HOMEWARD = (0.75, 0.97)
# A variable that has grown by this factor along level ground has run off, further than those looks
# retrace. Where f has underflowed it is level far back, so any growth beyond them counts.
RUN_OFF, RUN_OFF_TO_ZERO = 1e6, 1 / (1 - HOMEWARD[-1])
# A profile rises if it is higher by this many times the most that counts as level; in noise, this.
CLEARLY, CLEARLY_IN_NOISE = 100.0, 2
# No power below the tenth grows so much in a stride: a curved valley has been lost, not left.
LOST = STRIDE**10
# A wall or a bound within two strides of the distance that a success vouches for is right at hand.
AT_HAND = STRIDE**2 * NEAR_ENOUGH
# They start near their minimum with a good model, so a few steps for each are plenty. They are
# done when the next step would gain less than this part of the rise that is left.
MOST_STEPS, STEPS_PER_AXIS, SETTLED = 10, 2, 0.1


class Trend(enum.IntEnum):
    FALLS = enum.auto()
    LEVEL = enum.auto()
    CREEPS = enum.auto()
    ENDS = enum.auto()  # level, as far as a bound
    FLOOR = enum.auto()  # level at zero, as far as the other side of a flat floor
    RISES = enum.auto()

    @property
    def is_level(self) -> bool:
        return self in (Trend.LEVEL, Trend.ENDS, Trend.FLOOR)


class Stop(NamedTuple):
    """The lowest point found at one distance along a direction, and how f has changed there."""

    trend: Trend
    distance: float
    x: Vector
    change: float
    is_level_by_curving: bool = False


class Outlook(NamedTuple):
    """A `lower` stop, or a `wall` right beside x; or else the moves along which f is level."""

    lower: Stop | None = None
    wall: Vector | None = None
    level: tuple[Vector, ...] = ()
    one_sided: tuple[Vector, ...] = ()


def outlook(gauge: Gauge, doubts: Doubts, margin: float, is_vanishing: bool) -> Outlook:
    """Where f tends to zero, minimising over other soft axes would only chase that zero."""
    found, x = Outlook(), gauge.x
    least_tilt = ABOVE_ROUNDING * gauge.site.noise + 2 * doubts.decrease
    for move, is_mix in _directions(gauge, doubts.moves):
        others = (doubts.stiffer if is_vanishing else doubts.across)(move, gauge.sizes)
        stops = []
        for sense in (1, -1):
            stop = Profile(gauge, others, doubts.firm, margin).side(sense * move)
            if stop.trend is Trend.FALLS:
                return Outlook(lower=stop)
            if stop.change == math.inf and stop.distance < AT_HAND:
                return Outlook(wall=stop.x)
            stops.append(stop)
        trends = {stop.trend for stop in stops}
        level = tuple(stop.x - x for stop in stops if stop.trend.is_level)
        is_one_sided = Trend.LEVEL in trends and max(trends) >= Trend.FLOOR
        runs_on = _is_tilted(stops, least_tilt) or any(_has_run_off(gauge, way) for way in level)
        if not is_mix and (is_one_sided or runs_on):
            found = found._replace(one_sided=found.one_sided + level)
        elif is_mix and len(level) == 2 and not runs_on:  # then so is each direction in the mix
            return found._replace(level=(*level, *doubts.moves))
        else:
            found = found._replace(level=found.level + level)
    return found


def _is_tilted(stops: list[Stop], least: float) -> bool:
    """A slope too faint to follow is a slope all the same: a set of minima has none."""
    low, high = sorted(stops, key=lambda stop: stop.change)
    return low.trend is Trend.LEVEL and min(-low.change, high.change) > least


def _has_run_off(gauge: Gauge, way: Vector) -> bool:
    """Whether variables have grown very far, and along this way rather than across it."""
    if gauge.guide.origin is None:
        return False
    unit = way / gauge.sizes / gauge.site.lengths(way)
    growth = np.abs(gauge.x) / gauge.evaluator.sizes(gauge.origin) * gauge.site.moved_by(way[None])
    is_along = abs(unit @ (np.sign(gauge.x) * (growth > RUN_OFF_TO_ZERO))) > REACH
    return bool(is_along and growth.max() > (RUN_OFF_TO_ZERO if abs(gauge.fun) < TINY else RUN_OFF))


def _directions(gauge: Gauge, moves: Array) -> list[tuple[Vector, bool]]:
    """The way that x has come, along which it may run on; a generic mix; and each alone."""
    if len(moves) == 1:
        return [(moves[0], False)]
    mix = generic_direction(len(moves)) @ moves / math.sqrt(len(moves))
    directions = [(mix, True), *((move, False) for move in moves)]
    come = (gauge.x - gauge.origin) / gauge.sizes
    parts = np.linalg.lstsq((moves / gauge.sizes).T, come, rcond=None)[0]
    if parts.any():
        place = 0 if gauge.site.lengths(parts @ moves) > REACH else len(directions)
        directions.insert(place, (parts @ moves / np.abs(parts).max(), False))
    return directions


@attrs.frozen
class Profile:
    """`others` are the axes to minimise over, the `firm` among them. Within `margin` f is level."""

    gauge: Gauge
    others: Array
    firm: Array
    margin: float

    def side(self, move: Vector) -> Stop:
        """Go out until f rises, or has fallen and falls no more."""
        gauge, site = self.gauge, self.gauge.site
        move = move / 2 if gauge.is_noisy else move  # there the far test is far above the margin
        stop = self._at(move, float(site.lengths(move)))
        least = stop.change
        while stop.trend is not Trend.RISES and stop.distance < REACH:
            further = self._further(stop, min(STRIDE * stop.distance, REACH))
            has_turned = stop.trend is Trend.FALLS and further.change >= stop.change
            if has_turned or (stop.is_level_by_curving and further.change > LOST * self.margin):
                break
            stop, least = further, min(least, further.change)
        if stop.trend in (Trend.FALLS, Trend.RISES):
            return stop
        if stop.trend is Trend.LEVEL:  # minimising stops at the margin, so only the lowest is exact
            stop = stop._replace(change=least)
        stop = self._past_reach(move, stop)
        below, above = gauge.evaluator.box.gaps(gauge.x)
        ahead = np.where(move > 0, above, below)[site.moved_by(move[None])]
        if stop.trend is not Trend.LEVEL or np.isinf(ahead).all():
            return stop
        # A bound ends the way. If it is right at hand, f had no room to rise.
        has_room = site.lengths(stop.x - gauge.x) > AT_HAND
        return stop._replace(trend=Trend.ENDS if has_room else Trend.CREEPS)

    def _past_reach(self, move: Vector, stop: Stop) -> Stop:
        """x may have run so far that f is level for half of its size; not so on the way back."""
        gauge = self.gauge
        unit = move / gauge.sizes / gauge.site.lengths(move)
        home = float((gauge.origin - gauge.x) / gauge.sizes @ unit / (unit @ unit))
        zeros = (-gauge.x / gauge.sizes / unit)[gauge.site.moved_by(move[None])]
        ends = [end for end in (home, *zeros.tolist()) if HOMEWARD[0] * end > REACH]
        further, has_come = stop, home in ends
        for part in HOMEWARD[: 1 + has_come] if ends else ():
            further = self._further(further, part * min(ends))
            if further.trend is Trend.FALLS:
                return further
            has_risen = further.trend is not Trend.LEVEL and further.change > STRIDE * self.margin
            if has_come and has_risen:
                return further._replace(trend=Trend.RISES)  # the slope that x came down
        if stop.trend is Trend.LEVEL:
            further = self._further(stop, BEYOND)
            is_floor = abs(gauge.fun) <= self.margin and further.trend is Trend.RISES
            if is_floor and further.change < math.inf:
                return stop._replace(trend=Trend.FLOOR)
        return further if further.trend is Trend.FALLS else stop

    def _further(self, last: Stop, distance: float) -> Stop:
        """Carry on the way that the valley has gone."""
        return self._at((last.x - self.gauge.x) * (distance / last.distance), distance)

    def _at(self, move: Vector, distance: float) -> Stop:
        gauge = self.gauge
        x = gauge.evaluator.box.move(gauge.x, move)
        change = straight = gauge.evaluator.value(x) - gauge.fun
        # A level line may be no floor: by its end the firm axes can have gained a slope.
        axes = self.others if change > self.margin else self.firm
        is_open = change > (-self.margin if distance == REACH else self.margin)
        if is_open and change < math.inf and len(axes) and distance < BEYOND:
            x = self._lowest(x, axes)
            change = gauge.evaluator.value(x) - gauge.fun
        if change < -self.margin:
            return Stop(Trend.FALLS, distance, x, change)
        if change > self.margin * (CLEARLY_IN_NOISE if gauge.is_noisy else CLEARLY):
            return Stop(Trend.RISES, distance, x, change)
        if change > self.margin:
            return Stop(Trend.CREEPS, distance, x, change)
        return Stop(Trend.LEVEL, distance, x, change, straight > CLEARLY * self.margin)

    def _lowest(self, x: Vector, axes: Array) -> Vector:
        site = self.gauge.site
        noise = site.noise * self.gauge.is_noisy
        terrain = Terrain(site.evaluator, site.gradient, site.sizes, noise, is_central=noise > 0)
        descent = Descent(terrain, DenseModel(axes), WITH_GRADIENT, x)
        for _ in range(MOST_STEPS + STEPS_PER_AXIS * len(axes)):
            if descent.promise < SETTLED * max(self.margin, descent.here.fun - site.fun):
                break
            if descent.advance() is None or descent.here.fun - site.fun < self.margin:
                break
        return descent.here.x
