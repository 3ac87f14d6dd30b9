"""The one-dimensional searches: how one narrows its interval, and what several cost."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from newton_lab.core.arrays import Function
from newton_lab.lab.plots.grid import ticks, values_at
from newton_lab.lab.plots.style import add_legend, axis_names, draw_run, look, offscreen_figure
from newton_lab.lab.tables.table import Table
from newton_lab.solver.scalar import ScalarResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Later intervals are thinner than a line.
_MOST_ROUNDS = 15


def rounds_figure(function: Function, result: ScalarResult) -> Figure:
    """f over the first interval, and beneath it the interval of each round."""
    if not result.brackets:
        raise ValueError(f"there is no interval to draw. {result.message}")
    ends = np.array([(low, high) for low, _, high in result.brackets[: _MOST_ROUNDS + 1]])
    figure, (name,), (xs,) = offscreen_figure(), axis_names(function, 1), ticks(ends[:1], 1000)
    above, below = figure.subplots(2, sharex=True)
    above.plot(xs, values_at(function, xs[:, None]), color="0.4")
    above.scatter(result.x, result.fun, 140, "white", marker="*", edgecolors="black", zorder=3)
    above.set(ylabel=f"f({name})")
    for k, interval in enumerate(ends):
        below.plot(interval, [k, k], color=look(0).colour, marker="|", linewidth=2)
    below.set(xlabel=name, ylabel="round", ylim=(len(ends) - 0.3, -0.7))
    below.locator_params(axis="y", integer=True)
    for ax in (above, below):
        ax.axvline(result.x, color="0.5", linestyle=":", linewidth=1)
    return figure


def costs_figure(costs: Table) -> Figure:
    """`costs` has the tolerance in its first column, and then a column for each search."""
    figure, rows = offscreen_figure(), np.array(sorted(costs.rows), dtype=float)
    ax = figure.add_subplot()
    for index, name in enumerate(costs.columns[1:]):
        draw_run(ax, index, name, rows[:, [0, index + 1]])
    ax.set(xscale="log", xlabel="eps", ylabel="evaluations of f", ylim=(0, None))
    ax.invert_xaxis()
    ax.grid(color="0.9")
    add_legend(ax)
    return figure
