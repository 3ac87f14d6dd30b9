"""The problem that a line search is given, and the interface that it implements."""

from abc import ABC, abstractmethod

from newton_lab.core.arrays import EPSILON, Vector, norm
from newton_lab.core.settings import as_typed
from newton_lab.run.method import IterativeMethod


class Line:
    """φ(alpha) = f(x + alpha·p), counted by `method`. `guess` is a good first alpha to try."""

    __slots__ = ("_along", "_method", "_p", "_x", "guess")

    def __init__(self, method: IterativeMethod, x: Vector, p: Vector, guess: float = 1.0) -> None:
        self._method, self._x, self._p = method, x, p
        # The evaluator makes the points, so that the step finds its own already made.
        self._along = method.__nl_state__.evaluator.along
        self.guess: float = guess
        method.__nl_state__.line_count += 1

    def value(self, alpha: float) -> float:
        """φ(alpha); +inf where f is undefined."""
        return self._method.function(self._along(self._x, self._p, alpha) if alpha else self._x)

    def slope(self, alpha: float) -> float:
        """φ′(alpha), at the cost of a gradient."""
        point = self._along(self._x, self._p, alpha) if alpha else self._x
        return float(self._method.gradient(point).dot(self._p))

    @property
    def resolution(self) -> float:
        """A change of alpha too small to matter: it moves x by far less than the method's eps."""
        length, size = norm(self._p), norm(self._x) or 1e-20  # a zero tells nothing of the units
        least_move = max(1e-4 * self._method.eps * min(1.0, size), EPSILON * size)
        return least_move / length if length > 0 else float("inf")


class LineSearch(ABC):
    """A rule for the length of a step. It keeps no state, so one object serves many runs."""

    __slots__ = ()

    @abstractmethod
    def find_step(self, line: Line) -> float:
        """The alpha to take, of either sign; 0 if no step lowers f."""

    def __str__(self) -> str:
        return as_typed(self)


def first_guess(x: Vector, p: Vector) -> float:
    """For a p whose length means nothing: a move short enough not to jump the nearest minimum."""
    length = norm(p)
    return 0.2 * max(1.0, norm(x)) / length if length > 0 else 1.0


def repeat_guess(method: IterativeMethod, x: Vector, p: Vector) -> float:
    """Return the alpha that would lower f as the last step did (Nocedal and Wright, eq. 3.60)."""
    reduction, slope = method.__nl_state__.record.last_gain, abs(float(method.gradient(x).dot(p)))
    return 2.02 * reduction / slope if reduction > 0 and slope > 0 else first_guess(x, p)
