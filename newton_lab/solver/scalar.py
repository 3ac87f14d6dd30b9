"""Minimising a function of one number."""

import math
from collections.abc import Callable
from typing import SupportsFloat

import attrs
import numpy as np

from newton_lab.check.hints import Hints
from newton_lab.check.verdict import examine
from newton_lab.core import validation
from newton_lab.core.arrays import seal
from newton_lab.core.status import CutShort, Status
from newton_lab.evaluation.answers import UserStopIteration
from newton_lab.evaluation.calls import Budget, Calls, Functions
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.search.interval import (
    Bracket,
    IntervalSearch,
    ScalarFunction,
    rounds,
    swann_bracket,
)
from newton_lab.search.names import INTERVAL_SEARCHES


@attrs.frozen(kw_only=True)
class ScalarResult:
    """The outcome of `minimize_scalar`; `brackets` holds the first interval and each round's."""

    x: float
    fun: float
    success: bool
    status: Status
    message: str
    iterations: int
    function_evaluations: int
    brackets: tuple[Bracket, ...] = attrs.field(repr=False)


def minimize_scalar(
    function: Callable[[float], SupportsFloat],
    x0: float | None = None,
    *,
    interval: tuple[float, float] | None = None,
    method: str | IntervalSearch = "brent",
    eps: float | None = None,
    max_evaluations: int | None = None,
) -> ScalarResult:
    """Find a local minimum inside `interval`, or downhill from `x0`, to within `eps` (1e-8).

    f is never called outside an interval. If its least value there is at an end, that end is
    returned with the status `boundary`, since it is no minimum of f.
    """
    validation.require_callable("function", function)
    if not isinstance(method, IntervalSearch):
        method = validation.look_up(method, INTERVAL_SEARCHES, "method")()
    tolerance = (
        (method.tolerance or 1e-8) if eps is None else validation.require_positive("eps", eps)
    )
    if isinstance(x0, tuple | list) and interval is None:
        raise TypeError("x0 must be one number; pass an interval as interval=(low, high)")
    ends = validation.as_interval(interval) or (method.interval if x0 is None else None)
    if (ends is None) == (x0 is None):
        raise ValueError("give either a starting point x0 or an interval=(low, high)")
    start = validation.require_real("x0", x0) if ends is None else (ends[0] + ends[1]) / 2
    if max_evaluations is not None:
        validation.require_count("max_evaluations", max_evaluations)
    calls = Calls(Functions(lambda x: function(float(x[0]))), Budget(max_evaluations))
    evaluator = Evaluator(calls, validation.as_point(start))
    brackets: list[Bracket] = []
    values: set[float] = set()

    def f(x: float) -> float:
        values.add(value := evaluator.value(np.array([x])))
        return value

    try:
        with np.errstate(all="ignore"):
            first = _enclose(f, start, evaluator) if ends is None else Bracket.around_middle(*ends)
            brackets.append(first)
            for bracket in rounds(method, f, first, tolerance):
                brackets.append(bracket)  # one by one, so that a spent budget keeps them
            x, status, message = _judge(f, brackets[-1], ends, tolerance, evaluator)
            fun = f(x)
            if values == {fun} and fun < math.inf and calls.function_count > 2:
                status, message = Status.PLATEAU, f"f is {fun:g} at every point that was tried."
    except CutShort as ending:
        x, fun = float(evaluator.best_x[0]), evaluator.best_fun
        status, message = ending.verdict.status, ending.verdict.message
    except UserStopIteration as carrier:
        raise carrier.error from None
    return ScalarResult(
        x=x,
        fun=fun if math.isfinite(fun) else math.nan,
        success=status is Status.CONVERGED,
        status=status,
        message=message,
        iterations=max(0, len(brackets) - 1),
        function_evaluations=calls.function_count,
        brackets=tuple(brackets),
    )


def _enclose(f: ScalarFunction, start: float, evaluator: Evaluator) -> Bracket:
    if f(start) == math.inf:
        raise CutShort(Status.NON_FINITE, "f is not finite at x0. Start inside its domain.")
    bracket = swann_bracket(f, start, step=0.1 * max(1.0, abs(start)))
    if bracket.x in (bracket.low, bracket.high) or evaluator.saw_minus_infinity:
        message = f"f is still falling at x = {bracket.x:.3g}; it appears to have no minimum there."
        raise CutShort(Status.UNBOUNDED, message)
    return bracket


def _judge(
    f: ScalarFunction,
    last: Bracket,
    ends: tuple[float, float] | None,
    tolerance: float,
    evaluator: Evaluator,
) -> tuple[float, Status, str]:
    half = (last.high - last.low) / 2
    x = last.x if f(last.x) < math.inf else float(evaluator.best_x[0])
    if f(x) == math.inf:
        return x, Status.NON_FINITE, "f was not finite at any point that was tried."
    for end in ends or ():
        if (end in (last.low, last.high) and f(end) < f(x)) or end == x:
            message = f"The least value is at the end {end:g} of the interval. Widen the interval."
            return end, Status.BOUNDARY, message
    if half > max(tolerance, 1e-14 * abs(x)):
        return x, Status.STALLED, f"The search cannot shrink the interval below ±{half:.1e}."
    if ends is None:
        point = seal(np.array([x]))
        hints = Hints(start=evaluator.start, total_reduction=evaluator.start_fun - f(x))
        status = examine(evaluator, point, 4 * half / max(1.0, abs(x)), hints).verdict.status
        if status is not Status.CONVERGED:
            return x, *_DOUBTS.get(status, _DOUBTS[Status.STALLED])
    return x, Status.CONVERGED, f"Found a local minimum to within {half:.1e}."


_DOUBTS = {
    Status.STALLED: (Status.STALLED, "f is lower nearby. Start there, or give an interval."),
    Status.PLATEAU: (Status.PLATEAU, "Stopped on a plateau: f is level far to one side."),
    Status.NON_FINITE: (Status.BOUNDARY, "The least value is at the edge of f's domain."),
}
