from collections.abc import Iterator
from typing import Literal

import attrs
import numpy as np

from newton_lab.core import validation
from newton_lab.core.arrays import Array, Vector, norm
from newton_lab.core.steps import Step
from newton_lab.methods.direct.base import AbstractDirectSearchMethod, line_searches


@attrs.define(slots=False, eq=False)
class RosenbrockMethod(AbstractDirectSearchMethod):
    """Line searches along an orthonormal basis, which then turns to lead along the whole move.

    Rosenbrock's method of rotating coordinates (1960) follows a curved valley without
    derivatives. A step is one sweep; `directions` holds the basis, an axis a row.
    """

    is_dense = True

    rotation: Literal["gram-schmidt", "palmer"] = attrs.field(
        default="gram-schmidt", kw_only=True, validator=validation.one_of("gram-schmidt", "palmer")
    )

    def iterate(self) -> Iterator[Step]:
        x = self.start_point
        self.directions: Array = np.eye(self.size)
        rotate = _palmer if self.rotation == "palmer" else _gram_schmidt
        while True:
            sweep = line_searches(self, x, self.directions)
            self.directions = rotate(self.directions, np.array([step.alpha for step in sweep]))
            yield Step(1.0, sweep[-1].x, sweep[-1].x - x, sweep[-1].fun)
            x = sweep[-1].x


def _remaining_moves(basis: Array, alphas: Vector) -> Array:
    """Row i is the move along the axes from i on."""
    return np.cumsum((alphas[:, None] * basis)[::-1], axis=0)[::-1]


def _gram_schmidt(basis: Array, alphas: Vector) -> Array:
    """Orthonormalise the remaining moves. An axis with a zero step is kept."""
    moved, turned = alphas != 0, basis.copy()
    # QR is Gram–Schmidt up to signs, and stays orthogonal when a step is tiny.
    q, r = np.linalg.qr(_remaining_moves(basis, alphas)[moved].T)
    turned[moved] = (q * np.copysign(1, r.diagonal())).T
    return turned


def _palmer(basis: Array, alphas: Vector) -> Array:
    """The closed form of the same (Palmer 1969): O(n²), and zero steps need no care."""
    moves, turned = _remaining_moves(basis, alphas), basis.copy()
    for i, move in enumerate(moves):
        if (length := norm(move)) > 0:
            axis = move / length
            axis = alphas[i - 1] * axis - length * basis[i - 1] if i else axis
            turned[i] = axis / norm(axis)
    return turned
