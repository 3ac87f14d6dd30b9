"""A formula and its partial derivatives, written out for people."""

import contextlib
import itertools
from typing import NamedTuple

from newton_lab.core.text import shortened
from newton_lab.lab.formula import algebra, symbolic
from newton_lab.lab.formula.algebra import Expression, TooLargeError
from newton_lab.lab.formula.formula import Formula
from newton_lab.lab.formula.reader import read
from newton_lab.lab.formula.writing import LATEX, TEXT, TextWriter, definition

MOST_CHARACTERS = 400
_MOST_VARIABLES = {"first": 50, "second": 10}
_TOO_LONG = "too long to show"


class Written(NamedTuple):
    """`latex` is for mathematics mode, without the dollars."""

    text: str
    latex: str


class Partial(NamedTuple):
    variables: tuple[str, ...]
    name: Written
    formula: Written


class Partials(NamedTuple):
    first: tuple[Partial, ...]
    second: tuple[Partial, ...]
    """The Hessian's upper triangle, row by row."""
    notes: tuple[str, ...]
    """Why a list is empty."""


def as_read(
    formula: Formula, most_characters: int = MOST_CHARACTERS, *, swept: str | None = None
) -> Written:
    """Return the formula as in `f(x, y) = L*x*y, L = 2`, with every product explicit.

    The value of a constant that is `swept` is left out.
    """
    tree, variables = read(formula.text, formula.constants)
    values = {name: value for name, value in formula.constants.items() if name != swept}

    def written(writer: TextWriter, gap: str) -> str:
        settings = (f"{writer.write(name)} = {writer.write(values[name])}" for name in values)
        return gap.join([definition(tree, variables, writer), *settings])

    if len(text := written(TEXT, ", ")) > most_characters:
        return Written(shortened(text, most_characters), rf"f = \mbox{{{_TOO_LONG}}}")
    return Written(text, written(LATEX, r",\quad "))


def partial_derivatives(formula: Formula, most_characters: int = MOST_CHARACTERS) -> Partials:
    """Simplified first and second derivatives. One that is too long says so in its place."""
    tree, variables = read(formula.text, formula.constants)
    notes = tuple(
        f"The {order} derivatives are written out for up to {most} variables."
        for order, most in _MOST_VARIABLES.items()
        if len(variables) > most
    )
    if len(variables) > _MOST_VARIABLES["first"]:
        return Partials((), (), notes)
    function = None
    with contextlib.suppress(TooLargeError):
        function = symbolic.expression_of(tree)
    slopes = {name: _derivative(function, name) for name in variables}
    first = tuple(_partial((name,), slopes[name], most_characters) for name in variables)
    pairs = itertools.combinations_with_replacement(() if notes else variables, 2)
    second = (_partial((a, b), _derivative(slopes[a], b), most_characters) for a, b in pairs)
    return Partials(first, tuple(second), notes)


def _derivative(expression: Expression | None, variable: str) -> Expression | None:
    try:
        return None if expression is None else symbolic.derivative(expression, variable)
    except TooLargeError:
        return None


def _partial(variables: tuple[str, ...], found: Expression | None, most_characters: int) -> Partial:
    """With its brackets kept or multiplied out, whichever is shorter."""
    trees = []
    if found is not None:
        with contextlib.suppress(TooLargeError):
            trees.append(symbolic.tree_of(algebra.expanded(found), by_degree=True))
        trees.append(symbolic.tree_of(found))
    tree = min(trees, key=lambda tree: len(TEXT.write(tree)), default=None)
    if tree is None or len(TEXT.write(tree)) > most_characters:
        return Partial(variables, _name(variables), Written(_TOO_LONG, rf"\mbox{{{_TOO_LONG}}}"))
    return Partial(variables, _name(variables), Written(TEXT.write(tree), LATEX.write(tree)))


def _name(variables: tuple[str, ...]) -> Written:
    a, b = variables[0], variables[-1]
    by_a, by_b = (rf"\partial {LATEX.write(name)}" for name in (a, b))
    if len(variables) == 1:
        return Written(f"∂f/∂{a}", rf"\frac{{\partial f}}{{{by_a}}}")
    text, latex = (f"∂{a}²", f"{by_a}^{{2}}") if a == b else (f"∂{a}∂{b}", rf"{by_a} \, {by_b}")
    return Written(f"∂²f/{text}", rf"\frac{{\partial^{{2}} f}}{{{latex}}}")
