"""What a run of letters means: functions, constants and variables, multiplied."""

import itertools
import re
from collections.abc import Iterable

from newton_lab.core.validation import suggest
from newton_lab.lab.formula import names
from newton_lab.lab.formula.names import FUNCTIONS, RESERVED, SPELLED_OUT, stem, variable_name
from newton_lab.lab.formula.source import LETTER, Source
from newton_lab.lab.formula.tokens import Token
from newton_lab.lab.formula.tree import CONSTANTS

_USUAL_VARIABLES = set("xyzuvw")
_TO_LATIN = str.maketrans(names.TWINS)
# Before an argument these would pass for products of two letters. Each has its likely meaning.
_NO_PRODUCTS = {"in": "ln", "ig": "lg", "lb": "log2", "ld": "log2", "sq": "sqrt", "tn": "tan"}
_CONNECTIVES = ("if", "or")
_ARGUMENT = re.compile(
    r" ?(?:\^ ?(?:-?[0-9.]+|\{[^{}]*\}|\([^()]*\))(?![0-9.]) ?)?(?:[\w(\[{√\\]|\.[0-9]|(\|))"
)


class Vocabulary:
    """The names that one formula knows. Its tokens are placed by their index in the source."""

    def __init__(
        self, source: Source, declared: tuple[str, ...] | None, constants: tuple[str, ...]
    ) -> None:
        self._source, self._declared = source, declared or ()
        self._given = (*self._declared, *constants)  # these keep their spelling and their meaning
        twins = {} if declared else names.look_alikes(source.cased)
        self._folds = str.maketrans({c: t for c, t in twins.items() if c not in "".join(constants)})
        words = re.findall(f"{LETTER}+", source.plain.translate(self._folds))
        lone_letters = {word for word in words if len(word) == 1}
        # A declared x may be the vector of x1 and x2, and a declared x1 may be written x(1).
        self._known = {*self._declared, *map(stem, self._declared)}
        self._known = self._known or {*_USUAL_VARIABLES, *lone_letters, *SPELLED_OUT}
        self._known |= {*constants, *map(stem, constants)}
        variables = (*(declared or SPELLED_OUT), *constants)
        self._stems = {*SPELLED_OUT, *map(stem, self._given)}
        self._reserved = _longest_first([*variables, *RESERVED, *CONSTANTS])
        self._all = _longest_first([*variables, *FUNCTIONS, *CONSTANTS])

    def tokens(self, match: re.Match[str]) -> list[Token]:
        """`match` holds the letters, then their index if they have one."""
        word, start = variable_name(match[1], match[2]).translate(self._folds), match.start(1)
        tokens = self._split(word, start, self._reserved, is_exact=True)
        if self._strangers(tokens):
            alike = self._split(word, start, self._reserved, is_exact=False)
            tokens = tokens if self._strangers(alike) else alike
        called = self._split(word, start, self._all, is_exact=False)
        if self._is_call(match, called):
            tokens = self._choose(match, tokens, called)
        self._refuse_misread(match, tokens)
        return tokens

    def _split(self, word: str, start: int, known: list[str], *, is_exact: bool) -> list[Token]:
        """Known names, longest first, and single letters."""
        tokens: list[Token] = []
        offset = 0
        while offset < len(word):
            rest = word[offset:]
            if rest.isdigit():
                return [*tokens, Token("number", rest, start + offset)]
            name = _first_name(rest, known, is_exact=is_exact)
            if name is None:
                name = rest if stem(rest) in self._stems or rest[1:].isdigit() else rest[0]
                name = name if is_exact else self._declared_twin(name)
            if name in self._given or not (name in FUNCTIONS or name in CONSTANTS):
                tokens.append(Token("variable", name, start + offset))
            else:
                tokens.append(
                    Token("function" if name in FUNCTIONS else "constant", name, start + offset)
                )
            offset += len(name)
        return tokens

    def _declared_twin(self, name: str) -> str:
        letters = stem(name)
        twins = (s for s in map(stem, self._given) if _latin(s) == _latin(letters))
        return next(twins, letters) + name[len(letters) :]

    def _strangers(self, tokens: list[Token]) -> list[str]:
        variables = [token.text for token in tokens if token.kind == "variable"]
        if len(self._declared) == 1:
            return [name for name in variables if stem(name) not in self._known]
        return [name for name in variables if name not in self._known]

    def _has_argument(self, match: re.Match[str]) -> bool:
        plain = self._source.plain
        following = _ARGUMENT.match(plain, match.end())
        if following and following[1] and plain.count("|", 0, match.end()) % 2:
            return plain[following.end() : following.end() + 1].isalnum()  # else the bar closes
        return following is not None

    def _is_call(self, match: re.Match[str], tokens: list[Token]) -> bool:
        """Whether a function that is not reserved stands before an argument."""
        for token, following in itertools.zip_longest(tokens, tokens[1:]):
            if token.kind != "function" or token.text in RESERVED:
                continue
            if following is None:
                return self._has_argument(match)
            if following.kind == "number":  # ch2x, but not ch_2 x or ch2 alone
                return match[2].isdigit() and self._has_argument(match)
            return following.kind != "constant"
        return False

    def _choose(self, match: re.Match[str], plain: list[Token], called: list[Token]) -> list[Token]:
        """Between c times h and cosh: the product needs letters that the formula has elsewhere."""
        is_cut_short = plain[-1].kind != "function" and any(t.kind == "function" for t in plain)
        if self._strangers(plain) or (is_cut_short and called[-1].kind == "function"):
            return called
        if self._declared or called[-1].kind != "function" or plain[-1].kind == "function":
            return plain
        name, product = called[-1].text, "*".join(token.text for token in plain)
        reason = (
            f"{match[1]!r} is ambiguous, since its letters also stand alone: "
            f"write {product} for the product, or \\{name} for the function"
        )
        raise self._source.error(reason, match.start(1))

    def _refuse_misread(self, match: re.Match[str], tokens: list[Token]) -> None:
        """`xy` is a product, but `rate` and `sqr(x)` are surely not."""
        if not (strangers := self._strangers(tokens)):
            return
        word = match[1]
        is_called = self._source.plain.startswith("(", match.end()) and not match[2]
        is_long = len(word) > 2 and len(tokens) > 1 and not _is_ascending(word)
        if "_" in (match[2] or "") and all(stem(name) in self._known for name in strangers):
            is_long = False  # as in sinx_1
        if word in ("acot", "arccot"):
            reason = f"{word} is ambiguous: write arcctg(x) for values from 0 to π, or atan(1/x)"
        elif word in _NO_PRODUCTS and self._has_argument(match):
            reason = f"unknown function {word!r}. Did you mean {_NO_PRODUCTS[word]!r}?"
        elif word in _CONNECTIVES and self._has_argument(match):
            reason = f"{word!r} has no meaning in a formula; for a product write *"
        elif is_called and len(word) > 1:
            reason = f"unknown function {word!r}. {suggest(word, list(RESERVED))}"
        elif self._declared:
            reason = f"{strangers[0]!r} is not among the variables ({', '.join(self._declared)})"
        elif is_long and not _is_ascending(word.translate(self._folds)):
            reason = (
                f"{word!r} is ambiguous: put * between the factors of a product, or declare a "
                f"variable with a long name by starting with f({word}, ...) ="
            )
        else:
            return
        raise self._source.error(reason, match.start(1))


def _latin(word: str) -> str:
    return word.translate(_TO_LATIN)


def _longest_first(words: Iterable[str]) -> list[str]:
    return sorted(words, key=len, reverse=True)


def _first_name(word: str, known: list[str], *, is_exact: bool) -> str | None:
    start = word if is_exact else _latin(word[: len(known[0])])
    for name in known:
        if not start.startswith(name if is_exact or name.isascii() else _latin(name)):
            continue
        # An index belongs to its letter, but digits after a function's name are its argument,
        # and are not parted: log25 is no logarithm to base 2.
        if not word[len(name) :].isdigit() or (name in FUNCTIONS and name.isalpha()):
            return word[: len(name)] if word[: len(name)] in known else name
    return None


def _is_ascending(word: str) -> bool:
    """Like abc: neighbours in the alphabet."""
    return all(ord(b) - ord(a) == 1 for a, b in itertools.pairwise(word))
