"""A parsed formula, and its value."""

import functools
import math
import operator
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from newton_lab.core.arrays import Array

Value: TypeAlias = np.float64 | Array


def _cot(x: Value) -> Value:
    return 1 / np.tan(x)


_ONE_ARGUMENT: dict[str, Callable[[Value], Value]] = {
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "tg": np.tan, "cot": _cot, "ctg": _cot,
    "sec": lambda x: 1 / np.cos(x), "csc": lambda x: 1 / np.sin(x),
    "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan, "arctg": np.arctan,
    "arcsin": np.arcsin, "arccos": np.arccos, "arctan": np.arctan,
    "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh,
    "asinh": np.arcsinh, "acosh": np.arccosh, "atanh": np.arctanh,
    "exp": np.exp, "ln": np.log, "log": np.log, "lg": np.log10, "log10": np.log10, "log2": np.log2,
    "sqrt": np.sqrt, "cbrt": np.cbrt, "abs": np.abs, "sign": np.sign,
    "floor": np.floor, "ceil": np.ceil,
}  # fmt: skip
_TWO_ARGUMENTS: dict[str, Callable[[Value, Value], Value]] = {
    "pow": operator.pow, "atan2": np.arctan2, "hypot": np.hypot,
    "min": np.minimum, "max": np.maximum,
}  # fmt: skip
_OPERATORS: dict[str, Callable[[Value, Value], Value]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
    "^": operator.pow,
}  # fmt: skip

FUNCTIONS = dict.fromkeys(_ONE_ARGUMENT, 1) | dict.fromkeys(_TWO_ARGUMENTS, 2)
VARIADIC = ("min", "max")
CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}


class Call(NamedTuple):
    function: str
    arguments: tuple["Node", ...]


class Chain(NamedTuple):
    """`first`, then each operator with its operand: flat, so that a long sum is not deep."""

    first: "Node"
    rest: tuple[tuple[str, "Node"], ...]


Node: TypeAlias = float | str | Call | Chain


def evaluate(node: Node, variables: Mapping[str, Value]) -> Value:
    """The value in NumPy's arithmetic, where a domain error is NaN and an overflow is infinite."""
    if isinstance(node, float):
        return np.float64(node)
    if isinstance(node, str):
        return variables[node]
    if isinstance(node, Call):
        arguments = [evaluate(argument, variables) for argument in node.arguments]
        if node.function in _ONE_ARGUMENT:
            return _ONE_ARGUMENT[node.function](arguments[0])
        return functools.reduce(_TWO_ARGUMENTS[node.function], arguments)
    value = evaluate(node.first, variables)
    for sign, operand in node.rest:
        value = _OPERATORS[sign](value, evaluate(operand, variables))
    return value
