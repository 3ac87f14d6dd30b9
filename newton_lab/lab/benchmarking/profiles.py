"""The share of runs that each method solves within a cost."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal

import numpy as np

from newton_lab.core.arrays import Vector
from newton_lab.core.validation import look_up
from newton_lab.lab.benchmarking.study import Benchmark
from newton_lab.lab.plots.style import add_legend, as_label, axes_or_new, look

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Kind = Literal["performance", "data"]
_AXIS_NAMES: dict[Kind, str] = {
    "performance": "cost, over the least of any method",
    "data": "cost / (n + 1)",
}


def plot_profile(
    benchmark: Benchmark, kind: Kind = "performance", *, ax: Axes | None = None
) -> Axes:
    """The share of runs solved, against the cost of reaching the minimum.

    A "performance" profile (Dolan and Moré 2002) measures it by the least that any method
    needed on that run, and a "data" profile (Moré and Wild 2009) in units of n + 1.
    """
    if not isinstance(benchmark, Benchmark):
        raise TypeError(f"a profile needs what benchmark returns, got a {type(benchmark).__name__}")
    kind = look_up(kind, {name: name for name in _AXIS_NAMES}, "kind of profile")
    columns = dict(
        zip(benchmark.details.columns, zip(*benchmark.details.rows, strict=True), strict=True)
    )
    labels = list(dict.fromkeys(columns["method"]))
    reach = [np.inf if cost is None else max(cost, 1) for cost in columns["to reach"]]
    costs = np.reshape(reach, (-1, len(labels))).T
    if kind == "data":
        units = np.array(columns["n"][:: len(labels)]) + 1
    else:
        units = np.nan_to_num(costs.min(axis=0), posinf=1)
    ax = axes_or_new(ax)
    draw_profiles(ax, dict(zip(labels, costs / units, strict=True)), _AXIS_NAMES[kind])
    return ax


def draw_profiles(ax: Axes, costs: Mapping[str, Vector], unit: str) -> None:
    """For each label the cost of each run, infinite where it was not solved."""
    from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

    solved = {label: np.sort(own[np.isfinite(own)]) for label, own in costs.items()}
    every = np.concatenate([[1.0], *solved.values()])
    left, right = every.min(), 1.5 * max(every.max(), 2)
    for index, (label, own) in enumerate(solved.items()):
        edges = np.unique([left, *own, right])
        shares = own.searchsorted(edges, side="right") / len(costs[label])
        colour, _, dashes = look(index)
        ax.step(edges, shares, where="post", color=colour, linestyle=dashes, label=as_label(label))
    ax.set(xscale="log", xlim=(left, right), ylim=(0, 1.02), xlabel=unit, ylabel="share solved")
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5), numticks=30))
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.grid(color="0.9")
    add_legend(ax)
