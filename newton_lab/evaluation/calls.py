"""Calls of the user's functions: counted, within budget, and with their answers checked."""

import functools
import math
import time
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from newton_lab.core.arrays import FLOAT, Array, Function, Gradient, Vector, seal
from newton_lab.core.matrix import Hessian
from newton_lab.core.status import CutShort, Status
from newton_lab.core.validation import real_array, require_callable

if TYPE_CHECKING:
    from concurrent.futures import Executor

# What the math module says outside a function's domain; Python 3.14 changed the wording.
_DOMAIN_MESSAGES = (
    "math domain error",
    "expected a positive input",
    "expected a nonnegative input",
    "expected a number ",
    "expected a finite input",
)


class UserStopIteration(BaseException):
    """Carries a `StopIteration` of the user's past our generators, which would swallow it."""

    def __init__(self, error: StopIteration) -> None:
        self.error = error


class _Undefined:
    """The answer of a function that overflowed or left its domain."""


def _call_at_trial(function: Callable[[Vector], object], x: Vector) -> object:
    try:
        return function(x)
    except OverflowError:
        return _Undefined
    except ValueError as error:
        if str(error).startswith(_DOMAIN_MESSAGES):
            return _Undefined
        raise
    except StopIteration as error:
        raise UserStopIteration(error) from None


def _call_at_start(function: Callable[[Vector], object], x: Vector) -> object:
    try:
        return function(x)
    except StopIteration as error:
        raise UserStopIteration(error) from None


