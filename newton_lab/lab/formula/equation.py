"""A model as an equation, such as `v = vmax*s/(km + s)`.

The right side has the grammar of a `Formula`, except for its names. Every word is one name, and
letter case counts, because columns and parameters are called `time`, `k_m` or `T`. So each name is
replaced by an indexed variable before the formula is parsed.
"""

import re
from collections.abc import Collection

from newton_lab.core.validation import suggest
from newton_lab.lab.formula.names import FUNCTIONS, RESERVED
from newton_lab.lab.formula.parser import Parser
from newton_lab.lab.formula.reader import MOST_CHARACTERS, in_plain_notation
from newton_lab.lab.formula.scanner import Scanner
from newton_lab.lab.formula.tokens import FormulaError
from newton_lab.lab.formula.tree import CONSTANTS, Node

_NAME = r"[^\W\d_](?:_\{\w+\}|\w)*"
# Numbers, commands and modules are matched too, so that their letters are not taken for names.
_WORD = rf"[0-9.]+(?:[eEеЕ][-+]?[0-9]+)?|\\[a-zA-Z]+|(?:np|numpy|math)\.\w+|({_NAME})"
_LEFT_SIDE = re.compile(rf" ?({_NAME}) ?(?:\((?:{_NAME}|[ ,;])*\) ?)?=")
_LOGARITHM = re.compile(r"log_(?:[0-9]+|\{[0-9]+\})")


class Equation:
    """The text of an equation, with the `response` on its left side and the `names` on its right.

    Without a left side the response is y.
    """

    def __init__(self, text: str) -> None:
        if len(text) > MOST_CHARACTERS:
            reason = f"the formula is too long: the limit is {MOST_CHARACTERS:,} characters"
            raise FormulaError(reason, text, MOST_CHARACTERS)
        source = in_plain_notation(text)
        left = _LEFT_SIDE.match(source.cased)
        if "=" in source.cased and (left is None or left[1].lower() in RESERVED):
            raise source.error("the left side must be the name of a column, as in y = a*x + b", 0)
        self.response: str = _spelled(left[1]) if left else "y"
        self._source = source.part(left.end() if left else 0, len(source.cased))
        words = re.finditer(_WORD, self._source.cased)
        names = [_spelled(word[1]) for word in words if word[1] and not _is_function(word)]
        self.names: tuple[str, ...] = tuple(dict.fromkeys(names))

    def parsed(self, known: Collection[str]) -> tuple[Node, dict[str, str]]:
        """Return the tree of the right side, and the tree's variable for each name.

        The `known` names are those of columns and of parameters with a start. Another name is a
        constant if it is e or pi, and a misspelt function if it is long and has an argument.
        """
        names = [name for name in self.names if name in known or not _is_constant(name)]
        variables = {name: f"x{index}" for index, name in enumerate(names, 1)}

        def replacement(word: re.Match[str]) -> list[str | int]:
            if not word[1] or _is_function(word) or (name := _spelled(word[1])) not in variables:
                return [0]
            if len(name) > 1 and name not in known and word.string.startswith("(", word.end()):
                advice = suggest(name.lower(), list(RESERVED))
                reason = f"unknown function {name!r}; for a product write {name}*(...). {advice}"
                raise self._source.error(reason, word.start())
            return [variables[name]]

        source = self._source.replaced(_WORD, replacement)
        tokens = Scanner(source, tuple(variables.values()), ()).scan()
        return Parser(source.text, tokens).parse(), variables


def plain_spelling(name: str) -> str:
    """Return a name as an equation spells it: k_1 for k₁, and μ for the micro sign."""
    return _spelled(in_plain_notation(name).cased.strip())


def _spelled(name: str) -> str:
    """Return a name without the braces that LaTeX and the subscript digits bring."""
    return re.sub("[{}]", "", name)


def _is_constant(name: str) -> bool:
    """Return whether a name is e or pi. A capital E is an energy more often than not."""
    return name in CONSTANTS or name.lower() == "pi"


def _is_function(word: re.Match[str]) -> bool:
    """Return whether a word is a function. Without an argument, `max` or `power` is a name."""
    name, rest = word[1].lower(), word.string[word.end() :]
    if name in RESERVED or _LOGARITHM.fullmatch(name):
        return re.match(r" ?(?:[\w(\[{|\\]|\^ ?(?:\(\d\)|\{\d\}|\d) ?[\w(])", rest) is not None
    return name in FUNCTIONS and re.match(r" ?\(", rest) is not None
