"""Read constraints from text such as `x² + y² ≤ 1`, `0 <= x + y <= 2` or `x >= 0, y >= 0`.

Each side of a relation is a formula. A side without variables becomes a limit of the other, so that
a multiplier is the derivative of the least f with respect to the number that the user wrote.
"""

import contextlib
import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from newton_lab.constraints.constraint import Constraint
from newton_lab.lab.formula.formula import Formula
from newton_lab.lab.formula.frame import unframed
from newton_lab.lab.formula.names import natural_order
from newton_lab.lab.formula.reader import in_plain_notation, read
from newton_lab.lab.formula.tokens import FormulaError
from newton_lab.lab.formula.tree import Node, substituted
from newton_lab.lab.formula.writing import definition

_RELATION = re.compile(
    r"(?P<below><=|=<|[≤⩽≦]|\\le(?:q|qslant)?(?![a-z]))"
    r"|(?P<above>>=|=>|[≥⩾≧]|\\ge(?:q|qslant)?(?![a-z]))"
    r"|(?P<unequal>!=|<>|≠|\\neq?(?![a-z]))|(?P<equal>==?)|(?P<strict>[<>]|\\[lg]t(?![a-z]))"
)
_REFUSALS = {
    "strict": "a minimum usually lies on the boundary, so a constraint must include it: write <= "
    "or >= here",
    "unequal": "a constraint can only be <=, >= or =",
}


class _Span(NamedTuple):
    """The part of a text from `start` to `end`."""

    whole: str
    start: int
    end: int

    @property
    def text(self) -> str:
        """Return the part. LaTeX's dollars become spaces, which keeps the positions."""
        return self.whole[self.start : self.end].replace("$", " ")


def read_constraints(
    text: str, variables: Sequence[str], constants: Mapping[str, float], is_exact: bool = False
) -> list[Constraint]:
    """Return the constraints that the text states, with exact Jacobians if `is_exact`."""
    reader = _Reader(f"f({', '.join(variables)}) = ", variables, constants)
    found = [each for part in _statements(text) for each in reader.chain(part)]
    return [
        attrs.evolve(constraint, jacobian=formula.gradient if is_exact else None)
        for formula, constraint in found
    ]


def formula_under(text: str, constants: Mapping[str, float], constraints: Sequence[str]) -> Formula:
    """Return the objective, with any variables that only its constraints have.

    A heading such as `f(x, y) =` fixes the variables. Constants may be the constraints' alone.
    """
    tree, own = read(text, constants)
    variables, theirs = set(own), set[str]()
    for side in (
        side for each in constraints for part in _statements(each) for side in _split(part)[0]
    ):
        # The factor gives a variable to a bare number. Any fault is reported when it is read again.
        with contextlib.suppress(FormulaError):
            other, names = read(f"{own[0]}*({side.text})", constants)
            variables.update(names)
            theirs.update(_occurring(other, constants))
    mine = _occurring(tree, constants)
    if variables > set(own) and unframed(in_plain_notation(text))[1] is None:
        text = definition(tree, tuple(sorted(variables, key=natural_order)))
    return Formula(
        text, constants={k: constants[k] for k in constants if k in mine or k not in theirs}
    )


def _occurring(tree: Node, names: Sequence[str] | Mapping[str, float]) -> list[str]:
    """Return those of the names that the tree holds."""
    return [name for name in names if substituted(tree, {name: 0.0}) != tree]


def _statements(text: str) -> Iterator[_Span]:
    """Yield the parts between commas and semicolons, as far as each has a relation of its own."""
    start = depth = 0
    for end, character in enumerate(text):
        depth += (character in "([{") - (character in ")]}")
        is_decimal = re.fullmatch(r"\d,\d", text[max(end - 1, 0) : end + 2])
        is_between = _RELATION.search(text, start, end) and _RELATION.search(text, end)
        if character in ",;" and not depth and is_between and not is_decimal:
            yield _Span(text, start, end)
            start = end + 1
    yield _Span(text, start, len(text))


def _split(statement: _Span) -> tuple[list[_Span], list[str]]:
    """Return the sides of a chain of relations, and the kind of each relation."""
    text, start, end = statement
    signs = list(_RELATION.finditer(text, start, end))
    if not signs:
        raise FormulaError("a constraint needs <=, >= or =, as in x + y <= 1", text, end)
    for sign in signs:
        if sign.lastgroup in _REFUSALS:
            raise FormulaError(_REFUSALS[sign.lastgroup], text, sign.start())
    edges = [start, *(edge for sign in signs for edge in sign.span()), end]
    sides = [_Span(text, *span) for span in zip(edges[::2], edges[1::2], strict=True)]
    return sides, [str(sign.lastgroup) for sign in signs]


@attrs.frozen
class _Reader:
    """Reads the sides of relations as formulas under one `heading`, which lists the variables."""

    heading: str
    variables: Sequence[str]
    constants: Mapping[str, float]

    def chain(self, statement: _Span) -> list[tuple[Formula, Constraint]]:
        """Return a constraint for each relation, or one for a formula between two numbers."""
        sides, kinds = _split(statement)
        numbers = [self._number(side) for side in sides]
        found = []
        for kind, (i, j) in zip(kinds, itertools.pairwise(range(len(sides))), strict=True):
            both = sides[i]._replace(end=sides[j].end)
            if numbers[i] is None and numbers[j] is None:
                text, limit, is_left = f"({sides[i].text}) - ({sides[j].text})", 0.0, True
            elif numbers[i] is None or numbers[j] is None:
                is_left = numbers[i] is None
                text, limit = sides[i if is_left else j].text, numbers[j if is_left else i] or 0.0
            else:
                raise FormulaError("this constraint has no variable", both.whole, both.start)
            low = limit if kind in ("equal", "above" if is_left else "below") else -math.inf
            high = limit if kind in ("equal", "below" if is_left else "above") else math.inf
            found.append((text, low, high, both))
        if [number is None for number in numbers] == [False, True, False]:
            (text, low, high, _), (_, other_low, other_high, _) = found
            found = [(text, max(low, other_low), min(high, other_high), statement)]
        return [self._constraint(*each) for each in found]

    def _constraint(
        self, text: str, low: float, high: float, span: _Span
    ) -> tuple[Formula, Constraint]:
        # The output calls x[1] x1, and would take the brackets for an index counted from 0.
        name = re.sub(r"(?<=[^\W\d])\[(\d+)\]", r"\1", " ".join(span.text.split()))
        formula = self._formula(text)
        return formula, Constraint(formula, low, high, name=name)

    def _formula(self, text: str) -> Formula:
        used = _occurring(read(self.heading + text, self.constants)[0], self.constants)
        return Formula(self.heading + text, constants={name: self.constants[name] for name in used})

    def _number(self, side: _Span) -> float | None:
        """Return the value of a side that has no variable, or else None."""
        try:
            tree = read(self.heading + side.text, self.constants)[0]
        except FormulaError as error:
            position = side.start + max(error.position - len(self.heading), 0)
            raise FormulaError(error.args[0], side.whole, position) from None
        formula = self._formula(side.text)
        if _occurring(tree, formula.variables):
            return None
        if not math.isfinite(value := float(formula(np.zeros(len(self.variables))))):
            raise FormulaError("this limit is not a finite number", side.whole, side.start)
        return value
