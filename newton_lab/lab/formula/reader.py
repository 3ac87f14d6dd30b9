"""The stages that take a formula from text to a tree."""

from newton_lab.lab.formula import characters, variables
from newton_lab.lab.formula.frame import unframed
from newton_lab.lab.formula.latex import without_latex
from newton_lab.lab.formula.parser import Parser
from newton_lab.lab.formula.scanner import Scanner
from newton_lab.lab.formula.tokens import FormulaError
from newton_lab.lab.formula.tree import Node

MOST_CHARACTERS = 10_000


def read(text: str) -> tuple[Node, tuple[str, ...]]:
    """The tree, and the variables in their order."""
    if len(text) > MOST_CHARACTERS:
        reason = f"the formula is too long: the limit is {MOST_CHARACTERS:,} characters"
        raise FormulaError(reason, text, MOST_CHARACTERS)
    source = without_latex(characters.with_plain_characters(text))
    body, declared = unframed(characters.with_plain_scripts(source))
    tokens = variables.with_bracketed_indices(text, Scanner(body, declared).scan(), declared)
    variables.refuse_equation_number(text, tokens)
    return Parser(text, tokens).parse(), variables.ordered_variables(text, tokens, declared)
