"""Call the user's functions: count the calls, enforce the budgets and check the answers."""

import contextlib
import functools
import math
import time
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from newton_lab.core.arrays import Array, Function, Gradient, HessianProduct, Vector
from newton_lab.core.matrix import Hessian
from newton_lab.core.status import CutShort, Status
from newton_lab.core.validation import require_callable
from newton_lab.evaluation.answers import Undefined, as_derivative, as_value, as_values, ask
from newton_lab.evaluation.operator import Curvature

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from newton_lab.core.executors import DaskClient


@attrs.frozen(eq=False)
class Functions:
    """The function f to minimise, its derivatives if the user gave any, and how to call them.

    `gradient=True` means that f returns (value, gradient). A `vectorized` f takes one point in each
    row of a matrix. An `executor` evaluates several points in parallel.
    """

    function: Function
    gradient: Gradient | bool | None = None
    hessian: Hessian | None = None
    vectorized: bool = False
    executor: "Executor | DaskClient | None" = None
    hessian_product: HessianProduct | None = None

    def __attrs_post_init__(self) -> None:
        """Raise an error if a function is not callable, or if two options conflict."""
        require_callable("function", self.function)
        if self.gradient is not None and not isinstance(self.gradient, bool):
            require_callable("gradient", self.gradient)
        for name in ("hessian", "hessian_product"):
            if getattr(self, name) is not None:
                require_callable(name, getattr(self, name))
        if self.vectorized and self.gradient is True:
            raise ValueError("vectorized=True is for differences, which gradient=True replaces")


class Budget(NamedTuple):
    """The limits on the evaluations of f and on the time of one run. None is no limit."""

    evaluations: int | None = None
    seconds: float | None = None


UNLIMITED = Budget()


