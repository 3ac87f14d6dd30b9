"""The one loop: it takes a method's steps, records them, and decides when and how the run ends."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator
from typing import Protocol

import attrs
import numpy as np

from newton_lab.core.arrays import Vector, every, norm
from newton_lab.core.result import Result
from newton_lab.core.status import CutShort, Status, Variables, Verdict, spelled
from newton_lab.core.steps import Recorder, Step
from newton_lab.core.validation import DENSE_LIMIT, TooLargeError
from newton_lab.evaluation.answers import UserStopIteration
from newton_lab.evaluation.differences import Differences, gradient_at
from newton_lab.run.descent_history import DescentHistory
from newton_lab.run.endings import Ending, Endings
from newton_lab.run.measured import Measured, offer
from newton_lab.run.state import MethodState
from newton_lab.run.stop import Progress, StopRule

# A step this many times the size of the start means that x is running off to infinity.
RUNAWAY = 1e30
# How often the default stop rule is tightened when the end check finds x short of eps.
MOST_TIGHTENINGS = 10


class Driven(Protocol):
    """What the driver needs of a method."""

    eps: float
    differences: Differences
    stop: StopRule | None
    max_iterations: int | None
    max_seconds: float | None
    uncounted_steps: int
    callback: Callable[[Step], object] | None

    def iterate(self) -> Iterator[Step]: ...
    def gradient(self, x: Vector) -> Vector: ...
    def default_stop(self, tolerance: float) -> StopRule | None: ...
    def __nl_endings__(self, history: DescentHistory) -> Endings: ...
    def __nl_complete__(self, result: Result) -> Result: ...


class Driver:
    """One run of a method.

    `prepare` is called before any of the method's hooks. `show` hands the method each new record,
    for its hooks to read.
    """

    def __init__(
        self,
        method: Driven,
        state: MethodState,
        prepare: Callable[[], None],
        show: Callable[[Recorder], None],
    ) -> None:
        self._evaluator = evaluator = state.evaluator
        self._state, self._remark = state, ""
        self._method, self._prepare, self._show = method, prepare, show
        self._record_from(evaluator.start, math.nan)
        self._progress = Progress(method.gradient, evaluator.start, math.nan)
        self._history = DescentHistory(self._progress)
        self._endings = method.__nl_endings__(self._history)
        self._rule: StopRule | None = None
        self._first_rule: StopRule | None = None
        self._tightenings = 0
        self._runaway = RUNAWAY * max(1.0, norm(evaluator.start))
        self.rule_was_met = False

    def run(self) -> Result:
        """Return the result. An exception from the user's code gets it as its `result`."""
        try:
            return self._method.__nl_complete__(self._run_to_end())
        except (KeyboardInterrupt, Exception) as error:
            self._attach_result(error)
            raise
        except UserStopIteration as carrier:
            self._attach_result(carrier.error)
            raise carrier.error from None

    def _run_to_end(self) -> Result:
        try:
            # Overflow at a trial point is routine, and is dealt with by value.
            with np.errstate(all="ignore"):
                ending = self._follow()
        except CutShort as cut:
            self.rule_was_met = False
            ending = self._endings.cut_short(cut.verdict)
        return self._result(ending)

    def _attach_result(self, error: BaseException) -> None:
        """Give the exception the result so far, unless it has a result or refuses one."""
        if isinstance(error, KeyboardInterrupt):  # then the outermost run is the one to resume
            cause = "Interrupted"
        elif hasattr(error, "result"):
            return
        else:
            cause = f"Interrupted by {type(error).__name__}"
        verdict = Verdict(Status.INTERRUPTED, f"{cause}. This is the best point so far.")
        result = self._result(self._endings.cut_short(verdict))
        with contextlib.suppress(Exception):  # a second failure must not hide the first
            result = self._method.__nl_complete__(result)
        with contextlib.suppress(AttributeError):
            error.result = result  # type: ignore[attr-defined]

    def _follow(self) -> Ending:
        method, progress, evaluator = self._method, self._progress, self._evaluator
        self._prepare()
        self._rule = method.default_stop(method.eps) if method.stop is None else method.stop
        self._first_rule = self._rule
        self._history.begin(evaluator.value(progress.x))
        self._record_from(progress.x, evaluator.start_fun)
        if progress.fun == math.inf:
            raise CutShort(
                Status.NON_FINITE,
                f"f is {evaluator.start_fun} at the start. Start inside f's domain, and look for "
                "NaN or infinity in its data.",
            )
        self._set_aside_oversized_hessian()
        return self._ending_by_rule() or self._take_steps()

    def _take_steps(self) -> Ending:
        """Return the ending that the method's steps lead to, or raise `CutShort`."""
        method, state = self._method, self._state
        limit = method.max_iterations
        limit = max(20_000, 200 * self._progress.x.size) if limit is None else limit
        steps = method.iterate()
        for taken in range(-method.uncounted_steps, limit):
            line_count = state.line_count
            try:
                step = next(steps)
            except StopIteration as end:
                return self._ending_by_method(end.value)
            self._accept(step, counted=taken >= 0, has_searched=state.line_count > line_count)
            if ending := self._ending_by_rule() or self._ending_if_stuck():
                return ending
        if ending := self._endings.by_late_success(self._recorder.steps):
            return ending
        raise CutShort(
            Status.MAX_ITERATIONS,
            f"The budget of {limit} iterations is spent. Raise max_iterations, start again from "
            "this point, or try a faster method.",
        )

    def _set_aside_oversized_hessian(self) -> None:
        """Go on without the supplied Hessian if it is dense and too large to be formed.

        Only a call can tell, since a sparse matrix or an operator serves at any size.
        """
        given = self._state.given
        if given.start.size <= DENSE_LIMIT or not given.has_hessian:
            return
        try:
            given.curvature(given.start)
        except (MemoryError, TooLargeError):
            for evaluator in (given, self._evaluator):
                evaluator.has_hessian = evaluator.has_curvature = False
            self._remark = " The Hessian was not used, since it is too large to be formed."

    def _ending_by_method(self, returned: object) -> Ending:
        """Return the ending of a method that has no more steps. It may return its own verdict."""
        if isinstance(returned, Verdict):
            ending = self._endings.by_own_verdict(returned, self._recorder.steps)
        else:
            ending = self._endings.by_check(self._recorder.steps)
        return self._with_remark_on_rule(ending)

    def _ending_if_stuck(self) -> Ending | None:
        """Return the ending if null steps show that the method can go no further, or else None."""
        reason = self._history.why_stuck()
        if not (reason or self._history.repeats_refusal):
            return None
        ending = self._endings.by_check(self._recorder.steps)
        if ending.verdict.status is Status.STALLED:
            # Along the same direction, the next trial may still be a shorter one.
            return ending.with_remark(reason) if reason else None
        return self._with_remark_on_rule(ending)

    def _with_remark_on_rule(self, ending: Ending) -> Ending:
        """Return the ending of a method that can go no further, noting a rule that is not met.

        Standing still is a step too, which may meet the rule.
        """
        rule, still = self._method.stop, attrs.evolve(self._progress, step_length=0.0, change=0.0)
        if rule is None or ending.verdict.status is not Status.CONVERGED or rule.is_met(still):
            return ending
        return ending.with_remark(
            f"The stop rule {rule} is not met: x is as good as rounding or noise allows."
        )

    def _record_from(self, x: Vector, fun: float) -> None:
        self._recorder = Recorder(x, fun)
        self._show(self._recorder)

    def _accept(self, step: Step, counted: bool, has_searched: bool) -> None:
        """Move to the step's point and record it, or raise `CutShort`."""
        method, progress = self._method, self._progress
        if not isinstance(step, Step):
            raise TypeError(
                f"iterate() must yield Step objects, got {step!r:.60}. To move from x to y, yield "
                "self.step_along(x, y - x, 1)."
            )
        length = 0.0 if step.x is progress.x else norm(step.x - progress.x)
        if not (length < self._runaway and math.isfinite(step.fun)):
            raise self._breakdown(step, length)
        self._require_within_bounds(step.x)
        self._history.add(step, length, has_searched)
        if not counted:
            self._record_from(step.x, step.fun)
            return
        self._recorder.append(step, length, self._evaluator.counts)
        if method.max_seconds is not None:
            self._evaluator.check_clock()
        if method.callback is not None and _asks_to_stop(method.callback, step):
            message = f"The callback stopped the run after {len(self._recorder.steps)} iterations."
            raise CutShort(Status.CALLBACK, message)

    def _require_within_bounds(self, x: Vector) -> None:
        bounds = self._evaluator.box.bounds
        if bounds is not None and not every((bounds[0] <= x) & (x <= bounds[1])):
            raise ValueError(
                f"{type(self._method).__name__} takes bounds, but step {len(self._recorder.steps)} "
                "left them. Make each step with self.step_along, or its point with self.project."
            )

    def _breakdown(self, step: Step, length: float) -> CutShort:
        where = f"step {len(self._recorder.steps)}"
        is_point = bool(np.isfinite(step.x).all())
        if is_point and (step.fun < self._progress.fun or self._evaluator.saw_minus_infinity):
            return self._endings.judge.endless_fall()
        if is_point and length >= self._runaway:
            return CutShort(
                Status.DIVERGED,
                f"The method diverged: {where} had length {length:.3g}, and f did not fall. "
                "Use a line search, a shorter step or a nearer start.",
            )
        return CutShort(
            Status.NON_FINITE,
            f"f or a derivative was not finite at {where}. Use a method that can step back "
            "(one with a line search, or the default), or start elsewhere.",
        )

    def _ending_by_rule(self) -> Ending | None:
        """Return the ending if the stop rule ends the run here, or else None.

        The user's rule ends the run at once. The default rule only prompts the end check, and is
        tightened if the minimum is still further off than eps.
        """
        if self._rule is None:
            return None
        progress, eps, no_gain = self._progress, self._method.eps, self._history.has_stopped_gaining
        if not (self._rule.is_met(progress) or (no_gain and self._tightenings)):
            return None
        self.rule_was_met = True
        if self._method.stop is not None:
            return self._endings.by_users_rule(self._recorder.steps)
        ending = self._endings.by_check(self._recorder.steps)
        status, distance = ending.verdict.status, ending.verdict.distance
        has_arrived = status is Status.CONVERGED and (distance <= eps or no_gain)
        is_final = status not in (Status.CONVERGED, Status.STALLED)
        if has_arrived or is_final or self._tightenings == MOST_TIGHTENINGS:
            return ending
        self._tightenings += 1
        shrink = min(0.5, max(0.5 * eps / (distance or eps), 1e-3))
        self._rule = self._method.default_stop(shrink * (progress.step_length or eps))
        return None

    def _result(self, ending: Ending) -> Result:
        evaluator, verdict, x = self._evaluator, ending.verdict, ending.x
        gradient = functools.partial(gradient_at, evaluator, rule=self._method.differences)
        offer(Measured(verdict, gradient))
        low, high = [evaluator.named(x == side) for side in evaluator.box.bounds or ()] or [(), ()]
        success = verdict.status is Status.CONVERGED
        remarks = _remarks(low, high, evaluator.first_error, success)
        return Result(
            x=x.copy(),
            fun=float(ending.fun),
            success=success,
            status=verdict.status,
            message=verdict.message + self._remark + self._state.updates.remark() + remarks,
            undetermined=verdict.undetermined,
            at_lower=low,
            at_upper=high,
            point_kind=verdict.kind,
            iterations=len(self._recorder.steps),
            function_evaluations=evaluator.counts[0],
            gradient_evaluations=evaluator.counts[1],
            hessian_evaluations=evaluator.counts[2],
            steps=self._recorder.steps,
            method=type(self._method).__name__,
            line_search=self._name_of_search(),
            stop_rule="" if self._first_rule is None else str(self._first_rule),
            stop_rule_met=self.rule_was_met and self._method.stop is not None,
            distance=ending.distance,
        )

    def _name_of_search(self) -> str:
        """Return the method's option `line_search` as text, if the run has searched a line."""
        option = attrs.fields_dict(type(self._method)).get("line_search")  # type: ignore[arg-type]
        if not (option and option.init and self._state.line_count):
            return ""
        return str(getattr(self._method, option.name) or "")


def _remarks(low: Variables, high: Variables, error: str, is_minimum: bool) -> str:
    undefined = f" Where f raised {error!r:.200}, it was taken as undefined." if error else ""
    if not (low or high):
        return undefined
    fixed, how = set(low) & set(high), "held by" if is_minimum else "on"
    groups = {
        "fixed": [name for name in low if name in fixed],
        f"{how} the lower bound": [name for name in low if name not in fixed],
        f"{how} the upper bound": [name for name in high if name not in fixed],
    }
    places = "; ".join(f"{spelled(tuple(names))} {at}" for at, names in groups.items() if names)
    return f" Here {places}.{undefined}"


def _asks_to_stop(callback: Callable[[Step], object], step: Step) -> bool:
    try:
        answer = callback(step)
    except StopIteration:
        return True
    # Only True counts: a callback that ends in `file.write(...)` returns a number by accident.
    return isinstance(answer, bool | np.bool_) and bool(answer)
