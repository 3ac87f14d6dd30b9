"""A path that a hill can hide. Matplotlib draws a line wholly before a surface, or wholly after.

This module needs Matplotlib, so it is imported where it is used.
"""

from typing import Any

import numpy as np
from matplotlib.backend_bases import RendererBase
from mpl_toolkits.mplot3d.art3d import Line3D  # type: ignore[import-untyped]

from newton_lab.core.arrays import Array, Vector
from newton_lab.lab.plots.relief import Relief, eye


def stretch(ax: Any) -> Vector:
    """How many units of x, y and z make the same length in the scene."""
    spans = np.diff([ax.get_xlim(), ax.get_ylim(), ax.get_zlim()]).ravel()
    return np.asarray(spans / ax.get_box_aspect())


class SurfaceLine(Line3D):  # type: ignore[misc]
    """What is hidden is worked out at each drawing, so the view may be turned."""

    def __init__(self, relief: Relief, points: Array, **style: object) -> None:
        super().__init__(*points.T, **style)
        self._relief, self._points = relief, points

    def draw(self, renderer: RendererBase) -> None:
        ax = self.axes
        is_hidden = self._relief.hides(self._points, eye(ax.elev, ax.azim) * stretch(ax))
        self.set_data_3d(*np.where(is_hidden[:, None], np.nan, self._points).T)
        super().draw(renderer)
        self.set_data_3d(*self._points.T)
        self.stale = False
