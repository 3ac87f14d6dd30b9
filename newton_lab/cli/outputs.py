"""What a command prints and writes."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import attrs

from newton_lab.core.executors import attempt
from newton_lab.core.extras import require_extra
from newton_lab.lab import Benchmark, Multistart, Study
from newton_lab.lab.tables.table import Table, render_all, table_data, to_json
from newton_lab.lab.text.cells import as_digits

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Tabled = TypeVar("Tabled", Study, Multistart, Benchmark)


@attrs.define
class Output:
    """Files are written, and a `failure` is raised, after the text is printed: none loses it."""

    text: str
    is_success: bool = True
    writers: list[Callable[[], object]] = attrs.Factory(list)
    failure: Exception | None = None

    def finish(self) -> None:
        """A file that fails does not keep the others from being written."""
        outcomes = [attempt(lambda write: write(), write) for write in self.writers]
        for outcome in (self.failure, *outcomes):
            if isinstance(outcome, Exception):
                raise outcome


@attrs.frozen
class Style:
    """What --format and --digits ask of tables."""

    format: str
    digits: str | None

    @staticmethod
    def of(arguments: Namespace) -> Style:
        digits = getattr(arguments, "digits", None)
        return Style(arguments.format, None if digits is None else as_digits(digits, "--digits"))

    def rounded(self, table: Table) -> Table:
        return attrs.evolve(table, digits=self.digits) if self.digits else table

    def for_page(self, study: Tabled) -> Tabled:
        return attrs.evolve(study, table=self.rounded(study.table))

    def render(self, tables: Sequence[Table], **summary: object) -> str:
        """Tables one after another. JSON is one document, with the `summary` beside them."""
        if self.format == "json":
            return to_json({"tables": [table_data(table) for table in tables], **summary})
        tables = [self.rounded(table) for table in tables]
        if self.format == "text":
            return "\n\n".join(map(str, tables))
        return render_all(tables, self.format)

    def render_one(self, table: Table) -> str:
        return table.render("json") if self.format == "json" else self.render([table])


@attrs.frozen
class Files:
    """What --plot and --out ask for."""

    plot: Path | None
    page: Path | None

    @staticmethod
    def of(arguments: Namespace) -> Files:
        return Files(
            _target(getattr(arguments, "plot", None), "--plot", (".png", ".svg", ".pdf")),
            _target(arguments.out, "--out", (".html", ".htm")),
        )

    def add_to(
        self, output: Output, page: Callable[[], str], figure: Callable[[], Figure] | None = None
    ) -> Output:
        if figure and (plot := self.plot):
            output.writers.append(lambda: figure().savefig(plot, dpi=130))
        if path := self.page:
            output.writers.append(lambda: path.write_text(page(), encoding="utf-8"))
        return output


def require_some_result(errors: Sequence[object]) -> None:
    if all(errors):
        raise ValueError(f"every run failed; the first with {errors[0]}")


def of_study(study: Study, style: Style) -> Output:
    require_some_result([run.error for run in study.runs])
    return Output(style.render_one(study.table), any(run.success for run in study.runs))


def _target(text: str | None, flag: str, endings: tuple[str, ...]) -> Path | None:
    """The file to write, checked before any work is done."""
    if text is None:
        return None
    path = Path(text.strip()).expanduser()
    if path.suffix.lower() not in endings:
        raise ValueError(f"{flag} must end in {' or '.join(endings)}, got {text!r}")
    if not path.parent.is_dir() or path.is_dir():
        raise ValueError(
            f"{flag} {text!r} cannot be written: it must be a file in an existing folder"
        )
    require_extra("matplotlib", "plot")
    return path
