"""What a run costs, against the parameter of a sweep."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from newton_lab.core.arrays import Array, Vector
from newton_lab.lab.plots.style import add_legend, as_label, axes_or_new, draw_run
from newton_lab.lab.studies.multistart import Multistart
from newton_lab.lab.studies.runs import Run
from newton_lab.lab.studies.study import Study
from newton_lab.lab.text.cells import Cell, show
from newton_lab.lab.text.endings import STOP_RULE_MET, stopped_near_minimum

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Positive numbers that span more than this ratio get a log scale.
_WIDE = 30


def plot_sweep(study: Study, *, ax: Axes | None = None) -> Axes:
    """Iterations and evaluations against the parameter of a `sweep`.

    A run that met its stop rule short of the minimum is circled. One that found no minimum is
    crossed out, and one that raised is a dotted line.
    """
    if not isinstance(study, Study) or isinstance(study, Multistart):
        raise TypeError(f"study must be what sweep returns, got a {type(study).__name__}")
    if not any(run.result for run in study.runs):
        raise ValueError(f"there is no run to draw; the first raised {study.runs[0].error}")
    ax = axes_or_new(ax)
    places, is_numeric = _places(ax, [row[0] for row in study.table.rows])
    counts = np.array(
        [
            (r.iterations, r.function_evaluations, r.gradient_evaluations, r.hessian_evaluations)
            if (r := run.result)
            else (np.nan,) * 4
            for run in study.runs
        ]
    )
    names = ("iterations", "evaluations of f", "calls of the gradient", "calls of the Hessian")
    shown = [k for k in range(4) if k < 2 or np.nansum(counts[:, k])]
    order = np.argsort(places, kind="stable")
    for k in shown:
        draw_run(ax, k, names[k], np.column_stack([places, counts[:, k]])[order])
        ax.lines[-1].set(markersize=5, markevery=None)
        if not is_numeric:  # nothing lies between two names
            ax.lines[-1].set(linestyle="", markersize=8)
    _mark_endings(ax, study.runs, places, counts[:, shown])
    for rank, place in enumerate(places[np.isnan(counts[:, 0])]):
        ax.axvline(place, color="0.4", linestyle=":", label="_" * bool(rank) + "error")
    _scale_counts(ax, counts[:, shown].ravel())
    ax.set(xlabel=as_label(study.table.columns[0]), ylabel="count")
    ax.grid(color="0.9")
    ax.set_axisbelow(True)
    add_legend(ax)
    return ax


def _mark_endings(ax: Axes, runs: Sequence[Run], places: Vector, counts: Array) -> None:
    """Circle the runs that met their stop rule near a minimum, and cross out the failures."""

    def mark(chosen: list[int], label: str, **style: Any) -> None:
        xs, ys = np.repeat(places[chosen], counts.shape[1]), counts[chosen].ravel()
        ax.scatter(xs, ys, linewidths=1, zorder=3, label=as_label(label), **style)

    results = {k: run.result for k, run in enumerate(runs) if run.result and not run.success}
    near = [k for k in results if stopped_near_minimum(results[k])]
    if failed := [k for k in results if k not in near]:
        mark(failed, "no minimum", s=90, marker="x", color="black")
    if near:
        distances = [results[k].distance for k in near]
        span = " to ".join(dict.fromkeys(f"{d:.0e}" for d in (min(distances), max(distances))))
        label = f"{STOP_RULE_MET}, about {span} from the minimum"
        mark(near, label, s=220, marker="o", facecolors="none", edgecolors="black")


def _places(ax: Axes, values: list[Cell]) -> tuple[Vector, bool]:
    """Where each value lies on the axis, which is set up for them; and whether they are numbers."""
    numbers = [v for v in values if isinstance(v, int | float) and not isinstance(v, bool)]
    if len(numbers) == len(values) and np.isfinite(numbers).all():
        if 0 < _WIDE * min(numbers) < max(numbers):
            ax.set_xscale("log")
        elif all(isinstance(number, int) for number in numbers):
            ax.locator_params(axis="x", integer=True)
        return np.array(numbers, dtype=float), True
    labels = [as_label(show(value, ".4g"), 24) for value in values]
    ax.set_xticks(range(len(values)), labels)
    ax.set_xlim(-0.5, len(values) - 0.5)
    if len(labels) * max(map(len, labels)) > 55:
        for label in ax.get_xticklabels():
            label.set(rotation=35, horizontalalignment="right", rotation_mode="anchor")
    return np.arange(len(values), dtype=float), False


def _scale_counts(ax: Axes, counts: Vector) -> None:
    """On an even scale the iterations would lie flat beneath the evaluations."""
    from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

    least, most = np.nanmin(counts), np.nanmax(counts)
    if most <= 4 * max(least, 1):
        ax.set_ylim(bottom=0)
        return
    if least > 0:
        ax.set_yscale("log")
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5), numticks=30))
    else:
        ax.set_yscale("symlog", linthresh=1)
        ax.set_ylim(0, 2 * most)
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    ax.yaxis.set_minor_formatter(NullFormatter())
