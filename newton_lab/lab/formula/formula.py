"""A function given as text."""

import re

import numpy as np

from newton_lab.core.arrays import Vector, VectorLike
from newton_lab.lab.formula.parser import Parser
from newton_lab.lab.formula.tokens import FormulaError, tokenize
from newton_lab.lab.formula.tree import evaluate

MOST_CHARACTERS = 10_000


class Formula:
    """A function from text such as `100(y - x²)² + (1 - x)²`; docs/lab.md has the grammar.

    `variables` are in the order of a leading `f(x, y) =`, else alphabetical with numbers in
    numeric order. Raises `FormulaError`, which points at the place.
    """

    def __init__(self, text: str) -> None:
        if not isinstance(text, str):
            raise TypeError(f"a formula must be text, got {text!r:.60}")
        if len(text) > MOST_CHARACTERS:
            reason = f"the formula is too long: the limit is {MOST_CHARACTERS:,} characters"
            raise FormulaError(reason, text, MOST_CHARACTERS)
        tokens, declared = tokenize(text)
        self._tree = Parser(text, tokens).parse()
        used = {token.text: token.position for token in tokens if token.kind == "variable"}
        if declared and (strangers := sorted(used.keys() - declared)):
            raise FormulaError(f"{strangers[0]!r} is not declared", text, used[strangers[0]])
        self.text: str = text
        self.variables: tuple[str, ...] = declared or tuple(sorted(used, key=_natural_order))
        if not self.variables:
            raise FormulaError("the formula has no variable to minimise over", text, 0)

    def __call__(self, x: VectorLike) -> np.float64 | Vector:
        """The value at a point, or at each row of an array; NaN outside the domain."""
        points = np.atleast_1d(x)
        if points.shape[-1] != len(self.variables):
            raise ValueError(
                f"the formula has {len(self.variables)} variables ({', '.join(self.variables)}), "
                f"but the point has {points.shape[-1]} coordinates"
            )
        columns = points.astype(np.result_type(points, np.float64)).T
        with np.errstate(all="ignore"):
            value = evaluate(self._tree, dict(zip(self.variables, columns, strict=True)))
        return value if points.ndim == 1 else np.broadcast_to(value, columns.shape[1:]).T

    def __reduce__(self) -> tuple[type["Formula"], tuple[str]]:
        return Formula, (self.text,)

    def __repr__(self) -> str:
        return f"Formula({self.text!r})"


def _natural_order(name: str) -> tuple[str, int, str]:
    letters = re.sub("[0-9]", "", name)
    digits = name[len(letters) :].lstrip("0")
    return letters, len(digits), digits + name
