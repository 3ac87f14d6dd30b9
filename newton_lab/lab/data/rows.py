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
    for number, line in numbered:
        mark = COMMENT_MARK.match(line)
        text = line[mark.end() :] if mark else line
        if "#" in text and '"' not in text and (comment := _TRAILING_COMMENT.search(text)):
            text = text[: comment.end(1)]
        if delimiter == SPACES:
            cells = _words(text)
        elif '"' in text and not mark:
            number, cells = _quoted(text, number, numbered, delimiter)
        else:
            cells = [cell.strip() for cell in text.split(delimiter)]
        if any(cells):
            yield number, cells, mark is not None


def _words(line: str) -> list[str]:
    if line.isascii() and '"' not in line:
        return line.split()
    # A no-break space groups digits, and so does not part two cells.
    words = [quoted or bare for quoted, bare in _WORD.findall(line)]
    return [word.strip() for word in words if not word.isspace()]


def _quoted(
    first: str, start: int, numbered: Iterator[tuple[int, str]], delimiter: str
) -> tuple[int, list[str]]:
    """Return the last line and the cells of a row with quotes, which may span several lines."""
    last = start

    def lines() -> Iterator[str]:
        nonlocal last
        yield first
        for last, line in numbered:
            # A quote that was never closed would swallow the rows that follow it.
            if sum(is_number(cell.strip()) for cell in line.split(delimiter)) > 1 and (
                '"' not in line
            ):
                raise ValueError(f"line {start} opens a quote that is not closed by line {last}")
            yield line

    try:
        cells = next(csv.reader(lines(), delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"line {start} cannot be read: {error}") from None
    return last, [" ".join(cell.split("\n")).strip() for cell in cells]