class Calls:
    """The only place where f and its derivatives are called. The clock starts when it is made.

    Each function gets a copy of a single x and each answer is copied, so neither side can harm the
    other. At the starting point (`at_start`) every exception is raised; elsewhere overflow and
    domain errors become NaN. A spent budget raises `CutShort`, which ends the run.
    """

    def __init__(self, functions: Functions, budget: Budget = UNLIMITED) -> None:
        self.functions, self._budget = functions, budget
        self.returns_gradient = functions.gradient is True
        self.takes_batches = functions.vectorized or (
            functions.executor is not None and not self.returns_gradient
        )
        self._executor = None
        if functions.executor is not None:
            from newton_lab.core.executors import as_executor  # slow to import, and seldom needed

            self._executor = as_executor(functions.executor)
        self.function_count = self.gradient_count = self.hessian_count = 0
        self.first_error = ""
        self._max_evaluations = math.inf if budget.evaluations is None else budget.evaluations
        self._deadline = None if budget.seconds is None else time.monotonic() + budget.seconds

    def value(self, x: Vector, at_start: bool) -> tuple[float, Vector | None]:
        """Return f(x), and the gradient if f returns it too (else None)."""
        self._spend(1)
        function = self.functions.function
        if self.functions.vectorized:
            return float(as_values(self._ask(function, at_start, x[None]), 1, at_start)[0]), None
        answer = ask(function, at_start, x.copy())
        if type(answer) is Undefined:
            answer = (self._noted(answer), answer) if self.returns_gradient else self._noted(answer)
        if not self.returns_gradient:
            return as_value(answer, at_start), None
        self.gradient_count += 1
        if not isinstance(answer, (tuple, list)) or len(answer) != 2:
            raise TypeError(
                f"with gradient=True, function must return (value, gradient), got {answer!r:.60}"
            )
        fun = as_value(answer[0], at_start)
        return fun, as_derivative(answer[1], x.shape, "gradient", at_start)

    def affordable(self, wanted: int) -> int:
        """Return how many of `wanted` evaluations the budget allows.

        If it allows none, the answer is 1, so that the next call ends the run.
        """
        return int(max(1, min(wanted, self._max_evaluations - self.function_count)))

    def values(self, points: Array) -> Vector:
        """Return f at each row, in one call or by the executor; fewer values if time ran out."""
        self._spend(len(points))
        function = functools.partial(ask, self.functions.function, False)
        if self.functions.vectorized:
            return as_values(self._noted(function(points)), len(points))
        answers = self._map(function, points)
        self.function_count -= len(points) - len(answers)
        return np.array([as_value(self._noted(answer), False) for answer in answers])

    def complex_values(self, points: NDArray[np.complex128]) -> NDArray[np.complex128]:
        """Return f at each row of complex points, for complex-step differences."""
        self._spend(len(points))
        advice = "complex-step differences need an f that computes with complex numbers"
        function: Callable[..., object] = self.functions.function
        try:
            answers = np.asarray(
                function(points) if self.functions.vectorized else self._map(function, points)
            )
        except TypeError as error:
            raise TypeError(f"{advice}, but it raised: {error}") from error
        if self._executor:
            self.check_clock()  # then some answers may be missing
        if answers.dtype.kind != "c":
            raise TypeError(f"{advice}, but it returned a real value for a complex point")
        return answers.reshape(as_values(answers.imag, len(points)).shape)

    def gradient(self, x: Vector, at_start: bool) -> Vector:
        """Return the user's gradient at x."""
        assert callable(self.functions.gradient)
        self.check_clock()
        self.gradient_count += 1
        answer = self._ask(self.functions.gradient, at_start, x)
        return as_derivative(answer, x.shape, "gradient", at_start)

    def curvature(self, x: Vector, at_start: bool) -> Curvature:
        """Return the user's Hessian at x, or an operator that calls their Hessian product."""
        if self.functions.hessian is None:
            return Curvature(x.size, functools.partial(self._product, x, at_start))
        self.check_clock()
        self.hessian_count += 1
        return Curvature.of_answer(self._ask(self.functions.hessian, at_start, x), x.size, at_start)

    def _product(self, x: Vector, at_start: bool, v: Vector) -> Vector:
        """Return the user's product of the Hessian at x with v."""
        assert self.functions.hessian_product is not None
        self.check_clock()
        self.hessian_count += 1
        answer = self._noted(ask(self.functions.hessian_product, at_start, x.copy(), v.copy()))
        return as_derivative(answer, x.shape, "hessian_product", at_start)

    def check_clock(self) -> None:
        """Raise `CutShort` if the time is spent."""
        # The start is always evaluated, so that there is a point to return.
        if self._deadline is not None and self.function_count and time.monotonic() > self._deadline:
            raise CutShort(
                Status.MAX_SECONDS,
                f"The budget of {self._budget.seconds:g} seconds is spent. "
                "Raise max_seconds, or start again from this point.",
            )

    def _ask(self, function: Callable[..., object], at_start: bool, x: Array) -> object:
        """Return the function's answer for a copy of x."""
        return self._noted(ask(function, at_start, x.copy()))

    def _noted(self, answer: object) -> object:
        """Return the answer unchanged, and keep the text of the first domain error."""
        if type(answer) is Undefined and not self.first_error:
            self.first_error = answer.reason
        return answer

    def _map(self, function: Callable[..., object], points: Iterable[object]) -> list[object]:
        """Return the answers at the points in order; fewer if the executor ran out of time."""
        if self._executor is None:
            return list(map(function, points))
        from newton_lab.core.executors import outcomes

        answers: list[object] = []
        with contextlib.closing(outcomes(self._executor, function, points, self._deadline)) as each:
            for answer in each:
                if isinstance(answer, Exception):
                    raise answer
                answers.append(answer)
        return answers

    def _spend(self, count: int) -> None:
        """Count this many evaluations of f, or raise `CutShort` if a budget forbids them."""
        if self.function_count + count > self._max_evaluations:
            raise CutShort(
                Status.MAX_EVALUATIONS,
                f"The budget of {self._max_evaluations} evaluations of f is spent. "
                "Raise max_evaluations, or start again from this point.",
            )
        if self._deadline is not None:
            self.check_clock()
        self.function_count += count
