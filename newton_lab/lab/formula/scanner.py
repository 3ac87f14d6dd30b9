"""From a formula in plain notation to tokens."""

import re
import unicodedata

from newton_lab.core.validation import suggest
from newton_lab.lab.formula.characters import INVISIBLE
from newton_lab.lab.formula.frame import ONLY_THE_FUNCTION
from newton_lab.lab.formula.names import FUNCTIONS, RESERVED
from newton_lab.lab.formula.source import INDEX, LETTER, Source
from newton_lab.lab.formula.tokens import Token
from newton_lab.lab.formula.words import Vocabulary

_MODULE = r"(?:(?:np|numpy|math|cmath|sp|sympy|jnp|torch)\.|std::)"
_WORD = re.compile(rf"{_MODULE}?({LETTER}+)({INDEX})?")
_COMMAND = re.compile(r"\\([a-z]*)")
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:([{}])[-+]?[0-9]+)?"
_ADVICE = {
    "=<>≤≥≠∈": ONLY_THE_FUNCTION,
    "→": "an arrow can only end the formula, as → min",
    "∑∏…": "write a sum or a product out, term by term",
    "∫∂∇'′": "derivatives and integrals must be worked out first",
    "‖ᵀ@": "write vectors out in their coordinates, as in sqrt(x1^2 + x2^2)",
    "_": "an index is a whole number after a letter, as in x_1",
    "°": "angles are in radians, so write 30*pi/180",
    ":": "write / to divide",
    "!": "there is no factorial",
    "%": "there is no remainder or per cent",
    "±": "choose one sign",
    "∞": "numbers must be finite",
    "$": "dollars may only enclose the whole formula",
}


class Scanner:
    def __init__(
        self, source: Source, declared: tuple[str, ...] | None, constants: tuple[str, ...]
    ) -> None:
        self._source, self._vocabulary = source, Vocabulary(source, declared, constants)
        self._is_declared = declared is not None
        # On a Russian keyboard 1е-3 gets a Cyrillic letter.
        has_own_ie = any(name.startswith("е") for name in declared or ())
        self._number = re.compile(_NUMBER.format("e" if has_own_ie else "eе"))

    def scan(self) -> list[Token]:
        self._refuse_other_notation()
        tokens: list[Token] = []
        index = 0
        while index < len(self._source.plain):
            after_log = bool(tokens) and tokens[-1][:2] == ("function", "log")
            found, index = self._read(index, after_log=after_log)
            tokens += found
        return [*map(self._placed, tokens), Token("end", "", self._source.places[-1])]

    def _refuse_other_notation(self) -> None:
        """Notation that would pass for a product of variables."""
        source = self._source
        reason = "a number in brackets above a letter is ambiguous: write x_1, or x^1 for a power"
        source.refuse(r"\^ ?\{ ?\( ?1 ?\) ?\}", reason)
        source.refuse(r"(?i)log_?(2|10)\.[0-9]", "this logarithm is ambiguous: use brackets")
        if not self._is_declared:
            source.refuse(r"Σ ?[\w(]", _ADVICE["∑∏…"])
            source.refuse(r"Γ ?\(", "there is no gamma function; for a product write *")
            reason = "Δ before a letter is ambiguous: write Δ*x, or declare it as in f(Δx) ="
            source.refuse(f"Δ ?{LETTER}", reason)

    def _placed(self, token: Token) -> Token:
        """With its place in the user's text, where it had its index in the source."""
        source, index = self._source, token.position
        is_after_space = source.plain[index - 1 : index] == " "
        is_after_space = is_after_space and source.text[source.places[index - 1]] not in INVISIBLE
        return Token(token.kind, token.text, source.places[index], is_after_space)

    def _read(self, index: int, *, after_log: bool) -> tuple[list[Token], int]:
        """The tokens that begin at `index`, and where they end."""
        plain = self._source.plain
        if match := self._number.match(plain, index):
            return [self._read_number(match)], match.end()
        if match := _WORD.match(plain, index):
            return self._read_word(match), match.end()
        if match := _COMMAND.match(plain, index):
            return [self._read_command(match)], match.end()
        character = plain[index]
        if character == " ":
            return [], index + 1
        if character in "+-*/^()[]{}|,;" or (character == "_" and after_log):
            return [Token("sign", character, index)], index + 1
        if character == "√":
            return [Token("function", "sqrt", index)], index + 1
        if "FRACTION" in unicodedata.name(character, "") and character.isnumeric():
            return [Token("number", repr(unicodedata.numeric(character)), index)], index + 1
        advice = "".join(f": {text}" for signs, text in _ADVICE.items() if character in signs)
        reason = f"unexpected character {self._source.cased[index]!r}{advice}"
        raise self._source.error(reason, index)

    def _read_number(self, match: re.Match[str]) -> Token:
        source = self._source
        # An italic e is Euler's number rather than a power of ten.
        if match[1] and source.text[source.places[match.start(1)]] not in "eEеЕ":
            reason = "this number is ambiguous: write 2*e - 3, or 2e-3 with a plain letter"
            raise source.error(reason, match.start())
        return Token("number", match[0].replace("е", "e"), match.start())

    def _read_word(self, match: re.Match[str]) -> list[Token]:
        tokens = self._vocabulary.tokens(match)
        has_base = [token.text for token in tokens[-2:-1]] == ["log"] and "_" in (match[2] or "")
        if has_base and tokens[-1].kind == "number":
            tokens.insert(-1, Token("sign", "_", match.start(2)))
        return tokens

    def _read_command(self, match: re.Match[str]) -> Token:
        if match[1] in FUNCTIONS or match[1] in ("frac", "root"):
            return Token("function", match[1], match.start())
        advice = suggest(match[1], [*RESERVED, "frac", "cdot"])
        command = self._source.cased[match.start() : match.end()][:40]
        raise self._source.error(f"unknown LaTeX command {command}. {advice}", match.start())
