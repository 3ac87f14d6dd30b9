"""Tables in LaTeX: as a piece to paste, or as a whole document."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from newton_lab.lab.text.cells import Cell, Symbol, show
from newton_lab.lab.text.latex import escaped, for_its_fonts, foreign_signs, has_cyrillic

_CYRILLIC_PACKAGE = r"\usepackage[T2A]{fontenc}"
# Widths are counted in digits of the 10-point font, on A4 with margins of 2 cm.
_UPRIGHT_PAGE, _SIDEWAYS_PAGE = 96, 146
_GAP = 2.4
_WIDEST_COLUMN = 50


class Sheet(NamedTuple):
    """What LaTeX needs of a table. `rows` begin with the header."""

    title: str
    rows: Sequence[Sequence[Cell]]
    to_right: Sequence[bool]
    notes: Sequence[str]
    digits: str


def piece(sheets: Sequence[Sheet]) -> str:
    """A `tabular` each, after a comment on what the preamble must hold, if anything."""
    source = "\n\n".join(map(_tabular, sheets))
    comments = []
    if has_cyrillic(source):
        comments.append(f"% The Cyrillic letters need {_CYRILLIC_PACKAGE} in the preamble.")
    if foreign := foreign_signs(source):
        codes = ", ".join(f"U+{ord(sign):04X}" for sign in foreign)
        comments.append(f"% These characters need XeLaTeX or LuaLaTeX, and a font: {codes}.")
    return "\n".join([*comments, for_its_fonts(source)])


def _tabular(sheet: Sheet) -> str:
    header, *rows = (
        _line([escaped(c) if isinstance(c, str) else _numbers(c, sheet.digits) for c in row])
        for row in sheet.rows
    )
    layout = "".join("r" if right else "l" for right in sheet.to_right)
    body = [rf"\begin{{tabular}}{{{layout}}}", r"\hline", header, r"\hline", *rows, r"\hline"]
    return _with_title_and_notes(sheet, ["\n".join([*body, r"\end{tabular}"])])


def _numbers(cell: Cell, digits: str) -> str:
    """Return a number or a point as text. Formats such as ".1%" write signs that TeX obeys."""
    return re.sub("[%_]", r"\\\g<0>", show(cell, digits))


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _with_title_and_notes(sheet: Sheet, tables: list[str]) -> str:
    title = [rf"\textbf{{{escaped(sheet.title)}}}"] if sheet.title else []
    return "\n\n".join([*title, *tables, *map(escaped, sheet.notes)])


def document(sheets: Sequence[Sheet]) -> str:
    """A long table breaks over pages. A wide one turns the page, and then goes on below."""
    widths = [_widths(sheet) for sheet in sheets]
    is_wide = any(_span(each) > _UPRIGHT_PAGE for each in widths)
    body = "\n\n\\bigskip\n".join(
        _with_title_and_notes(sheet, [_longtable(sheet, each, part) for part in _parts(each)])
        for sheet, each in zip(sheets, widths, strict=True)
    )
    return "\n".join(
        [
            r"\documentclass{article}",
            *([_CYRILLIC_PACKAGE] if has_cyrillic(body) else []),
            rf"\usepackage[a4paper,margin=2cm{',landscape' if is_wide else ''}]{{geometry}}",
            r"\usepackage{amsmath,array,longtable}",
            # A character that has no font shows as its code, rather than stop the compiler.
            *(
                rf"\ifdefined\DeclareUnicodeCharacter\DeclareUnicodeCharacter{{{code}}}"
                rf"{{[U+{code}]}}\fi"
                for code in (f"{ord(sign):04X}" for sign in foreign_signs(body))
            ),
            r"\setlength{\parindent}{0pt}\setlength{\LTleft}{0pt}\setlength{\extrarowheight}{2pt}",
            r"\setlength{\normallineskip}{4pt}",  # for fractions in a cell of several lines
            r"\begin{document}\raggedright",
            for_its_fonts(body),
            r"\end{document}",
        ]
    )


def _widths(sheet: Sheet) -> list[float]:
    def width(cell: Cell) -> float:
        if isinstance(cell, str):
            return (1.3 if isinstance(cell, Symbol) else 1.1) * len(cell)
        text = show(cell, sheet.digits)
        return len(text) + 0.6 * text.count("-") + 1.5 * text.count("e")

    return [max(map(width, column)) for column in zip(*sheet.rows, strict=True)]


def _span(widths: Sequence[float]) -> float:
    return sum(min(width, _WIDEST_COLUMN) + _GAP for width in widths)


def _parts(widths: Sequence[float]) -> list[list[int]]:
    """The columns in groups that fit a page. Each begins with the first, which names the rows."""
    parts = [[0]]
    for column in range(1, len(widths)):
        if _span([widths[i] for i in (*parts[-1], column)]) > _SIDEWAYS_PAGE:
            parts.append([0])
        parts[-1].append(column)
    return parts if widths else []


def _longtable(sheet: Sheet, widths: Sequence[float], columns: Sequence[int]) -> str:
    wrapped = rf">{{\raggedright\arraybackslash}}p{{{_WIDEST_COLUMN // 2}em}}"
    layout = "".join(
        wrapped if widths[i] > _WIDEST_COLUMN else "r" if sheet.to_right[i] else "l"
        for i in columns
    )
    header, *rows = ([_typeset(row[i], sheet.digits) for i in columns] for row in sheet.rows)
    frame = [*_gauges(rows), r"\hline", _line(header), r"\hline\endhead", r"\hline\endfoot"]
    return "\n".join(
        [rf"\begin{{longtable}}{{{layout}}}", *frame, *map(_line, rows), r"\end{longtable}"]
    )


def _gauges(rows: Sequence[Sequence[str]]) -> list[str]:
    """Unseen rows as wide as any below, or the header would fit only after a second compiling."""
    shapes = [
        dict.fromkeys(re.sub(r"(?<!\\char)(?<!\\char3)[1-9]", "0", cell) for cell in column)
        for column in zip(*rows, strict=True)
    ]
    return [" & ".join(row) + r" \kill" for row in itertools.zip_longest(*shapes, fillvalue="")]


def _typeset(cell: Cell, digits: str) -> str:
    """Numbers get a true minus and a power of ten."""
    if isinstance(cell, str):
        return escaped(cell)
    if isinstance(cell, tuple):
        return f"({', '.join(_typeset(float(entry), digits) for entry in cell)})"
    text = _numbers(cell, digits)
    if not re.search(r"\d|inf", text):
        return text
    math = re.sub(r"e\+?(-?)0*(\d+)", r"{\\cdot}10^{\1\2}", text).replace("inf", r"\infty")
    return f"${math}$"
