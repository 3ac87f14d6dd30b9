"""Values of f over a box, and the box that shows some runs best."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np

from newton_lab.core.arrays import Array, Function, MatrixLike, Vector
from newton_lab.core.result import Result
from newton_lab.core.steps import Steps
from newton_lab.core.validation import real_array
from newton_lab.evaluation.calls import Calls, Functions
from newton_lab.lab.runs import Run
from newton_lab.lab.table import show

Paths: TypeAlias = Result | Steps | Iterable[Run] | Mapping[str, Result | Steps]


def as_box(box: MatrixLike, size: int | None = None) -> Array:
    bounds = np.atleast_2d(real_array(box, "box"))
    if bounds.shape[1:] != (2,) or not (np.isfinite(bounds).all() and (np.diff(bounds) > 0).all()):
        raise ValueError(f"box must be a finite (low, high) with low < high a variable, got {box}")
    if size is not None and len(bounds) != size:
        raise ValueError(f"box must have a (low, high) for each of {size} variables, got {box}")
    return bounds


def labelled(paths: Paths | None) -> list[tuple[str, Steps]]:
    if paths is None:
        return []
    if isinstance(paths, Result | Steps):
        paths = {"path": paths}
    if isinstance(paths, Mapping):
        return [
            (str(k), path.steps if isinstance(path, Result) else path) for k, path in paths.items()
        ]
    runs = list(paths)
    is_repeated = len({run.label for run in runs}) < len(runs)
    return [
        (run.label + is_repeated * f" from {show(tuple(run.start), '.4g')}", run.result.steps)
        for run in runs
        if run.result
    ]


def has_come_to_rest(steps: Steps) -> bool:
    """Whether the last step is far shorter than the longest, unlike in a run that diverges."""
    lengths = steps.lengths
    return bool(lengths.size and lengths[-1] < 1e-3 * lengths.max())


def frame(paths: list[tuple[str, Steps]], box: MatrixLike | None, size: int) -> Array:
    """`box`, or one around the paths that leaves out the far points of any that diverge."""
    for _, steps in paths:
        if steps.start.size != size:
            raise ValueError(f"this picture is for {size} variables, not {steps.start.size}")
    if box is not None:
        return as_box(box, size)
    if not paths:
        raise ValueError("give a box, or paths to frame")
    tracks = [steps.points for _, steps in paths]
    rested = [steps.points[-1] for _, steps in paths if has_come_to_rest(steps)]
    starts = np.array([track[0] for track in tracks])
    reach = max(1.0, float(np.abs(starts).max()))
    moves = [float(np.abs(end - starts).max(axis=1).min()) for end in rested]
    near = [
        end for end, move in zip(rested, moves, strict=True) if move <= 10 * max(reach, min(moves))
    ]
    anchors = np.array([*starts, *near])
    span = float(np.ptp(anchors, axis=0).max()) if near else 2 * reach
    points = np.concatenate(tracks)
    is_close = (points >= anchors.min(axis=0) - span) & (points <= anchors.max(axis=0) + span)
    points = points[is_close.all(axis=1)]
    sides = np.ptp(points, axis=0)
    margin = 0.12 * np.maximum(sides, sides.max() / 3) if sides.max() > 1e-4 * reach else reach
    return np.column_stack([points.min(axis=0) - margin, points.max(axis=0) + margin])


def sample(function: Function, *axes: Vector) -> Array:
    """f on the grid, indexed [y, x]; NaN where it is undefined."""

    def value_only(x: Vector) -> object:
        answer = function(x)
        return answer[0] if isinstance(answer, tuple) else answer

    calls = Calls(Functions(value_only))  # type: ignore[arg-type]
    points = np.stack(np.meshgrid(*axes), axis=-1)
    values = np.full(points.shape[:-1], np.nan)
    with np.errstate(all="ignore"):
        for index in np.ndindex(values.shape):
            try:
                values[index] = calls.value(points[index], False)[0]
            except ZeroDivisionError:  # a grid is apt to land exactly on a pole
                continue
    if not np.isfinite(values).any():
        raise ValueError("f is not finite anywhere in the box")
    return np.where(np.isfinite(values), values, np.nan)
