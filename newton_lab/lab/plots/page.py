"""Self-contained HTML pages of tables and figures."""

from __future__ import annotations

import base64
import html
import io
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from newton_lab.core.arrays import Function
from newton_lab.evaluation.box import Bounds
from newton_lab.lab.formula.titles import variable_names, with_names
from newton_lab.lab.plots.figures import (
    MAX_CURVES_IN_ONE_FRAME,
    Scene,
    basins_figure,
    draw_curves,
    picture,
    sweep_figure,
)
from newton_lab.lab.plots.panels import convergence_panels
from newton_lab.lab.plots.style import offscreen_figure
from newton_lab.lab.studies.multistart import Multistart
from newton_lab.lab.studies.runs import Run
from newton_lab.lab.studies.study import Study
from newton_lab.lab.tables.table import Table
from newton_lab.lab.text.cells import show

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# If one run has this many times the iterations of another, a page also draws each by itself.
UNEVEN_RUNS_RATIO = 20
_CAPTIONS = {
    "convergence": "The error in f at each iteration. Linear convergence is a straight line.",
    "evaluations": "The same against the evaluations of f. The counts in the table are higher, "
    "since they include the check that follows the last step.",
    "calls": "The same against the calls of f, the gradient and the Hessian together.",
}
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


def comparison_page(study: Study, *, bounds: Bounds | None = None) -> str:
    """An HTML page with the study's table, and the paths and convergence from each start.

    `bounds` are the study's own unless given.
    """
    scene = Scene(study.bounds if bounds is None else bounds, constraints=study.constraints)
    return comparison_page_of(study, scene)


def comparison_page_of(study: Study, scene: Scene) -> str:
    parts = [table_html(study.table)]
    for start in dict.fromkeys(tuple(run.start.tolist()) for run in _drawable(study.runs)):
        runs = [run for run in study.runs if tuple(run.start.tolist()) == start]
        parts.append(f"<h2>From {show(start, '.6g')}</h2>")
        parts += [*_pictures(study.function, runs, scene), *_failures(study.function, runs)]
    return page("Comparison of methods", parts)


def run_page(function: Function, run: Run, outcome: Table, steps: Table, scene: Scene) -> str:
    parts = [table_html(outcome), *_pictures(function, [run], scene)]
    if steps.rows:
        parts += ["<h2>Steps</h2>", table_html(steps)]
    return page(f"Minimisation: {run.label}", parts)


def sweep_page(study: Study, scene: Scene) -> str:
    counts = figure_html(sweep_figure(study), "What a run costs, for each value.")
    parts = [table_html(study.table), counts, *_pictures(study.function, study.runs, scene)]
    return page(
        f"Sweep of {study.table.columns[0]}", [*parts, *_failures(study.function, study.runs)]
    )


def multistart_page(study: Multistart) -> str:
    parts = [table_html(study.table)]
    if study.runs[0].start.size == 2:
        parts.append(figure_html(basins_figure(study), "Which minimum each start reaches."))
    return page(f"Minima from {len(study.runs)} starts", parts)


def _drawable(runs: Iterable[Run]) -> list[Run]:
    return [run for run in runs if run.result and np.isfinite(run.result.fun)]


def _pictures(function: Function, runs: Iterable[Run], scene: Scene) -> list[str]:
    if not (runs := _drawable(runs)):
        return []
    scene, records = scene._replace(axes=None), [run.result.steps for run in runs if run.result]
    kinds = ["path"] * (runs[0].start.size <= 2) + ["convergence"]
    if all(len(steps.evaluations) == len(steps) for steps in records):  # version 1.0 kept none
        kinds += ["evaluations"] + ["calls"] * any(s.evaluations[:, 1:].any() for s in records)
    parts = [
        figure_html(
            picture(kind, function, runs, scene), _CAPTIONS.get(kind, "The path of each run.")
        )
        for kind in kinds
    ]
    counts = [max(len(steps), 1) for steps in records]
    if max(counts) > UNEVEN_RUNS_RATIO * min(counts) and len(runs) <= MAX_CURVES_IN_ONE_FRAME:
        whole = draw_curves("convergence", function, runs, scene, offscreen_figure())
        parts.append(figure_html(convergence_panels(whole), "Each run over its own iterations."))
    return parts


def _failures(function: Function, runs: Iterable[Run]) -> list[str]:
    notes = [
        f"{run.label}: {with_names(run.result.message, variable_names(function, run.start.size))}"
        for run in runs
        if run.result and not run.success
    ]
    return [f"<p>{html.escape(note)}</p>" for note in notes]
