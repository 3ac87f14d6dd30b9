"""Whole figures for files and pages, each laid out to suit its runs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from newton_lab.core.arrays import Function
from newton_lab.core.result import Result
from newton_lab.core.steps import Steps
from newton_lab.core.validation import look_up
from newton_lab.evaluation.box import Bounds
from newton_lab.lab.plots.basins import plot_basins
from newton_lab.lab.plots.convergence import Against, plot_convergence
from newton_lab.lab.plots.landscape import plot_curve, plot_level_lines
from newton_lab.lab.plots.panels import convergence_panels, plot_panels
from newton_lab.lab.plots.style import offscreen_figure
from newton_lab.lab.plots.surface import plot_surface
from newton_lab.lab.plots.sweep import plot_sweep
from newton_lab.lab.plots.views import Paths, labelled
from newton_lab.lab.studies.multistart import Multistart
from newton_lab.lab.studies.runs import Run
from newton_lab.lab.studies.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURES = ("path", "surface", "convergence", "evaluations")
# Beyond so many runs each gets a panel. Paths tangle sooner than curves of convergence.
_MOST_PATHS, _MOST_CURVES = 5, 8


def picture(kind: str, function: Function, paths: Paths, bounds: Bounds | None = None) -> Figure:
    """One of `PICTURES`. Past two variables a path cannot be drawn, so its convergence is."""
    kind = look_up(kind, {name: name for name in PICTURES}, "picture")
    if not isinstance(paths, Result | Steps | Mapping):
        paths = list(paths)  # they are read twice
    tracks, figure = labelled(paths), offscreen_figure()
    size = tracks[0][1].start.size if tracks else 0
    if kind == "surface":
        plot_surface(function, paths, bounds=bounds, ax=figure.add_subplot(projection="3d"))
    elif kind != "path" or size not in (1, 2):
        return _convergence_figure(paths, "evaluations" if kind == "evaluations" else "iterations")
    elif len(tracks) > _MOST_PATHS:
        plot_panels(function, paths, bounds=bounds, figure=figure)
    else:
        draw = plot_curve if size == 1 else plot_level_lines
        draw(function, paths, bounds=bounds, ax=figure.add_subplot())
    return figure


def _convergence_figure(paths: Paths, against: Against) -> Figure:
    if len(labelled(paths)) > _MOST_CURVES:
        return convergence_panels(paths, against)
    figure = offscreen_figure()
    plot_convergence(paths, against=against, ax=figure.add_subplot())
    return figure


def progress_figure(paths: list[Run]) -> Figure:
    """Convergence by iterations and by evaluations; with a panel a run, by the fairer alone."""
    if any(len(steps.evaluations) != len(steps) for _, steps in labelled(paths)):
        # Version 1.0 stored no evaluations for each step.
        return _convergence_figure(paths, "iterations")
    if len(paths) > _MOST_CURVES:
        return _convergence_figure(paths, "evaluations")
    figure = offscreen_figure()
    figure.set_size_inches(8, 7)
    above, below = figure.subplots(2)
    plot_convergence(paths, against="iterations", ax=above)
    plot_convergence(paths, against="evaluations", ax=below)
    return figure


def sweep_figure(study: Study) -> Figure:
    figure = offscreen_figure()
    plot_sweep(study, ax=figure.add_subplot())
    return figure


def basins_figure(study: Multistart) -> Figure:
    figure = offscreen_figure()
    plot_basins(study, ax=figure.add_subplot())
    return figure
