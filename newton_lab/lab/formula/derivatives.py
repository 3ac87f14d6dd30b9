"""The gradient and Hessian of a tree at a point, by the chain rule on numbers.

The tree is unrolled into a list of operations. A gradient holds only the variables that its
operation depends on, so an infinite slope in one variable leaves the others alone. The Hessian
is the sum, over the operations, of ∂f/∂operation times the operation's own second derivatives
between its operands' gradients.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, cast

import numpy as np

from newton_lab.core.arrays import Array, Vector, generic_direction
from newton_lab.lab.formula import rules
from newton_lab.lab.formula.tree import Call, Chain, Node, apply, evaluate

Gradient = dict[int, float]
_ZERO, _ONE = np.float64(0), np.float64(1)


class _Slope(NamedTuple):
    """A ratio kept in two parts, since -1/v² may underflow where its product with ∇v does not."""

    numerator: float
    divisor: float = _ONE

    def times(self, factor: float) -> float:
        return self.numerator * (factor / self.divisor)


class _Operation(NamedTuple):
    name: str
    value: np.float64
    operands: tuple["_Operation", ...] = ()
    slopes: tuple[tuple[int, _Slope], ...] = ()
    """The derivative by each operand that matters here."""
    variable: int | None = None
    drift: float = 0.0
    """The derivative along the direction from which kinks are approached."""
    is_pole: bool = False

    @property
    def varies(self) -> bool:
        return bool(self.slopes) or self.variable is not None

    @property
    def arguments(self) -> dict[str, np.float64]:
        return {n: o.value for n, o in zip(rules.OPERANDS, self.operands, strict=False)}


def gradient(tree: Node, variables: tuple[str, ...], point: Vector) -> Vector:
    return _mean_of_sides(_Tape.gradient, tree, variables, point)


def hessian(tree: Node, variables: tuple[str, ...], point: Vector) -> Array:
    return _mean_of_sides(_Tape.hessian, tree, variables, point)


def _mean_of_sides(
    derivative: Callable[["_Tape"], Array], tree: Node, variables: tuple[str, ...], point: Vector
) -> Array:
    """At a kink, the mean of two opposite sides: |x| has slope 0 and |x|² has curvature 2."""
    direction = generic_direction(point.size)
    with np.errstate(all="ignore"):
        tape = _Tape(tree, variables, point, direction)
        found = derivative(tape)
        if tape.is_undefined:
            return np.full_like(found, np.nan)
        if tape.has_kink:
            return found / 2 + derivative(_Tape(tree, variables, point, -direction)) / 2
        return found


class _Tape:
    def __init__(
        self, tree: Node, variables: tuple[str, ...], point: Vector, direction: Vector
    ) -> None:
        self._indices = {name: index for index, name in enumerate(variables)}
        self._point, self._direction = point, direction
        self.has_kink = False
        self._result = self._record(tree)
        self.is_undefined = math.isnan(self._result.value)

    def _record(self, node: Node) -> _Operation:
        if isinstance(node, float):
            return _Operation("number", np.float64(node))
        if isinstance(node, str):
            i = self._indices[node]
            return _Operation("variable", self._point[i], variable=i, drift=self._direction[i])
        if isinstance(node, Call):
            first, rest = node.arguments[0], [(node.function, a) for a in node.arguments[1:]]
            if not rest:
                return self._operate(node.function, self._record(first))
            node = Chain(first, tuple(rest))
        result = self._record(node.first)
        for name, operand in node.rest:
            result = self._operate(name, result, self._record(operand))
        return result

    def _operate(self, name: str, *operands: _Operation) -> _Operation:
        value = cast(np.float64, apply(name, [operand.value for operand in operands]))
        is_pole = math.isinf(value) and _is_pole(operands)
        slopes = tuple(self._slopes(_Operation(name, value, operands)))
        drift = sum(slope.times(operands[k].drift) for k, slope in slopes)
        return _Operation(name, value, operands, slopes, None, drift, is_pole)

    def _slopes(self, operation: _Operation) -> Iterator[tuple[int, _Slope]]:
        name, operands = operation.name, operation.operands
        varying = [k for k, operand in enumerate(operands) if operand.varies]
        if not varying or name in ("sign", "floor", "ceil"):
            return
        if name == "abs":
            (u,) = operands
            yield 0, _Slope(_ONE if self._is_above(u, _Operation("number", _ZERO)) else -_ONE)
        elif name in ("min", "max"):
            chosen = int(self._is_above(*operands) == (name == "min"))
            yield from [(chosen, _Slope(_ONE))] if chosen in varying else []
        elif not _has_absorbed_overflow(operation):
            arguments = operation.arguments
            for k in varying:
                rule, divisor = _without_divisor(rules.first_derivative(name, k), arguments)
                yield k, _Slope(_product(rule, arguments), divisor)

    def _is_above(self, u: _Operation, v: _Operation) -> bool:
        if u.value != v.value:
            return bool(u.value > v.value)
        self.has_kink = True
        if u.drift > v.drift or u.drift < v.drift:
            return bool(u.drift > v.drift)
        return bool(self._direction[0] > 0)

    def _weighted(self) -> list[tuple[_Operation, float]]:
        """Each operation that f depends on, with ∂f/∂operation; operands come first."""
        found, waiting = [], [(self._result, 1.0)]
        while waiting:
            operation, weight = waiting.pop()
            found.append((operation, weight))
            waiting += [
                (operation.operands[k], slope.times(weight)) for k, slope in operation.slopes
            ]
        return found[::-1]

    def _sweep(self, hessian: Array | None) -> Gradient:
        stack: list[Gradient] = []
        for operation, weight in self._weighted():
            inner = {k: stack.pop() for k, _ in reversed(operation.slopes)}
            if hessian is not None:
                _add_curvature(hessian, operation, weight, inner)
            stack.append(_chained(operation, inner))
        return stack.pop()

    def gradient(self) -> Vector:
        found, entries = np.zeros(self._point.size), self._sweep(None)
        found[list(entries)] += list(entries.values())
        return found

    def hessian(self) -> Array:
        half = np.zeros((self._point.size, self._point.size))
        self._sweep(half)
        return half + half.T


def _is_pole(operands: tuple[_Operation, ...]) -> bool:
    """Whether an infinite result comes from a zero, as 1/0 does, and not from overflow."""
    infinite = [operand for operand in operands if math.isinf(operand.value)]
    return any(o.is_pole for o in infinite) if infinite else any(o.value == 0 for o in operands)


def _has_absorbed_overflow(operation: _Operation) -> bool:
    """As 1/(1 + eˣ) at x = 1000, which is level although its parts are infinitely steep."""
    overflows = (math.isinf(o.value) and not o.is_pole for o in operation.operands)
    return math.isfinite(operation.value) and any(overflows)


def _without_divisor(rule: Node, arguments: dict[str, np.float64]) -> tuple[Node, float]:
    """The rule, and apart from it its last divisor, if that is an ordinary number."""
    if isinstance(rule, Chain) and rule.rest[-1][0] == "/":
        divisor = cast(np.float64, evaluate(rule.rest[-1][1], arguments))
        if 0 < abs(divisor) < math.inf:
            return Chain(rule.first, rule.rest[:-1]) if rule.rest[1:] else rule.first, divisor
    return rule, _ONE


def _product(rule: Node, arguments: dict[str, np.float64]) -> float:
    """A rule's value, where a factor of zero wins: x¹ has no curvature even at 0."""
    value = cast(np.float64, evaluate(rule, arguments))
    if math.isnan(value) and isinstance(rule, Chain) and rule.rest[0][0] in "*/":
        factors = [rule.first, *(factor for sign, factor in rule.rest if sign == "*")]
        return _ZERO if any(evaluate(factor, arguments) == 0 for factor in factors) else value
    return value


