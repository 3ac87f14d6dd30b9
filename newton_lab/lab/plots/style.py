"""What the pictures share: axes, colours and the legend."""

from __future__ import annotations

import re
import textwrap
from typing import TYPE_CHECKING, Final, NamedTuple

from newton_lab.core.arrays import Array
from newton_lab.core.extras import require_extra
from newton_lab.lab.formula.titles import variable_names
from newton_lab.lab.text import escaping

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette for colour-blind readers, without its yellow, which is faint on white.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^DvP<>"
_DASHES = ("-", "--", "-.", ":")
_SIZE = (8.0, 5.0)
# The plain constrained layout can push the label of axes with fixed proportions off the figure.
_LAYOUT: Final = "compressed"
# Axes narrower than this many inches have no room to spare for a legend beside them.
_ROOMY = 6.0
# A frame whose sides differ more than this would be a mere strip if drawn to one scale.
_LONGEST_TO_SCALE = 4.0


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
    return new_figure().add_subplot(projection=projection)


def new_figure() -> Figure:
    """A figure that `pyplot.show` and a notebook will show."""
    require_extra("matplotlib", "plot")
    from matplotlib import pyplot

    return pyplot.figure(figsize=_SIZE, layout=_LAYOUT)


def offscreen_figure() -> Figure:
    """A figure for a file. It needs no display, and pyplot does not keep it."""
    require_extra("matplotlib", "plot")
    from matplotlib.figure import Figure

    return Figure(figsize=_SIZE, layout=_LAYOUT)


def as_label(text: str, width: int = 32) -> str:
    """A user's text as Matplotlib will show it, in lines short enough to leave room for a plot."""
    if len(text) <= width:
        return escaping.matplotlib(text)
    # A setting that is longer than a line is broken after a sign, and not in a name or a number.
    head_of_long_word = rf"(?<!\S)(?=\S{{{width + 1}}})\S{{1,{width - 1}}}?[:=,]"
    parts = re.sub(head_of_long_word, "\\g<0>\n", text).splitlines()
    lines = [line for part in parts for line in textwrap.wrap(part, width, break_on_hyphens=False)]
    return "\n".join(map(escaping.matplotlib, lines))


def axis_names(function: object, size: int) -> list[str]:
    return [escaping.matplotlib(name) for name in variable_names(function, size)]


def elongation(view: Array) -> float:
    sides = view[:, 1] - view[:, 0]
    return float(sides.max() / sides.min())


def use_one_scale(ax: Axes, view: Array) -> None:
    """So that right angles look right, where the frame allows."""
    if elongation(view) <= _LONGEST_TO_SCALE:
        ax.set_aspect("equal")


def add_legend(ax: Axes, gap: float = 0.02) -> None:
    """Beside the axes, where it hides nothing, if the figure will make room; else inside them."""
    if not (labels := ax.get_legend_handles_labels()[1]):
        return
    lines = sum(label.count("\n") + 1 for label in labels)
    if _makes_room(ax):
        # With fixed proportions, the layout measures the legend rightly only from this side.
        ax.set_anchor("E")
        ax.legend(
            loc="upper left",
            bbox_to_anchor=(1 + gap, 1),
            frameon=False,
            fontsize=9 - 2 * (lines > 16),
            ncols=1 + lines // 32,
        )
    else:
        ax.legend(loc="best", fontsize=8 - 2 * (lines > 8), ncols=1 + lines // 14, framealpha=0.85)


def _makes_room(ax: Axes) -> bool:
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    figure, place = ax.figure, ax.get_subplotspec()
    if place is None or not isinstance(figure.figure.get_layout_engine(), ConstrainedLayoutEngine):
        return False
    share = len(place.colspan) / place.get_gridspec().ncols
    return bool(share * figure.bbox.width / figure.dpi >= _ROOMY)


def marked_steps(count: int) -> list[int]:
    """Return the first forty steps, which are long, and some forty of the rest with the last."""
    return sorted({*range(min(count, 40)), *range(count - 1, 39, -max(1, count // 40))})


def draw_run(ax: Axes, index: int, label: str, points: Array, **style: float) -> None:
    """A line through the rows of `points`."""
    colour, marker, dashes = look(index)
    ax.plot(
        *points.T,
        color=colour,
        linestyle=dashes,
        marker=marker,
        markersize=3.5,
        markevery=marked_steps(len(points)),
        label=as_label(label),
        **style,  # type: ignore[arg-type]
    )
