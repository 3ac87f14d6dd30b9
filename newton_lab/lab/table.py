"""One table, in every format."""

import csv
import html
import io
import json
import math
from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

import attrs

from newton_lab.core.steps import Steps
from newton_lab.core.text import aligned, html_row
from newton_lab.core.validation import look_up
from newton_lab.lab import escaping

Cell: TypeAlias = str | int | float | tuple[float, ...] | None
FORMATS = ("text", "markdown", "latex", "csv", "json", "html")


def _as_texts(texts: Iterable[str]) -> tuple[str, ...]:
    return tuple(texts)


def _as_rows(rows: Iterable[Iterable[Cell]]) -> tuple[tuple[Cell, ...], ...]:
    return tuple(map(tuple, rows))


@attrs.frozen
class Table:
    """Rows of text, numbers and points. CSV and JSON keep every digit; the rest use `digits`."""

    columns: tuple[str, ...] = attrs.field(converter=_as_texts)
    rows: tuple[tuple[Cell, ...], ...] = attrs.field(converter=_as_rows)
    title: str = attrs.field(default="", kw_only=True)
    notes: tuple[str, ...] = attrs.field(default=(), kw_only=True, converter=_as_texts)
    digits: str = attrs.field(default=".6g", kw_only=True)

    def __attrs_post_init__(self) -> None:
        if len(set(self.columns)) != len(self.columns):
            raise ValueError(f"columns must have distinct names, got {self.columns}")
        if any(len(row) != len(self.columns) for row in self.rows):
            raise ValueError(f"each row must have {len(self.columns)} cells, one a column")

    def render(self, format: str = "text") -> str:
        """The table as text, markdown, latex, csv, json or html."""
        writers = (self._text, self._markdown, self._latex, self._csv, self._json, self._html)
        return look_up(format, dict(zip(FORMATS, writers, strict=True)), "format")()

    def __str__(self) -> str:
        return self._text()

    def _repr_html_(self) -> str:
        return self._html()

    def _shown(self, escape: Callable[[str], str]) -> list[list[str]]:
        """The header, then the rows."""
        return [
            [escape(cell) if isinstance(cell, str) else show(cell, self.digits) for cell in row]
            for row in (self.columns, *self.rows)
        ]

    def _is_numeric(self) -> list[bool]:
        return [
            any(isinstance(row[i], int | float) for row in self.rows)
            for i in range(len(self.columns))
        ]

    def _text(self) -> str:
        lines = aligned(self._shown(escaping.printable), self._is_numeric())
        title = [escaping.printable(self.title)] if self.title else []
        return "\n".join([*title, *lines, *map(escaping.printable, self.notes)])

    def _markdown(self) -> str:
        header, *rows = self._shown(escaping.markdown)
        rule = ["--:" if is_numeric else ":--" for is_numeric in self._is_numeric()]
        table = "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))
        title = [f"**{escaping.markdown(self.title.strip())}**"] if self.title else []
        return "\n\n".join([*title, table, *map(escaping.markdown, self.notes)])

    def _latex(self) -> str:
        header, *rows = (" & ".join(row) + r" \\" for row in self._shown(escaping.latex))
        layout = "".join("r" if is_numeric else "l" for is_numeric in self._is_numeric())
        body = [rf"\begin{{tabular}}{{{layout}}}", r"\hline", header, r"\hline", *rows, r"\hline"]
        title = [rf"\textbf{{{escaping.latex(self.title)}}}"] if self.title else []
        table = "\n".join([*body, r"\end{tabular}"])
        return "\n\n".join([*title, table, *map(escaping.latex, self.notes)])

    def _csv(self) -> str:
        stream = io.StringIO()
        csv.writer(stream, lineterminator="\r\n").writerows(
            [
                escaping.spreadsheet(cell) if isinstance(cell, str) else show(cell, "")
                for cell in row
            ]
            for row in (self.columns, *self.rows)
        )
        return stream.getvalue().replace("\r\n", "\n").removesuffix("\n")

    def _json(self) -> str:
        return to_json(table_data(self))

    def _html(self) -> str:
        (header, *rows), to_right = self._shown(str), self._is_numeric()
        caption = [f"<caption>{html.escape(self.title)}</caption>"] if self.title else []
        lines = [html_row(header, "th", to_right), *(html_row(row, "td", to_right) for row in rows)]
        notes = [f"<p>{html.escape(note)}</p>" for note in self.notes]
        return "\n".join(["<table>", *caption, *lines, "</table>", *notes])


def show(cell: Cell, digits: str) -> str:
    if isinstance(cell, tuple):
        return f"({', '.join(show(float(entry), digits) for entry in cell)})"
    if isinstance(cell, float):
        return format(cell, "z" + digits)
    return "" if cell is None else str(cell)


def table_data(table: Table) -> dict[str, object]:
    rows = [dict(zip(table.columns, row, strict=True)) for row in table.rows]
    return {"title": table.title, "columns": table.columns, "rows": rows, "notes": table.notes}


def to_json(data: object) -> str:
    """Valid JSON, which has no NaN or infinity: those become null."""

    def clean(value: object) -> object:
        if isinstance(value, dict):
            return {key: clean(entry) for key, entry in value.items()}
        if isinstance(value, list | tuple):
            return [clean(entry) for entry in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(clean(data), indent=1, allow_nan=False)


def variable_names(function: object, size: int) -> tuple[str, ...]:
    """A formula's own names; else x and y, or x1 to xn."""
    names: tuple[str, ...] = getattr(function, "variables", ())
    if isinstance(names, tuple) and len(names) == size:
        return names
    return ("x", "y")[:size] if size <= 2 else tuple(f"x{i + 1}" for i in range(size))


def steps_table(steps: Steps, *, variables: Sequence[str] | None = None) -> Table:
    """The steps in the report's columns: k, alpha, x, p and f(x), with 7 decimals."""
    size = steps.start.size
    names = list(variables or variable_names(None, size))
    if len(names) != size:
        raise ValueError(f"variables must be {size} names, got {len(names)}")
    coordinates = [f"x_{name}" if name in ("k", "alpha", "method") else name for name in names]
    columns = ["k", "alpha", *coordinates, *(f"p_{name}" for name in names), "f(x)", "method"]
    rows = [
        [
            k,
            step.alpha,
            *((step.x.tolist() + step.p.tolist()) or [None] * 2 * size),
            step.fun,
            step.method,
        ]
        for k, step in enumerate(steps)
    ]
    width = len(columns) - (not any(row[-1] for row in rows))
    return Table(columns[:width], [row[:width] for row in rows], digits=".7f")
