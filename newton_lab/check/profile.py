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
from newton_lab.models.dense import DenseModel
from newton_lab.models.descent import Descent, Terrain
from newton_lab.models.measure import LONGEST_STEP
from newton_lab.models.step_rules import WITH_GRADIENT

# Each stop is this many times as far out as the last, up to half of x's size.
STRIDE, REACH = 4.0, 2 * LONGEST_STEP
# A side that is level so far gets one look this many sizes out. Only a fall is believed there.
BEYOND = 8.0
# On the way back to where x came from, or towards zero, these parts of the way are tried.
HOMEWARD = (0.75, 0.97)
# A profile rises if it is higher by this many times the most that counts as level; in noise, this.
CLEARLY, CLEARLY_IN_NOISE = 100.0, 2
# Minimising over the other directions removes all of a rise but this part, or more.
LEFT_OVER = 1e-10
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
            if stop.change == math.inf and stop.distance < STRIDE**2 * NEAR_ENOUGH:
                return Outlook(wall=stop.x)
            stops.append(stop)
        trends = {stop.trend for stop in stops}
        level = tuple(stop.x - x for stop in stops if stop.trend.is_level)
        is_one_sided = Trend.LEVEL in trends and max(trends) >= Trend.FLOOR
        if not is_mix and (is_one_sided or _is_tilted(stops, least_tilt)):
            found = found._replace(one_sided=found.one_sided + level)
        elif is_mix and len(level) == 2:  # then so is every direction in the mix
            return found._replace(level=(*level, *doubts.moves))
        else:
            found = found._replace(level=found.level + level)
    return found


def _is_tilted(stops: list[Stop], least: float) -> bool:
    """A slope too faint to follow is a slope all the same: a set of minima has none."""
    low, high = sorted(stops, key=lambda stop: stop.change)
    return low.trend is Trend.LEVEL and min(-low.change, high.change) > least


def _directions(gauge: Gauge, moves: Array) -> list[tuple[Vector, bool]]:
    """The way that x has come, along which it may run on; a generic mix; and each alone."""
    if len(moves) == 1:
        return [(moves[0], False)]
    mix = generic_direction(len(moves)) @ moves / math.sqrt(len(moves))
    directions = [(mix, True), *((move, False) for move in moves)]
    parts = np.linalg.lstsq(
        (moves / gauge.sizes).T, (gauge.x - gauge.origin) / gauge.sizes, rcond=None
    )[0]
    if parts.any():
        is_long = gauge.site.lengths(parts @ moves) > REACH
        directions.insert(
            0 if is_long else len(directions), (parts @ moves / np.abs(parts).max(), False)
        )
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
        move = move / (
            2 if self.gauge.is_noisy else 1
        )  # there the far test is far above the margin
        stop = self._at(move, float(self.gauge.site.lengths(move)))
        while stop.trend is not Trend.RISES and stop.distance < REACH:
            further = self._further(stop, min(STRIDE * stop.distance, REACH))
            if stop.trend is Trend.FALLS and further.change >= stop.change:
                break
            stop = further
        if stop.trend in (Trend.FALLS, Trend.RISES):
            return stop
        stop = self._past_reach(move, stop)
        below, above = self.gauge.evaluator.box.gaps(self.gauge.x)
        ahead = np.where(move > 0, above, below)[self.gauge.site.moved_by(move[None])]
        if stop.trend is not Trend.LEVEL or np.isinf(ahead).all():
            return stop
        # A bound ends the way. If it is right at hand, f had no room to rise.
        has_room = self.gauge.site.lengths(stop.x - self.gauge.x) > STRIDE**2 * NEAR_ENOUGH
        return stop._replace(trend=Trend.ENDS if has_room else Trend.CREEPS)

    def _past_reach(self, move: Vector, stop: Stop) -> Stop:
        """x may have run so far that f is level for half of its size; not so on the way back."""
        gauge = self.gauge
        unit = move / gauge.sizes / gauge.site.lengths(move)
        home, zero = (
            (end - gauge.x) / gauge.sizes @ unit / (unit @ unit) for end in (gauge.origin, 0)
        )
        has_come = bool(HOMEWARD[0] * home > REACH)
        back = min(home, zero) if has_come and zero > REACH else home if has_come else zero
        further = stop
        for part in HOMEWARD[: 1 + has_come] if HOMEWARD[0] * back > REACH else ():
            further = self._further(further, float(part * back))
            if further.trend is Trend.FALLS or (further.trend is Trend.RISES and has_come):
                return further
        is_steady = stop.trend is Trend.CREEPS and further.change > stop.change + self.margin / 2
        if has_come and is_steady:
            return further._replace(trend=Trend.RISES)  # the slope that x came down
        if further.trend is stop.trend is Trend.LEVEL:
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
        change = gauge.evaluator.value(x) - gauge.fun
        level = max(self.margin, LEFT_OVER * change) if change < math.inf else self.margin
        # A level line may be no floor: by its end the firm axes can have gained a slope.
        axes = self.others if change > level else self.firm
        is_open = change > (-self.margin if distance == REACH else level)
        if is_open and change < math.inf and len(axes) and distance < BEYOND:
            x = self._lowest(x, axes, level)
            change = gauge.evaluator.value(x) - gauge.fun
        if change < -self.margin:
            return Stop(Trend.FALLS, distance, x, change)
        if change > level * (CLEARLY_IN_NOISE if gauge.is_noisy else CLEARLY):
            return Stop(Trend.RISES, distance, x, change)
        return Stop(Trend.LEVEL if change <= level else Trend.CREEPS, distance, x, change)

    def _lowest(self, x: Vector, axes: Array, level: float) -> Vector:
        site, is_noisy = self.gauge.site, self.gauge.is_noisy
        terrain = Terrain(
            site.evaluator, site.gradient, site.sizes, site.noise * is_noisy, is_noisy
        )
        descent = Descent(terrain, DenseModel(axes), WITH_GRADIENT, x)
        for _ in range(MOST_STEPS + STEPS_PER_AXIS * len(axes)):
            if descent.promise < SETTLED * max(level, descent.here.fun - site.fun):
                break
            if descent.advance() is None or descent.here.fun - site.fun < level:
                break
        return descent.here.x
