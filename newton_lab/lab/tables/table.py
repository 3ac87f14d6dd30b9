"""One table, in every format."""

import csv
import functools
import html
import io
import json
import math
import sys
from collections.abc import Callable, Iterable, Sequence

import attrs

from newton_lab.core.text import aligned, html_row, spelled_for
from newton_lab.core.validation import look_up
from newton_lab.lab.tables import latex
from newton_lab.lab.text import escaping
from newton_lab.lab.text.cells import Cell, Reworded, as_text_or_number, plain, show

FORMATS = ("text", "markdown", "latex", "latex-document", "csv", "json", "html")
# A notebook shows no more rows of a table than this.
NOTEBOOK_MAX_ROWS = 60
_LATEX_WRITERS = {"latex": latex.piece, "latex-document": latex.document}


def _as_texts(texts: Iterable[str]) -> tuple[str, ...]:
    return tuple(texts)


def _as_rows(rows: Iterable[Iterable[Cell]]) -> tuple[tuple[Cell, ...], ...]:
    return tuple(tuple(map(plain, row)) for row in rows)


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
        """The table as text, markdown, latex, latex-document, csv, json or html."""
        writers: dict[str, Callable[[], str]] = {
            "text": self._text,
            "markdown": self._markdown,
            **{name: functools.partial(render_all, [self], name) for name in _LATEX_WRITERS},
            "csv": self._csv,
            "json": self._json,
            "html": self._html,
        }
        return look_up(format, writers, "format")()

    def __str__(self) -> str:
        """The text, which `print` can write in any encoding."""
        return self._text(lambda text: spelled_for(sys.stdout, escaping.printable(text)))

    def _repr_html_(self) -> str:
        """Return the table for a notebook, without the middle rows of a long one."""
        half, left_out = NOTEBOOK_MAX_ROWS // 2, len(self.rows) - NOTEBOOK_MAX_ROWS
        if left_out <= 1:
            return self._html()
        rows = [*self.rows[:half], ["…"] * len(self.columns), *self.rows[-half:]]
        notes = [f"{left_out} rows are left out here; print the table to see them.", *self.notes]
        return attrs.evolve(self, rows=rows, notes=notes).render("html")

    def _shown(self, escape: Callable[[str], str]) -> list[list[str]]:
        """The header, then the rows."""
        return [
            [escape(cell) if isinstance(cell, str) else show(cell, self.digits) for cell in row]
            for row in _header_and_rows(self)
        ]

    def _text(self, escape: Callable[[str], str] = escaping.printable) -> str:
        lines = aligned(self._shown(escape), _is_numeric(self))
        title = [escape(self.title)] if self.title else []
        return "\n".join([*title, *lines, *map(escape, self.notes)])

    def _markdown(self) -> str:
        header, *rows = self._shown(escaping.markdown)
        rule = ["--:" if is_numeric else ":--" for is_numeric in _is_numeric(self)]
        table = "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))
        title = [f"**{escaping.markdown(self.title.strip())}**"] if self.title else []
        return "\n\n".join([*title, table, *map(escaping.markdown, self.notes)])

    def _csv(self) -> str:
        stream = io.StringIO()
        csv.writer(stream, lineterminator="\r\n").writerows(
            [
                escaping.spreadsheet(cell) if isinstance(cell, str) else show(cell, "")
                for cell in row
            ]
            for row in (map(as_text_or_number, row) for row in (self.columns, *self.rows))
        )
        return stream.getvalue().replace("\r\n", "\n").removesuffix("\n")

    def _json(self) -> str:
        return to_json(table_data(self))

    def _html(self) -> str:
        (header, *rows), to_right = self._shown(str), _is_numeric(self)
        caption = [f"<caption>{html.escape(self.title)}</caption>"] if self.title else []
        lines = [html_row(header, "th", to_right), *(html_row(row, "td", to_right) for row in rows)]
        notes = [f"<p>{html.escape(note)}</p>" for note in self.notes]
        return "\n".join(["<table>", *caption, *lines, "</table>", *notes])


def _header_and_rows(table: Table) -> list[list[Cell]]:
    """Return the cells as people are to read them."""
    return [
        [cell.wording if isinstance(cell, Reworded) else as_text_or_number(cell) for cell in row]
        for row in (table.columns, *table.rows)
    ]


def _is_numeric(table: Table) -> list[bool]:
    return [
        any(isinstance(row[i], int | float) for row in table.rows)
        for i in range(len(table.columns))
    ]


def render_all(tables: Sequence[Table], format: str) -> str:
    """Tables one after another; in LaTeX, under one comment or in one document."""
    if format not in _LATEX_WRITERS:
        return "\n\n".join(table.render(format) for table in tables)
    return _LATEX_WRITERS[format](
        [
            latex.Sheet(t.title, _header_and_rows(t), _is_numeric(t), t.notes, t.digits)
            for t in tables
        ]
    )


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

    return json.dumps(clean(data), indent=1, allow_nan=False, default=str)
