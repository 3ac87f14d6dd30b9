"""The base of every method: its options, and what its hooks can use."""

import contextlib
import functools
import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from types import MemberDescriptorType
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
    VectorLike,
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
from newton_lab.run.descent_history import DescentHistory
from newton_lab.run.driver import Driver
from newton_lab.run.endings import Endings
from newton_lab.run.hook_names import review_hooks
from newton_lab.run.judge import Judge
from newton_lab.run.namespace import (
    Fallback,
    cede_keywords,
    declares,
    is_callable_without_arguments,
    uncollected_field_in,
    undeclared_option,
    with_reserved_names,
)
from newton_lab.run.state import MethodState
from newton_lab.run.stop import StepLength, StopRule

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from newton_lab.core.executors import DaskClient


# The methods that are in a run, by `id`.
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
    takes_bounds: ClassVar[bool]
    """Set this to True in a class that keeps to `bounds`; any other class refuses them."""

    # run/namespace.py explains the names of these fields and of the private members.
    __nl_function__: Function = attrs.field(alias="function", repr=False)
    eps: float = attrs.field(validator=validation.positive)
    start_point: Vector = attrs.field(converter=validation.as_start)
    __nl_gradient__: Gradient | bool | None = attrs.field(
        default=None, kw_only=True, alias="gradient", repr=False
    )
    __nl_hessian__: Hessian | None = attrs.field(
        default=None, kw_only=True, alias="hessian", repr=False
    )
    __nl_hessian_product__: HessianProduct | None = attrs.field(
        default=None, kw_only=True, alias="hessian_product", repr=False
    )
    __nl_bounds__: Bounds | None = attrs.field(
        default=None, kw_only=True, alias="bounds", repr=False
    )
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
    __nl_check_gradient__: bool = attrs.field(
        default=True, kw_only=True, alias="check_gradient", repr=False, validator=validation.flag
    )
    uncounted_steps: int = attrs.field(default=0, kw_only=True, validator=validation.count_or_zero)

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        # Plain `@attrs.define` would replace these, unless the class has them as its own.
        for name in ("__eq__", "__hash__", "__getstate__", "__setstate__"):
            if name not in vars(cls):  # wrapped, or attrs 23 would see that it is inherited
                inherited = getattr(cls, name)
                setattr(cls, name, inherited and functools.partialmethod(inherited))
        cede_keywords(cls)
        review_hooks(cls, IterativeMethod)

    def __attrs_post_init__(self) -> None:
        # This only reports bad options early. A subclass may replace it without calling it, so
        # the state is also made on first use.
        if self.is_dense:
            validation.require_dense_size(type(self).__name__, self.size)
        self.steps: Steps = self.__nl_state__.record.steps

    def __getstate__(self) -> dict[str, object]:
        state = object.__getstate__(self)
        parts = state if isinstance(state, tuple) else (state,)  # a pair if there are slots
        whole = {name: value for part in parts for name, value in part.items()}
        lost = {"__nl_state__"} | ({"function"} if id(self) in _RUNNING else set())
        return {name: value for name, value in whole.items() if name not in lost}

    def __setstate__(self, state: dict[str, object]) -> None:
        if "__nl_function__" not in state:
            state = with_reserved_names(type(self), state)
        for name, value in state.items():
            object.__setattr__(self, name, value)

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
        return self.__drive()[0]

    def minimize(self) -> Vector:
        """The point where the stop rule was met, with a warning if it is no minimum.

        Raises `ConvergenceError` if the run ended before that.
        """
        result, rule_was_met = self.__drive()
        if not result.success:
            if not rule_was_met:
                raise ConvergenceError(result)
            warnings.warn(result.message, ConvergenceWarning, stacklevel=2)
        return result.x

    @property
    def size(self) -> int:
        """The number of variables."""
        return self.start_point.size

    @Fallback
    def check_gradient(self) -> bool:
        """Whether a supplied gradient is compared with differences of f."""
        return self.__nl_check_gradient__

    @Fallback
    def project(self) -> Callable[[VectorLike], Vector]:
        """`project(x)` returns the point within the bounds that is nearest to x."""
        box, zero = self.__nl_box__, np.zeros(self.size)
        return lambda x: box.move(np.asarray(x, dtype=np.float64), zero)

    def function(self, x: Vector) -> float:
        """Return f(x), counted, or +inf where f is undefined. An override defines f for the run."""
        given = self.__nl_state__.given
        if x is (latest := given.cache.latest).x and latest.fun is not None:  # the usual case
            return latest.fun
        if type(x) is np.ndarray and x.dtype is FLOAT and x.shape == given.shape:
            return given.value(x)
        if type(x) is np.ndarray and x.dtype.kind == "c":  # the complex step, through an override
            return given.complex_values(np.array([x]))[0]  # type: ignore[no-any-return]
        return given.value(given.as_point(x))

    def gradient(self, x: Vector) -> Vector:
        """Return the user's gradient or differences, counted. An override only steers the run."""
        state = self.__nl_state__
        if x is (latest := state.given.cache.latest).x and latest.gradient is not None:
            return latest.gradient
        source = state.given if state.given.has_gradient else state.evaluator
        return gradient_at(source, source.as_point(x), self.differences)

    def hesse_matrix(self, x: Vector) -> FullMatrix:
        """Return the user's Hessian or differences, counted. An override only steers the run."""
        source = self.__nl_state__.derivatives
        return FullMatrix(hessian_at(source, source.as_point(x), self.differences))

    def step_along(self, x: Vector, p: Vector, alpha: float) -> Step:
        """Return the step from x to x + alpha·p, projected onto any bounds, with f there."""
        arrival = self.__nl_state__.evaluator.along(x, p, alpha)
        return Step(float(alpha), arrival, p, self.function(arrival))

    @functools.cached_property
    def __nl_state__(self) -> MethodState:
        """The evaluators and the record. Outside a run they have no budget."""
        return self.__new_state(UNLIMITED, Recorder(self.start_point, math.nan))

    @functools.cached_property
    def __nl_box__(self) -> Box:
        """The bounds, read once. A start outside them is moved inside, with a warning."""
        names = own_names(self.__nl_function__, self.size)
        box = as_box(self.__nl_bounds__, self.size, names)
        if box.bounds is None:
            return box
        if not declares(type(self), "takes_bounds"):
            raise ValueError(
                f"{type(self).__name__} minimises without bounds. Leave `method` out: the default "
                "takes them, and so do 'gradient-projection' and least_squares. A class of your "
                "own that keeps to them says so with `takes_bounds = True`."
            )
        if outside := np.flatnonzero(box.clearance(self.start_point) < 0).tolist():
            self.start_point = box.move(self.start_point, np.zeros(self.size))
            which = spelled(tuple(names[i] if names else i for i in outside))
            message = (
                f"At the start {which} outside the bounds, and moved to the nearest point inside."
            )
            warnings.warn(message, stacklevel=levels_to_user())
        return box

    def __nl_functions__(self) -> Functions:
        """Return the user's functions, with the options that say how to call them."""
        return Functions(
            self.__nl_function__,
            self.__nl_gradient__,
            self.__nl_hessian__,
            self.vectorized,
            self.executor,
            self.__nl_hessian_product__,
        )

    def __nl_new_evaluator__(self, budget: Budget, start: Vector) -> tuple[Calls, Evaluator]:
        """Return a new evaluator of the user's functions, and the counter of its calls."""
        calls = Calls(self.__nl_functions__(), budget)
        return calls, Evaluator(calls, start, self.__nl_box__)

    def __nl_endings__(self, history: DescentHistory) -> Endings:
        """Return the object that chooses the point and the verdict with which a run ends."""
        state = self.__nl_state__
        judge = Judge(state.evaluator, self.eps, state.checks_gradient)
        return Endings(state.evaluator, history, self.eps, judge)

    def __nl_complete__(self, result: Result) -> Result:
        """Return the driver's result with what a family of methods adds to it.

        This is called while the run's state is still in place, also for an interrupted run.
        """
        return result

    def __new_state(self, budget: Budget, record: Recorder) -> MethodState:
        """Return a state whose evaluators have this budget and have evaluated nothing yet."""
        box = self.__nl_box__
        start = self.start_point  # it may have been set anew since the box was made
        start = start if box.bounds is None else seal(box.move(start, 0 * start))
        calls, given = self.__nl_new_evaluator__(budget, start)
        evaluator = given
        if overrides(self, "function"):
            is_plain = not (overrides(self, "gradient") or overrides(self, "hesse_matrix"))
            evaluator = RedefinedEvaluator(calls, given, self.function, is_plain)
        return MethodState(given, evaluator, record, self.__checks_gradient())

    def __checks_gradient(self) -> bool:
        """Return the option `check_gradient`.

        A flag of that name on the instance sets it, whether it was assigned or is a subclass's
        field. Any other member of that name is the subclass's own business.
        """
        is_slot = isinstance(type(self).check_gradient, MemberDescriptorType)
        flag = (
            getattr(self, "check_gradient", None) if is_slot else vars(self).get("check_gradient")
        )
        return bool(flag if isinstance(flag, bool | np.bool_) else self.__nl_check_gradient__)

    def __prepare(self) -> None:
        """Call `before_each_run`, unless a subclass uses that name for something else."""
        hook = self.before_each_run
        is_ours = getattr(hook, "__module__", "").startswith("newton_lab.")
        if is_ours or is_callable_without_arguments(hook):
            hook()

    def __show(self, record: Recorder) -> None:
        self.__nl_state__.record, self.steps = record, record.steps

    def __drive(self) -> tuple[Result, bool]:
        """Return the result of a new run, and whether its stop rule was met."""
        claim = object()  # hooks may keep state on the method, so a second run is refused
        if _RUNNING.setdefault(id(self), claim) is not claim:  # one step, so safe between threads
            raise RuntimeError(
                f"this {type(self).__name__} is running already, and one object holds one run at "
                "a time. Give each thread a method of its own, such as copy.copy(method)."
            )
        try:
            budget = Budget(self.max_evaluations, self.max_seconds)
            self.__nl_state__ = state = self.__new_state(budget, self.__nl_state__.record)
            driver = Driver(self, state, self.__prepare, self.__show)
            try:
                is_plain = state.evaluator is state.given
                with contextlib.nullcontext() if is_plain else self.__through_evaluator():
                    return driver.run(), driver.rule_was_met
            except (TypeError, AttributeError) as error:
                if name := uncollected_field_in(error, self):
                    error.args = (f"{undeclared_option(type(self), name)} The error was: {error}",)
                raise
            finally:
                # The hooks stay usable, and know nothing of the run.
                self.__nl_state__ = self.__new_state(UNLIMITED, state.record)
        finally:
            del _RUNNING[id(self)]

    @contextlib.contextmanager
    def __through_evaluator(self) -> Iterator[None]:
        """Let the evaluator see the values that hooks get from an overridden `function`."""
        evaluator, own = self.__nl_state__.evaluator, vars(self)
        before = {"function": own["function"]} if "function" in own else {}
        own["function"] = lambda x: evaluator.value(evaluator.as_point(x))
        try:
            yield
        finally:
            del own["function"]
            own.update(before)


def overrides(method: IterativeMethod, hook: str, base: type = IterativeMethod) -> bool:
    """Return whether the method's hook is another than the one that `base` has."""
    return getattr(getattr(method, hook), "__func__", None) is not getattr(base, hook)