def _is_at_bottom(operation: _Operation) -> bool:
    """Whether this is a root or fractional power of 0, which can only rise."""
    if operation.name in ("^", "pow"):
        base, exponent = operation.operands
        return bool(base.value == 0 and exponent.value > 0 and exponent.value % 1)
    return operation.name == "sqrt" and bool(operation.value == 0)


def _chained(operation: _Operation, inner: dict[int, Gradient]) -> Gradient:
    """The operation's gradient from those of its operands, which it uses up."""
    if operation.variable is not None:
        return {operation.variable: _ONE}
    total: Gradient = {}
    for k, slope in operation.slopes:
        if slope == (1, 1) and not total:  # so that a long sum is not copied at each term
            total = inner[k]
            continue
        for i, entry in inner[k].items():
            term = slope.times(entry)
            if math.isnan(term) and _vanishes(operation, k, slope.numerator, entry):
                term = _ZERO
            total[i] = total.get(i, _ZERO) + term
    return total


def _vanishes(operation: _Operation, k: int, slope: float, entry: float) -> bool:
    """Whether 0·∞ is known to be 0: at the tip of √(x² + y²), and in x·√x at 0."""
    if operation.name == "*":
        is_other_smooth = math.isfinite(operation.operands[1 - k].drift)
        return slope == 0 and is_other_smooth and math.isfinite(operation.operands[k].value)
    return entry == 0 and _is_at_bottom(operation)


def _add_curvature(
    half: Array, operation: _Operation, weight: float, inner: dict[int, Gradient]
) -> None:
    """Add the operation's share to `half`, which with its transpose makes the Hessian."""
    for k, other in itertools.combinations_with_replacement(sorted(inner), 2):
        rule = rules.second_derivative(operation.name, k, other)
        if rule == 0.0:
            continue
        arguments = operation.arguments
        left, right = (np.array(list(inner[j].values())) for j in (k, other))
        rule, right_divisor = _without_divisor(rule, arguments)
        rule, left_divisor = _without_divisor(rule, arguments)
        bend = _product(rule, arguments) * (0.5 if k == other else 1)
        block = np.outer(left / left_divisor * bend * weight, right / right_divisor)
        if _is_at_bottom(operation):
            block[np.outer(left, right) == 0] = 0
        half[np.ix_(list(inner[k]), list(inner[other]))] += block
