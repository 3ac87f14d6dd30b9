"""Follow the profile of f along directions in which a quadratic model at x has failed.

The profile along a direction is the least value of f over the other directions, as a function of
the distance from x. It is needed because valleys curve: f can rise along a straight line while the
floor of the valley falls. Each side is followed outward in growing strides, until it rises or falls
significantly. A direction that is flat on both sides belongs to a set of minimisers. One that is
flat on one side and rises on the other leads to an asymptote. These rules are ours.

Distances are relative: the largest change of a variable, divided by its typical magnitude. A
variable's origin is the value from which that magnitude is measured, usually 0. The doubtful axes
are those along which the model failed, and the reach is the distance `PROFILE_REACH`.
"""

import enum
import math
from typing import NamedTuple

import attrs
import numpy as np

from newton_lab.check.tolerances import MIN_X_TOLERANCE, Tolerances
from newton_lab.check.validation import SortedAxes
from newton_lab.core.arrays import Array, Vector, generic_direction, largest
from newton_lab.evaluation.noise import CLEAR_OF_NOISE, SIGNIFICANCE, UNDERFLOW
from newton_lab.evaluation.scaling import STRIDE
from newton_lab.models.bfgs import FactoredBfgs
from newton_lab.models.check_point import MIN_COMPONENT
from newton_lab.models.descent import Descent, Oracle
from newton_lab.models.measure import MAX_SMOOTH_POWER
from newton_lab.models.step_rules import LOOSE_SEARCH

# A profile is followed up to this distance.
PROFILE_REACH = 0.5
# A side that is flat so far is tried at this distance. A rise there counts only if f(x) is zero.
PROFILE_LAST_LOOK = 8.0
# It is also tried at these fractions of the way back to the run's start, or to a variable's origin.
WAY_BACK = (0.75, 0.97)
# A variable that has grown by this factor along a flat direction is diverging.
DIVERGING_GROWTH = 1e6
# A profile rises once it is higher by this many times the largest change that counts as flat.
CLEAR_RISE = 100.0
# If f is noisy that change is large already, and the factor is this.
CLEAR_RISE_IN_NOISE = 2
# A barrier or a bound within this distance, two strides beyond the tolerance on x, touches x.
TOUCHING_DISTANCE = STRIDE**2 * MIN_X_TOLERANCE
# The minimisation over the other directions starts close, and takes at most this many times
# (5 + their number) steps.
PROFILE_STEPS_PER_AXIS = 2
# It ends when the next step would remove less than this fraction of the rise that is left.
PROFILE_ACCURACY = 0.1


class Trend(enum.IntEnum):
    """How a profile has changed at some distance from x, from the lowest to the highest."""

    FALLS = enum.auto()
    FLAT = enum.auto()
    UNCLEAR = enum.auto()
    """It is higher, but not clearly so."""
    FLAT_TO_BOUND = enum.auto()
    """It is flat as far as it was followed, and a bound lies ahead."""
    ZERO_THEN_RISES = enum.auto()
    """f is zero over the whole reach, and rises beyond it."""
    RISES = enum.auto()

    @property
    def is_flat(self) -> bool:
        """Return whether the profile is flat near x, whatever it does further out."""
        return self in (Trend.FLAT, Trend.FLAT_TO_BOUND, Trend.ZERO_THEN_RISES)


class ProfilePoint(NamedTuple):
    """The lowest point `x` found at one distance, and its `change` of f from the centre.

    `is_curved` says that f rises far more along the straight line than the profile does.
    """

    trend: Trend
    distance: float
    x: Vector
    change: float
    is_curved: bool = False


class ProfileSummary(NamedTuple):
    """A `lower` point, or a point touching x where f is infinite, or else the flat directions.

    `flat` holds steps along sets of minimisers, and `asymptotes` steps along which f may still be
    falling. If all members are empty, every profile rises.
    """

    lower: ProfilePoint | None = None
    barrier: Vector | None = None
    flat: tuple[Vector, ...] = ()
    asymptotes: tuple[Vector, ...] = ()


