"""f itself, with the paths of runs: level lines, or a curve."""

from __future__ import annotations

import contextlib
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from newton_lab.constraints.constraint import Constraints
from newton_lab.core.arrays import Array, Function, MatrixLike, Vector
from newton_lab.core.steps import Steps
from newton_lab.evaluation.box import Bounds
from newton_lab.lab.formula.formula import as_function
from newton_lab.lab.plots.feasible import FeasibleSet
from newton_lab.lab.plots.grid import sample, ticks
from newton_lab.lab.plots.paths import draw_arrows, draw_paths, draw_simplices, graph_of, simplices
from newton_lab.lab.plots.style import (
    add_legend,
    axes_or_new,
    axis_names,
    elongation,
    use_one_scale,
)
from newton_lab.lab.plots.views import Paths, bounded_frame, grown, is_inside, labelled
from newton_lab.lab.studies.limits import allowed_part, limits_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# If the sides of a frame differ more than this, the variables probably have different units.
_LONGEST_WIDENED = 12.0
_SHARES = (0.001, 0.005, 0.015, 0.04, 0.08, 0.15, 0.25, 0.37, 0.5, 0.65, 0.8, 0.93)


def plot_level_lines(
    function: Function | str,
    paths: Paths | None = None,
    *,
    box: MatrixLike | None = None,
    bounds: Bounds | None = None,
    constraints: Constraints | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Level lines of a function of two variables, with a path for each run.

    Each band between levels covers a set share of the picture, so a narrow valley shows. The axes
    have one scale, unless the box is too long for that. `bounds` are drawn, and f is not called
    outside them. Points that violate `constraints` are shaded.
    """
    tracks = labelled(paths)
    chart = Chart.of(as_function(function), tracks, box, bounds, constraints)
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
    feasible: FeasibleSet

    @classmethod
    def of(
        cls,
        function: Function,
        tracks: list[tuple[str, Steps]],
        box: MatrixLike | None,
        bounds: Bounds | None,
        constraints: Constraints | None,
    ) -> Chart:
        def within(view: Array) -> Chart:
            grid = ticks(allowed_part(view, limits), 200)
            values, feasible = sample(function, *grid), FeasibleSet.on(grid, constraints)
            return cls(axis_names(function, 2), view, limits, grid, values, feasible)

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
        self.feasible.draw(ax)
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
    constraints: Constraints | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A function of one variable, with the steps of each run on it."""
    function, tracks, limits = as_function(function), labelled(paths), limits_of(bounds, 1)
    view = bounded_frame(tracks, box, limits)
    (xs,), (name,) = ticks(allowed_part(view, limits), 3000), axis_names(function, 1)
    values, ax = sample(function, xs), axes_or_new(ax)
    ax.plot(xs, values, color="0.6", linewidth=1)
    ax.set(xlim=view[0], ylim=ax.get_ylim(), xlabel=name, ylabel=f"f({name})")
    points = [(label, graph_of(steps)) for label, steps in tracks]
    draw_paths(ax, points, view)
    draw_arrows(ax, points)
    FeasibleSet.on([xs], constraints).draw(ax)
    draw_bounds(ax, view, limits)
    add_legend(ax)
    return ax
