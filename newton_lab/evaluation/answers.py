"""Convert what the user's functions return or raise into floats and arrays.

f is the function to minimise. Away from the starting point, the solver may probe outside f's
domain, so an overflow, a domain error or a complex value there becomes NaN. At the starting point
(`at_start`) the same things are the user's mistake, and are raised.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from newton_lab.core.arrays import FLOAT, Array, Vector, seal
from newton_lab.core.validation import real_array

# What the math module says outside a function's domain; Python 3.14 changed the wording.
_DOMAIN_MESSAGES = (
    "math domain error",
    "expected a positive input",
    "expected a nonnegative input",
    "expected a number ",
    "expected a finite input",
)


class UserStopIteration(BaseException):
    """A wrapper for a user's `StopIteration`, which a generator would turn into `RuntimeError`."""

    def __init__(self, error: StopIteration) -> None:
        self.error = error


class Undefined(NamedTuple):
    """The answer of a function that overflowed or left its domain; `reason` is the error's text."""

    reason: str


def ask(function: Callable[..., object], at_start: bool, *arguments: object) -> object:
    """Return `function(*arguments)`, or `Undefined` for a domain error away from the start."""
    try:
        return function(*arguments)
    except (OverflowError, ValueError) as error:
        is_domain = isinstance(error, OverflowError | np.linalg.LinAlgError)
        if at_start or not (is_domain or str(error).startswith(_DOMAIN_MESSAGES)):
            raise
        return Undefined(f"{type(error).__name__}: {error}")
    except StopIteration as error:
        raise UserStopIteration(error) from None


def as_value(answer: object, at_start: bool) -> float:
    """Return f's answer as one float, or raise an error that names the likely mistake."""
    if isinstance(answer, float):
        return float(answer)
    if isinstance(answer, Undefined):
        return math.nan
    if answer is None:
        raise TypeError("function must return a number, but returned None; is `return` missing?")
    if isinstance(answer, tuple) and len(answer) == 2 and np.ndim(answer[1]) == 1:
        raise TypeError("function returned a pair; if it is (value, gradient), pass gradient=True")
    value = as_real(answer, "function", at_start)
    if value.size != 1:
        raise ValueError(
            f"function must return one number (a scalar), but returned a vector of shape "
            f"{value.shape}; if these are residuals, give the function to least_squares, "
            "which minimises the sum of their squares"
        )
    return float(value.item())


def as_values(answer: object, count: int, at_start: bool = False) -> Vector:
    """Return the answer of a vectorized f at `count` points as a vector of that length."""
    if isinstance(answer, Undefined):
        return np.full(count, math.nan)
    values = as_real(answer, "function", at_start)
    if values.shape not in ((count,), (count, 1)):
        raise ValueError(
            "with vectorized=True, function gets one point a row and must return one value "
            f"a row: expected shape ({count},), got {values.shape}"
        )
    return values.ravel()


def as_derivative(answer: object, shape: tuple[int, ...], name: str, at_start: bool) -> Array:
    """Return a read-only copy of the derivative called `name`, checked to have this shape."""
    if type(answer) is np.ndarray and answer.shape == shape and answer.dtype is FLOAT:
        return seal(answer.copy())
    if isinstance(answer, Undefined):
        return seal(np.full(shape, math.nan))
    array = as_real(answer, name, at_start)
    if array.shape != shape and not array.size == math.prod(shape) == 1:
        raise ValueError(f"{name} must have shape {shape}, but has shape {array.shape}")
    return seal(array.reshape(shape).copy())


def as_real(answer: object, name: str, at_start: bool) -> Array:
    """Return the answer as a real array, with NaN for masked entries.

    Complex entries are NaN too, except `at_start`, where they raise an error.
    """
    if not at_start and _is_complex(answer):
        values = np.asanyarray(answer)
        answer = values.real * np.where(values.imag == 0, 1.0, math.nan)
    return real_array(answer, f"the values of {name}")


def _is_complex(answer: object) -> bool:
    """Return whether the answer holds complex numbers."""
    try:
        return np.iscomplexobj(answer)  # type: ignore[arg-type]
    except ValueError:  # a ragged list, for which `real_array` raises a clearer error
        return False
