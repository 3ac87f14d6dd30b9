"""What a command prints and writes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

import attrs

from newton_lab.core.arrays import Function
from newton_lab.core.extras import require_extra
from newton_lab.core.result import Result
from newton_lab.lab.grid import Paths
from newton_lab.lab.page import path_figure
from newton_lab.lab.plots.convergence import plot_convergence
from newton_lab.lab.plots.landscape import plot_surface
from newton_lab.lab.plots.style import offscreen_figure
from newton_lab.lab.table import Table, table_data, to_json

PICTURE_ENDINGS, PAGE_ENDINGS = (".png", ".svg", ".pdf"), (".html", ".htm")


@attrs.define
class Output:
    """Files are written after the text is printed, so that their failure loses no result."""

    text: str
    is_success: bool = True
    writers: list[Callable[[], object]] = attrs.Factory(list)

    def write_files(self) -> None:
        for write in self.writers:
            write()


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


def tables_text(tables: Sequence[Table], format: str, **summary: object) -> str:
    """Several tables one after another; as JSON, one document."""
    if format == "json":
        return to_json({"tables": [table_data(table) for table in tables], **summary})
    return "\n\n".join(table.render(format) for table in tables)


def result_json(result: Result, variables: Sequence[str]) -> str:
    steps = [
        {"alpha": s.alpha, "x": s.x.tolist(), "p": s.p.tolist(), "fun": s.fun, "method": s.method}
        for s in result.steps
    ]
    fields = attrs.asdict(result, recurse=False) | {"x": result.x.tolist(), "steps": steps}
    return to_json({"variables": variables, **fields})


def result_table(result: Result, variables: Sequence[str], title: str) -> Table:
    fields = attrs.asdict(result, recurse=False, filter=lambda f, _: f.name not in ("x", "steps"))
    message = fields.pop("message")
    names = [f"x_{name}" if name in fields else name for name in variables]
    cells = [str(value) if isinstance(value, str | bool) else value for value in fields.values()]
    row = [*result.x.tolist(), *cells]
    return Table([*names, *fields], [row], title=title, notes=[message], digits=".8g")
