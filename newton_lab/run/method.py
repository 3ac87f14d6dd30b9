"""The base of every method: its options, and what its hooks can use."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar

import attrs

from newton_lab.check.verdict import Examination
from newton_lab.core import validation
from newton_lab.core.arrays import Function, Gradient, Vector, VectorLike
from newton_lab.core.matrix import FullMatrix, Hessian
from newton_lab.core.result import ConvergenceError, ConvergenceWarning, Result
from newton_lab.core.status import Verdict
from newton_lab.core.steps import Step, Steps
from newton_lab.evaluation.calls import Calls
from newton_lab.evaluation.differences import CentralDifferences, Differences, as_differences
from newton_lab.evaluation.objective import Objective
from newton_lab.run.driver import Driver
from newton_lab.run.stop import StepLength, StopRule

if TYPE_CHECKING:
    from concurrent.futures import Executor


def _as_start(values: VectorLike) -> Vector:
    return validation.as_point(values)


def _check_stop(_: object, __: object, stop: Any) -> None:
    if stop is not None and not isinstance(stop, StopRule):
        raise TypeError(f"stop must be a StopRule such as GradientNorm(1e-6), got {stop!r:.60}")


@attrs.define(slots=False, eq=False)
class IterativeMethod(ABC):
    """A method is a generator of steps, `iterate()`; stopping and bookkeeping are the driver's.

    `eps` is the accuracy wanted in x. The options are described in docs/methods.md.
    Arrays that hooks receive are read-only, since they are shared with the record of the run.
    """

    is_dense: ClassVar[bool] = False
    """Whether the method holds an n × n matrix, and so must be refused for a large n."""

    _function: Function = attrs.field(alias="function")
    eps: float = attrs.field(validator=validation.positive)
    start_point: Vector = attrs.field(converter=_as_start)
    _gradient: Gradient | bool | None = attrs.field(default=None, kw_only=True, alias="gradient")
    _hessian: Hessian | None = attrs.field(default=None, kw_only=True, alias="hessian")
    differences: Differences = attrs.field(
        default=CentralDifferences(), kw_only=True, converter=as_differences
    )
    vectorized: bool = attrs.field(default=False, kw_only=True, validator=validation.flag)
    executor: "Executor | None" = attrs.field(default=None, kw_only=True)
    stop: StopRule | None = attrs.field(default=None, kw_only=True, validator=_check_stop)
    max_iterations: int | None = attrs.field(
        default=None, kw_only=True, validator=validation.count_or_zero
    )
    max_evaluations: int | None = attrs.field(
        default=None, kw_only=True, validator=validation.count
    )
    max_seconds: float | None = attrs.field(
        default=None, kw_only=True, validator=validation.positive
    )
    callback: Callable[[Step], object] | None = attrs.field(
        default=None, kw_only=True, validator=validation.callable_value
    )
    uncounted_steps: int = attrs.field(default=0, kw_only=True, validator=validation.count_or_zero)

    def __attrs_post_init__(self) -> None:
        if self.is_dense:
            validation.require_dense_size(type(self).__name__, self.size)
        self._reset()

    @abstractmethod
    def iterate(self) -> Iterator[Step]:
        """Yield steps from `start_point` for as long as asked; return if none can be taken."""

    def default_stop(self, tolerance: float) -> StopRule | None:
        """The rule that prompts the end check if no `stop` is given; with None, iterate() ends."""
        return StepLength(tolerance)

    def run(self) -> Result:
        """Run from the start and report, whatever the outcome."""
        return self._drive()[0]

    def minimize(self) -> Vector:
        """The point where the stop rule was met, with a warning if it is no minimum.

        Raises `ConvergenceError` if the run ended before that.
        """
        result, rule_was_met = self._drive()
        if not result.success:
            if not rule_was_met:
                raise ConvergenceError(result)
            warnings.warn(result.message, ConvergenceWarning, stacklevel=2)
        return result.x

    @property
    def size(self) -> int:
        """The number of variables."""
        return self.start_point.size

    def function(self, x: Vector) -> float:
        """f(x), counted; +inf where f is undefined."""
        return self._objective.value(x)

    def gradient(self, x: Vector) -> Vector:
        """The user's gradient, or differences; counted."""
        return self._objective.gradient(x)

    def hesse_matrix(self, x: Vector) -> FullMatrix:
        """The user's Hessian, or differences; counted."""
        return FullMatrix(self._objective.hessian(x))

    def step_along(self, x: Vector, p: Vector, alpha: float) -> Step:
        """The step from x to x + alpha·p, with f evaluated there."""
        arrival = self._objective.along(x, p, alpha)
        return Step(float(alpha), arrival, p, self.function(arrival))

    def _judge(self, x: Vector) -> Verdict:
        return Examination(self._objective, x, self.eps).verdict

    def _reset(self) -> None:
        calls = Calls(
            self._function,
            self._gradient,
            self._hessian,
            vectorized=self.vectorized,
            executor=self.executor,
        )
        self._objective = Objective(calls, self.start_point, self.differences)
        self.steps: Steps = Steps(self.start_point, math.nan)

    def _drive(self) -> tuple[Result, bool]:
        self._reset()
        calls = self._objective.calls
        driver = Driver(self, self._objective)
        calls.limit(self.max_evaluations, self.max_seconds)
        try:
            return driver.run(), driver.rule_was_met
        finally:
            calls.limit(None, None)  # hooks stay usable after the run
