"""f itself, with the paths of runs: level lines, a surface, or a curve."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from newton_lab.core.arrays import Array, Function, MatrixLike
from newton_lab.core.steps import Steps
from newton_lab.lab.grid import Paths, frame, labelled, sample
from newton_lab.lab.plots.style import axes_or_new, draw_run, legend_beside
from newton_lab.lab.runs import as_function
from newton_lab.lab.table import variable_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PATH_STYLE = {"linewidth": 1.3, "zorder": 3}


def plot_level_lines(
    function: Function | str,
    paths: Paths | None = None,
    *,
    box: MatrixLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Level lines of a function of two variables, with a path for each run.

    Each band between levels covers a set share of the picture, so a narrow valley shows.
    """
    function, tracks = as_function(function), labelled(paths)
    bounds, ax = frame(tracks, box, 2), axes_or_new(ax)
    xs, ys = (np.linspace(low, high, 200) for low, high in bounds)
    values = sample(function, xs, ys)
    shares = [0.001, 0.005, 0.015, 0.04, 0.08, 0.15, 0.25, 0.37, 0.5, 0.65, 0.8, 0.93]
    levels = np.unique(np.nanquantile(values, shares))
    if levels.size > 1:
        lines = ax.contour(xs, ys, values, levels, colors="0.6", linewidths=0.6, linestyles="-")
        digits = next(
            (d for d in range(2, 12) if len({f"{v:.{d}g}" for v in levels}) == levels.size), 12
        )
        labels = {level: f"{float(f'{level:.{digits}g}'):.12g}" for level in levels}
        ax.clabel(lines, list(levels[1::2]), fmt=labels, fontsize=7, colors="0.35")
    _draw_paths(ax, [(label, steps.points) for label, steps in tracks], bounds)
    x_name, y_name = variable_names(function, 2)
    ax.set(xlim=bounds[0], ylim=bounds[1], xlabel=x_name, ylabel=y_name)
    legend_beside(ax)
    return ax


def plot_curve(
    function: Function | str,
    paths: Paths | None = None,
    *,
    box: MatrixLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A function of one variable, with the steps of each run on it."""
    function, tracks = as_function(function), labelled(paths)
    bounds, ax = frame(tracks, box, 1), axes_or_new(ax)
    xs = np.linspace(bounds[0, 0], bounds[0, 1], 3000)
    ax.plot(xs, sample(function, xs), color="0.6", linewidth=1)
    heights = ax.get_ylim()
    _draw_paths(ax, [(label, _graph(steps)) for label, steps in tracks], bounds)
    (name,) = variable_names(function, 1)
    ax.set(xlim=bounds[0], ylim=heights, xlabel=name, ylabel=f"f({name})")
    legend_beside(ax)
    return ax


def plot_surface(
    function: Function | str,
    paths: Paths | None = None,
    *,
    box: MatrixLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The surface of a function of two variables. `ax` must have the projection "3d"."""
    function, tracks = as_function(function), labelled(paths)
    bounds, ax = frame(tracks, box, 2), axes_or_new(ax, "3d")
    if not hasattr(ax, "plot_surface"):
        raise ValueError('a surface needs axes made with projection="3d"')
    xs, ys = (np.linspace(low, high, 80) for low, high in bounds)
    values = sample(function, xs, ys)
    ax.computed_zorder = False  # type: ignore[attr-defined]
    ax.plot_surface(
        *np.meshgrid(xs, ys),
        values,
        color="0.9",
        alpha=0.6,
        edgecolor="0.45",
        lw=0.3,
        rstride=4,
        cstride=4,
    )
    for index, (label, steps) in enumerate(tracks):
        points = _graph(steps)
        points[~_is_inside(points, bounds)] = np.nan
        draw_run(ax, index, label, points, **_PATH_STYLE)
    x_name, y_name = variable_names(function, 2)
    ax.set(xlim=bounds[0], ylim=bounds[1], xlabel=x_name, ylabel=y_name, zlabel="f")
    legend_beside(ax, gap=0.12)
    return ax


def _graph(steps: Steps) -> Array:
    points = steps.points
    return np.column_stack([points, steps.values[: len(points)]])


def _is_inside(points: Array, bounds: Array) -> NDArray[np.bool_]:
    place = points[:, : len(bounds)]
    return np.asarray(((place >= bounds[:, 0]) & (place <= bounds[:, 1])).all(axis=1))


def _draw_paths(ax: Axes, tracks: list[tuple[str, Array]], bounds: Array) -> None:
    for index, (label, points) in enumerate(tracks):
        leaves = "" if _is_inside(points, bounds).all() else "\n(leaves the frame)"
        draw_run(ax, index, label, np.clip(points, -1e15, 1e15), **_PATH_STYLE)
        ax.lines[-1].set_label(f"{ax.lines[-1].get_label()}{leaves}")
    for row, marker, size, label in ((0, "o", 50, "start"), (-1, "*", 120, "end")):
        if tracks:
            xs, ys = np.array([points[row] for _, points in tracks]).T
            ax.scatter(
                xs, ys, size, "white", marker=marker, edgecolors="black", zorder=4, label=label
            )
