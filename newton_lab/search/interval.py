"""What the searches that shrink an interval share."""

import functools
from abc import abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import attrs

from newton_lab.core import validation
from newton_lab.core.arrays import EPSILON, VectorLike
from newton_lab.search.line import Line, LineSearch
from newton_lab.search.nearest import MOST_DOUBLINGS, nearest_bracket
from newton_lab.search.nearest import ScalarFunction as ScalarFunction

# Values of f locate a minimum to about half of their digits.
RELATIVE_TOLERANCE = 1e-8


class Bracket(NamedTuple):
    """An interval that holds a minimum, and the estimate x of it."""

    low: float
    x: float
    high: float

    @staticmethod
    def around_middle(low: float, high: float) -> "Bracket":
        """The bracket from low to high, with x at its middle."""
        return Bracket(low, (low + high) / 2, high)


def swann_bracket(function: ScalarFunction, start: float = 0.0, *, step: float = 1.0) -> Bracket:
    """Go downhill from `start` in doubling steps until f stops falling (Swann 1964).

    If f is still falling after 60 doublings, x is the last point and an end of the bracket.
    """
    behind, here, fun = start - step, start, function(start)
    if not function(start + step) < fun:
        if not function(start - step) < fun:
            return Bracket(start - abs(step), start, start + abs(step))
        step = -step
    for _ in range(MOST_DOUBLINGS):
        ahead = here + step
        if not (fun_ahead := function(ahead)) < fun:
            break
        behind, here, fun, step = here, ahead, fun_ahead, 2 * step
    return Bracket(min(behind, ahead), here, max(behind, ahead))


def _as_interval(interval: VectorLike | None) -> tuple[float, float] | None:
    return validation.as_interval(interval)


@attrs.frozen(kw_only=True)
class IntervalSearch(LineSearch):
    """An exact line search: it shrinks an interval until half of it is at most `tolerance`.

    A fixed `interval` is searched as it is, whatever it holds. Without one, the search
    brackets the nearest minimum downhill, forwards or backwards, and the step never raises f.
    """

    interval: tuple[float, float] | None = attrs.field(default=None, converter=_as_interval)
    tolerance: float | None = attrs.field(default=None, validator=validation.positive)

    @abstractmethod
    def shrink(self, f: ScalarFunction, bracket: Bracket, tolerance: float) -> Iterator[Bracket]:
        """Yield ever smaller brackets. f remembers its values, so asking again is free."""

    def find_step(self, line: Line) -> float:
        f = functools.cache(line.value)
        if self.interval is not None:
            return self.__narrow(f, Bracket.around_middle(*self.interval), line).x
        nearest = nearest_bracket(f, line.__nl_cautious_guess__, line.resolution)
        # Where noise hides the nearest minimum, Swann's long steps may still see past it.
        start = bracket = Bracket(*nearest) if nearest else swann_bracket(f, step=line.guess)
        if start.x in (start.low, start.high):
            return start.x
        while True:
            wider, bracket = bracket, self.__narrow(f, bracket, line)
            if not f(bracket.x) <= f(start.x):
                # Several minima, or the edge of f's domain, misled the search: look nearer.
                low, high = (start.x + (end - start.x) / 4 for end in (wider.low, wider.high))
                bracket = Bracket(low, start.x, high)
                if high - low <= max(line.resolution, 1e-6 * abs(start.x)):
                    return start.x
            # After a guess that was far too long, the tolerance was too: go on with a finer one.
            elif bracket == wider or abs(bracket.x) > 1e3 * (bracket.high - bracket.low):
                return bracket.x

    def __narrow(self, f: ScalarFunction, bracket: Bracket, line: Line) -> Bracket:
        length = bracket.high - bracket.low
        tolerance = self.tolerance or max(RELATIVE_TOLERANCE * length, line.resolution)
        return [bracket, *rounds(self, f, bracket, tolerance)][-1]


def rounds(
    search: IntervalSearch, f: ScalarFunction, bracket: Bracket, tolerance: float
) -> Iterator[Bracket]:
    """The brackets of the search's `shrink`, up to the first that is small enough."""
    smaller = search.shrink(functools.cache(f), bracket, tolerance)
    while (bracket.high - bracket.low) / 2 > max(tolerance, 4 * EPSILON * abs(bracket.x)):
        if (following := next(smaller, bracket)) == bracket:
            return
        yield (bracket := following)


def is_lower(f: ScalarFunction, left: float, right: float, anchor: float) -> bool:
    """Whether f(left) < f(right). Where both are undefined, whether `anchor` is on the left."""
    if f(left) == f(right) == float("inf"):
        return anchor < right
    return f(left) < f(right)
