"""From text to tokens, each with its place."""

import itertools
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from newton_lab.core.validation import suggest
from newton_lab.lab.escaping import printable
from newton_lab.lab.formula.tree import CONSTANTS, FUNCTIONS

_GREEK = (
    "alpha",
    "beta",
    "gamma",
    "delta",
    "theta",
    "lambda",
    "mu",
    "sigma",
    "tau",
    "phi",
    "omega",
)
_USUAL_VARIABLES = set("xyzuvw")
_SUPERSCRIPTS = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺ˣʸᶻⁿ", "0123456789-+xyzn", strict=True))
_SIGNS = {"−": "-", "–": "-", "—": "-", "·": "*", "⋅": "*", "∙": "*", "×": "*", "∗": "*", "÷": "/"}
_LETTER = r"[a-zα-ωа-я]"
_INDEX = r"_?[0-9]+|_\{[0-9]+\}|[₀-₉]+|\[[0-9]+\]"
_NUMBER = re.compile(r"([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?")
_WORD = re.compile(rf"(?:(?:np|numpy|math)\.)?({_LETTER}+)({_INDEX})?")
_NAME = re.compile(rf"({_LETTER}+)({_INDEX})?")
_PREFIX = re.compile(rf"\s*{_LETTER}\w*\s*(?:\(([^()=]*)\)\s*)?:?=")


class FormulaError(ValueError):
    """A formula that cannot be read. `position` is the index of the fault in `text`."""

    def __init__(self, reason: str, text: str, position: int) -> None:
        super().__init__(reason, text, position)
        self._reason = reason
        self.text: str = text
        self.position: int = position

    def __str__(self) -> str:
        begin = max(0, self.position - 40)
        before = printable(self.text[begin : self.position])
        excerpt = before + printable(self.text[self.position : self.position + 40])
        caret = " " * len(before) + "^"
        return f"{self._reason} (at character {self.position + 1})\n  {excerpt}\n  {caret}"


class Token(NamedTuple):
    kind: Literal["number", "constant", "variable", "function", "sign", "end"]
    text: str
    position: int


def tokenize(text: str) -> tuple[list[Token], tuple[str, ...] | None]:
    """The tokens, and the variables of a leading `f(x, y) =` if there is one."""
    # One character for one, so that places stay those of the user's text.
    plain = "".join(_SIGNS.get(c, c.lower() if len(c.lower()) == 1 else c) for c in text)
    position, declared = 0, None
    if prefix := _PREFIX.match(plain):
        position = prefix.end()
        declared = None if prefix[1] is None else _declared(text, prefix)
    tokens = list(_Scanner(text, plain, declared).scan(position))
    return [*tokens, Token("end", "", len(text))], declared


def _variable(letters: str, index: str | None) -> str:
    return letters + "".join(str(unicodedata.digit(c)) for c in index or "" if c.isdigit())


def _declared(text: str, prefix: re.Match[str]) -> tuple[str, ...]:
    names: list[str] = []
    position = prefix.start(1)
    for part in prefix[1].replace(";", ",").split(","):
        place = position + len(part) - len(part.lstrip())
        if not (match := _NAME.fullmatch(part.strip())):
            raise FormulaError("expected the name of a variable", text, place)
        name = _variable(match[1], match[2])
        if name in names or name in FUNCTIONS:
            reason = (
                "is listed twice (letter case does not count)" if name in names else "is a function"
            )
            raise FormulaError(f"{name!r} {reason}", text, place)
        names.append(name)
        position += len(part) + 1
    return tuple(names)


