"""Keeping text as text in each output format."""

import re
import unicodedata

_LATEX = {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}",
    "*": "{*}", "-": "{-}", "`": r"\textasciigrave{}", '"': r"\textquotedbl{}",
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    # What formulas and our own messages hold, and pdfLaTeX does not know.
    "−": "$-$", "‖": r"$\|$", "√": r"$\surd$", "⋅": r"$\cdot$", "≤": r"$\le$", "⁻": "$^-$",
    "⅓": "$1/3$", "⅔": "$2/3$",
    **{sign: f"$^{digit}$" for digit, sign in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{sign: f"$_{digit}$" for digit, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{sign: f"$\\{unicodedata.name(sign).split()[-1].lower()}$" for sign in "αβγδεθμπστφω"},
    "λ": r"$\lambda$", "Δ": r"$\Delta$",
}  # fmt: skip


def printable(text: str) -> str:
    """One line with no control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() else " " if c.isspace() else repr(c)[1:-1] for c in text)


def markdown(text: str) -> str:
    entities = {"<": "&lt;", ">": "&gt;", "&": "&amp;"}
    pattern = r"[\\`*_\[\]|~$<>&]|^[#+=]|^-(?=[- ])"
    return re.sub(pattern, lambda m: entities.get(m[0], "\\" + m[0]), printable(text))


def latex(text: str) -> str:
    return "".join(_LATEX.get(c, c) for c in printable(text))


def spreadsheet(text: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe precedes it."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def matplotlib(text: str) -> str:
    """Dollars would start mathematics, and a leading underscore would hide a legend entry."""
    escaped = printable(text).replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped
