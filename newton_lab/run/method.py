"""The base of every method: its options, and what its hooks can use."""

import contextlib
import functools
import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar

import attrs
import numpy as np

from newton_lab.core import validation
from newton_lab.core.arrays import (
    FLOAT,
    Function,
    Gradient,
    HessianProduct,
    Vector,
    seal,
)
from newton_lab.core.caller import levels_to_user
from newton_lab.core.matrix import FullMatrix, Hessian
from newton_lab.core.result import ConvergenceError, ConvergenceWarning, Result
from newton_lab.core.status import own_names, spelled
from newton_lab.core.steps import Recorder, Step, Steps
from newton_lab.evaluation.box import Bounds, Box, as_box
from newton_lab.evaluation.calls import UNLIMITED, Budget, Calls, Functions
from newton_lab.evaluation.differences import (
    CentralDifferences,
    Differences,
    as_differences,
    gradient_at,
    hessian_at,
)
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.redefined import RedefinedEvaluator
from newton_lab.run.driver import Driver
from newton_lab.run.hook_names import review_hooks
from newton_lab.run.stop import StepLength, StopRule

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from newton_lab.core.executors import DaskClient


_RUNNING: dict[int, object] = {}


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
    _takes_bounds: ClassVar[bool] = False

    _function: Function = attrs.field(alias="function")
    eps: float = attrs.field(validator=validation.positive)
    start_point: Vector = attrs.field(converter=validation.as_start)
    _gradient: Gradient | bool | None = attrs.field(default=None, kw_only=True, alias="gradient")
    _hessian: Hessian | None = attrs.field(default=None, kw_only=True, alias="hessian")
    _hessian_product: HessianProduct | None = attrs.field(
        default=None, kw_only=True, alias="hessian_product"
    )
    _bounds: Bounds | None = attrs.field(default=None, kw_only=True, alias="bounds", repr=False)
    differences: Differences = attrs.field(
        default=CentralDifferences(), kw_only=True, converter=as_differences
    )
    vectorized: bool = attrs.field(default=False, kw_only=True, validator=validation.flag)
    executor: "Executor | DaskClient | None" = attrs.field(default=None, kw_only=True)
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
    check_gradient: bool = attrs.field(default=True, kw_only=True, validator=validation.flag)
    uncounted_steps: int = attrs.field(default=0, kw_only=True, validator=validation.count_or_zero)

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        # Plain `@attrs.define` would replace these, unless the class has them as its own.
        for name in ("__eq__", "__hash__", "__getstate__", "__setstate__"):
            if name not in vars(cls):  # wrapped, or attrs 23 would see that it is inherited
                inherited = getattr(cls, name)
                setattr(cls, name, inherited and functools.partialmethod(inherited))
        review_hooks(cls, IterativeMethod)

    def __attrs_post_init__(self) -> None:
        if self.is_dense:
            validation.require_dense_size(type(self).__name__, self.size)
        self._box = self._as_box()
        self._connect(UNLIMITED)
        self._show(Recorder(self.start_point, math.nan))

    def __getstate__(self) -> dict[str, object]:
        state = object.__getstate__(self)
        parts = state if isinstance(state, tuple) else (state,)  # a pair if there are slots
        whole = {name: value for part in parts for name, value in part.items()}
        lost = {"_given", "_evaluator"} | ({"function"} if id(self) in _RUNNING else set())
        return {name: value for name, value in whole.items() if name not in lost}

    def __setstate__(self, state: dict[str, object]) -> None:
        for name, value in state.items():
            object.__setattr__(self, name, value)
        self._connect(UNLIMITED)

    @abstractmethod
    def iterate(self) -> Iterator[Step]:
        """Yield steps from `start_point` for as long as asked; return if none can be taken."""

    def before_each_run(self) -> None:  # noqa: B027
        """Set the state that your hooks keep on `self`. A run calls this before any other hook."""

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
        """f(x), counted; +inf where f is undefined. An override defines f for the whole run."""
        given = self._given
        if x is (latest := given.cache.latest).x and latest.fun is not None:  # mostly so
            return latest.fun
        if type(x) is np.ndarray and x.dtype is FLOAT and x.shape == given.shape:
            return given.value(x)
        if type(x) is np.ndarray and x.dtype.kind == "c":  # the complex step, through an override
            return given.complex_values(np.array([x]))[0]  # type: ignore[no-any-return]
        return given.value(given.as_point(x))

    def gradient(self, x: Vector) -> Vector:
        """The user's gradient, or differences; counted. An override steers the descent only."""
        if x is (latest := self._given.cache.latest).x and latest.gradient is not None:
            return latest.gradient
        source = self._given if self._given.has_gradient else self._evaluator
        return gradient_at(source, source.as_point(x), self.differences)

    def hesse_matrix(self, x: Vector) -> FullMatrix:
        """The user's Hessian, or differences; counted. An override steers the descent only."""
        source = self._derivatives()
        return FullMatrix(hessian_at(source, source.as_point(x), self.differences))

    def step_along(self, x: Vector, p: Vector, alpha: float) -> Step:
        """The step from x to x + alpha·p, with f evaluated there."""
        arrival = self._evaluator.along(x, p, alpha)
        return Step(float(alpha), arrival, p, self.function(arrival))

    def _overrides(self, hook: str, base: type | None = None) -> bool:
        own = getattr(getattr(self, hook), "__func__", None)
        return own is not getattr(base or IterativeMethod, hook)

    def _derivatives(self) -> Evaluator:
        """Supplied derivatives come as they are; differences are those of the f to minimise."""
        given = self._given
        return given if given.has_curvature or given.has_gradient else self._evaluator

    def _as_box(self) -> Box:
        names = own_names(self._function, self.size)
        box = as_box(self._bounds, self.size, names)
        if box.bounds is None:
            return box
        if not self._takes_bounds:
            raise ValueError(
                f"{type(self).__name__} minimises without bounds. Leave `method` out: the default "
                "takes them, and so does least_squares."
            )
        if outside := np.flatnonzero(box.clearance(self.start_point) < 0).tolist():
            self.start_point = box.move(self.start_point, np.zeros(self.size))
            which = spelled(tuple(names[i] if names else i for i in outside))
            message = (
                f"At the start {which} outside the bounds, and moved to the nearest point inside."
            )
            warnings.warn(message, stacklevel=levels_to_user())
        return box

    def _functions(self) -> Functions:
        return Functions(
            self._function,
            self._gradient,
            self._hessian,
            self.vectorized,
            self.executor,
            self._hessian_product,
        )

    def _connect(self, budget: Budget) -> None:
        """Make new evaluators: `_given` for the user's f, `_evaluator` for the f to minimise."""
        start = self.start_point  # it may have been set anew
        start = start if self._box.bounds is None else seal(self._box.move(start, 0 * start))
        calls, self._given = self._new_evaluator(budget, start)
        self._evaluator = self._given
        if self._overrides("function"):
            is_plain = not (self._overrides("gradient") or self._overrides("hesse_matrix"))
            self._evaluator = RedefinedEvaluator(calls, self._given, self.function, is_plain)

    def _new_evaluator(self, budget: Budget, start: Vector) -> tuple[Calls, Evaluator]:
        calls = Calls(self._functions(), budget)
        return calls, Evaluator(calls, start, self._box)

    def _completed(self, result: Result) -> Result:
        """The driver's result, with what a family of methods adds while the evaluator lives."""
        return result

    def _show(self, record: Recorder) -> None:
        self._record = record
        self.steps: Steps = record.steps

    def _drive(self) -> tuple[Result, bool]:
        claim = object()  # hooks may keep state on the method, so a second run is refused
        if _RUNNING.setdefault(id(self), claim) is not claim:  # one step, so safe between threads
            raise RuntimeError(
                f"this {type(self).__name__} is running already, and one object holds one run at "
                "a time. Give each thread a method of its own, such as copy.copy(method)."
            )
        try:
            self._connect(Budget(self.max_evaluations, self.max_seconds))
            driver = Driver(self, self._evaluator, self._show)
            try:
                is_plain = self._evaluator is self._given
                with contextlib.nullcontext() if is_plain else self._through_evaluator():
                    return self._completed(driver.run()), driver.rule_was_met
            finally:
                self._connect(UNLIMITED)  # the hooks stay usable, and know nothing of the run
        finally:
            del _RUNNING[id(self)]

    @contextlib.contextmanager
    def _through_evaluator(self) -> Iterator[None]:
        """Let the evaluator see the values that hooks get from an overridden `function`."""
        evaluator, own = self._evaluator, vars(self)
        before = {"function": own["function"]} if "function" in own else {}
        own["function"] = lambda x: evaluator.value(evaluator.as_point(x))
        try:
            yield
        finally:
            del own["function"]
            own.update(before)