class _Scanner:
    def __init__(self, text: str, plain: str, declared: Sequence[str] | None) -> None:
        self._text, self._plain, self._declared = text, plain, declared
        self._lone_letters = {word for word in re.findall(f"{_LETTER}+", plain) if len(word) == 1}
        self._names = sorted({*FUNCTIONS, *CONSTANTS, *(declared or _GREEK)}, key=len, reverse=True)

    def scan(self, position: int) -> Iterator[Token]:
        plain = self._plain
        while position < len(plain):
            character, end = plain[position], position + 1
            if match := _NUMBER.match(plain, position):
                end = match.end()
                yield Token("number", match[0], position)
            elif match := _WORD.match(plain, position):
                end = match.end()
                yield from self._split(match)
            elif character in _SUPERSCRIPTS:
                while plain[end : end + 1] in _SUPERSCRIPTS:
                    end += 1
                exponent = "".join(_SUPERSCRIPTS[c] for c in plain[position:end])
                yield Token("sign", "^", position)
                yield Token("sign", "(", position)
                for part in re.findall(r"[0-9]+|.", exponent):
                    kind = "number" if part.isdigit() else "sign" if part in "+-" else "variable"
                    yield Token(kind, part, position)  # type: ignore[arg-type]
                yield Token("sign", ")", position)
            elif plain.startswith("**", position):
                end += 1
                yield Token("sign", "^", position)
            elif character in "+-*/^()[]{}|,":
                yield Token("sign", character, position)
            elif character == "√":
                yield Token("function", "sqrt", position)
            elif "FRACTION" in unicodedata.name(character, "") and character.isnumeric():
                yield Token("number", repr(unicodedata.numeric(character)), position)
            elif not (character.isspace() or character in "\u200b\ufeff"):
                reason = f"unexpected character {self._text[position]!r}"
                raise FormulaError(reason, self._text, position)
            position = end

    def _split(self, match: re.Match[str]) -> list[Token]:
        """A run of letters is known names, longest first, and single letters: a product."""
        word, start = _variable(match[1], match[2]), match.start(1)
        tokens, offset = [], 0
        while offset < len(word):
            rest = word[offset:]
            # An index belongs to its letter, but digits after a function's name are its argument.
            known = (n for n in self._names if rest.startswith(n))
            name = next((n for n in known if n in FUNCTIONS or not rest[len(n) :].isdigit()), None)
            if rest.isdigit():
                tokens.append(Token("number", rest, start + offset))
                break
            if name is None:
                greek = next((g for g in _GREEK if rest.rstrip("0123456789") == g), None)
                name = rest if greek or rest[1:].isdigit() else rest[0]
            if name in FUNCTIONS:
                tokens.append(Token("function", name, start + offset))
            elif name in CONSTANTS and name not in (self._declared or ()):
                tokens.append(Token("constant", name, start + offset))
            else:
                tokens.append(Token("variable", name, start + offset))
            offset += len(name)
        self._refuse_misread_word(match, tokens)
        return tokens

    def _refuse_misread_word(self, match: re.Match[str], tokens: list[Token]) -> None:
        """`xy` is a product, but `rate` and `sqr(x)` are surely not."""
        known = self._declared or (*_USUAL_VARIABLES, *self._lone_letters, *_GREEK)
        strangers = [t for t in tokens if t.kind == "variable" and t.text not in known]
        word = match[1]
        is_called = self._plain[match.end() :].startswith("(") and not match[2]
        if strangers and is_called and len(word) > 1:
            reason = f"unknown function {word!r}. {suggest(word, list(FUNCTIONS))}"
        elif strangers and self._declared:
            reason = f"{strangers[0].text!r} is not among the variables ({', '.join(known)})"
        elif strangers and len(word) > 2 and len(tokens) > 1 and not _is_ascending(word):
            reason = (
                f"{word!r} is ambiguous: put * between the factors of a product, or declare a "
                f"variable with a long name by starting with f({word}, ...) ="
            )
        else:
            return
        raise FormulaError(reason, self._text, match.start(1))


def _is_ascending(word: str) -> bool:
    """Like abc: neighbours in the alphabet."""
    return all(ord(b) - ord(a) == 1 for a, b in itertools.pairwise(word))
