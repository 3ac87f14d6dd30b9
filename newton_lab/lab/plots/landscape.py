"""f itself, with the paths of runs: level lines, a surface, or a curve."""

from __future__ import annotations

import contextlib
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from newton_lab.core.arrays import Array, Function, MatrixLike, Vector
from newton_lab.core.steps import Steps
from newton_lab.evaluation.box import Bounds
from newton_lab.lab.grid import (
    Paths,
    allowed_part,
    bounded_frame,
    grown,
    is_inside,
    labelled,
    sample,
    ticks,
)
from newton_lab.lab.limits import limits_of
from newton_lab.lab.plots.paths import LEAVES, draw_arrows, draw_paths, draw_simplices, simplices
from newton_lab.lab.plots.relief import Relief
from newton_lab.lab.plots.style import (
    add_legend,
    as_label,
    axes_or_new,
    axis_names,
    elongation,
    look,
    marked_steps,
    use_one_scale,
)
from newton_lab.lab.runs import as_function

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# If the sides of a frame differ more than this, the variables probably have different units.
_LONGEST_WIDENED = 12.0
_SHARES = (0.001, 0.005, 0.015, 0.04, 0.08, 0.15, 0.25, 0.37, 0.5, 0.65, 0.8, 0.93)
_MATPLOTLIB_VIEW = (30, -60)


