"""How fast the errors of runs fall."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from newton_lab.constraints.constraint import Constraints, as_constraints
from newton_lab.core.arrays import Array, Function, Vector, VectorLike
from newton_lab.core.validation import as_point, look_up, require_real
from newton_lab.evaluation.box import Bounds
from newton_lab.lab.formula.formula import as_function
from newton_lab.lab.plots.curves import EFFORT_NAMES, QUANTITIES, Against, Known, Quantity, effort
from newton_lab.lab.plots.style import add_legend, axes_or_new, draw_run, look
from newton_lab.lab.plots.views import Paths, tracks_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The axis reaches down to this part of the largest first error at most. Below lies only rounding.
ERROR_AXIS_MIN_RATIO = 1e-24
# The axis reaches up to this multiple of that error at most, however far a run diverges.
ERROR_AXIS_MAX_RATIO = 1e4
# A zero error is drawn at this part of the least positive error, so that it is clearly the lowest.
ZERO_ERROR_RATIO = 1e-2
# A logarithmic axis of effort is linear up to this count, so that it can begin at 0.
LINEAR_EFFORT_LIMIT = 10


def plot_convergence(
    paths: Paths,
    *,
    quantity: Quantity = "value",
    against: Against = "iterations",
    function: Function | str | None = None,
    least: float | None = None,
    minimum: VectorLike | None = None,
    bounds: Bounds | None = None,
    constraints: Constraints | None = None,
    log_x: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw each run's error on a logarithmic scale, where linear convergence is a straight line.

    The `quantity` is f − f* ("value"), "gradient-norm", ‖x − x*‖ ("distance") or "step-length".
    It is drawn against "iterations", "evaluations" of f, or the "calls" of f and its derivatives
    together. That axis is linear unless `log_x` is true.

    `least` is f* and `minimum` is x*. If `function` is a formula or a `Problem`, they are found
    within `bounds` and `constraints` unless given. Otherwise f* is the lowest value at which a run
    came to rest. Under constraints f may approach f* from below, so the error is |f − f*|.
    An error of zero is marked by a triangle at the foot of the picture.
    """
    measure = look_up(quantity, QUANTITIES, "quantity")
    effort_name = look_up(against, EFFORT_NAMES, "against")
    tracks = tracks_of(paths, None if function is None else as_function(function))
    if not (tracks := [track for track in tracks if np.isfinite(track.steps.start_fun)]):
        raise ValueError("there is no run to draw")
    point = None if minimum is None else as_point(minimum, "minimum")
    if point is not None and point.size != (size := tracks[0].steps.start.size):
        raise ValueError(f"minimum must have {size} coordinates, got {point.size}")
    if least is not None and not np.isfinite(require_real("least", least)):
        raise ValueError(f"least must be finite, got {least}")
    efforts = [effort(track.steps, against) for track in tracks]
    name, errors = measure(tracks, Known(least, point, bounds, as_constraints(constraints)))
    ax, (floor, ceiling) = axes_or_new(ax), _range_of(errors)
    for index, (track, spent, own) in enumerate(zip(tracks, efforts, errors, strict=True)):
        is_lost = quantity == "value" and np.isnan(own).any()
        label = track.label + " (falls below f*)" * bool(is_lost)
        _draw_curve(ax, index, label, np.column_stack([spent[: own.size], own]), floor)
    if any((own <= floor).any() for own in errors):
        ax.scatter(
            [], [], 45, "white", marker="v", edgecolors="black", label="zero, or off the scale"
        )
    ax.set(yscale="log", xlabel=effort_name, ylabel=name)
    top = min(ax.get_ylim()[1], ceiling)
    ax.set_ylim(floor / (top / floor) ** 0.04, top)
    scale_effort(ax, log_x)
    ax.grid(color="0.9")
    add_legend(ax)
    return ax


def scale_effort(ax: Axes, is_logarithmic: bool) -> None:
    if is_logarithmic:
        ax.set_xscale("symlog", linthresh=LINEAR_EFFORT_LIMIT)
        ax.set_xlim(left=0)
    else:
        ax.locator_params(axis="x", integer=True)


def _range_of(errors: list[Vector]) -> tuple[float, float]:
    """Return the height at which errors too small to show are drawn, and the greatest to show."""
    positive = [shown for own in errors if (shown := own[(own > 0) & np.isfinite(own)]).size]
    first = max((float(own[0]) for own in positive), default=1.0)
    lowest = min((float(own.min()) for own in positive), default=1.0)
    has_zero = any((own == 0).any() for own in errors)
    floor = lowest * (ZERO_ERROR_RATIO if has_zero else 0.9)
    return max(floor, ERROR_AXIS_MIN_RATIO * first), ERROR_AXIS_MAX_RATIO * first


def _draw_curve(ax: Axes, index: int, label: str, points: Array, floor: float) -> None:
    """Draw one run, with a triangle at its first point on the floor and at its last."""
    points = np.maximum(points[~np.isnan(points[:, 1])], [0, floor])
    draw_run(ax, index, label, points)
    if (on_floor := points[points[:, 1] == floor]).size:
        xs, ys = on_floor[[0, -1]].T
        ax.scatter(xs, ys, 45, "white", marker="v", edgecolors=look(index).colour, zorder=3)
