"""From lines of text to rows of cells, for one delimiter."""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import TypeAlias

from newton_lab.lab.data.numbers import is_number

SPACES = " "
# The delimiters, in the order of preference where several divide a file equally well.
DELIMITERS = ("\t", ";", ",", "|", SPACES)

# A spreadsheet's error, such as #N/A or #DIV/0!, is a cell and no comment.
COMMENT_MARK = re.compile(r"\s*(?!#N/A|#Н/Д|#[A-ZА-Я/0]+[!?]|#{3,}\s*[,;\t])(?:#+|%+|//|!)")
_WORD = re.compile(r'"([^"]*)"|([^ \t\n]+)')
# A comment may also end a row, as in "1.5  # repeated".
_TRAILING_COMMENT = re.compile(r"([0-9.]) +# ")

Row: TypeAlias = tuple[int, list[str], bool]
"""The number of the row's last line, its cells, and whether it is marked as a comment."""


def rows_of(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """Yield the rows that have a cell. The cells of a comment come without its mark."""
    numbered = enumerate(lines, 1)
    quoted = _QuotedRows(numbered, delimiter)
    for number, line in numbered:
        mark = None if line[:1].isalnum() else COMMENT_MARK.match(line)
        text = line[mark.end() :] if mark else line
        if "#" in text and '"' not in text and (comment := _TRAILING_COMMENT.search(text)):
            text = text[: comment.end(1)]
        if delimiter == SPACES:
            cells = _words(text)
        elif '"' in text and not mark:
            number, cells = quoted.read(text, number)
        else:
            cells = list(map(str.strip, text.split(delimiter)))
        if any(cells):
            yield number, cells, mark is not None


def _words(line: str) -> list[str]:
    if line.isascii() and '"' not in line:
        return line.split()
    # A no-break space groups digits, and so does not part two cells.
    words = [quoted or bare for quoted, bare in _WORD.findall(line)]
    return [word.strip() for word in words if not word.isspace()]


class _QuotedRows:
    """A reader of the rows with quotes. It takes more of the lines while a quote is open."""

    def __init__(self, numbered: Iterator[tuple[int, str]], delimiter: str) -> None:
        self._numbered, self._delimiter = numbered, delimiter
        self._first_line, self._start, self._last = "", 0, 0
        # One reader serves all rows, since making one takes longer than reading a row.
        lines = iter(self._next_line, None)
        self._reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)

    def read(self, line: str, number: int) -> tuple[int, list[str]]:
        """Return the last line and the cells of the row that begins with this line."""
        self._first_line, self._start, self._last = line, number, number
        try:
            cells = next(self._reader)
        except csv.Error as error:
            raise ValueError(f"line {number} cannot be read: {error}") from None
        if self._last > number:
            cells = [cell.replace("\n", " ") for cell in cells]
        return self._last, list(map(str.strip, cells))

    def _next_line(self) -> str:
        line, self._first_line = self._first_line, ""
        if line:
            return line
        self._last, line = next(self._numbered, (self._last, ""))
        # A quote that was never closed would swallow the rows that follow it.
        is_row = '"' not in line and sum(map(is_number, line.split(self._delimiter))) > 1
        if is_row or not line:
            raise ValueError(
                f"line {self._start} opens a quote that is not closed by line {self._last}"
            )
        return line
