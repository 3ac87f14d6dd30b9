"""What the output calls a function and its variables."""

import re
from collections.abc import Sequence

from newton_lab.core.arrays import Function
from newton_lab.core.status import own_names
from newton_lab.lab.formula.display import MOST_CHARACTERS, as_read
from newton_lab.lab.formula.formula import Formula
from newton_lab.lab.formula.tokens import FormulaError
from newton_lab.lab.text.cells import Symbol
from newton_lab.problems.catalogue import PROBLEMS


def formula_of(function: Function) -> Formula | None:
    """The function as a formula. The text of a user's `Problem` need not be what it computes."""
    if isinstance(function, Formula):
        return function
    for problem in PROBLEMS.values():
        if problem is function:
            names = ", ".join(variable_names(problem, problem.size))
            try:
                return Formula(f"f({names}) = {problem.formula.rpartition('=')[2]}")
            except FormulaError:
                break
    return None


def describe(function: Function, size: int, *, swept: str | None = None) -> str:
    """A formula is shown as it was read, and LaTeX sets it as mathematics."""
    formula, text = formula_of(function), _as_given(function, size)
    if formula is None or len(formula.text) > MOST_CHARACTERS:
        return text
    reading = as_read(formula, 10 * MOST_CHARACTERS, swept=swept)
    return Symbol(reading.text if formula is function else text, reading.latex)


def _as_given(function: Function, size: int) -> str:
    text = getattr(function, "text", None) or getattr(function, "formula", None)
    names = variable_names(function, size)
    shown = ", ".join(names if size <= 8 else (*names[:2], "...", names[-1]))
    if not isinstance(text, str):
        return f"{getattr(function, '__name__', 'f')}({shown})"
    return f"f({shown}) = {text.rpartition('=')[2].strip()}"


def variable_names(function: object, size: int) -> tuple[str, ...]:
    """A formula's own names; else x and y, or x1 to xn."""
    if names := own_names(function, size):
        return names
    return ("x", "y")[:size] if size <= 2 else tuple(f"x{i + 1}" for i in range(size))


def with_names(message: str, variables: Sequence[str]) -> str:
    """Return the message with x[0], x[1] and so on called as the rest of the output calls them."""
    names = {f"x[{index}]": name for index, name in enumerate(variables)}
    return re.sub(r"\bx\[\d+\]", lambda found: names.get(found[0], found[0]), message)
