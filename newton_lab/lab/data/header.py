"""Finding the delimiter and the header of a table, among titles and comments.

The caller knows the name of one column. So the header is a row that has this name, and under
which the most rows have a number in that place. Each delimiter is tried.
"""

import contextlib
import enum
import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence

import attrs

from newton_lab.core.text import shortened
from newton_lab.lab.data.numbers import is_number
from newton_lab.lab.data.rows import DELIMITERS, SPACES, Row, rows_of

# The header and the first rows of numbers must lie within this many lines.
MOST_HEADER_LINES = 500
# A message lists the columns in no more characters than this.
MOST_LISTED_CHARACTERS = 200

# A unit follows the name in brackets, or after a comma or a slash.
_UNIT = re.compile(r"(?<=\S)\s*[(（\[{,/](.*)")
# The Cyrillic letters that look like x and y are taken for them.
_AS_IN_LATIN = str.maketrans("ху", "xy")


class Origin(enum.Enum):
    """Where the headings come from."""

    ROW = enum.auto()
    COMMENT = enum.auto()
    IMPLIED = enum.auto()  # the file has no header, so they are x, y, column3 and so on


@attrs.frozen
class Header:
    """The headings of a table's columns. The rows of numbers come after `line`."""

    delimiter: str
    headings: tuple[str, ...]
    line: int
    origin: Origin

    def find(self, name: str, *, is_exact: bool) -> list[int]:
        """Return the columns that go by a name, with its letter case or with any."""

        def spelled(text: str) -> str:
            return _identifier(text if is_exact else text.casefold().translate(_AS_IN_LATIN))

        wanted, bare = spelled(name), [_UNIT.sub("", heading) for heading in self.headings]
        for texts in (self.headings, bare):
            if places := [i for i, text in enumerate(texts) if wanted and spelled(text) == wanted]:
                return places
        return []

    def numbered(self, name: str) -> int | None:
        """Return the position of the column that a name such as column2 calls by its number."""
        names = [f"column{place + 1}" for place in range(len(self.headings))]
        return names.index(name) if name in names else None

    def unit(self, place: int) -> str:
        """Return the unit in a column's heading, or "" if it has none or it begins with a digit."""
        found = _UNIT.search(self.headings[place])
        unit = found[1].strip(" )）]}") if found else ""
        return "" if unit[:1].isdigit() else unit

    def described(self) -> str:
        """Return a sentence that lists the columns."""
        listed = shortened(
            ", ".join(map(repr, filter(None, self.headings))), MOST_LISTED_CHARACTERS
        )
        return {
            Origin.ROW: f"The columns on line {self.line} are {listed}",
            Origin.COMMENT: f"The comment on line {self.line} calls the columns {listed}",
            Origin.IMPLIED: f"The numbers from line {self.line + 1} on have no header, so the "
            f"columns are called {listed}",
        }[self.origin]

    def has_shape_of(self, cells: Sequence[str]) -> bool:
        """Return whether each cell of a row lies under a heading."""
        if self.delimiter == SPACES:  # an empty cell would shift the others
            return len(cells) == len(self.headings)
        return not any(cells[len(self.headings) :])


def find_header(
    lines: Sequence[str], required: str, others: Collection[str], decimal: str | None
) -> Header:
    """Return the header, given the first lines, a column's name, and names that others may have.

    If no row has the required name, the header is the one that the file would have without it.
    """
    samples = {delimiter: _sample(lines, delimiter) for delimiter in DELIMITERS}
    candidates = [
        candidate
        for delimiter, rows in samples.items()
        for candidate in _candidates(lines, rows, delimiter, required, others)
    ]
    merit, header = max(candidates, key=lambda candidate: candidate[0], default=((0, 0), None))
    if header is not None and merit[0]:
        return header
    by_numbers = _header_by_numbers(samples, required)
    if by_numbers is not None:
        # The name has no numbers under it. Its row is a title such as "y against x" if it names
        # no other column, or has more words than there are columns.
        is_title = header and (not merit[1] or len(header.headings) > len(by_numbers.headings))
        if header is None or (is_title and by_numbers.origin is Origin.IMPLIED):
            if by_numbers.delimiter == "," and decimal != ".":
                _refuse_doubtful_commas(by_numbers, samples[","])
            return by_numbers
    if header is None:
        for delimiter in DELIMITERS:
            list(rows_of(lines, delimiter))  # an unclosed quote may be the cause, and says so
        raise ValueError(
            f"no table was found in the first {MOST_HEADER_LINES} lines: no row has two numbers, "
            f"and none names the column {required!r}"
            if any(samples.values())
            else "the file is empty"
        )
    return header


def _identifier(text: str) -> str:
    """Return a heading as a formula can spell it: "flow rate" is flow_rate, and x_1 is x1.

    A sign is kept, since the columns "± y" and "-y" do not hold y.
    """
    words = re.findall(r"[^\W_]+|±|\+/?-|^[-%]", unicodedata.normalize("NFKC", text))
    return re.sub("_(?=[0-9])", "", "_".join(words))


