"""Whole figures for files and pages, each laid out to suit its runs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from newton_lab.constraints.constraint import Constraint
from newton_lab.core.arrays import Array, Function, Vector
from newton_lab.core.result import Result
from newton_lab.core.steps import Steps
from newton_lab.core.validation import look_up
from newton_lab.evaluation.box import Bounds
from newton_lab.lab.plots.basins import plot_basins
from newton_lab.lab.plots.convergence import plot_convergence
from newton_lab.lab.plots.curves import Against, Quantity
from newton_lab.lab.plots.landscape import plot_curve, plot_level_lines
from newton_lab.lab.plots.panels import convergence_panels, plot_panels
from newton_lab.lab.plots.style import offscreen_figure
from newton_lab.lab.plots.surface import plot_surface
from newton_lab.lab.plots.sweep import plot_sweep
from newton_lab.lab.plots.views import Paths, tracks_of
from newton_lab.lab.studies.multistart import Multistart
from newton_lab.lab.studies.study import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The pictures of convergence by name: what each shows, and against what.
_CURVES: dict[str, tuple[Quantity, Against]] = {
    "convergence": ("value", "iterations"),
    "evaluations": ("value", "evaluations"),
    "calls": ("value", "calls"),
    "gradient-norm": ("gradient-norm", "iterations"),
    "distance": ("distance", "iterations"),
    "step-length": ("step-length", "iterations"),
}
PICTURES = ("path", "surface", *_CURVES)
# Beyond this many paths each gets a panel.
MAX_PATHS_IN_ONE_FRAME = 5
# Beyond this many curves of convergence each gets a panel. They tangle later than paths do.
MAX_CURVES_IN_ONE_FRAME = 8


class Scene(NamedTuple):
    """What a figure is told besides its runs.

    `box` is the frame of contours, and `axes` has the limits of a graph's horizontal axis and
    perhaps of its vertical one. The rest are as in `plot_convergence`.
    """

    bounds: Bounds | None = None
    box: Array | None = None
    axes: Array | None = None
    least: float | None = None
    minimum: Vector | None = None
    log_x: bool = False
    constraints: tuple[Constraint, ...] = ()


def picture(kind: str, function: Function, paths: Paths, scene: Scene | None = None) -> Figure:
    """Return one of `PICTURES`. A path in over two variables is drawn as its convergence."""
    kind, scene = look_up(kind, {name: name for name in PICTURES}, "picture"), scene or Scene()
    if not isinstance(paths, Result | Steps | Mapping):
        paths = list(paths)  # they are read twice
    tracks, figure = tracks_of(paths, function), offscreen_figure()
    size = tracks[0].steps.start.size if tracks else 0
    is_one_function = all(track.function is function for track in tracks)
    box, bounds, constraints = scene.box, scene.bounds, scene.constraints
    if kind == "surface":
        if not is_one_function:
            raise ValueError("each value of a constant has its own surface: draw the paths instead")
        plot_surface(
            function,
            paths,
            box=box,
            bounds=bounds,
            constraints=constraints,
            ax=figure.add_subplot(projection="3d"),
        )
    elif kind != "path" or size not in (1, 2):
        ax = draw_curves(kind if kind in _CURVES else "convergence", function, paths, scene, figure)
        is_crowded = len(tracks) > MAX_CURVES_IN_ONE_FRAME
        return framed(convergence_panels(ax) if is_crowded else figure, scene.axes)
    elif len(tracks) > MAX_PATHS_IN_ONE_FRAME or not is_one_function:
        plot_panels(function, paths, box=box, bounds=bounds, constraints=constraints, figure=figure)
    else:
        draw = plot_curve if size == 1 else plot_level_lines
        draw(
            function,
            paths,
            box=box,
            bounds=bounds,
            constraints=constraints,
            ax=figure.add_subplot(),
        )
    return figure


def draw_curves(kind: str, function: Function, paths: Paths, scene: Scene, figure: Figure) -> Axes:
    """Fill the figure with the picture of convergence of this name, and return its axes."""
    quantity, against = _CURVES[kind]
    return plot_convergence(
        paths,
        quantity=quantity,
        against=against,
        function=function,
        least=scene.least,
        minimum=scene.minimum,
        bounds=scene.bounds,
        constraints=scene.constraints,
        log_x=scene.log_x,
        ax=figure.add_subplot(),
    )


def framed(figure: Figure, limits: Array | None) -> Figure:
    """Return the figure with these limits on its horizontal axes, and then on its vertical ones."""
    for ax in figure.axes:
        for axis, (low, high) in zip("xy", () if limits is None else limits, strict=False):
            if low <= 0 and getattr(ax, f"get_{axis}scale")() == "log":
                raise ValueError(f"the frame of a logarithmic axis must begin above 0, got {low:g}")
            ax.set(**{f"{axis}lim": (low, high)})
    return figure


def sweep_figure(study: Study) -> Figure:
    figure = offscreen_figure()
    plot_sweep(study, ax=figure.add_subplot())
    return figure


def basins_figure(study: Multistart) -> Figure:
    figure = offscreen_figure()
    plot_basins(study, ax=figure.add_subplot())
    return figure
