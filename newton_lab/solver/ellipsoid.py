"""The error ellipsoid of a fit, from the singular value decomposition of its Jacobian."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from newton_lab.core.arrays import Array, Mask, Vector
from newton_lab.core.fit import FitResult


class Ellipsoid(NamedTuple):
    """The set of steps p with ‖J·p‖ ≤ 1, in the variables that are not on a bound."""

    is_free: Mask
    axes: Array
    """The semi-axes as rows of a matrix A, so that AᵀA is the (pseudo-)inverse of JᵀJ."""
    null_directions: Array
    """The directions that change no residual, as orthonormal rows in the scaled variables."""
    column_norms: Vector
    """The factors that scale the variables so that each column of J has length 1."""


def ellipsoid_of(result: FitResult, names: Sequence[str]) -> Ellipsoid:
    """Return the ellipsoid of a result whose variables have these names, or none.

    The rank is the one that the solver found, since only it knows how accurate J is.
    """
    on_bounds = {*result.at_lower, *result.at_upper}
    is_free = np.array([name not in on_bounds for name in names or range(result.x.size)])
    triangle = np.linalg.qr(result.jacobian[:, is_free], mode="r")
    norms = np.linalg.norm(triangle, axis=0)
    norms[norms == 0] = 1.0
    _, singular_values, directions = np.linalg.svd(triangle / norms)
    rank = result.residuals.size - result.degrees_of_freedom
    axes = directions[:rank] / singular_values[:rank, None] / norms
    return Ellipsoid(is_free, axes, directions[rank:], norms)