def _sample(lines: Sequence[str], delimiter: str) -> list[Row]:
    rows: list[Row] = []
    with contextlib.suppress(ValueError):  # if the delimiter is right, reading will explain it
        rows.extend(rows_of(lines, delimiter))
    return rows


def _header(row: Row, delimiter: str) -> Header:
    line, cells, is_comment = row
    if delimiter == SPACES:  # a unit in brackets belongs to the word before it
        text = "\n".join(cells)
        text = re.sub(r"\n(\([^()]*\)|\[[^][]*\])", lambda m: m[0].replace("\n", " "), text)
        cells = re.sub(r"(?<=[,/])\n|\n(?=/)", " ", text).split("\n")
    return Header(delimiter, tuple(cells), line, Origin.COMMENT if is_comment else Origin.ROW)


def _candidates(
    lines: Sequence[str], rows: list[Row], delimiter: str, required: str, others: Collection[str]
) -> Iterator[tuple[tuple[int, ...], Header]]:
    """Yield each row that has the required name, after the merits by which the best is chosen."""
    for place, row in enumerate(rows):
        header = _header(row, delimiter)
        if _has_row_names(header, lines, rows[place + 1 :]):
            header = attrs.evolve(header, headings=("", *header.headings))
        if not (columns := header.find(required, is_exact=False)):
            continue
        numbers = sum(
            header.has_shape_of(cells)
            and any(is_number(c) for i in columns for c in cells[i : i + 1])
            for _, cells, is_comment in rows[place + 1 :]
            if not is_comment
        )
        named = {i for name in others for i in header.find(name, is_exact=False)} - {*columns}
        if named or not row[2] or len(header.headings) == 1:  # a comment may mention y in passing
            yield (numbers, bool(named), not row[2], len(named), header.line), header


def _has_row_names(header: Header, lines: Sequence[str], below: list[Row]) -> bool:
    """Return whether each row begins with a quoted name that has no heading, as R writes it."""
    return bool(below) and all(
        len(cells) == len(header.headings) + 1
        and header.delimiter != ","  # there the extra cell may come from a decimal comma
        and lines[line - 1].startswith('"')
        and lines[line - 1].count('"') < 2 * len(cells)
        for line, cells, _ in below
    )


def _is_numeric(row: Row) -> bool:
    _, cells, is_comment = row
    return not is_comment and len(cells) > 1 and all(map(is_number, filter(None, cells)))


def _has_numbers(row: Row) -> bool:
    return not row[2] and sum(map(is_number, row[1])) > 1


def _header_by_numbers(samples: dict[str, list[Row]], required: str) -> Header | None:
    """Return the row above the first row of numbers, or implied headings if it is no header."""
    # The second test allows for a column of text.
    for is_data in (_is_numeric, _has_numbers):
        counts = {delimiter: sum(map(is_data, rows)) for delimiter, rows in samples.items()}
        if any(counts.values()):
            break
    else:
        return None
    delimiter = max(counts, key=counts.__getitem__)
    rows = [row for row in samples[delimiter] if not row[2]]
    first = next(place for place, row in enumerate(rows) if is_data(row))
    implied = _implied_header(rows[first:], delimiter)
    if first:
        above = _header(rows[first - 1], delimiter)
        count = len(list(filter(None, above.headings)))
        if count > 1 and not implied.find(required, is_exact=False):
            return above
        if count == len(list(filter(None, implied.headings))):
            if not any(map(is_number, above.headings)):
                return above
            implied = attrs.evolve(implied, line=above.line - 1)  # it is a row with a bad cell
    return implied


def _implied_header(rows: list[Row], delimiter: str) -> Header:
    """Return the header that calls the first two columns with any content x and y."""
    line, first, _ = rows[0]
    names = iter("xy")
    headings = [
        next(names, f"column{place + 1}") if any(any(row[1][place:][:1]) for row in rows) else ""
        for place in range(len(first))
    ]
    return Header(delimiter, tuple(headings), line - 1, Origin.IMPLIED)


def _refuse_doubtful_commas(header: Header, rows: list[Row]) -> None:
    """Raise an error for rows such as 1,3,5 without a header, which may mean 1 and 3.5."""
    cells = [
        cell
        for line, row, is_comment in rows
        if line > header.line and not is_comment
        for cell in row
    ]
    is_wide = header.origin is Origin.IMPLIED and len(list(filter(None, header.headings))) > 2
    if is_wide and all(cell.lstrip("-").isdigit() for cell in cells if cell):
        raise ValueError(
            f"line {header.line + 1} is ambiguous, because its commas may be decimal commas or may "
            "part the cells. Add a header that names the columns, or give --decimal point"
        )
