"""Shade the points that violate constraints, and draw the constraints' boundaries."""

from __future__ import annotations

import contextlib
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from newton_lab.constraints.constraint import Constraint, Constraints, as_constraints, limits_of
from newton_lab.core.arrays import Array, Mask, Vector
from newton_lab.evaluation.answers import Undefined, ask

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INFEASIBLE_COLOUR = "#F3E3E0"
BOUNDARY_COLOUR = "#8C3B2E"


class FeasibleSet(NamedTuple):
    """The constraints' values on a grid, indexed [row, y, x], and the limits of each row."""

    grid: list[Vector]
    values: Array
    low: Vector
    high: Vector

    @staticmethod
    def on(grid: list[Vector], constraints: Constraints | None) -> FeasibleSet:
        """Return the values on the grid with these axes. They are NaN where they are undefined."""
        points = np.stack(np.meshgrid(*grid), axis=-1)
        rows, limits = [np.empty((0, *points.shape[:-1]))], [np.empty((2, 0))]
        for constraint in as_constraints(constraints):
            rows.append(_sampled(constraint, points))
            limits.append(np.broadcast_to(limits_of(constraint), (2, len(rows[-1]))))
        return FeasibleSet(grid, np.concatenate(rows), *np.hstack(limits))

    @property
    def margins(self) -> Array:
        """Return the least slack of the inequalities at each point, which is negative outside."""
        values, is_inequality = np.moveaxis(self.values, 0, -1), self.low < self.high
        slacks = np.minimum(values - self.low, self.high - values)[..., is_inequality]
        return np.asarray(np.nan_to_num(slacks, nan=-1.0).min(axis=-1, initial=1e300))

    @property
    def is_on_equality(self) -> Mask:
        """Return the points at which an equality changes sign on the way to the next point."""
        found = np.zeros(self.values.shape[1:], dtype=bool)
        for values, level in zip(
            self.values, np.where(self.low == self.high, self.low, np.nan), strict=True
        ):
            signs = np.sign(values - level)
            found[:-1] |= signs[:-1] * signs[1:] <= 0
            found[:, :-1] |= signs[:, :-1] * signs[:, 1:] <= 0
        return found

    def draw(self, ax: Axes, *, alpha: float = 1.0) -> None:
        """Shade what violates an inequality, and draw a line wherever a value is at a limit."""
        grid, rows, margins = self.grid, self.values, self.margins
        if not len(rows) or any(side[0] == side[-1] for side in grid):
            return
        if len(grid) == 1:  # each value of x stands for a vertical line
            grid = [grid[0], np.array(ax.get_ylim())]
            rows, margins = np.stack([rows, rows], axis=1), np.stack([margins, margins])
        if margins.min() < 0:
            levels = [2 * margins.min(), 0]
            ax.contourf(*grid, margins, levels, colors=[INFEASIBLE_COLOUR], alpha=alpha, zorder=1.1)
            ax.fill([], [], color=INFEASIBLE_COLOUR, label="infeasible")
        styles = set()
        for values, low, high in zip(rows, self.low, self.high, strict=True):
            style = "--" if low == high else "-"
            known = values[np.isfinite(values)]
            if levels := [
                v for v in sorted({low, high}) if (known < v).any() and (known > v).any()
            ]:
                lines = ax.contour(*grid, values, levels, colors=BOUNDARY_COLOUR, linestyles=style)
                lines.set(linewidth=1.3, zorder=2.1)
                styles.add(style)
        for style, label in (("-", "inequality"), ("--", "equality")):
            if style in styles:
                ax.plot([], [], style, color=BOUNDARY_COLOUR, linewidth=1.3, label=label)


def _sampled(constraint: Constraint, points: Array) -> Array:
    """Return the constraint's values at the points, with its rows along the first axis."""
    found: dict[tuple[int, ...], Vector] = {}
    with np.errstate(all="ignore"):
        for index in np.ndindex(points.shape[:-1]):
            with contextlib.suppress(ZeroDivisionError):  # a grid is apt to land exactly on a pole
                answer = ask(constraint.function, False, points[index].copy())
                if not isinstance(answer, Undefined):
                    found[index] = np.array(answer, dtype=np.float64).ravel()
    size = max((values.size for values in found.values()), default=limits_of(constraint).shape[1])
    sampled = np.full((*points.shape[:-1], size), np.nan)
    for index, values in found.items():
        sampled[index] = values
    return np.moveaxis(sampled, -1, 0)