def follow_profiles(
    tolerances: Tolerances, axes: SortedAxes, significant: float, is_zero: bool
) -> ProfileSummary:
    """Return what the profiles along the doubtful axes show. A change below `significant` is flat.

    If f(x) `is_zero` for all purposes, the profiles minimise only over stiffer axes. Along equally
    soft ones they would merely approach the same zero.
    """
    found, x = ProfileSummary(), tolerances.x
    noise, reduction = tolerances.point.noise, axes.valid.predicted_reduction
    for step, is_sum in _directions(tolerances, axes.doubtful):
        others = (axes.stiffer_than if is_zero else axes.orthogonal_to)(step, tolerances.x_scale)
        ends = []
        for sign in (1, -1):
            end = Profile(tolerances, others, axes.valid.axes, significant).follow(sign * step)
            if end.trend is Trend.FALLS:
                return ProfileSummary(lower=end)
            if end.change == math.inf and end.distance < TOUCHING_DISTANCE:
                return ProfileSummary(barrier=end.x)
            ends.append(end)
        trends = {end.trend for end in ends}
        flat = tuple(end.x - x for end in ends if end.trend.is_flat)
        is_one_sided = Trend.FLAT in trends and max(trends) >= Trend.ZERO_THEN_RISES
        may_fall = _is_tilted(ends, noise, reduction) or any(
            _is_diverging(tolerances, s) for s in flat
        )
        if not is_sum and (is_one_sided or may_fall):
            found = found._replace(asymptotes=found.asymptotes + flat)
        elif is_sum and len(flat) == 2 and not may_fall:  # then each axis in the sum is flat too
            return found._replace(flat=(*flat, *axes.doubtful))
        else:
            found = found._replace(flat=found.flat + flat)
    return found


def _is_tilted(ends: list[ProfilePoint], noise: float, reduction: float) -> bool:
    """Return whether one side is lower than x and the other higher, however slightly.

    Both changes must exceed the noise, by far unless the higher side has risen significantly. They
    must also exceed the `reduction` of f that the other directions still offer.
    """
    low, high = sorted(ends, key=lambda end: end.change)
    least = noise * (SIGNIFICANCE if high.trend is Trend.UNCLEAR else CLEAR_OF_NOISE)
    return low.trend is Trend.FLAT and min(-low.change, high.change) > least + 2 * reduction


def _is_diverging(tolerances: Tolerances, step: Vector) -> bool:
    """Return whether variables have grown enormously since the start, and along this flat step.

    The rise on the way back may then lie nearer to the start than the profile was tried. Where f
    has underflowed it is flat over most of that way, so a far smaller growth counts.
    """
    point, start, beyond_probes = tolerances.point, tolerances.hints.start, 1 / (1 - WAY_BACK[-1])
    if start is None:
        return False
    unit = step / point.x_scale / point.lengths(step)
    growth = (point.x - start) / point.evaluator.x_scale(start) * point.moved_by(step[None])
    is_along = abs(unit @ (np.sign(growth) * (abs(growth) > beyond_probes))) > 1 / 2
    least = beyond_probes if abs(point.fun) < UNDERFLOW else DIVERGING_GROWTH
    return bool(is_along and largest(growth) > least)


def _directions(tolerances: Tolerances, steps: Array) -> list[tuple[Vector, bool]]:
    """Return the directions to follow, each with whether it is a weighted sum of all `steps`.

    They are that sum, each step alone, and the part of the run's whole path that lies in their
    span. The path comes first if it is long, since an asymptote most likely continues it.
    """
    if len(steps) == 1:
        return [(steps[0], False)]
    point, start = tolerances.point, tolerances.hints.start
    total = generic_direction(len(steps)) @ steps / math.sqrt(len(steps))
    directions = [(total, True), *((step, False) for step in steps)]
    path = (point.x if start is None else point.x - start) / point.x_scale
    parts = np.linalg.lstsq((steps / point.x_scale).T, path, rcond=None)[0]
    if parts.any():
        place = 0 if point.lengths(parts @ steps) > PROFILE_REACH else len(directions)
        directions.insert(place, (parts @ steps / np.abs(parts).max(), False))
    return directions