class Calls:
    """The only place where f, its gradient and its Hessian are called.

    Each gets a copy of x and each answer is copied, so neither side can harm the other.
    At the start every exception gets through; elsewhere overflow and domain errors become NaN.
    """

    def __init__(
        self,
        function: Function,
        gradient: Gradient | bool | None = None,
        hessian: Hessian | None = None,
        *,
        vectorized: bool = False,
        executor: "Executor | None" = None,
    ) -> None:
        require_callable("function", function)
        if gradient is not None and not isinstance(gradient, bool):
            require_callable("gradient", gradient)
        if hessian is not None:
            require_callable("hessian", hessian)
        if executor is not None and not hasattr(executor, "submit"):
            raise TypeError(f"executor must be a concurrent.futures.Executor, got {executor!r:.60}")
        if vectorized and gradient is True:
            raise ValueError("vectorized=True is for differences, which gradient=True replaces")
        self._function, self._hessian = function, hessian
        self._gradient = gradient if callable(gradient) else None
        self.returns_gradient = gradient is True
        self.has_gradient = self.returns_gradient or self._gradient is not None
        self.has_hessian = hessian is not None
        self.vectorized, self._executor = vectorized, executor
        self.takes_batches = vectorized or (executor is not None and gradient is not True)
        self.function_count = self.gradient_count = self.hessian_count = 0
        self.limit(None, None)

    def limit(self, max_evaluations: int | None, max_seconds: float | None) -> None:
        self._max_evaluations = math.inf if max_evaluations is None else max_evaluations
        self._max_seconds = max_seconds
        self._deadline = None if max_seconds is None else time.monotonic() + max_seconds

    def value(self, x: Vector, at_start: bool = False) -> tuple[float, Vector | None]:
        """f(x), and the gradient if f returns it."""
        self._spend(1)
        call = _call_at_start if at_start else _call_at_trial
        if self.vectorized:
            return float(self._as_values(call(self._function, x[None].copy()), 1)[0]), None
        return self._unpack(call(self._function, x.copy()), x, at_start)

    def affordable(self, wanted: int) -> int:
        """How many of `wanted` evaluations the budget allows; 1 if none, to end the run."""
        return int(max(1, min(wanted, self._max_evaluations - self.function_count)))

    def values(self, points: Array) -> Vector:
        """f at each row, by one vectorized call or through the executor."""
        self._spend(len(points))
        if self.vectorized:
            return self._as_values(_call_at_trial(self._function, points), len(points))
        answers = self._map(functools.partial(_call_at_trial, self._function), points)
        return np.array([_as_value(answer, at_start=False) for answer in answers])

    def imaginary_parts(self, points: NDArray[np.complex128]) -> Vector:
        """Im f at each row, for the complex step."""
        self._spend(len(points))
        advice = "complex-step differences need an f that computes with complex numbers"
        function: Callable[..., object] = self._function
        try:
            answers = np.asarray(
                function(points) if self.vectorized else self._map(function, points)
            )
        except TypeError as error:
            raise TypeError(f"{advice}, but it raised: {error}") from error
        if answers.dtype.kind != "c":
            raise TypeError(f"{advice}, but it returned a real value for a complex point")
        return self._as_values(answers.imag, len(points))

    def _map(self, function: Callable[..., object], points: Iterable[object]) -> list[object]:
        return list(
            self._executor.map(function, points) if self._executor else map(function, points)
        )

    def gradient(self, x: Vector, at_start: bool) -> Vector:
        assert self._gradient is not None
        self.check_clock()
        self.gradient_count += 1
        answer = (_call_at_start if at_start else _call_at_trial)(self._gradient, x.copy())
        return _as_derivative(answer, x.shape, "gradient")

    def hessian(self, x: Vector, at_start: bool) -> Array:
        assert self._hessian is not None
        self.check_clock()
        self.hessian_count += 1
        answer = (_call_at_start if at_start else _call_at_trial)(self._hessian, x.copy())
        return _as_derivative(answer, (x.size, x.size), "hessian")

    def check_clock(self) -> None:
        # The start is always evaluated, so that there is a point to return.
        if self._deadline is not None and self.function_count and time.monotonic() > self._deadline:
            raise CutShort(
                Status.MAX_SECONDS,
                f"The budget of {self._max_seconds:g} seconds is spent. "
                "Raise max_seconds, or start again from this point.",
            )

    def _spend(self, count: int) -> None:
        if self.function_count + count > self._max_evaluations:
            raise CutShort(
                Status.MAX_EVALUATIONS,
                f"The budget of {self._max_evaluations} evaluations of f is spent. "
                "Raise max_evaluations, or start again from this point.",
            )
        if self._deadline is not None:
            self.check_clock()
        self.function_count += count

    def _unpack(self, answer: object, x: Vector, at_start: bool) -> tuple[float, Vector | None]:
        if not self.returns_gradient:
            return _as_value(answer, at_start), None
        self.gradient_count += 1
        if answer is _Undefined:
            answer = _Undefined, _Undefined
        if not isinstance(answer, tuple | list) or len(answer) != 2:
            raise TypeError(
                f"with gradient=True, function must return (value, gradient), got {answer!r:.60}"
            )
        return _as_value(answer[0], at_start), _as_derivative(answer[1], x.shape, "gradient")

    @staticmethod
    def _as_values(answer: object, count: int) -> Vector:
        if answer is _Undefined:
            return np.full(count, math.nan)
        values = real_array(answer, "the values of function")
        if values.shape not in ((count,), (count, 1)):
            raise ValueError(
                "with vectorized=True, function gets one point a row and must return one value "
                f"a row: expected shape ({count},), got {values.shape}"
            )
        return values.ravel()


def _as_value(answer: object, at_start: bool) -> float:
    if isinstance(answer, float):
        return float(answer)
    # A negative Python float to a fractional power is complex: a domain error by another name.
    if answer is _Undefined or (type(answer) is complex and not at_start):
        return math.nan
    if answer is None:
        raise TypeError("function must return a number, but returned None; is `return` missing?")
    if isinstance(answer, tuple) and len(answer) == 2 and np.ndim(answer[1]) == 1:
        raise TypeError("function returned a pair; if it is (value, gradient), pass gradient=True")
    value = real_array(answer, "the values of function")
    if value.size != 1:
        raise ValueError(
            f"function must return one number (a scalar), but returned a vector of shape "
            f"{value.shape}; if these are residuals, return the sum of their squares"
        )
    return float(value.item())


def _as_derivative(answer: object, shape: tuple[int, ...], name: str) -> Array:
    if type(answer) is np.ndarray and answer.shape == shape and answer.dtype is FLOAT:
        return seal(answer.copy())
    if answer is _Undefined:
        return seal(np.full(shape, math.nan))
    array = real_array(answer, f"the values of {name}")
    if array.shape != shape and not array.size == math.prod(shape) == 1:
        raise ValueError(f"{name} must have shape {shape}, but has shape {array.shape}")
    return seal(array.reshape(shape).copy())