def plot_level_lines(
    function: Function | str,
    paths: Paths | None = None,
    *,
    box: MatrixLike | None = None,
    bounds: Bounds | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Level lines of a function of two variables, with a path for each run.

    Each band between levels covers a set share of the picture, so a narrow valley shows. The axes
    have one scale, unless the box is too long for that. `bounds` are drawn, and f is not called
    outside them.
    """
    tracks = labelled(paths)
    chart = Chart.of(as_function(function), tracks, box, bounds)
    ax = axes_or_new(ax)
    chart.draw(ax, tracks)
    add_legend(ax)
    return ax


class Chart(NamedTuple):
    """The values of f in a frame, taken once for any number of panels."""

    names: list[str]
    view: Array
    limits: Array
    grid: list[Vector]
    values: Array

    @classmethod
    def of(
        cls,
        function: Function,
        tracks: list[tuple[str, Steps]],
        box: MatrixLike | None,
        bounds: Bounds | None,
    ) -> Chart:
        def within(view: Array) -> Chart:
            grid = ticks(allowed_part(view, limits), 200)
            return cls(axis_names(function, 2), view, limits, grid, sample(function, *grid))

        limits = limits_of(bounds, 2)
        view = bounded_frame(tracks, box, limits)
        if box is None and not np.array_equal(wider := _widened(view, tracks), view):
            # Far from the paths a model may raise. Near them its error gets through, below.
            with contextlib.suppress(Exception):
                return within(wider)
        return within(view)

    def draw(self, ax: Axes, tracks: list[tuple[str, Steps]], *, has_figures: bool = True) -> None:
        ax.set(xlim=self.view[0], ylim=self.view[1], xlabel=self.names[0], ylabel=self.names[1])
        use_one_scale(ax, self.view)
        self._draw_levels(ax, has_figures)
        points = [(label, steps.points) for label, steps in tracks]
        draw_paths(ax, points, self.view)
        draw_simplices(ax, tracks)
        draw_arrows(ax, points)
        draw_bounds(ax, self.view, self.limits)

    def _draw_levels(self, ax: Axes, has_figures: bool) -> None:
        levels = np.unique(np.nanquantile(self.values, _SHARES))
        if levels.size < 2 or any(side[0] == side[-1] for side in self.grid):
            return
        lines = ax.contour(
            *self.grid, self.values, levels, colors="0.6", linewidths=0.6, linestyles="-"
        )
        if has_figures:
            digits = next(
                (d for d in range(2, 12) if len({f"{v:.{d}g}" for v in levels}) == levels.size), 12
            )
            labels = {level: f"{float(f'{level:.{digits}g}'):.12g}" for level in levels}
            ax.clabel(lines, list(levels[1::2]), fmt=labels, fontsize=7, colors="0.35")


def _widened(view: Array, tracks: list[tuple[str, Steps]]) -> Array:
    """The frame with the simplices near it, and a short side at least half of the long one."""
    vertices = np.concatenate([view.T, *(simplices(steps).reshape(-1, 2) for _, steps in tracks)])
    near = vertices[is_inside(vertices, grown(view, np.diff(view) / 2))]
    around = np.column_stack([near.min(axis=0), near.max(axis=0)])
    view = grown(around, 0.03 * np.diff(around) * (around != view).any(axis=1, keepdims=True))
    if elongation(view) > _LONGEST_WIDENED:
        return view
    sides = np.diff(view)
    return grown(view, np.maximum(sides.max() / 2 - sides, 0) / 2)


def draw_bounds(ax: Axes, view: Array, limits: Array) -> None:
    """A line at each bound in sight, and shade beyond it."""
    label = "bounds"
    for variable, (low, high) in enumerate(view):
        line, shade = (ax.axhline, ax.axhspan) if variable else (ax.axvline, ax.axvspan)
        for edge, limit in zip((low, high), limits[variable], strict=True):
            if low <= limit <= high:
                shade(edge, limit, color="0.92", linewidth=0, zorder=2.2)
                line(limit, color="0.25", linewidth=1.1, zorder=2.3, label=label)
                label = "_bounds"


def plot_curve(
    function: Function | str,
    paths: Paths | None = None,
    *,
    box: MatrixLike | None = None,
    bounds: Bounds | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A function of one variable, with the steps of each run on it."""
    function, tracks, limits = as_function(function), labelled(paths), limits_of(bounds, 1)
    view = bounded_frame(tracks, box, limits)
    (xs,), (name,) = ticks(allowed_part(view, limits), 3000), axis_names(function, 1)
    values, ax = sample(function, xs), axes_or_new(ax)
    ax.plot(xs, values, color="0.6", linewidth=1)
    ax.set(xlim=view[0], ylim=ax.get_ylim(), xlabel=name, ylabel=f"f({name})")
    points = [(label, _graph(steps)) for label, steps in tracks]
    draw_paths(ax, points, view)
    draw_arrows(ax, points)
    draw_bounds(ax, view, limits)
    add_legend(ax)
    return ax


def plot_surface(
    function: Function | str,
    paths: Paths | None = None,
    *,
    box: MatrixLike | None = None,
    bounds: Bounds | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The surface of a function of two variables. `ax` must have the projection "3d".

    Hills hide the paths behind them. Unless the axes have been turned, the view is chosen that
    hides least.
    """
    function, tracks, limits = as_function(function), labelled(paths), limits_of(bounds, 2)
    part = allowed_part(bounded_frame(tracks, box, limits), limits)
    if not np.diff(part).all():
        raise ValueError("a surface needs two free variables, but the bounds fix one")
    ax = axes_or_new(ax, "3d")
    if not hasattr(ax, "plot_surface"):
        raise ValueError('a surface needs axes made with projection="3d"')
    graphs = [(label, _graph(steps)) for label, steps in tracks]
    starts = [graph[0, 2] for _, graph in graphs if is_inside(graph[:1], part).all()]
    relief = Relief.of(function, part, max(filter(np.isfinite, starts), default=-np.inf))
    _draw_relief(ax, relief)
    x_name, y_name = axis_names(function, 2)
    ax.set(xlim=part[0], ylim=part[1], xlabel=x_name, ylabel=y_name, zlabel="f")
    _draw_on_relief(ax, relief, graphs)
    add_legend(ax, gap=0.12)
    return ax


def _draw_relief(ax: Any, relief: Relief) -> None:
    # Parallel lines of sight, which is how `Relief.hides` follows them.
    ax.set_proj_type("ortho")
    ax.set_box_aspect(ax.get_box_aspect(), zoom=0.88)  # or a high view cuts the corners off
    ax.computed_zorder = False
    ax.locator_params(nbins=5)
    x, y, z = np.moveaxis(relief.nodes, -1, 0)
    ax.plot_surface(
        x, y, z, facecolors=relief.colours(), shade=False, rstride=1, cstride=1, linewidth=0.4
    )


def _draw_on_relief(ax: Any, relief: Relief, graphs: list[tuple[str, Array]]) -> None:
    from newton_lab.lab.plots.surface_line import SurfaceLine, stretch

    draped = [relief.drape(graph) for _, graph in graphs]
    for index, ((label, graph), (points, own)) in enumerate(zip(graphs, draped, strict=True)):
        colour, marker, dashes = look(index)
        line = SurfaceLine(relief, points, color=colour, linestyle=dashes, linewidth=1.5, zorder=3)
        line.set(marker=marker, markersize=3.5, markevery=[own[k] for k in marked_steps(len(own))])
        line.set_label(as_label(label) + LEAVES * (not is_inside(graph, relief.box).all()))
        ax.add_line(line)
    for row, marker, size, name in ((0, "o", 7, "start"), (-1, "*", 11, "end")):
        if draped:
            ends = np.array([points[row] for points, _ in draped])
            line = SurfaceLine(relief, ends, linestyle="", marker=marker, label=name, zorder=4)
            line.set(markersize=size, markerfacecolor="white", markeredgecolor="black")
            ax.add_line(line)
    if draped and (ax.elev, ax.azim) == _MATPLOTLIB_VIEW:
        ax.view_init(*relief.best_view([points for points, _ in draped], stretch(ax)))


def _graph(steps: Steps) -> Array:
    points = steps.points
    return np.column_stack([points, steps.values[: len(points)]])
