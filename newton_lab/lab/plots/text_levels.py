"""Level lines as text, for a terminal."""

import numpy as np

from newton_lab.constraints.constraint import Constraints
from newton_lab.core.arrays import Array, Function, Mask, MatrixLike, Vector
from newton_lab.core.validation import require_count
from newton_lab.evaluation.box import Bounds
from newton_lab.lab.formula.formula import as_function
from newton_lab.lab.formula.titles import variable_names
from newton_lab.lab.plots.feasible import FeasibleSet
from newton_lab.lab.plots.grid import sample
from newton_lab.lab.plots.views import Paths, bounded_frame, labelled
from newton_lab.lab.studies.limits import allowed_part, limits_of

_MARKS = ".:-=+#"
# Logarithmic levels start this part of the range above the least value.
_LOG_DEPTH = 1e-4
_BEYOND, _INFEASIBLE, _EQUALITY = "/", "\\", "~"


def text_level_lines(
    function: Function | str,
    paths: Paths | None = None,
    *,
    box: MatrixLike | None = None,
    bounds: Bounds | None = None,
    constraints: Constraints | None = None,
    rows: int = 31,
    columns: int = 41,
    logarithmic: bool = False,
) -> str:
    """Six levels from the least to the largest value on the grid, with the paths on top.

    A cell is marked where f is within a fortieth of that range of a level. `logarithmic` spaces
    the levels evenly in log(f − least), which a narrow valley needs. Beyond `bounds` the picture
    is hatched, and f is not called. Where `constraints` are violated it is hatched the other way.
    """
    function, tracks = as_function(function), labelled(paths)
    limits = limits_of(bounds, 2)
    (left, right), (bottom, top) = view = bounded_frame(tracks, box, limits)
    xs = np.linspace(left, right, require_count("columns", columns, least=2))
    ys = np.linspace(top, bottom, require_count("rows", rows, least=2))
    values, is_allowed = _within(function, xs, ys, allowed_part(view, limits))
    least, span = np.nanmin(values), np.nanmax(values) - np.nanmin(values)
    heights, parts = (values - least) / (span or 1), np.linspace(0, 1, len(_MARKS))
    levels = least + span * parts
    if logarithmic:
        heights = 1 - np.log(np.maximum(heights, _LOG_DEPTH)) / np.log(_LOG_DEPTH)
        levels = least + span * _LOG_DEPTH ** (1 - parts)
    cells = np.where(is_allowed, " ", _BEYOND)
    for mark, part in zip(_MARKS, parts, strict=True):
        cells[np.abs(heights - part) <= 1 / 40] = mark
    feasible = FeasibleSet.on([xs.clip(*limits[0]), ys.clip(*limits[1])], constraints)
    is_infeasible, is_on_equality = is_allowed & [feasible.margins < 0, feasible.is_on_equality]
    cells[is_infeasible & (cells == " ")], cells[is_on_equality] = _INFEASIBLE, _EQUALITY
    for _, steps in tracks:
        points = steps.points
        for mark, chosen in (("o", points), ("S", points[:1]), ("E", points[-1:])):
            i = np.rint((top - chosen[:, 1]) / (top - bottom) * (rows - 1))
            j = np.rint((chosen[:, 0] - left) / (right - left) * (columns - 1))
            inside = (i >= 0) & (i < rows) & (j >= 0) & (j < columns)
            cells[i[inside].astype(int), j[inside].astype(int)] = mark
    x_name, y_name = variable_names(function, 2)
    ticks = [f"{y:z.4g}" if k % 5 == 0 or k == rows - 1 else "" for k, y in enumerate(ys)]
    lines = [f"{y_name:>10}"]
    lines += [
        f"{tick:>10} |{''.join(row)}".rstrip() for tick, row in zip(ticks, cells, strict=True)
    ]
    low, high = f"{left:z.4g}", f"{right:z.4g}"
    lines += [
        f"{'':10} +{'-' * columns} {x_name}",
        f"{'':12}{low} {high:>{max(0, columns - len(low) - 1)}}",
    ]
    legend = "  ".join(f"{mark} {level:z.4g}" for mark, level in zip(_MARKS, levels, strict=True))
    lines += [f"levels: {legend}"] + ["path: S start  o step  E end"] * bool(tracks)
    lines += [f"{_BEYOND} beyond the bounds"] * (not is_allowed.all())
    lines += [f"{_INFEASIBLE} infeasible"] * bool(is_infeasible.any())
    lines += [f"{_EQUALITY} equality"] * bool(is_on_equality.any())
    return "\n".join(lines)


def _within(function: Function, xs: Vector, ys: Vector, part: Array) -> tuple[Array, Mask]:
    """f on the grid, and where it may be called. The cells nearest to a bound show f on it."""
    kept, places = [], []
    for axis, (low, high) in zip((xs, ys), part, strict=True):
        half = abs(axis[1] - axis[0]) / 2
        kept.append((axis >= low - half) & (axis <= high + half))
        places.append(axis[kept[-1]].clip(low, high))
    values = np.full((ys.size, xs.size), np.nan)
    values[np.ix_(kept[1], kept[0])] = sample(function, *places)
    return values, np.outer(kept[1], kept[0])
