"""The picture of a fit: the data, the curve with its confidence band, and the residuals."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from newton_lab.core.arrays import Vector
from newton_lab.lab.plots.style import as_label, look, new_figure
from newton_lab.solver.fitting import summary
from newton_lab.solver.fitting.problem import Problem
from newton_lab.solver.fitting.quantiles import ONE_SIGMA, as_level
from newton_lab.solver.fitting.result import CurveFitResult, problem_with_model
from newton_lab.solver.fitting.uncertainty import Uncertainty

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The curve is drawn through this many evenly spaced points, and as many of the data's.
CURVE_POINTS = 500
# More points than this are drawn as dots without error bars, which would merge into a block.
MOST_BARRED_POINTS = 500
# The legend lists no more parameters than this.
MOST_LEGEND_PARAMETERS = 12


def plot_fit(
    fit: CurveFitResult,
    *,
    level: float = ONE_SIGMA,
    x_label: str | None = None,
    y_label: str | None = None,
    figure: Figure | None = None,
) -> Figure:
    """Return a figure of the data with error bars, the curve, its band and the residuals.

    `level` is that of the confidence band. If x has several columns, the data are drawn against
    the fitted values. `figure` must be empty; its two axes are the picture and the residuals.
    """
    if not isinstance(fit, CurveFitResult):
        raise TypeError(f"plot_fit needs the result of newton_lab.fit, got a {type(fit).__name__}")
    if figure is not None and figure.axes:
        raise ValueError("figure must be empty, but it has axes already")
    problem, level = problem_with_model(fit), as_level(level)
    data, figure = problem.data, figure or new_figure()
    above, below = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    y_label = data.y_name if y_label is None else y_label
    if len(data.x) == 1:
        x, x_name = data.x[0], data.layout.names[0]
        _draw_points(
            above, x, data.y, data.sigma, None if data.x_sigma is None else data.x_sigma[0]
        )
        _draw_curve(above, fit, problem, level)
    else:
        x, x_name = problem.curve(data.x, fit.x), f"fitted {y_label}"
        _draw_points(above, x, data.y, data.sigma, None)
        above.plot(np.sort(x)[[0, -1]], np.sort(x)[[0, -1]], color=look(1).colour, label="fit")
    below.axhline(0, color=look(1).colour, linewidth=1)
    _draw_points(below, x, fit.residuals, None if data.sigma is None else np.ones(x.size), None)
    reach = max(map(abs, below.get_ylim()))
    above.set_ylabel(as_label(y_label, 45))
    below.set(
        xlabel=as_label(str(x_name if x_label is None else x_label), 70),
        ylabel="residual" if data.sigma is None else "residual / σ",
        ylim=(-reach, reach),
    )
    figure.align_ylabels()
    _add_legend(above, fit, problem)
    return figure


def _draw_points(
    ax: Axes, x: Vector, y: Vector, sigma: Vector | None, x_sigma: Vector | None
) -> None:
    colour = look(0).colour
    if x.size > MOST_BARRED_POINTS:
        ax.plot(x, y, ".", color=colour, markersize=1.5, label="data", rasterized=True)
    else:
        size = 4 if x.size <= MOST_BARRED_POINTS // 5 else 2.5
        ax.errorbar(
            x, y, sigma, x_sigma, "o", color=colour, markersize=size, elinewidth=0.9, label="data"
        )


def _draw_curve(ax: Axes, fit: CurveFitResult, problem: Problem, level: float) -> None:
    # The quantiles of x resolve the curve where the data are dense, as on a logarithmic scale.
    x, parts = problem.data.x[0], np.linspace(0, 1, CURVE_POINTS)
    grid = np.union1d(np.linspace(x.min(), x.max(), CURVE_POINTS), np.quantile(x, parts))
    curve = problem.curve(grid[None], fit.x)
    half_width = Uncertainty(problem, fit).half_width(grid[None], level)
    # The frame is set by the data and the fitted values, so that a pole between two points or a
    # very wide band cannot flatten the picture.
    fitted = np.column_stack([x, problem.curve(problem.data.x, fit.x)])
    ax.update_datalim(fitted[np.isfinite(fitted[:, 1])])
    ax.autoscale_view()
    low, high = ax.get_ylim()
    edges = np.concatenate([curve - half_width, curve, curve + half_width])
    near = edges[(edges > 2 * low - high) & (edges < 2 * high - low)]
    colour = look(1).colour
    ax.plot(grid, curve, color=colour, label="fit", zorder=3)
    if np.isfinite(half_width).any():
        label = f"{100 * level:.{2 if level == ONE_SIGMA else 6}g}% confidence band"
        ax.fill_between(
            grid,
            curve - half_width,
            curve + half_width,
            color=colour,
            alpha=0.22,
            lw=0,
            label=label,
        )
    margin = 0.02 * (high - low)
    ax.set_ylim(near.min(initial=low + margin) - margin, near.max(initial=high - margin) + margin)


def _add_legend(ax: Axes, fit: CurveFitResult, problem: Problem) -> None:
    """Put the legend and the estimates beside the axes, where they hide no point."""
    from matplotlib.lines import Line2D

    names = problem.parameters.names
    # No-break spaces keep a value on one line with its error.
    estimates = [text.replace(" ± ", "\u00a0±\u00a0") for text in summary.estimates(fit, names)]
    rows = [f"{name} = {text}" for name, text in zip(names, estimates, strict=True)]
    if rest := rows[MOST_LEGEND_PARAMETERS:]:
        rows = [*rows[:MOST_LEGEND_PARAMETERS], f"and {len(rest)} more"]
    rows.append(summary.goodness(fit, problem))
    if not fit.success:
        rows.append(f"not converged: {fit.status}")
    handles, labels = ax.get_legend_handles_labels()
    entries = sorted(zip(handles, labels, strict=True), key=lambda entry: entry[1] != "data")
    entries += [(Line2D([], [], linestyle=""), as_label(row, 32)) for row in ["", *rows]]
    ax.legend(
        *zip(*entries, strict=True),
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        fontsize=9,
    )
