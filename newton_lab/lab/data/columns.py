"""Reading some columns of a table as numbers, with an account of every row that is left out."""

import array
import collections
import itertools
import re
from collections.abc import Sequence

import attrs

from newton_lab.core.arrays import Vector
from newton_lab.core.text import counted
from newton_lab.lab.data.decoding import Text
from newton_lab.lab.data.header import Header
from newton_lab.lab.data.numbers import as_numbers, is_number
from newton_lab.lab.data.rows import SPACES, rows_of
from newton_lab.solver.fitting.data import first_rows

# A table may have no more rows than this. Each cell that is used takes about 80 bytes.
MOST_TABLE_ROWS = 5_000_000
# A row of totals is looked for among this many rows at the end of the table.
MOST_SUMMARY_ROWS = 6

_SUMMARY_LABEL = re.compile(
    r"(?i)(?:(?:grand |sub)?totals?|sum|mean|average|avg|итого|всего|сумма|среднее):?"
)
_LIKE_A_NUMBER = re.compile(r"[^\w(\[]*[0-9]")


@attrs.frozen
class Columns:
    """The numbers of some columns by their position, with the line of each row."""

    numbers: dict[int, Vector]
    lines: Sequence[int]
    left_out: list[int]
    """The lines of the rows that were left out."""
    notes: list[str]
    """A sentence for each reason why rows were left out, and for each assumption."""


def read_columns(text: Text, header: Header, used: Sequence[int], decimal: str | None) -> Columns:
    """Return the columns at the positions in `used`. An error names the line and the cause."""
    kept: list[str] = []
    lines, left_out = array.array("q"), collections.defaultdict[str, list[int]](list)
    last_rows = collections.deque[tuple[int, list[str]]](maxlen=MOST_SUMMARY_ROWS)
    headings, width, short = list(header.headings), len(header.headings), list[int]()
    for line, cells, is_comment in rows_of(text.lines(), header.delimiter):
        if line <= header.line:
            continue
        padded = cells if len(cells) >= width else cells + [""] * width
        chosen = list(map(padded.__getitem__, used))
        if is_comment:
            if all(map(is_number, chosen)):
                left_out["marked as a comment"].append(line)
            continue
        # Nearly every row passes this test, which spares it the others.
        if not (lines and len(cells) == width and all(chosen)) or cells == headings:
            if reason := _reason_to_leave_out(header, line, cells, chosen, is_first=not lines):
                left_out[reason].append(line)
                continue
            if any(headings[len(cells) :]):
                short.append(line)
        kept += chosen
        lines.append(line)
        last_rows.append((line, cells))
        if len(lines) > MOST_TABLE_ROWS:
            raise ValueError(
                f"the table has more than the limit of {MOST_TABLE_ROWS:,} rows. Load it in "
                "Python, and call newton_lab.fit"
            )
    _refuse_summary(last_rows)
    notes = [f"Left out: {_rows(rows, reason)}." for reason, rows in left_out.items()]
    if not lines:
        names = ", ".join(repr(headings[index]) for index in used)
        raise ValueError(" ".join([f"no row has a number in each of the columns {names}.", *notes]))
    if short:
        notes.append(f"In {_rows(short, 'with too few cells')} the last are taken to be empty.")
    columns = [
        (headings[index], _without_unit(kept[k :: len(used)], header.unit(index)))
        for k, index in enumerate(used)
    ]
    numbers, assumptions = as_numbers(columns, lines, header.delimiter, decimal)
    dropped = sorted(itertools.chain(*left_out.values()))
    return Columns(dict(zip(used, numbers, strict=True)), lines, dropped, notes + assumptions)


def _without_unit(cells: list[str], unit: str) -> list[str]:
    """Return the cells without the heading's unit, if they repeat it. Another unit stays."""
    if unit and cells[0].endswith(unit):
        bare = (cell.removesuffix(unit).rstrip() for cell in cells)
        return [new if is_number(new) else old for old, new in zip(cells, bare, strict=True)]
    return cells


def _rows(lines: Sequence[int], kind: str) -> str:
    return f"{counted(len(lines), 'row')} {kind} ({first_rows(lines, 'line')})"


def _reason_to_leave_out(
    header: Header, line: int, cells: list[str], chosen: list[str], *, is_first: bool
) -> str:
    """Return why a row is left out, or "" if it is kept. `chosen` holds its cells that are used."""
    if tuple(cells) == header.headings:
        return "with the header again"
    filled = [cell for cell in cells if cell]
    is_lone = len(filled) == 1 or (header.delimiter == SPACES and not header.has_shape_of(cells))
    is_text = not any(map(_LIKE_A_NUMBER.match, [filled[0], *chosen]))
    # The units of the columns may stand on rows of their own, and 1/s is a unit.
    is_units = (
        is_first and not any(map(is_number, filled)) and not all(map(_LIKE_A_NUMBER.match, chosen))
    )
    if (is_lone and is_text) or is_units:
        return "of text"
    if not header.has_shape_of(cells):
        advice = {
            ",": "If the numbers have decimal commas, part the cells by semicolons",
            SPACES: "Where spaces part the cells, none can be empty or hold a space",
        }.get(header.delimiter, "Each cell needs a heading")
        raise ValueError(
            f"line {line} has {counted(len(cells), 'cell')}, but the table has "
            f"{counted(len(header.headings), 'column')}. {advice}"
        )
    if len(cells) == 1 < len(header.headings) and not is_number(cells[0]):
        raise ValueError(f"line {line} lacks the delimiter {header.delimiter!r} of the other lines")
    return "" if all(chosen) else "with an empty cell"


def _refuse_summary(last_rows: Sequence[tuple[int, list[str]]]) -> None:
    """Raise an error for a row of totals, which would pass for a measurement."""
    for line, cells in last_rows:
        if label := next(filter(_SUMMARY_LABEL.fullmatch, cells), None):
            raise ValueError(
                f"line {line} is labelled {label!r}, so it may be no measurement. Start the line "
                "with # to leave it out, or change the label to keep it"
            )
