import math
from collections.abc import Iterator

import attrs

from newton_lab.core.arrays import EPSILON
from newton_lab.search.golden_section import GOLDEN_RATIO
from newton_lab.search.interval import Bracket, IntervalSearch, ScalarFunction


@attrs.frozen(kw_only=True)
class ParabolicSearch(IntervalSearch):
    """The vertex of the parabola through the bracket's three points replaces one of them.

    Where they are collinear or concave, or two rounds did not halve the bracket because one end
    stays put, the longer side is divided instead. Choose it for a smooth f.
    """

    __nl_name__ = "parabolic"

    def shrink(self, f: ScalarFunction, bracket: Bracket, tolerance: float) -> Iterator[Bracket]:
        before_last = last = math.inf
        while True:
            length, trial = bracket.high - bracket.low, vertex(f, *bracket)
            if not (bracket.low < trial < bracket.high and length < before_last / 2):
                trial = golden_point(bracket)
            before_last, last = last, length
            yield (bracket := with_trial(f, bracket, trial, tolerance))


def vertex(f: ScalarFunction, a: float, b: float, c: float) -> float:
    """The minimum of the parabola through three points; NaN if it has none."""
    if a in (b, c) or b == c:
        return math.nan
    slope_ab, slope_bc = (f(b) - f(a)) / (b - a), (f(c) - f(b)) / (c - b)
    bend = (slope_bc - slope_ab) / (c - a)
    return (a + b - slope_ab / bend) / 2 if 0 < bend < math.inf else math.nan


def longer_side(bracket: Bracket) -> float:
    """The signed distance from x to the further end."""
    return max(bracket.high - bracket.x, bracket.low - bracket.x, key=abs)


def golden_point(bracket: Bracket) -> float:
    return bracket.x + (1 - GOLDEN_RATIO) * longer_side(bracket)


def with_trial(f: ScalarFunction, bracket: Bracket, trial: float, tolerance: float) -> Bracket:
    """The bracket after a look at `trial`, which is kept clear of x so that it tells something."""
    low, x, high = bracket
    clearance = max(tolerance / 2, 2 * EPSILON * abs(x))
    if abs(trial - x) < clearance:
        trial = x + math.copysign(clearance, longer_side(bracket))
    if f(trial) < f(x):
        return Bracket(low, trial, x) if trial < x else Bracket(x, trial, high)
    return Bracket(trial, x, high) if trial < x else Bracket(low, x, trial)
