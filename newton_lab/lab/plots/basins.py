"""Which minimum each start reaches."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from newton_lab.lab.multistart import Multistart
from newton_lab.lab.plots.style import axes_or_new, legend_beside, look
from newton_lab.lab.table import show, variable_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# More minima than this cannot be told apart by colour.
_MOST_NAMED = 7


def plot_basins(study: Multistart, *, ax: Axes | None = None) -> Axes:
    """The starts of a `multistart` in two variables, marked by the minimum that each reached."""
    starts = np.array([run.start for run in study.runs])
    if starts.shape[1] != 2:
        raise ValueError(f"this picture is for 2 variables, not {starts.shape[1]}")
    ax, size = axes_or_new(ax), float(np.clip(2e4 / len(starts), 6, 40))
    for index, minimum in enumerate(study.minima[:_MOST_NAMED]):
        colour, marker, _ = look(index)
        xs, ys = np.array([run.start for run in minimum.runs]).T
        label = f"{show(tuple(minimum.x.round(9)), '.4g')}: {minimum.count} starts"
        ax.scatter(xs, ys, size, colour, marker=marker, linewidths=0, label=label)
        ax.scatter(
            minimum.x[0], minimum.x[1], 260, colour, marker="*", edgecolors="black", zorder=3
        )
    higher = [run for minimum in study.minima[_MOST_NAMED:] for run in minimum.runs]
    failed = [run for run in study.runs if not run.success]
    for runs, marker, label in ((higher, ".", "higher minima"), (failed, "x", "no minimum")):
        if runs:
            xs, ys = np.array([run.start for run in runs]).T
            ax.scatter(xs, ys, size, "0.5", marker=marker, label=f"{label}: {len(runs)} starts")
    if study.minima:
        ax.scatter([], [], 120, "white", marker="*", edgecolors="black", label="minimum")
    margin = 0.04 * np.ptp(starts, axis=0) + 1e-9 * (1 + np.abs(starts).max(axis=0))
    xlim, ylim = np.transpose([starts.min(axis=0) - margin, starts.max(axis=0) + margin])
    x_name, y_name = variable_names(study.function, 2)
    ax.set(xlim=xlim, ylim=ylim, xlabel=f"start {x_name}", ylabel=f"start {y_name}")
    legend_beside(ax)
    return ax
