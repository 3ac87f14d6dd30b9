"""The problem that a line search is given, and the interface that it implements."""

import math
from abc import ABC, abstractmethod

import numpy as np

from newton_lab.core.arrays import EPSILON, Vector, norm
from newton_lab.core.settings import as_typed
from newton_lab.core.steps import Steps
from newton_lab.run.method import IterativeMethod
from newton_lab.run.namespace import Fallback

# A parabola is trusted only if its vertex is within this factor of the alpha that it was fitted at.
MAX_VERTEX_RATIO = 10.0
# The alpha is moved by that factor at most this often.
MAX_PARABOLA_TRIALS = 20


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
        p, box = self._p, self._method.__nl_box__
        if box.bounds is not None:  # the path is projected, so a variable stops at its bound
            p = np.where(box.held(point, -p), 0.0, p)
        return float(self._method.gradient(point).dot(p))

    @Fallback
    def steps(self) -> Steps:
        """The run's steps so far, from which a search can read earlier values of f."""
        return self._method.__nl_state__.record.steps

    @Fallback
    def state(self) -> dict[str, object]:
        """A dictionary in which a search may keep anything. It is empty when a run begins."""
        return self._method.__nl_state__.search_state

    @property
    def resolution(self) -> float:
        """A change of alpha too small to matter: it moves x by far less than the method's eps."""
        length, size = norm(self._p), norm(self._x) or 1e-20  # a zero tells nothing of the units
        least_move = max(1e-4 * self._method.eps * min(1.0, size), EPSILON * size)
        return least_move / length if length > 0 else float("inf")

    @property
    def __nl_cautious_guess__(self) -> float:
        """`guess`, cut to a move that is short beside x, so that it does not leap over hills."""
        return math.copysign(min(abs(self.guess), first_guess(self._x, self._p)), self.guess)


class LineSearch(ABC):
    """A rule for the length of a step.

    One object serves many runs, so it keeps what it has to remember in `line.state`.
    """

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


def parabola_guess(line: Line) -> float:
    """Return the vertex of a parabola through φ(0), φ′(0) and one more value of φ.

    That is the line's minimum if f is quadratic. If φ does not curve upward, the answer is the
    last alpha that was tried.
    """
    fun, slope, alpha = line.value(0), line.slope(0), line.__nl_cautious_guess__
    for _ in range(MAX_PARABOLA_TRIALS if slope < 0 else 0):
        quadratic_term = line.value(alpha) - fun - slope * alpha
        if not quadratic_term > 4 * EPSILON * abs(fun):
            break
        ratio = -slope * alpha / (2 * quadratic_term)
        if 1 / MAX_VERTEX_RATIO <= ratio <= MAX_VERTEX_RATIO:
            return ratio * alpha
        alpha *= MAX_VERTEX_RATIO if ratio > 1 else 1 / MAX_VERTEX_RATIO
    return alpha
