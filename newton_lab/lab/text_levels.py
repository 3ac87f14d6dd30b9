"""Level lines as text, for a terminal."""

import numpy as np

from newton_lab.core.arrays import Function, MatrixLike
from newton_lab.core.validation import require_count
from newton_lab.lab.grid import Paths, frame, labelled, sample
from newton_lab.lab.runs import as_function
from newton_lab.lab.table import variable_names

_MARKS = ".:-=+#"
# Logarithmic levels start this part of the range above the least value.
_LOG_DEPTH = 1e-4


def text_level_lines(
    function: Function | str,
    paths: Paths | None = None,
    *,
    box: MatrixLike | None = None,
    rows: int = 31,
    columns: int = 41,
    logarithmic: bool = False,
) -> str:
    """Six levels from the least to the largest value on the grid, with the paths on top.

    A cell is marked where f is within a fortieth of that range of a level. `logarithmic` spaces
    the levels evenly in log(f − least), which a narrow valley needs.
    """
    function, tracks = as_function(function), labelled(paths)
    (left, right), (bottom, top) = frame(tracks, box, 2)
    xs = np.linspace(left, right, require_count("columns", columns, least=2))
    ys = np.linspace(top, bottom, require_count("rows", rows, least=2))
    values = sample(function, xs, ys)
    least, span = np.nanmin(values), np.nanmax(values) - np.nanmin(values)
    heights, parts = (values - least) / (span or 1), np.linspace(0, 1, len(_MARKS))
    levels = least + span * parts
    if logarithmic:
        heights = 1 - np.log(np.maximum(heights, _LOG_DEPTH)) / np.log(_LOG_DEPTH)
        levels = least + span * _LOG_DEPTH ** (1 - parts)
    cells = np.full(values.shape, " ")
    for mark, part in zip(_MARKS, parts, strict=True):
        cells[np.abs(heights - part) <= 1 / 40] = mark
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
    return "\n".join(lines)
