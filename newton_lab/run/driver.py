"""The one loop: it takes a method's steps, records them, and decides when and how the run ends."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator
from typing import Protocol

import attrs
import numpy as np

from newton_lab.core.arrays import Vector, norm
from newton_lab.core.result import Result
from newton_lab.core.status import CutShort, Status, Variables, Verdict, spelled
from newton_lab.core.steps import Recorder, Step
from newton_lab.core.validation import DENSE_LIMIT, TooLargeError
from newton_lab.evaluation.answers import UserStopIteration
from newton_lab.evaluation.differences import Differences, gradient_at
from newton_lab.run.judge import Judge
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
        self._judge = Judge(evaluator, method.eps, state.checks_gradient)
        self._rule: StopRule | None = None
        self._first_rule: StopRule | None = None
        self._tightenings, self._before = 0, evaluator.start
        self._best: tuple[Vector, float] | None = None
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
                verdict = self._follow()
        except CutShort as ending:
            self.rule_was_met = False
            return self._result(ending.verdict, best=True)
        return self._result(
            verdict, best=verdict.status is Status.STALLED and not self.rule_was_met
        )

    def _attach_result(self, error: BaseException) -> None:
        """Give the exception the result so far, unless it has a result or refuses one."""
        if isinstance(error, KeyboardInterrupt):  # then the outermost run is the one to resume
            cause = "Interrupted"
        elif hasattr(error, "result"):
            return
        else:
            cause = f"Interrupted by {type(error).__name__}"
        verdict = Verdict(Status.INTERRUPTED, f"{cause}. This is the best point so far.")
        result = self._result(verdict, best=True)
        with contextlib.suppress(Exception):  # a second failure must not hide the first
            result = self._method.__nl_complete__(result)
        with contextlib.suppress(AttributeError):
            error.result = result  # type: ignore[attr-defined]

    def _follow(self) -> Verdict:
        method, progress, evaluator = self._method, self._progress, self._evaluator
        self._prepare()
        self._rule = method.default_stop(method.eps) if method.stop is None else method.stop
        self._first_rule = self._rule
        progress.fun = evaluator.value(progress.x)
        self._record_from(progress.x, evaluator.start_fun)
        if progress.fun == math.inf:
            raise CutShort(
                Status.NON_FINITE,
                f"f is {evaluator.start_fun} at the start. Start inside f's domain, and look for "
                "NaN or infinity in its data.",
            )
        self._set_aside_oversized_hessian()
        if self._is_finished(False):
            return self._verdict()
        limit = method.max_iterations
        limit = max(20_000, 200 * progress.x.size) if limit is None else limit
        taken, pauses = -method.uncounted_steps, 0
        steps = method.iterate()
        while taken < limit:
            try:
                step = next(steps)
            except StopIteration as end:
                if isinstance(end.value, Verdict):
                    self._judge.accept(progress.x, end.value)
                return self._with_remark_on_rule(self._verdict())
            taken += 1
            no_gain = step.fun >= progress.fun and not step.x_spread
            self._accept(step, counted=taken > 0)
            # One null step may precede a restart; two mean that the method is stuck.
            pauses = pauses + 1 if progress.step_length == 0 else 0
            if self._is_finished(no_gain):
                return self._verdict()
            if pauses == 2:
                return self._with_remark_on_rule(self._verdict())
        return self._out_of_iterations(limit)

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

    def _with_remark_on_rule(self, verdict: Verdict) -> Verdict:
        """The method can go no further. Standing still is a step too, which may meet the rule."""
        rule, still = self._method.stop, attrs.evolve(self._progress, step_length=0.0, change=0.0)
        if rule is None or verdict.status is not Status.CONVERGED or rule.is_met(still):
            return verdict
        remark = f" The stop rule {rule} is not met: x is as good as rounding or noise allows."
        return verdict._replace(message=verdict.message + remark)

    def _out_of_iterations(self, limit: int) -> Verdict:
        evaluator, progress = self._evaluator, self._progress
        best = evaluator.best_x, evaluator.best_fun
        if late := self._judge.late_success(
            progress, progress.x - self._before, self._recorder.steps
        ):
            return late
        self._best = best  # the method is not credited with what the check came upon
        raise CutShort(
            Status.MAX_ITERATIONS,
            f"The budget of {limit} iterations is spent. Raise max_iterations, start again from "
            "this point, or try a faster method.",
        )

    def _record_from(self, x: Vector, fun: float) -> None:
        self._recorder = Recorder(x, fun)
        self._show(self._recorder)

    def _accept(self, step: Step, counted: bool) -> None:
        method, progress = self._method, self._progress
        if not isinstance(step, Step):
            raise TypeError(f"iterate() must yield Step objects, got {step!r:.60}")
        length = 0.0 if step.x is progress.x else norm(step.x - progress.x)
        if not (length < self._runaway and math.isfinite(step.fun)):
            raise self._breakdown(step, length)
        change = abs(step.fun - progress.fun)
        progress.step_length = step.x_spread if step.x_spread > length else length
        progress.change = step.fun_spread if step.fun_spread > change else change
        self._before, progress.x, progress.fun = progress.x, step.x, step.fun
        if not counted:
            self._record_from(step.x, step.fun)
            return
        self._recorder.append(step, length, self._evaluator.counts)
        if method.max_seconds is not None:
            self._evaluator.check_clock()
        if method.callback is not None and _asks_to_stop(method.callback, step):
            message = f"The callback stopped the run after {len(self._recorder.steps)} iterations."
            raise CutShort(Status.CALLBACK, message)

    def _breakdown(self, step: Step, length: float) -> CutShort:
        where = f"step {len(self._recorder.steps)}"
        is_point = bool(np.isfinite(step.x).all())
        if is_point and (step.fun < self._progress.fun or self._evaluator.saw_minus_infinity):
            return self._judge.endless_fall()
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

    def _is_finished(self, no_gain: bool) -> bool:
        """Whether to stop. Under the default rule a short step only prompts the end check."""
        if self._rule is None:
            return False
        if not (self._rule.is_met(self._progress) or (no_gain and self._tightenings)):
            return False
        self.rule_was_met = True
        if self._method.stop is not None or self._tightenings == MOST_TIGHTENINGS:
            return True
        verdict, eps = self._verdict(), self._method.eps
        if verdict.status is Status.CONVERGED and (verdict.distance <= eps or no_gain):
            return True
        if verdict.status not in (Status.CONVERGED, Status.STALLED):
            return True
        self._tightenings += 1
        shrink = min(0.5, max(0.5 * eps / verdict.distance, 1e-3))
        self._rule = self._method.default_stop(shrink * (self._progress.step_length or eps))
        return False

    def _verdict(self) -> Verdict:
        progress = self._progress
        return self._judge.verdict(progress, progress.x - self._before, self._recorder.steps)

    def _result(self, verdict: Verdict, best: bool) -> Result:
        evaluator, x, fun = self._evaluator, self._progress.x, self._progress.fun
        if best:
            x, fun = self._best or (evaluator.best_x, evaluator.best_fun)
            fun = evaluator.start_fun if fun == math.inf else fun
        gradient = functools.partial(gradient_at, evaluator, rule=self._method.differences)
        offer(Measured(verdict, gradient))
        low, high = [evaluator.named(x == side) for side in evaluator.box.bounds or ()] or [(), ()]
        success = verdict.status is Status.CONVERGED
        remarks = _remarks(low, high, evaluator.first_error, success)
        return Result(
            x=x.copy(),
            fun=float(fun),
            success=success,
            status=verdict.status,
            message=verdict.message + self._remark + remarks,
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
