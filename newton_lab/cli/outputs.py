"""What a command prints and writes."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path

import attrs

from newton_lab.core.arrays import Function
from newton_lab.core.extras import require_extra
from newton_lab.lab.cells import as_digits
from newton_lab.lab.grid import Paths
from newton_lab.lab.page import path_figure
from newton_lab.lab.plots.convergence import plot_convergence
from newton_lab.lab.plots.landscape import plot_surface
from newton_lab.lab.plots.style import offscreen_figure
from newton_lab.lab.studies import Study
from newton_lab.lab.table import Table, render_all, table_data, to_json

PICTURE_ENDINGS, PAGE_ENDINGS = (".png", ".svg", ".pdf"), (".html", ".htm")


@attrs.define
class Output:
    """Files are written, and a `failure` is raised, after the text is printed: none loses it."""

    text: str
    is_success: bool = True
    writers: list[Callable[[], object]] = attrs.Factory(list)
    failure: Exception | None = None

    def finish(self) -> None:
        for write in self.writers:
            write()
        if self.failure is not None:
            raise self.failure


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


def of_study(study: Study, style: Style) -> Output:
    if all(run.error for run in study.runs):
        raise ValueError(f"every run failed; the first with {study.runs[0].error}")
    return Output(style.render_one(study.table), any(run.success for run in study.runs))


def target(text: str | None, flag: str, endings: tuple[str, ...]) -> Path | None:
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


def save_picture(path: Path, picture: str, function: Function, paths: Paths) -> None:
    figure = path_figure(function, paths) if picture == "path" else offscreen_figure()
    if picture == "surface":
        plot_surface(function, paths, ax=figure.add_subplot(projection="3d"))
    if picture == "convergence":
        plot_convergence(paths, ax=figure.add_subplot())
    figure.savefig(path, dpi=130)
