"""Self-contained HTML pages of tables and figures."""

from __future__ import annotations

import base64
import html
import io
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from newton_lab.core.arrays import Function
from newton_lab.lab.grid import Bounds, Paths
from newton_lab.lab.plots.figures import picture
from newton_lab.lab.studies import Study
from newton_lab.lab.table import Table, show

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 64rem; margin: 2rem auto; padding: 0 1rem; }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccc; }
.table { overflow-x: auto; }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; }
caption { text-align: left; font-weight: 600; padding: .4rem 0; }
th, td { padding: .2rem .6rem; border-bottom: 1px solid #ddd; white-space: nowrap; }
th { border-bottom: 2px solid #888; }
figure { margin: 1.5rem 0; }
img { width: 100%; max-width: 46rem; }
figcaption { font-size: 14px; color: #444; }
nav a { margin-right: .8rem; white-space: nowrap; }
"""


def page(title: str, parts: Iterable[str]) -> str:
    """`parts` are HTML already; the title is text."""
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{html.escape(title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
            f"<h1>{html.escape(title)}</h1>",
            *parts,
            "</body>\n</html>\n",
        ]
    )


def table_html(table: Table) -> str:
    return f'<div class="table">{table.render("html")}</div>'


def figure_html(figure: Figure, caption: str) -> str:
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=110, metadata={"Software": None})
    source, text = base64.b64encode(stream.getvalue()).decode(), html.escape(caption)
    image = f'<img src="data:image/png;base64,{source}" alt="{text}">'
    return f"<figure>{image}<figcaption>{text}</figcaption></figure>"


def path_figure(function: Function, paths: Paths, bounds: Bounds | None = None) -> Figure:
    """The picture that suits the number of variables: a curve, level lines, or convergence."""
    return picture("path", function, paths, bounds)


def comparison_page(study: Study, *, bounds: Bounds | None = None) -> str:
    """An HTML page with the study's table, and the paths and convergence from each start."""
    parts = [table_html(study.table)]
    drawable = [run for run in study.runs if run.result and np.isfinite(run.result.fun)]
    for start in dict.fromkeys(tuple(run.start.tolist()) for run in drawable):
        runs = [run for run in drawable if tuple(run.start.tolist()) == start]
        parts.append(f"<h2>From {show(start, '.6g')}</h2>")
        if len(start) <= 2:
            figure = path_figure(study.function, runs, bounds)
            parts.append(figure_html(figure, "The path of each run."))
        figure = picture("convergence", study.function, runs)
        parts.append(figure_html(figure, "How far f is above the least value found."))
        notes = [
            f"{run.label}: {run.result.message}" for run in runs if run.result and not run.success
        ]
        parts += [f"<p>{html.escape(note)}</p>" for note in notes]
    return page("Comparison of methods", parts)
