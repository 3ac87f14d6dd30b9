"""A benchmark as a figure for a file, and as a page."""

from __future__ import annotations

from typing import TYPE_CHECKING

import attrs

from newton_lab.core.status import Status
from newton_lab.lab.benchmarking.profiles import Kind, plot_profile
from newton_lab.lab.benchmarking.study import Benchmark
from newton_lab.lab.plots.page import figure_html, page, table_html
from newton_lab.lab.plots.style import offscreen_figure
from newton_lab.lab.tables.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CAPTIONS: dict[Kind, str] = {
    "performance": "Performance profile (Dolan and Moré). At the left edge is the share of runs on "
    "which a method was the cheapest, and at the right edge the share that it solved.",
    "data": "Data profile (Moré and Wild): the share of runs solved within a budget, in units of "
    "n + 1, the cost of one gradient by forward differences.",
}
_TERMS = (
    "<p>A run is <em>solved</em> if it ends at a known minimum, whatever the method says; a "
    "<em>false success</em> or <em>false failure</em> is a verdict that contradicts this. "
    "<em>Cost</em> counts the points at which a run called f, the gradient or the Hessian, "
    "whichever it called most. <em>Cost to reach</em>, which the profiles show, counts them until "
    "f was first low enough.</p>"
)
_TROUBLE_COLUMNS = ("method", "problem", "start", "solved", "verdict", "f")


def profiles_figure(benchmark: Benchmark) -> Figure:
    """Both profiles, one above the other."""
    figure = offscreen_figure()
    figure.set_size_inches(8, 8.5)
    for row, kind in enumerate(_CAPTIONS, 1):
        ax = plot_profile(benchmark, kind, ax=figure.add_subplot(2, 1, row))
        ax.set_title(f"{kind.capitalize()} profile")
    return figure


def benchmark_page(benchmark: Benchmark) -> str:
    """An HTML page with the table, both profiles, and the runs that went wrong."""
    parts = [table_html(benchmark.table), _TERMS, "<h2>Profiles</h2>"]
    for kind, caption in _CAPTIONS.items():
        figure = offscreen_figure()
        plot_profile(benchmark, kind, ax=figure.add_subplot())
        parts.append(figure_html(figure, caption))
    trouble = _trouble(benchmark.details)
    parts.append("<h2>Runs that went wrong</h2>")
    parts.append(table_html(trouble) if trouble.rows else "<p>None.</p>")
    return page("Benchmark of methods", parts)


def _trouble(details: Table) -> Table:
    runs = [dict(zip(details.columns, row, strict=True)) for row in details.rows]
    order = list(dict.fromkeys(run["method"] for run in runs))
    rows = [
        [run[column] for column in _TROUBLE_COLUMNS]
        for run in sorted(runs, key=lambda run: order.index(run["method"]))
        if (run["solved"], run["verdict"]) != ("yes", Status.CONVERGED)
    ]
    return attrs.evolve(details, columns=_TROUBLE_COLUMNS, rows=rows, title="", digits=".4g")