@attrs.frozen
class Profile:
    """The least value of f over the rows of `others`, along each of which f's curvature is about 1.

    `valid` are those rows along which the model at x holds. A change of f below `significant`
    counts as flat.
    """

    tolerances: Tolerances
    others: Array
    valid: Array
    significant: float

    def follow(self, step: Vector) -> ProfilePoint:
        """Return the point whose trend sums up the profile in the direction of this first step."""
        point = self.tolerances.point
        # In noise the first step was sized for a change far above what is significant.
        step = step / 2 if self.tolerances.is_noisy else step
        end = self._first(step)
        least = end.change
        while end.trend is not Trend.RISES and end.distance < PROFILE_REACH:
            distance = STRIDE * end.distance
            further = self._beyond(end, distance if 2 * distance < PROFILE_REACH else PROFILE_REACH)
            has_turned = end.trend is Trend.FALLS and further.change >= end.change
            if has_turned or self._is_missed(end, further):
                break
            end, least = further, min(least, further.change)
        if end.trend in (Trend.FALLS, Trend.RISES):
            return end
        if end.trend is Trend.FLAT:  # each minimisation stopped early, so the lowest is the truest
            end = end._replace(change=least)
        end = self._past_reach(step, end)
        below, above = point.evaluator.box.gaps(point.x)
        room_ahead = np.where(step > 0, above, below)[point.moved_by(step[None])]
        if end.trend is not Trend.FLAT or np.isinf(room_ahead).all():
            return end
        # If the bound ahead touches x, then f had no room to rise.
        has_room = point.lengths(end.x - point.x) > TOUCHING_DISTANCE
        return end._replace(trend=Trend.FLAT_TO_BOUND if has_room else Trend.UNCLEAR)

    def _first(self, step: Vector) -> ProfilePoint:
        """Return the profile at this step, or nearer to x if it rises there in a curved valley.

        The floor of such a valley is easily missed, so a rise must show at a short distance too.
        """
        end = self._at(step, float(self.tolerances.point.lengths(step)))
        most = STRIDE**2 * CLEAR_RISE * self.significant
        while end.is_curved and end.change > most and end.distance > TOUCHING_DISTANCE:
            end = self._beyond(end, end.distance / STRIDE)
        return end

    def _is_missed(self, last: ProfilePoint, further: ProfilePoint) -> bool:
        """Return whether a curved valley rises too fast to be smooth, so its floor was lost."""
        most = STRIDE**MAX_SMOOTH_POWER * max(last.change, self.tolerances.point.noise)
        return (
            last.trend is Trend.FLAT
            and last.is_curved
            and further.change > max(most, self.significant)
        )

    def _past_reach(self, step: Vector, end: ProfilePoint) -> ProfilePoint:
        """Return a point beyond the reach where f falls, or rises towards the start; else `end`.

        x may lie so far out on an asymptote that f is flat over the whole reach on both sides. It
        then still rises on the way back to the start. If f(x) is zero and rises further out, `end`
        is marked `ZERO_THEN_RISES`.
        """
        point, start = self.tolerances.point, self.tolerances.hints.start
        unit = step / point.x_scale / point.lengths(step)
        back = -point.x if start is None else start - point.x
        to_start = float(back / point.x_scale @ unit / (unit @ unit))
        origins = (point.scaling.origin - point.x) / point.x_scale / unit
        to_origins = origins[point.moved_by(step[None])].tolist()
        goals = [goal for goal in (to_start, *to_origins) if WAY_BACK[0] * goal > PROFILE_REACH]
        further, leads_back = end, to_start in goals
        has_bent = largest((end.x - point.x) / point.x_scale / end.distance - unit) > MIN_COMPONENT
        distances = [part * min(goals) for part in WAY_BACK[: 1 + leads_back] if goals]
        # A straight valley is followed all the way to the start, unless that takes a variable to an
        # origin at which it did not start. f may be singular there, as a ratio is.
        is_met = point.moved_by(step[None]) & (origins > 0) & (WAY_BACK[-1] * origins < to_start)
        if (
            leads_back
            and not has_bent
            and not (is_met & (back != point.scaling.origin - point.x)).any()
        ):
            distances.append(to_start)
        for distance in distances:
            further = self._beyond(further, distance)
            if further.trend is Trend.FALLS:
                return further
            if has_bent and self._is_missed(end, further):
                break
            is_higher = further.change > STRIDE * self.significant
            is_believed = leads_back or end.trend is Trend.UNCLEAR  # it had begun to rise already
            if is_believed and further.trend is not Trend.FLAT and is_higher:
                return further._replace(trend=Trend.RISES)
        if end.trend is Trend.FLAT:
            further = self._last_look(end)
            is_zero = abs(point.fun) <= self.significant
            if is_zero and further.trend is Trend.RISES and further.change < math.inf:
                return end._replace(trend=Trend.ZERO_THEN_RISES)
        return further if further.trend is Trend.FALLS else end

    def _last_look(self, end: ProfilePoint) -> ProfilePoint:
        """Return the profile far beyond `end`, and further while a faint fall keeps growing."""
        last, noise = self._beyond(end, PROFILE_LAST_LOOK), self.tolerances.point.noise
        while last.trend is Trend.FLAT and last.change / STRIDE < min(end.change, -noise):
            end, last = last, self._beyond(last, PROFILE_LAST_LOOK * last.distance)
        return last

    def _beyond(self, last: ProfilePoint, distance: float) -> ProfilePoint:
        """Return the profile at this distance, starting on the line from x through `last`.

        If f depends on a product of powers of variables, its valley is straight in log |x|. So the
        line is also continued in those coordinates, and the lower of the two points is taken.
        """
        point, move = self.tolerances.point, last.x - self.tolerances.x
        steps, x = [move * (distance / last.distance)], point.x - point.scaling.origin
        if last.is_curved and distance != PROFILE_LAST_LOOK:
            i, logs = np.abs(move / point.x_scale).argmax(), np.log1p(move / x)
            bent = x * np.expm1(logs * np.log1p(steps[0][i] / x[i]) / logs[i])
            steps.append(np.where(np.isfinite(bent), bent, steps[0]))
        box, value = point.evaluator.box, point.evaluator.value
        found = self._at(min(steps, key=lambda step: value(box.move(point.x, step))), distance)
        stays_curved = last.is_curved and distance > last.distance
        return found._replace(is_curved=found.is_curved or stays_curved)

    def _at(self, step: Vector, distance: float) -> ProfilePoint:
        """Return the profile at x + step, or f on the straight line from `PROFILE_LAST_LOOK` on.

        Nearer than that, f is minimised only where that could change the trend.
        """
        point, significant = self.tolerances.point, self.significant
        x = point.evaluator.box.move(point.x, step)
        change = straight = point.evaluator.value(x) - point.fun
        # A flat line need not be the valley's floor: at its end, f may fall along the valid axes.
        axes = self.others if change > significant else self.valid
        is_open = change > (-significant if distance == PROFILE_REACH else significant)
        if is_open and change < math.inf and len(axes) and distance < PROFILE_LAST_LOOK:
            # The run may offer a corrector, a cheaper way than BFGS back to the valley's floor.
            correct, goal = self.tolerances.hints.corrector, point.fun + significant
            near = correct(x, axes, goal) if correct and change > significant else x
            is_flat = near is not x and point.evaluator.value(near) <= goal
            x = near if is_flat else self._minimised(x, axes)
            change = point.evaluator.value(x) - point.fun
        rise = significant * (CLEAR_RISE_IN_NOISE if self.tolerances.is_noisy else CLEAR_RISE)
        trend = Trend.FALLS if change < 0 else Trend.UNCLEAR
        trend = Trend.FLAT if abs(change) <= significant else trend
        is_curved = straight > max(CLEAR_RISE * significant, STRIDE * change)
        return ProfilePoint(Trend.RISES if change > rise else trend, distance, x, change, is_curved)

    def _minimised(self, x: Vector, axes: Array) -> Vector:
        """Return the point that BFGS reaches from x within the span of the axes."""
        point = self.tolerances.point
        noise = point.noise * self.tolerances.is_noisy
        oracle = Oracle(point.evaluator, point.gradient, point.scaling, noise, is_central=noise > 0)
        # Axes far too long for the rise at x would be lost to cancellation in the first update.
        reach = point.lengths(axes) * math.sqrt(abs(point.evaluator.value(x) - point.fun))
        axes = axes / np.maximum(1.0, reach)[:, None]
        descent = Descent(oracle, FactoredBfgs(axes), LOOSE_SEARCH, x)
        for _ in range(PROFILE_STEPS_PER_AXIS * (5 + len(axes))):
            rise = max(self.significant, descent.here.fun - point.fun)
            if descent.predicted_reduction < PROFILE_ACCURACY * rise:
                break
            trial = point.evaluator.along(descent.here.x, descent.p, descent.guess)
            if point.evaluator.value(trial) - point.fun < self.significant:
                return trial  # the line search would try this first, and then take a gradient
            if descent.advance() is None or descent.here.fun - point.fun < self.significant:
                break
        return descent.here.x
