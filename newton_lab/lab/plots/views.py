"""The box that shows some runs best."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from newton_lab.core.arrays import Array, Function, MatrixLike, Vector
from newton_lab.core.result import Result
from newton_lab.core.steps import Steps
from newton_lab.lab.studies.limits import as_region
from newton_lab.lab.studies.runs import Run, distinct_labels
from newton_lab.lab.text.endings import remark_on_stop

Paths: TypeAlias = Result | Steps | Iterable[Run] | Mapping[str, Result | Steps]


class Track(NamedTuple):
    """A run as pictures need it. `function` is None if the picture was not told it."""

    label: str
    steps: Steps
    function: Function | None


def tracks_of(paths: Paths | None, function: Function | None) -> list[Track]:
    """Return a track for each run that has a result. A run's own function wins over `function`."""
    if isinstance(paths, Result | Steps):
        paths = {"path": paths}
    if isinstance(paths, Mapping):
        return [_track(str(label), path, function) for label, path in paths.items()]
    runs = list(paths or ())
    return [
        _track(label, run.result, run.function or function)
        for run, label in zip(runs, distinct_labels(runs), strict=True)
        if run.result
    ]


def _track(label: str, path: Result | Steps, function: Function | None) -> Track:
    if not isinstance(path, Result):
        return Track(label, path, function)
    remark = remark_on_stop(path)
    return Track(f"{label} ({remark})" if remark else label, path.steps, function)


def labelled(paths: Paths | None) -> list[tuple[str, Steps]]:
    return [(label, steps) for label, steps, _ in tracks_of(paths, None)]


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
        return as_region(box, size)
    if not paths:
        raise ValueError("give a box, or paths to frame")
    tracks = [steps.points for _, steps in paths]
    starts = np.array([track[0] for track in tracks])
    reach = max(1.0, float(np.abs(starts).max()))
    rested = [steps.points[-1] for _, steps in paths if _has_arrived(steps, reach)]
    moves = [float(np.abs(end - starts).max(axis=1).min()) for end in rested]
    near = [
        end for end, move in zip(rested, moves, strict=True) if move <= 10 * max(reach, min(moves))
    ]
    anchors = np.array([*starts, *near])
    span = float(np.ptp(anchors, axis=0).max()) if near else 2 * reach
    points = np.concatenate(tracks)
    is_close = (points >= anchors.min(axis=0) - span) & (points <= anchors.max(axis=0) + span)
    points = points[is_close.all(axis=1)]
    margin = _margins(points, reach)
    return np.column_stack([points.min(axis=0) - margin, points.max(axis=0) + margin])


def _has_arrived(steps: Steps, reach: float) -> bool:
    """An exact step ends a run without slowing down, but lower, and not out at infinity."""
    is_lowest = len(steps) > 0 and steps.values[-1] < steps.values[:-1].min()
    return has_come_to_rest(steps) or bool(is_lowest and steps.lengths.max() < 1e6 * reach)


def _margins(points: Array, reach: float) -> Vector:
    sides = np.ptp(points, axis=0)
    if sides.max() <= 1e-4 * reach:
        return np.full(sides.size, reach)
    # A variable that did move, though far less than the other, is in other units.
    has_moved = sides > 0.01 * np.maximum(np.abs(points).max(axis=0), 1)
    is_in_other_units = has_moved & (100 * sides < sides.max())
    return np.asarray(0.12 * np.where(is_in_other_units, sides, np.maximum(sides, sides.max() / 3)))


def bounded_frame(paths: list[tuple[str, Steps]], box: MatrixLike | None, limits: Array) -> Array:
    """`frame`, grown to show the bounds that are near. Finite bounds can stand in for paths."""
    if box is None and not paths and np.isfinite(limits).all():
        sides = np.diff(limits)
        return grown(limits, 0.06 * np.where(sides > 0, sides, sides.max() or 1))
    view = frame(paths, box, len(limits))
    return with_near_bounds(view, limits) if box is None else view


def with_near_bounds(view: Array, limits: Array) -> Array:
    sides = np.diff(view)
    is_near = np.abs(limits - view) <= sides
    return np.where(is_near, grown(limits, 0.08 * sides), view)


def grown(box: Array, margins: Array) -> Array:
    """`margins` is a column: what each variable gains at either end."""
    return np.hstack([box[:, :1] - margins, box[:, 1:] + margins])


def is_inside(points: Array, box: Array) -> NDArray[np.bool_]:
    """For each row; columns beyond the box's variables are ignored."""
    place = points[:, : len(box)]
    return np.asarray(((place >= box[:, 0]) & (place <= box[:, 1])).all(axis=1))
