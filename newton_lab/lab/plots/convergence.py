"""How fast runs come down."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np

from newton_lab.core.arrays import EPSILON, Vector
from newton_lab.core.steps import Steps
from newton_lab.core.validation import look_up
from newton_lab.lab.plots.style import add_legend, axes_or_new, draw_run
from newton_lab.lab.plots.views import Paths, has_come_to_rest, labelled

if TYPE_CHECKING:
    from matplotlib.axes import Axes


Against = Literal["iterations", "evaluations"]


def plot_convergence(
    paths: Paths,
    *,
    least: float | None = None,
    against: Against = "iterations",
    ax: Axes | None = None,
) -> Axes:
    """f − `least` against the iterations or the evaluations, on a log scale.

    By default `least` is the lowest value at which a run came to rest. Evaluations are the calls
    of f, the gradient and the Hessian together. The effort gets a log scale too if some runs are
    far longer than others.
    """
    measure = look_up(against, {"iterations": _iterations, "evaluations": _calls}, "against")
    tracks = [(label, steps) for label, steps in labelled(paths) if np.isfinite(steps.start_fun)]
    if not tracks:
        raise ValueError("there is no run to draw")
    efforts = [measure(steps) for _, steps in tracks]
    ax, label_of_least = axes_or_new(ax), "f*"
    if least is None:
        rested = [steps for _, steps in tracks if has_come_to_rest(steps)]
        least = min(float(steps.values.min()) for steps in rested or [s for _, s in tracks])
        label_of_least = f"least f found ({least:.6g})"
    top = max(steps.start_fun for _, steps in tracks) - least
    for index, (label, steps) in enumerate(tracks):
        gaps = steps.values - least
        gaps = np.where(gaps > EPSILON * abs(least), gaps, np.nan)
        draw_run(ax, index, label, np.column_stack([efforts[index], gaps]))
    if top > 0:
        ax.set_yscale("log")
        bottom, highest = ax.get_ylim()
        ax.set_ylim(max(bottom, 1e-24 * top), min(highest, 1e4 * top))
    lengths = [effort[-1] for effort in efforts]
    if max(lengths) > max(200, 20 * min(lengths)):
        ax.set_xscale("symlog", linthresh=10)
        ax.set_xlim(left=0)
    else:
        ax.locator_params(axis="x", integer=True)
    name = "iteration" if measure is _iterations else _name_of_calls([s for _, s in tracks])
    ax.set(xlabel=name, ylabel=f"f − {label_of_least}")
    ax.grid(color="0.9")
    add_legend(ax)
    return ax


def _iterations(steps: Steps) -> Vector:
    return np.arange(len(steps) + 1.0)


def _calls(steps: Steps) -> Vector:
    if len(steps.evaluations) != len(steps):
        raise ValueError(
            "this result was stored by version 1.0, which kept no evaluations for each step: "
            "draw it against iterations, or run it again"
        )
    return np.concatenate([[1.0], steps.evaluations.sum(axis=1)])


def _name_of_calls(runs: list[Steps]) -> str:
    has_derivatives = any(steps.evaluations[:, 1:].any() for steps in runs)
    return "evaluations of f" + has_derivatives * " and its derivatives"
