"""How fast runs come down."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from newton_lab.core.arrays import EPSILON
from newton_lab.lab.grid import Paths, has_come_to_rest, labelled
from newton_lab.lab.plots.style import axes_or_new, draw_run, legend_beside

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_convergence(paths: Paths, *, least: float | None = None, ax: Axes | None = None) -> Axes:
    """f − `least` against the iteration, on a log scale.

    By default `least` is the lowest value at which a run came to rest. The iterations get a log
    scale too if some runs are far longer than others.
    """
    tracks = [(label, steps) for label, steps in labelled(paths) if np.isfinite(steps.start_fun)]
    if not tracks:
        raise ValueError("there is no run to draw")
    ax, label_of_least = axes_or_new(ax), "f*"
    if least is None:
        rested = [steps for _, steps in tracks if has_come_to_rest(steps)]
        least = min(float(steps.values.min()) for steps in rested or [s for _, s in tracks])
        label_of_least = f"least f found ({least:.6g})"
    top = max(steps.start_fun for _, steps in tracks) - least
    for index, (label, steps) in enumerate(tracks):
        gaps = steps.values - least
        gaps = np.where(gaps > EPSILON * abs(least), gaps, np.nan)
        draw_run(ax, index, label, np.column_stack([np.arange(gaps.size), gaps]))
    if top > 0:
        ax.set_yscale("log")
        bottom, highest = ax.get_ylim()
        ax.set_ylim(max(bottom, 1e-24 * top), min(highest, 1e4 * top))
    lengths = [len(steps) for _, steps in tracks]
    if max(lengths) > max(200, 20 * min(lengths)):
        ax.set_xscale("symlog", linthresh=10)
        ax.set_xlim(left=0)
    else:
        ax.locator_params(axis="x", integer=True)
    ax.set(xlabel="iteration", ylabel=f"f − {label_of_least}")
    ax.grid(color="0.9")
    legend_beside(ax)
    return ax
