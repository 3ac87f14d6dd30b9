"""What word processors, PDFs and other languages paste, in plain notation."""

import re
import unicodedata

from newton_lab.lab.formula.source import LETTER, Source

INVISIBLE = "\u200b\u200c\u200d\u200e\u200f\u2060\u2061\u2062\ufeff"
_SPELLINGS = {
    "-": "−–—‐‑‒―\uf02d", "+": "\uf02b", "*": "·⋅∙×∗•⨯✕\uf0d7", "/": "÷∕⁄", "^": "ˆ",
    "(": "〖\uf028", ")": "〗⌋⌉\uf029", "|": "∣│", "=": "≔≡\uf03d", "→": "⟶⇒⟹➔\uf0ae",
    "μ": "µ", "ε": "ϵ", "θ": "ϑ", "φ": "ϕ", "ρ": "ϱ", "i": "іІ", "j": "јЈ", "s": "ѕЅ",
    " ": INVISIBLE, r"\floor(": "⌊", r"\ceil(": "⌈", r"\root[3]": "∛", r"\root[4]": "∜",
}  # fmt: skip
# The private characters above are those of the Symbol font, which older PDFs keep.
_PLAIN = {character: plain for plain, spellings in _SPELLINGS.items() for character in spellings}
_SUPERSCRIPTS = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺ˣʸᶻⁿᵃᵇᶜᵏᵐᵗ", "0123456789-+xyznabckmt", strict=True))
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
# After a bare letter, as in e^x_1, the index is that letter's own.
_EXPONENT = r" ?\^ ?(?:-?[0-9.]+|\{[^{}]*\}|\([-0-9. ]*\))"


def with_plain_characters(text: str) -> Source:
    return Source(text, ((_plain(character), place) for place, character in enumerate(text)))


def _plain(character: str) -> str:
    if unicodedata.decomposition(character).startswith(("<font>", "<wide>", "<small>")):
        character = unicodedata.normalize("NFKC", character)
    return " " if character.isspace() else _PLAIN.get(character, character)


def with_plain_scripts(source: Source) -> Source:
    """Powers as `^`, and each index as `_{1}` or `_1` directly after its letter."""
    source = source.replaced(" {2,}", [" "])
    source = source.replaced(r"\*\*|\.\^", ["^"]).replaced(r"(?<![0-9.])\.([*/])", [1])
    source = source.replaced(f"[{''.join(_SUPERSCRIPTS)}]+", _exponent)
    source = source.replaced("[₀-₉]+", lambda match: ["_{", match[0].translate(_SUBSCRIPTS), "}"])
    source = source.replaced(" ?(_) ?", [1])
    source = source.replaced(r"_(?:\{ ?([0-9]+) ?\}|\( ?([0-9]+) ?\))", ["_{", 1, 2, "}"])
    source = source.replaced(rf"(?i)\{{ ?({LETTER}) ?\}}(?=(?:{_EXPONENT})?_)", [" ", 1])
    power_then_index = rf"(?i)(?<={LETTER})({_EXPONENT})(_[0-9]+|_\{{[0-9]+\}})"
    return source.replaced(power_then_index, [2, 1, " "])


def _exponent(match: re.Match[str]) -> list[str]:
    exponent = "".join(_SUPERSCRIPTS[character] for character in match[0])
    return ["^(", " ".join(re.findall("[0-9]+|.", exponent)), ")"]
