"""From the text of cells to numbers, with a decimal point or a decimal comma.

Most cells can be read in one way only. A cell such as 1,234 or 1.234 cannot, because its mark may
group the thousands. These decide, in this order: the other cells of its column, the user, the
other columns, and the delimiter. A reading that is only likely comes with a note, and one that is
not even likely is refused.
"""

import contextlib
import functools
import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from newton_lab.core.arrays import Vector
from newton_lab.core.text import shortened

DECIMAL_MARKS = {"point": ".", "comma": ","}
# A message quotes no more of a cell than this many characters.
MOST_QUOTED_CHARACTERS = 40

# These are the minus signs of word processors, Fortran's exponent, a Cyrillic е in 1е-3, the
# marks that only ever group digits, and the wide characters of East Asian keyboards.
_AS_IN_ASCII = str.maketrans(
    "−–‑dDеЕ\u00a0\u202f\u2009'’０１２３４５６７８９．＋－", "---eeee     0123456789.+-"
)
_NUMBER = re.compile(
    r"""[-+]?(?:
        [0-9]+(?:[.,][0-9]*)? | [.,][0-9]+
      | [1-9][0-9]{0,2} (?P<group>[., ]) [0-9]{3} (?:(?P=group)[0-9]{3})*
        (?:(?!(?P=group))[.,][0-9]*)?
    )(?:[eE][-+]?[0-9]+)?""",
    re.VERBOSE,
)
_AMBIGUOUS = r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}"
_UNAMBIGUOUS_LINE = re.compile(rf"(?m)^(?!{_AMBIGUOUS}$)[^.,\n]*[.,].*")
_THREE_DIGIT_LINE = re.compile(r"(?m)^[-+]?[1-9][0-9]{2}$")
_NOT_PLAIN = re.compile(r"[^-+0-9eE.,\n]")


def is_number(cell: str) -> bool:
    """Return whether the cell is a number with either decimal mark."""
    return _NUMBER.fullmatch(cell.translate(_AS_IN_ASCII).strip()) is not None


def as_numbers(
    named_cells: Sequence[tuple[str, list[str]]],
    lines: Sequence[int],
    delimiter: str,
    decimal: str | None,
) -> tuple[list[Vector], list[str]]:
    """Return the numbers of each column, and the notes. `decimal` is the user's mark, if any."""
    columns = [_Column(name, cells, lines) for name, cells in named_cells]
    shown = {_decimal_mark(cell) for column in columns if (cell := next(column.examples(), ""))}
    in_file = shown.pop() if len(shown) == 1 else None
    numbers = [column.numbers(decimal, in_file, delimiter) for column in columns]
    return numbers, [note for column in columns for note in column.notes]


def _other(mark: str) -> str:
    return "." if mark == "," else ","


def _decimal_mark(number: str) -> str:
    """Return the decimal mark of a number that can be read in one way only."""
    last = max(".,", key=number.rfind)
    return last if number.count(last) <= 1 else _other(last)


class _Column:
    """The cells of one column, with what a message needs to point at one of them."""

    def __init__(self, name: str, cells: list[str], lines: Sequence[int]) -> None:
        self._name, self._cells, self._lines = name, cells, lines
        self._text = "\n".join(cells).translate(_AS_IN_ASCII)  # no cell holds a line break
        self.notes: list[str] = []

    def examples(self) -> Iterator[str]:
        """Yield the numbers that have a mark, and leave no doubt about its meaning."""
        return filter(is_number, (match[0] for match in _UNAMBIGUOUS_LINE.finditer(self._text)))

    def numbers(self, decimal: str | None, in_file: str | None, delimiter: str) -> Vector:
        """Return the numbers. `in_file` is the decimal mark on which the columns agree, if any."""
        is_decimal = functools.cache(
            lambda mark: self._is_decimal(mark, decimal, in_file, delimiter)
        )
        values = None
        marks = [mark for mark in ".," if mark in self._text]
        if len(marks) < 2 and not _NOT_PLAIN.search(self._text) and all(map(is_decimal, marks)):
            with contextlib.suppress(ValueError):  # the slow way below names the cell
                values = np.fromiter(map(float, self._text.replace(",", ".").split("\n")), float)
        if values is None:
            cells = enumerate(self._text.split("\n"))
            values = np.array([self._number(row, cell.strip(), is_decimal) for row, cell in cells])
        if not np.isfinite(values).all():
            raise ValueError(f"{self._cell(int(np.argmin(np.isfinite(values))))} is too large")
        return values

    def _number(self, row: int, cell: str, is_decimal: Callable[[str], bool]) -> float:
        if not _NUMBER.fullmatch(cell):
            raise ValueError(
                f"{self._cell(row)} is not a number. Correct it, leave it empty, or start the line "
                "with # to leave the row out"
            )
        mark = _decimal_mark(cell)
        if re.fullmatch(_AMBIGUOUS, cell) and not is_decimal(mark):
            mark = _other(mark)
        return float(cell.replace(" ", "").replace(_other(mark), "").replace(",", "."))

    def _is_decimal(
        self, mark: str, decimal: str | None, in_file: str | None, delimiter: str
    ) -> bool:
        """Return whether this mark is the decimal mark in the cells that leave it in doubt."""
        if example := next((cell for cell in self.examples() if mark in cell), ""):
            return _decimal_mark(example) == mark
        doubtful = re.search(rf"(?m)^(?=.*[{mark}]){_AMBIGUOUS}$", self._text)
        if doubtful is None:
            return True
        if decimal is not None:
            return mark == decimal
        # The other mark in the same column may be the rule, or this one a slip of the hand.
        is_mixed = any(self.examples())
        # A spreadsheet parts cells by commas only where the decimal mark is a point.
        if not is_mixed and (mark == in_file or (mark, delimiter) == (".", ",")):
            return True
        cell = self._cell(self._text.count("\n", 0, doubtful.start()))
        # The semicolon is the delimiter of the countries that write a decimal comma. But 900
        # beside 1.900 suggests thousands.
        is_usual = mark == ("," if delimiter == ";" else ".")
        is_likely = in_file is not None or (is_usual and not _THREE_DIGIT_LINE.search(self._text))
        if is_mixed or not is_likely:
            raise ValueError(
                f"{cell} is ambiguous, because its mark may be a decimal mark or may group the "
                "thousands. Give --decimal point or --decimal comma"
            )
        number = doubtful[0].replace(mark, "." if in_file is None else "")
        self.notes.append(
            f"The cell {cell} is read as {float(number):g}. If that is wrong, give --decimal "
            "point or --decimal comma."
        )
        return in_file is None

    def _cell(self, row: int) -> str:
        cell = shortened(self._cells[row], MOST_QUOTED_CHARACTERS)
        return f"{cell!r} in column {self._name!r} on line {self._lines[row]}"
