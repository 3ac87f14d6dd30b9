"""A panel for each run, where one frame would be a tangle."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from newton_lab.constraints.constraint import Constraints, as_constraints
from newton_lab.core.arrays import Function, MatrixLike
from newton_lab.core.steps import Steps
from newton_lab.core.text import counted
from newton_lab.evaluation.box import Bounds
from newton_lab.lab.formula.formula import as_function
from newton_lab.lab.plots.convergence import scale_effort
from newton_lab.lab.plots.landscape import Chart, plot_curve
from newton_lab.lab.plots.style import as_label, look, new_figure, offscreen_figure
from newton_lab.lab.plots.views import Paths, bounded_frame, is_inside, tracks_of
from newton_lab.lab.studies.limits import limits_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PANEL_WIDTH = 2.7


def plot_panels(
    function: Function | str,
    paths: Paths,
    *,
    box: MatrixLike | None = None,
    bounds: Bounds | None = None,
    constraints: Constraints | None = None,
    figure: Figure | None = None,
) -> Figure:
    """A panel for each run, all with one frame: level lines, or a curve for one variable.

    In a sweep over a constant each panel shows the run's own function. `figure` must be empty;
    it is given the size that the panels need.
    """
    function, constraints = as_function(function), as_constraints(constraints)
    tracks = tracks_of(paths, function)
    if not tracks:
        raise ValueError("there is no run to draw")
    if figure is not None and figure.axes:
        raise ValueError("figure must be empty, but it has axes already")
    pairs = [(label, steps) for label, steps, _ in tracks]
    if tracks[0].steps.start.size == 1:
        view = bounded_frame(pairs, box, limits_of(bounds, 1))
        figure = figure or new_figure()
        for ax, (label, steps, own) in zip(_panels(figure, len(tracks), 0.75), tracks, strict=True):
            plot_curve(
                own or function,
                {label: steps},
                box=view,
                bounds=bounds,
                constraints=constraints,
                ax=ax,
            )
            _finish(ax, label, _remark(steps, is_inside(steps.points, view).all()))
        return figure
    shared, figure = Chart.of(function, pairs, box, bounds, constraints), figure or new_figure()
    width, height = np.ptp(shared.view, axis=1)
    axes = _panels(figure, len(tracks), float(np.clip(height / width, 0.5, 1.4)))
    for ax, (label, steps, own) in zip(axes, tracks, strict=True):
        chart = (
            shared
            if own is None or own is function
            else Chart.of(own, pairs, shared.view, bounds, constraints)
        )
        chart.draw(ax, [(label, steps)], has_figures=False)
        _finish(ax, label, _remark(steps, is_inside(steps.points, chart.view).all()))
    return figure


def convergence_panels(whole: Axes) -> Figure:
    """Return a panel for each curve of a picture of convergence, with the others in grey behind.

    Each panel's horizontal axis fits its own run, so a short run shows beside a long one.
    """
    figure, lines = offscreen_figure(), [np.asarray(line.get_xydata()) for line in whole.lines]
    for ax, own in zip(_panels(figure, len(lines), 0.7), whole.lines, strict=True):
        for points in lines:
            ax.plot(*points.T, color="0.85", linewidth=0.7)
        ax.plot(*own.get_data(), color=look(0).colour, marker="o", markersize=3)
        ax.lines[-1].set_markevery(own.get_markevery())
        scale_effort(ax, whole.get_xscale() != "linear")
        end = np.max(own.get_xdata(), initial=1)
        ax.set(yscale="log", xlim=(0, 1.05 * end), ylim=whole.get_ylim())
        ax.set_title(str(own.get_label()), fontsize=9)
        ax.tick_params(labelbottom=True)
        ax.minorticks_off()
    figure.supxlabel(whole.get_xlabel(), fontsize=10)
    figure.supylabel(whole.get_ylabel(), fontsize=10)
    return figure


def _panels(figure: Figure, count: int, shape: float) -> list[Axes]:
    """`shape` is a panel's height over its width."""
    rows = math.ceil(count / (3 if count <= 9 else 4))
    columns = math.ceil(count / rows)
    figure.set_size_inches(columns * _PANEL_WIDTH + 0.4, rows * (shape * _PANEL_WIDTH + 0.4) + 0.4)
    figure.set_layout_engine("constrained")
    axes = [figure.add_subplot(rows, columns, k + 1) for k in range(count)]
    for k, ax in enumerate(axes):
        ax.tick_params(labelsize=8, labelleft=k % columns == 0, labelbottom=k + columns >= count)
        ax.yaxis.label.set_visible(k % columns == 0)
        ax.xaxis.label.set_visible(k + columns >= count)
    return axes


def _remark(steps: Steps, stays: bool | np.bool_) -> str:
    return counted(len(steps), "step") + ("" if stays else ", leaves the frame")


def _finish(ax: Axes, label: str, remark: str) -> None:
    ax.set_title(f"{as_label(label)}\n{remark}", fontsize=9)
    if legend := ax.get_legend():
        legend.remove()
