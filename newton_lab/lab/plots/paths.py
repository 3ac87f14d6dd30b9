"""The path of a run on a flat picture: its steps, its direction, its ends and its simplices."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from newton_lab.core.arrays import Array
from newton_lab.core.steps import Steps
from newton_lab.lab.plots.style import draw_run, look
from newton_lab.lab.plots.views import is_inside

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEAVES = "\n(leaves the frame)"
# Lengths in parts of the frame: the least between arrows, and the least step that shows its own
# direction. Shorter steps may zigzag, so their arrow follows the drift.
_ARROW_GAP, _CLEAR_STEP = 0.07, 0.03
_MOST_ARROWS, _MOST_SIMPLICES = 12, 300


def draw_paths(ax: Axes, tracks: list[tuple[str, Array]], view: Array) -> None:
    """Each track is a label and its points. `view` is the frame, of x or of x and y."""
    for index, (label, points) in enumerate(tracks):
        draw_run(ax, index, label, np.clip(points, -1e15, 1e15), linewidth=1.3, zorder=3)
        if not is_inside(points, view).all():
            ax.lines[-1].set_label(f"{ax.lines[-1].get_label()}{LEAVES}")
    for row, marker, size, label in ((0, "o", 50, "start"), (-1, "*", 120, "end")):
        if tracks:
            xs, ys = np.array([points[row] for _, points in tracks]).T
            ax.scatter(
                xs, ys, size, "white", marker=marker, edgecolors="black", zorder=4, label=label
            )


def simplices(steps: Steps) -> Array:
    """The triangles that the first steps of a run in two variables hold as "vertices"."""
    found = (step.details.get("vertices") for step in steps[:_MOST_SIMPLICES])
    triangles = [
        vertices for vertices in found if vertices is not None and vertices.shape == (3, 2)
    ]
    return np.reshape(triangles, (-1, 3, 2))


def draw_simplices(ax: Axes, tracks: list[tuple[str, Steps]]) -> None:
    from matplotlib.collections import PolyCollection

    for index, (_, steps) in enumerate(tracks):
        if len(triangles := simplices(steps)):
            colour = look(index).colour
            shapes = PolyCollection(list(triangles), linewidths=0.6, zorder=2.5)
            shapes.set(facecolor=(colour, 0.07), edgecolor=(colour, 0.6))
            ax.add_collection(shapes, autolim=False)


def draw_arrows(ax: Axes, tracks: list[tuple[str, Array]]) -> None:
    """Arrowheads along each path. The limits of the axes must be set."""
    view = np.array([ax.get_xlim(), ax.get_ylim()])
    for index, (_, points) in enumerate(tracks):
        arrows = _arrows(points, view)
        if len(arrows):
            ax.quiver(
                *arrows.T,
                color=look(index).colour,
                angles="xy",
                pivot="middle",
                units="inches",
                scale_units="inches",
                scale=1 / 0.12,
                width=0.02,
                headwidth=4.5,
                headlength=6,
                headaxislength=4.8,
                zorder=3.5,
            )


def _arrows(points: Array, view: Array) -> Array:
    """A row an arrow: its place, and its direction as a unit vector."""
    sides, points = np.ptp(view, axis=1), np.clip(points, -1e15, 1e15)
    arrows, last = [], points[0]
    for k in np.flatnonzero(is_inside(points[:-1], view)):
        step, drift = points[k + 1] - points[k], points[k + 1] - last
        length = float(np.hypot(*(step / sides)))
        if not (length > 0 and np.hypot(*(drift / sides)) >= _ARROW_GAP):
            continue
        direction = step if length >= _CLEAR_STEP else drift
        room = np.where(step > 0, view[:, 1], view[:, 0]) - points[k]
        share_in_sight = min(1, *(room[step != 0] / step[step != 0]))
        place = points[k] + share_in_sight / 2 * step
        arrows.append([*place, *(direction / np.hypot(*direction))])
        last = points[k + 1]
    return np.array(arrows[:: 1 + len(arrows) // (_MOST_ARROWS + 1)])


def graph_of(steps: Steps) -> Array:
    """A row for each point: x, then f."""
    points = steps.points
    return np.column_stack([points, steps.values[: len(points)]])
