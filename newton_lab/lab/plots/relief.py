"""The geometry of a surface: its mesh, paths laid on it, and what of them can be seen."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from newton_lab.core.arrays import Array, Function, Vector
from newton_lab.lab.plots.grid import sample, ticks, values_at
from newton_lab.lab.plots.views import is_inside

_NODES = 81
_VALLEY, _HILL = np.array([1.0, 0.98, 0.88]), np.array([0.68, 0.76, 0.85])
# A path gets this many points to a side of the box, or fewer if it is very long.
_DRAPE_DENSITY, _MOST_DRAPED = 120, 4000
_VIEWS = [
    (up, round_) for up in (30, 42, 55, 68) for round_ in (-60, -120, 30, 120, -30, -150, 60, 150)
]


class Relief(NamedTuple):
    """`nodes` holds (x, y, f) on an even grid over `box`, indexed [y, x]; f may be NaN."""

    box: Array
    nodes: Array

    @classmethod
    def of(cls, function: Function, box: Array, highest_start: float) -> "Relief":
        """Spikes, as at a pole, are cut off: they would flatten everything else."""
        grid = ticks(box, _NODES)
        heights = sample(function, *grid)
        least, low, high, most = np.nanquantile(heights, [0, 0.01, 0.99, 1])
        reach = 2 * (high - low) or np.inf
        nodes = _with_smooth_rim(function, np.stack([*np.meshgrid(*grid), heights], axis=-1), box)
        top = min(most, max(high + reach, highest_start))
        nodes[..., 2] = nodes[..., 2].clip(max(least, low - reach), top)
        return cls(box, nodes)

    @property
    def heights(self) -> Array:
        return self.nodes[..., 2]

    def colours(self) -> Array:
        """Of each cell: cream in the valleys and slate on the hills, lit from one side."""
        corner = np.nanmin(self.nodes, axis=(0, 1))
        sides = np.nanmax(self.nodes, axis=(0, 1)) - corner
        unit = (self.nodes - corner) / np.where(sides > 0, sides, 1)
        normals = np.cross(unit[1:, 1:] - unit[:-1, :-1], unit[1:, :-1] - unit[:-1, 1:])
        light = normals @ eye(55, 200) / (np.linalg.norm(normals, axis=-1) + 1e-300)
        colours = _VALLEY + np.sqrt(unit[:-1, :-1, 2:]) * (_HILL - _VALLEY)
        return np.asarray(np.nan_to_num(colours * (0.72 + 0.28 * light[..., None])).clip(0, 1))

    def height_at(self, places: Array) -> Vector:
        """Interpolated between the nodes; NaN outside the box."""
        spots = (places - self.box[:, 0]) / np.ptp(self.box, axis=1) * (_NODES - 1)
        spots = np.nan_to_num(spots).clip(0, _NODES - 1)
        cells = np.minimum(spots.astype(int), _NODES - 2)
        (j, i), (u, v), z = cells.T, (spots - cells).T, self.heights
        near = (1 - u) * z[i, j] + u * z[i, j + 1]
        far = (1 - u) * z[i + 1, j] + u * z[i + 1, j + 1]
        return np.where(is_inside(places, self.box), (1 - v) * near + v * far, np.nan)

    def drape(self, points: Array) -> tuple[Array, list[int]]:
        """A path of rows (x, y, f) with points added along the ground, and the rows of its own."""
        moves = np.diff(points[:, :2], axis=0) / np.ptp(self.box, axis=1)
        lengths = np.hypot(*moves.T).clip(max=10)
        density = min(_DRAPE_DENSITY, _MOST_DRAPED / max(lengths.sum(), 1))
        own = np.concatenate([[0], np.cumsum(1 + (density * lengths).astype(int))])
        rows = np.arange(own[-1] + 1)
        places = np.column_stack([np.interp(rows, own, column) for column in points.T[:2]])
        heights = self.height_at(places)
        heights[own] = np.where(is_inside(points, self.box), points[:, 2], np.nan)
        return np.column_stack([places, heights]), own.tolist()

    def hides(self, points: Array, towards_eye: Vector) -> NDArray[np.bool_]:
        """For each row (x, y, z), whether the ground is in the way."""
        across = float(np.abs(towards_eye[:2] / np.ptp(self.box, axis=1)).max())
        is_hidden = np.zeros(len(points), dtype=bool)
        if across < 1e-9:
            return is_hidden
        # A path lies on the surface only as exactly as the mesh does.
        slack = 0.004 * (np.nanmax(self.heights) - np.nanmin(self.heights))
        side = 1 if towards_eye[2] >= 0 else -1  # from below it is the hollows that hide
        for distance in np.linspace(0, 1 / across, 2 * _NODES)[2:]:
            sight = points + distance * towards_eye
            is_hidden |= side * (self.height_at(sight[:, :2]) - sight[:, 2]) > slack
        return is_hidden

    def best_view(self, paths: list[Array], stretch: Vector) -> tuple[int, int]:
        """The first usual elevation and azimuth that hides hardly more than any other."""
        points = np.vstack(paths)
        points = points[:: 1 + len(points) // 200]
        ends = np.repeat([path[-1] for path in paths], 1 + len(points) // (4 * len(paths)), axis=0)
        points = np.vstack([points, ends])  # where a run ends matters most
        hidden = [self.hides(points, eye(*view) * stretch).mean() for view in _VIEWS]
        return _VIEWS[int(np.argmax(np.array(hidden) <= min(hidden) + 0.02))]


def eye(elevation: float, azimuth: float) -> Vector:
    """The direction to the viewer, from angles in degrees."""
    up, around = np.radians([elevation, azimuth])
    return np.array([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])


def _with_smooth_rim(function: Function, nodes: Array, box: Array) -> Array:
    """Nodes just outside f's domain move onto its rim, which would else be a staircase."""
    is_known = ~np.isnan(nodes[..., 2])
    weighted = np.dstack([nodes[..., :2], is_known]) * is_known[..., None]
    padded = np.pad(weighted, [(1, 1), (1, 1), (0, 0)])
    around = np.sum([padded[i : i + _NODES, j : j + _NODES] for i, j in np.ndindex(3, 3)], axis=0)
    is_rim = ~is_known & (around[..., 2] > 0)
    inner = (around[is_rim, :2] / around[is_rim, 2:]).clip(box[:, 0], box[:, 1])
    nodes[is_rim] = _on_rim(function, inner, nodes[is_rim, :2])
    return nodes


def _on_rim(function: Function, inner: Array, outer: Array) -> Array:
    """Rows (x, y, f) at the last points on the way out at which f is defined, by bisection."""
    heights = values_at(function, inner)
    for _ in range(14):
        middle = (inner + outer) / 2
        values = values_at(function, middle)
        is_out = np.isnan(values)
        inner, outer = np.where(is_out[:, None], [inner, middle], [middle, outer])
        heights = np.where(is_out, heights, values)
    return np.column_stack([inner, heights])
