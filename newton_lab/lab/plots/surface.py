"""The surface of f, with the paths of runs on it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from newton_lab.constraints.constraint import Constraints
from newton_lab.core.arrays import Array, Function, MatrixLike
from newton_lab.evaluation.box import Bounds
from newton_lab.lab.formula.formula import as_function
from newton_lab.lab.plots.feasible import BOUNDARY_COLOUR, FeasibleSet
from newton_lab.lab.plots.paths import LEAVES, graph_of
from newton_lab.lab.plots.relief import Relief
from newton_lab.lab.plots.style import (
    add_legend,
    as_label,
    axes_or_new,
    axis_names,
    look,
    marked_steps,
)
from newton_lab.lab.plots.views import Paths, bounded_frame, is_inside, labelled
from newton_lab.lab.studies.limits import allowed_part, limits_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MATPLOTLIB_VIEW = (30, -60)
# An infeasible cell is moved this far from its own colour towards that of the boundaries.
INFEASIBLE_TINT = 0.45


def plot_surface(
    function: Function | str,
    paths: Paths | None = None,
    *,
    box: MatrixLike | None = None,
    bounds: Bounds | None = None,
    constraints: Constraints | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The surface of a function of two variables. `ax` must have the projection "3d".

    Hills hide the paths behind them. Unless the axes have been turned, the view is chosen that
    hides least. The surface is tinted red where `constraints` are violated, and dark along an
    equality.
    """
    function, tracks, limits = as_function(function), labelled(paths), limits_of(bounds, 2)
    part = allowed_part(bounded_frame(tracks, box, limits), limits)
    if not np.diff(part).all():
        raise ValueError("a surface needs two free variables, but the bounds fix one")
    ax = axes_or_new(ax, "3d")
    if not hasattr(ax, "plot_surface"):
        raise ValueError('a surface needs axes made with projection="3d"')
    graphs = [(label, graph_of(steps)) for label, steps in tracks]
    starts = [graph[0, 2] for _, graph in graphs if is_inside(graph[:1], part).all()]
    relief = Relief.of(function, part, max(filter(np.isfinite, starts), default=-np.inf))
    _draw_relief(ax, relief, _tinted(relief, constraints))
    x_name, y_name = axis_names(function, 2)
    ax.set(xlim=part[0], ylim=part[1], xlabel=x_name, ylabel=y_name, zlabel="f")
    _draw_on_relief(ax, relief, graphs)
    add_legend(ax, gap=0.12)
    return ax


def _tinted(relief: Relief, constraints: Constraints | None) -> Array:
    """Return the colour of each cell, given what the constraints say at its first corner."""
    from matplotlib.colors import to_rgb

    colours, tint = relief.colours(), np.array(to_rgb(BOUNDARY_COLOUR))
    feasible = FeasibleSet.on([relief.nodes[0, :, 0], relief.nodes[:, 0, 1]], constraints)
    shares = np.maximum(INFEASIBLE_TINT * (feasible.margins < 0), feasible.is_on_equality)
    return np.asarray(colours + shares[:-1, :-1, None] * (tint - colours))


def _draw_relief(ax: Any, relief: Relief, colours: Array) -> None:
    # Parallel lines of sight, which is how `Relief.hides` follows them.
    ax.set_proj_type("ortho")
    ax.set_box_aspect(ax.get_box_aspect(), zoom=0.88)  # or a high view cuts the corners off
    ax.computed_zorder = False
    ax.locator_params(nbins=5)
    x, y, z = np.moveaxis(relief.nodes, -1, 0)
    ax.plot_surface(x, y, z, facecolors=colours, shade=False, rstride=1, cstride=1, linewidth=0.4)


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
