"""What a table holds, and how its numbers are written."""

import numbers
import re
from typing import Self, TypeAlias

import numpy as np

Cell: TypeAlias = str | int | float | tuple[float, ...] | None
_MOST_DIGITS = 17


class Symbol(str):
    """A heading of ours, which LaTeX sets as this `math`. Any other text stays text."""

    math: str

    def __new__(cls, text: str, math: str = "") -> Self:
        symbol = super().__new__(cls, text)
        symbol.math = math
        return symbol


class Reworded(str):
    """A fixed word for programs, in CSV and JSON, which the other formats show as `wording`."""

    wording: str

    def __new__(cls, word: str, wording: str = "") -> Self:
        reworded = super().__new__(cls, word)
        reworded.wording = wording
        return reworded


def plain(cell: Cell) -> Cell:
    """The cell with Python's numbers in place of NumPy's, which JSON does not know."""
    if isinstance(cell, np.ndarray | np.generic):
        value = cell.tolist()
        return tuple(value) if isinstance(value, list) else value
    if isinstance(cell, tuple):
        return tuple(entry.item() if isinstance(entry, np.generic) else entry for entry in cell)
    return cell


def as_text_or_number(cell: Cell) -> Cell:
    """Return any other object, such as a path or an exception, as text, so that it is escaped."""
    return cell if cell is None or isinstance(cell, str | int | float | tuple) else str(cell)


def show(cell: Cell, digits: str) -> str:
    if isinstance(cell, tuple):
        return f"({', '.join(show(float(entry), digits) for entry in cell)})"
    if isinstance(cell, float):
        text = format(cell, "z" + digits)
        return re.sub(r"\.(?!\d)", "", text) if "#" in digits else text
    return "" if cell is None else str(cell)


def as_digits(digits: int | str, name: str = "digits") -> str:
    """A format for numbers, from a count of significant digits or from `.7f`, `3e` or the like."""
    is_given = isinstance(digits, str | numbers.Integral)
    found = re.fullmatch(r"\.?([0-9]{1,2})([efg]?)", str(digits).strip()) if is_given else None
    if found and (0 if found[2] else 1) <= int(found[1]) <= _MOST_DIGITS:
        return f".{found[1]}{found[2]}" if found[2] else f"#.{found[1]}g"
    raise ValueError(
        f"{name} must be a count of significant digits from 1 to {_MOST_DIGITS}, or a format such "
        f"as .7f (7 decimals) or .3e; got {digits!r:.60}"
    )
