"""LaTeX in plain notation. Functions, `\\frac` and `\\root` stay commands, for the scanner."""

import re
from collections.abc import Iterator

from newton_lab.lab.formula.names import GREEK
from newton_lab.lab.formula.source import Source

_SPELLINGS = {
    " ": r", ; : ! > \ ( ) [ ] quad qquad enspace thinspace displaystyle textstyle limits nolimits "
    "nonumber notag left right big Big bigg Bigg bigl bigr Bigl Bigr biggl biggr Biggl Biggr",
    "*": "cdot times ast", "/": "div", "=": "coloneqq equiv", "∈": "in",
    "→": "to rightarrow longrightarrow Rightarrow Longrightarrow implies",
    "(": "lparen", ")": "rparen rvert rfloor rceil", "[": "lbrack", "]": "rbrack",
    "{": "{ lbrace", "}": "} rbrace", "|": "vert mid", "‖": "| Vert lVert rVert",
    r" \abs(": "lvert", r" \floor(": "lfloor", r" \ceil(": "lceil",
    r" \frac ": "frac dfrac tfrac cfrac nicefrac", "≤": "le leq leqslant", "≥": "ge geq geqslant",
    "∑": "sum", "∏": "prod", "∫": "int", "…": "dots ldots cdots", "∂": "partial", "∇": "nabla",
    "°": "circ", "±": "pm mp", "∞": "infty",
}  # fmt: skip
_PLAIN = {f"\\{name}": plain for plain, names in _SPELLINGS.items() for name in names.split()}
_PLAIN |= {"\\ ": " ", "~": " ", "&": " "}
for _name, _letter in GREEK.items():
    _PLAIN[f"\\{_name}"] = _PLAIN[f"\\var{_name}"] = f" {_letter}"
    _PLAIN[f"\\{_name.title()}"] = f" {_letter.upper()}"

_DOLLARS = r"(?:^|(?<==))( *)(\$\$?)([^$]+)\2(?= *(?:$|[.,;→]|-+>))"
_LAYOUT = (
    r"\\(?:begin|end)\{(?:equation|displaymath|math|align|aligned|gather|multline|split)\*?\}"
    r"|\\(?:label|tag|hspace)\{[^{}]*\}|\\(?:left|right)\."
)
_FONT = r"\\(?:math(?:rm|it|bf|sf|bb|op|normal)|text(?:rm|it|bf)?|mbox|boldsymbol|bm)(?![a-z])"
_WORD = r"(\\?[^\W_]+)"


def without_latex(source: Source) -> Source:
    source = source.replaced(_DOLLARS, [1, 3])
    # A decimal comma in braces can be nothing else.
    source = source.replaced(r"(?<=[0-9])\{,\}(?=[0-9])", ["."])
    if "\\" not in source.cased:
        return source
    source = source.replaced(_LAYOUT, [" "]).replaced(" {2,}", [" "])
    source = source.replaced(rf"(?:{_FONT} ?)?\{{ ?\\(?:rm|it|bf) {_WORD} ?\}}", [" ", 1, " "])
    for _ in range(2):  # as in \mathop{\mathrm{sh}}
        source = source.replaced(rf"{_FONT} ?\{{ *{_WORD} *\}}", [" ", 1, " "])
    source = source.replaced(_FONT, [" "])
    source = source.replaced(r"\\operatorname\*? ?\{ *([a-zA-Z]+) *\}", ["\\", 1, " "])
    source = source.replaced(r"\\(?:left|[bB]igg?l) ?(?:\||\\vert\b)", [r"\lvert "])
    source = source.replaced(r"\\(?:right|[bB]igg?r) ?(?:\||\\vert\b)", [r"\rvert "])
    source = source.replaced(r"\\sqrt ?(?=\[)", [r"\root"])
    source = Source(source.text, _translated(source)).replaced(" {2,}", [" "])
    _refuse_false_fractions(source)
    return source


def _translated(source: Source) -> Iterator[tuple[str, int]]:
    """Each command in plain notation, and the arguments of `\\frac12` in braces."""
    owed = [0]  # for each open brace, the arguments that a fraction inside it still needs
    for match in re.finditer(r"\\[a-zA-Z]+|\\.|.", source.cased):
        word, place = match[0], source.places[match.start()]
        plain = _PLAIN.get(word, f" {word}" if word.startswith("\\") else word)
        if owed[-1] and not plain.isspace():
            owed[-1] -= 1
            if word != "{" and not plain.strip().isalnum():
                raise source.error(r"\frac needs two arguments in braces", match.start())
            plain = plain if word == "{" else f"{{{plain}}}"
        if word == "{":
            owed.append(0)
        elif word == "}" and len(owed) > 1:
            owed.pop()
        elif plain == r" \frac ":
            owed[-1] = 2
        yield plain, place


def _refuse_false_fractions(source: Source) -> None:
    source.refuse(
        r"(?<![\w.^])(?<![_^] )[0-9]+ \\frac \{ ?[0-9]+ ?\} ?\{ ?[0-9]+ ?\}",
        r"a mixed number is ambiguous: put + or \cdot before the fraction",
    )
    source.refuse(
        r"\\frac \{ ?d ?(\^\{?[0-9]\}?)? ?[a-z]? ?\} ?\{ ?d ?[a-z]",
        "a derivative cannot be part of a formula: write out its result",
    )
