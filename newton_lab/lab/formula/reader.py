"""The stages that take a formula from text to a tree."""

import re
from collections.abc import Iterable

from newton_lab.lab.formula import characters, variables
from newton_lab.lab.formula.frame import unframed
from newton_lab.lab.formula.latex import without_latex
from newton_lab.lab.formula.names import RESERVED, variable_name
from newton_lab.lab.formula.parser import Parser
from newton_lab.lab.formula.scanner import Scanner
from newton_lab.lab.formula.source import INDEX, LETTER, Source
from newton_lab.lab.formula.tokens import FormulaError
from newton_lab.lab.formula.tree import Node

MOST_CHARACTERS = 10_000


def read(text: str, constants: Iterable[str] = ()) -> tuple[Node, tuple[str, ...]]:
    """Return the tree, and the variables in their order.

    The tree holds each of the `constants` under the name given here, like a variable.
    """
    if len(text) > MOST_CHARACTERS:
        reason = f"the formula is too long: the limit is {MOST_CHARACTERS:,} characters"
        raise FormulaError(reason, text, MOST_CHARACTERS)
    given = {plain_name(name): name for name in constants}
    body, declared = unframed(in_plain_notation(text))
    if declared is not None:  # a heading such as f(x, y; L) lists the constants too
        declared = tuple(name for name in declared if name not in given) or None
    tokens = Scanner(body, declared, tuple(given)).scan()
    tokens = variables.with_bracketed_indices(text, tokens, declared)
    variables.refuse_equation_number(text, tokens)
    free = [token for token in tokens if not (token.kind == "variable" and token.text in given)]
    named = [
        token._replace(text=given.get(token.text, token.text))
        if token.kind == "variable"
        else token
        for token in tokens
    ]
    return Parser(text, named).parse(), variables.ordered_variables(text, free, declared)


def plain_name(name: str) -> str:
    """Return a constant's name as the scanner knows it: "a1" for "A₁"."""
    plain = in_plain_notation(name).plain.strip() if isinstance(name, str) else ""
    found = re.fullmatch(f"({LETTER}+)({INDEX})?", plain)
    if not found or variable_name(found[1], found[2]) in RESERVED:
        raise ValueError(
            "a constant's name must be letters, perhaps with an index, and not a function's name; "
            f"got {name!r:.60}"
        )
    return variable_name(found[1], found[2])


def in_plain_notation(text: str) -> Source:
    return characters.with_plain_scripts(without_latex(characters.with_plain_characters(text)))
