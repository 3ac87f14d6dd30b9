"""The contract that every method keeps. Each clause raises `_Breach` with the reason."""

import math
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from newton_lab import problems
from newton_lab.core.arrays import Function, Vector, VectorLike
from newton_lab.core.result import Result
from newton_lab.core.status import Status
from newton_lab.methods.options import with_common_options
from newton_lab.run.method import IterativeMethod
from newton_lab.run.namespace import declares, has_own_option
from newton_lab.solver.minimize import build_method
from newton_lab.solver.names import method_class
from newton_lab.testing.updates import find_unsound_update

_VALLEY = problems.get("gentle-valley")
_VALLEY_START = (-1.2, 1.0)
# Ample for the slowest classical method, and an end for one that never yields.
_MOST_EVALUATIONS = 100_000
# The factor of f in the clause on updates.
_STEEPNESS = 20.0


class ContractError(AssertionError):
    """A method broke the contract. `failures` maps each broken clause to the reason."""

    def __init__(self, name: str, failures: Mapping[str, str]) -> None:
        super().__init__(name, failures)
        self.failures: dict[str, str] = dict(failures)

    def __str__(self) -> str:
        clauses: dict[str, list[str]] = {}
        for clause, reason in self.failures.items():
            clauses.setdefault(reason, []).append(clause)
        lines = [f"- {', '.join(broken)}: {reason}" for reason, broken in clauses.items()]
        return "\n".join([f"{self.args[0]} breaks the contract:", *lines])


@with_common_options
def check_method(cls: type[IterativeMethod], **options: object) -> None:
    """Raise `ContractError` if the class `cls`, built with `options`, breaks the contract.

    The clauses are listed in docs/writing-a-method.md.
    """
    subject = _Subject(method_class(cls), options)
    subject.build()
    failures, cause = {}, None
    for clause, check in CLAUSES.items():
        try:
            check(subject)
        except _Breach as breach:
            failures[clause] = str(breach)
        except Exception as error:
            failures[clause] = f"it raised {type(error).__name__}: {error}{_place(error)}"
            cause = cause or error
    if failures:
        raise ContractError(subject.cls.__name__, failures) from cause


def _place(error: Exception) -> str:
    """The last line of the author's own code that the error passed through."""
    place = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        if frame.f_globals.get("__name__", "").partition(".")[0] not in ("newton_lab", "numpy"):
            code = frame.f_code
            place = f" (in {code.co_name}, {Path(code.co_filename).name}, line {line})"
    return place


class _Breach(Exception):
    pass


class _Subject:
    def __init__(self, cls: type[IterativeMethod], options: dict[str, object]) -> None:
        self.cls, self._options = cls, {"max_evaluations": _MOST_EVALUATIONS, **options}

    def build(
        self, function: Function = _VALLEY, start: VectorLike = _VALLEY_START, **options: object
    ) -> IterativeMethod:
        return build_method(self.cls, function, start, **(self._options | options))


class _Counted:
    def __init__(self, function: Callable[[Vector], object]) -> None:
        self._function, self.calls = function, 0

    def __call__(self, x: Vector) -> float:
        self.calls += 1
        return self._function(x)  # type: ignore[return-value]


def _require(condition: object, reason: str) -> None:
    if not condition:
        raise _Breach(reason)


def _require_solved(result: Result, minimum: VectorLike) -> None:
    miss = np.abs(result.x - minimum).max()
    reason = f"it ended {miss:.2g} from the minimum, with the message: {result.message}"
    _require(result.success and miss <= 1e-3, reason)


def _is_same_run(a: Result, b: Result) -> bool:
    return list(a.steps) == list(b.steps) and a.function_evaluations == b.function_evaluations


def _solves_a_quadratic(subject: _Subject) -> None:
    for size in (1, 3):
        bowl = problems.random_quadratic(size, 5)
        _require_solved(subject.build(bowl, bowl.start).run(), bowl.minima[0])


def _solves_a_curved_valley(subject: _Subject) -> None:
    _require_solved(subject.build().run(), _VALLEY.minima[0])


def _keeps_to_budgets(subject: _Subject) -> None:
    for budget in (1, 7, 20):
        f = _Counted(_VALLEY)
        result = subject.build(f, max_evaluations=budget).run()
        _require(f.calls <= budget, f"it called f {f.calls} times with max_evaluations={budget}")
        reason = f"max_evaluations={budget} gave the status {result.status}"
        _require(result.success or result.status is Status.MAX_EVALUATIONS, reason)
    result = subject.build(max_iterations=2).run()
    _require(result.iterations <= 2, f"it took {result.iterations} steps with max_iterations=2")


