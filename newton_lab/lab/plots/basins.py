"""Which minimum each start reaches."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from newton_lab.core.arrays import Array, Vector
from newton_lab.core.status import Status
from newton_lab.core.text import counted
from newton_lab.lab.plots.feasible import FeasibleSet
from newton_lab.lab.plots.grid import ticks
from newton_lab.lab.plots.landscape import draw_bounds
from newton_lab.lab.plots.style import add_legend, axes_or_new, axis_names, look, use_one_scale
from newton_lab.lab.plots.views import with_near_bounds
from newton_lab.lab.studies.limits import allowed_part, limits_of
from newton_lab.lab.studies.multistart import Minimum, Multistart, astray
from newton_lab.lab.studies.runs import Run
from newton_lab.lab.text.cells import show
from newton_lab.lab.text.endings import STOP_RULE_MET

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# More minima than this cannot be told apart by colour.
_MOST_NAMED = 7
# The name, colour and marker of each kind of stationary point that is no minimum.
_OTHER_POINTS = {
    Status.SADDLE: ("saddle point", "#E0CE00", "X"),
    Status.MAXIMUM: ("maximum", "#4A1486", "^"),
}


class _Group(NamedTuple):
    """Starts that share a look. `shade` is their colour on a map."""

    label: str
    starts: Array
    colour: str
    marker: str
    shade: tuple[float, ...]


def plot_basins(study: Multistart, *, ax: Axes | None = None) -> Axes:
    """The starts of a `multistart` in two variables, marked by the minimum that each reached.

    Starts on a grid make a map. Saddle points and maxima at which runs ended are marked too.
    """
    starts = np.array([run.start for run in study.runs])
    if starts.shape[1] != 2:
        raise ValueError(f"this picture is for 2 variables, not {starts.shape[1]}")
    ax, xs, ys = axes_or_new(ax), np.unique(starts[:, 0]), np.unique(starts[:, 1])
    if min(xs.size, ys.size) > 1 and xs.size * ys.size == len(starts):
        view = _draw_map(ax, study, xs, ys)
    else:
        view = _draw_dots(ax, study, starts)
    if study.bounds is not None:  # minima may lie on them, beyond the outermost starts
        view = with_near_bounds(view, study.bounds)
    for index, minimum in enumerate(study.minima[:_MOST_NAMED]):
        x, y = minimum.x
        ax.scatter(x, y, 260, look(index).colour, marker="*", edgecolors="black", zorder=3)
    if study.minima:
        ax.scatter([], [], 120, "white", marker="*", edgecolors="black", label="minimum")
    for status, (name, colour, marker) in _OTHER_POINTS.items():
        if ends := [r.x for run in study.runs if (r := run.result) and r.status is status]:
            xs, ys = np.transpose(ends)
            ax.scatter(xs, ys, 110, colour, marker=marker, edgecolors="black", zorder=3, label=name)
    x_name, y_name = axis_names(study.function, 2)
    ax.set(xlim=view[0], ylim=view[1], xlabel=f"start {x_name}", ylabel=f"start {y_name}")
    use_one_scale(ax, view)
    if study.constraints:
        grid = ticks(allowed_part(view, limits_of(study.bounds, 2)), 200)
        FeasibleSet.on(grid, study.constraints).draw(ax, alpha=0.55)
    if study.bounds is not None:
        draw_bounds(ax, view, study.bounds)
    add_legend(ax)
    return ax


def _groups(study: Multistart) -> list[_Group]:
    from matplotlib.colors import to_rgb

    def group(name: str, runs: list[Run], colour: str, marker: str) -> _Group:
        label = f"{name}: {counted(len(runs), 'start')}"
        shade = tuple(0.4 + 0.6 * part for part in to_rgb(colour))
        return _Group(label, np.array([run.start for run in runs]), colour, marker, shade)

    groups = [
        group(_name_of(minimum), list(minimum.runs), *look(index)[:2])
        for index, minimum in enumerate(study.minima[:_MOST_NAMED])
    ]
    higher = [run for minimum in study.minima[_MOST_NAMED:] for run in minimum.runs]
    groups.append(group("higher minima", higher, "0.6", "."))
    failed = astray(study.runs, study.minima)
    for status, (name, colour, marker) in _OTHER_POINTS.items():
        ended = [run for run in failed if run.result and run.result.status is status]
        groups.append(group(f"a {name}", ended, colour, marker))
    failed = [run for run in failed if not (run.result and run.result.status in _OTHER_POINTS)]
    groups.append(group("no minimum", failed, "0.5", "x")._replace(shade=(1.0, 1.0, 1.0)))
    return [group for group in groups if group.starts.size]


def _name_of(minimum: Minimum) -> str:
    """Return the minimum's place, with no digits that are mere error."""
    best = minimum.runs[0].result
    if best is None or best.success:
        return show(tuple(minimum.x.round(6)), ".4g")
    decimals = int(-np.log10(max(best.distance, 1e-6)))
    return f"{STOP_RULE_MET} near\n{show(tuple(minimum.x.round(decimals)), '.4g')}"


def _draw_dots(ax: Axes, study: Multistart, starts: Array) -> Array:
    size = float(np.clip(2e4 / len(starts), 6, 40))
    for group in _groups(study):
        xs, ys = group.starts.T
        ax.scatter(xs, ys, size, group.colour, marker=group.marker, label=group.label)
    margin = 0.04 * np.ptp(starts, axis=0) + 1e-9 * (1 + np.abs(starts).max(axis=0))
    return np.column_stack([starts.min(axis=0) - margin, starts.max(axis=0) + margin])


def _draw_map(ax: Axes, study: Multistart, xs: Vector, ys: Vector) -> Array:
    shades = np.ones((ys.size, xs.size, 3))
    basins = np.zeros(shades.shape[:2], dtype=int)
    for index, group in enumerate(_groups(study)):
        columns, rows = xs.searchsorted(group.starts[:, 0]), ys.searchsorted(group.starts[:, 1])
        shades[rows, columns], basins[rows, columns] = group.shade, -1 - index
        ax.scatter([], [], 90, [group.shade], marker="s", edgecolors="0.3", label=group.label)
    for index, minimum in enumerate(study.minima):
        for run in minimum.runs:
            basins[ys.searchsorted(run.start[1]), xs.searchsorted(run.start[0])] = index
    x_edges, y_edges = _edges(xs), _edges(ys)
    ax.pcolormesh(x_edges, y_edges, shades, rasterized=True)
    # Borders part the basins that share a grey, and all of them on a page without colour.
    i, j = np.nonzero(np.diff(basins, axis=1))
    ax.vlines(x_edges[j + 1], y_edges[i], y_edges[i + 1], color="0.25", linewidth=0.5)
    i, j = np.nonzero(np.diff(basins, axis=0))
    ax.hlines(y_edges[i + 1], x_edges[j], x_edges[j + 1], color="0.25", linewidth=0.5)
    return np.array([x_edges[[0, -1]], y_edges[[0, -1]]])


def _edges(middles: Vector) -> Vector:
    half = (middles[-1] - middles[0]) / (middles.size - 1) / 2
    return np.linspace(middles[0] - half, middles[-1] + half, middles.size + 1)
