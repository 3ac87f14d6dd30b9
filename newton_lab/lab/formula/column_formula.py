"""A formula as a model to fit: its values and exact derivatives on whole columns of data."""

from collections.abc import Mapping
from typing import TypeAlias, cast

import attrs
import numpy as np

from newton_lab.core.arrays import Array, Vector
from newton_lab.lab.formula import rules
from newton_lab.lab.formula.tree import Call, Chain, Node, Value, apply, evaluate

_Dual: TypeAlias = tuple[Value, dict[str, Value]]
"""A value, and its derivative by each parameter that it depends on."""


@attrs.frozen
class ColumnFormula:
    """A parsed right side as a model: a function of columns by name, and of parameters."""

    tree: Node
    columns: dict[str, str]
    """The name of the column for each of the tree's variables that is data."""
    parameters: dict[str, str]
    """The name of the parameter for each of the other variables."""

    def __call__(self, x: Mapping[str, Vector], /, **parameters: float) -> Value:
        with np.errstate(all="ignore"):
            return evaluate(self.tree, self._values(x, parameters))

    def derivatives(self, x: object, parameters: Mapping[str, float]) -> Array:
        """Return the exact derivatives by the parameters, with a row for each point."""
        columns = cast(Mapping[str, Vector], x)
        with np.errstate(all="ignore"):
            _, found = self._differentiated(self.tree, self._values(columns, parameters))
        matrix = np.empty((len(next(iter(columns.values()))), len(parameters)))
        for index, name in enumerate(parameters):
            matrix[:, index] = found.get(name, 0.0)
        return matrix

    def _values(self, x: Mapping[str, Vector], parameters: Mapping[str, float]) -> dict[str, Value]:
        values: dict[str, Value] = {variable: x[name] for variable, name in self.columns.items()}
        return values | {v: np.float64(parameters[name]) for v, name in self.parameters.items()}

    def _differentiated(self, node: Node, values: dict[str, Value]) -> _Dual:
        """Return a node's value and its derivatives by the parameters, in forward mode."""
        if isinstance(node, float):
            return np.float64(node), {}
        if isinstance(node, str):
            name = self.parameters.get(node)
            return values[node], {} if name is None else {name: np.float64(1)}
        if isinstance(node, Call):
            first, *rest = node.arguments
            if not rest:
                return _chained(node.function, self._differentiated(first, values))
            node = Chain(first, tuple((node.function, argument) for argument in rest))
        result = self._differentiated(node.first, values)
        for operation, operand in node.rest:
            result = _chained(operation, result, self._differentiated(operand, values))
        return result


def _chained(operation: str, *operands: _Dual) -> _Dual:
    """Return the value of one operation and its derivatives, by the chain rule."""
    arguments = [value for value, _ in operands]
    named, derivatives = dict(zip(rules.OPERANDS, arguments, strict=False)), dict[str, Value]()
    for place, (_, inner) in enumerate(operands):
        if not inner:
            continue
        slope = evaluate(rules.first_derivative(operation, place), named)
        for name, entry in inner.items():
            # Where the value is defined, a NaN is 0·∞ and stands for a term that does not vary:
            # x^b or √(a·x) at x = 0, or 1/(1 + eᵘ) after eᵘ has overflowed.
            term = slope * entry
            if np.isnan(term).any():
                term = np.where(np.isnan(term), 0.0, term)
            derivatives[name] = derivatives[name] + term if name in derivatives else term
    return apply(operation, arguments), derivatives