def _counts_truthfully(subject: _Subject) -> None:
    for has_derivatives in (False, True):
        f, gradient, hessian = (
            _Counted(_VALLEY),
            _Counted(_VALLEY.gradient),
            _Counted(_VALLEY.hessian),
        )
        options = {"gradient": gradient, "hessian": hessian} if has_derivatives else {}
        result = subject.build(f, _VALLEY_START, max_iterations=10, **options).run()
        made = f.calls, gradient.calls, hessian.calls
        told = result.function_evaluations, result.gradient_evaluations, result.hessian_evaluations
        _require(
            made == told,
            f"it called f, gradient and Hessian {made} times but reported {told}; call them "
            "through self.function, self.gradient and self.hesse_matrix",
        )


def _leaves_inputs_alone(subject: _Subject) -> None:
    def overwriting(x: Vector) -> float:
        value = _VALLEY(x)
        x[:] = math.nan
        return value

    start = np.array(_VALLEY_START)
    method = subject.build(overwriting, start, max_iterations=10)
    result = method.run()
    _require(tuple(start) == _VALLEY_START, "it changed the caller's start")
    _require(tuple(method.start_point) == _VALLEY_START, "it changed self.start_point")
    is_same = _is_same_run(result, subject.build(max_iterations=10).run())
    _require(is_same, "the run differs when f overwrites its argument")


def _survives_nan(subject: _Subject) -> None:
    def barrier(x: Vector) -> float:
        return float(np.sum(10 * x - np.log(x))) if x.min() > 0 else math.nan

    result = subject.build(barrier, (0.9, 0.6), max_iterations=500).run()
    reason = f"where f is NaN for x ≤ 0 it returned f = {result.fun} at {result.x}"
    _require(result.fun == barrier(result.x), reason)
    if result.success:
        _require_solved(result, (0.1, 0.1))


def _repeats_exactly(subject: _Subject) -> None:
    method = subject.build(max_iterations=30)
    reason = "a second run differs from the first; set state and seeds in before_each_run()"
    _require(_is_same_run(method.run(), method.run()), reason)


def _records_consistent_steps(subject: _Subject) -> None:
    steps = subject.build(max_iterations=30).run().steps
    _require(steps, "it took no step")
    for k, (x, step) in enumerate(zip(steps.points, steps, strict=False)):
        arrival, fun = x + step.alpha * step.p, _VALLEY(step.x)
        reason = f"step {k} has x = {step.x}, but the last x + alpha·p is {arrival}"
        _require(np.allclose(step.x, arrival, rtol=1e-12, atol=1e-12), reason)
        _require(step.fun == fun, f"step {k} has fun = {step.fun}, but f(x) is {fun}")


def _makes_sound_updates(subject: _Subject) -> None:
    bowl = problems.random_quadratic(4, 5)
    # A steep bowl is far from the first matrix I, so every sound update has much to correct.
    steep = {"gradient": lambda x: _STEEPNESS * bowl.gradient(x), "max_iterations": 3}
    method = subject.build(lambda x: _STEEPNESS * bowl(x), bowl.start, **steep)
    fault = find_unsound_update(method)
    _require(not fault, f"on a convex quadratic, {fault}")


def _keeps_to_bounds(subject: _Subject) -> None:
    if not declares(subject.cls, "takes_bounds") or has_own_option(subject.cls, "bounds"):
        return

    def fenced(x: Vector) -> float:
        _require(-2 <= x[0] <= 0.5, f"it called f at {x}, outside the bounds −2 ≤ x[0] ≤ 0.5")
        return _VALLEY(x)

    _require_solved(subject.build(fenced, bounds=[(-2, 0.5), (None, None)]).run(), (0.5, 0.25))


CLAUSES: dict[str, Callable[[_Subject], None]] = {
    "solves a quadratic": _solves_a_quadratic,
    "solves a curved valley": _solves_a_curved_valley,
    "keeps to budgets": _keeps_to_budgets,
    "counts truthfully": _counts_truthfully,
    "leaves inputs alone": _leaves_inputs_alone,
    "survives NaN": _survives_nan,
    "repeats exactly": _repeats_exactly,
    "records consistent steps": _records_consistent_steps,
    "makes sound updates": _makes_sound_updates,
    "keeps to bounds": _keeps_to_bounds,
}
