"""A parsed formula, and its value."""

import functools
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from newton_lab.core.arrays import Array

Value: TypeAlias = np.float64 | Array


def _root(radicand: Value, degree: Value) -> Value:
    """Unlike a fractional power, an odd root is defined for negative numbers."""
    sign = 1 - 2 * ((radicand.real < 0) & (degree.real % 2 == 1))
    root: Value = sign * (sign * radicand) ** (1 / degree)
    return root


_ONE_ARGUMENT: dict[str, Callable[[Value], Value]] = {
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "cot": lambda x: 1 / np.tan(x),
    "sec": lambda x: 1 / np.cos(x), "csc": lambda x: 1 / np.sin(x),
    "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
    "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh, "coth": lambda x: 1 / np.tanh(x),
    "sech": lambda x: 1 / np.cosh(x), "csch": lambda x: 1 / np.sinh(x),
    "asinh": np.arcsinh, "acosh": np.arccosh, "atanh": np.arctanh,
    "acoth": lambda x: np.arctanh(1 / x),
    "arcctg": lambda x: np.pi / 2 - np.arctan(x),  # the continuous branch, from π down to 0
    "exp": np.exp, "ln": np.log, "log10": np.log10, "log2": np.log2,
    "sqrt": np.sqrt, "cbrt": np.cbrt, "abs": np.abs, "sign": np.sign,
    "floor": np.floor, "ceil": np.ceil,
}  # fmt: skip
_TWO_ARGUMENTS: dict[str, Callable[[Value, Value], Value]] = {
    "pow": operator.pow, "atan2": np.arctan2, "hypot": np.hypot, "nthroot": _root,
    "min": np.minimum, "max": np.maximum,
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
    "^": operator.pow,
}  # fmt: skip

ARGUMENT_COUNTS = dict.fromkeys(_ONE_ARGUMENT, 1) | dict.fromkeys(_TWO_ARGUMENTS, 2)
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


def negated(node: Node) -> Node:
    return Chain(-1.0, (("*", node),))


def raised(base: Node, exponent: Node) -> Node:
    return Chain(base, (("^", exponent),))


def divided(numerator: Node, denominator: Node) -> Node:
    return Chain(numerator, (("/", denominator),))


def substituted(node: Node, numbers: Mapping[str, float]) -> Node:
    """Return the tree with these numbers in place of their names."""
    if isinstance(node, Call):
        return Call(node.function, tuple(substituted(each, numbers) for each in node.arguments))
    if isinstance(node, Chain):
        rest = tuple((sign, substituted(operand, numbers)) for sign, operand in node.rest)
        return Chain(substituted(node.first, numbers), rest)
    return numbers.get(node, node) if isinstance(node, str) else node


def apply(operation: str, operands: Sequence[Value]) -> Value:
    """The value of one function or operator."""
    if operation in _ONE_ARGUMENT:
        return _ONE_ARGUMENT[operation](operands[0])
    return functools.reduce(_TWO_ARGUMENTS[operation], operands)


def evaluate(node: Node, variables: Mapping[str, Value]) -> Value:
    """The value in NumPy's arithmetic, where a domain error is NaN and an overflow is infinite."""
    if isinstance(node, float):
        return np.float64(node)
    if isinstance(node, str):
        return variables[node]
    if isinstance(node, Call):
        return apply(node.function, [evaluate(argument, variables) for argument in node.arguments])
    value = evaluate(node.first, variables)
    for sign, operand in node.rest:
        value = _TWO_ARGUMENTS[sign](value, evaluate(operand, variables))
    return value
