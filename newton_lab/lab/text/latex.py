"""Text and names as pdfLaTeX reads them, and what it needs for the letters that are left."""

import re
import string
import unicodedata

from newton_lab.lab.text.cells import Symbol
from newton_lab.lab.text.escaping import printable

_GREEK_NAMES = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho varsigma "
    "sigma tau upsilon varphi chi psi omega epsilon vartheta phi varpi varrho "
    "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_GREEK = {
    **{
        letter: "\\" + name
        for letter, name in zip(
            "αβγδεζηθικλμνξπρςστυφχψωϵϑϕϖϱΓΔΘΛΞΠΣΥΦΨΩ", _GREEK_NAMES.split(), strict=True
        )
    },
    # TeX has no names for the letters that look like Latin ones.
    **dict(zip("οΑΒΕΖΗΙΚΜΝΟΡΤΧ", "oABEZHIKMNOPTX", strict=True)),
}
_MATH = {
    **_GREEK,
    "−": "-", "‖": r"\|", "√": r"\surd", "⋅": r"\cdot", "∙": r"\cdot", "∗": "*", "≤": r"\le",
    "≥": r"\ge", "≠": r"\ne", "≈": r"\approx", "→": r"\to", "∞": r"\infty", "∇": r"\nabla",
    "∂": r"\partial", "∑": r"\Sigma", "∈": r"\in", "′": "'", "″": "''", "⁻": "^-", "⁺": "^+",
    "ᵀ": "^T", "⅓": "1/3", "⅔": "2/3",
    **{sign: f"^{digit}" for digit, sign in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{sign: f"_{digit}" for digit, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")},
}  # fmt: skip
_SIGNS = {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}",
    "*": "{*}", "-": "{-}", "`": r"\textasciigrave{}", '"': r"\texttt{\char34}",
    "„": "{,}{,}", "‚": "{,}", "‹": r"$\scriptstyle<$", "›": r"$\scriptstyle>$",
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: f"${math}$" for sign, math in _MATH.items()},
}  # fmt: skip
# The Cyrillic fonts have these, and the default ones do not.
_GUILLEMETS = str.maketrans({"«": r"$\scriptstyle\ll$", "»": r"$\scriptstyle\gg$"})
_CYRILLIC = re.compile("[ЁЂЃЄЅІЇЈЉЊЋЌЎЏА-яёђѓєѕіїјљњћќўџҐґ]")
_BUILT_IN = "«»ßæÆøØœŒłŁ¡¿§°±·×÷µ©½¼¾–—‘’“”…№"
_ACCENTED = re.compile("[A-Za-z][\u0300-\u0304\u0306-\u0308\u030a-\u030c\u0327]")
_LAST_ACCENTED = "ž"


def escaped(text: str) -> str:
    if isinstance(text, Symbol):
        return f"${text.math}$"
    return "".join(map(_escaped_sign, printable(unicodedata.normalize("NFC", text))))


def _escaped_sign(sign: str) -> str:
    if sign not in _SIGNS and not _is_known(sign):
        simpler = unicodedata.normalize("NFKC", sign)  # as for the italics that Word pastes
        if all(part in _SIGNS or _is_known(part) for part in simpler):
            return "".join(_SIGNS.get(part, part) for part in simpler)
    return _SIGNS.get(sign, sign)


def _is_known(sign: str) -> bool:
    if sign.isascii() or sign in _BUILT_IN or _CYRILLIC.match(sign):
        return True
    return sign <= _LAST_ACCENTED and bool(_ACCENTED.fullmatch(unicodedata.normalize("NFD", sign)))


def math_name(name: str) -> str:
    """Return a variable's name for LaTeX's mathematics mode, in formulas and in headings alike.

    Final digits become an index, the name of a Greek letter becomes that letter, and a word is set
    as one word and not as a product of letters.
    """
    found = re.fullmatch(r"([^\W\d_]+)_?([0-9]*)", name)
    stem, index = (found[1], found[2]) if found else (name, "")
    if stem in _GREEK_NAMES.split():
        stem = "\\" + stem
    elif stem in _GREEK:
        stem = _GREEK[stem]
    elif not stem or not all(sign in string.ascii_letters or sign in _GREEK for sign in stem):
        stem = rf"\textit{{{escaped(stem)}}}"
    elif len(stem) > 1:
        letters = (f"{_GREEK[sign]} " if sign in _GREEK else sign for sign in stem)
        stem = rf"\mathit{{{''.join(letters)}}}"
    return f"{stem}_{{{index}}}" if index else stem


def variable(name: str) -> Symbol:
    return Symbol(name, math_name(name))


def has_cyrillic(source: str) -> bool:
    return bool(_CYRILLIC.search(source))


def foreign_signs(source: str) -> list[str]:
    """The characters for which pdfLaTeX has no font."""
    return [sign for sign in sorted(set(source)) if not _is_known(sign)]


def for_its_fonts(source: str) -> str:
    return source if has_cyrillic(source) else source.translate(_GUILLEMETS)
