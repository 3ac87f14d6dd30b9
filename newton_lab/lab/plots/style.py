"""What the pictures share: axes, colours and the legend."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from newton_lab.core.arrays import Array
from newton_lab.core.extras import require_extra
from newton_lab.lab import escaping

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette for colour-blind readers, without its yellow, which is faint on white.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^DvP<>"
_DASHES = ("-", "--", "-.", ":")
_SIZE = (8.0, 5.0)


class Look(NamedTuple):
    colour: str
    marker: str
    dashes: str


def look(index: int) -> Look:
    """Marker and dashes differ as well as colour, so that colour is never the only clue."""
    marker, dashes = _MARKERS[index % len(_MARKERS)], _DASHES[index % len(_DASHES)]
    return Look(_COLOURS[index % len(_COLOURS)], marker, dashes)


def axes_or_new(ax: Axes | None, projection: str | None = None) -> Axes:
    if ax is not None:
        return ax
    require_extra("matplotlib", "plot")
    from matplotlib import pyplot

    return pyplot.figure(figsize=_SIZE, layout="constrained").add_subplot(projection=projection)


def offscreen_figure() -> Figure:
    """A figure for a file. It needs no display, and pyplot does not keep it."""
    require_extra("matplotlib", "plot")
    from matplotlib.figure import Figure

    return Figure(figsize=_SIZE, layout="constrained")


def legend_beside(ax: Axes, gap: float = 0.02) -> None:
    """Outside the axes, where it hides nothing."""
    if count := len(ax.get_legend_handles_labels()[0]):
        place = (1 + gap, 1)
        ax.legend(
            loc="upper left", bbox_to_anchor=place, frameon=False, fontsize=9 - 2 * (count > 16)
        )


def draw_run(ax: Axes, index: int, label: str, points: Array, **style: float) -> None:
    """A line through the rows of `points`, marked at every step, or at some forty of a long run."""
    colour, marker, dashes = look(index)
    ax.plot(
        *points.T,
        color=colour,
        linestyle=dashes,
        marker=marker,
        markersize=3.5,
        markevery=max(1, len(points) // 40),
        label=escaping.matplotlib(label),
        **style,  # type: ignore[arg-type]
    )
